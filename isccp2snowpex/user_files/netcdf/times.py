"""Works out which days the maps of a netCDF variable are for."""

from collections import Counter
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import cftime
import numpy as np

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import MONTHS, Period
from isccp2snowpex.user_files.netcdf.file import find_variable, text_of, variables_near

_CALENDAR_NAMES = {"": "standard", "360": "360_day", "365": "365_day", "366": "366_day"}


class Time(NamedTuple):
    """What a file says of the time of one map."""

    moment: datetime
    bounds: tuple[datetime, datetime] | None
    is_month: bool


class TimeAxis:
    """The dates of one variable, in a file that is open."""

    def __init__(self, variable: Any) -> None:
        self._variable, self._time = variable, _time_coordinate(variable)
        self.dimensions = () if self._time is None else self._time.dimensions

    def times(self) -> list[Time]:
        """Return the time of each map."""
        if self._time is None:
            raise InputError(
                f"{self._variable.name} has no time coordinate with units such as 'days since "
                "1970-01-01'. Add one with 'cdo settaxis', or from YYYYMMDD with 'cdo -r copy'."
            )
        moments = self._moments(self._time[...])
        is_month = text_of(self._time, "units").lower().startswith("month")
        bounds = find_variable(self._time, text_of(self._time, "bounds"))
        if bounds is None or bounds.size != 2 * len(moments):
            return [Time(moment, None, is_month) for moment in moments]
        ends = self._moments(bounds[...])
        pairs = zip(moments, ends[::2], ends[1::2], strict=True)
        return [
            Time(moment, (min(one, other), max(one, other)), is_month)
            for moment, one, other in pairs
        ]

    def _moments(self, numbers: Any) -> list[datetime]:
        units, calendar = text_of(self._time, "units"), text_of(self._time, "calendar").lower()
        calendar = _CALENDAR_NAMES.get(calendar, calendar)
        numbers = np.ma.filled(np.ravel(numbers).astype(float), np.nan)
        unit, _, origin = units.lower().partition(" since ")
        try:
            if not np.isfinite(numbers).all():
                raise ValueError("a date is missing")
            if unit.startswith("month"):
                first = cftime.num2date(0, f"days since {origin.upper()}", calendar)
                months = (
                    12 * first.year + first.month - 1 + np.floor(numbers + 1e-6).astype(int)
                ).tolist()
                return [datetime(month // 12, month % 12 + 1, 1) for month in months]
            return list(map(_as_datetime, cftime.num2date(numbers, units, calendar)))
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"its dates cannot be read from the units '{units}' ({error}). Set them with "
                "'cdo settaxis'."
            ) from None


def _time_coordinate(variable: Any) -> Any:
    """Return the variable that gives the dates of another's maps, or None."""
    bounds = {
        text_of(other, key)
        for other in variables_near(variable)
        for key in ("bounds", "climatology")
    }
    candidates = [
        other
        for other in variables_near(variable)
        if " since " in text_of(other, "units").lower()
        and other.name not in bounds
        and other.ndim <= 1
        and (set(other.dimensions) <= set(variable.dimensions) or other.size == 1)
    ]

    def likelihood(other: Any) -> tuple[bool, bool]:
        is_named_so = "time" in (text_of(other, "standard_name"), other.name.lower())
        return bool(set(other.dimensions) & set(variable.dimensions)), is_named_so

    return max(candidates, key=likelihood, default=None)


def spacing_caveats(first: Time, periods: list[Period]) -> tuple[Notice, ...]:
    """Return a warning if the maps' lengths rest on a spacing that may only be a selection."""
    days = periods[0].days
    if first.bounds or first.is_month or days == 1 or (len(periods) > 2 and days <= max(MONTHS)):
        return ()
    text = (
        f"the reference has no time bounds, so each map is taken to last {days} days, as its dates "
        "suggest. If that is wrong, add bounds with 'cdo settbounds'."
    )
    return (Notice.warning(Kind.DOUBTFUL_REFERENCE, text),)


def _as_datetime(moment: Any) -> datetime:
    """Return a moment of any calendar in ours, to the nearest minute. 30 February is the 28th."""
    last_day = Period.month_of(date(moment.year, moment.month, 1)).days
    day = datetime(moment.year, moment.month, min(moment.day, last_day))
    minutes = 60 * moment.hour + moment.minute + round(moment.second / 60)
    # The 30th stays after the 28th, so that the two are not taken for one map given twice.
    return day + timedelta(minutes=minutes, seconds=max(moment.day - last_day, 0))


def periods_of(times: list[Time]) -> list[Period]:
    """Return each map's days: from its bounds, or else from the spacing of the maps."""
    distances = [round((b.moment - a.moment) / timedelta(1)) for a, b in pairwise(times)]
    counts = Counter(distances)
    usual = max(min(counts, key=lambda days: (-counts[days], days), default=1), 1)
    # Some products give the last day's midnight as the end, and not that of the day after.
    gaps = Counter(b.bounds[0] - a.bounds[1] for a, b in pairwise(times) if a.bounds and b.bounds)
    names_last_day = bool(gaps) and gaps.most_common(1)[0][0] == timedelta(1)
    periods = []
    for time, distance in zip(times, [*distances, usual], strict=True):
        day = time.moment.date()
        if time.bounds and time.bounds[0] < time.bounds[1]:
            first, last = time.bounds
            days = max(round((last - first) / timedelta(1)), 1)
            if last - first > timedelta(0.5):  # a day from 23:30 to 23:30 is the later one
                first += timedelta(hours=11, minutes=59)
            month = Period.month_of(first.date())
            is_month_to_its_last_day = (first.day, last.date()) == (1, month.end)
            # Maps of one day may be there for every other day only.
            own = Period(first.date(), days + (names_last_day and days > 1))
            periods.append(month if is_month_to_its_last_day else own)
        elif time.is_month or usual in MONTHS:
            periods.append(Period.month_of(day))
        else:
            # Thirds and halves of a month vary in length.
            periods.append(
                Period(day, distance if usual >= 10 and abs(distance - usual) <= 3 else usual)
            )
    return periods
