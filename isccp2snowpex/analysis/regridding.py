"""Brings the maps of a netCDF product onto a delivery's grid, one period at a time.

A pixel takes the nearest value from a coarser product, and from one with a position for each
cell. From a finer one it takes the mean by area, which is found from a square of evenly spaced
points within the pixel.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyproj

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, is_on_map, strips
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.snow import Footprint, Snow
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.user_files.netcdf.file import open_file
from isccp2snowpex.user_files.netcdf.grids import AxisGrid, PositionGrid, spread_over
from isccp2snowpex.user_files.netcdf.product import Maps, NetcdfProduct, NetcdfStep

# Points along each side of a pixel.
_POINTS_A_SIDE = range(6, 13)
_FINER_FROM = 1.05
_POINTS_AT_ONCE = 500_000
_CELLS_AT_ONCE = 8_000_000
# Up to this many pixels, the nearest cells are found once and handed to the workers.
_LARGEST_TABLE = 1 << 24


class Regridder:
    """Reads a product's maps at the pixels of one grid."""

    def __init__(self, product: NetcdfProduct, grid: RasterGrid) -> None:
        self._variable, self._hints, self._grid = product.variable, product.hints, grid
        source = product.grid
        self._columns = source.shape[1]
        self._finder = (
            _OnAxes(source, grid) if isinstance(source, AxisGrid) else _Nearest(source, grid)
        )
        # The latest strip's rows, its pixels that have been asked for, and their cells.
        self._latest: tuple[Rows, Flags, Indices] | None = None

    def __getstate__(self) -> dict[str, object]:
        """Pickle without the latest strip."""
        return vars(self) | {"_latest": None}

    @property
    def cells_a_side(self) -> float | None:
        """Return how many cells usually span a pixel, or None if the product misses the grid."""
        return self._finder.cells_a_side

    @property
    def is_averaged(self) -> bool:
        return (self.cells_a_side or 0) >= _FINER_FROM

    def read(self, step: NetcdfStep, rows: Rows, footprint: Footprint) -> Snow:
        """Return a strip of one map, filled where the footprint is valid."""
        wanted = footprint.valid > 0
        known, cells = self._cells_under(rows, wanted)
        values = self._values_at(step, cells)
        has_value = np.isfinite(values)
        count = has_value.sum(axis=1)
        mean = np.where(has_value, values, 0).sum(axis=1, dtype=np.float64) / np.maximum(count, 1)
        cover = np.full(wanted.shape, NOT_VALID, np.float32)
        mapped = np.zeros(wanted.shape, np.float32)
        cover[known] = np.where(count > 0, mean, NOT_VALID)
        mapped[known] = FULL_COVER * count / cells.shape[1]
        return Snow(cover, Footprint(self._grid, rows, None, mapped))  # type: ignore[arg-type]

    def probe(self, step: NetcdfStep, rows: Indices, columns: Indices) -> tuple[Flags, Flags]:
        """Return whether a cell lies at each of some pixels, and whether it has a value."""
        cells = self._finder.cells(rows, columns, 1)[:, 0]
        return cells >= 0, np.isfinite(self._values_at(step, cells))

    def _values_at(self, step: NetcdfStep, cells: Indices) -> Floats:
        """Return the cover of some cells in per cent. A large map is read some rows at a time."""
        values: Pixels = np.full(cells.shape, np.nan, np.float32)
        with open_file(step.path) as file:
            maps = Maps(file, self._variable, self._hints)
            for rows in self._blocks_of(cells):
                first, end = rows.start * self._columns, rows.stop * self._columns
                in_block = (cells >= first) & (cells < end)
                values[in_block] = maps.read(step.position, rows, cells[in_block] - first)
        return values

    def _blocks_of(self, cells: Indices) -> Iterator[range]:
        inside = cells[cells >= 0]
        if len(inside):
            first, end = int(inside.min()) // self._columns, int(inside.max()) // self._columns + 1
            height = max(_CELLS_AT_ONCE // self._columns, 1)
            yield from (range(top, min(top + height, end)) for top in range(first, end, height))

    def _cells_under(self, rows: Rows, wanted: Flags) -> tuple[Flags, Indices]:
        """Return some pixels that include the wanted ones, and the cell under each point."""
        if self._latest and self._latest[0] == rows:
            _, known, cells = self._latest
            if not (wanted & ~known).any():
                return known, cells
            wanted = wanted | known
        at_rows, at_columns = np.nonzero(wanted)
        cells = self._finder.cells(rows.start + at_rows, at_columns, self._points_a_side())
        self._latest = rows, wanted, cells
        return wanted, cells

    def _points_a_side(self) -> int:
        """Return a number of points that gives each cell the same weight where the grids nest."""
        if not self.is_averaged:
            return 1
        nested = max(round(self.cells_a_side or 1), 1)
        return next((side for side in _POINTS_A_SIDE if side % nested == 0), _POINTS_A_SIDE[-1])


class _OnAxes:
    """Finds the cells under a grid's pixels along the rows and columns of a projection."""

    def __init__(self, source: AxisGrid, grid: RasterGrid) -> None:
        self._source, self._grid = source, grid

    def __reduce__(self) -> tuple[object, ...]:
        return _OnAxes, (self._source, self._grid)

    @cached_property
    def cells_a_side(self) -> float | None:
        grid = self._grid
        # Places all over the grid, and all over the product, which may cover a small part of it.
        x, y = _some_centres(grid)
        source_x, source_y = self._transformer.transform(
            *self._source.some_centres(), direction="INVERSE"
        )
        x, y = np.append(x, source_x), np.append(y, source_y)
        with np.errstate(invalid="ignore"):
            longitudes, latitudes = grid.projection.to_degrees(x, y)
        on_grid = is_on_map(grid, latitudes, longitudes)
        x, y, step = x[on_grid], y[on_grid], 0.01
        here = np.array(self._positions(x, y))
        east = (np.array(self._positions(x + step * grid.width, y)) - here) / step
        north = (np.array(self._positions(x, y + step * grid.height)) - here) / step
        cells_in_a_pixel = abs(east[0] * north[1] - east[1] * north[0])
        known = cells_in_a_pixel[np.isfinite(cells_in_a_pixel)]
        return float(np.sqrt(np.median(known))) if len(known) else None

    def cells(self, rows: Indices, columns: Indices, side: int) -> Indices:
        """Return for each pixel the cells under a square of points, with -1 where there is none."""
        grid = self._grid
        x, y = grid.x[columns], grid.y[rows]
        offsets = (np.arange(side) + 0.5) / side - 0.5
        to_x, to_y = (
            axis.ravel() for axis in np.meshgrid(offsets * grid.width, offsets * grid.height)
        )
        cells: Pixels = np.empty((len(x), side**2), np.int32)
        for first in range(0, len(x), count := _POINTS_AT_ONCE // side**2):
            some = slice(first, first + count)
            row, column = self._positions(x[some, None] + to_x, y[some, None] + to_y)
            cell = np.floor(row) * self._source.shape[1] + np.floor(column)
            cells[some] = np.nan_to_num(cell, nan=-1)
        return cells

    @cached_property
    def _transformer(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(
            self._grid.projection.crs, self._source.crs, always_xy=True
        )

    def _positions(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the row and the column, with their fractions, of points of the grid; or NaN."""
        return self._source.locate(*self._transformer.transform(x, y))


class _Nearest:
    """Finds the cell nearest to each of a grid's pixels, among cells with a position each."""

    def __init__(self, source: PositionGrid, grid: RasterGrid) -> None:
        self._grid = grid
        self._to_degrees = pyproj.Transformer.from_crs(grid.projection.crs, 4326, always_xy=True)
        at_pixels = source.nearest(*self._to_degrees.transform(*_some_centres(grid)))
        longitudes, latitudes = source.some_places()
        do_meet = (at_pixels >= 0).any() or is_on_map(grid, latitudes, longitudes).any()
        # However fine the cells are, a pixel takes just one.
        self.cells_a_side = 1.0 if do_meet else None
        # The cells, until a table of each pixel's nearest one takes their place.
        self._source: PositionGrid | Indices = source
        if grid.rows * grid.columns <= _LARGEST_TABLE:
            parts = [
                self._search(source, *np.meshgrid(grid.x, grid.y[rows]))
                for rows in strips(grid.shape)
            ]
            self._source = np.concatenate(parts)

    def cells(self, rows: Indices, columns: Indices, _side: int) -> Indices:
        """Return each pixel's cell as a row of one, with -1 where there is none."""
        if isinstance(self._source, PositionGrid):
            return self._search(self._source, self._grid.x[columns], self._grid.y[rows])[:, None]
        return self._source[rows, columns][:, None]

    def _search(self, source: PositionGrid, x: Floats, y: Floats) -> Indices:
        return source.nearest(*self._to_degrees.transform(x, y)).astype(np.int32)


def _some_centres(grid: RasterGrid) -> tuple[Floats, Floats]:
    """Return x and y of pixels all over a grid."""
    x, y = np.meshgrid(grid.x[spread_over(grid.columns)], grid.y[spread_over(grid.rows)])
    return x, y
