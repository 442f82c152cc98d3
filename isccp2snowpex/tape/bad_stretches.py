"""Follows a tape's bad blocks into the members of a tar that was written to it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from isccp2snowpex.common.notices import Notice
from isccp2snowpex.tape.model import Block


class BadStretch(NamedTuple):
    start: int
    end: int
    fault: Notice


def bad_stretches(blocks: Sequence[Block]) -> tuple[BadStretch, ...]:
    """A block of another length than tar's own has lost or gained bytes, so all after it is bad."""
    starts = list(accumulate((len(block.data) for block in blocks), initial=0))
    found = []
    for block, start, end in zip(blocks, starts, starts[1:], strict=False):
        if block.fault:
            shifts = len(block.data) != max(len(each.data) for each in (blocks[0], blocks[-1]))
            found.append(BadStretch(start, starts[-1] if shifts else end, block.fault))
            if shifts:
                break
    return tuple(found)


def within(bad: Sequence[BadStretch], offset: int, size: int) -> tuple[BadStretch, ...]:
    """Those in a member, counted from its start."""
    return tuple(
        BadStretch(max(start - offset, 0), min(end - offset, size), fault)
        for start, end, fault in bad
        if start < offset + size and end > offset
    )


def cut_at(bad: Sequence[BadStretch], data: bytes) -> tuple[Block, ...]:
    blocks, position = [], 0
    for start, end, fault in bad:
        blocks += [Block(data[position:start]), Block(data[start:end], fault)]
        position = end
    blocks.append(Block(data[position:]))
    return tuple(block for block in blocks if block.data) or (Block(b""),)
