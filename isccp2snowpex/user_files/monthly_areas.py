"""The table of monthly snow areas that `stats --against` compares a delivery with."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path

from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.tables import Table, TableRow, is_missing, read_table

# The least northern snow area on record is some 2 million km², so less is in another unit.
_SMALLEST_KM2 = 1000
_EARTH_KM2 = 510_000_000
_YEARS = range(1800, 2200)
# Spelled out because the calendar module follows the locale.
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

# Headings are matched in lower case, with single blanks between their words.
_YEAR_HEADING = re.compile(r"years?|yr|yyyy|y|jahr")
_MONTH_HEADING = re.compile(r"months?( name| number)?|mon?|mth|mm|m|monat")
_DATE_HEADING = re.compile(r"(start )?(date|time)\w*|start|period|datum|(year ?)?month|yyyy ?mm")
_AREA_WORD = re.compile(r"snow|area|extent|cover|\bsc[ea]\b|km|\bnh\b|north|total")
_AREA_HEADING = re.compile(r"((snow|area|extent|cover(ed)?|sc[ea]|in|sq|km[2²]?|2) ?)+")
_OTHER_QUANTITY = re.compile(
    r"anom|depart|diff|mapped|^reference km2$|error|uncert|\b(std\w*|sd|days?|weeks?|rank|id|"
    r"index|count|class|normal|climatology|cloud|ice)\b|^land\b"
)

_TIME = r"(?:[t ]\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/m ]|\.(?=\d\d))(\d\d?|[a-z]+)(?:[-/. ]\d\d?)?{_TIME}")
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:[0-2]\d|3[01])?(?:\.0)?")
_MONTH_FIRST = re.compile(
    rf"(?:\d\d?[-. ]+(?=[a-z]))?(\d\d?|[a-z]+)(?:(?<=[a-z])\.? \d\d?)?[-/., ]+(\d{{4}}){_TIME}"
)
_DAY_AND_MONTH = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}")


def read_reference(path: Path) -> dict[date, float]:
    """Return the snow areas of a monthly table in km², by the first day of the month."""
    with about(f"--against {path}", Kind.BAD_MONTHLY_AREAS):
        table = _northern_rows(read_table(path))
        time_columns = _find_time_columns(table)
        area_column = _find_area_column(table, time_columns)
        rows = [row for row in table.rows if not _is_note(row, time_columns, area_column)]
        table = replace(table, rows=tuple(rows))
        if len(time_columns) == 1:
            months = _months_of_dates(table, *time_columns)
        else:
            months = _months_of_years(table, *time_columns)
        return _areas_by_month(table, months, area_column)


def _heading(table: Table, column: int) -> str:
    """Return a heading in lower case and without punctuation."""
    return re.sub(r"[\W_]+", " ", table.headings[column].lower()).strip()


def _northern_rows(table: Table) -> Table:
    """Return the table without southern rows, which our own `stats` prints as well."""
    for column in range(len(table.headings)):
        if _heading(table, column) == "hemisphere":
            rows = [row for row in table.rows if not row.cells[column].lower().startswith("s")]
            if not rows:
                raise InputError("it has only southern rows. Give a table of northern snow areas")
            return replace(table, rows=tuple(rows))
    return table


def _whole_number(cell: str) -> int | None:
    """Return the whole number in a cell, which may be written as 1984,0 or 1.984e+03."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return int(number) if number.is_integer() else None


def _year_in(cell: str) -> int | None:
    """Return the year in a cell. A spreadsheet may have given it a thousands mark."""
    year = _whole_number(re.sub(r"^(\d)\D(\d{3}([.,]0+)?)$", r"\1\2", cell))
    return year if year in _YEARS else None


def _month_in(cell: str) -> int | None:
    """Return the month of the year that a cell gives by number or by English name."""
    word = cell.lower().rstrip(".")
    for number, name in enumerate(_MONTH_NAMES, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    month = _whole_number(cell)
    return month if month in range(1, 13) else None


def _date_in(cell: str, day_first: bool = True) -> date | None:
    """Return the first day of the month in which a cell's date lies."""
    text = cell.lower()
    if match := _DAY_AND_MONTH.fullmatch(text):
        year, month = _year_in(match[3]), _month_in(match[2] if day_first else match[1])
    elif match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, month = _year_in(match[1]), _month_in(match[2])
    elif match := _MONTH_FIRST.fullmatch(text):
        year, month = _year_in(match[2]), _month_in(match[1])
    else:
        return None
    return date(year, month, 1) if year and month else None


def _find_time_columns(table: Table) -> tuple[int, ...]:
    """Return the columns of the year and the month, or else the one column of dates."""
    years, months, dates = [], [], []
    for column in range(len(table.headings)):
        cells = [cell for cell in table.cells(column) if cell]
        half = max(len(cells), 1) / 2
        if sum(bool(_year_in(cell)) for cell in cells) >= half:
            years.append(column)
        elif sum(bool(_month_in(cell)) for cell in cells) >= half:
            if not _OTHER_QUANTITY.search(_heading(table, column)):
                months.append(column)
        elif sum(bool(_date_in(cell) or _date_in(cell, False)) for cell in cells) >= half:
            dates.append(column)
    headed_years = _headed(table, years, _YEAR_HEADING)
    headed_months = _headed(table, months, _MONTH_HEADING)
    headed_dates = _headed(table, dates, _DATE_HEADING)
    if headed_dates and not (headed_years and headed_months):
        return (_only(table, headed_dates, "date"),)
    # Without headings to say otherwise, Rutgers' order of year and month holds.
    month_is_second = months == [1] or (len(table.headings) == 3 and not months and not dates)
    if years[:1] == [0] and month_is_second and not headed_years and not headed_months:
        return 0, 1
    if years and months:
        if len(months) > 1 and _counts_rows(table, months[0]) and months[0] == 0:
            months = months[1:]
        year_column = _only(table, headed_years or years, "year")
        return year_column, _only(table, headed_months or months, "month")
    if dates:
        return (_only(table, dates, "date"),)
    raise InputError(
        f"line {table.rows[0].line}: found neither a year and a month nor a date in "
        f"{_quoted(table.rows[0])}. Give each month its own row, with a date such as 1988-01"
    )


def _quoted(row: TableRow) -> str:
    """Return the beginning of a row for a message."""
    return repr(" ".join(row.cells).strip()[:60])


def _headed(table: Table, columns: list[int], pattern: re.Pattern[str]) -> list[int]:
    """Return those of the columns whose whole heading matches a pattern."""
    return [column for column in columns if pattern.fullmatch(_heading(table, column))]


def _only(table: Table, columns: list[int], meaning: str) -> int:
    """Return the one column that can have a meaning, or refuse to choose among several."""
    if len({tuple(table.cells(column)) for column in columns}) > 1:
        raise InputError(
            f"{' and '.join(map(table.name_of, columns))} could each be the {meaning}. "
            f"Remove the wrong ones, or head the right one '{meaning}' and the rest 'other'"
        )
    return columns[0]


def _counts_rows(table: Table, column: int) -> bool:
    """Return whether a column is an index, which rises by one from row to row."""
    numbers = [number for number in table.numbers_or_none(column) if number is not None]
    return len(numbers) > 1 and all(later == earlier + 1 for earlier, later in pairwise(numbers))


def _find_area_column(table: Table, time_columns: tuple[int, ...]) -> int:
    """Return the column of snow areas, by its heading or else by the size of its numbers."""
    numeric, large, named = [], [], []
    for column in range(len(table.headings)):
        if column in time_columns:
            continue
        numbers = [number for number in table.numbers_or_none(column) if number is not None]
        cells = [cell for cell in table.cells(column) if not is_missing(cell)]
        digit_count = sum(cell[0].isdigit() for cell in cells)
        is_numeric = max(len(numbers), digit_count) >= max(len(cells), 1) / 2
        if is_numeric:
            numeric.append(column)
        heading = _heading(table, column)
        if _OTHER_QUANTITY.search(heading) or (cells and not is_numeric):
            continue
        if _AREA_WORD.search(heading):
            named.append(column)
        is_index = column == 0 and (not heading or _counts_rows(table, column))
        is_time = _YEAR_HEADING.fullmatch(heading) or _DATE_HEADING.fullmatch(heading)
        if is_index and max(numbers, default=0) < 100 * _SMALLEST_KM2:
            continue
        if max(numbers, default=0) >= _SMALLEST_KM2 and not is_time:
            large.append(column)
    is_in_rutgers_order = time_columns == (0, 1) and numeric == large == [2]
    if is_in_rutgers_order or (len(numeric) == 1 and not named):
        return numeric[0]
    # Where the time has an unknown heading, the supposed headings may be the words of a title.
    if all(_has_known_heading(table, column) for column in time_columns):
        named_and_large = [column for column in named if column in large]
        plainly_named = _headed(table, named_and_large or named, _AREA_HEADING)
        if len(plainly_named) == 1 and len(named_and_large) <= 1:
            return plainly_named[0]
        if named and not named_and_large:
            large = sorted(large + named)
    candidates = large or [column for column in named if column in numeric]
    if not candidates:
        raise InputError(
            f"line {table.rows[0].line}: found no snow area in km2 in {_quoted(table.rows[0])}. "
            "Give the column of areas the heading 'area', and check that it is not in millions"
        )
    return _only(table, candidates, "area")


def _has_known_heading(table: Table, column: int) -> bool:
    """Return whether a column of years, months or dates is headed as such, or not at all."""
    heading = _heading(table, column)
    patterns = (_YEAR_HEADING, _MONTH_HEADING, _DATE_HEADING)
    return not heading or any(pattern.fullmatch(heading) for pattern in patterns)


def _is_note(row: TableRow, time_columns: tuple[int, ...], area_column: int) -> bool:
    """Return whether a row gives no month's area, like a line with the source or a total."""
    other_cells = [cell for column, cell in enumerate(row.cells) if column not in time_columns]
    lacks_month = len(time_columns) == 2 and re.fullmatch(r"[\d,.]{3,}", row.cells[time_columns[1]])
    if not (row.is_aligned or lacks_month or any(other_cells)):  # a month with nothing after it
        return True
    time_cell = row.cells[time_columns[0]]
    if not time_cell:
        return len(time_columns) == 2 and not row.cells[time_columns[1]]
    if time_cell[0].isdigit() or _date_in(time_cell):
        return False
    if len(time_columns) == 2:
        return not re.fullmatch(r"\W\d{4}\W?", time_cell)  # a year with a mark is no note
    return not (re.search(r"\d", time_cell) and row.cells[area_column][:1].isdigit())


def _months_of_years(table: Table, year_column: int, month_column: int) -> list[date]:
    """Return each row's month. A year may be written only on the first of its rows."""
    months: list[date] = []
    for row in table.rows:
        year, month = _year_in(row.cells[year_column]), _month_in(row.cells[month_column])
        if not row.cells[year_column] and months and month and month > months[-1].month:
            year = months[-1].year
        if not year or not month:
            raise InputError(
                f"line {row.line}: expected a year and a month, found {_quoted(row)}. "
                "Write the year with four digits, and the month as 1 to 12 or in English"
            )
        months.append(date(year, month, 1))
    return months


def _months_of_dates(table: Table, column: int) -> list[date]:
    """Return each row's month. The whole column must show whether days or months come first."""
    readings = []
    unreadable = []
    for day_first in (True, False):
        months = [_date_in(cell, day_first) for cell in table.cells(column)]
        if None in months:
            unreadable.append(months.index(None))
        else:
            readings.append([month for month in months if month])
    if not readings:
        row = table.rows[max(unreadable)]
        raise InputError(
            f"line {row.line}: expected a date in {table.name_of(column)}, found "
            f"{row.cells[column][:60]!r}. Write the dates like 1988-01 or 1988-01-31"
        )
    if readings[0] == readings[-1]:
        return readings[0]
    # Rows that run month by month into another year cannot be the first days of January.
    monthly = [months for months in readings if _runs_over_new_year(months)]
    if len(monthly) == 1:
        return monthly[0]
    row = next(row for row, one, other in zip(table.rows, *readings, strict=True) if one != other)
    raise InputError(
        f"line {row.line}: {row.cells[column]!r} could have the day or the month first. "
        "Write the dates with the year first, like 1988-01-31"
    )


def _runs_over_new_year(months: list[date]) -> bool:
    """Return whether no month repeats, and a December is there with the following January."""
    distinct = set(months)
    decembers = (month for month in months if month.month == 12)
    has_new_year = any(date(month.year + 1, 1, 1) in distinct for month in decembers)
    return has_new_year and len(distinct) == len(months)


def _areas_by_month(table: Table, months: list[date], column: int) -> dict[date, float]:
    """Return the areas that are not missing, after checking that they can be km²."""
    areas: dict[date, float] = {}
    lines: dict[date, int] = {}
    for row, month, km2 in zip(table.rows, months, table.numbers(column), strict=True):
        if km2 is None or km2 < 0:  # Rutgers marks a missing month with -9999.
            continue
        if km2 > _EARTH_KM2:
            raise InputError(
                f"line {row.line}: the area {row.cells[column][:60]} is larger than the Earth. "
                "Correct it, or divide the areas by a million if they are in m2 and not km2"
            )
        lines.setdefault(month, row.line)
        if areas.setdefault(month, km2) != km2:
            raise InputError(
                f"line {row.line}: {month:%Y-%m} has two rows that differ, here and on line "
                f"{lines[month]}. Keep one row for each month"
            )
    if not areas:
        raise InputError(f"every area in {table.name_of(column)} is missing. Check the file")
    largest = max(areas, key=lambda month: areas[month])
    if areas[largest] < _SMALLEST_KM2:
        raise InputError(
            f"line {lines[largest]}: even the largest area, {areas[largest]:g}, is too small for "
            "km2. If the areas are in millions of km2, multiply them by a million"
        )
    return areas
