"""Dates as the tapes write them, and the periods that they stand for."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

_FIRST_YEAR = 83  # ISCCP began in 1983
# Their lengths in days.
HALF_MONTHS, MONTHS = range(13, 17), range(28, 32)


# Each date stands in several prefixes and in the table of contents.
@lru_cache(maxsize=4096)
def tape_date(year: int, month: int, day: int) -> date | None:
    """None if there is no such day. Years from 2000 are written as 0-82 or as 100-199."""
    if not 0 <= year <= 199:
        return None
    try:
        return date((2000 if year < _FIRST_YEAR else 1900) + year, month, day)
    except ValueError:
        return None


def parse_yyddd(text: str) -> date | None:
    new_year, day = tape_date(int(text[:2]), 1, 1), int(text[2:])
    if new_year is None or not 1 <= day <= 365 + calendar.isleap(new_year.year):
        return None
    return new_year + timedelta(day - 1)


@dataclass(frozen=True, order=True)
class Period:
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
        """The last day."""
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
        """Those that fit between the two. They run through leap days, so no calendar gives them."""
        between, step = [], self.following()
        while step.end < later.start:
            between.append(step)
            step = step.following()
        return between


def first_few(days: Sequence[object], shown: int = 3) -> str:
    """Names the first, and counts the rest."""
    rest = f" and {len(days) - shown:,} more" if len(days) > shown else ""
    return ", ".join(map(str, days[:shown])) + rest
