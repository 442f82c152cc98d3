"""Finds the places that lie in a file's polygons, in the file's own coordinate system."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.user_files.features import from_degrees

# A centre that lies on a border is moved this far north-east, so that it has just one region.
NUDGE_DEGREES = 1e-9


@dataclass(frozen=True)
class _Places:
    """Places as a key of a cache. They are the same if the very same arrays hold them."""

    longitudes: Floats
    latitudes: Floats

    def __hash__(self) -> int:
        return hash((id(self.longitudes), id(self.latitudes)))

    def __eq__(self, other: Any) -> bool:
        return self.longitudes is other.longitudes and self.latitudes is other.latitudes


def nudged_north(latitudes: Floats) -> Floats:
    """Return latitudes that lie on no border."""
    return np.minimum(latitudes + NUDGE_DEGREES, 90 - NUDGE_DEGREES)


def polygons_contain(
    polygons: tuple[Any, ...], crs: pyproj.CRS | None, longitudes: Floats, latitudes: Floats
) -> Flags:
    """Return which places lie in any of shapely's polygons. Without a system, they are degrees."""
    import shapely  # slow to import, and not needed for the other kinds of region

    order, all_x, all_y = _from_south_to_north(_Places(longitudes, latitudes), crs)
    is_in_degrees = crs is None or crs.is_geographic
    inside = np.zeros(longitudes.shape, bool)
    for polygon in polygons:
        west, south, east, north = polygon.bounds
        band = slice(all_y.searchsorted(south), all_y.searchsorted(north, "right"))
        x = all_x[band]
        if is_in_degrees:
            # The file may count longitudes from 0 to 360, or run on past the date line.
            x = (x - west) % 360 + west
        near = np.flatnonzero((x >= west) & (x <= east))
        shapely.prepare(polygon)
        inside[order[band][near]] |= shapely.contains_xy(polygon, x[near], all_y[band][near])
    return inside


@lru_cache(maxsize=1)
def _from_south_to_north(places: _Places, crs: pyproj.CRS | None) -> tuple[Indices, Floats, Floats]:
    """Return the places' numbers, x and y, sorted by y. All regions of a file share this work."""
    x, y = places.longitudes + NUDGE_DEGREES, nudged_north(places.latitudes)
    if crs is not None:
        transform, latitudes = from_degrees(crs).transform, y
        x, y = transform(x, y)
        # Far from its centre, a projection may put a place where another one belongs.
        _, returned = transform(x, y, direction="INVERSE")
        y = np.where(abs(returned - latitudes) < 0.1, y, np.nan)
    order = np.argsort(y, kind="stable")
    return order, x[order], y[order]


def check_is_in_degrees(ring: Floats) -> None:
    """Refuse a ring whose coordinates cannot be longitudes and latitudes."""
    farthest_x, farthest_y = abs(ring).max(axis=0)
    if max(farthest_x, farthest_y) > 361:
        raise InputError(
            f"it has the coordinate {max(farthest_x, farthest_y):,.0f}, but the file names no "
            "projection. Put a shapefile's .prj beside it, or convert the file with "
            "'ogr2ogr -s_srs ITS_PROJECTION -t_srs EPSG:4326'."
        )
    if farthest_y > 90.001:
        raise InputError(
            f"it has the latitude {farthest_y:g}. Check that each longitude precedes its latitude."
        )


def jumps_across_the_map(ring: Floats) -> bool:
    """Return whether a ring in degrees may be meant to cross the date line or circle a pole."""
    corners = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    east, north = (np.roll(corners, -1, axis=0) - corners).T
    is_at_pole = (abs(corners[:, 1]) > 89.99) & (abs(north) < 0.01)
    # A band's outline comes along one side of the map, crosses it, and goes back along the other.
    is_along_side = abs(east) < 0.01
    turns_back = np.roll(north, 1) * np.roll(north, -1) < 0
    is_band = (
        (abs(east) >= 359) & np.roll(is_along_side, 1) & np.roll(is_along_side, -1) & turns_back
    )
    return bool(((abs(east) > 180) & ~is_at_pole & ~is_band).any())
