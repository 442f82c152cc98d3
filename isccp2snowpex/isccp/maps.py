"""A data file as a map by cell, with its prefix decoded."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from isccp2snowpex.isccp.cells import Bytes, CellGrid, Flags
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.layout import Layout


@dataclass(frozen=True, eq=False)
class Map:
    layout: Layout
    grid: CellGrid
    file_number: int
    # The centre date (Ice/Snow) or the first of the month (C2).
    date: date
    # A code for each cell (Ice/Snow), or 72 counts for each cell (C2). Lost cells hold 255.
    values: Bytes
    lost_records: tuple[int, ...]
    # What the map was made from: charts and their dates, or satellites and their corrections.
    sources: dict[str, str]
    # Ice/Snow only.
    has_northern_chart: bool = True
    chart_dates: tuple[str, ...] = ()
    # C2 only: None for the monthly mean.
    hour: int | None = None

    @property
    def period(self) -> Period:
        return self.layout.period(self.date)

    @cached_property
    def lost_cells(self) -> Flags:
        return np.isin(self.layout.record_of_each_cell(self.grid), self.lost_records)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.values.data).hexdigest()
