"""What the Ice/Snow layouts have in common: the codes, the source charts and the periods."""

import re
from abc import abstractmethod
from collections.abc import Iterable
from datetime import date

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import ICE_SNOW_ZONES, Bytes, CellGrid, Flags
from isccp2snowpex.isccp.dates import Period, parse_yymmdd, tape_date
from isccp2snowpex.isccp.geography import Geography, built_in_geography
from isccp2snowpex.isccp.headers.contents import Entry
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records.scan import REACHED_BY_DAMAGE, Record
from isccp2snowpex.isccp.records.trust import BinaryFile
from isccp2snowpex.tape.transfer import ADDED_CARRIAGE_RETURNS, describe_text_mode

FAMILY = "IS"
DEFINED_CODES = bytes([*range(0, 11), *range(20, 31), *range(40, 51), 60, 70, 255])
DATE = ("u1", 3)
NAVY, NOAA = "Navy/NOAA Joint Ice Center", "NOAA"
NAVY_CHARTS = ("north_east_ice", "north_west_ice", "south_ice")
# Written as a number, a date loses its leading zeros.
LISTED_DATE, LISTED_CHART = r"\s+(\d{3,6})", r"\s+(?:0|\d{3,6})"
_ZEROED_SECTOR = bytes(512)
_MANY_CELLS = 20
_NO_CHART = (0, 0, 0)
_CARRIAGE_RETURN, _LINE_FEED = b"\r", b"\n"

# Year, month and day by chart.
Charts = dict[str, tuple[int, ...]]


def prefix_pattern(
    zone_ranges: tuple[tuple[int, int], ...], types: bytes, fields: int, fill: int
) -> re.Pattern[bytes]:
    records = b"|".join(
        re.escape(bytes([number])) + b"[" + types + b"]" + re.escape(bytes(zones))
        for number, zones in enumerate(zone_ranges, 1)
    )
    return re.compile(rb".(?:%b).{%d}\xff{%d}" % (records, fields, fill), re.DOTALL)


class IceSnowLayout(Layout):
    """The prefix has the fields `data_type`, `first_zone`, `last_zone` and `date`."""

    family = FAMILY
    zones = ICE_SNOW_ZONES
    stamp_fields = ("date",)
    # The first and last zone of each record.
    zone_ranges: tuple[tuple[int, int], ...]
    # Its groups: file number, centre date, and two runs of chart dates.
    contents_row: re.Pattern[str]

    @abstractmethod
    def charts(self, prefix: np.void) -> Charts:
        """Includes `north_snow`."""

    def producers(self, prefix: np.void) -> dict[str, str]:
        """Who made the ice and the snow charts."""
        return {"ice": NAVY, "snow": NOAA}

    def as_stored(self, grid: CellGrid, by_cell: Bytes) -> Bytes:
        """Values by cell, in the order and number in which the records hold them."""
        return by_cell

    def codes(self, file: BinaryFile, grid: CellGrid) -> tuple[Bytes, list[str]]:
        """By cell, with warnings."""
        return self.joined(file), []

    def joined(self, file: BinaryFile) -> Bytes:
        """What follows the prefixes, with 255 for lost records."""
        values = np.full((self.records, self.record_size - self.prefix_size), 255, np.uint8)
        for number, record in file.good.items():
            values[number - 1] = np.frombuffer(record, np.uint8, offset=self.prefix_size)
        return values.ravel()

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
        self, grid: CellGrid, geography: Geography | None, record: Record
    ) -> str | None:
        """The maps have no checksum; these are the few signs that a record's bytes are wrong."""
        codes = record.data[self.prefix_size :]
        if record.separator and b"\r\n" in codes:
            return ADDED_CARRIAGE_RETURNS
        if record.before_damage:
            zeros = slice(len(codes.rstrip(b"\0")), None)
            inland = self._inland(geography or built_in_geography(self.zones), record)
            if codes[-1] not in DEFINED_CODES or inland[zeros].any():
                return REACHED_BY_DAMAGE
        # Rescue copies fill an unreadable sector with zeros, and zero is the code for open water.
        if geography and _ZEROED_SECTOR in codes and codes.strip(b"\0"):
            inland = self._inland(geography, record)
            for zeros_found in re.finditer(_ZEROED_SECTOR + b"\0*", codes):
                if np.count_nonzero(inland[slice(*zeros_found.span())]) >= _MANY_CELLS:
                    return f"{len(zeros_found[0]):,} zero bytes in a row put open water on land"
        return None

    def _inland(self, geography: Geography, record: Record) -> Flags:
        """For each of a record's bytes, whether its cell is all land."""
        by_record = self.as_stored(geography.grid, geography.land).reshape(self.records, -1)
        return by_record[self.record_number(record.data) - 1] == 100

    def decode(self, file: BinaryFile, day: date, grid: CellGrid) -> tuple[Map, list[str]]:
        codes, warnings = self.codes(file, grid)
        warnings += _undefined_codes(codes.tobytes())
        prefix = np.frombuffer(file.prefix, self.prefix, count=1)[0]
        charts, sources = self.charts(prefix), self.producers(prefix)
        for name, triple in charts.items():
            charted = tape_date(*triple)
            sources[name] = charted.isoformat() if charted else "none"
            if charted is None and triple != _NO_CHART:
                sources[name] = "invalid"
                warnings.append(f"the date of its {name} chart is impossible: {triple}")
        decoded = Map(
            self,
            grid,
            self.file_number(file.prefix),
            day,
            codes,
            tuple(file.lost),
            sources,
            has_northern_chart=charts["north_snow"] != _NO_CHART,
            chart_dates=tuple(f"{y % 100:02}{m:02}{d:02}" for y, m, d in charts.values()),
        )
        return decoded, warnings

    def read_contents(self, lines: Iterable[str]) -> list[Entry]:
        return [_entry(row) for line in lines if (row := self.contents_row.fullmatch(line))]


def _undefined_codes(codes: bytes) -> list[str]:
    undefined = codes.translate(None, DEFINED_CODES)
    if not undefined:
        return []
    # Full sea ice, code 10, is a line feed, and a Macintosh transfer makes that 13.
    if undefined.count(_CARRIAGE_RETURN) > 50 and _LINE_FEED not in codes:
        raise InputError(describe_text_mode("every LF became CR"))
    shown = ", ".join(map(str, sorted(set(undefined))[:5]))
    return [f"{len(undefined):,} cells hold undefined codes (such as {shown})"]


def _entry(row: re.Match[str]) -> Entry:
    charts = tuple(field.zfill(6) for field in f"{row[3]} {row[4]}".split())
    return Entry(int(row[1]), parse_yymmdd(row[2].zfill(6)), chart_dates=charts)
