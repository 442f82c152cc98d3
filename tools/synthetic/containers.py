"""Puts a tape into each container and wrapper in which tapes survive."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Mapping
from functools import lru_cache, partial

import ncompress

from isccp2snowpex.synthetic.writer import File, Flagged, Tape, simh

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


@lru_cache(maxsize=1024)  # tapes share most of their blocks
def _packed(block: bytes, method: int) -> bytes:
    return zlib.compress(block, 1) if method == 1 else bz2.compress(block, 1)


def aws(tape: Tape, chunk: int = 4096, method: int = 0) -> bytes:
    out, previous = [], 0
    for file in [*tape, File(())]:
        for block in file.blocks:
            packed = _packed(block, method) if method else block
            data, flags = (packed, method) if len(packed) < len(block) else (block, 0)
            for at in range(0, len(data), chunk):
                piece = data[at : at + chunk]
                ends = 0x80 * (at == 0) | 0x20 * (at + chunk >= len(data))
                out.append(struct.pack("<HHBB", len(piece), previous, flags | ends, 0) + piece)
                previous = len(piece)
        out.append(struct.pack("<HHBB", 0, previous, 0x40, 0))
        previous = 0
    return b"".join(out)


def cos(tape: Tape, bad: Flagged = ()) -> bytes:
    out = bytearray(8)
    control = 0

    def start_control(word: int) -> None:
        nonlocal control
        words_between = (len(out) - control) // 8 - 1
        out[control + 6 : control + 8] = (
            int.from_bytes(out[control + 6 : control + 8]) | words_between
        ).to_bytes(2)
        control = len(out)
        out.extend(word.to_bytes(8))

    def make_room() -> None:
        if len(out) % 4096 == 0:
            start_control(len(out) // 4096 << 9)

    for number, file in enumerate(tape):
        for index, block in enumerate(file.blocks):
            rest = block + bytes(-len(block) % 8)
            while rest:
                make_room()
                room = -len(out) % 4096
                out.extend(rest[:room])
                rest = rest[room:]
            make_room()
            start_control(8 << 60 | (-len(block) % 8 * 8) << 54 | ((number, index) in bad) << 52)
        make_room()
        start_control(0xE << 60)
    make_room()
    start_control(0xF << 60)
    return bytes(out)


def tpc(tape: Tape) -> bytes:
    """Also VMS's variable records, which have no tape marks."""
    files = (
        b"".join(
            len(block).to_bytes(2, "little") + block + bytes(len(block) % 2)
            for block in file.blocks
        )
        for file in tape
    )
    return b"\0\0".join(files) + bytes(4)


def with_descriptors(tape: Tape) -> Tape:
    """An IBM descriptor word before each block. Applied twice, it gives the blocked format."""
    return [
        File(tuple(struct.pack(">HH", len(block) + 4, 0) + block for block in file.blocks))
        for file in tape
    ]


def long_markers(tape: Tape, order: str = "<") -> bytes:
    blocks = (block for file in tape for block in file.blocks)
    return b"".join(block.join([struct.pack(f"{order}Q", len(block))] * 2) for block in blocks)


def padded(tape: Tape, size: int) -> Tape:
    """As `dd conv=sync bs=SIZE` copies it."""
    return [File(tuple(block.ljust(size, b"\0") for block in file.blocks)) for file in tape]


def blocked(data: bytes, size: int = 10240) -> File:
    return File(tuple(data[at : at + size] for at in range(0, len(data), size)))


def stream(tape: Tape) -> bytes:
    return b"".join(file.data for file in tape)


def zipped(members: Mapping[str, bytes], method: int = zipfile.ZIP_DEFLATED) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method, compresslevel=1)
    return buffer.getvalue()


def tarred(members: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def as_members(tape: Tape, folder: str = "tape") -> dict[str, bytes]:
    return {f"{folder}/file{number:03}": file.data for number, file in enumerate(tape, 1)}


CONTAINERS: dict[str, Callable[[Tape], bytes]] = {
    "simh": simh,
    "e11-little": partial(simh, pad=False),
    "e11-big": partial(simh, order=">", pad=False),
    "fortran-little": partial(simh, pad=False, marks=False),
    "fortran-big": partial(simh, order=">", pad=False, marks=False),
    "aws": aws,
    "aws-unsplit": partial(aws, chunk=65535),
    "het-zlib": partial(aws, chunk=1024, method=1),
    "het-bzip2": partial(aws, method=2),
    "cos": cos,
    "stream": stream,
    "zip": lambda tape: zipped(as_members(tape)),
    "tar": lambda tape: tarred(as_members(tape)),
}
WRAPPERS: dict[str, Callable[[bytes], bytes]] = {
    "gzip": partial(gzip.compress, compresslevel=1, mtime=0),
    "bzip2": partial(bz2.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
    "zstd": zstd.compress,
    "compress": ncompress.compress,
    "zip": lambda data: zipped({"inner": data}),
    "zip-bzip2": lambda data: zipped({"inner": data}, zipfile.ZIP_BZIP2),
    "tar": lambda data: tarred({"inner": data}),
}
