"""Members of ZIP and tar archives. Names only label and group them: nothing is extracted."""

import copy
import lzma
import posixpath
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.tape.compression import Unpacked, corrupt, decompress
from isccp2snowpex.tape.limits import MAX_FILES, MIB, too_large, too_many

# The standard library reports a damaged archive in all of these ways.
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    KeyError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
# zipfile unpacks all that it reads of an LZMA member at once, so read little at a time.
_READ_STEP = 16 * 1024
_CUT_TAR = Notice.error(Kind.CUT_SHORT, "the tar archive is cut short")
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_ZIP_METHODS = {
    1: "Shrink",
    6: "Implode",
    9: "Deflate64",
    93: "Zstandard",
    95: "xz",
    98: "PPMd",
}


@dataclass(frozen=True)
class Member:
    name: str
    # Takes the most bytes allowed.
    read: Callable[[int], Unpacked]


@dataclass(frozen=True)
class Archive:
    members: list[Member]
    faults: tuple[Notice, ...] = ()


def open_archive(kind: str, stream: IO[bytes]) -> Archive:
    try:
        return _open_zip(stream) if kind == "zip" else _open_tar(stream)
    except _DAMAGE as error:
        raise corrupt(f"the {kind} archive is cut short or corrupt ({error})") from None


def _open_zip(stream: IO[bytes]) -> Archive:
    archive = zipfile.ZipFile(stream)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    if len(entries) > MAX_FILES:
        raise too_many(MAX_FILES, "files")
    return Archive(
        [Member(_plain(entry.filename), partial(_read_zip, archive, entry)) for entry in entries]
    )


def _read_zip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, limit: int) -> Unpacked:
    if entry.file_size > limit:
        raise too_large(limit)
    if entry.flag_bits & 1:
        text = "it is encrypted. Unpack the archive with its password first"
        raise InputError(text, kind=Kind.OTHER_FORMAT)
    if entry.compress_type not in _ZIP_METHODS:
        method = _OTHER_ZIP_METHODS.get(entry.compress_type, f"method {entry.compress_type}")
        text = f"it is packed with {method}, which this program cannot read. Unpack it with 7z"
        raise InputError(text, kind=Kind.OTHER_FORMAT)
    try:
        if entry.compress_type == zipfile.ZIP_BZIP2:
            return decompress("bzip2", _packed_bytes(archive, entry), lambda _: limit)
        with archive.open(entry) as member:
            return Unpacked(b"".join(iter(partial(member.read, _READ_STEP), b"")))
    except _DAMAGE as error:
        raise corrupt(f"this file in the zip archive is corrupt ({error})") from None


def _packed_bytes(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """A member as stored, because zipfile puts no bound on the output of bzip2."""
    stored = copy.copy(entry)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, entry.compress_size
    del stored.CRC
    return archive.read(stored)


def _open_tar(stream: IO[bytes]) -> Archive:
    size = stream.seek(0, 2)
    stream.seek(0)
    archive = tarfile.TarFile(fileobj=stream)
    members = []
    faults: tuple[Notice, ...] = ()
    try:
        for count, entry in enumerate(archive):
            if count >= MAX_FILES:
                raise too_many(MAX_FILES, "files")
            if entry.isfile() or entry.islnk():
                read = partial(_read_tar, archive, stream, size, entry)
                members.append(Member(_plain(entry.name), read))
        # tarfile takes a damaged header for the end of the archive.
        stream.seek(archive.offset)
        if stream.read(MIB).strip(b"\0"):
            text = f"the tar archive cannot be read beyond byte {archive.offset:,}"
            faults = (Notice.error(Kind.CORRUPT_ARCHIVE, text),)
    except tarfile.ReadError:
        faults = (_CUT_TAR,)
    return Archive(members, faults)


def _read_tar(
    archive: tarfile.TarFile, stream: IO[bytes], size: int, entry: tarfile.TarInfo, limit: int
) -> Unpacked:
    if not entry.issparse() and entry.offset_data + entry.size > size:
        if size - entry.offset_data > limit:
            raise too_large(limit)
        stream.seek(entry.offset_data)
        return Unpacked(stream.read(), (_CUT_TAR,), entry.offset_data)
    try:
        stored = archive.getmember(entry.linkname) if entry.islnk() else entry
        if stored.size > limit:
            raise too_large(limit)
        member = archive.extractfile(entry)
        return Unpacked(member.read() if member else b"", offset=stored.offset_data)
    except _DAMAGE as error:
        raise corrupt(f"this file in the tar archive is corrupt ({error})") from None


def _plain(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/")
