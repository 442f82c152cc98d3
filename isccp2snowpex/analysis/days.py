"""The one rule for averaging periods over another span of days: each day counts once.

A day that several periods cover, as at the year's end in MODIS's composites, takes their mean.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from datetime import date
from typing import Generic, TypeVar

from isccp2snowpex.common.periods import Period

Key = TypeVar("Key", bound=Hashable)


class Calendar(Generic[Key]):
    """Knows which periods cover each day."""

    def __init__(self, periods: Iterable[tuple[Period, Key]]) -> None:
        self._by_day: dict[date, tuple[Key, ...]] = {}
        for period, key in periods:
            for day in period.dates():
                self._by_day[day] = (*self._by_day.get(day, ()), key)

    def shares(self, span: Period) -> dict[tuple[Key, ...], int]:
        """Return each group of periods that cover a day of the span together, with its days."""
        return Counter(self._by_day[day] for day in span.dates() if day in self._by_day)
