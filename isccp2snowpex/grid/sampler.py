"""Gathers rasters from a vector of cell values, through an index that is built once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.grid.definitions import GEOGRAPHIC, Grid
from isccp2snowpex.grid.overlap import Overlaps, flat_positions
from isccp2snowpex.grid.projections import (
    Extents,
    Projection,
    original_cells_at,
    overlap_entries,
    projection_of,
)
from isccp2snowpex.grid.windows import Window, levels
from isccp2snowpex.isccp.cells import CellGrid, Indices

Values = NDArray[Any]
# Below this many pixels the plain index is small enough, and quicker than its runs.
_PLAIN_INDEX_UP_TO = 3_000_000


@dataclass(frozen=True, eq=False)
class Field:
    """One band by cell. A pixel takes the cell at its centre."""

    values: Values
    outside: float


@dataclass(frozen=True, eq=False)
class MixedField(Field):
    """A band of which a mean means something, with the rule for a pixel that cells share."""

    mix: Callable[[Overlaps], Values]


@dataclass(frozen=True, eq=False)
class _Index:
    """A window's cells in reading order, counted from 1 with 0 for outside."""

    cells: Values
    # If given, how many pixels each entry of `cells` stands for.
    run_lengths: Values | None = None

    def spread(self, by_entry: Values) -> Values:
        return by_entry if self.run_lengths is None else by_entry.repeat(self.run_lengths)


class Sampler:
    def __init__(self, grid: Grid, cells: CellGrid) -> None:
        self.grid = grid
        self.cells = cells
        self._windows = [window for level in levels(grid) for window in level.windows]

    def prepare(self, by_area: bool) -> None:
        """Build now what `tiles` will need, so that workers share it."""
        _ = self._indices, self._overlaps if by_area else None

    def tiles(self, field: Field, by_area: bool) -> Iterator[Values]:
        """Each window's pixels, flat, in the order of `levels`."""
        values = np.concatenate((np.array([field.outside], field.values.dtype), field.values))
        mix = field.mix if by_area and isinstance(field, MixedField) else None
        for number, index in enumerate(self._indices.values()):
            tile = index.spread(values.take(index.cells, mode="clip"))
            if mix and (overlaps := self._overlaps[number]):
                tile[overlaps.pixels] = mix(overlaps)
            yield tile

    def inside(self, window: Window) -> NDArray[np.bool_]:
        """False for the other hemisphere's corners of a polar grid."""
        index = self._indices[window]
        shown = index.spread(index.cells > 0).reshape(window.size, window.size)
        rows, columns = window.pixels(self.grid)
        return shown[: len(rows), : len(columns)]

    @cached_property
    def _projection(self) -> Projection:
        return projection_of(self.grid, self.cells)

    def _cells_at(self, window: Window) -> Indices:
        if self.grid.epsg == GEOGRAPHIC:
            return original_cells_at(self.cells, *window.pixels(self.grid))
        return self._projection.cells_at(*window.pixels(self.grid))

    @cached_property
    def _indices(self) -> dict[Window, _Index]:
        return {window: self._index(window) for window in self._windows}

    def _index(self, window: Window) -> _Index:
        found = self._cells_at(window)
        padded = np.zeros((window.size, window.size), dtype=np.intp)
        padded[: found.shape[0], : found.shape[1]] = found + 1
        cells = padded.ravel()
        if self.grid.rows * self.grid.columns <= _PLAIN_INDEX_UP_TO:
            return _Index(cells)
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        lengths = np.diff(starts, append=len(cells))
        return _Index(cells[starts].astype(np.uint16), lengths.astype(np.int32))

    @cached_property
    def _overlaps(self) -> list[Overlaps | None]:
        # The original grid repeats cells as the tape does; it is never resampled.
        original = self.grid.epsg == GEOGRAPHIC
        return [None if original else self._overlaps_in(window) for window in self._windows]

    def _overlaps_in(self, window: Window) -> Overlaps | None:
        inside = self.inside(window)
        if not inside.any():
            return None
        rows, columns = window.pixels(self.grid)
        spans = self._projection.extents(rows, columns)
        per_degree = self.cells.counts[spans.first_zone] / 360
        mixed = spans.first_zone != spans.last_zone
        mixed |= np.ceil(spans.east * per_degree) - np.floor(spans.west * per_degree) > 1
        mixed &= inside
        if not mixed.any():
            return None
        at_rows, at_columns, positions = flat_positions(mixed, window.size)
        spans = Extents(
            spans.first_zone[mixed], spans.last_zone[mixed], spans.west[mixed], spans.east[mixed]
        )
        pixels, cells, areas = overlap_entries(
            self._projection, self.cells, rows[at_rows], columns[at_columns], spans
        )
        return Overlaps.from_entries(positions[pixels], cells, areas)
