"""Gathers rasters from a vector of cell values, through an index that is built once."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.common.arrays import Indices, look_up
from isccp2snowpex.grid.definitions import GEOGRAPHIC, Grid
from isccp2snowpex.grid.index import PLAIN_INDEX_UP_TO, TileIndex, area_index, nearest_index
from isccp2snowpex.grid.overlap import Overlaps, SharedPixels
from isccp2snowpex.grid.windows import Window, all_windows
from isccp2snowpex.isccp.cells import CellGrid

Values = NDArray[Any]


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


class Sampler:
    """Resamples fields onto one grid. Each index is built when it is first needed."""

    def __init__(self, grid: Grid, cells: CellGrid) -> None:
        self.grid = grid
        self.cells = cells
        self._numbers = {window: number for number, window in enumerate(all_windows(grid))}

    def tiles(self, field: Field, by_area: bool) -> Iterator[Values]:
        """Return each window's pixels, flat, in the order of `levels`."""
        return self.recipe(field, Mixer() if by_area else None).tiles()

    def recipe(self, field: Field, mixer: "Mixer | None") -> "Recipe":
        """Return what the field's tiles are made from. Without a mixer, no pixel is mixed."""
        # The original grid repeats cells as the tape does; it is never resampled.
        if mixer and self.grid.epsg != GEOGRAPHIC:
            if isinstance(field, DerivedField):
                source = self.recipe(field.source, mixer)
                return Recipe(source.indices, look_up(field.table, source.palette))
            if isinstance(field, MixedField):
                indices, shared = self._area
                return Recipe(indices, _palette(field, mixer.mixed(field, shared)))
        return Recipe(self._nearest, _palette(field))

    def inside(self, window: Window) -> NDArray[np.bool_]:
        """Return which pixels show a cell. The corners of a polar grid do not."""
        shown = self._nearest[self._numbers[window]].pixels(np.arange(self.cells.size + 1) > 0)
        rows, columns = window.pixels(self.grid)
        return shown.reshape(window.size, window.size)[: len(rows), : len(columns)]

    @cached_property
    def _nearest(self) -> list[TileIndex]:
        return nearest_index(self.grid, self.cells)

    @cached_property
    def _area(self) -> tuple[list[TileIndex], SharedPixels]:
        return area_index(self.grid, self.cells)


def _palette(field: Field, *mixed: Values) -> Values:
    return np.concatenate((np.array([field.outside], field.values.dtype), field.values, *mixed))


@dataclass(frozen=True, eq=False)
class Recipe:
    """One field's values, and by window the index that turns them into pixels."""

    indices: list[TileIndex]
    palette: Values

    def tiles(self) -> Iterator[Values]:
        """Return each window's pixels, flat."""
        return (index.pixels(self.palette) for index in self.indices)


class Mixer:
    """Mixes one layer on one grid period after period, and only where its cells have changed."""

    def __init__(self) -> None:
        self._last: MixedField | None = None
        self._mixed: Values = np.empty(0)

    def mixed(self, field: MixedField, shared: SharedPixels) -> Values:
        """Return the values of the shared pixels. The next call may overwrite them."""
        if field is self._last:
            return self._mixed
        changed = _changed_cells(self._last, field)
        batches: Iterable[tuple[slice | Indices, Overlaps]] = ()
        # Each cell touches many pixels, and picking a pixel out costs more than mixing it.
        if changed is None or len(changed) > len(field.values) // 8:
            self._mixed = np.empty(len(shared), field.values.dtype)
            batches = shared.batches()
        elif len(changed):
            batches = shared.batches_touching(changed)
        for pixels, overlaps in batches:
            self._mixed[pixels] = field.mix(overlaps)
        self._last = field
        return self._mixed


def _changed_cells(last: MixedField | None, field: MixedField) -> Indices | None:
    """Return the cells whose inputs differ, or None if the fields are not mixed by one rule."""
    if last is None or last.mix.__code__ is not field.mix.__code__:
        return None
    differs = np.zeros(len(field.values), bool)
    for before, now in zip(last.inputs, field.inputs, strict=True):
        differs |= before != now
    return differs.nonzero()[0]


def memory_needed(grid: Grid, by_area: bool) -> int:
    """Return an upper estimate of the bytes that a Sampler and a TileMaker hold for `grid`.

    The factors were measured as peak resident memory with eight layers, on polar and global grids
    from 25 km to 1 km. Runs and shared pixels lie along the cells' edges, so their number grows
    with the grid's side and not with its area.
    """
    pixels = grid.rows * grid.columns
    needed = 20_000_000 + math.isqrt(pixels) * (72_000 if by_area else 6_000)
    if pixels <= PLAIN_INDEX_UP_TO:
        # Layers that are never mixed need the nearest index as well.
        needed += pixels * (42 if by_area else 26)
    return needed
