"""Works out where the cells of a netCDF variable lie."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import CRSError

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.user_files.netcdf.file import find_variable, text_of, variables_near

MOST_CELLS = 2_000_000_000
_METRES_BY_UNITS = {"km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0}
_WKT_ATTRIBUTES = ("crs_wkt", "spatial_ref", "esri_pe_string")
_PROJ_ATTRIBUTES = ("proj4text", "proj4_string", "proj4", "epsg_code")
# For each axis: its standard names, its units if it is in degrees, and the names that it often has.
_AXES = {
    "X": (
        "longitude|projection_x_coordinate|grid_longitude",
        "degrees?_?e(ast)?",
        "x|xc|xgrid|easting|lon|longitude",
    ),
    "Y": (
        "latitude|projection_y_coordinate|grid_latitude",
        "degrees?_?n(orth)?",
        "y|yc|ygrid|northing|lat|latitude",
    ),
}
_WGS_84 = 4326


@dataclass(frozen=True, eq=False)
class SourceGrid:
    """Where a file's cells lie. The centres need not be evenly spaced, and may rise or fall."""

    crs: pyproj.CRS
    # In the units of the CRS.
    x: Floats
    y: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def describe(self) -> str:
        """Return the grid's size, spacing and projection in words."""
        step = abs(float(np.median(np.diff(self.x))))
        size = f"{len(self.x):,} x {len(self.y):,} cells"
        if self.crs.is_geographic and not self.crs.is_derived:
            return (
                f"{size} of {step:.4g}° between latitudes {self.y.min():.4g} and {self.y.max():.4g}"
            )
        operation = self.crs.coordinate_operation
        name = (
            operation.method_name
            if operation and self.crs.name in ("undefined", "unknown")
            else self.crs.name
        )
        unit = self.crs.axis_info[0].unit_name
        return f"{size} of {step:.6g} {unit}s in the projection {name}"


class Place:
    """Where the cells of one variable lie, in a file that is open."""

    def __init__(self, variable: Any, crs: str | None) -> None:
        self._variable, self._given_crs = variable, crs
        self._x, self._y = (_coordinate(variable, axis) for axis in "XY")
        # The names of the dimensions along which the rows and the columns are counted.
        self.dimensions: tuple[str, str] = self._y.dimensions[0], self._x.dimensions[0]
        if self._x.size * self._y.size > MOST_CELLS:
            raise InputError(
                f"its maps have over {MOST_CELLS:,} cells. Cut out what you need with 'ncks -d'.",
                kind=Kind.TOO_LARGE,
            )
        self.centres = [np.ma.filled(axis[:].astype(float), np.nan) for axis in (self._x, self._y)]

    def is_same_as(self, other: "Place") -> bool:
        """Return whether the cells of two files are the same."""
        return all(
            own.shape == theirs.shape and np.allclose(own, theirs, rtol=1e-6, atol=1e-6)
            for own, theirs in zip(self.centres, other.centres, strict=True)
        )

    def grid(self) -> SourceGrid:
        """Return where the cells lie."""
        crs, (x, y) = self._crs(), self.centres
        if crs.is_geographic:
            x = np.unwrap(x, period=360)  # it may run from 180 to 360 and on from 0
        else:
            unit = text_of(self._x, "units").lower().removesuffix("s")
            if unit.startswith("degree"):
                raise InputError(
                    f"its coordinates are in degrees, which does not fit the projection {crs.name}."
                )
            scale = _METRES_BY_UNITS.get(unit, 1) / crs.axis_info[0].unit_conversion_factor
            x, y = x * scale, y * scale
        for axis, centres in ((self._x, x), (self._y, y)):
            steps = np.diff(centres)
            if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
                raise InputError(
                    f"its coordinate {axis.name} does not rise or fall steadily over two or more "
                    "cells. If it is a cut across 0°, make it with 'cdo sellonlatbox'."
                )
        if crs.is_geographic and abs(y).max() > 90.001:
            raise InputError(
                f"its coordinate {self._y.name} reaches {abs(y).max():,.0f}, which is no latitude. "
                "Give its projection with --crs, such as --crs EPSG:6931."
            )
        return SourceGrid(crs, x, y)

    def _crs(self) -> pyproj.CRS:
        if self._given_crs:
            try:
                return pyproj.CRS.from_user_input(self._given_crs)
            except CRSError:
                raise OptionError(
                    f"--crs {self._given_crs} is not a projection that PROJ knows. Give a code "
                    "such as EPSG:6931, a PROJ string or WKT."
                ) from None
        described = (
            f"{text_of(self._y, 'units')} {text_of(self._y, 'standard_name')} {self._y.name}"
        )
        if re.search(r"degrees?_?n|\blat", described, re.I):
            return pyproj.CRS.from_epsg(_WGS_84)
        # CF also allows the form "crs: x y".
        mapping = find_variable(
            self._variable, text_of(self._variable, "grid_mapping").partition(":")[0]
        )
        attributes = (
            {} if mapping is None else {key: mapping.getncattr(key) for key in mapping.ncattrs()}
        )
        # WKT comes first, because it is complete and leaves less room for mistakes.
        definitions = [attributes[key] for key in _WKT_ATTRIBUTES if key in attributes]
        definitions += [attributes] * ("grid_mapping_name" in attributes)
        definitions += [attributes[key] for key in _PROJ_ATTRIBUTES if key in attributes]
        for definition in definitions:
            try:
                if isinstance(definition, dict):
                    return pyproj.CRS.from_cf(
                        {key: definition[key] for key in definition.keys() - _WKT_ATTRIBUTES}
                    )
                return pyproj.CRS.from_user_input(definition)
            except (CRSError, KeyError):
                continue
        raise InputError(
            f"{self._variable.name} has neither latitudes and longitudes nor a usable grid "
            "mapping. Give its projection with --crs, such as --crs EPSG:6931."
        )


def _coordinate(variable: Any, axis: str) -> Any:
    """Return the variable that gives the centres along one horizontal axis of another, or None."""
    standard_names, units, usual_names = _AXES[axis]
    candidates = [
        other
        for other in variables_near(variable)
        if other.ndim == 1 and other.dimensions[0] in variable.dimensions
    ]
    # A dimension's own variable goes before any other that runs along it.
    for other in sorted(candidates, key=lambda other: other.name != other.dimensions[0]):
        if (
            re.fullmatch(standard_names, text_of(other, "standard_name"))
            or re.fullmatch(units, text_of(other, "units"), re.I)
            or text_of(other, "axis").upper() == axis
            or re.fullmatch(usual_names, other.name, re.I)
        ):
            return other
    return None


def is_map(variable: Any) -> bool:
    """Return whether a variable holds numbers on a horizontal grid."""
    if variable.ndim < 2 or not np.issubdtype(variable.dtype, np.number):
        return False
    x, y = _coordinate(variable, "X"), _coordinate(variable, "Y")
    is_position = text_of(variable, "standard_name") in ("latitude", "longitude")
    is_position |= text_of(variable, "units").startswith("degree")
    return x is not None and y is not None and x.dimensions != y.dimensions and not is_position
