"""The TIFF container: directories of tags in front of tiles that are already compressed.

GDAL spends longer on setting up a dataset than we spend on a whole map, and it cannot put one
set of compressed tiles into two files. So the few structures that we need are packed here, and
the tests read every kind of file back with GDAL.
"""

import os
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import NamedTuple

from isccp2snowpex.errors import OutputError
from isccp2snowpex.store.system import read_at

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
    tiles: int


class Frame:
    """The directories of many files that differ only in their tiles and in one text."""

    def __init__(self, directories: Sequence[Directory], text_code: int) -> None:
        self._head = bytearray(SIGNATURE)
        # For each directory, where each tag's value stands.
        self._places: list[dict[int, int]] = []
        for directory in directories:
            blank = [0] * directory.tiles
            tags = (*directory.tags, longs(_TILE_OFFSETS, *blank), longs(_TILE_BYTE_COUNTS, *blank))
            self._append(sorted(tags), is_last=directory is directories[-1])
        self._text_at = self._places[0][text_code]

    def _append(self, tags: list[Tag], is_last: bool) -> None:
        head, places, values = self._head, {}, b""
        values_at = len(head) + 6 + _ENTRY.size * len(tags)
        head += struct.pack("<H", len(tags))
        for code, kind, length, payload in tags:
            # Values of over four bytes stand outside the directory, at even offsets.
            is_outside = len(payload) > 4
            places[code] = values_at + len(values) if is_outside else len(head) + 8
            word = places[code] if is_outside else int.from_bytes(payload, "little")
            head += _ENTRY.pack(code, kind, length, word)
            values += payload + bytes(len(payload) % 2) if is_outside else b""
        head += struct.pack("<I", 0 if is_last else values_at + len(values)) + values
        self._places.append(places)

    def filled(self, text: bytes, tiles: Sequence[Sequence[bytes]]) -> bytes:
        """`tiles` are by directory. The first one's come last, so its tags show a cut file."""
        head = self._head.copy()
        head[self._text_at : self._text_at + len(text)] = text
        end = len(head)
        for places, own in zip(reversed(self._places), reversed(tiles), strict=True):
            sizes = list(map(len, own))
            *offsets, end = accumulate(sizes, initial=end)
            if end > _LARGEST_FILE:
                raise OutputError(
                    "a raster would exceed TIFF's 4 GB; choose fewer --variables for this grid"
                )
            struct.pack_into(f"<{len(own)}I", head, places[_TILE_OFFSETS], *offsets)
            struct.pack_into(f"<{len(own)}I", head, places[_TILE_BYTE_COUNTS], *sizes)
        return b"".join((head, *chain.from_iterable(reversed(tiles))))


def read_text(descriptor: int, code: int) -> bytes | None:
    """One text tag of a file laid out as `Frame` does it; None for any other file.

    Raises EOFError if the file is cut short.
    """
    head = read_at(descriptor, 0, _HEAD_SIZE)

    def read(position: int, size: int) -> bytes:
        data = head[position : position + size]
        if len(data) < size and (position + size > file_size):
            raise EOFError
        return data if len(data) == size else read_at(descriptor, position, size)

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
