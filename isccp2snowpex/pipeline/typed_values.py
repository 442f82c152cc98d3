"""Dates and paths as people write them."""

import calendar
import os
import re
from datetime import date, datetime

_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[T ]\d\d:[-+:.\dZ]+)?)?)?|(\d{4})(\d\d)(\d\d)")


def first_day(value: date | str) -> date:
    return _span(value)[0]


def last_day(value: date | str) -> date:
    """Of a year or a month, if that is all that is given."""
    return _span(value)[1]


def _span(value: date | str) -> tuple[date, date]:
    if isinstance(value, date):
        day = value.date() if isinstance(value, datetime) else value
        return day, day
    match = _DATE.fullmatch(str(value).strip())
    if not match:
        raise ValueError(f"expected a date as YYYY, YYYY-MM or YYYY-MM-DD, found {value!r}")
    year, *rest = (int(part) for part in match.groups() if part)
    try:
        first = date(year, *[*rest, 1, 1][:2])
    except ValueError as error:
        raise ValueError(f"{value!r} is no date: {error}") from None
    if not rest:
        return first, date(year, 12, 31)
    days_in_month = calendar.monthrange(year, first.month)[1]
    return first, first if len(rest) == 2 else first.replace(day=days_in_month)


def expanded(path: str | os.PathLike[str]) -> str:
    """With `~` as the home folder, unless a file has that very name."""
    text = os.fspath(path)
    return text if os.path.lexists(text) else os.path.expanduser(text)
