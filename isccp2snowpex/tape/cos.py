"""Cray COS blocking: 4,096-byte blocks, with a control word at each block and record end."""

import re
from typing import NamedTuple

from isccp2snowpex.common.notices import Notice
from isccp2snowpex.tape.builder import CUT_SHORT, READ_ERROR, ImageBuilder, broken_at
from isccp2snowpex.tape.model import Image

_WORD, _BLOCK = 8, 4096
_BLOCK_START, _END_OF_RECORD, _END_OF_FILE, _END_OF_DATA = 0x0, 0x8, 0xE, 0xF
_BAD_DATA = 1 << 52
_MAYBE_BLOCK = re.compile(rb"\0(?=[\0\x10]\0\0..(?!\0\0))", re.DOTALL)
_NOT_ZERO = re.compile(rb"[^\0]")


class _Control(NamedTuple):
    kind: int
    unused_bytes: int
    bad: bool
    # The bytes between this control word and the next.
    data: bytes


def _controls(data: bytes, start: int) -> list[_Control] | None:
    """The control words of the block at `start`, if they lead exactly to its end."""
    controls: list[_Control] = []
    position = start
    while position < start + _BLOCK and position + _WORD <= len(data):
        word = int.from_bytes(data[position : position + _WORD], "big")
        kind, end = word >> 60, position + _WORD * (1 + (word & 0x1FF))
        if position == start:
            valid = word >> 33 in (0, _BAD_DATA >> 33)
        else:
            valid = kind in (_END_OF_RECORD, _END_OF_FILE, _END_OF_DATA)
        if not valid or end > start + _BLOCK:
            return None
        unused = (word >> 54 & 63) // 8
        controls.append(
            _Control(kind, unused, bool(word & _BAD_DATA), data[position + _WORD : end])
        )
        if kind == _END_OF_DATA:
            break
        position = end
    return controls or None


def _number(data: bytes, start: int) -> int:
    return int.from_bytes(data[start : start + _WORD], "big") >> 9 & 0xFFFFFF


def _resume(data: bytes, start: int, end: int) -> int | None:
    for match in _MAYBE_BLOCK.finditer(data, start, end):
        position = match.start()
        controls = _controls(data, position)
        if controls and (controls[-1].kind == _END_OF_DATA or _controls(data, position + _BLOCK)):
            return position
    return None


def read_cos(data: bytes, limit: int) -> Image:
    image = ImageBuilder(limit)
    record: list[bytes] = []
    fault: Notice | None = None
    ended = False
    position = chained = records = 0
    while position < len(data):
        controls = _controls(data, position)
        if controls is None:
            fault = broken_at(position)
            resumed = _resume(data, position + 1, image.search_end(position))
            position = len(data) if resumed is None else resumed
            continue
        # Not every writer numbers its blocks, so only a number out of sequence counts.
        number = _number(data, position)
        if position and number and number != _number(data, max(position - _BLOCK, 0)) + 1:
            fault = broken_at(position)
        for control in controls:
            if control.kind == _END_OF_RECORD:
                joined = b"".join(record)
                bad = READ_ERROR if control.bad else None
                image.add(joined[: len(joined) - control.unused_bytes], fault or bad)
                records += 1
            elif control.kind != _BLOCK_START and (fault or any(record)):
                image.add(b"".join(record), fault or broken_at(position))
            if control.kind == _END_OF_FILE:
                image.tape_mark()
            if control.kind != _BLOCK_START:
                record, fault = [], None
            if controls[0].bad and control.data:
                fault = READ_ERROR
            record.append(control.data)
        ended = controls[-1].kind == _END_OF_DATA
        chained += min(_BLOCK, len(data) - position)
        position += _BLOCK
        if ended and not _NOT_ZERO.search(data, position):
            break
    if fault or (not ended and any(record)):
        image.add(b"".join(record), fault or CUT_SHORT)
    elif not ended:
        image.faults.append(CUT_SHORT)
    image.confirmed = chained if records else 0
    return image.finish("Cray COS")
