"""Means over calendar months, their anomalies, and the months that could mislead."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import count
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Calendar, Period
from isccp2snowpex.common.phrases import first_few

# The World Meteorological Organization's rule for climate normals (WMO-No. 1203).
MOST_MISSING_DAYS = 10
_MOST_CHANGE_IN_MAPPED_AREA = 0.05


class Month(NamedTuple):
    """The mean of some quantities over those days of a month that have them."""

    start: date
    days: int
    # None if no day has a value.
    mean: Floats | None

    @property
    def is_complete(self) -> bool:
        return Period.month_of(self.start).days - self.days <= MOST_MISSING_DAYS


def monthly_means(periods: Sequence[tuple[Period, Floats | None]]) -> list[Month]:
    """Return every month that the periods touch. A period without values is left out."""
    values = [own for _, own in periods if own is not None]
    calendar = Calendar(zip((period for period, own in periods if own is not None), count()))
    months = []
    for month in months_touched([period for period, _ in periods]):
        shares = calendar.shares(month)
        days = sum(shares.values())
        total = np.zeros(())
        for covering, length in shares.items():
            for number in covering:
                total = total + values[number] * (length / len(covering))
        months.append(Month(month.start, days, total / days if days else None))
    return months


def months_touched(periods: Sequence[Period]) -> Iterator[Period]:
    """Yield every month from that of the first period to that of the last day."""
    month, last = Period.month_of(periods[0].start), max(period.end for period in periods)
    while month.start <= last:
        yield month
        month = Period.month_of(month.end + timedelta(1))


def anomalies(by_month: dict[date, float]) -> dict[date, float]:
    """Return each month's difference from the mean of the same calendar month in all years."""
    baseline = {month: fmean(years) for month, years in _by_calendar_month(by_month).items()}
    return {start: value - baseline[start.month] for start, value in by_month.items()}


def warnings(months: Sequence[Month], mapped_km2: dict[date, float]) -> Iterator[Notice]:
    """Yield warnings that name the months which lack many days, or have an unusual mapped area."""
    if partial := [f"{month.start:%Y-%m}" for month in months if not month.is_complete]:
        yield Notice.warning(
            Kind.INCOMPLETE_MONTHS,
            f"more than {MOST_MISSING_DAYS} days are missing in {first_few(partial, 12)}. Such a "
            "month has no anomaly. Check the column 'days' before you use its areas.",
        )
    usual = {month: median(years) for month, years in _by_calendar_month(mapped_km2).items()}
    unusual = []
    for start, km2 in mapped_km2.items():
        change = km2 / usual[start.month] - 1
        if abs(change) > _MOST_CHANGE_IN_MAPPED_AREA:
            unusual.append(f"{start:%Y-%m} ({100 * change:+.0f} %)")
    if unusual:
        yield Notice.warning(
            Kind.INCOMPLETE_MONTHS,
            f"the mapped area is unusual for the time of year in {first_few(unusual, 12)}. Snow "
            "hidden by cloud or darkness looks like a melt, so check the column 'mapped_km2'.",
        )


def _by_calendar_month(by_month: dict[date, float]) -> dict[int, list[float]]:
    years: dict[int, list[float]] = {}
    for start, value in by_month.items():
        years.setdefault(start.month, []).append(value)
    return years
