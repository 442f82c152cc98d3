"""Where a raster's pixels lie, and when two rasters lie on the same grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.delivery.projections import Projection, projection_of_wkt
from isccp2snowpex.grid.definitions import EASE_GRIDS, Grid

_PIXELS_AT_ONCE = 1 << 21
# The usual height of a file's tiles.
_TILE_ROWS = 256
_LARGEST_TILE_ROW = 10_000_000
# Of a pixel.
_SLACK = 0.01
_ROUNDING = 1e-6
# Rasters are read in strips of whole rows, so that their size does not matter.
Rows = range


class Bounds(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


@dataclass(frozen=True, eq=False)
class RasterGrid:
    """A grid that is not rotated. `left` and `top` are the outer corner of its first pixel."""

    projection: Projection
    rows: int
    columns: int
    left: float
    top: float
    # Steps from pixel to pixel. On a raster that is north up, both are positive.
    width: float
    height: float

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle by value, so that copies of one grid become one object in a worker too."""
        place = (self.left, self.top, self.width, self.height)
        return grid_at, (self.projection.crs.to_wkt(), *self.shape, *place)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        return Bounds(
            self.left,
            self.top - self.rows * self.height,
            self.left + self.columns * self.width,
            self.top,
        )

    @property
    def x(self) -> Floats:
        """The x of each column's centre."""
        return self.left + (np.arange(self.columns) + 0.5) * self.width

    @property
    def y(self) -> Floats:
        """The y of each row's centre."""
        return self.top - (np.arange(self.rows) + 0.5) * self.height

    def is_same_as(self, other: "RasterGrid") -> bool:
        """Return whether both grids have the same pixels in the same projection."""
        return self is other or _are_same(self, other)

    def _has_pixels_of(self, other: "RasterGrid | Grid") -> bool:
        corners = (
            other.bounds
            if isinstance(other, RasterGrid)
            else (other.left, other.bottom, other.right, other.top)
        )
        in_place = np.allclose(self.bounds, corners, rtol=0, atol=_SLACK * abs(self.width))
        return self.shape == (other.rows, other.columns) and in_place

    @cached_property
    def ease_name(self) -> str | None:
        """The name of the EASE grid that it equals pixel for pixel, if there is one."""
        same_pixels = (grid for grid in EASE_GRIDS.values() if self._has_pixels_of(grid))
        return next((grid.name for grid in same_pixels if grid.epsg == self.projection.epsg), None)

    def describe(self) -> str:
        """Return its projection, size and corner in words."""
        return (
            f"{self.projection.name}, {self.columns} x {self.rows} pixels of {self.width:.10g} "
            f"from ({self.left:.10g}, {self.top:.10g})"
        )

    def pixels_at(self, latitudes: Floats, longitudes: Floats) -> tuple[Indices, Indices]:
        """Return the row and the column of each place. Both are -1 for a place outside the grid.

        A place on the grid's outer edge is inside. Longitudes that differ by 360 are one place.
        """
        is_geographic = self.projection.is_geographic
        west = min(self.bounds.left, self.bounds.right) if is_geographic else -180
        with np.errstate(invalid="ignore"):
            is_in_range = (longitudes >= west) & (longitudes < west + 360)
            longitudes = np.where(is_in_range, longitudes, (longitudes - west) % 360 + west)
            rows, columns, inside = self._locate(latitudes, longitudes)
            # The meridian where the map is cut open is both its western and its eastern edge.
            on_the_cut = ~inside & (abs((longitudes - west + 180) % 360 - 180) < _ROUNDING)
            if on_the_cut.any():
                other_side = np.where(longitudes < west + 180, west + 360, west)
                longitudes = np.where(on_the_cut, other_side, longitudes)
                rows, columns, inside = self._locate(latitudes, longitudes)
        rows, columns = np.where(inside, (rows, columns), -1).astype(np.intp)
        return rows, columns

    def _locate(self, latitudes: Floats, longitudes: Floats) -> tuple[Floats, Floats, Flags]:
        """Return the nearest row and column of each place, and whether the place is on the grid."""
        x, y = self.projection.to_map(longitudes, latitudes)
        rows, columns = (self.top - y) / self.height, (x - self.left) / self.width
        # A rounded pixel size can leave a sliver uncovered at the date line or at a pole.
        column_slack = 0.5 if self._circles_the_earth else _ROUNDING
        at_pole = self.projection.is_geographic & (abs(90 - abs(latitudes)) < abs(self.height) / 2)
        row_slack = np.where(at_pole, 0.5, _ROUNDING)
        inside = (rows >= -row_slack) & (rows <= self.rows + row_slack)
        inside &= (columns >= -column_slack) & (columns <= self.columns + column_slack)
        rows = np.clip(np.floor(rows), 0, self.rows - 1)
        return rows, np.clip(np.floor(columns), 0, self.columns - 1), inside

    @cached_property
    def _circles_the_earth(self) -> bool:
        """Whether its rows span all longitudes, to within half a pixel."""
        (west, east), _ = self.projection.to_map(np.array([-180.0, 180.0]), np.zeros(2))
        with np.errstate(invalid="ignore"):
            return bool(abs(abs((east - west) / self.width) - self.columns) < 0.5)


@lru_cache(maxsize=256)
def _are_same(one: RasterGrid, other: RasterGrid) -> bool:
    return one._has_pixels_of(other) and one.projection.is_same_as(other.projection)


@lru_cache(maxsize=256)
def grid_at(wkt: str, rows: int, columns: int, *place: float) -> RasterGrid:
    """Return a grid. Equal grids share one object, and with it all that is derived from it."""
    return RasterGrid(projection_of_wkt(wkt), rows, columns, *place)


def strips(shape: tuple[int, int], small: bool = False) -> list[Rows]:
    """Return runs of rows that cover a raster, each small enough to work on at once.

    With `small`, a raster is split from half the usual size, for work that needs more memory.
    """
    rows, columns = shape
    step = rows
    if rows * columns > (_PIXELS_AT_ONCE // 2 if small else _PIXELS_AT_ONCE):
        # Half as many, since rows of tiles are then held too. A power of two seldom straddles them.
        step = 1 << max((_PIXELS_AT_ONCE // columns).bit_length() - 2, 0)
    return [range(top, min(top + step, rows)) for top in range(0, rows, step)]


def whole_tile_rows(rows: Rows, shape: tuple[int, int]) -> Rows:
    """Return the rows that a tiled file must unpack to give `rows`, unless those are too many."""
    if _TILE_ROWS * shape[1] > _LARGEST_TILE_ROW:
        return rows
    end = -(-rows.stop // _TILE_ROWS) * _TILE_ROWS
    return range(rows.start // _TILE_ROWS * _TILE_ROWS, min(end, shape[0]))


def memory_to_read(grid: RasterGrid) -> int:
    """Return about how many bytes a worker needs to measure periods on a grid, strip by strip."""
    strip_pixels = len(strips(grid.shape)[0]) * grid.columns
    tile_row_pixels = min(_TILE_ROWS, grid.rows) * grid.columns
    # Five arrays of floats for a strip, and a row of tiles for each open or remembered layer.
    return 5 * 8 * strip_pixels + 10 * tile_row_pixels


@lru_cache(maxsize=1)
def centres_in_degrees(grid: RasterGrid, rows: Rows) -> tuple[Floats, Floats]:
    """Return the longitude and the latitude of each pixel of a strip."""
    return grid.projection.to_degrees(*np.meshgrid(grid.x, grid.y[rows]))


def is_on_map(grid: RasterGrid, latitudes: Floats, longitudes: Floats) -> Flags:
    """Return whether a grid maps each place. A polar grid does not beyond the equator."""
    rows, _ = grid.pixels_at(latitudes, longitudes)
    return (rows >= 0) & (latitudes * grid.projection.pole >= 0)


def strips_holding(shape: tuple[int, int], rows: Indices) -> Iterator[tuple[Rows, Flags]]:
    """Yield each strip that holds any of some pixels, and which of them it holds."""
    for strip in strips(shape):
        here = (rows >= strip.start) & (rows < strip.stop)
        if here.any():
            yield strip, here
