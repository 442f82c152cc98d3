"""The two kinds of grid that a netCDF reference can have, and which cell lies at a place."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj

from isccp2snowpex.common.arrays import Floats, Indices
from isccp2snowpex.common.notices import Notice

EARTH_RADIUS = 6_371_229
# One missing cell doubles a step. On an equal-area grid, a step next to the pole is 1.5 times
# the next.
_GAP_FROM = 1.75
# Of a cell: how far rounding can move a coordinate.
ROUNDING = 0.01
# Where cells differ in size, a place can lie a little beyond the corners of the nearest one.
_BEYOND_CORNERS = 1.1


@dataclass(frozen=True, eq=False)
class Axis:
    """The cells along one dimension, in the file's order. There may be gaps between them."""

    # Both times `sign`, so that they rise.
    starts: Floats
    ends: Floats
    # -1 if the file's coordinates fall, else 1.
    sign: int

    @classmethod
    def around(cls, centres: Floats) -> "Axis":
        """Return cells that meet midway between their centres, unless there is a gap."""
        sign = 1 if centres[0] < centres[-1] else -1
        centres = sign * centres
        steps = np.diff(centres)
        usual = _usual_steps(steps)
        is_gap = steps > _GAP_FROM * usual
        halves = np.where(is_gap, usual, steps) / 2
        midway = (centres[:-1] + centres[1:]) / 2
        starts = np.where(is_gap, centres[1:] - halves, midway)
        ends = np.where(is_gap, centres[:-1] + halves, midway)
        first, last = centres[0] - halves[0], centres[-1] + halves[-1]
        return cls(np.append(first, starts), np.append(ends, last), sign)

    @classmethod
    def within(cls, bounds: Floats) -> "Axis":
        """Return the cells that have these pairs of edges."""
        sign = 1 if bounds[0].sum() <= bounds[-1].sum() else -1
        starts, ends = np.sort(sign * bounds).T.copy()
        do_meet = abs(starts[1:] - ends[:-1]) < ROUNDING * (ends - starts)[:-1]
        ends[:-1][do_meet] = starts[1:][do_meet]
        return cls(starts, ends, sign)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def centres(self) -> Floats:
        return self.sign * (self.starts + self.ends) / 2

    @property
    def step(self) -> float:
        """The usual width of a cell."""
        return float(np.median(self.ends - self.starts))

    @property
    def has_gaps(self) -> bool:
        return bool((self.starts[1:] > self.ends[:-1]).any())

    def is_same_as(self, other: "Axis") -> bool:
        """Return whether both have the same cells in the same order."""
        return (len(self), self.sign) == (len(other), other.sign) and np.allclose(
            (self.starts, self.ends), (other.starts, other.ends), 1e-6, ROUNDING * self.step
        )

    def locate(self, places: Floats, is_longitude: bool = False) -> Floats:
        """Return where places lie, counted in cells, or NaN where there is no cell."""
        if is_longitude:
            west = min(self.sign * self.starts[0], self.sign * self.ends[-1])
            with np.errstate(invalid="ignore"):
                places = (places - west) % 360 + west
        return np.interp(self.sign * places, *self._knots, left=np.nan, right=np.nan)

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """Each cell's start, its end and the start of any gap after it, and their counts."""
        cells = np.arange(len(self))
        edges = np.column_stack((self.starts, self.ends, self.ends))
        # The far edge still belongs to the last cell.
        counts = np.column_stack((cells, cells + 1 - 1e-6, np.full(len(self), np.nan)))
        return edges.ravel()[:-1], counts.ravel()[:-1]


def _usual_steps(steps: Floats) -> Floats:
    """Return for each step the upper median of the two before it and the two after it."""
    padded = np.pad(steps, 2, constant_values=np.inf)
    neighbours = np.sort([padded[first : first + len(steps)] for first in (0, 1, 3, 4)], axis=0)
    return neighbours[np.isfinite(neighbours).sum(axis=0) // 2, np.arange(len(steps))]


@dataclass(frozen=True, eq=False)
class AxisGrid:
    """Rows and columns in a projection. The axes are in metres, or in degrees."""

    crs: pyproj.CRS
    x: Axis
    y: Axis
    caveats: tuple[Notice, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @cached_property
    def unit(self) -> float:
        """The metres or degrees in the unit of its CRS."""
        size = self.crs.axis_info[0].unit_conversion_factor
        return round(float(np.degrees(size)), 9) if self.crs.is_geographic else size

    def locate(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the row and the column, with their fractions, of points in its CRS; or NaN."""
        return self.y.locate(y * self.unit), self.x.locate(x * self.unit, self.crs.is_geographic)

    def some_centres(self) -> tuple[Floats, Floats]:
        """Return x and y of the cells that `spread_over` picks, in the unit of its CRS."""
        rows, columns = map(spread_over, self.shape)
        x, y = np.meshgrid(self.x.centres[columns], self.y.centres[rows])
        return x / self.unit, y / self.unit

    def is_same_as(self, other: "SourceGrid") -> bool:
        """Return whether both have the same cells."""
        return (
            isinstance(other, AxisGrid)
            and self.x.is_same_as(other.x)
            and self.y.is_same_as(other.y)
            and self.cells_from(other.some_points()) < ROUNDING
        )

    def some_points(self) -> Floats:
        """Return the points on the unit sphere of the cells that `spread_over` picks."""
        to_degrees = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)
        return points_at(*to_degrees.transform(*self.some_centres()))

    def cells_from(self, points: Floats) -> float:
        """Return by how many cells `some_points` lie off these. The worst tenth are passed over."""
        distances = np.linalg.norm(self.some_points() - points, axis=-1)
        distances = distances[np.isfinite(distances)]
        step = max(self.x.step, self.y.step)
        step = np.radians(step) if self.crs.is_geographic else step / EARTH_RADIUS
        return float(np.quantile(distances, 0.9) / step) if len(distances) else np.inf

    def describe(self) -> str:
        """Return the grid's size, spacing and projection in words."""
        size = f"{len(self.x):,} x {len(self.y):,} cells"
        gaps = ", with gaps" if self.x.has_gaps or self.y.has_gaps else ""
        if self.crs.is_geographic and not self.crs.is_derived:
            south, north = self.y.centres.min(), self.y.centres.max()
            return (
                f"{size} of {self.x.step:.4g}° between latitudes {south:.4g} and {north:.4g}{gaps}"
            )
        operation = self.crs.coordinate_operation
        is_nameless = operation and self.crs.name in ("undefined", "unknown", "unnamed")
        name = operation.method_name if operation and is_nameless else self.crs.name
        unit = "degrees" if self.crs.is_geographic else "metres"
        return f"{size} of {self.x.step:.6g} {unit} in the projection {name}{gaps}"


@dataclass(frozen=True, eq=False)
class PositionGrid:
    """Cells that each have a position of their own."""

    # By row and column, the point on the unit sphere, which is NaN for a cell without one.
    points: Floats
    # How far from its point a cell gives its value.
    reach: Floats
    caveats: tuple[Notice, ...] = ()

    @classmethod
    def around(cls, points: Floats) -> "PositionGrid":
        """Return cells that reach as far as their neighbours are from them."""
        reach = np.zeros(points.shape[:2])
        for axis in (0, 1):
            steps = np.linalg.norm(np.diff(points, axis=axis), axis=-1)
            # Some models repeat a row or a column.
            steps[steps == 0] = np.nan
            before = np.insert(steps, 0, np.nan, axis)
            after = np.insert(steps, steps.shape[axis], np.nan, axis)
            # The nearer one, since the other may lie beyond a gap.
            reach = np.fmax(reach, np.fmin(before, after))
        return cls(points, reach)

    @classmethod
    def within(cls, corners: Floats) -> "PositionGrid":
        """Return cells that lie amid their corners, and reach as far as those."""
        is_given = np.isfinite(corners).all(axis=-1, keepdims=True)
        points = corners.sum(axis=2, where=is_given)
        with np.errstate(invalid="ignore"):
            points /= np.linalg.norm(points, axis=-1, keepdims=True)
        radii = np.linalg.norm(corners - points[:, :, None], axis=-1)
        return cls(points, _BEYOND_CORNERS * np.fmax.reduce(radii, axis=2, initial=0))

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the tree, which is quicker built than sent."""
        return PositionGrid, (self.points, self.reach, self.caveats)

    @property
    def shape(self) -> tuple[int, int]:
        return self.reach.shape  # type: ignore[return-value,unused-ignore]

    @cached_property
    def _tree(self) -> tuple[Any, Indices]:
        """A tree of the cells that have a place, and their numbers."""
        from scipy.spatial import KDTree

        cells = np.flatnonzero(self.reach > 0)
        return KDTree(self.points.reshape(-1, 3)[cells], balanced_tree=False), cells

    def nearest(self, longitudes: Floats, latitudes: Floats) -> Indices:
        """Return the number of the cell nearest to each place, or -1 if that is out of reach."""
        tree, cells = self._tree
        points = points_at(longitudes, latitudes)
        on_earth = np.isfinite(points).all(axis=-1)
        distances, found = tree.query(points[on_earth], distance_upper_bound=self.reach.max())
        found = cells.take(found, mode="clip")
        nearest = np.full(on_earth.shape, -1)
        nearest[on_earth] = np.where(distances <= self.reach.take(found), found, -1)
        return nearest

    def some_places(self) -> tuple[Floats, Floats]:
        """Return the longitude and the latitude of cells all over the grid."""
        x, y, z = self.points[tuple(map(spread_over, self.shape))].T
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def is_same_as(self, other: "SourceGrid") -> bool:
        """Return whether both have the same cells."""
        return (
            isinstance(other, PositionGrid)
            and self.shape == other.shape
            and np.allclose(self.points, other.points, rtol=0, atol=1e-6, equal_nan=True)
        )

    def describe(self) -> str:
        """Return the grid's size and latitudes in words."""
        heights = self.points[..., 2][self.reach > 0]
        south, north = np.degrees(np.arcsin(np.clip([heights.min(), heights.max()], -1, 1)))
        return (
            f"{self.shape[1]:,} x {self.shape[0]:,} cells with a position each, between latitudes "
            f"{south:.4g} and {north:.4g}"
        )


SourceGrid = AxisGrid | PositionGrid


def points_at(longitudes: Floats, latitudes: Floats) -> Floats:
    """Return the points of places on the unit sphere, along a new last axis."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    with np.errstate(invalid="ignore"):
        radius = np.cos(north)
        return np.stack((radius * np.cos(east), radius * np.sin(east), np.sin(north)), axis=-1)


def spread_over(count: int) -> slice:
    """Return at most 60 evenly spaced indices among so many."""
    return slice(None, None, count // 60 + 1)
