"""Stage C2 as in Rossow and Walker (1991): 67 records of 99 cells, each of 72 counts."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import (
    C2_ZONES,
    Bytes,
    CellGrid,
    Floats,
    standard_grid,
)
from isccp2snowpex.isccp.dates import Period, tape_date
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.ancillary import (
    described_grid,
    geography_of,
    read_ancillary_table,
    within,
)
from isccp2snowpex.isccp.headers.contents import Entry
from isccp2snowpex.isccp.headers.text import number_fields
from isccp2snowpex.isccp.headers.volume_id import VolumeId
from isccp2snowpex.isccp.layout import HeaderFiles, Layout
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records.scan import REACHED_BY_DAMAGE, Record
from isccp2snowpex.isccp.records.trust import BinaryFile
from isccp2snowpex.isccp.roles import Role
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
MISSING = 255
HOURS = range(0, 24, 3)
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
_CONTENTS_ROW = re.compile(
    r"\s*(\d{1,3})\s+(?:19|20)?(\d{1,2})\s+(\d{1,2})\s+(\d{1,3}|ALL)"
    r"\s+([\d.]+)\s+[\d.]+[^\w.]+((?:\d+\s+){6,7}\d+)\s*",
    re.I | re.A,
)


class StageC2(Layout):
    name = "C2"
    family = FAMILY
    zones = C2_ZONES
    record_size = 7200
    records = 67
    prefix = _PREFIX
    pattern = re.compile(
        # The signs of the corrections tell a prefix from a cell that ends in missing values.
        rb"[\x01-\x43]...\xff.(?:[\x01-\x48][\x01-\x90]){2}(?:[\0\1\xff].){28}\xff{6}",
        re.DOTALL,
    )
    stamp_fields = ("year", "month", "hour")
    shared_fields = ("file", *stamp_fields, "corrections")
    has_conversion_tables = True

    def date_of(self, record: bytes) -> date | None:
        year, month = self.fields(record, "year", "month")
        return tape_date(year, month, 1)

    def period(self, day: date) -> Period:
        return Period.month_of(day)

    def describe(self, record: bytes) -> str:
        fields = self.fields(record, "file", "record", *self.stamp_fields)
        return "file {}, record {}, year {}, month {}, hour {}".format(*fields)

    def check_record(
        self, grid: CellGrid, geography: Geography | None, record: Record
    ) -> str | None:
        """Every cell names its own place, so a shifted or misnumbered record shows."""
        expected = _indices(grid)[_span(self.record_number(record.data)), :2]
        ends = [*expected[0].tolist(), *expected[-1].tolist()]
        stated = list(self.fields(record.data, "first_cell", "last_cell"))
        if stated != ends:
            return f"expected first and last cell indices {ends}, found {stated}"
        if record.before_damage and record.data.endswith(b"\0\0"):  # no cell has zero ozone
            return REACHED_BY_DAMAGE
        found = _cells(record.data)[: len(expected), :2]
        wrong = np.flatnonzero((found != expected).any(axis=1) & (found != MISSING).any(axis=1))
        if wrong.size:
            at = wrong[0]
            return (
                f"expected latitude and longitude indices {expected[at].tolist()} in its cell "
                f"{at + 1}, found {found[at].tolist()}"
            )
        return None

    def check_file(self, records: Sequence[Record]) -> str | None:
        """Every whole file has a cell with the indices 13 and 10, which read as CR LF.

        A transfer that changes line ends alters counts too, in records that pass every other check.
        """
        data = b"".join(record.data for record in records)
        if len(records) < self.records // 2 or b"\r\n" in data:
            return None
        for gone, change in ((b"\n", "every LF became CR"), (b"\r", "every CR became LF")):
            if gone not in data:
                return describe_text_mode(change)
        shortened = any(0 < self.record_size - len(record.data) < 20 for record in records[:10])
        return describe_text_mode("every CR LF became LF") if shortened else None

    def decode(self, file: BinaryFile, day: date, grid: CellGrid) -> tuple[Map, list[str]]:
        prefix = np.frombuffer(file.prefix, self.prefix, count=1)[0]
        hour = int(prefix["hour"])
        if hour != MONTHLY_MEAN and hour not in HOURS:
            raise InputError(f"expected an hour of 0, 3 ... 21 or 255, found {hour}")
        counts = np.full((grid.size, VARIABLE_COUNT), MISSING, dtype=np.uint8)
        for number, record in file.good.items():
            cells = counts[_span(number)]
            cells[:] = _cells(record)[: len(cells)]
        warnings = []
        columns = counts[:, 2:4]
        if odd := np.count_nonzero(
            ((columns != _indices(grid)[:, 2:]) & (columns != MISSING)).any(1)
        ):
            warnings.append(f"{odd:,} cells name other 2.5° columns than the grid gives them")
        decoded = Map(
            self,
            grid,
            int(prefix["file"]),
            day,
            counts,
            tuple(file.lost),
            _corrections(prefix["corrections"].tolist()),
            hour=None if hour == MONTHLY_MEAN else hour,
        )
        return decoded, warnings

    def header_role(self, line: str) -> Role | None:
        if _CONTENTS_ROW.fullmatch(line):
            return Role.CONTENTS
        whole = [field.group().isdigit() for field in number_fields(line) or ()]
        if len(whole) >= 11 and all(whole[:2]) and not whole[2]:
            return Role.ANCILLARY
        return Role.TABLES if 3 <= len(whole) <= 10 and any(whole) and not all(whole) else None

    def read_contents(self, lines: Iterable[str]) -> list[Entry]:
        return [_entry(row) for line in lines if (row := _CONTENTS_ROW.fullmatch(line))]

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        geography = read_ancillary_table(headers, width=11, land_column=9, read_rows=_read_c2_table)
        return geography.grid if geography else standard_grid(self.zones), geography

    def listed_sources(self, entry: Entry, volume_id: VolumeId | None) -> dict[str, str]:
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


def _entry(row: re.Match[str]) -> Entry:
    hour = None if row[4].upper() in ("ALL", str(MONTHLY_MEAN)) else int(row[4])
    satellites = tuple(map(int, row[6].split()))[-7:]
    return Entry(int(row[1]), tape_date(int(row[2]), int(row[3]), 1), hour, satellites=satellites)


def _read_c2_table(rows: Floats) -> Geography:
    """A row for each 2.5° square; its cell, land and height are columns 6, 10 and 11."""
    zones, size = C2_ZONES, standard_grid(C2_ZONES).size
    valid = within(rows[:, 0], 1, zones) & within(rows[:, 1], 1, 2 * zones)
    rows = rows[valid & within(rows[:, 5], 1, size) & within(rows[:, 9], 0, 100)]
    zone, column, cell = (rows[:, [0, 1, 5]].astype(np.intp) - 1).T
    cells = np.full((zones, 2 * zones), -1, dtype=np.intp)
    cells[zone, column] = cell
    complete = (cells >= 0).all(axis=1, keepdims=True)
    grid, faults = described_grid(np.where(complete, cells - cells[:, :1], -1))
    fits = grid.column_cells[zone, column] == cell
    return geography_of(grid, cell[fits], rows[fits, 9], rows[fits, 10], faults)
