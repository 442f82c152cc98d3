"""Checks that a netCDF variable is the quantity that is compared (CF 3.3 and 7.3)."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.user_files.netcdf.file import correction, text_of
from isccp2snowpex.user_files.netcdf.hints import Hints

BINARY_NAME = "surface_snow_binary_mask"
SNOW_NAMES = ("surface_snow_area_fraction", BINARY_NAME, "snow_area_fraction_viewable_from_above")
ICE_NAMES = ("sea_ice_area_fraction",)
DEPTH_NAMES = ("surface_snow_thickness",)
WATER_NAMES = ("lwe_thickness_of_surface_snow_amount", "surface_snow_amount")
_MODIFIERS = ("standard_error", "number_of_observations", "detection_minimum", "status_flag")
POINT_METHODS = ("point", "instant", "instantaneous")
_MEAN_METHODS = ("mean", "average", *POINT_METHODS)
# These still give a cover, although not the mean one.
_PICKING_METHODS = ("maximum", "minimum", "median", "mode", "mid_range", "max", "min")
_SNOW_AREAS = ("all_area_types", "land", "ice_free_land")
_ICE_AREAS = ("all_area_types", "sea")
_CELL_METHOD = re.compile(r"((?:[^\s:]+\s*:\s*)+)(\w+)((?:\s+\w+\b(?!\s*:))*)[\s,;]*")


class CellMethod(NamedTuple):
    """One entry of the attribute cell_methods, such as "area: mean where land"."""

    axes: list[str]
    method: str
    # The word after each of "where", "within" and "over".
    clauses: dict[str, str]


def cell_methods(variable: Any) -> list[CellMethod]:
    """Return how a variable's values were made from those within a cell or a period."""
    text = re.sub(r"\([^)]*\)", " ", text_of(variable, "cell_methods").lower()).strip()
    if text.isalpha():  # a method alone, as some products have it
        text = f"time: {text}"
    if _CELL_METHOD.sub("", text):
        raise _refusal(variable, "which is not CF's form")
    methods = []
    for axes, method, rest in _CELL_METHOD.findall(text):
        clauses = dict(re.findall(r"(where|within|over)\s+(\w+)", rest))
        methods.append(CellMethod(axes.replace(":", " ").split(), method, clauses))
    return methods


def check_quantity(variable: Any, hints: Hints) -> list[str]:
    """Refuse a variable that is not the cover asked for, and return the doubts that remain."""
    _check_kind(variable, hints)
    return [*_name_doubts(variable, hints), *_method_doubts(variable, hints)]


def _check_kind(variable: Any, hints: Hints) -> None:
    """Refuse sea ice as snow, and snow as sea ice."""
    # A chart of classes may show both, whatever its title says.
    for attribute in ("standard_name", "long_name")[: 1 if hints.classes else 2]:
        name = text_of(variable, attribute)
        words = " ".join(re.findall("[a-z]+", name.lower()))
        is_snow, is_ice = "snow" in words, bool(re.search(r"\b(sea ?)?ice\b", words))
        is_sea_ice = bool(re.search("sea ?ice|ice concentration", words))
        if (is_snow and not is_ice) if hints.sea_ice else (is_sea_ice and not is_snow):
            kind, advice = ("snow", "Leave out") if hints.sea_ice else ("sea ice", "Add")
            raise InputError(
                f"its variable {variable.name} is {kind}, by its {attribute} '{name}'. {advice} "
                "--sea-ice to compare that, or choose another with --variable."
            )
        if is_snow or is_sea_ice:
            return


def _name_doubts(variable: Any, hints: Hints) -> Iterator[str]:
    name = text_of(variable, "standard_name")
    if hints.classes or name.lower() in ("", "unknown"):
        return
    if name.split()[-1] in _MODIFIERS:
        raise InputError(
            f"{variable.name} has the standard_name '{name}', so it only describes another "
            "variable. Choose the cover itself with --variable."
        )
    if name not in (ICE_NAMES if hints.sea_ice else SNOW_NAMES + DEPTH_NAMES + WATER_NAMES):
        yield (
            f"the reference's variable {variable.name} has the standard_name '{name}', which is "
            f"not CF's name for {'sea ice' if hints.sea_ice else 'snow'} cover. If it is "
            "something else, choose another with --variable."
        )


def _method_doubts(variable: Any, hints: Hints) -> Iterator[str]:
    areas = _ICE_AREAS if hints.sea_ice else _SNOW_AREAS
    for _, method, clauses in cell_methods(variable):
        if method not in _MEAN_METHODS + _PICKING_METHODS and not hints.classes:
            raise _refusal(variable, f"and a {method} is no mean cover")
        if clauses.get("where", areas[0]) not in areas:
            raise _refusal(variable, f"so it does not stand for all the {areas[1]} in a cell")
        if "all_area_types" in clauses.values():
            yield (
                "the reference stands for whole cells, by all_area_types in its cell_methods "
                f"'{text_of(variable, 'cell_methods')}'. On coasts it is too low, unless you "
                f"divide it by each cell's share of {areas[1]}."
            )
        if method not in _MEAN_METHODS:
            yield (
                f"the reference is a {method} and not a mean, by its cell_methods "
                f"'{text_of(variable, 'cell_methods')}'. Expect a bias against mean cover."
            )


def _refusal(variable: Any, why: str) -> InputError:
    return InputError(
        f"{variable.name} has the cell_methods '{text_of(variable, 'cell_methods')}', {why}. "
        f"Choose another with --variable. {correction(variable, 'cell_methods')}"
    )
