"""Records that follow a count and have no second check: IBM variable records, VMS counts and TPC.

Also Fortran's 8-byte markers. After a break in such a chain nothing can be trusted, so these
forms are taken only if the counts lead through most of the file.
"""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Literal, NamedTuple

from isccp2snowpex.tape.builder import ImageBuilder, broken_at
from isccp2snowpex.tape.limits import MAX_BLOCKS
from isccp2snowpex.tape.model import Block, Image

_DISK_BLOCK = 512
_CARD, _WIDEST_LINE = 80, 132
_VMS_SKIP = b"\xff\xff"
_LAST_SEGMENT_CODE = 3


class _Step(NamedTuple):
    record: bytes
    end: int


def _after_descriptor(data: bytes, position: int) -> _Step | None:
    """IBM's word: a length that includes its own four bytes, a segment code and a zero."""
    word = data[position : position + 4]
    end = position + int.from_bytes(word[:2], "big")
    valid = len(word) == 4 and word[2] <= _LAST_SEGMENT_CODE and not word[3] and position + 4 < end
    return _Step(data[position + 4 : end], end) if valid else None


def _after_count(data: bytes, position: int) -> _Step | None:
    """Two bytes, and a pad byte after an odd count."""
    while data[position : position + 2] == _VMS_SKIP:
        position += _DISK_BLOCK - position % _DISK_BLOCK
    length = int.from_bytes(data[position : position + 2], "little")
    start = position + 2
    return _Step(data[start : start + length], start + length + length % 2)


def _between_markers(order: Literal["little", "big"], data: bytes, position: int) -> _Step | None:
    marker = data[position : position + 8]
    end = position + 8 + int.from_bytes(marker, order)
    return (
        _Step(data[position + 8 : end], end + 8)
        if any(marker) and data[end : end + 8] == marker
        else None
    )


def _chain(data: bytes, step: Callable[[bytes, int], _Step | None]) -> tuple[list[bytes], int]:
    """The records, and how far they lead. Zeros at the end are padding."""
    records: list[bytes] = []
    position, filled = 0, len(data.rstrip(b"\0"))
    while position < filled and (found := step(data, position)) and found.end <= len(data) + 1:
        if len(records) > MAX_BLOCKS:
            break
        records.append(found.record)
        position = found.end
    return records, len(data) if position >= filled else position


def without_descriptors(block: bytes) -> list[bytes] | None:
    """The records in a block that is a chain of IBM descriptor words, at one level or two."""
    outer, end = _chain(block, _after_descriptor)
    if not outer or end < len(block):
        return None
    return [record for each in outer for record in without_descriptors(each) or [each]]


def _image(name: str, records: list[bytes], data: bytes, end: int, limit: int) -> Image:
    """An empty record is a tape mark."""
    image = ImageBuilder(limit)
    sound = len(records)
    if end < len(data):
        # The damage lies in the last record of a usual length; the counts after it are chance.
        usual = (at for at, record in enumerate(records) if record and len(record) % _CARD == 0)
        sound = max(usual, default=0)
    for record in records[:sound]:
        if record:
            image.add(record)
        else:
            image.tape_mark()
    if end < len(data):
        image.add(b"".join(records[sound:]) + data[end:], broken_at(end))
    image.confirmed = end
    return image.finish(name)


def records_of(block: Block) -> list[Block]:
    """A block of a tape image as it is, or the IBM variable records that fill it."""
    is_described = int.from_bytes(block.data[:2], "big") == len(block.data) and not block.fault
    records = without_descriptors(block.data) if is_described else None
    return list(map(Block, records)) if records else [block]


def read_counted(data: bytes, limit: int) -> Image | None:
    steps: dict[str, Callable[[bytes, int], _Step | None]] = {
        "IBM variable records": _after_descriptor,
        "Fortran sequential (8-byte, little-endian)": partial(_between_markers, "little"),
        "Fortran sequential (8-byte, big-endian)": partial(_between_markers, "big"),
        "TPC or VMS counts": _after_count,
    }
    for name, step in steps.items():
        records, end = _chain(data, step)
        if not _is_convincing([record for record in records if record], end, len(data)):
            continue
        if step is _after_descriptor:
            records = [inner for each in records for inner in without_descriptors(each) or [each]]
        if max(map(len, records)) <= _WIDEST_LINE:  # a text file, whose empty records are lines
            records = [record or b" " * _CARD for record in records]
        return _image(name, records, data, end, limit)
    return None


def _is_convincing(records: list[bytes], end: int, size: int) -> bool:
    """Any bytes read as two-byte counts. But those of noise differ, and those of text are large."""
    lengths = list(map(len, records))
    if not lengths or end < size / 2:
        return False
    whole_cards = sum(length % _CARD == 0 for length in lengths) > 0.9 * len(lengths)
    is_lines = end == size and max(lengths) <= _WIDEST_LINE and median(lengths) > 8
    return (
        (whole_cards and (end == size or len(lengths) >= 4))
        or is_lines
        or _is_blocked(records, end, size)
    )


def _is_blocked(records: list[bytes], end: int, size: int) -> bool:
    return end == size and all(_after_descriptor(record, 0) for record in records)
