"""Blocks that `dd conv=sync` has padded with zeros to its own block size."""

import re
from collections.abc import Callable

from isccp2snowpex.tape.builder import ImageBuilder
from isccp2snowpex.tape.limits import MAX_PADDED_BLOCK
from isccp2snowpex.tape.model import Image, damage

_SECTOR = 512
_ZEROED = damage("it could not be read when the tape was copied, and was replaced by zeros")
_NOT_ZERO = re.compile(rb"[^\0]")


def read_padded(
    data: bytes, limit: int, record_length: Callable[[bytes], int | None]
) -> Image | None:
    """Binary records may end in zeros of their own, so the caller says how long each is."""
    stride = _stride(data, record_length(data) or data.find(b"\0", 0, MAX_PADDED_BLOCK))
    if stride is None:
        return None
    image, padded = ImageBuilder(limit), 0
    for start in range(0, len(data), stride):
        block = data[start : start + stride]
        length = record_length(block) or 0
        content = block[:length] + block[length:].rstrip(b"\0")
        padded += len(content) < len(block)
        image.add(content, None if content else _ZEROED)
    image.confirmed = len(data)
    return image.finish("padded blocks") if padded > len(data) / stride / 2 else None


def _stride(data: bytes, first_length: int) -> int | None:
    """Where the second block starts, if zeros lead from the first to the start of a sector."""
    second = (
        _NOT_ZERO.search(data, first_length, MAX_PADDED_BLOCK + 1) if first_length > 0 else None
    )
    if second is None or second.start() == first_length or second.start() % _SECTOR:
        return None
    return second.start()
