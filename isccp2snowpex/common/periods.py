"""Spans of days, and dates as people write them."""

import calendar
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Generic, TypeVar

from isccp2snowpex.common.errors import OptionError

# Their lengths in days.
HALF_MONTHS, MONTHS = range(13, 17), range(28, 32)
_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[T ]\d\d:[-+:.\dZ]+)?)?)?|(\d{4})(\d\d)(\d\d)")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, order=True)
class Period:
    """A run of whole days, such as those that one map stands for."""

    start: date
    days: int

    @classmethod
    def around(cls, centre: date) -> "Period":
        return cls(centre - timedelta(2), 5)

    @classmethod
    def month_of(cls, day: date) -> "Period":
        return cls(day.replace(day=1), calendar.monthrange(day.year, day.month)[1])

    @property
    def end(self) -> date:
        """Return the last day."""
        return self.start + timedelta(self.days - 1)

    @property
    def centre(self) -> date:
        return self.start + timedelta((self.days - 1) // 2)

    def dates(self) -> list[date]:
        return [self.start + timedelta(day) for day in range(self.days)]

    def following(self) -> "Period":
        start = self.start + timedelta(self.days)
        return Period(start, 5) if self.days == 5 else Period.month_of(start)

    def periods_until(self, later: "Period") -> list["Period"]:
        """Return the periods that fit between this and a later one.

        Five-day periods run through leap days, so no calendar gives them.
        """
        between, step = [], self.following()
        while step.end < later.start:
            between.append(step)
            step = step.following()
        return between


@dataclass(frozen=True)
class DateRange:
    """The first and the last day on which a chosen period may begin. None leaves an end open."""

    first: date | None = None
    last: date | None = None

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise OptionError(f"--start {self.first} is after --end {self.last}. Exchange the two.")

    @classmethod
    def of(cls, start: date | str | None, end: date | str | None) -> "DateRange":
        """Return the range from one year, month or day to another. Raises OptionError."""
        try:
            first = None if start is None else first_day(start)
            last = None if end is None else last_day(end)
        except ValueError as error:
            raise OptionError(f"--start or --end: {error}") from None
        return cls(first, last)

    def __contains__(self, start: date) -> bool:
        return (self.first or date.min) <= start <= (self.last or date.max)


def first_day(value: date | str) -> date:
    """Return the first day of a year, a month or a day. Raises ValueError if it is none."""
    return _span(value)[0]


def last_day(value: date | str) -> date:
    """Return the last day of a year, a month or a day. Raises ValueError if it is none."""
    return _span(value)[1]


def _span(value: date | str) -> tuple[date, date]:
    if isinstance(value, date):
        day = value.date() if isinstance(value, datetime) else value
        return day, day
    match = _DATE.fullmatch(str(value).strip())
    if not match:
        raise ValueError(
            f"expected a date as YYYY, YYYY-MM or YYYY-MM-DD, found {value!r}. Write the year "
            "first, as in 1988, 1988-01 or 1988-01-31"
        )
    year, *rest = (int(part) for part in match.groups() if part)
    try:
        first = date(year, *[*rest, 1, 1][:2])
    except ValueError as error:
        raise ValueError(f"there is no date {value!r} in the calendar ({error})") from None
    if not rest:
        return first, date(year, 12, 31)
    return first, first if len(rest) == 2 else Period.month_of(first).end


class Calendar(Generic[Key]):
    """Knows which periods cover each day, so that each day counts once in a mean over any span.

    A day that several periods cover, as at the year's end in MODIS's composites, takes their mean.
    """

    def __init__(self, periods: Iterable[tuple[Period, Key]]) -> None:
        self._by_day: dict[date, tuple[Key, ...]] = {}
        for period, key in periods:
            for day in period.dates():
                self._by_day[day] = (*self._by_day.get(day, ()), key)

    def __contains__(self, day: date) -> bool:
        return day in self._by_day

    def shares(self, span: Period) -> dict[tuple[Key, ...], int]:
        """Return each group of periods that cover a day of the span together, with its days."""
        return Counter(self._by_day[day] for day in span.dates() if day in self._by_day)
