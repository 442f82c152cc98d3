"""The TIFF container: directories of tags in front of tiles that are already compressed.

GDAL spends longer on setting up a dataset than we spend on a whole map, and it cannot put one
set of compressed tiles into two files. So the few structures that we need are packed here, and
the tests read every kind of file back with GDAL.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import NamedTuple

from isccp2snowpex.common.errors import OutputError

SIGNATURE = b"II*\0\x08\0\0\0"  # little-endian, with the first directory next
_ASCII, _SHORT, _LONG, _DOUBLE = 2, 3, 4, 12
_TILE_OFFSETS, _TILE_BYTE_COUNTS = 324, 325
_ENTRY = struct.Struct("<HHII")
_LARGEST_FILE = 2**32 - 1


class Tag(NamedTuple):
    """One entry of a TIFF directory, with its values packed."""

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
    """The tags of one image in a file, and the number of its tiles."""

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

    def filled(self, text: bytes, tiles: Sequence[Sequence[bytes]]) -> bytearray:
        """Return a whole file, given its text and the tiles of each directory.

        The first directory's tiles come last, so that its tags alone show whether a file is cut.
        """
        head = self._head.copy()
        head[self._text_at : self._text_at + len(text)] = text
        end = len(head)
        for places, level_tiles in zip(reversed(self._places), reversed(tiles), strict=True):
            sizes = list(map(len, level_tiles))
            *offsets, end = accumulate(sizes, initial=end)
            if end > _LARGEST_FILE:
                raise OutputError(
                    "a raster would exceed TIFF's limit of 4 GB. Choose fewer --variables, or a "
                    "coarser --grid."
                )
            struct.pack_into(f"<{len(sizes)}I", head, places[_TILE_OFFSETS], *offsets)
            struct.pack_into(f"<{len(sizes)}I", head, places[_TILE_BYTE_COUNTS], *sizes)
        return bytearray().join((head, *chain.from_iterable(reversed(tiles))))


def read_text(content: bytes, code: int) -> bytes | None:
    """Return one text tag of a file laid out as `Frame` does it, or None for any other file.

    Raises EOFError if the file is cut short.
    """

    def read(position: int, size: int) -> bytes:
        if position + size > len(content):
            raise EOFError
        return content[position : position + size]

    def last_number(tag: int) -> int:
        count, value = entries[tag]
        return value if count == 1 else int.from_bytes(read(value + 4 * (count - 1), 4), "little")

    if not SIGNATURE.startswith(content[: len(SIGNATURE)]):
        return None
    tag_count = int.from_bytes(read(len(SIGNATURE), 2), "little")
    table = read(len(SIGNATURE) + 2, _ENTRY.size * tag_count)
    entries = {tag: (length, value) for tag, _, length, value in _ENTRY.iter_unpack(table)}
    if not entries.keys() >= {code, _TILE_OFFSETS, _TILE_BYTE_COUNTS}:
        return None
    if last_number(_TILE_OFFSETS) + last_number(_TILE_BYTE_COUNTS) > len(content):
        raise EOFError
    length, position = entries[code]
    return read(position, length)
