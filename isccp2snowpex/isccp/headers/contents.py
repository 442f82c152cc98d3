"""The table of contents: its entries, and the columns that several layouts have in it."""

import re
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from statistics import median

import numpy as np

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.isccp.dates import tape_date
from isccp2snowpex.isccp.headers.fixed_width import DIGIT, Span
from isccp2snowpex.isccp.headers.table import Column, HeaderTable

_DATE_WIDTH = 6
_SAME_SEASON_DAYS = 60
_WRONG_DATES_TO_GIVE_UP = 5
# One field, or three.
_DATE = re.compile(r" *\d*|[ \d]\d(\d{4}|( \d|[1-9]\d){2})", re.A)


@dataclass(frozen=True)
class ContentsEntry:
    """One data file, as the table of contents lists it."""

    file_number: int
    # The centre date, or the first of the month; None if the table's date is impossible.
    date: date | None
    # C2 only: None for the monthly mean.
    hour: int | None = None
    # Ice/Snow: the dates of the charts that there were, as YYMMDD, in the prefix's order.
    chart_dates: tuple[str, ...] = ()
    # C2: the satellite code by satellite type, 0 for none.
    satellites: tuple[int, ...] = ()
    # C2: the per cent of the cells that have data.
    good: float | None = None


@dataclass(frozen=True)
class Contents:
    entries: list[ContentsEntry]
    # Rows that cannot be read.
    warnings: list[str] = field(default_factory=list)


def file_numbers(table: HeaderTable, before: int) -> Column:
    """The first column of rising whole numbers, left of the position `before`."""
    for column in table.columns:
        start, end = column.span
        if start < before:
            clipped = table.column_at((start, min(end, before)), column.number)
            numbers = clipped.values[np.isfinite(clipped.values)]
            is_rising = np.count_nonzero(np.diff(numbers) <= 0) <= len(numbers) // 10
            if len(numbers) > len(table) / 2 and is_rising and 1 < np.median(numbers) < 5000:
                return clipped
    raise InputError(table.lacks("rising file numbers"))


@dataclass(frozen=True, eq=False)
class DateColumn:
    span: Span
    # YYMMDD by row; None where it is not digits.
    texts: list[str | None]
    dates: list[date | None]

    def is_near(self, other: "DateColumn") -> bool:
        apart = [abs(a - b) for a, b in zip(self._days, other._days, strict=True) if a and b]
        return bool(apart) and median(apart) <= _SAME_SEASON_DAYS

    @cached_property
    def _days(self) -> list[int | None]:
        return [day.toordinal() if day else None for day in self.dates]

    def overlaps(self, other: "DateColumn") -> bool:
        return self.span[0] < other.span[1] and other.span[0] < self.span[1]


@lru_cache(maxsize=8)
def date_columns(table: HeaderTable) -> list[DateColumn]:
    """The columns of YYMMDD dates, from left to right.

    A date may be one field or three, with or without leading zeros, and may touch its neighbours.
    So each stretch that reads as dates is a candidate. Those win that agree with most others,
    since the dates in a row lie close together.
    """
    starts = {column.span[0] for column in table.columns}
    cuts = {at for column in table.columns for at in range(column.span[0] + 1, column.span[1])}
    candidates = [
        found
        for span in _possible_spans(table)
        # The first digits of a longer number stay the same from row to row.
        if (found := _dates_in(table, span)) and (span[1] not in cuts or len(set(found.texts)) > 1)
    ]
    # One that starts or ends in the middle of a number is more likely to be chance.
    weights = {each: 3 - len(cuts.intersection(each.span)) for each in candidates}
    support = {
        each: sum(
            weights[other]
            for other in candidates
            if not each.overlaps(other) and each.is_near(other)
        )
        for each in candidates
    }
    ranks = {
        each: (support[each] + weights[each], each.span[1] - each.span[0]) for each in candidates
    }
    best = max(candidates, key=ranks.__getitem__, default=None)
    chosen: list[DateColumn] = []
    for each in sorted(candidates, key=ranks.__getitem__, reverse=True):
        # A misprint may stand alone, but then it is a whole field of six digits.
        is_plain = each.span[0] in starts and table.page.kinds[slice(*each.span)].all()
        fits = (best and each.is_near(best)) or (is_plain and ranks[each][1] == _DATE_WIDTH)
        if fits and not any(map(each.overlaps, chosen)):
            chosen.append(each)
    return sorted(chosen, key=lambda each: each.span)


def without_dates_in_names(table: HeaderTable, columns: list[DateColumn]) -> list[DateColumn]:
    """Return the columns without one that is part of a data set's name, such as IS.880103.

    Such a date touches a letter, and is the centre date or the first day of the period.
    """
    position = 0
    for number, column in enumerate(columns):
        start = table.first_row.find(column.texts[0] or "none", position)
        if start < 0:
            continue
        position = start + _DATE_WIDTH
        before, after = table.first_row[:start], table.first_row[position:]
        is_in_a_word = re.search(r"[A-Za-z][\d._-]*$", before) or re.match(r"[._-]?[A-Za-z]", after)
        others = columns[:number] + columns[number + 1 :]
        # A name stands next to the centre date, and a source's name may touch a chart's date.
        allowed = ({0}, {2}) if number == 0 else ({0},) if number == 1 else ()
        if is_in_a_word and others and _days_between(column, others[0]) in allowed:
            return others
    return columns


def _days_between(earlier: DateColumn, later: DateColumn) -> set[int]:
    return {(b - a).days for a, b in zip(earlier.dates, later.dates, strict=True) if a and b}


def _possible_spans(table: HeaderTable) -> list[Span]:
    """Six positions that end in a digit, or a narrower column on its own."""
    ends = np.flatnonzero((table.page.kinds == DIGIT).mean(axis=1) > 0.5) + 1
    spans = [(end - _DATE_WIDTH, end) for end in ends.tolist() if end >= _DATE_WIDTH]
    return spans + [
        each.span for each in table.columns if 3 <= each.span[1] - each.span[0] < _DATE_WIDTH
    ]


def _dates_in(table: HeaderTable, span: Span) -> DateColumn | None:
    cells = table.column_at(span).characters.T
    texts, dates = [], []
    valid = wrong = 0
    for cell in cells:
        text, day = _read_date(cell.tobytes())
        texts.append(text)
        dates.append(day)
        valid += day is not None
        wrong += day is None and text != "000000"
        if wrong > valid + _WRONG_DATES_TO_GIVE_UP:
            break
    return DateColumn(span, texts, dates) if valid > wrong else None


# Most stretches hold parts of dates, and those recur on every tape.
@lru_cache(maxsize=8192)
def _read_date(cell: bytes) -> tuple[str | None, date | None]:
    """As YYMMDD, and the day that this is."""
    written = cell.decode("latin-1")
    if not _DATE.fullmatch(written):
        return None, None
    text = written.replace(" ", "0").zfill(_DATE_WIDTH)
    return text, tape_date(int(text[:2]), int(text[2:4]), int(text[4:]))
