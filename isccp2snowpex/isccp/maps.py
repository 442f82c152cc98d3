"""A data file as a map by cell, with its prefix decoded."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags
from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.tape.model import NO_FILE, InputFile


def as_yymmdd(charts: Mapping[str, tuple[int, ...]]) -> tuple[str, ...]:
    """Return the dates of the charts that there were, as a table of contents writes them."""
    return tuple(f"{y % 100:02}{m:02}{d:02}" for y, m, d in charts.values() if y or m or d)


@dataclass(frozen=True, eq=False)
class Map:
    layout_name: str
    grid: CellGrid
    file_number: int
    # The centre date (Ice/Snow) or the first of the month (C2).
    date: date
    period: Period
    # A code for each cell (Ice/Snow), or 72 counts for each cell (C2). Lost cells hold 255.
    values: Bytes
    # How many cells each record holds. The records follow each other in the order of the cells.
    cells_by_record: tuple[int, ...]
    lost_records: tuple[int, ...]
    # What the map was made from: charts and their dates, or satellites and their corrections.
    sources: dict[str, str]
    # Ice/Snow only: each source chart's year, month and day as written, all 0 if there was none.
    charts: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    # The cells for which there was no sea ice chart.
    without_ice_chart: Flags | None = None
    # Squares that differ from the cell that they should repeat, where a layout stores squares.
    uneven_squares: int = 0
    # A checksum of each record as it was on the tape; None for a lost one.
    record_checksums: tuple[str | None, ...] = ()
    # C2 only: None for the monthly mean.
    hour: int | None = None
    input_file: InputFile = NO_FILE
    # True if its records say that its values are invented.
    is_synthetic: bool = False
    # The names of the checks that it has failed, once its tape has been checked.
    failed_checks: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, object]:
        """Leave the cached array out of a pickle, since it is as large as the values."""
        return {name: value for name, value in vars(self).items() if name != "lost_cells"}

    @property
    def has_northern_chart(self) -> bool:
        return any(self.charts["north_snow"])

    @property
    def chart_dates(self) -> tuple[str, ...]:
        """Of the charts that there were, as YYMMDD."""
        return as_yymmdd(self.charts)

    @cached_property
    def lost_cells(self) -> Flags:
        is_lost = np.zeros(len(self.cells_by_record), dtype=bool)
        is_lost[[number - 1 for number in self.lost_records]] = True
        return np.repeat(is_lost, self.cells_by_record)

    def lost_bands(self) -> tuple[tuple[float, float], ...]:
        """Return the southern and northern edge of each band of latitude that has lost cells."""
        if not self.lost_records:
            return ()
        has_loss = np.isin(np.arange(self.grid.zones), self.grid.zone[self.lost_cells])
        edges = np.flatnonzero(np.diff(has_loss, prepend=False, append=False))
        latitudes = (edges * self.grid.degrees - 90).tolist()
        return tuple(zip(latitudes[::2], latitudes[1::2], strict=True))

    def filled_from(self, other: "Map") -> "Map":
        """With the records that it has lost taken from another copy, where that has them."""
        values = self.values.copy()
        values[self.lost_cells] = other.values[self.lost_cells]
        checksums = zip(self.record_checksums, other.record_checksums, strict=True)
        return replace(
            self,
            values=values,
            lost_records=tuple(each for each in self.lost_records if each in other.lost_records),
            record_checksums=tuple(own or theirs for own, theirs in checksums),
            failed_checks=tuple(sorted({*self.failed_checks, *other.failed_checks})),
        )

    def digest_without(self, lost: Flags) -> str:
        """The digest that a copy has which has lost these cells."""
        values = self.values.copy()
        values[lost] = 255
        return hashlib.sha256(values.data).hexdigest()

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.values.data).hexdigest()
