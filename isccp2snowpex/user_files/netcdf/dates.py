"""Turns the numbers of a netCDF time coordinate into dates (CF 4.4)."""

import re
from datetime import date, datetime, timedelta
from typing import Any

import cftime
import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.periods import Period
from isccp2snowpex.user_files.netcdf.file import correction, text_of
from isccp2snowpex.user_files.netcdf.storage import Storage
from isccp2snowpex.user_files.units import factor

_UNITS = re.compile(r"(.+?)\s+(?:since\s+|(?:after|from|ref)\s+(?=\d)|as\s+(?=%y))(.*)", re.I)
_ORIGIN = re.compile(
    r"(?P<year>-?\d{1,4})(?:-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?)?"
    r"(?:[t_\s]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc?|gmt)?\s*(?:(?P<sign>[-+ ])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?",
    re.I,
)
# By their spellings without marks, and without a last "day" or "days".
_CALENDARS = {
    **dict.fromkeys(("", "standard", "gregorian", "utc", "tai"), "standard"),
    **dict.fromkeys(("prolepticgregorian", "proleptic", "iso8601"), "proleptic_gregorian"),
    **dict.fromkeys(("noleap", "365"), "noleap"),
    **dict.fromkeys(("allleap", "366"), "all_leap"),
    "360": "360_day",
    "julian": "julian",
}


def holds_dates(variable: Any) -> bool:
    """Return whether a variable has numbers in units such as "days since 1970-01-01"."""
    has_units = _UNITS.fullmatch(text_of(variable, "units"))
    return bool(has_units) and np.issubdtype(variable.dtype, np.number)


def is_in_months(variable: Any) -> bool:
    return text_of(variable, "units").lower().removeprefix("calendar_").startswith("month")


def calendar_of(variable: Any) -> str:
    """Return cftime's name for the calendar of a time coordinate."""
    stated = text_of(variable, "calendar")
    calendar = _CALENDARS.get(re.sub(r"[\W_]|days?$", "", stated.lower()))
    has_own_months = calendar in (None, "standard") and text_of(variable, "month_lengths")
    if calendar is None or has_own_months:
        attribute = "month_lengths" if has_own_months else "calendar"
        raise InputError(
            f"{variable.name} has the {attribute} '{text_of(variable, attribute)}', so its dates "
            f"are not real ones. {correction(variable, attribute)}"
        )
    return calendar


def moments_of(variable: Any, time: Any) -> list[datetime]:
    """Return the moments in UTC that a time coordinate holds, or that its bounds do."""
    # Bounds should have no units of their own, but xarray may give them others.
    owner = variable if holds_dates(variable) else time
    units, calendar = text_of(owner, "units"), calendar_of(time)
    storage = Storage(variable)
    numbers = np.ravel(storage.unpacked(storage.stored()))
    if not np.isfinite(numbers).all():
        raise InputError(
            f"{variable.name} has a date that is missing or outside its valid range. Leave that "
            "map out with 'ncks -d', or set the dates with 'cdo settaxis'."
        )
    unit, origin = _UNITS.findall(units)[0]
    try:
        if origin.startswith("%"):
            return [_from_digits(number, origin, calendar) for number in numbers.tolist()]
        start, zone = _origin(origin, calendar)
        if is_in_months(owner):
            # The edge of a month is the one that is nearest, wherever the count began.
            shift = 1e-6 if variable is time else 0.5 + (start.day - 1) / 31
            return _months_after(start, numbers + shift)
        seconds = factor(unit, "s")
        if not seconds or re.fullmatch("years?|yrs?", unit, re.I):
            raise ValueError(f"'{unit}' is no fixed length of time")
        start -= zone
        return [_as_datetime(start + timedelta(seconds=n * seconds)) for n in numbers.tolist()]
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"its dates cannot be read from the units '{units}' ({error}). Set them with "
            "'cdo settaxis'."
        ) from None


def _origin(text: str, calendar: str) -> tuple[Any, timedelta]:
    """Return the moment from which times are counted, and how far its zone is ahead of UTC.

    cftime would pass over whatever follows the part that it understands, such as "-6:00".
    """
    match = _ORIGIN.fullmatch(text)
    if not match:
        raise ValueError("expected a date such as 1970-01-01 00:00:00 +00:00")
    year, month, day = (int(match[part] or 1) for part in ("year", "month", "day"))
    hour, minute, second, zone_hour, zone_minute = (
        float(match[part] or 0) for part in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    if not year and calendar in ("standard", "julian"):
        raise ValueError("its calendar has no year 0")
    start = cftime.datetime(year, month, day, calendar=calendar)
    zone = timedelta(hours=zone_hour, minutes=zone_minute)
    time_of_day = timedelta(hours=hour, minutes=minute, seconds=second)
    return start + time_of_day, -zone if match["sign"] == "-" else zone


def _months_after(start: Any, numbers: Floats) -> list[datetime]:
    months = (12 * start.year + start.month - 1 + int(number) for number in np.floor(numbers))
    return [datetime(month // 12, month % 12 + 1, 1) for month in months]


def _from_digits(number: float, form: str, calendar: str) -> datetime:
    """Return a moment of CDO's absolute time axis, on which 20000101.5 is a day's noon."""
    digits, fraction = int(number), number % 1
    if form == "%Y%m.%f":
        return datetime(*divmod(digits, 100), 1)
    if form != "%Y%m%d.%f":
        raise ValueError("expected %Y%m%d.%f")
    day = cftime.datetime(digits // 10_000, digits // 100 % 100, digits % 100, calendar=calendar)
    return _as_datetime(day + timedelta(fraction))


def _as_datetime(moment: Any) -> datetime:
    """Return a moment of any calendar in ours, to the second. 30 February is the 28th."""
    # Less than half a second is an error of rounding, unless it is a day's "23:59:59.999".
    if moment.microsecond and abs(moment.microsecond - 999_000) > 50:
        moment += timedelta(seconds=0.5)
    last_day = Period.month_of(date(moment.year, moment.month, 1)).days
    day = min(moment.day, last_day)
    # The 30th stays after the 28th, so that the two are not taken for one map given twice.
    clock = moment.hour, moment.minute, moment.second, moment.day - day
    return datetime(moment.year, moment.month, day, *clock)
