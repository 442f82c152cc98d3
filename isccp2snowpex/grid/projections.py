"""Where a grid's pixels lie among the cells.

On every EASE grid a cell is bounded by two parallels and two meridians that project to circles
and rays, or to straight lines. So PROJ is needed only for the parallels and the columns, and
the rest is exact plane geometry.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from isccp2snowpex.common.arrays import Floats, Indices
from isccp2snowpex.grid.definitions import EASE_NORTH, GEOGRAPHIC, Grid
from isccp2snowpex.grid.overlap import expand
from isccp2snowpex.isccp.cells import CellGrid

OUTSIDE = -1
# Smaller shares are rounding noise along an edge that a pixel and a cell have in common.
_SMALLEST_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Extents:
    """The zones and longitudes (0 to 360, or -180 to 180) that each of some pixels spans."""

    first_zone: Indices
    last_zone: Indices
    west: Floats
    east: Floats


class GridGeometry(Protocol):
    """The geometry of a grid. Each method takes a list of pixels, as their rows and columns."""

    zones_shown: range

    def cells_at(self, rows: Indices, columns: Indices) -> Indices:
        """Return the cell that holds each pixel's centre, or OUTSIDE."""

    def extents(self, rows: Indices, columns: Indices) -> Extents:
        """Return the zones and longitudes that each pixel spans."""

    def areas(
        self, rows: Indices, columns: Indices, zones: Indices, west: Floats, east: Floats
    ) -> Floats:
        """Return each pixel's area within a zone and two longitudes that lie in its extent."""


def projection_of(grid: Grid, cells: CellGrid) -> GridGeometry:
    return _Polar(grid, cells) if grid.is_polar else _Cylindrical(grid, cells)


@cache
def _transformer(epsg: int) -> Any:
    from pyproj import Transformer  # slow to import, and not needed when nothing is written

    return Transformer.from_crs(GEOGRAPHIC, epsg, always_xy=True)


def to_map(
    epsg: int, longitudes: Floats, latitudes: Floats, inverse: bool = False
) -> tuple[Floats, Floats]:
    x, y = _transformer(epsg).transform(
        longitudes, latitudes, direction="INVERSE" if inverse else "FORWARD"
    )
    return np.asarray(x), np.asarray(y)


def original_cells_at(cells: CellGrid, rows: Indices, columns: Indices) -> Indices:
    """Return pixels' cells in the equal-angle map, turned north up and to start at 180° W."""
    return cells.column_cells[cells.zones - 1 - rows, (columns + cells.zones) % (2 * cells.zones)]


def _zone_edges(cells: CellGrid) -> Floats:
    return np.linspace(-90, 90, cells.zones + 1)


class _Cylindrical:
    def __init__(self, grid: Grid, cells: CellGrid) -> None:
        self._grid, self._cells = grid, cells
        self.zones_shown = range(cells.zones)
        edges = _zone_edges(cells)
        self._zone_y = to_map(grid.epsg, np.zeros_like(edges), edges)[1]
        x = grid.left + (np.arange(grid.columns) + 0.5) * grid.pixel_size
        y = grid.top - (np.arange(grid.rows) + 0.5) * grid.pixel_size
        self._longitudes = to_map(grid.epsg, x, np.zeros_like(x), inverse=True)[0]
        self._eastings = self._longitudes % 360
        self._zones = cells.zone_at(to_map(grid.epsg, np.zeros_like(y), y, inverse=True)[1])
        tops = self._tops(np.arange(grid.rows))
        self._first_zones = np.searchsorted(self._zone_y, tops - grid.pixel_size, side="right") - 1
        self._last_zones = np.searchsorted(self._zone_y, tops) - 1

    def cells_at(self, rows: Indices, columns: Indices) -> Indices:
        return self._cells.cell_in_zone(self._zones[rows], self._eastings[columns])

    def _tops(self, rows: Indices) -> Floats:
        return self._grid.top - rows * self._grid.pixel_size

    def extents(self, rows: Indices, columns: Indices) -> Extents:
        centres, half = self._longitudes[columns], 180 / self._grid.columns
        first, last = self._first_zones[rows], self._last_zones[rows]
        return Extents(first, last, centres - half, centres + half)

    def areas(
        self, rows: Indices, columns: Indices, zones: Indices, west: Floats, east: Floats
    ) -> Floats:
        tops = self._tops(rows)
        north = np.minimum(tops, self._zone_y[zones + 1])
        south = np.maximum(tops - self._grid.pixel_size, self._zone_y[zones])
        areas: Floats = (north - south) * (east - west)
        return areas


class _Polar:
    """Works in axes `u` toward 90° E and `v` toward Greenwich. No pixel straddles either."""

    def __init__(self, grid: Grid, cells: CellGrid) -> None:
        self._grid, self._cells = grid, cells
        self._north = grid.epsg == EASE_NORTH
        equator = cells.zones // 2
        self.zones_shown = range(equator, cells.zones) if self._north else range(equator)
        # Rings are zones counted from the pole. The opposite pole has no place on the map.
        latitudes = _zone_edges(cells)[:-1] * (-1 if self._north else 1)
        self._radii = np.abs(to_map(grid.epsg, np.zeros_like(latitudes), latitudes)[1])
        self._squared_radii = self._radii**2
        # The pixels' centres, by column and by row.
        self._u = grid.left + (np.arange(grid.columns) + 0.5) * grid.pixel_size
        y = grid.top - (np.arange(grid.rows) + 0.5) * grid.pixel_size
        self._v = -y if self._north else y
        # A table by squared radius is quicker than a search. It gives the ring just before each
        # step, and steps are so short that the true ring is that one or the next.
        self._step = np.diff(self._squared_radii).min() / 2
        steps = np.arange(2 * grid.left**2 // self._step + 2) - 0.5
        self._rings = np.searchsorted(self._squared_radii[1:], steps * self._step, side="right")

    def _ring(self, u: Floats, v: Floats) -> Indices:
        squared = u * u + v * v
        rings = self._rings.take((squared / self._step).astype(np.intp))
        rings += squared >= self._squared_radii.take(rings + 1)
        return rings

    def _flip(self, rings: Indices) -> Indices:
        """Turn rings into zones, or zones into rings."""
        return self._cells.zones - 1 - rings if self._north else rings

    def cells_at(self, rows: Indices, columns: Indices) -> Indices:
        u, v = self._u.take(columns), self._v.take(rows)
        rings = self._ring(u, v)
        longitudes = np.degrees(np.arctan2(u, v)) + 360.0 * (u < 0)
        cells = self._cells.cell_in_zone(self._flip(rings), longitudes)
        cells[rings >= self._cells.zones // 2] = OUTSIDE
        return cells

    def _folded(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each pixel's near and far edges in the first quadrant."""
        u, v = np.abs(self._u.take(columns)), np.abs(self._v.take(rows))
        half = self._grid.pixel_size / 2
        return u - half, u + half, v - half, v + half

    def _quadrant(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats]:
        """Return `origin` and `sense`: an angle from the folded `v` axis lies at the longitude
        `origin + sense * angle`.
        """
        eastern, near_side = self._u.take(columns) > 0, self._v.take(rows) > 0
        origin = np.where(near_side, np.where(eastern, 0.0, 360.0), 180.0)
        return origin, np.where(eastern == near_side, 1.0, -1.0)

    def extents(self, rows: Indices, columns: Indices) -> Extents:
        u0, u1, v0, v1 = self._folded(rows, columns)
        origin, sense = self._quadrant(rows, columns)
        zones = self._flip(self._ring(u0, v0)), self._flip(self._ring(u1, v1))
        ends = [origin + sense * np.degrees(np.arctan2(u, v)) for u, v in ((u0, v1), (u1, v0))]
        return Extents(np.minimum(*zones), np.maximum(*zones), np.minimum(*ends), np.maximum(*ends))

    def areas(
        self, rows: Indices, columns: Indices, zones: Indices, west: Floats, east: Floats
    ) -> Floats:
        u0, u1, v0, v1 = self._folded(rows, columns)
        origin, sense = self._quadrant(rows, columns)
        angles = np.radians(sense * (west - origin)), np.radians(sense * (east - origin))
        low, high = np.minimum(*angles), np.maximum(*angles)
        rings = self._flip(zones)
        inner, outer = self._radii[rings], self._radii[rings + 1]

        def swept(
            distance: Floats, start: Floats, end: Floats, low: Floats, high: Floats
        ) -> Floats:
            """Return the ring's area between the pole and one edge, within the two angles."""
            first = np.minimum(np.maximum(np.arctan2(start, distance), low), high)
            last = np.minimum(np.maximum(np.arctan2(end, distance), low), high)
            outer_first, outer_last = _fans(distance, outer, first, last)
            inner_first, inner_last = _fans(distance, inner, first, last)
            return outer_last - outer_first - inner_last + inner_first

        across = (np.pi / 2 - high, np.pi / 2 - low)
        return (
            swept(v1, u0, u1, low, high) + swept(u1, v0, v1, *across)
            - swept(v0, u0, u1, low, high) - swept(u0, v0, v1, *across)
        )  # fmt: skip


def _fans(distance: Floats, radius: Floats, *angles: Floats) -> Iterator[Floats]:
    """Yield the area inside both a circle and a line at `distance`, from its foot to each angle."""
    crossing = np.arccos(np.minimum(distance / np.maximum(radius, 1e-9), 1))
    squared_distance, squared_radius = distance**2, radius**2
    for angle in angles:
        along_line = np.minimum(angle, crossing)
        yield (squared_distance * np.tan(along_line) + squared_radius * (angle - along_line)) / 2


def whole_cells(
    projection: GridGeometry, cells: CellGrid, rows: Indices, columns: Indices
) -> Indices:
    """Return the cell that holds the whole of each pixel, or OUTSIDE.

    A pixel that cells share gets a number below OUTSIDE, which differs from column to column.
    """
    extents = projection.extents(rows, columns)
    counts = cells.counts[extents.first_zone]
    per_degree = counts / 360
    place = np.floor(extents.west * per_degree)
    is_shared = extents.first_zone != extents.last_zone
    is_shared |= np.ceil(extents.east * per_degree) - place > 1
    cell = cells.zone_starts[extents.first_zone] + (place + counts * (place < 0)).astype(np.intp)
    shown = projection.zones_shown
    labels = np.where(is_shared, OUTSIDE - 1 - columns, cell)
    labels[(extents.last_zone < shown.start) | (extents.first_zone >= shown.stop)] = OUTSIDE
    return labels


def cell_shares(
    projection: GridGeometry, cells: CellGrid, rows: Indices, columns: Indices
) -> tuple[Indices, Indices, Floats]:
    """Return how many cells each pixel touches, and then those cells and their shares of it."""
    extents = projection.extents(rows, columns)
    pixel, offset = expand(extents.last_zone - extents.first_zone + 1)
    zone = extents.first_zone[pixel] + offset
    per_degree = cells.counts[zone] / 360
    first = np.floor(extents.west[pixel] * per_degree).astype(np.intp)
    pair, offset = expand(np.ceil(extents.east[pixel] * per_degree).astype(np.intp) - first)
    pixel, zone, per_degree, place = pixel[pair], zone[pair], per_degree[pair], first[pair] + offset
    west = np.maximum(place / per_degree, extents.west[pixel])
    east = np.minimum((place + 1) / per_degree, extents.east[pixel])
    areas = np.maximum(projection.areas(rows[pixel], columns[pixel], zone, west, east), 0)
    shares = areas / np.bincount(pixel, areas)[pixel]
    kept = shares > _SMALLEST_SHARE
    touched = cells.zone_starts[zone] + place % cells.counts[zone]
    return np.bincount(pixel[kept]), touched[kept], shares[kept]
