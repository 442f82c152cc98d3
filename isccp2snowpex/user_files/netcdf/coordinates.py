"""Finds and reads the horizontal coordinates of a netCDF variable (CF chapters 4, 5 and 7.1)."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.user_files.netcdf.file import find_variable, path_of, text_of, variables_near
from isccp2snowpex.user_files.netcdf.storage import Storage
from isccp2snowpex.user_files.units import factor

# The plural's s is never given back, or it would be taken for south.
_DEGREES = r"(?:(?:decimal|arc|angular)?[ _]?deg(?:ree)?s?+|°)[ _]*"
# What tells that a variable is an x or a y, the surest sign first.
_SIGNS = {
    "standard_name": (
        "(grid_)?longitude|projection_x_(angular_)?coordinate",
        "(grid_)?latitude|projection_y_(angular_)?coordinate",
    ),
    "units": (f"{_DEGREES}(e|east|w|west)", f"{_DEGREES}(n|north|s|south)"),
    "axis": ("x", "y"),
    "name": ("x|xc|xgrid|easting|r?lon|longitude", "y|yc|ygrid|northing|r?lat|latitude"),
}
_TAIL_BYTES = 64


class Pair(NamedTuple):
    """Two coordinate variables: x and y, or longitude and latitude."""

    x: Any
    y: Any

    def __str__(self) -> str:
        return f"{self.x.name} and {self.y.name}"


def _direction(coordinate: Any) -> tuple[str, str]:
    """Return "x" or "y" and the sign that tells so, or two empty texts."""
    for sign, patterns in _SIGNS.items():
        text = coordinate.name if sign == "name" else text_of(coordinate, sign)
        for direction, pattern in zip("xy", patterns, strict=True):
            if re.fullmatch(pattern, text, re.I):
                return direction, sign
    return "", ""


def is_stated_geographic(coordinate: Any) -> bool:
    """Return whether a coordinate's attributes say that it is a true latitude or longitude."""
    is_named_so = text_of(coordinate, "standard_name").lower() in ("latitude", "longitude")
    return is_named_so or _direction(coordinate)[1] == "units"


def is_geographic(coordinate: Any) -> bool:
    """Return whether a coordinate is a latitude or a longitude, by its attributes or its name."""
    has_the_name = coordinate.name.lower().startswith(("lat", "lon"))
    is_angle = not units_of(coordinate) or degrees_in_unit(coordinate) is not None
    is_other = _direction(coordinate)[1] in ("standard_name", "")
    return is_stated_geographic(coordinate) or (has_the_name and is_angle and not is_other)


def axes_of(variable: Any) -> Pair | None:
    """Return the coordinates of one dimension each that give a variable's columns and rows."""
    listed = text_of(variable, "coordinates").split()
    found: dict[str, list[tuple[tuple[bool, ...], Any]]] = {"x": [], "y": [], "": []}
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    for other in variables_near(variable):
        if other.ndim == 1 and sizes.get(other.dimensions[0]) == other.size:
            direction, sign = _direction(other)
            is_own = other.name == other.dimensions[0]
            is_attached = is_own or other.name in listed
            rank = is_attached, sign in ("standard_name", "units"), is_own
            found[direction].append((rank, other))
    if not (found["x"] and found["y"]):
        return None
    x, y = (max(found[direction], key=lambda entry: entry[0])[1] for direction in "xy")
    return Pair(x, y) if x.dimensions != y.dimensions else None


def positions_of(variable: Any) -> list[Pair]:
    """Return the pairs of longitude and latitude that could give each cell's position."""
    named = (find_variable(variable, name) for name in text_of(variable, "coordinates").split())
    for others in ([other for other in named if other is not None], variables_near(variable)):
        fields = [
            other
            for other in others
            if len(map_dimensions(other)) == 2
            and set(map_dimensions(other)) <= set(variable.dimensions)
            and is_geographic(other)
        ]
        pairs = [
            Pair(x, y)
            for x in fields
            for y in fields
            if (_direction(x)[0], _direction(y)[0]) == ("x", "y")
            and set(map_dimensions(x)) == set(map_dimensions(y))
        ]
        if pairs:
            return pairs
    return []


def map_dimensions(field: Any) -> tuple[str, ...]:
    """Return a variable's dimensions, less a first one of length 1, as for a single time."""
    return field.dimensions[1:] if field.ndim == 3 and field.shape[0] == 1 else field.dimensions


def units_of(coordinate: Any) -> str:
    """Return a coordinate's units, which are empty if it has none that tell anything."""
    units = text_of(coordinate, "units")
    return "" if units.lower() in ("1", "none", "unknown", "-") else units


def degrees_in_unit(coordinate: Any) -> float | None:
    """Return the degrees east or north in a coordinate's unit, or None if that is no angle."""
    units = units_of(coordinate)
    if spelled := re.fullmatch(f"{_DEGREES}(?:e|east|n|north|(w|west|s|south))?", units, re.I):
        return -1.0 if spelled[1] else 1.0
    return factor(units, "degree") if re.search("rad|deg|arc", units, re.I) else None


def numbers_in(coordinate: Any, where: Any = ...) -> Floats:
    """Return a coordinate's unpacked values, with NaN for those that are missing."""
    if not np.issubdtype(coordinate.dtype, np.number):
        raise InputError(f"its coordinate {coordinate.name} holds text. Store it as numbers.")
    storage = Storage(coordinate)
    return storage.unpacked(storage.stored(where))


def bounds_of(coordinate: Any) -> Any:
    """Return the variable that holds the edges or corners of a coordinate's cells, or None."""
    name = text_of(coordinate, "bounds")
    bounds = find_variable(coordinate, name) if name else None
    if bounds is None:
        return None
    counts = (2,) if coordinate.ndim == 1 else range(3, 9)
    # xarray repeats bounds along time when it joins files, so other dimensions may come first.
    own = bounds.dimensions[-1 - coordinate.ndim : -1]
    if own != coordinate.dimensions or bounds.shape[-1] not in counts:
        raise bad_bounds(coordinate, "do not have its dimensions and then one for the corners")
    if units_of(bounds) and _size_of_unit(bounds) != _size_of_unit(coordinate):
        raise bad_bounds(coordinate, "have other units than it has")
    return bounds


def _size_of_unit(coordinate: Any) -> tuple[float | None, float | None]:
    if not units_of(coordinate) or (degrees := degrees_in_unit(coordinate)) == 1:
        return 1, None
    return degrees, None if degrees else factor(units_of(coordinate), "m")


def bad_bounds(coordinate: Any, fault: str) -> InputError:
    """Return the error for bounds that cannot be used."""
    return InputError(
        f"the bounds {text_of(coordinate, 'bounds')} of {coordinate.name} {fault}. Correct them, "
        f"or drop them with 'ncatted -a bounds,{coordinate.name},d,,'."
    )


def fingerprint(variable: Any) -> object:
    """Return what tells one file's coordinate from another's, without reading a large one."""
    attributes = {name: text_of(variable, name) for name in variable.ncattrs()}
    if variable.ndim == 0 or not np.issubdtype(variable.dtype, np.number):  # a grid mapping
        return {name: np.ravel(variable.getncattr(name)).tolist() for name in attributes}
    if variable.ndim == 1 or variable.shape[-1] == 2:
        return attributes, numbers_in(variable).tobytes()
    if (variable.filters() or {}).get("zlib") and (tail := _packed_tail(variable)):
        return attributes, variable.shape, tail
    rows = variable.shape[-2]
    some = [numbers_in(variable, (..., row, slice(None))) for row in (0, rows // 2, rows - 1)]
    return attributes, variable.shape, np.array(some).tobytes()


def _packed_tail(variable: Any) -> tuple[int, bytes] | None:
    """Return a deflated variable's size in its file, and the checksum that ends its first chunk.

    To unpack the positions in each of a thousand files would take longer than to compare them.
    """
    path = variable.group().filepath()
    if not os.path.isabs(path):  # it was opened from memory, under a made-up name
        return None
    try:
        import h5py

        with h5py.File(path, locking=False) as file, open(path, "rb") as raw:
            stored = file[path_of(variable)].id
            chunk = stored.get_chunk_info(0)
            raw.seek(chunk.byte_offset + max(chunk.size - _TAIL_BYTES, 0))
            return stored.get_storage_size(), raw.read(min(chunk.size, _TAIL_BYTES))
    except (ImportError, OSError, KeyError, RuntimeError, TypeError, ValueError):
        return None
