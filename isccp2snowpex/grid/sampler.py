"""Gathers rasters from a vector of cell values, through an index that is built once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, pairwise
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
from isccp2snowpex.isccp.cells import CellGrid, Indices, look_up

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
    # By cell, all that `mix` depends on.
    inputs: tuple[Values, ...]


@dataclass(frozen=True, eq=False)
class DerivedField(Field):
    """A look-up in another field after that is resampled, as SEB is in SCF."""

    source: MixedField
    table: Values


@dataclass(frozen=True, eq=False)
class _Index:
    """A window's cells in reading order, counted from 1 with 0 for outside."""

    cells: Values
    # If given, the pixel at which each entry of `cells` starts, and then the end.
    run_starts: Values | None = None

    def spread(self, by_entry: Values) -> Values:
        if self.run_starts is None:
            return by_entry
        # Neighbouring cells are mostly equal, and a few long runs are quicker than many short.
        firsts = np.concatenate(([0], np.flatnonzero(by_entry[1:] != by_entry[:-1]) + 1))
        return by_entry[firsts].repeat(np.diff(self.run_starts[firsts], append=self.run_starts[-1]))


@dataclass(frozen=True, eq=False)
class Recipe:
    """How one field's pixels are made."""

    sampler: "Sampler"
    # By cell, after the value for outside.
    values: Values
    # By window, the values of the pixels that cells share.
    mixed: list[Values] | None

    def tile_keys(self) -> list[bytes]:
        """Return one key for each tile. Tiles with equal keys have equal pixels."""
        cells, bounds = self.sampler.cells_shown
        shown, size = self.values.take(cells).tobytes(), self.values.itemsize
        keys = [shown[start * size : end * size] for start, end in pairwise(bounds)]
        if self.mixed:
            return [own + mixed.tobytes() for own, mixed in zip(keys, self.mixed, strict=True)]
        return keys

    def pixels(self, window: int) -> Values:
        index = self.sampler.indices[window]
        tile = index.spread(self.values.take(index.cells, mode="clip"))
        if self.mixed and (overlaps := self.sampler.overlaps[window]):
            tile[overlaps.pixels] = self.mixed[window]
        return tile


class Mixer:
    """Mixes one kind of field, period after period, and only where its cells have changed."""

    def __init__(self, sampler: "Sampler") -> None:
        self._overlaps = sampler.overlaps
        self._inputs: tuple[Values, ...] = ()
        self._mixed: list[Values] = []

    def mixed(self, field: Field) -> list[Values] | None:
        """By window. None for a field that is not mixed."""
        if isinstance(field, DerivedField):
            return [look_up(field.table, each) for each in self.mixed(field.source) or ()]
        if not isinstance(field, MixedField):
            return None
        if self._inputs:
            self._mix_changes(field)
        else:
            dtype = field.values.dtype
            self._mixed = [
                np.array(field.mix(each) if each else (), dtype) for each in self._overlaps
            ]
        self._inputs = field.inputs
        return self._mixed

    def _mix_changes(self, field: MixedField) -> None:
        changed = reduce(np.logical_or, map(np.not_equal, self._inputs, field.inputs))
        if not changed.any():
            return
        self._mixed = self._mixed.copy()  # earlier recipes may still be in use
        for window, overlaps in enumerate(self._overlaps):
            if overlaps and len(touched := overlaps.touching(changed)):
                mixed = self._mixed[window] = self._mixed[window].copy()
                mixed[touched] = field.mix(overlaps.only(touched))


def memory_needed(grid: Grid, by_area: bool) -> int:
    """Return an upper estimate of the bytes that a Sampler and a TileMaker hold for `grid`."""
    return 60_000_000 + max(grid.rows, grid.columns) * (60_000 if by_area else 12_000)


class Sampler:
    def __init__(self, grid: Grid, cells: CellGrid) -> None:
        self.grid = grid
        self.cells = cells
        self._windows = [window for level in levels(grid) for window in level.windows]
        self._numbers = {window: number for number, window in enumerate(self._windows)}

    def tiles(self, field: Field, by_area: bool) -> Iterator[Values]:
        """Each window's pixels, flat, in the order of `levels`."""
        recipe = self.recipe(field, Mixer(self) if by_area else None)
        return map(recipe.pixels, range(len(self._windows)))

    def recipe(self, field: Field, mixer: Mixer | None) -> Recipe:
        values = np.concatenate((np.array([field.outside], field.values.dtype), field.values))
        return Recipe(self, values, mixer.mixed(field) if mixer else None)

    def inside(self, window: Window) -> NDArray[np.bool_]:
        """False for the other hemisphere's corners of a polar grid."""
        index = self.indices[self._numbers[window]]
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
    def indices(self) -> list[_Index]:
        return [self._index(window) for window in self._windows]

    @cached_property
    def cells_shown(self) -> tuple[Indices, list[int]]:
        """Each window's distinct cells, end to end, and where the windows meet."""
        distinct = [np.flatnonzero(np.bincount(index.cells)) for index in self.indices]
        return np.concatenate(distinct), list(accumulate(map(len, distinct), initial=0))

    def _index(self, window: Window) -> _Index:
        found = self._cells_at(window)
        padded = np.zeros((window.size, window.size), dtype=np.intp)
        padded[: found.shape[0], : found.shape[1]] = found + 1
        cells = padded.ravel()
        if self.grid.rows * self.grid.columns <= _PLAIN_INDEX_UP_TO:
            return _Index(cells)
        starts = np.concatenate(([0], np.flatnonzero(cells[1:] != cells[:-1]) + 1, [len(cells)]))
        return _Index(cells[starts[:-1]].astype(np.uint16), starts.astype(np.int32))

    @cached_property
    def overlaps(self) -> list[Overlaps | None]:
        # The original grid repeats cells as the tape does; it is never resampled.
        if self.grid.epsg == GEOGRAPHIC:
            return [None] * len(self._windows)
        return [self._overlaps_in(window) for window in self._windows]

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
