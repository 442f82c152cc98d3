"""Works out which days the maps of a netCDF variable are for (CF 4.4, 5.7, 7.1 and 7.4)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import MONTHS, Period
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.user_files.netcdf.dates import calendar_of, holds_dates, is_in_months, moments_of
from isccp2snowpex.user_files.netcdf.file import find_variable, text_of, variables_near
from isccp2snowpex.user_files.netcdf.quantity import POINT_METHODS, cell_methods
from isccp2snowpex.user_files.netcdf.stated_span import Span, stated_span

MOST_MAPS = 500_000
MOST_DAYS = 2_000_000
_FORECAST_START = "forecast_reference_time"
_DAY = timedelta(1)


class Time(NamedTuple):
    """What a file says of the time of one map."""

    moment: datetime
    bounds: Span | None
    is_month: bool
    # From the attributes of a file that has one map and no bounds.
    stated: Span | None
    # What cell_methods say of time, such as "mean" or "point", or "".
    method: str


class TimeAxis:
    """The dates of one variable, in a file that is open."""

    def __init__(self, variable: Any, spatial: Sequence[str]) -> None:
        self._variable = variable
        self._time, *self._rivals = _time_coordinates(variable, spatial)
        self.dimensions: tuple[str, ...] = self._time.dimensions
        check_map_count(self._time.size)

    def read(self) -> tuple[list[Time], list[str]]:
        """Return the time of each map, and the doubts about them."""
        time = self._time
        moments = moments_of(time, time)
        for rival in self._rivals:
            if rival.size != time.size or moments_of(rival, rival) != moments:
                raise InputError(
                    f"both {time.name} and {rival.name} could be the dates of its maps. Give the "
                    "right one the standard_name 'time' with 'ncatted'."
                )
        spans, doubts = self._spans(moments)
        stated = stated_span(self._variable, moments[0]) if spans == [None] else None
        is_month, names = is_in_months(time), {"time", time.name.lower()}
        methods = [own.method for own in cell_methods(self._variable) if names & set(own.axes)]
        method = methods[-1] if methods else ""
        times = [
            Time(moment, span if span and span[0] < span[1] else None, is_month, stated, method)
            for moment, span in zip(moments, spans, strict=True)
        ]
        return times, [*doubts, *self._meaning_doubts()]

    def _spans(self, moments: list[datetime]) -> tuple[Sequence[Span | None], list[str]]:
        """Return the bounds of each map, and the doubts about them."""
        time, none = self._time, [None] * len(moments)
        name = text_of(time, "bounds") or text_of(time, "climatology")
        if not name:
            return none, []
        bounds = find_variable(time, name)
        is_usable = bounds is not None and np.issubdtype(bounds.dtype, np.number)
        if not is_usable or bounds.size != 2 * len(moments):
            return none, [
                f"the reference names the time bounds {name}, but has no such pairs of dates. "
                "Each date is taken to begin its period or to lie in its month. If it ends it, "
                "get a file with its bounds."
            ]
        ends = [_to_the_minute(end) for end in moments_of(bounds, time)]
        is_transposed = bounds.ndim == 2 and bounds.dimensions[1:] == time.dimensions
        half = len(moments)
        pairs = (ends[:half], ends[half:]) if is_transposed else (ends[::2], ends[1::2])
        spans = [(min(pair), max(pair)) for pair in zip(*pairs, strict=True)]
        if self._is_climatology():
            return list(map(_within_one_year, spans, moments)), []
        for moment, (first, last) in zip(moments, spans, strict=True):
            if first < last and max(first - moment, moment - last) > _DAY:
                return spans, [
                    f"some dates of the reference lie outside their bounds {name}. The bounds are "
                    "used. If the dates are right, set new bounds with 'cdo settbounds'."
                ]
        return spans, []

    def _is_climatology(self) -> bool:
        is_over_years = (own.clauses.get("over") == "years" for own in cell_methods(self._variable))
        return bool(text_of(self._time, "climatology")) or any(is_over_years)

    def _meaning_doubts(self) -> Iterator[str]:
        if self._is_climatology():
            yield (
                "the reference is a climatology, and is compared only in the year of its dates. "
                "The scores include how that year differs from the usual, so prefer a reference "
                "of single years."
            )
        if calendar_of(self._time) == "julian":
            yield (
                "the reference has the calendar 'julian', and its dates are taken as written, as "
                "models mean them. If they are true Julian dates, use 'cdo shifttime,13days'."
            )
        if text_of(self._time, "standard_name") == _FORECAST_START and not self._is_analysis():
            yield (
                f"the reference's only dates are its {_FORECAST_START}. If its maps are for "
                "later days, move the dates with 'cdo shifttime'."
            )

    def _is_analysis(self) -> bool:
        """Return whether the maps are said to be for the start of a forecast. Refuse later ones."""
        for other in variables_near(self._variable):
            if text_of(other, "standard_name") == "forecast_period":
                if other.size > MOST_MAPS or np.any(other[...]):
                    raise InputError(
                        f"its dates are a {_FORECAST_START}, and {other.name} is a forecast_period."
                        " Add their sum as a variable with the standard_name 'time'."
                    )
                return True
        return False


def check_map_count(count: int) -> None:
    """Refuse more maps than the limit."""
    if count > MOST_MAPS:
        raise InputError(
            f"the reference has over {MOST_MAPS:,} maps. Cut out some years with 'ncks -d', or "
            "take daily means with 'cdo daymean'.",
            kind=Kind.TOO_LARGE,
        )


def _time_coordinates(variable: Any, spatial: Sequence[str]) -> list[Any]:
    """Return the variable that gives the dates of another's maps, or those that equally might."""
    near = variables_near(variable)
    bounds = {text_of(other, key) for other in near for key in ("bounds", "climatology")}
    dated = [other for other in near if holds_dates(other) and other.name not in bounds]
    along = {own for own in variable.get_dims() if own.name not in spatial}
    listed = [find_variable(variable, name) for name in text_of(variable, "coordinates").split()]

    def likelihood(other: Any) -> tuple[bool, ...]:
        standard_name = text_of(other, "standard_name")
        return (
            other.size > 1,
            standard_name != _FORECAST_START,
            bool(along.intersection(other.get_dims())),
            "time" in (standard_name, other.name.lower()),
            standard_name == "time",
            other.dimensions == (other.name,) or text_of(other, "axis").upper() == "T",
            any(other is own for own in listed),
            other.group() is variable.group(),
        )

    candidates = [
        other
        for other in dated
        if other.size == 1 or (other.ndim == 1 and other.get_dims()[0] in along)
    ]
    if candidates:
        best = max(map(likelihood, candidates))
        return [other for other in candidates if likelihood(other) == best]
    for other in dated:
        if other.ndim and set(other.dimensions) <= set(variable.dimensions):
            raise InputError(
                f"its dates, {other.name}, vary along {' and '.join(other.dimensions)}. Pick one "
                "run with 'ncwa -a' and '-d', or give each map one date with 'cdo settaxis'."
            )
    raise InputError(
        f"{variable.name} has no time coordinate with units such as 'days since 1970-01-01'. "
        "Add one with 'cdo settaxis,YYYY-MM-DD,00:00,1day'."
    )


def _to_the_minute(moment: datetime) -> datetime:
    """Return the nearest whole minute, so that a span to 23:59:59 ends at midnight."""
    return moment.replace(second=0) + timedelta(minutes=round(moment.second / 60))


def _within_one_year(span: Span, moment: datetime) -> Span:
    """Return the part of the year that a climatology stands for, around the date of its map."""

    def in_year(end: datetime, year: int) -> datetime:
        return end.replace(year=year, day=1) + (end.day - 1) * _DAY  # it may be 29 February

    first, last = span
    year = moment.year - (in_year(first, moment.year).date() > moment.date())
    first = in_year(first, year)
    return first, in_year(last, year + (in_year(last, year) <= first))


def periods_of(times: list[Time]) -> tuple[list[Period], list[str]]:
    """Return the days of each map in a sorted series, and the doubts about them."""
    stated = [time.stated for time in times if time.stated]
    # Files that were split from one keep its attributes, and then all claim the same days.
    # An overlap of one day shows that each file names the next one's first day as its end.
    do_overlap = any(earlier[1] - later[0] == _DAY for earlier, later in pairwise(stated))
    if len(set(stated)) == len(times) and not do_overlap:
        times = [time._replace(bounds=time.stated) for time in times]
    periods = _periods(times)
    if sum(period.days for period in periods) > MOST_DAYS:
        raise InputError(
            f"its maps last over {MOST_DAYS:,} days together. Check their time bounds.",
            kind=Kind.TOO_LARGE,
        )
    return periods, _spacing_doubts(times, periods)


def _spacing_doubts(times: list[Time], periods: list[Period]) -> list[str]:
    """Return a doubt if the days of maps without bounds are a guess."""
    guesses = [
        (time.method, period.days)
        for time, period in zip(times, periods, strict=True)
        if not (time.bounds or time.is_month)
    ]
    if not guesses:
        return []
    method, days = guesses[0]
    is_summary = method not in ("", *POINT_METHODS)
    is_daily = days == 1 and (len(times) > 1 or not is_summary)
    is_monthly = days in MONTHS and len(times) > 2 and method not in POINT_METHODS
    if is_daily or is_monthly:
        return []
    length = counted(days, "day") + (", its whole month" if days in MONTHS else " from its date")
    if method:
        length += f", whatever its cell_methods mean by '{method}'"
    return [
        f"the reference has no time bounds, so each map is taken to last {length}. If that is "
        "wrong, move the dates with 'cdo shifttime' or add bounds with 'cdo settbounds'."
    ]


def _periods(times: list[Time]) -> list[Period]:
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
        if time.bounds:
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
