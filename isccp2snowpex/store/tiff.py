"""The TIFF container: directories of tags in front of tiles that are already compressed.

GDAL spends longer on setting up a dataset than we spend on a whole map, and it cannot put one
set of compressed tiles into two files. So the few structures that we need are packed here, and
the tests read every kind of file back with GDAL.
"""

import os
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from isccp2snowpex.errors import OutputError

SIGNATURE = b"II*\0\x08\0\0\0"  # little-endian, with the first directory next
_ASCII, _SHORT, _LONG, _DOUBLE = 2, 3, 4, 12
_TILE_OFFSETS, _TILE_BYTE_COUNTS = 324, 325
_ENTRY = struct.Struct("<HHII")
_LARGEST_FILE = 2**32 - 1
_HEAD_SIZE = 8192


class Tag(NamedTuple):
    code: int
    kind: int
    length: int
    payload: bytes


def shorts(code: int, *values: int) -> Tag:
    return Tag(code, _SHORT, len(values), struct.pack(f"<{len(values)}H", *values))


def longs(code: int, *values: int) -> Tag:
    return Tag(code, _LONG, len(values), struct.pack(f"<{len(values)}I", *values))


def doubles(code: int, *values: float) -> Tag:
    return Tag(code, _DOUBLE, len(values), struct.pack(f"<{len(values)}d", *values))


def text(code: int, value: str) -> Tag:
    payload = value.encode() + b"\0"
    return Tag(code, _ASCII, len(payload), payload)


@dataclass(frozen=True)
class Directory:
    tags: Sequence[Tag]
    tiles: Sequence[bytes]


def pack(directories: Sequence[Directory]) -> bytes:
    """The first directory's tiles come last, so its tags show a cut file."""
    sizes = [_packed_size(directory) for directory in directories]
    positions = list(accumulate(sizes, initial=len(SIGNATURE)))
    tiles = [tile for directory in reversed(directories) for tile in directory.tiles]
    offsets = list(accumulate(map(len, tiles), initial=positions[-1]))
    if offsets.pop() > _LARGEST_FILE:
        raise OutputError(
            "a raster would exceed TIFF's 4 GB; choose fewer --variables for this grid"
        )
    pieces = [SIGNATURE]
    for number, directory in enumerate(directories):
        own = offsets[len(offsets) - len(directory.tiles) :]
        del offsets[len(offsets) - len(directory.tiles) :]
        located = (longs(_TILE_OFFSETS, *own), longs(_TILE_BYTE_COUNTS, *map(len, directory.tiles)))
        following = positions[number + 1] if number + 1 < len(directories) else 0
        pieces.append(
            _pack_directory(sorted((*directory.tags, *located)), positions[number], following)
        )
    return b"".join(pieces + tiles)


def _outside_size(payload_size: int) -> int:
    """Values of over four bytes stand outside the directory, at even offsets."""
    return payload_size + payload_size % 2 if payload_size > 4 else 0


def _packed_size(directory: Directory) -> int:
    outside = sum(_outside_size(len(tag.payload)) for tag in directory.tags)
    outside += 2 * _outside_size(4 * len(directory.tiles))
    return 6 + _ENTRY.size * (len(directory.tags) + 2) + outside


def _pack_directory(tags: list[Tag], position: int, following: int) -> bytes:
    entries, values = [struct.pack("<H", len(tags))], []
    position += 6 + _ENTRY.size * len(tags)
    for code, kind, length, payload in tags:
        if len(payload) > 4:
            entries.append(_ENTRY.pack(code, kind, length, position))
            values.append(payload + b"\0" if len(payload) % 2 else payload)
            position += len(values[-1])
        else:
            entries.append(_ENTRY.pack(code, kind, length, int.from_bytes(payload, "little")))
    return b"".join((*entries, struct.pack("<I", following), *values))


def read_text(descriptor: int, code: int) -> bytes | None:
    """One text tag of a file laid out as `pack` does it; None for any other file.

    Raises EOFError if the file is cut short.
    """
    head = os.pread(descriptor, _HEAD_SIZE, 0)

    def read(position: int, size: int) -> bytes:
        data = head[position : position + size]
        if len(data) < size and (position + size > file_size):
            raise EOFError
        return data if len(data) == size else os.pread(descriptor, size, position)

    if not SIGNATURE.startswith(head[: len(SIGNATURE)]):
        return None
    file_size = len(head) if len(head) < _HEAD_SIZE else os.fstat(descriptor).st_size
    count = int.from_bytes(read(len(SIGNATURE), 2), "little")
    table = read(len(SIGNATURE) + 2, _ENTRY.size * count)
    entries = {found: (length, value) for found, _, length, value in _ENTRY.iter_unpack(table)}
    if not entries.keys() >= {code, _TILE_OFFSETS, _TILE_BYTE_COUNTS}:
        return None
    length, position = entries[code]
    content = read(position, length)
    end = sum(
        value if tiles == 1 else int.from_bytes(read(value + 4 * (tiles - 1), 4), "little")
        for tiles, value in (entries[_TILE_OFFSETS], entries[_TILE_BYTE_COUNTS])
    )
    if end > file_size:
        raise EOFError
    return content
