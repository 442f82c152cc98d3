"""Says where each pixel of a grid takes its value from.

A raster is gathered from a short vector, its palette. The palette holds the value for outside,
then one value for each cell, and then, if it is resampled by area, one for each shared pixel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.common.arrays import Flags, Indices
from isccp2snowpex.grid.definitions import GEOGRAPHIC, Grid
from isccp2snowpex.grid.overlap import BATCH, SharedPixels, entries_of
from isccp2snowpex.grid.projections import (
    OUTSIDE,
    cell_shares,
    original_cells_at,
    projection_of,
    whole_cells,
)
from isccp2snowpex.grid.runs import find_runs
from isccp2snowpex.grid.windows import Window, all_windows
from isccp2snowpex.isccp.cells import CellGrid

# Up to this many pixels, a slot for each pixel takes little memory and is quicker than runs.
PLAIN_INDEX_UP_TO = 3_000_000


@dataclass(frozen=True, eq=False)
class TileIndex:
    """The slots of the palette that one window shows."""

    # One for each pixel in reading order, or one for each run if there are `run_bounds`.
    slots: NDArray[Any]
    # The pixel at which each run starts, and then the end of the last.
    run_bounds: NDArray[np.int32] | None
    # The slots that occur, each once and in rising order.
    distinct_slots: NDArray[Any]

    def pixels(self, palette: NDArray[Any]) -> NDArray[Any]:
        """Return the window's pixels, flat."""
        values = palette.take(self.slots, mode="wrap")  # skips the check of the bounds
        if self.run_bounds is None:
            return values
        # Neighbouring runs are mostly equal, and a few long runs are quicker than many short.
        is_bound = np.ones(len(self.run_bounds), bool)
        np.not_equal(values[1:], values[:-1], out=is_bound[1:-1])
        kept = is_bound.nonzero()[0]
        bounds = self.run_bounds.take(kept)
        return values.take(kept[:-1]).repeat(bounds[1:] - bounds[:-1])

    def changed_slots(self, is_changed: Flags) -> Indices:
        """Return which of `distinct_slots` have changed, given that for the whole palette."""
        return is_changed.take(self.distinct_slots, mode="wrap").nonzero()[0]

    def repaint(self, pixels: NDArray[Any], palette: NDArray[Any], changed: Indices) -> None:
        """Bring the pixels of some `changed_slots` up to date. The index must not be of runs."""
        bounds, positions = self._positions_by_slot
        stale = positions.take(entries_of(bounds, changed)[0])
        pixels[stale] = palette.take(self.slots.take(stale))

    @cached_property
    def _positions_by_slot(self) -> tuple[Indices, Indices]:
        """Return where each distinct slot's pixels start, and all pixels sorted by slot."""
        positions = np.argsort(self.slots, kind="stable")
        starts = np.searchsorted(self.slots.take(positions), self.distinct_slots)
        return np.append(starts, len(positions)), positions


def nearest_index(grid: Grid, cells: CellGrid) -> list[TileIndex]:
    """Return each window's index, in which a pixel takes the cell at its centre."""
    cells_at: Callable[[Indices, Indices], Indices]
    if grid.epsg == GEOGRAPHIC:
        cells_at = partial(original_cells_at, cells)
    else:
        cells_at = projection_of(grid, cells).cells_at
    indices = []
    for window in all_windows(grid):
        starts, run_cells = find_runs(grid, window, cells_at, padding=OUTSIDE)
        indices.append(_tile_index(grid, window, starts, run_cells + 1))
    return indices


def area_index(grid: Grid, cells: CellGrid) -> tuple[list[TileIndex], SharedPixels]:
    """Return each window's index, in which shared pixels have their own slots, and those pixels."""
    projection = projection_of(grid, cells)
    indices, next_slot = [], cells.size + 1
    counts, touched, shares = [np.zeros(1, np.int32)], [], []
    for window in all_windows(grid):
        starts, labels = find_runs(grid, window, partial(whole_cells, projection, cells), OUTSIDE)
        shared = np.flatnonzero(labels < OUTSIDE)
        rows, columns = window.pixels(grid)
        rows, columns = rows[starts[shared] // window.size], columns[starts[shared] % window.size]
        # A shared pixel on the equator of a polar grid is outside if its centre is.
        is_inside = projection.cells_at(rows, columns) != OUTSIDE
        shared, rows, columns = shared[is_inside], rows[is_inside], columns[is_inside]

        slots = np.maximum(labels + 1, 0)
        slots[shared] = next_slot + np.arange(len(shared))
        next_slot += len(shared)
        indices.append(_tile_index(grid, window, starts, slots))

        for first in range(0, len(shared), BATCH):
            batch = slice(first, first + BATCH)
            entries = cell_shares(projection, cells, rows[batch], columns[batch])
            counts.append(entries[0].astype(np.int32))
            touched.append(entries[1].astype(np.uint16))
            shares.append(entries[2].astype(np.float32))
    bounds = np.concatenate(counts).cumsum(dtype=np.int32)
    return indices, SharedPixels(bounds, np.concatenate(touched), np.concatenate(shares))


def _tile_index(grid: Grid, window: Window, starts: Indices, slots: Indices) -> TileIndex:
    """Return a window's index, given the start and the slot of each run."""
    in_order = np.sort(slots)
    distinct = in_order[np.diff(in_order, prepend=-1) > 0]
    bounds = np.append(starts, window.size**2)
    if grid.rows * grid.columns <= PLAIN_INDEX_UP_TO:
        return TileIndex(slots.repeat(np.diff(bounds)), None, distinct)
    return TileIndex(slots.astype(np.int32), bounds.astype(np.int32), distinct.astype(np.int32))
