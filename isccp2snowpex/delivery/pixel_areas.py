"""The true area of each pixel in km², on the raster's own ellipsoid, and its hemisphere."""

import math
from functools import lru_cache

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.grid.definitions import EASE_GLOBAL, EASE_NORTH, EASE_SOUTH

NORTH, SOUTH = "north", "south"
HEMISPHERE_KM2 = 255_032_811
_SIGNS = {NORTH: 1, SOUTH: -1}
# On a larger grid, blocks of pixels share the scale at their centre.
_MOST_SCALES = 1_100_000
# The share of a grid's height that a pixel size with three digits can add, as 0.167 for 1/6 does.
_ROUNDING_OVERSHOOT = 0.0025


def hemispheres(grid: RasterGrid) -> list[str]:
    """Return the hemispheres that a grid covers. A polar grid covers only its own."""
    return [name for name in _SIGNS if covered_km2(grid, name) > 0]


@lru_cache(maxsize=64)
def covered_km2(grid: RasterGrid, hemisphere: str) -> float:
    """Return the area of a hemisphere that a grid covers."""
    return sum(float(pixel_areas(grid, rows, hemisphere).sum()) for rows in strips(grid.shape))


def pixel_areas(grid: RasterGrid, rows: Rows, hemisphere: str | None = None) -> Floats:
    """Return each pixel's km² in one hemisphere, or in all that the grid covers."""
    if hemisphere is None:
        return sum((pixel_areas(grid, rows, name) for name in _SIGNS), start=np.zeros((1, 1)))
    sign, projection = _SIGNS[hemisphere], grid.projection
    if projection.pole == -sign or _only_grazes(grid, sign):
        areas = np.zeros((1, 1))
    elif projection.is_geographic or projection.epsg == EASE_GLOBAL:
        areas = _by_row(grid, rows, sign)[:, None]
    elif projection.epsg in (EASE_NORTH, EASE_SOUTH):
        equator = np.hypot(*projection.to_map(np.zeros(1), np.zeros(1)))
        inside = grid.x**2 + grid.y[rows, None] ** 2 < equator**2
        areas = inside * abs(grid.width * grid.height) / 1e6
    else:
        size, signed_areas = _blocks(grid)
        of_blocks = signed_areas[np.ix_(np.array(rows) // size, np.arange(grid.columns) // size)]
        areas = np.maximum(sign * of_blocks, 0)
    return np.broadcast_to(areas, (len(rows), grid.columns))


@lru_cache(maxsize=64)
def _only_grazes(grid: RasterGrid, sign: int) -> bool:
    """Return whether a grid enters a hemisphere by no more than its rounded pixel size explains."""
    _, equator = grid.projection.to_map(np.array([-120.0, 0, 100]), np.zeros(3))
    is_level = np.isfinite(equator).all() and np.ptp(equator) < abs(grid.height) / 100
    if not is_level:
        return False
    reach = max(sign * (edge - equator[0]) for edge in (grid.bounds.top, grid.bounds.bottom))
    return bool(0 < reach < _ROUNDING_OVERSHOOT * abs(grid.rows * grid.height))


def _by_row(grid: RasterGrid, rows: Rows, sign: int) -> Floats:
    """Return the km² of one pixel of each row, on a grid whose rows follow the parallels."""
    edges = grid.top - grid.height * np.arange(rows.start, rows.stop + 1)
    if grid.projection.is_geographic:
        from_equator = _area_from_equator(np.clip(edges, -90, 90), *grid.projection.axes)
        from_equator *= np.radians(abs(grid.width))
    else:
        from_equator = edges * abs(grid.width)
    return abs(np.diff(np.maximum(sign * from_equator, 0))) / 1e6


def _area_from_equator(latitudes: Floats, major: float, minor: float) -> Floats:
    """Return the m² up to each latitude, per radian of longitude (Snyder 1987, eq. 3-12)."""
    sine, e = np.sin(np.radians(latitudes)), math.sqrt(1 - (minor / major) ** 2)
    q = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e) if e else 2 * sine
    return major**2 * q / 2


@lru_cache(maxsize=4)
def _blocks(grid: RasterGrid) -> tuple[int, Floats]:
    """Return the side of a block, and a pixel's area in each from the scale at its centre.

    The area is negative in the south, and 0 beyond the map's edge.
    """
    size = math.ceil(math.sqrt(grid.rows * grid.columns / _MOST_SCALES))
    projection = grid.projection
    x = grid.left + (np.arange(0, grid.columns, size) + size / 2) * grid.width
    y = grid.top - (np.arange(0, grid.rows, size) + size / 2) * grid.height
    areas = np.zeros((len(y), len(x)))
    # A few rows at a time, because PROJ returns twelve arrays of which we need one.
    for top in range(0, len(y), 64):
        longitudes, latitudes = projection.to_degrees(*np.meshgrid(x, y[top : top + 64]))
        on_earth = np.isfinite(latitudes)
        if on_earth.any():
            # PROJ takes derivatives, which have no meaning at a pole itself.
            latitudes = np.clip(latitudes[on_earth], -89.99, 89.99)
            scales = projection.proj.get_factors(longitudes[on_earth], latitudes).areal_scale
            on_the_map = abs(grid.width * grid.height) * projection.unit_size**2 / 1e6
            areas[top : top + 64][on_earth] = np.where(latitudes < 0, -1, 1) * on_the_map / scales
    return size, areas
