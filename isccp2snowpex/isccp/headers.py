"""The tape designator, the volume ID and the table of contents."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from isccp2snowpex.isccp.dates import parse_yyddd, parse_yymmdd, tape_date
from isccp2snowpex.isccp.layouts import C2, IS_1991, IS_1996, MONTHLY_MEAN, Layout

DESIGNATOR = re.compile(
    r"\s*(GPC\.(IS|C2)\.(\d{4})\.(\w+)\.(\d{5})\.(\d{5})\.ISCCP)\b", re.I | re.A
)
_SATELLITE = re.compile(r"Sat-ID-Code\s+(\d+)\s+Type\s+\d\s+([!-~]+)", re.I)
# Written as a number, a date loses its leading zeros.
_DATE, _CHART = r"\s+(\d{3,6})", r"\s+(?:0|\d{3,6})"
_SOURCE = r"(?:\s+(?:\d\d?|[^\s\d]\S*)){1,4}?"
_CONTENTS_ROWS = {
    IS_1991: re.compile(
        rf"\s*(\d{{1,3}}){_DATE}((?:{_CHART}){{5}}|(?:\s+\d{{6}}){{4}})()\s*", re.A
    ),
    IS_1996: re.compile(
        rf"\s*(\d{{1,4}})\s+\S+{_DATE}{_SOURCE}((?:{_CHART}){{4}}){_SOURCE}({_CHART})\s*", re.A
    ),
    C2: re.compile(
        r"\s*(\d{1,3})\s+(?:19|20)?(\d{1,2})\s+(\d{1,2})\s+(\d{1,3}|ALL)"
        r"\s+([\d.]+)\s+[\d.]+[^\w.]+((?:\d+\s+){6,7}\d+)\s*",
        re.I | re.A,
    ),
}


@dataclass(frozen=True)
class Designator:
    text: str
    family: str
    sequence: int
    version: str
    first: date | None
    last: date | None

    def covers(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)


@dataclass(frozen=True)
class VolumeId:
    designator: Designator
    # C2 only: names by satellite code.
    satellites: dict[int, str]


@dataclass(frozen=True)
class Entry:
    """One data file, as the table of contents lists it."""

    file_number: int
    # The centre date, or the first of the month; None if the table's date is impossible.
    date: date | None
    # C2 only: None for the monthly mean.
    hour: int | None = None
    # Ice/Snow: the source charts' dates as YYMMDD, in the prefix's order.
    chart_dates: tuple[str, ...] = ()
    # C2: the satellite code by satellite type, 0 for none.
    satellites: tuple[int, ...] = ()


@dataclass(frozen=True)
class Contents:
    layout: Layout
    entries: tuple[Entry, ...]


def read_volume_id(lines: list[str]) -> VolumeId | None:
    """Volume IDs and READMEs open with the designator; other texts may only quote one."""
    match = DESIGNATOR.match(next((line for line in lines if line.strip()), ""))
    if match is None:
        return None
    text, family, sequence, version, first, last = (field.upper() for field in match.groups())
    designator = Designator(
        text, family, int(sequence), version, parse_yyddd(first), parse_yyddd(last)
    )
    names = (found for line in lines if (found := _SATELLITE.search(line)))
    return VolumeId(designator, {int(found[1]): found[2] for found in names})


def contents_layout(line: str) -> Layout | None:
    """The layout whose table of contents has rows like `line`."""
    return next((layout for layout, row in _CONTENTS_ROWS.items() if row.fullmatch(line)), None)


def read_contents(lines: Iterable[str], layout: Layout) -> Contents:
    rows = (match for line in lines if (match := _CONTENTS_ROWS[layout].fullmatch(line)))
    return Contents(layout, tuple(map(_c2_entry if layout is C2 else _ice_snow_entry, rows)))


def _ice_snow_entry(row: re.Match[str]) -> Entry:
    charts = tuple(field.zfill(6) for field in f"{row[3]} {row[4]}".split())
    return Entry(int(row[1]), parse_yymmdd(row[2].zfill(6)), chart_dates=charts)


def _c2_entry(row: re.Match[str]) -> Entry:
    hour = None if row[4].upper() in ("ALL", str(MONTHLY_MEAN)) else int(row[4])
    satellites = tuple(map(int, row[6].split()))[-7:]
    return Entry(int(row[1]), tape_date(int(row[2]), int(row[3]), 1), hour, satellites=satellites)
