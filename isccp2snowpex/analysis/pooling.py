"""Pools the sums of many periods, because a mean of their scores is not the score of them all."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple

from isccp2snowpex.analysis.matching import Match
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.periods import Calendar, Period

_SEASONS = ("DJF", "MAM", "JJA", "SON")
# For each value of --pool: a day's pool, as its place in the order of rows and its name.
_POOL_OF: dict[str, Callable[[date], tuple[int, str]]] = {
    "all": lambda _: (0, "all"),
    "season": lambda day: (day.month % 12 // 3, _SEASONS[day.month % 12 // 3]),
    "month": lambda day: (day.month, f"{day.month:02}"),
    "year": lambda day: (day.year, str(day.year)),
}


class Pooled(NamedTuple):
    """The periods of a pool that have something to compare in one zone."""

    periods: int
    days: int
    # The mean of their sums, weighted by days. None without any period.
    sums: Floats | None


def pools_of(matches: list[Match], by: str) -> dict[str, dict[Period, float]]:
    """Return by name and in order each pool's periods, with the days that they weigh.

    Periods that overlap share the days that they have in common.
    """
    calendar = Calendar((match.period, match.period) for match in matches)
    pools: dict[tuple[int, str], dict[Period, float]] = defaultdict(dict)
    for match in matches:
        period = match.period
        own_days = sum(days / len(group) for group, days in calendar.shares(period).items())
        pools[_POOL_OF[by](period.centre)][period] = own_days * match.days / period.days
    return {name: pools[place, name] for place, name in sorted(pools)}


def pooled(weighted_sums: Iterable[tuple[float, Floats | None]]) -> Pooled:
    """Return the pool of some periods, given the days and the sums of each."""
    compared = [(days, sums) for days, sums in weighted_sums if sums is not None and sums[0]]
    if not compared:
        return Pooled(0, 0, None)
    all_days = sum(days for days, _ in compared)
    mean = sum((days * sums for days, sums in compared), start=0 * compared[0][1]) / all_days
    return Pooled(len(compared), round(all_days), mean)
