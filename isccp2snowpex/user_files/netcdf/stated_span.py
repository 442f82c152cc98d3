"""Reads the span of time that a netCDF file claims in its attributes time_coverage_*."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Any

from isccp2snowpex.common.periods import MONTHS, Period
from isccp2snowpex.user_files.netcdf.file import file_text_of

Span = tuple[datetime, datetime]
_DAY = timedelta(1)
_DURATION = re.compile(r"P(?:0+Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?[\dMS.]*)?")


def stated_span(variable: Any, moment: datetime) -> Span | None:
    """Return the span of a file's one map, if it holds the map's date and is a month at most."""
    start, end, duration, resolution = (
        file_text_of(variable, f"time_coverage_{part}").upper()
        for part in ("start", "end", "duration", "resolution")
    )
    first = _moment(start)
    if first is None:
        return None
    step = _after(first, resolution)
    for last in (_after(first, duration), _end(first, end)):
        if last is None or not first.date() <= moment.date() <= last.date():
            continue
        if last - first <= _DAY:
            midnight = datetime.combine(moment, time())
            return midnight, midnight + _DAY
        # A map that is cut out of a longer file keeps the attributes of that file.
        is_of_many_maps = step is not None and last - first >= 2 * (step - first)
        if last - first <= max(MONTHS) * _DAY and not is_of_many_maps:
            return first, last
    return None


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text.removesuffix("UTC").removesuffix("Z").strip())
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None


def _end(first: datetime, text: str) -> datetime | None:
    """Return the end of a span. A date alone is its last day, unless that ends a whole month."""
    last = _moment(text)
    if last is None or len(text) > len("YYYY-MM-DD") or last.date() == datetime.max.date():
        return last
    return last if first.day == last.day == 1 and first < last else last + _DAY


def _after(first: datetime, duration: str) -> datetime | None:
    """Return the moment that is an ISO 8601 duration later, or None if it is no duration."""
    match = _DURATION.fullmatch(duration)
    if not match:
        return None
    months, weeks, days, hours = (int(part or 0) for part in match.groups())
    days += months * Period.month_of(first.date()).days + 7 * weeks
    try:
        return first + timedelta(days, hours=hours)
    except OverflowError:
        return None
