"""A data file as a map by cell, with its prefix decoded."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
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
    # Ice/Snow only: each source chart's year, month and day as written, all 0 if there was none.
    charts: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    # The cells for which there was no sea ice chart.
    without_ice_chart: Flags | None = None
    # Squares that differ from the cell that they should repeat, where a layout stores squares.
    uneven_squares: int = 0
    # C2 only: None for the monthly mean.
    hour: int | None = None

    @property
    def period(self) -> Period:
        return self.layout.period(self.date)

    @property
    def has_northern_chart(self) -> bool:
        return any(self.charts["north_snow"])

    @property
    def chart_dates(self) -> tuple[str, ...]:
        """Of the charts that there were, as YYMMDD."""
        return tuple(f"{y % 100:02}{m:02}{d:02}" for y, m, d in self.charts.values() if y or m or d)

    @cached_property
    def lost_cells(self) -> Flags:
        return np.isin(self.layout.record_of_each_cell(self.grid), self.lost_records)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.values.data).hexdigest()
