"""What the Ice/Snow layouts have in common: the codes, the source charts and the periods."""

import re
from abc import abstractmethod
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.cells import ICE_SNOW_ZONES, CellGrid
from isccp2snowpex.isccp.checks import Check, Evidence
from isccp2snowpex.isccp.dates import tape_date
from isccp2snowpex.isccp.geography import HALF_LAND, UNKNOWN_LAND, Geography, built_in_geography
from isccp2snowpex.isccp.headers.contents import (
    Contents,
    ContentsEntry,
    date_columns,
    file_numbers,
    without_dates_in_names,
)
from isccp2snowpex.isccp.headers.table import HeaderTable
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.layouts.ice_snow_codes import bits_of
from isccp2snowpex.isccp.layouts.ice_snow_rules import ice_snow_checks
from isccp2snowpex.isccp.layouts.registration import is_misplaced
from isccp2snowpex.isccp.maps import Map, as_yymmdd
from isccp2snowpex.isccp.records.format import Signature
from isccp2snowpex.isccp.records.scan import REACHED_BY_DAMAGE, Record
from isccp2snowpex.isccp.records.trust import BinaryFile
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import damage
from isccp2snowpex.tape.transfer import ADDED_CARRIAGE_RETURNS, describe_text_mode

FAMILY = "IS"
DEFINED_CODES = bytes([*range(0, 11), *range(20, 31), *range(40, 51), 60, 70, 255])
DATE = ("u1", 3)
NAVY, NOAA = "Navy/NOAA Joint Ice Center", "NOAA"
UNKNOWN_SOURCE = "code"
NAVY_CHARTS = ("north_east_ice", "north_west_ice", "south_ice")
ANY_DATE = (range(200), range(1, 13), range(1, 32))
_IS_UNDEFINED = bytes(byte not in DEFINED_CODES for byte in range(256))
# A record is lost if this many bytes in a row are mostly undefined codes.
_NOISE_LENGTH = 64
_NEAR = timedelta(days=31)
_MOST_LISTED_FILES = 2500
_ZEROED_SECTOR = bytes(512)
_ZERO_RUN = re.compile(_ZEROED_SECTOR + b"\0*")
_MANY_CELLS = 20
_NO_CHART = (0, 0, 0)
_CARRIAGE_RETURN, _LINE_FEED = b"\r", b"\n"

# Year, month and day by chart.
Charts = dict[str, tuple[int, ...]]


def signatures_of(
    zone_ranges: tuple[tuple[int, int], ...], **fields: Sequence[Collection[int]]
) -> list[Signature]:
    """One for each record, whose number fixes its zones."""
    return [
        {"record": [[number]], "first_zone": [[first]], "last_zone": [[last]], **fields}
        for number, (first, last) in enumerate(zone_ranges, 1)
    ]


class IceSnowLayout(Layout):
    """The prefix has the fields `data_type`, `first_zone`, `last_zone` and `date`."""

    family = FAMILY
    zones = ICE_SNOW_ZONES
    stamp_fields = ("date",)
    # The first and last zone of each record.
    zone_ranges: tuple[tuple[int, int], ...]

    @abstractmethod
    def charts(self, prefix: np.void) -> Charts:
        """Includes `north_snow`."""

    def producers(self, prefix: np.void) -> dict[str, str]:
        """Who made the ice and the snow charts."""
        return {"ice": NAVY, "snow": NOAA}

    def as_stored(self, grid: CellGrid, by_cell: Bytes) -> Bytes:
        """Values by cell, in the order and number in which the records hold them."""
        return by_cell

    def codes(self, file: BinaryFile, grid: CellGrid) -> tuple[Bytes, int]:
        """By cell, and how many repeats of a cell differ from it."""
        return self.joined(file), 0

    def joined(self, file: BinaryFile) -> Bytes:
        """What follows the prefixes, with 255 for lost records."""
        values = np.full((self.records, self.record_size - self.prefix_size), 255, np.uint8)
        for number, record in file.good.items():
            values[number - 1] = np.frombuffer(record, np.uint8, offset=self.prefix_size)
        return values.ravel()

    def is_beyond_chance(self, prefix: bytes) -> bool:
        """From 2000 on, a record's number, zones and date can all be codes of a map."""
        names = ("first_zone", "last_zone", "date")
        if self.fields(prefix, *names).translate(None, DEFINED_CODES):
            return True
        day = self.date_of(prefix)
        charts = self.charts(np.frombuffer(prefix, self.prefix, count=1)[0]).values()
        dates = filter(None, (tape_date(*triple) for triple in charts))
        return day is not None and any(abs(each - day) <= _NEAR for each in dates)

    def date_of(self, record: bytes) -> date | None:
        return tape_date(*self.fields(record, "date"))

    def period(self, day: date) -> Period:
        return Period.around(day)

    def describe(self, record: bytes) -> str:
        names = ("file", "record", "data_type", "first_zone", "last_zone", "date")
        words = "file {}, record {}, data type {}, latitudes {}-{}, date {:02}-{:02}-{:02}"
        return words.format(*self.fields(record, *names))

    def expected_prefix(self, number: int) -> str:
        expected = super().expected_prefix(number)
        if number > self.records:
            return expected
        return "{} with latitudes {}-{}".format(expected, *self.zone_ranges[number - 1])

    def check_record(
        self, grid: CellGrid, geography: Geography | None, file: Sequence[Record], record: Record
    ) -> Notice | None:
        """The maps have no checksum; these are the few signs that a record's bytes are wrong."""
        codes = record.data[self.prefix_size :]
        geography = geography or built_in_geography(self.zones)
        if record.separator and b"\r\n" in codes:
            return ADDED_CARRIAGE_RETURNS
        if noise := _noise_in(codes):
            return noise
        if record.before_damage:
            zeros = slice(len(codes.rstrip(b"\0")), None)
            inland = self._land(geography, record) == 100
            if codes[-1] not in DEFINED_CODES or inland[zeros].any():
                return REACHED_BY_DAMAGE
        zeroed = self._zeros_on_land(geography, record)
        # A map that is upside down has long runs of open water on land too. The checks explain it.
        if zeroed and not self._is_misplaced_apart_from_zeros(grid, file):
            return damage(f"{zeroed:,} zero bytes in a row would put open water on land")
        return None

    def _zeros_on_land(self, geography: Geography, record: Record) -> int:
        """Return the length of a run of zeros that covers land, or 0 if there is none.

        Rescue copies fill an unreadable sector with zeros, and zero is the code for open water.
        """
        if _ZEROED_SECTOR not in record.data:
            return 0
        # A coast is never code 0 either.
        on_land = self._land(geography, record) >= HALF_LAND
        for zeros in _ZERO_RUN.finditer(record.data):
            # The sector may begin in the prefix's fill.
            start, end = (max(position - self.prefix_size, 0) for position in zeros.span())
            if np.count_nonzero(on_land[start:end]) >= _MANY_CELLS:
                return len(zeros[0])
        return 0

    def _is_misplaced_apart_from_zeros(self, grid: CellGrid, file: Sequence[Record]) -> bool:
        usable = {}
        for record in file:
            if record.located and not record.fault:
                without_zeros = _ZERO_RUN.sub(lambda run: b"\xff" * len(run[0]), record.data)
                usable[self.record_number(record.data)] = without_zeros
        codes, _ = self.codes(BinaryFile(self, file[0].data, usable, {}, [], []), grid)
        return is_misplaced(grid, bits_of(codes))

    def check_file(self, records: Sequence[Record]) -> Notice | None:
        """Full sea ice, code 10, is a line feed, and a Macintosh transfer makes that 13."""
        codes = b"".join([record.data[self.prefix_size :] for record in records])
        if _LINE_FEED not in codes and codes.count(_CARRIAGE_RETURN) > 50:
            return describe_text_mode("every LF became CR")
        return super().check_file(records)

    def _land(self, geography: Geography, record: Record) -> Bytes:
        """For each of a record's codes, its cell's land in per cent, or 0 if that is lost."""
        by_record = self.as_stored(geography.grid, geography.land).reshape(self.records, -1)
        land = by_record[self.record_number(record.data) - 1]
        return np.where(land == UNKNOWN_LAND, 0, land)

    def decode(self, file: BinaryFile, day: date, grid: CellGrid) -> tuple[Map, list[Notice]]:
        codes, uneven_squares = self.codes(file, grid)
        warnings = _undefined_codes(codes.tobytes())
        prefix = np.frombuffer(file.prefix, self.prefix, count=1)[0]
        charts, sources = self.charts(prefix), self.producers(prefix)
        for subject, source in sources.items():
            if source.startswith(UNKNOWN_SOURCE):
                text = f"it names an unknown source of {subject}, {source}"
                warnings.append(Notice.warning(Kind.ODD_RECORD, text))
        for name, triple in charts.items():
            charted = tape_date(*triple)
            sources[name] = charted.isoformat() if charted else "none"
            if charted is None and triple != _NO_CHART:
                sources[name] = "invalid"
                text = f"the date of its {name} chart is impossible: {triple}"
                warnings.append(Notice.warning(Kind.ODD_DATE, text))
        decoded = Map(
            self.name,
            grid,
            self.file_number(file.prefix),
            day,
            self.period(day),
            codes,
            self.cells_by_record(grid),
            tuple(file.lost),
            sources,
            charts,
            _without_ice_chart(grid, charts),
            uneven_squares,
            file.checksums(),
        )
        return decoded, warnings

    def checks(self, evidence: Evidence) -> list[Check]:
        return ice_snow_checks(evidence)

    def header_role(self, lines: Sequence[str], table: HeaderTable) -> Role | None:
        """Both layouts list a centre date and then the charts' dates, so either reads either."""
        is_listing = len(table) <= _MOST_LISTED_FILES and len(date_columns(table)) >= 3
        return Role.CONTENTS if is_listing else None

    def entry_of(self, record: bytes) -> ContentsEntry:
        charts = self.charts(np.frombuffer(record, self.prefix, count=1)[0])
        return ContentsEntry(
            self.file_number(record), self.date_of(record), None, as_yymmdd(charts)
        )

    def read_contents(self, table: HeaderTable) -> Contents:
        columns = date_columns(table)
        numbers = file_numbers(table, before=columns[0].span[0])
        centres, *charts = without_dates_in_names(table, columns)
        contents = Contents([])
        for row, number in enumerate(numbers.values.tolist()):
            if np.isnan(number):
                contents.warnings.append(table.fault_in(numbers, row, "a file number"))
                continue
            dates = (chart.texts[row] or "unreadable" for chart in charts)
            charted = tuple(each for each in dates if each != "000000")
            contents.entries.append(
                ContentsEntry(int(number), centres.dates[row], chart_dates=charted)
            )
        return contents


def _without_ice_chart(grid: CellGrid, charts: Charts) -> Flags | None:
    """The Navy charted the Arctic in two halves, which meet at 90° E and 90° W (1991, 2.1)."""
    absent = {name for name, triple in charts.items() if triple == _NO_CHART and "_ice" in name}
    if "south_ice" in charts:  # the Navy's, which have no fourth date
        absent.discard("south_ice_end")
    return _sectors_of(grid, frozenset(absent)) if absent else None


# Maps share the array, so a pickle of many maps holds it once.
@lru_cache(maxsize=16)
def _sectors_of(grid: CellGrid, chart_names: frozenset[str]) -> Flags:
    north, west = grid.latitude > 0, abs(grid.longitude - 180) < 90
    sectors = {
        "north_east": north & ~west,
        "north_west": north & west,
        "north": north,
        "south": ~north,
    }
    return np.logical_or.reduce([sectors[name.partition("_ice")[0]] for name in chart_names])


def _noise_in(codes: bytes) -> Notice | None:
    """Scattered undefined codes are a warning. A run of them is text or noise."""
    if len(codes.translate(None, DEFINED_CODES)) <= _NOISE_LENGTH // 2:
        return None
    so_far = np.cumsum(
        np.frombuffer(b"\0" + codes.translate(_IS_UNDEFINED), np.uint8), dtype=np.intp
    )
    starts = np.flatnonzero(so_far[_NOISE_LENGTH:] - so_far[:-_NOISE_LENGTH] > _NOISE_LENGTH // 2)
    if not len(starts):
        return None
    return damage(f"from its value {starts[0] + 1:,} on, it holds text or noise in place of codes")


def _undefined_codes(codes: bytes) -> list[Notice]:
    undefined = codes.translate(None, DEFINED_CODES)
    if not undefined:
        return []
    shown = ", ".join(map(str, sorted(set(undefined))[:5]))
    text = f"{len(undefined):,} cells hold undefined codes (such as {shown}), and get no value"
    return [Notice.warning(Kind.ODD_RECORD, text)]
