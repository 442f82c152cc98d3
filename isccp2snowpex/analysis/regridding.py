"""Brings the maps of a netCDF product onto a delivery's grid, one period at a time.

A pixel takes the nearest value from a coarser product. From a finer one it takes the mean by
area, which is found from a square of evenly spaced points within the pixel.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyproj

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, is_on_map
from isccp2snowpex.delivery.snow import Footprint, Snow
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.user_files.netcdf.file import open_file
from isccp2snowpex.user_files.netcdf.product import Maps, NetcdfProduct, NetcdfStep

# Points along each side of a pixel.
_POINTS_A_SIDE = range(6, 13)
_FINER_FROM = 1.05
_POINTS_AT_ONCE = 500_000
_CELLS_AT_ONCE = 8_000_000


class Regridder:
    """Knows which of a product's cells lie under the pixels of one grid."""

    def __init__(self, product: NetcdfProduct, grid: RasterGrid) -> None:
        self._source, self._variable, self._hints = product.grid, product.variable, product.hints
        self._product, self._grid = replace(product, periods=[]), grid
        # The latest strip's rows, its pixels that have been asked for, and their cells.
        self._latest: tuple[Rows, Flags, Indices] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the cells, which a worker finds for itself."""
        return Regridder, (self._product, self._grid)

    @cached_property
    def cells_a_side(self) -> float | None:
        """Return how many cells usually span a pixel, or None if the product misses the grid."""
        grid = self._grid
        # Places all over the grid, and all over the product, which may cover a small part of it.
        x, y = (axis.ravel() for axis in np.meshgrid(_some_of(grid.x), _some_of(grid.y)))
        centre_x, centre_y = np.meshgrid(_some_of(self._source.x), _some_of(self._source.y))
        source_x, source_y = self._transformer.transform(
            centre_x.ravel(), centre_y.ravel(), direction="INVERSE"
        )
        x, y = np.append(x, source_x), np.append(y, source_y)
        longitudes, latitudes = grid.projection.to_degrees(x, y)
        on_grid = is_on_map(grid, latitudes, longitudes)
        x, y, step = x[on_grid], y[on_grid], 0.01
        here = np.array(self._positions(x, y))
        east = (np.array(self._positions(x + step * grid.width, y)) - here) / step
        north = (np.array(self._positions(x, y + step * grid.height)) - here) / step
        cells_in_a_pixel = abs(east[0] * north[1] - east[1] * north[0])
        known = cells_in_a_pixel[np.isfinite(cells_in_a_pixel)]
        return float(np.sqrt(np.median(known))) if len(known) else None

    @property
    def is_averaged(self) -> bool:
        return (self.cells_a_side or 0) >= _FINER_FROM

    def read(self, step: NetcdfStep, rows: Rows, footprint: Footprint) -> Snow:
        """Return a strip of one map, filled where the footprint is valid."""
        wanted = footprint.valid > 0
        known, cells = self._cells_under(rows, wanted)
        with open_file(step.path) as file:
            values = self._values_at(Maps(file, self._variable, self._hints), step.position, cells)
        has_value = np.isfinite(values)
        count = has_value.sum(axis=1)
        mean = np.where(has_value, values, 0).sum(axis=1, dtype=np.float64) / np.maximum(count, 1)
        cover = np.full(wanted.shape, NOT_VALID, np.float32)
        mapped = np.zeros(wanted.shape, np.float32)
        cover[known] = np.where(count > 0, mean, NOT_VALID)
        mapped[known] = FULL_COVER * count / cells.shape[1]
        return Snow(cover, Footprint(self._grid, rows, None, mapped))  # type: ignore[arg-type]

    def _values_at(self, maps: Maps, index: int, cells: Indices) -> Floats:
        """Return the cover of some cells in per cent. A large map is read some rows at a time."""
        values = np.full(cells.shape, np.nan, np.float32)
        columns = self._source.shape[1]
        for rows in self._blocks_of(cells):
            first, end = rows.start * columns, rows.stop * columns
            in_block = (cells >= first) & (cells < end)
            values[in_block] = maps.read(index, rows, cells[in_block] - first)
        return values

    def _blocks_of(self, cells: Indices) -> Iterator[range]:
        inside = cells[cells >= 0]
        if len(inside):
            columns = self._source.shape[1]
            first, end = int(inside.min()) // columns, int(inside.max()) // columns + 1
            height = max(_CELLS_AT_ONCE // columns, 1)
            yield from (range(top, min(top + height, end)) for top in range(first, end, height))

    def _cells_under(self, rows: Rows, wanted: Flags) -> tuple[Flags, Indices]:
        """Return some pixels that include the wanted ones, and the cell under each point."""
        if self._latest and self._latest[0] == rows:
            _, known, cells = self._latest
            if not (wanted & ~known).any():
                return known, cells
            wanted = wanted | known
        grid, side = self._grid, self._points_a_side()
        at_rows, at_columns = np.nonzero(wanted)
        x, y = grid.x[at_columns], grid.y[rows.start + at_rows]
        offsets = (np.arange(side) + 0.5) / side - 0.5
        to_x, to_y = (
            axis.ravel() for axis in np.meshgrid(offsets * grid.width, offsets * grid.height)
        )
        cells = np.empty((len(x), side**2), np.int32)
        for first in range(0, len(x), count := _POINTS_AT_ONCE // side**2):
            some = slice(first, first + count)
            row, column = self._positions(x[some, None] + to_x, y[some, None] + to_y)
            cell = np.floor(row) * self._source.shape[1] + np.floor(column)
            cells[some] = np.nan_to_num(cell, nan=-1)
        self._latest = rows, wanted, cells
        return wanted, cells

    def _points_a_side(self) -> int:
        """Return a number of points that gives each cell the same weight where the grids nest."""
        if not self.is_averaged:
            return 1
        nested = max(round(self.cells_a_side or 1), 1)
        return next((side for side in _POINTS_A_SIDE if side % nested == 0), _POINTS_A_SIDE[-1])

    @cached_property
    def _transformer(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(
            self._grid.projection.crs, self._source.crs, always_xy=True
        )

    def _positions(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the row and the column, with their fractions, of points of the grid; or NaN."""
        source = self._source
        source_x, source_y = self._transformer.transform(x, y)
        x_edges, y_edges = _edges(source.x), _edges(source.y)
        with np.errstate(invalid="ignore"):
            if source.crs.is_geographic:
                west = x_edges.min()
                source_x = (source_x - west) % 360 + west
        return _along(y_edges, source_y), _along(x_edges, source_x)


def _some_of(centres: Floats) -> Floats:
    return centres[:: len(centres) // 60 + 1]


def _edges(centres: Floats) -> Floats:
    """Return the edges of cells, which lie midway between their centres."""
    padded = np.concatenate(
        ([2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]])
    )
    return (padded[:-1] + padded[1:]) / 2


def _along(edges: Floats, places: Floats) -> Floats:
    """Return where places lie along an axis, counted in cells, or NaN beyond its ends."""
    numbers = np.arange(len(edges), dtype=float)
    numbers[-1] -= 1e-6  # the far edge still belongs to the last cell
    rising = slice(None, None, 1 if edges[0] < edges[-1] else -1)
    return np.interp(places, edges[rising], numbers[rising], left=np.nan, right=np.nan)
