"""The list of a published delivery's checksums, in the form that `sha256sum` writes and reads.

Paths are relative to the delivery, with forward slashes.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason

CHECKSUM_FILE = "SHA256SUMS"
_WORK_FOLDER = ".isccp2snowpex"

# A line whose name holds one of these starts with a backslash. Other bytes stand as they are.
_ESCAPES = {b"\\": b"\\\\", b"\n": b"\\n", b"\r": b"\\r"}
_UNESCAPED = {escape: byte for byte, escape in _ESCAPES.items()}
_PLAIN_LINE = re.compile(rb"([0-9a-fA-F]{64}) [ *]([^\0]+)")
_ESCAPED_LINE = re.compile(rb"\\([0-9a-fA-F]{64}) [ *]((?:[^\0\\]|\\[\\nr])+)")


def listed_files(root: str | Path) -> list[str]:
    """Return the sorted paths of the files that the list of checksums must cover."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot list {error.filename}: {reason(error)}") from None

    paths, seen = [], set()
    for folder, folders, names in os.walk(root, onerror=refuse, followlinks=True):
        # A link to a folder that was seen before could lead in a circle.
        seen.add(os.path.realpath(folder))
        prefix = "".join(f"{part}/" for part in Path(folder).relative_to(root).parts)
        folders[:] = sorted(
            name
            for name in folders
            if prefix + name != _WORK_FOLDER
            and os.path.realpath(os.path.join(folder, name)) not in seen
        )
        paths += [prefix + name for name in names if os.path.isfile(os.path.join(folder, name))]
    return sorted(path for path in paths if path != CHECKSUM_FILE)


def sha256_of(path: str | Path) -> str:
    """Return a file's checksum in hexadecimal. Raise InputError if it cannot be read."""
    digest = hashlib.sha256()
    try:
        with open(path, "rb", buffering=0) as file:
            while block := file.read(1 << 16):
                digest.update(block)
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None
    return digest.hexdigest()


def checksums_content(checksums: Mapping[str, str]) -> bytes:
    """Return the list for checksums by path."""
    lines = []
    for path, checksum in sorted(checksums.items()):
        name = os.fsencode(path)
        escaped = re.sub(rb"[\\\n\r]", lambda found: _ESCAPES[found[0]], name)
        mark = b"" if escaped == name else b"\\"
        lines.append(b"%s%s  %s\n" % (mark, checksum.encode(), escaped))
    return b"".join(lines)


def parse_checksums(content: bytes) -> dict[str, str]:
    """Return the checksums of a list by path. Raise InputError if the list is damaged."""
    checksums: dict[str, str] = {}
    for number, line in enumerate(content.removesuffix(b"\n").split(b"\n"), start=1):
        is_escaped = line.startswith(b"\\")
        found = (_ESCAPED_LINE if is_escaped else _PLAIN_LINE).fullmatch(line.removesuffix(b"\r"))
        if not found:
            raise InputError(f"line {number} is not a checksum followed by a file's name")
        name = found[2]
        if is_escaped:
            name = re.sub(rb"\\.", lambda escape: _UNESCAPED[escape[0]], name)
        try:
            path = os.fsdecode(name).removeprefix("./")
        except UnicodeDecodeError:
            raise InputError(f"line {number} has a name that this system cannot use") from None
        if path.startswith("/") or ".." in path.split("/"):
            raise InputError(f"line {number} names a file outside the delivery")
        if path in checksums:
            raise InputError(f"line {number} names a file for the second time")
        checksums[path] = found[1].decode().lower()
    return checksums
