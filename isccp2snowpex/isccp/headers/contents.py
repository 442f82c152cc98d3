"""The table of contents."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Entry:
    """One data file, as the table of contents lists it."""

    file_number: int
    # The centre date, or the first of the month; None if the table's date is impossible.
    date: date | None
    # C2 only: None for the monthly mean.
    hour: int | None = None
    # Ice/Snow: the source charts' dates as YYMMDD, in the prefix's order.
    chart_dates: tuple[str, ...] = ()
    # C2: the satellite code by satellite type, 0 for none.
    satellites: tuple[int, ...] = ()
