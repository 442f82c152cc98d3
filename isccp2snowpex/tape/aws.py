"""AWS tape images and their compressed form, HET."""

import bz2
import re
import struct
import zlib
from typing import NamedTuple

from isccp2snowpex.common.notices import Notice
from isccp2snowpex.tape.builder import CUT_SHORT, ImageBuilder, broken_at
from isccp2snowpex.tape.limits import MAX_UNPACKED_BLOCK
from isccp2snowpex.tape.model import Image, damage

_HEADER = struct.Struct("<HHBB")
_FIRST, _TAPE_MARK, _LAST, _METHOD = 0x80, 0x40, 0x20, 0x03
_ZLIB = 1
_FLAGS = bytes(ends | method for ends in (0, _FIRST, _LAST, _FIRST | _LAST) for method in range(3))
# Opens with the header's last byte, since a plain byte is searched for many times faster.
_MAYBE_START = re.compile(rb"\0(?<=\0\0..\x40\0|(?!\0\0)....[\x80-\x82\xa0-\xa2]\0)", re.DOTALL)


class _Chunk(NamedTuple):
    length: int
    previous: int
    flags: int
    end: int


def _chunk(data: bytes, position: int) -> _Chunk | None:
    if position + _HEADER.size > len(data):
        return None
    length, previous, flags, spare = _HEADER.unpack_from(data, position)
    valid = length == 0 if flags == _TAPE_MARK else length > 0 and flags in _FLAGS
    if not valid or spare:
        return None
    return _Chunk(length, previous, flags, position + _HEADER.size + length)


def _confirmed(data: bytes, chunk: _Chunk) -> bool:
    """Whether the next header stands where this chunk says, even if that header is damaged."""
    if chunk.end == len(data) or chunk.flags == _TAPE_MARK:
        return True
    following = _chunk(data, chunk.end)
    if data[chunk.end + 2 : chunk.end + 4] == chunk.length.to_bytes(2, "little"):
        # Two bytes too many would put the next block's own length here, which is often the same.
        return bool(following) or not _chunk(data, chunk.end + 2)
    beyond = following and _chunk(data, following.end)
    return bool(following and beyond and beyond.previous == following.length)


def _resume(data: bytes, start: int, end: int) -> int | None:
    matches = _MAYBE_START.finditer(data, start + _HEADER.size - 1, end)
    positions = (match.end() - _HEADER.size for match in matches)
    return next((position for position in positions if _chains(data, position)), None)


def _chains(data: bytes, position: int, links: int = 2) -> bool:
    """Whether a chunk starts here, and the next ones each name the length of the one before."""
    chunk = _chunk(data, position)
    if chunk is None or chunk.end == len(data) or not links:
        return chunk is not None
    following = _chunk(data, chunk.end)
    is_linked = following is not None and following.previous == chunk.length
    return is_linked and _chains(data, chunk.end, links - 1)


def read_aws(data: bytes, limit: int) -> Image:
    image = ImageBuilder(limit)
    pending: list[bytes] = []
    compressed = False
    position = 0
    while position < len(data):
        chunk = _chunk(data, position)
        starts = chunk is not None and bool(chunk.flags & (_FIRST | _TAPE_MARK))
        if pending and starts:
            image.add(b"".join(pending), broken_at(position))
            pending = []
        if chunk is None or not (starts or pending) or not _confirmed(data, chunk):
            resumed = _resume(data, position + 1, image.search_end(position))
            rest = data[position + _HEADER.size : resumed]
            cut = resumed is None and (chunk.end > len(data) if chunk else not rest)
            if pending or resumed is not None or data[position:].strip(b"\0"):
                image.add(b"".join([*pending, rest]), CUT_SHORT if cut else broken_at(position))
            pending = []
            position = len(data) if resumed is None else resumed
            continue
        if chunk.flags == _TAPE_MARK:
            image.tape_mark()
        else:
            pending.append(data[position + _HEADER.size : chunk.end])
        if chunk.flags & _LAST:
            compressed |= bool(chunk.flags & _METHOD)
            image.add(*_unpack(b"".join(pending), chunk.flags & _METHOD))
            pending = []
        image.confirmed += chunk.end - position
        position = chunk.end
    if pending:
        image.add(b"".join(pending), CUT_SHORT)
    return image.finish("HET" if compressed else "AWS")


def _unpack(block: bytes, method: int) -> tuple[bytes, Notice | None]:
    if not method:
        return block, None
    decoder = zlib.decompressobj() if method == _ZLIB else bz2.BZ2Decompressor()
    try:
        unpacked = decoder.decompress(block, MAX_UNPACKED_BLOCK)
    except (zlib.error, OSError):
        unpacked = b""
    return (unpacked, None) if decoder.eof else (b"", damage("its compressed block is corrupt"))
