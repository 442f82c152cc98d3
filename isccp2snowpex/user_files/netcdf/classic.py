"""Notices a classic netCDF file that is cut short, in which the library would read zeros.

The header says where each variable begins, but the library does not pass that on.
"""

from collections.abc import Iterator
from math import prod
from mmap import mmap

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind

# For CDF-1, CDF-2 and CDF-5: the bytes of a count, and those of a position in the file.
WIDTHS_BY_MARK = {b"CDF\x01": (4, 4), b"CDF\x02": (4, 8), b"CDF\x05": (8, 8)}
_BYTES_BY_TYPE = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_MOST_ENTRIES = 100_000


def check_is_whole(content: mmap) -> None:
    """Refuse a classic file that is shorter than its header says. Other files pass."""
    if content[:4] not in WIDTHS_BY_MARK:
        return
    try:
        needed = _Header(content).file_size()
    except LookupError:
        raise ValueError("its header is damaged") from None
    _check_reaches(content, needed)


def _check_reaches(content: mmap, size: int) -> None:
    if len(content) < size:
        raise InputError(
            f"it is cut short, at {len(content):,} of at least {size:,} bytes. Fetch it again.",
            kind=Kind.CUT_SHORT,
        )


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Walks once through a header, as the netCDF format specification lays it out."""

    def __init__(self, content: mmap) -> None:
        self._content, self._position = content, 4
        self._count_width, self._offset_width = WIDTHS_BY_MARK[content[:4]]

    def file_size(self) -> int:
        """Return the number of bytes that the whole file has."""
        records = self._count()
        lengths = [self._count() for _ in self._named_entries()]
        self._skip_attributes()
        ends, record_starts, record_sizes = [], [], []
        for _ in self._named_entries():
            shape = [lengths[self._count()] for _ in self._entries()]
            self._skip_attributes()
            size = _BYTES_BY_TYPE[self._number(4)] * prod(filter(None, shape))
            self._count()  # the size as stated, which overflows for a large variable
            start = self._number(self._offset_width)
            if shape and not shape[0]:  # the unlimited dimension has the length 0
                record_starts.append(start)
                record_sizes.append(size)
            else:
                ends.append(start + _padded(size))
        if records and record_sizes:
            # The records of a sole variable are not padded.
            size = sum(map(_padded, record_sizes)) if record_sizes[1:] else record_sizes[0]
            ends.append(min(record_starts) + records * size)
        return max(ends, default=0)

    def _number(self, width: int) -> int:
        self._position += width
        _check_reaches(self._content, self._position)
        return int.from_bytes(self._content[self._position - width : self._position])

    def _count(self) -> int:
        return self._number(self._count_width)

    def _entries(self) -> range:
        if (count := self._count()) > _MOST_ENTRIES:
            raise IndexError(count)
        return range(count)

    def _named_entries(self) -> Iterator[None]:
        """Stop after the name of each entry in a list of dimensions, attributes or variables."""
        self._number(4)  # which of the three it is
        for _ in self._entries():
            self._skip_values(1)
            yield

    def _skip_values(self, width: int) -> None:
        size = _padded(width * self._count())
        self._position += size

    def _skip_attributes(self) -> None:
        for _ in self._named_entries():
            self._skip_values(_BYTES_BY_TYPE[self._number(4)])
