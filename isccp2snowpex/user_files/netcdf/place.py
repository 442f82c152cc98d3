"""Works out where the cells of a netCDF variable lie, or says why that cannot be known."""

from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import Error, InputError, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.user_files.netcdf.coordinates import (
    Pair,
    axes_of,
    bad_bounds,
    bounds_of,
    degrees_in_unit,
    fingerprint,
    is_geographic,
    is_stated_geographic,
    map_dimensions,
    numbers_in,
    positions_of,
    units_of,
)
from isccp2snowpex.user_files.netcdf.file import find_variable, text_of
from isccp2snowpex.user_files.netcdf.grid_mapping import (
    GIVE_CRS,
    Definition,
    definitions_in,
    mapping_name,
    metres_in_unit,
    parse_crs,
    satellite_height,
)
from isccp2snowpex.user_files.netcdf.grids import (
    ROUNDING,
    Axis,
    AxisGrid,
    PositionGrid,
    SourceGrid,
    points_at,
    spread_over,
)

__all__ = ["Placement", "SourceGrid", "is_map"]

MOST_CELLS = 2_000_000_000
MOST_CELLS_A_SIDE = 2_000_000
MOST_POSITIONS = 20_000_000
# In cells: two accounts of one grid that differ by more get a warning, or are refused.
_DOUBTFUL_SHIFT, _WRONG_SHIFT = 0.25, 1
_LAST_LATITUDE = 90.001


def is_map(variable: Any) -> bool:
    """Return whether a variable holds numbers on a horizontal grid."""
    if variable.ndim < 2 or not np.issubdtype(variable.dtype, np.number):
        return False
    if is_geographic(variable) or text_of(variable, "units").startswith("degree"):
        return False
    if variable.name in (text_of(other, "bounds") for other in variable.group().variables.values()):
        return False
    return bool(axes_of(variable) or positions_of(variable))


class Placement:
    """Where the cells of one variable lie, in a file that is open."""

    def __init__(self, variable: Any, crs: str | None) -> None:
        self._variable, self._given_crs = variable, crs
        self._axes = axes_of(variable)
        if self._axes:
            rows, columns = self._axes.y.dimensions[0], self._axes.x.dimensions[0]
        else:
            rows, columns = map_dimensions(positions_of(variable)[0].y)
        # The names of the dimensions along which the rows and the columns are counted.
        self.dimensions = rows, columns
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        self._shape = sizes[rows], sizes[columns]
        self._check_size(MOST_CELLS)
        self._doubts: list[str] = []
        # Both stay when the file is closed, so that other files can be held against this one.
        self._grid: SourceGrid | None = None
        self._fingerprint: object = None

    def _check_size(self, most: int) -> None:
        rows, columns = self._shape
        if not rows * columns:
            raise InputError("its maps have no cells. Cut them out again, with wider limits.")
        if rows * columns > most or max(rows, columns) > MOST_CELLS_A_SIDE:
            raise InputError(
                f"its maps have {columns:,} x {rows:,} cells, and the limit is {most:,} in all and "
                f"{MOST_CELLS_A_SIDE:,} a side. Cut out what you need with 'ncks -d'.",
                kind=Kind.TOO_LARGE,
            )

    def grid(self) -> SourceGrid:
        """Return where the cells lie. The first call needs the file to be open."""
        if self._grid is None:
            grid = self._read_grid()
            texts = dict.fromkeys(self._doubts)
            caveats = tuple(Notice.warning(Kind.DOUBTFUL_REFERENCE, text) for text in texts)
            self._grid = replace(grid, caveats=caveats)
            self._fingerprint = self._fingerprint_as(grid)
        return self._grid

    def is_same_as(self, other: "Placement") -> bool:
        """Return whether the cells are those of another file, whose grid has been read."""
        grid = other.grid()
        if self._shape != grid.shape:
            return False
        return self._fingerprint_as(grid) == other._fingerprint or self.grid().is_same_as(grid)

    def _fingerprint_as(self, grid: SourceGrid) -> object:
        """Return the fingerprints of all that a grid of this kind would be read from."""
        pairs = [self._axes, self._positions if isinstance(grid, PositionGrid) else None]
        sources = []
        for pair in filter(None, pairs):
            names = [mapping_name(self._variable, pair)]
            names += [text_of(own, "bounds") for own in pair if own.ndim == 1]
            sources += [*pair, *(find_variable(self._variable, name) for name in names if name)]
        return [None if source is None else fingerprint(source) for source in sources]

    @cached_property
    def _positions(self) -> Pair | None:
        """The longitude and the latitude of each cell, if the file has them."""
        pairs = [
            pair
            for pair in positions_of(self._variable)
            if set(map_dimensions(pair.y)) == set(self.dimensions)
        ]
        if len(pairs) > 1 and not self._axes:
            raise InputError(
                f"both {pairs[0]}, and {pairs[1]} could be the positions of {self._variable.name}. "
                "Name one pair in its attribute coordinates."
            )
        return pairs[0] if len(pairs) == 1 else None

    def _read_grid(self) -> SourceGrid:
        if self._given_crs:
            return self._on_axes_as_given(self._given_crs)
        axes, positions = self._axes, self._positions
        if not positions:
            assert axes
            return self._most_trusted(axes, self._on_axes(axes))
        try:
            grids = self._on_axes(axes) if axes else {}
        except InputError:  # the axes only count the cells, or lack a projection that we can use
            grids = {}
        if axes and grids and (grid := self._confirmed(axes, grids, positions)):
            return grid
        self._doubts.clear()
        return self._at_positions(positions)

    # Axes

    def _on_axes_as_given(self, text: str) -> AxisGrid:
        if not (crs := parse_crs(text)):
            raise OptionError(
                f"--crs {text} is not a projection that PROJ knows. Give a code such as "
                "EPSG:6931, a PROJ string or WKT."
            )
        if not self._axes:
            raise InputError("it has a position for each cell, and no axes. Leave out --crs.")
        return self._in_projection(self._axes, crs)

    def _on_axes(self, axes: Pair) -> dict[str, AxisGrid]:
        """Return the grid by each definition that fits the axes, the most trusted first."""
        grids, errors = {}, []
        for source, crs in self._definitions(axes):
            try:
                grids[source] = self._in_projection(axes, crs)
            except InputError as error:
                errors.append(error)
        if not grids:
            raise errors[0]
        return grids

    def _definitions(self, pair: Pair) -> list[Definition]:
        """Return the ways to understand some coordinates, the most trusted first."""
        plain = [Definition("WGS 84", pyproj.CRS.from_epsg(4326))]
        name = mapping_name(self._variable, pair)
        if not name:
            if is_geographic(pair.y) and not text_of(pair.x, "standard_name").startswith("grid_"):
                return plain
            raise InputError(
                f"{self._variable.name} has no grid_mapping, and {pair} are not longitude and "
                f"latitude. {GIVE_CRS}"
            )
        mapping = find_variable(self._variable, name)
        is_stated = is_stated_geographic(pair.y)
        try:
            if mapping is None:
                raise InputError(f"its grid_mapping {name} is not in the file. {GIVE_CRS}")
            definitions = definitions_in(mapping, pair)
        except InputError:
            if not is_stated or (mapping is not None and "rotated" in str(mapping.__dict__)):
                raise
            self._doubts.append(
                f"the reference's grid_mapping {name} is absent or unusable, so {pair} are taken "
                "as longitude and latitude. If that is wrong, give --crs."
            )
            return plain
        crs = definitions[0].crs
        is_rotated = crs.is_geographic and crs.is_derived
        if is_rotated and is_stated and pair.y.ndim == 1:
            raise InputError(
                f"its grid mapping {name} has a rotated pole, but {pair} are marked as true "
                "longitude and latitude. Give them the standard_name grid_longitude and "
                "grid_latitude, or give --crs EPSG:4326."
            )
        if not crs.is_geographic or (is_rotated and is_stated):
            # A mapping often stays behind when a map is brought onto latitudes and longitudes.
            is_in_degrees = is_geographic(pair.y) and (
                is_stated or abs(numbers_in(pair.y)).max() <= _LAST_LATITUDE
            )
            return plain if is_in_degrees else definitions
        if not is_rotated and text_of(pair.y, "standard_name") == "grid_latitude":
            raise InputError(
                f"its grid mapping {name} lacks the rotated pole of {pair}. {GIVE_CRS}"
            )
        return definitions

    def _in_projection(self, axes: Pair, crs: pyproj.CRS) -> AxisGrid:
        x = self._axis(axes.x, self._scale(axes.x, crs), is_longitude=crs.is_geographic)
        y = self._axis(axes.y, self._scale(axes.y, crs), is_longitude=False)
        if crs.is_geographic and (farthest := abs(y.centres).max()) > _LAST_LATITUDE + y.step / 2:
            raise InputError(
                f"its coordinate {axes.y.name} reaches {farthest:,.0f}, which is no latitude. "
                f"{GIVE_CRS}"
            )
        try:
            pyproj.Transformer.from_crs(crs, 4326)
        except ProjError:
            raise InputError(f"PROJ cannot calculate with its projection. {GIVE_CRS}") from None
        return AxisGrid(crs, x, y)

    def _scale(self, coordinate: Any, crs: pyproj.CRS) -> float:
        """Return the degrees in a coordinate's unit, or the metres if `crs` is projected."""
        units, own_unit = units_of(coordinate), crs.axis_info[0]
        if crs.is_geographic:
            scale = degrees_in_unit(coordinate) if units else 1
        elif units:
            scale = metres_in_unit(coordinate, satellite_height(crs))
        else:
            scale = own_unit.unit_conversion_factor
            self._doubts.append(
                f"an axis of the reference has no units, so the {own_unit.unit_name} is assumed. "
                "If that is wrong, set its attribute units with 'ncatted'."
            )
        if not scale:
            needed = "angle, as a latitude or longitude needs"
            needed = needed if crs.is_geographic else "length, as its projection needs"
            raise InputError(
                f"its coordinate {coordinate.name} has the units '{units}', which are no {needed}. "
                "Correct them with 'ncatted', or give the right projection with --crs."
            )
        return scale

    def _bounds(self, coordinate: Any) -> Any:
        bounds = bounds_of(coordinate)
        if bounds is None and (name := text_of(coordinate, "bounds")):
            self._doubts.append(
                f"the reference lacks {name}, the bounds of {coordinate.name}, so the coordinates "
                "are taken as the cells' centres. If they are edges, copy the bounds back in."
            )
        return bounds

    def _axis(self, coordinate: Any, scale: float, is_longitude: bool) -> Axis:
        stored = numbers_in(coordinate) * scale
        if not np.isfinite(stored).all():
            raise InputError(
                f"its coordinate {coordinate.name} has missing values, by its _FillValue, "
                "missing_value or valid_range. Correct that attribute, or cut those cells out."
            )
        centres = _unwrapped(stored) if is_longitude else stored
        steps, bounds = np.diff(centres), self._bounds(coordinate)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(
                f"its coordinate {coordinate.name} does not rise or fall steadily. Sort the file "
                "by it, as with xarray's sortby."
            )
        if bounds is None:
            if not len(steps):
                raise InputError(
                    f"its coordinate {coordinate.name} has one value and no bounds, so the cells "
                    "have no size. Use a larger part of the product."
                )
            return Axis.around(centres)
        edges = numbers_in(bounds, (0,) * (bounds.ndim - 2) + (...,)) * scale
        if is_longitude:
            edges -= 360 * np.round((edges - centres[:, None]) / 360)
        axis = Axis.within(edges)
        slack, rising = ROUNDING * (axis.ends - axis.starts), axis.sign * centres
        if not (
            (slack > 0) & (axis.starts - slack <= rising) & (rising <= axis.ends + slack)
        ).all():
            raise bad_bounds(coordinate, "do not enclose its values")
        if (axis.starts[1:] < axis.ends[:-1]).any():
            raise bad_bounds(coordinate, "overlap")
        return axis

    def _most_trusted(self, axes: Pair, grids: dict[str, AxisGrid]) -> AxisGrid:
        """Return the first grid, and note it if another definition puts the cells elsewhere."""
        (source, grid), *rivals = grids.items()
        for other_source, rival in rivals:
            if (shift := grid.cells_from(rival.some_points())) > _DOUBTFUL_SHIFT:
                self._doubts.append(
                    f"the reference's grid mapping {mapping_name(self._variable, axes)} is read by "
                    f"{source}. By {other_source}, its cells would lie {shift:,.1f} cells away. "
                    "Give the right projection with --crs."
                )
                break
        return grid

    # A position for each cell

    def _confirmed(
        self, axes: Pair, grids: dict[str, AxisGrid], positions: Pair
    ) -> AxisGrid | None:
        """Return the grid that the positions bear out, or None if the axes only count cells."""
        rows, columns = map(spread_over, self._shape)
        points = self._points(positions, rows, columns)
        if np.isnan(points).any(axis=-1).all():
            return self._most_trusted(axes, grids)
        shifts = {grid: grid.cells_from(points) for grid in grids.values()}
        grid = min(shifts, key=lambda grid: max(shifts[grid], ROUNDING))
        text = f"{axes} lie {shifts[grid]:,.1f} cells away from where {positions} put them"
        if shifts[grid] > _WRONG_SHIFT:
            if not all(map(units_of, axes)):
                return None
            raise InputError(
                f"its {text}. Give the right projection with --crs, or remove the attribute "
                f"grid_mapping to use {positions}."
            )
        if shifts[grid] > _DOUBTFUL_SHIFT:
            self._doubts.append(
                f"the reference's {text}. {axes} are used; check that they are the cells' centres."
            )
        return grid

    def _points(
        self, positions: Pair, rows: slice, columns: slice, fields: Pair | None = None
    ) -> Floats:
        """Return some cells' points on the unit sphere, or those in `fields`, such as corners."""
        crs = pyproj.CRS.from_epsg(4326)
        wanted = dict(zip(self.dimensions, (rows, columns), strict=True))
        degrees = []
        for coordinate, field in zip(positions, fields or positions, strict=True):
            dimensions = field.dimensions[:-1] if fields else field.dimensions
            where = tuple(wanted.get(name, 0) for name in dimensions)
            numbers = numbers_in(field, (*where, ...)) * self._scale(coordinate, crs)
            is_turned = map_dimensions(coordinate) != self.dimensions
            degrees.append(numbers.swapaxes(0, 1) if is_turned else numbers)
        longitudes, latitudes = degrees
        # What lies beyond the Earth is a fill value that the file does not declare.
        latitudes[(abs(latitudes) > _LAST_LATITUDE) | (abs(longitudes) > 720)] = np.nan
        return points_at(longitudes + self._prime_meridian(positions), latitudes)

    def _prime_meridian(self, positions: Pair) -> float:
        """Return the degrees east of Greenwich from which the positions' longitudes count."""
        name = mapping_name(self._variable, positions)
        mapping = find_variable(self._variable, name) if name else None
        if mapping is None or text_of(mapping, "grid_mapping_name") != "latitude_longitude":
            return 0
        meridian: Any = definitions_in(mapping, positions)[0].crs.prime_meridian
        return float(np.degrees(meridian.longitude * meridian.unit_conversion_factor))

    def _at_positions(self, positions: Pair) -> PositionGrid:
        if not find_spec("scipy"):
            raise Error(
                "a reference with a position for each cell needs the package scipy. Run "
                "'pip install scipy'.",
                kind=Kind.MISSING_PACKAGE,
            )
        corners, everything = Pair(*map(self._bounds, positions)), slice(None)
        has_corners = corners.x is not None and corners.y is not None
        self._check_size(MOST_POSITIONS // 4 if has_corners else MOST_POSITIONS)
        points = self._points(positions, everything, everything)
        if has_corners:
            if corners.x.shape[-1] != corners.y.shape[-1]:
                raise bad_bounds(
                    positions.x, f"have other corners than those of {positions.y.name}"
                )
            grid = PositionGrid.within(self._points(positions, everything, everything, corners))
            is_outside = np.linalg.norm(points - grid.points, axis=-1) > grid.reach
            # Ocean models have some odd cells on land.
            if is_outside.mean() > 0.1:
                raise bad_bounds(positions.y, "do not enclose its values")
        else:
            grid = PositionGrid.around(points)
        if not grid.reach.any():
            raise InputError(
                f"its coordinates {positions} give no two neighbouring cells a place on Earth. "
                "Check their units and values."
            )
        return grid


def _unwrapped(longitudes: Floats) -> Floats:
    """Return longitudes that run on where the file's jump by 360°, as from 359 to 0."""
    nearest = np.unwrap(longitudes, period=360)
    steps = np.diff(nearest)
    if not len(steps):
        return nearest
    # A gap of more than half the globe looks like a step backwards.
    sign = np.sign(np.median(steps))
    onward = nearest + 360 * sign * np.append(0, np.cumsum(sign * steps < 0))
    return onward if np.ptp(onward) <= 360 else nearest
