"""Means over calendar months, and the reference tables that they are held against."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from isccp2snowpex.analysis.areas import Areas
from isccp2snowpex.errors import InputError, about, reason
from isccp2snowpex.isccp.headers.delimited import delimiter_of, split_cells, with_plain_numbers
from isccp2snowpex.isccp.headers.text import decode
from isccp2snowpex.periods import Period

_LARGEST_TABLE = 1 << 22
_MISSING = ("", "nan", "na", "n/a")
# The least northern snow area on record is some 2 million km².
_SMALLEST_KM2 = 1000


def monthly_means(
    periods: list[tuple[Period, dict[int, Areas] | None]],
) -> Iterator[tuple[date, int, dict[int, Areas] | None]]:
    """Each month's first day, its days with a value, and their mean areas by class."""
    by_day: dict[date, list[dict[int, Areas]]] = {}
    for period, by_class in periods:
        for day in period.dates() if by_class else ():
            by_day.setdefault(day, []).append(by_class or {})
    month, last = Period.month_of(periods[0][0].start), max(period.end for period, _ in periods)
    while month.start <= last:
        days = [by_day[day] for day in month.dates() if day in by_day]
        mean: dict[int, Areas] = {}
        for covering in days:
            # A day that several periods cover counts once.
            for code, areas in (pair for by_class in covering for pair in by_class.items()):
                mean[code] = mean.get(code, Areas()).plus(areas, 1 / len(days) / len(covering))
        yield month.start, len(days), mean if days else None
        month = Period.month_of(month.end + timedelta(1))


def read_reference(path: Path) -> dict[date, float]:
    """A table of year, month and km², as Rutgers' moncov files are."""
    with about(f"--against {path}"):
        try:
            with path.open("rb") as file:
                lines = decode(file.read(_LARGEST_TABLE)).split("\n")
        except OSError as error:
            raise InputError(reason(error)) from None
        rows = {number: line for number, line in enumerate(lines, 1) if re.match(r'\s*"?\d', line)}
        if not rows:
            raise InputError("expected rows of year, month and km2, found none")
        delimiter = delimiter_of(list(rows.values()))
        cells = with_plain_numbers([split_cells(line, delimiter) for line in rows.values()])
        areas: dict[date, float] = {}
        for number, row in zip(rows, cells, strict=True):
            with about(f"line {number}"):
                month, km2 = _parse_row(row, rows[number])
                if km2 is not None and areas.setdefault(month, km2) != km2:
                    raise InputError(f"{month:%Y-%m} has two rows that differ")
        if max(areas.values(), default=0) < _SMALLEST_KM2:
            raise InputError("its areas are too small for km2; are they in millions?")
    return areas


def _parse_row(row: list[str], line: str) -> tuple[date, float | None]:
    year, month, km2, *rest = [*row, "", ""]
    try:
        if len(year) != 4 or any(re.match(r"-?\d", cell) for cell in rest):
            raise ValueError
        area = None if km2.lower() in _MISSING else float(km2)
        # Rutgers marks a missing month with -9999.
        return date(int(year), int(month), 1), area if area is not None and area >= 0 else None
    except ValueError:
        raise InputError(f"expected a year, a month and km2, found {line.strip()[:60]!r}") from None
