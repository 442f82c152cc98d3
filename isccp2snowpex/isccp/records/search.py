"""Where records start in a run of bytes."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.isccp.records.format import ANY_BYTE, RecordFormat, Signature

_FIRST_STEP, _LONGEST_STEP = 1 << 14, 1 << 20
_BYTES_TO_SIFT_BY = 5


def _allowed_by_offset(layout: RecordFormat, signature: Signature) -> list[Collection[int]]:
    allowed: list[Collection[int]] = [ANY_BYTE] * layout.prefix_size
    for field, values in signature.items():
        allowed[layout.spans[field]] = values
    return allowed


@cache
def _pattern(layout: RecordFormat) -> re.Pattern[bytes]:
    def one_of(values: Collection[int]) -> bytes:
        return b"." if len(values) == len(ANY_BYTE) else b"[%b]" % re.escape(bytes(values))

    each = (b"".join(map(one_of, _allowed_by_offset(layout, one))) for one in layout.signatures)
    return re.compile(b"|".join(each), re.DOTALL)


@cache
def _narrowest_bounds(layout: RecordFormat) -> list[tuple[int, int, int]]:
    """Offsets in the prefix, with the least and the greatest byte that a signature allows."""
    by_signature = (_allowed_by_offset(layout, each) for each in layout.signatures)
    bounds = [
        (offset, min(map(min, allowed)), max(map(max, allowed)))
        for offset, allowed in enumerate(zip(*by_signature, strict=True))
    ]
    return sorted(bounds, key=lambda bound: bound[2] - bound[1])[:_BYTES_TO_SIFT_BY]


def _fits(layout: RecordFormat, data: bytes, position: int) -> bytes | None:
    match = _pattern(layout).match(data, position)
    return match.group() if match and layout.accepts(match.group()) else None


def layout_at(layouts: Sequence[RecordFormat], data: bytes, position: int) -> RecordFormat | None:
    """For a place where a record is expected."""
    for layout in layouts:
        if _fits(layout, data, position):
            return layout
    return None


def next_record(layouts: Sequence[RecordFormat], data: bytes, start: int) -> int:
    """Where the next record starts, or the length of `data` if none does."""
    step = _FIRST_STEP
    while start < len(data):
        end = start + step
        for layout in layouts:
            end = next(_records_in(layout, data, start, end - start), end)
        if end < start + step:
            return end
        start, step = start + step, min(4 * step, _LONGEST_STEP)
    return len(data)


def _records_in(layout: RecordFormat, data: bytes, start: int, size: int) -> Iterator[int]:
    size = min(size, len(data) - start - layout.prefix_size + 1)
    if size <= 0:
        return
    for position in _sift(layout, np.frombuffer(data, np.uint8, offset=start), size):
        prefix = _fits(layout, data, start + position)
        following = start + position + layout.record_size
        if prefix and (layout.is_beyond_chance(prefix) or _fits(layout, data, following)):
            yield start + position


def _sift(layout: RecordFormat, data: Bytes, size: int) -> list[int]:
    """The few positions at which the pattern is worth trying."""
    bounds = _narrowest_bounds(layout)
    if data[: size + layout.prefix_size].min() > min(high for _, _, high in bounds):
        return []  # as in all text
    possible = np.ones(size, dtype=bool)
    for offset, low, high in bounds:
        possible &= data[offset : offset + size] - np.uint8(low) <= high - low
        if not possible.any():
            return []
    return np.flatnonzero(possible).tolist()
