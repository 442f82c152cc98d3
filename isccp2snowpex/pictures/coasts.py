"""The real coasts, from Natural Earth's 1:50m land polygons, which are in the public domain.

They owe nothing to a tape or a delivery, so a map that lies in the wrong place does not fit them.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.features import rasterize
from rasterio.transform import Affine
from shapely import Polygon

from isccp2snowpex.common.arrays import Flags, Floats
from isccp2snowpex.pictures.map_view import View, draw_line

COASTLINES = Path(__file__).with_name("coastlines.npz")
STEPS_PER_DEGREE = 100
# Of the raster in which places are looked up. It is finer than a picture's pixels.
_ROWS, _COLUMNS = 2400, 4800
# Of the view's height. The outline of a smaller island or lake would be only a dark speck.
_SMALLEST_OUTLINE = 1 / 120


@cache
def _rings() -> list[Floats]:
    """Return the outline of each land mass and of each hole in one, as longitude and latitude."""
    with np.load(COASTLINES) as stored:
        points = stored["steps"].cumsum(axis=1).T / STEPS_PER_DEGREE
        return np.split(points, stored["lengths"].cumsum()[:-1])


def is_land(longitudes: Floats, latitudes: Floats) -> Flags:
    """Return whether each place is on land. A place whose latitude is NaN is not."""
    land = np.isfinite(latitudes)
    east, north = (longitudes[land] + 180) % 360 - 180, latitudes[land]
    width = max(np.ptp(east), 1) / (_COLUMNS - 1)
    height = max(np.ptp(north), 1) / (_ROWS - 1)
    corner = Affine(width, 0, east.min() - width / 2, 0, height, north.min() - height / 2)
    # Each ring turns water into land or land into water, so holes need no care of their own.
    everything = {"type": "Polygon", "coordinates": [ring.tolist() for ring in _rings()]}
    raster = rasterize([everything], (_ROWS, _COLUMNS), transform=corner, dtype="uint8")
    rows = np.rint((north - north.min()) / height).astype(np.intp)
    columns = np.rint((east - east.min()) / width).astype(np.intp)
    land[land.copy()] = raster[rows, columns] > 0
    return land


def _coastline(least_area: float) -> Floats:
    """Return the coasts as one line of longitudes and latitudes, with NaN at its breaks.

    Islands and lakes of less than `least_area`, in square degrees at the equator, are left out.
    """
    pieces = []
    for ring in _rings():
        if Polygon(ring).area * np.cos(np.radians(ring[0, 1].clip(-80, 80))) < least_area:
            continue
        # The polygons are cut open along the date line and the South Pole, where no coast is.
        on_cut = (abs(ring[:, 0]) >= 179.99) | (ring[:, 1] < -89)
        for piece in np.split(ring, np.flatnonzero(on_cut[:-1] & on_cut[1:]) + 1):
            if len(piece) > 1:
                pieces += [piece, np.full((1, 2), np.nan)]
    return np.concatenate(pieces).T


def draw_coasts(axes: Any, view: View) -> None:
    """Draw the coasts that lie in a view."""
    in_view = view.degrees(200)[1]
    in_view = in_view[np.isfinite(in_view)]
    span = np.ptp(in_view) if in_view.size else 0
    longitudes, latitudes = _coastline((span * _SMALLEST_OUTLINE) ** 2)
    # A map in degrees may count them from 0 to 360, or run across the date line.
    for offset in (-360, 0, 360) if view.grid.projection.is_geographic else (0,):
        draw_line(axes, view, longitudes + offset, latitudes, color="0.1", linewidth=0.35)
