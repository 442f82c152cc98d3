"""Where a raster's pixels lie, and when two rasters lie on the same grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from isccp2snowpex.arrays import Floats, Indices
from isccp2snowpex.grid.definitions import EASE_GRIDS, Grid
from isccp2snowpex.reading.projections import Projection, projection_of_wkt

_PIXELS_AT_ONCE = 4_000_000
# Of a pixel.
_SLACK = 0.01
# Rasters are read in strips of whole rows, so that their size does not matter.
Rows = range


class Bounds(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


@dataclass(frozen=True, eq=False)
class RasterGrid:
    """Not rotated. `left` and `top` are the outer corner of the first pixel."""

    projection: Projection
    rows: int
    columns: int
    left: float
    top: float
    # Steps from pixel to pixel. On a raster that is north up, both are positive.
    width: float
    height: float

    def __reduce__(self) -> tuple[object, ...]:
        """In another process, too, copies of one grid become one object."""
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
        """Of each column's centre."""
        return self.left + (np.arange(self.columns) + 0.5) * self.width

    @property
    def y(self) -> Floats:
        return self.top - (np.arange(self.rows) + 0.5) * self.height

    def is_same_as(self, other: "RasterGrid") -> bool:
        return self is other or (
            self._has_pixels_of(other) and self.projection.is_same_as(other.projection)
        )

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
        """Only if it is that grid, pixel for pixel."""
        same_pixels = (grid for grid in EASE_GRIDS.values() if self._has_pixels_of(grid))
        return next((grid.name for grid in same_pixels if grid.epsg == self.projection.epsg), None)

    def describe(self) -> str:
        return (
            f"{self.projection.name}, {self.columns} x {self.rows} pixels of {self.width:.10g} "
            f"from ({self.left:.10g}, {self.top:.10g})"
        )

    def pixel_at(self, latitude: float, longitude: float) -> tuple[int, int] | None:
        """Its row and column, or None if the place is outside."""
        rows, columns = self.pixels_at(np.array([latitude]), np.array([longitude]))
        return (int(rows[0]), int(columns[0])) if rows[0] >= 0 else None

    def pixels_at(self, latitudes: Floats, longitudes: Floats) -> tuple[Indices, Indices]:
        """Rows and columns; both are -1 outside."""
        x, y = self.projection.to_map(longitudes, latitudes)
        with np.errstate(invalid="ignore"):
            if self.projection.is_geographic:
                west = min(self.bounds.left, self.bounds.right)
                x = (x - west) % 360 + west
                y = np.clip(y, -90 + 1e-9, 90 - 1e-9)
            rows, columns = (
                np.floor((self.top - y) / self.height),
                np.floor((x - self.left) / self.width),
            )
        inside = (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)
        rows, columns = np.where(inside, (rows, columns), -1).astype(np.intp)
        return rows, columns


@lru_cache(maxsize=256)
def grid_at(wkt: str, rows: int, columns: int, *place: float) -> RasterGrid:
    """Rasters of one grid share one object, and with it all that is derived from it."""
    return RasterGrid(projection_of_wkt(wkt), rows, columns, *place)


def strips(shape: tuple[int, int]) -> Iterator[Rows]:
    rows, columns = shape
    # Whole tiles, where that does not make the strip much larger.
    step = max(_PIXELS_AT_ONCE // columns, 1)
    step = -(-step // 256) * 256 if step >= 64 else step
    return (range(top, min(top + step, rows)) for top in range(0, rows, step))
