"""Stage C2 as in Rossow and Walker (1991): 67 records of 99 cells, each of 72 counts."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.cells import C2_ZONES, CellGrid, standard_grid
from isccp2snowpex.isccp.checks import Check, Evidence
from isccp2snowpex.isccp.dates import tape_date
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.ancillary import (
    Keys,
    find_keys,
    has_a_row_for_each,
    places_by_cell,
    places_by_square,
    read_ancillary_table,
    within,
)
from isccp2snowpex.isccp.headers.contents import Contents, ContentsEntry, file_numbers
from isccp2snowpex.isccp.headers.conversion import is_conversion_table
from isccp2snowpex.isccp.headers.table import Column, HeaderTable
from isccp2snowpex.isccp.headers.volume_id import VolumeId
from isccp2snowpex.isccp.layout import HeaderFiles, Layout
from isccp2snowpex.isccp.layouts.c2_cells import HOURS, MISSING
from isccp2snowpex.isccp.layouts.c2_rules import c2_checks
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records.format import ANY_BYTE
from isccp2snowpex.isccp.records.scan import REACHED_BY_DAMAGE, Record
from isccp2snowpex.isccp.records.trust import BinaryFile
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import damage
from isccp2snowpex.tape.transfer import describe_text_mode

# Section 3.7.2.
_PREFIX = np.dtype(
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
FAMILY = "C2"
MONTHLY_MEAN = 255
VARIABLE_COUNT = 72
SATELLITE_TYPES = (
    "western_pacific",
    "european",
    "eastern_pacific",
    "american",
    "asian",
    "afternoon_polar",
    "morning_polar",
)
_CELLS_PER_RECORD = 99
_CORRECTION_SCALES = {"TC": 10, "TS": 10, "TAU": 100, "RS": 1000}
_SIGNS = (0, 1, MISSING)
_EMPTY = bytes([MISSING, MISSING])
_LISTED_MEAN = re.compile(r"\d\D{0,8}ALL\D{0,8}\d")
_LINES_TO_THE_FIRST_MEAN = 20
_LAST_RECORD_CELLS = 62
_D2_RECORD_SIZE = 13000
_IS_D2 = Notice.error(
    Kind.OTHER_FORMAT,
    "its records have 13,000 bytes, so it is ISCCP's later product D2, which is not converted. "
    "Convert ISCCP's Ice/Snow tapes, from which D2 takes its snow",
)


class StageC2(Layout):
    name = "C2"
    family = FAMILY
    zones = C2_ZONES
    record_size = 7200
    records = 67
    prefix = _PREFIX
    signatures = (
        {
            "record": [range(1, records + 1)],
            "year": [range(200)],
            "month": [range(1, 13)],
            "hour": [(*HOURS, MONTHLY_MEAN)],
            "corrections": [_SIGNS, ANY_BYTE] * 28,
        },
    )
    stamp_fields = ("year", "month", "hour")
    shared_fields = ("file", *stamp_fields, "corrections")
    has_conversion_tables = True

    def accepts(self, prefix: bytes) -> bool:
        """Its first and last cell must be those of its number, or be copied from empty cells."""
        number = self.record_number(prefix)
        indices = _indices(standard_grid(self.zones))[_span(number), :2]
        first, last = self.fields(prefix, "first_cell"), self.fields(prefix, "last_cell")
        # The last record may take its last cell from its padding.
        last_fits = number == self.records or last in (indices[-1].tobytes(), _EMPTY)
        # An empty cell may have its indices and then 255 throughout, and is no prefix.
        is_a_cell = set(self.fields(prefix, "first_cell", "corrections")) == {MISSING}
        return first in (indices[0].tobytes(), _EMPTY) and last_fits and not is_a_cell

    def is_beyond_chance(self, prefix: bytes) -> bool:
        return self.fields(prefix, "first_cell", "last_cell") != 2 * _EMPTY

    def used_size(self, number: int) -> int:
        cells = _LAST_RECORD_CELLS if number == self.records else _CELLS_PER_RECORD
        return self.prefix_size + cells * VARIABLE_COUNT

    def date_of(self, record: bytes) -> date | None:
        year, month = self.fields(record, "year", "month")
        return tape_date(year, month, 1)

    def period(self, day: date) -> Period:
        return Period.month_of(day)

    def describe(self, record: bytes) -> str:
        fields = self.fields(record, "file", "record", *self.stamp_fields)
        return "file {}, record {}, year {}, month {}, hour {}".format(*fields)

    def check_record(
        self, grid: CellGrid, geography: Geography | None, file: Sequence[Record], record: Record
    ) -> Notice | None:
        """Every cell names its own place, so a shifted or misnumbered record shows."""
        number = self.record_number(record.data)
        expected = _indices(grid)[_span(number), :2]
        # No cell has zero ozone.
        if record.before_damage and record.data[: self.used_size(number)].endswith(b"\0\0"):
            return REACHED_BY_DAMAGE
        found = _cells(record.data)[: len(expected), :2]
        wrong = np.flatnonzero((found != expected).any(axis=1) & (found != MISSING).any(axis=1))
        if wrong.size:
            at = wrong[0]
            return damage(
                f"expected latitude and longitude indices {expected[at].tolist()} in its cell "
                f"{at + 1}, found {found[at].tolist()}"
            )
        return None

    def check_file(self, records: Sequence[Record]) -> Notice | None:
        sizes = [len(record.data) for record in records]
        if sizes.count(_D2_RECORD_SIZE) > len(sizes) / 2:
            return _IS_D2
        return super().check_file(records) or _swapped_line_ends(records)

    def decode(self, file: BinaryFile, day: date, grid: CellGrid) -> tuple[Map, list[Notice]]:
        prefix = np.frombuffer(file.prefix, self.prefix, count=1)[0]
        hour = int(prefix["hour"])
        counts = np.full((grid.size, VARIABLE_COUNT), MISSING, dtype=np.uint8)
        for number, record in file.good.items():
            cells = counts[_span(number)]
            cells[:] = _cells(record)[: len(cells)]
        warnings = []
        if odd := _cells_with_other_columns(grid, counts[:, 2:4]):
            text = f"{odd:,} cells name other 2.5° columns than the grid gives them"
            warnings.append(Notice.warning(Kind.ODD_RECORD, text))
        decoded = Map(
            self.name,
            grid,
            int(prefix["file"]),
            day,
            self.period(day),
            counts,
            self.cells_by_record(grid),
            tuple(file.lost),
            _corrections(prefix["corrections"].tolist()),
            record_checksums=file.checksums(),
            hour=None if hour == MONTHLY_MEAN else hour,
        )
        return decoded, warnings

    def checks(self, evidence: Evidence) -> list[Check]:
        return c2_checks(evidence)

    def header_role(self, lines: Sequence[str], table: HeaderTable) -> Role | None:
        if find_keys(table, self.zones) or has_a_row_for_each(table, 2 * self.zones**2):
            return Role.ANCILLARY
        if is_conversion_table(table):
            return Role.TABLES
        lists_a_mean = any(map(_LISTED_MEAN.search, lines[:_LINES_TO_THE_FIRST_MEAN]))
        is_listing = len(table.columns) >= 4 and (lists_a_mean or _time_columns(table))
        return Role.CONTENTS if is_listing else None

    def read_contents(self, table: HeaderTable) -> Contents:
        """Section 3.9: file, year, month, hour, per cent good and empty, and seven satellites."""
        times = _time_columns(table)
        if times is None:
            raise InputError(table.lacks("years, months and hours"))
        keys = [file_numbers(table, before=times[0].span[0]), *times]
        good, satellites = _shares_and_satellites(table.columns[times[-1].number :])
        contents = Contents([])
        if not satellites:
            contents.warnings.append(table.lacks("the codes of seven satellites"))
        for row in range(len(table)):
            if unread := [column for column in keys if np.isnan(column.values[row])]:
                contents.warnings.append(table.fault_in(unread[0], row, "a number"))
                continue
            number, year, month, hour = (int(column.values[row]) for column in keys)
            entry = ContentsEntry(
                number,
                tape_date(year % 100, month, 1),
                None if hour == MONTHLY_MEAN else hour,
                satellites=tuple(int(np.nan_to_num(each.values[row])) for each in satellites),
                good=float(good.values[row]) if good and np.isfinite(good.values[row]) else None,
            )
            contents.entries.append(entry)
        return contents

    def entry_of(self, record: bytes) -> ContentsEntry:
        (hour,) = self.fields(record, "hour")
        day = self.date_of(record)
        return ContentsEntry(self.file_number(record), day, None if hour == MONTHLY_MEAN else hour)

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        return read_ancillary_table(headers, self.zones, _places)

    def listed_sources(self, entry: ContentsEntry, volume_id: VolumeId | None) -> dict[str, str]:
        """Satellites have codes in the table of contents, and names in the volume ID."""
        names = volume_id.satellites if volume_id else {}
        return {
            f"{kind}_satellite": f"{code} {names.get(code, '')}".strip()
            for kind, code in zip(SATELLITE_TYPES, entry.satellites, strict=False)
            if code
        }


C2 = StageC2()


@lru_cache(maxsize=2)
def _indices(grid: CellGrid) -> Bytes:
    """Variables 1 to 4 as every cell should hold them."""
    return (np.column_stack([grid.zone, grid.place_in_zone, *grid.column_ranges]) + 1).astype("u1")


def _cells_with_other_columns(grid: CellGrid, stated: Bytes) -> int:
    """Return how many cells name a western or eastern column that the grid does not allow."""
    is_allowed = (stated == MISSING) | (stated == _indices(grid)[:, 2:])
    if not is_allowed.all():  # a square on the edge between two cells may belong to either
        other_way = CellGrid(grid.counts, grid.neighbour_across_edge)
        is_allowed |= stated == np.column_stack(other_way.column_ranges) + 1
    return int(np.count_nonzero(~is_allowed.all(axis=1)))


def _cells(record: bytes) -> Bytes:
    return np.frombuffer(record, np.uint8, offset=C2.prefix_size).reshape(-1, VARIABLE_COUNT)


def _span(number: int) -> slice:
    return slice((number - 1) * _CELLS_PER_RECORD, number * _CELLS_PER_RECORD)


def _corrections(by_satellite: list[list[list[int]]]) -> dict[str, str]:
    """The calibration corrections that ISCCP has already applied, where there are any."""
    described = {}
    for satellite, pairs in zip(SATELLITE_TYPES, by_satellite, strict=True):
        terms = [
            f"{name} {(-size if sign else size) / scale:+g}"
            for (name, scale), (sign, size) in zip(_CORRECTION_SCALES.items(), pairs, strict=True)
            if size and sign != MISSING
        ]
        if terms:
            described[f"{satellite}_correction"] = " ".join(terms)
    return described


def _swapped_line_ends(records: Sequence[Record]) -> Notice | None:
    """Every whole file has a cell with the indices 13 and 10, which read as CR LF.

    A transfer that changes line ends alters counts too, in records that pass every other check.
    """
    if len(records) < C2.records // 2 or any(b"\r\n" in record.data for record in records):
        return None
    data = b"".join(record.data for record in records)
    for gone, other, change in ((b"\n", b"\r", "LF became CR"), (b"\r", b"\n", "CR became LF")):
        if gone not in data and other in data:
            return describe_text_mode(f"every {change}")
    shortened = any(0 < C2.record_size - len(record.data) < 20 for record in records[:10])
    return describe_text_mode("every CR LF became LF") if shortened else None


def _places(table: HeaderTable, keys: Keys, grid: CellGrid) -> Indices:
    """A tape's table has a row for each square. ISCCP's published D2GRID has one for each cell."""
    by_square = keys.zone.number < keys.cell.number
    return (places_by_square if by_square else places_by_cell)(table, keys, grid)


def _mostly_in(column: Column, values: Collection[int]) -> bool:
    return bool(np.isin(np.nan_to_num(column.sample), list(values)).mean() > 0.6)


def _time_columns(table: HeaderTable) -> list[Column] | None:
    """The year, the month and the hour, in that order."""
    years = (*range(83, 100), *range(1983, 2000))
    # A year fills its field, so it may touch the file number in every row.
    first, *others = table.columns
    tails = [
        table.column_at((first.span[1] - size, first.span[1]), 1)
        for size in (4, 2)
        if size < first.span[1] - first.span[0]
    ]
    remaining = iter([each for each in tails if np.ptp(each.values) <= 2] + others)
    found = []
    for values in (years, range(1, 13), (*HOURS, MONTHLY_MEAN)):
        column = next(
            (each for each in remaining if _mostly_in(each, values) and not each.blank.all()), None
        )
        if column is None:
            return None
        found.append(column)
    times = list(zip(*(column.values.tolist() for column in found), strict=True))
    in_order = sum(earlier < later for earlier, later in pairwise(times))
    return found if in_order >= 0.9 * (len(times) - 1) - 1 else None


def _shares_and_satellites(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The good and the empty per cent add up to 100. A satellite's code is 0 or has two digits."""
    for position, (good, empty) in enumerate(pairwise(columns)):
        if within(good.values + np.nan_to_num(empty.values), 99, 101).mean() > 0.6:
            codes = [
                each for each in columns[position + 2 :] if _mostly_in(each, (0, *range(11, 100)))
            ]
            return good, codes if len(codes) == len(SATELLITE_TYPES) else []
    return None, []
