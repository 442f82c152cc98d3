"""The three binary record layouts, and how to find their records in a run of bytes."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from isccp2snowpex.isccp.cells import C2_ZONES, ICE_SNOW_ZONES
from isccp2snowpex.isccp.dates import Period, tape_date

_DATE = ("u1", 3)

# Description of Ice/Snow Data Set (1991), section 4.5. Files 4 and 5 fill all after last_zone.
PREFIX_1991 = np.dtype(
    [
        ("file", "u1"),
        ("record", "u1"),
        ("data_type", "u1"),
        ("first_zone", "u1"),
        ("last_zone", "u1"),
        ("date", *_DATE),
        ("north_east_ice", *_DATE),
        ("north_west_ice", *_DATE),
        ("south_ice", *_DATE),
        ("north_snow", *_DATE),
        ("south_snow", *_DATE),
        ("fill", "u1", 57),
    ]
)
# WMO/TD-737 (1996), table 6.2.4.
PREFIX_1996 = np.dtype(
    [
        ("file", "u1"),
        ("record", "u1"),
        ("data_type", "u1"),
        ("first_zone", "u1"),
        ("last_zone", "u1"),
        ("date", *_DATE),
        ("ice_source", "u1"),
        ("ice_dates", "u1", (4, 3)),
        ("snow_source", "u1"),
        ("north_snow", *_DATE),
        ("longitude_indices", "u1", 4),  # fill by the document, indices by NASA Langley's reader
        ("fill", "u1", 58),
    ]
)
# Description of Monthly Mean Cloud Data (1991), section 3.7.2.
PREFIX_C2 = np.dtype(
    [
        ("record", "u1"),
        ("file", "u1"),
        ("year", "u1"),
        ("month", "u1"),
        ("spare", "u1"),
        ("hour", "u1"),
        ("first_cell", "u1", 2),
        ("last_cell", "u1", 2),
        ("corrections", "u1", (7, 4, 2)),  # by satellite type and quantity: sign, magnitude
        ("fill", "u1", 6),
    ]
)
ICE_SNOW, SURFACE, TOPOGRAPHY = 0, 2, 3
MONTHLY_MEAN = 255


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    # The data type in the tape designator.
    family: str
    zones: int
    record_size: int
    records: int
    prefix: np.dtype[np.void]
    # Matches a prefix whose fixed bytes are right.
    pattern: re.Pattern[bytes]
    # First and last zone of each record, where the prefix is checked against a fixed table.
    zone_ranges: tuple[tuple[int, int], ...] = ()

    @property
    def prefix_size(self) -> int:
        return self.prefix.itemsize

    def record_number(self, record: bytes) -> int:
        return record[0 if self.family == "C2" else 1]

    def file_number(self, record: bytes) -> int:
        return record[1 if self.family == "C2" else 0]

    def data_type(self, record: bytes) -> int:
        return ICE_SNOW if self.family == "C2" else record[2]

    def stamp(self, record: bytes) -> bytes:
        """The bytes that give the map's date, and for C2 its hour."""
        return record[2:6] if self.family == "C2" else record[5:8]

    def shared_bytes(self, record: bytes) -> bytes:
        """The part of the prefix that every record of a file repeats."""
        if self.family == "C2":
            return record[1:6] + record[10:66]
        return record[0:1] + record[2:3] + record[5:25]

    def date_of(self, record: bytes) -> date | None:
        stamp = self.stamp(record)
        return tape_date(stamp[0], stamp[1], 1 if self.family == "C2" else stamp[2])

    def period(self, day: date) -> Period:
        return Period.month_of(day) if self.family == "C2" else Period.around(day)

    def describe(self, record: bytes) -> str:
        """A prefix's leading fields in words, for error messages."""
        number = f"file {self.file_number(record)}, record {self.record_number(record)}"
        if self.family == "C2":
            return f"{number}, year {record[2]}, month {record[3]}, hour {record[5]}"
        return (
            f"{number}, data type {record[2]}, latitudes {record[3]}-{record[4]}, "
            f"date {record[5]:02}-{record[6]:02}-{record[7]:02}"
        )


def _ice_snow_pattern(
    ranges: tuple[tuple[int, int], ...], types: bytes, fields: int, fill: int
) -> re.Pattern[bytes]:
    records = b"|".join(
        re.escape(bytes([number])) + b"[" + types + b"]" + re.escape(bytes(zones))
        for number, zones in enumerate(ranges, 1)
    )
    return re.compile(rb".(?:%b).{%d}\xff{%d}" % (records, fields, fill), re.DOTALL)


_RANGES_1991 = ((1, 36), (37, 72), (73, 108), (109, 144), (145, 180))
# The zones of cells 1-10,313, 10,314-20,626, and so on.
_RANGES_1996 = ((1, 60), (60, 90), (91, 121), (121, 180))
_PATTERN_1991 = _ice_snow_pattern(_RANGES_1991, rb"\x00\x02\x03", fields=18, fill=57)
_PATTERN_1996 = _ice_snow_pattern(_RANGES_1996, rb"\x00", fields=24, fill=58)
_PATTERN_C2 = re.compile(
    # The signs of the corrections tell a prefix from a cell that ends in missing values.
    rb"[\x01-\x43]...\xff.[\x01-\x48][\x01-\x90][\x01-\x48][\x01-\x90](?:[\0\1\xff].){28}\xff{6}",
    re.DOTALL,
)

IS_1991 = Layout(
    "IS 1991", "IS", ICE_SNOW_ZONES, 13040, 5, PREFIX_1991, _PATTERN_1991, _RANGES_1991
)
IS_1996 = Layout(
    "IS 1996", "IS", ICE_SNOW_ZONES, 10400, 4, PREFIX_1996, _PATTERN_1996, _RANGES_1996
)
C2 = Layout("C2", "C2", C2_ZONES, 7200, 67, PREFIX_C2, _PATTERN_C2)
LAYOUTS = (IS_1996, IS_1991, C2)

_FILL = b"\xff" * 6
_SEARCH_STEP = 1 << 16


def layout_at(data: bytes, position: int) -> Layout | None:
    for layout in LAYOUTS:
        if layout.pattern.match(data, position):
            return layout
    return None


def next_record(data: bytes, start: int) -> int:
    """Where the next record starts, or the length of `data` if none does."""
    reach = max(layout.prefix_size for layout in LAYOUTS)
    # Every prefix holds fill, and looking for that is far quicker than the patterns.
    while (fill := data.find(_FILL, start)) >= 0:
        start, end = max(start, fill - reach), fill + _SEARCH_STEP
        matches = (layout.pattern.search(data, start, end + reach) for layout in LAYOUTS)
        if starts := [match.start() for match in matches if match]:
            return min(starts)
        start = end
    return len(data)
