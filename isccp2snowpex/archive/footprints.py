"""The part of the Earth that a grid covers, as a box of longitudes and latitudes."""

from typing import Any

import numpy as np

from isccp2snowpex.delivery.raster_grid import Bounds, RasterGrid

_POINTS_ON_A_SIDE = 361
# In degrees. Longitudes without a wider gap between them go all round the Earth.
_WIDEST_STEP = 5
_DECIMALS = 4


def box_of(grid: RasterGrid, ends_at_equator: bool) -> Bounds:
    """Return a grid's box. Its left is greater than its right if it crosses the date line.

    With `ends_at_equator`, the corners of a polar grid in the other hemisphere are left out.
    """
    left, bottom, right, top = grid.bounds
    x, y = np.linspace(left, right, _POINTS_ON_A_SIDE), np.linspace(bottom, top, _POINTS_ON_A_SIDE)
    if grid.projection.is_geographic:
        y = np.clip(y, -90, 90)
    longitudes, latitudes = grid.projection.to_degrees(*np.meshgrid(x, y))
    on_earth = np.isfinite(longitudes) & np.isfinite(latitudes)
    if not on_earth.any():
        return Bounds(-180, -90, 180, 90)
    south, north = latitudes[on_earth].min(), latitudes[on_earth].max()
    west, east = _narrowest_arc(longitudes[on_earth])
    if pole := grid.projection.pole:
        rows, _ = grid.pixels_at(np.array([90.0 * pole]), np.zeros(1))
        if rows[0] >= 0:
            west, east = -180, 180
            south, north = (south, 90) if pole > 0 else (-90, north)
        if ends_at_equator:
            south, north = (max(south, 0), north) if pole > 0 else (south, min(north, 0))
    return Bounds(*(round(float(edge), _DECIMALS) for edge in (west, south, east, north)))


def _narrowest_arc(longitudes: Any) -> tuple[float, float]:
    """Return the western and the eastern end of the shortest arc that holds the longitudes."""
    ordered = np.unique((np.round(longitudes, _DECIMALS) + 180) % 360 - 180)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    if gaps[widest] < _WIDEST_STEP:
        return -180, 180
    west, east = ordered[(widest + 1) % len(ordered)], ordered[widest]
    return west, 180 if east == -180 else east


def geometry_of(box: Bounds) -> dict[str, Any]:
    """Return a box as GeoJSON, which has it cut in two at the date line."""
    west, south, east, north = box
    arcs = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    polygons = [
        [[[left, south], [right, south], [right, north], [left, north], [left, south]]]
        for left, right in arcs
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons}
