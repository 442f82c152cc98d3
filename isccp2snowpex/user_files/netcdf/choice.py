"""Chooses the variable of a netCDF file that is the cover."""

from typing import Any

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.user_files.netcdf.file import (
    file_text_of,
    find_variable,
    path_of,
    text_of,
    variables_in,
)
from isccp2snowpex.user_files.netcdf.hints import Hints
from isccp2snowpex.user_files.netcdf.place import is_map
from isccp2snowpex.user_files.netcdf.quantity import DEPTH_NAMES, ICE_NAMES, SNOW_NAMES, WATER_NAMES

_AT_PLACES = "holds values at single places. Bring them onto a grid first"
_ON_A_MESH = "lies on a mesh. Bring it onto a grid with 'cdo remapnn'"
# The ways to store values that are not read, by the attribute that marks each.
_UNREAD_FORMS = {
    "compress": "is compressed by gathering. Unpack it with cf-python or cf_xarray",
    "coordinate_interpolation": "has only some of its positions. Fill them in with cf-python",
    "aggregated_dimensions": "only points to other files. Name those instead",
    "mesh": _ON_A_MESH,
    "location_index_set": _ON_A_MESH,
    "geometry": _AT_PLACES,
}
_RAGGED_ATTRIBUTES = ("sample_dimension", "instance_dimension")


def choose_variable(file: Any, hints: Hints) -> str:
    """Return the path of the variable to compare."""
    variables = {path_of(own): own for own in variables_in(file)}
    # One in a form that is not read takes part, so that a land mask is not chosen in its place.
    maps = {path: own for path, own in variables.items() if _unread_form(own) or is_map(own)}
    if not maps:
        raise InputError(_why_no_map(list(variables.values())))
    choices = _named(maps, hints.variable) if hints.variable else _likely(maps, hints)
    if len(choices) > 1:
        raise InputError(
            f"several variables could be the cover. Choose with --variable: {', '.join(choices)}."
        )
    if attribute := _unread_form(maps[choices[0]]):
        raise InputError(f"by the attribute {attribute}, {choices[0]} {_UNREAD_FORMS[attribute]}.")
    return choices[0]


def _named(maps: dict[str, Any], name: str) -> list[str]:
    if name.lstrip("/") in maps:
        return [name.lstrip("/")]
    if paths := [path for path, variable in maps.items() if variable.name == name]:
        return paths
    raise InputError(f"it has no map named {name}. Give --variable one of: {', '.join(maps)}.")


def _likely(maps: dict[str, Any], hints: Hints) -> list[str]:
    """Return the maps with a fitting standard name, or else those that describe no other."""
    wanted: tuple[str, ...] = ICE_NAMES if hints.sea_ice else SNOW_NAMES
    if hints.threshold is not None:
        wanted = DEPTH_NAMES + WATER_NAMES
    if fitting := [path for path in maps if text_of(maps[path], "standard_name") in wanted]:
        return fitting
    describing = {
        name.rpartition("/")[2]
        for variable in maps.values()
        for attribute in ("ancillary_variables", "cell_measures", "coordinates")
        for name in text_of(variable, attribute).split()
    }
    own = [path for path in maps if maps[path].name not in describing] or list(maps)
    return [path for path in own if maps[path].ndim > 2 or _unread_form(maps[path])] or own


def _unread_form(variable: Any) -> str | None:
    """Return the attribute that marks a variable as stored in a way that is not read, if any."""
    axes = [find_variable(variable, name) for name in variable.dimensions if name != variable.name]
    if any(axis is not None and text_of(axis, "compress") for axis in axes):
        return "compress"
    marks = (key for key in _UNREAD_FORMS if key != "compress" and text_of(variable, key))
    return next(marks, None)


def _why_no_map(variables: list[Any]) -> str:
    for variable in variables:
        marks = [key for key in _RAGGED_ATTRIBUTES if text_of(variable, key)]
        if marks or file_text_of(variable, "featureType").lower() not in ("", "grid"):
            return f"by the attribute {[*marks, 'featureType'][0]}, it {_AT_PLACES}."
    return (
        "no variable in it has two dimensions with latitudes and longitudes, or with x and y. "
        "If its cells are in one list, bring them onto a grid with 'cdo remapnn'."
    )
