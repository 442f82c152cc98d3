"""Where a grid's pixels lie among the cells.

On every EASE grid a cell is bounded by two parallels and two meridians that project to circles
and rays, or to straight lines. So PROJ is needed only for the parallels and the columns, and
the rest is exact plane geometry.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from isccp2snowpex.grid.definitions import EASE_NORTH, GEOGRAPHIC, Grid
from isccp2snowpex.grid.overlap import expand
from isccp2snowpex.isccp.cells import CellGrid, Floats, Indices

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Extents:
    """The zones and longitudes (0 to 360, or -180 to 180) that each pixel of a window spans."""

    first_zone: Indices
    last_zone: Indices
    west: Floats
    east: Floats


class Projection(Protocol):
    def cells_at(self, rows: Indices, columns: Indices) -> Indices:
        """The cell that holds each pixel's centre, or OUTSIDE; by row and column."""

    def extents(self, rows: Indices, columns: Indices) -> Extents: ...

    def areas(
        self, rows: Indices, columns: Indices, zones: Indices, west: Floats, east: Floats
    ) -> Floats:
        """For each pixel, its area within a zone and two longitudes that lie in its extent."""


def projection_of(grid: Grid, cells: CellGrid) -> Projection:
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
    """The tape's own equal-angle map, turned north up and to start at 180° W."""
    return cells.column_cells[
        np.ix_(cells.zones - 1 - rows, (columns + cells.zones) % (2 * cells.zones))
    ]


def _zone_edges(cells: CellGrid) -> Floats:
    return np.linspace(-90, 90, cells.zones + 1)


class _Cylindrical:
    def __init__(self, grid: Grid, cells: CellGrid) -> None:
        self._grid, self._cells = grid, cells
        edges = _zone_edges(cells)
        self._zone_y = to_map(grid.epsg, np.zeros_like(edges), edges)[1]
        x = grid.left + (np.arange(grid.columns) + 0.5) * grid.pixel_size
        y = grid.top - (np.arange(grid.rows) + 0.5) * grid.pixel_size
        self._longitudes = to_map(grid.epsg, x, np.zeros_like(x), inverse=True)[0]
        self._zones = cells.zone_at(to_map(grid.epsg, np.zeros_like(y), y, inverse=True)[1])

    def cells_at(self, rows: Indices, columns: Indices) -> Indices:
        return self._cells.cell_in_zone(
            self._zones[rows, None], self._longitudes[None, columns] % 360
        )

    def _tops(self, rows: Indices) -> Floats:
        return self._grid.top - rows * self._grid.pixel_size

    def extents(self, rows: Indices, columns: Indices) -> Extents:
        tops, half = self._tops(rows), 180 / self._grid.columns
        first = np.searchsorted(self._zone_y, tops - self._grid.pixel_size, side="right") - 1
        last = np.searchsorted(self._zone_y, tops) - 1
        centres = self._longitudes[None, columns]
        return Extents(
            *np.broadcast_arrays(first[:, None], last[:, None], centres - half, centres + half)
        )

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
        # Rings are zones counted from the pole. The opposite pole has no place on the map.
        latitudes = _zone_edges(cells)[:-1] * (-1 if self._north else 1)
        self._radii = np.abs(to_map(grid.epsg, np.zeros_like(latitudes), latitudes)[1])
        self._squared_radii = self._radii**2

    def _u(self, columns: Indices) -> Floats:
        return self._grid.left + (columns + 0.5) * self._grid.pixel_size

    def _v(self, rows: Indices) -> Floats:
        y = self._grid.top - (rows + 0.5) * self._grid.pixel_size
        return -y if self._north else y

    def _ring(self, u: Floats, v: Floats) -> Indices:
        return np.searchsorted(self._squared_radii, u * u + v * v, side="right") - 1

    def _flip(self, rings: Indices) -> Indices:
        """Rings to zones, and back."""
        return self._cells.zones - 1 - rings if self._north else rings

    def cells_at(self, rows: Indices, columns: Indices) -> Indices:
        u, v = self._u(columns)[None, :], self._v(rows)[:, None]
        rings = self._ring(u, v)
        longitudes = np.degrees(np.arctan2(u, v))
        longitudes[:, u[0] < 0] += 360
        found = self._cells.cell_in_zone(self._flip(rings), longitudes)
        found[rings >= self._cells.zones // 2] = OUTSIDE
        return found

    def _folded(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        """Each pixel's near and far edges in the first quadrant."""
        u, v, half = np.abs(self._u(columns)), np.abs(self._v(rows)), self._grid.pixel_size / 2
        return u - half, u + half, v - half, v + half

    def _quadrant(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats]:
        """Longitude is `origin + sense * angle`, with the angle from the folded `v` axis."""
        eastern, near_side = self._u(columns) > 0, self._v(rows) > 0
        origin = np.where(near_side, np.where(eastern, 0.0, 360.0), 180.0)
        return origin, np.where(eastern == near_side, 1.0, -1.0)

    def extents(self, rows: Indices, columns: Indices) -> Extents:
        rows, columns = rows[:, None], columns[None, :]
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
        low, high = np.sort(np.radians([sense * (west - origin), sense * (east - origin)]), axis=0)
        rings = self._flip(zones)
        inner, outer = self._radii[rings], self._radii[rings + 1]

        def swept(
            distance: Floats, start: Floats, end: Floats, low: Floats, high: Floats
        ) -> Floats:
            """The part of the ring between the pole and one edge, within the two angles."""
            first, last = (
                np.clip(np.arctan2(along, distance), low, high) for along in (start, end)
            )
            return (
                _fan(distance, outer, last) - _fan(distance, outer, first)
                - _fan(distance, inner, last) + _fan(distance, inner, first)
            )  # fmt: skip

        across = (np.pi / 2 - high, np.pi / 2 - low)
        return (
            swept(v1, u0, u1, low, high) + swept(u1, v0, v1, *across)
            - swept(v0, u0, u1, low, high) - swept(u0, v0, v1, *across)
        )  # fmt: skip


def _fan(distance: Floats, radius: Floats, angle: Floats) -> Floats:
    """The area inside both a circle and a line at `distance`, from the line's foot to `angle`."""
    to_crossing = np.minimum(angle, np.arccos(np.minimum(distance / np.maximum(radius, 1e-9), 1)))
    area: Floats = (distance**2 * np.tan(to_crossing) + radius**2 * (angle - to_crossing)) / 2
    return area


def overlap_entries(
    projection: Projection, cells: CellGrid, rows: Indices, columns: Indices, extents: Extents
) -> tuple[Indices, Indices, Floats]:
    """Triples of a pixel's place in the list, a cell that it touches, and their common area."""
    pixel, offset = expand(extents.last_zone - extents.first_zone + 1)
    zone = extents.first_zone[pixel] + offset
    per_degree = cells.counts[zone] / 360
    first = np.floor(extents.west[pixel] * per_degree).astype(np.intp)
    pair, offset = expand(np.ceil(extents.east[pixel] * per_degree).astype(np.intp) - first)
    pixel, zone, per_degree, place = pixel[pair], zone[pair], per_degree[pair], first[pair] + offset
    west = np.maximum(place / per_degree, extents.west[pixel])
    east = np.minimum((place + 1) / per_degree, extents.east[pixel])
    areas = projection.areas(rows[pixel], columns[pixel], zone, west, east)
    return pixel, cells.zone_starts[zone] + place % cells.counts[zone], np.maximum(areas, 0)
