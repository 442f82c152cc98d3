"""Dates as the tapes write them."""

import calendar
from datetime import date, timedelta
from functools import lru_cache

_FIRST_YEAR = 83  # ISCCP began in 1983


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
