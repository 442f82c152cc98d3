"""Reads the projection that a netCDF grid mapping defines (CF 5.6 and appendix F)."""

import re
import warnings
from math import copysign, cos, isclose, radians, sin
from typing import Any, NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import CRSError

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.user_files.netcdf.coordinates import Pair, degrees_in_unit, units_of
from isccp2snowpex.user_files.netcdf.file import text_of
from isccp2snowpex.user_files.netcdf.grids import EARTH_RADIUS
from isccp2snowpex.user_files.units import factor

GIVE_CRS = "Give its projection with --crs, such as --crs EPSG:6931."
# WKT comes before the parameters, because it is complete and leaves less room for mistakes.
_WKT_TEXTS = ("crs_wkt", "spatial_ref", "esri_pe_string")
_OTHER_TEXTS = ("proj4text", "proj4_string", "proj4string", "proj4", "proj4_params", "epsg_code")

_LONGITUDE, _LATITUDE = "longitude_of_projection_origin", "latitude_of_projection_origin"
_SCALE, _PARALLEL = "scale_factor_at_projection_origin", "standard_parallel"
_HEIGHT, _AZIMUTH = "perspective_point_height", "azimuth_of_central_line"
_POLE = ("grid_north_pole_latitude", "grid_north_pole_longitude")
_MERIDIAN = "longitude_of_prime_meridian"
# Files mix these up, and pyproj would take a default in place of any but the one it expects.
_SYNONYMS = {
    _LONGITUDE: ("longitude_of_central_meridian", "straight_vertical_longitude_from_pole"),
    _SCALE: ("scale_factor_at_central_meridian",),
}
_FALSE_ORIGIN = ("false_easting", "false_northing")
# The parameters that each mapping needs. A parallel can stand in for a scale, and the reverse.
_NEEDED: dict[str, tuple[str, ...]] = {
    "albers_conical_equal_area": (_LONGITUDE, _LATITUDE, _PARALLEL),
    "azimuthal_equidistant": (_LONGITUDE, _LATITUDE),
    "geostationary": (_LONGITUDE, _HEIGHT),
    "lambert_azimuthal_equal_area": (_LONGITUDE, _LATITUDE),
    "lambert_conformal_conic": (_LONGITUDE, _LATITUDE, _PARALLEL),
    "lambert_cylindrical_equal_area": (_LONGITUDE, _PARALLEL),
    "latitude_longitude": (),
    "mercator": (_LONGITUDE, _PARALLEL),
    "oblique_mercator": (_LONGITUDE, _LATITUDE, _AZIMUTH, _SCALE),
    "orthographic": (_LONGITUDE, _LATITUDE),
    "polar_stereographic": (_LONGITUDE, _LATITUDE, _PARALLEL),
    "rotated_latitude_longitude": _POLE,
    "sinusoidal": (_LONGITUDE,),
    "stereographic": (_LONGITUDE, _LATITUDE, _SCALE),
    "transverse_mercator": (_LONGITUDE, _LATITUDE, _SCALE),
    "vertical_perspective": (_LONGITUDE, _LATITUDE, _HEIGHT),
}
_CONES = ("albers_conical_equal_area", "lambert_conformal_conic")
_WITH_PARALLEL_OR_SCALE = ("lambert_cylindrical_equal_area", "mercator", "polar_stereographic")
# The value at which a parameter does nothing, so that a mapping may have it without needing it.
_NEUTRAL = {
    **dict.fromkeys((_LONGITUDE, _LATITUDE, _PARALLEL, _AZIMUTH, *_FALSE_ORIGIN), 0),
    _POLE[0]: 90,
    _SCALE: 1,
}
_FIGURE = ("earth_radius", "semi_major_axis", "semi_minor_axis", "inverse_flattening")
_NAMES = ("horizontal_datum_name", "reference_ellipsoid_name", "geographic_crs_name")
_PASSED_ON = ("prime_meridian_name", "projected_crs_name", "sweep_angle_axis", "fixed_angle_axis")

Parameters = dict[str, Any]


class Definition(NamedTuple):
    """One way to understand a grid mapping."""

    # Where it comes from, in words.
    source: str
    crs: pyproj.CRS


def mapping_name(variable: Any, coordinates: Pair) -> str:
    """Return the name of the grid mapping for some of a variable's coordinates, or ""."""
    text = text_of(variable, "grid_mapping")
    if ":" not in text:
        return text
    # As in "projected: x y geographic: lat lon".
    words = re.split(r"([^\s:]+)\s*:", text)
    for name, listed in zip(words[1::2], words[2::2], strict=True):
        names = {path.rpartition("/")[2] for path in listed.split()}
        if not names or coordinates.x.name in names or coordinates.y.name in names:
            return name
    return ""


def definitions_in(mapping: Any, axes: Pair) -> list[Definition]:
    """Return each way to understand a grid mapping, the most trusted first."""
    faults: list[str] = []
    wkts, others = _texts(mapping, _WKT_TEXTS, faults), _texts(mapping, _OTHER_TEXTS, faults)
    by_parameters = []
    try:
        by_parameters = _by_parameters(mapping, axes, wkts + others)
    except InputError as error:
        faults.append(str(error))
    except CRSError:
        faults.append("has parameters or names that PROJ does not accept")
    if definitions := wkts + by_parameters + others:
        return definitions
    raise InputError(f"its grid mapping {mapping.name} {', and '.join(faults)}. {GIVE_CRS}")


def parse_crs(text: str) -> pyproj.CRS | None:
    """Return the projection that a code, a PROJ string or WKT defines, or None."""
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # for +init=
            crs = pyproj.CRS.from_user_input(text)
    except CRSError:
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def _texts(mapping: Any, attributes: tuple[str, ...], faults: list[str]) -> list[Definition]:
    definitions = []
    for attribute in attributes:
        text = text_of(mapping, attribute)
        if text and (crs := parse_crs(text)):
            definitions.append(Definition(attribute, crs))
        elif text:
            faults.append(f"has a {attribute} that PROJ cannot read")
    return definitions


def _by_parameters(mapping: Any, axes: Pair, texts: list[Definition]) -> list[Definition]:
    """Return the projection that CF's parameters define, and others where they leave a choice."""
    parameters, earth = _projection_parameters(mapping, axes), _earth(mapping)
    source = "the parameters"
    if not earth and texts and (ellipsoid := texts[0].crs.ellipsoid):
        earth = _figure_of(ellipsoid)
    crs = _from_cf(parameters | earth)
    if earth or crs.is_geographic:
        definitions = [Definition(source, crs)]
    else:
        on_sphere = _from_cf(parameters | {"earth_radius": EARTH_RADIUS})
        definitions = [
            Definition("WGS 84, for want of earth_radius or semi_major_axis", crs),
            Definition("a sphere", on_sphere),
        ]
    if _AZIMUTH in parameters:
        # CF does not say whether the grid's y follows the central line, or points north.
        turned = crs.to_json_dict()
        for parameter in turned.get("source_crs", turned)["conversion"]["parameters"]:
            if "Skew" in parameter["name"]:
                parameter["value"] = parameters[_AZIMUTH]
        definitions.append(Definition(f"a grid turned by {_AZIMUTH}", pyproj.CRS(turned)))
    return definitions


def _from_cf(parameters: Parameters) -> pyproj.CRS:
    if parameters.keys() & _FIGURE and not parameters.keys() & {_MERIDIAN, "prime_meridian_name"}:
        # pyproj would take half a second to look Greenwich up by its name.
        parameters = parameters | {_MERIDIAN: 0, "prime_meridian_name": "Greenwich"}
    return pyproj.CRS.from_cf(parameters)


def _numbers(mapping: Any, attribute: str, counts: tuple[int, ...] = (1,)) -> list[float]:
    """Return the numbers in an attribute, which some files store as text."""
    if attribute not in mapping.ncattrs():
        return []
    stored = mapping.getncattr(attribute)
    try:
        words = stored.replace(",", " ").split() if isinstance(stored, str) else np.ravel(stored)
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not np.isfinite(numbers).all():
        raise InputError(f"has the {attribute} '{stored}', which cannot be used")
    return numbers


def _stated_parameters(mapping: Any) -> Parameters:
    """Return the numbers that define a projection, each under one name."""
    stated: Parameters = {}
    for name in (*_NEUTRAL, _HEIGHT, _POLE[1], "north_pole_grid_longitude", _MERIDIAN):
        counts = (1, 2) if name == _PARALLEL else (1,)
        spellings = (name, *_SYNONYMS.get(name, ()))
        given = {own: numbers for own in spellings if (numbers := _numbers(mapping, own, counts))}
        if len({round(numbers[0] % 360, 4) for numbers in given.values()}) > 1:
            raise InputError(f"has different values for {' and '.join(given)}")
        for numbers in given.values():
            stated[name] = numbers[0] if len(set(numbers)) == 1 else tuple(numbers)
    return stated


def _projection_parameters(mapping: Any, axes: Pair) -> Parameters:
    """Return parameters of which pyproj neither ignores one nor makes one up."""
    name = text_of(mapping, "grid_mapping_name").lower()
    if name not in _NEEDED:
        raise InputError(
            f"has the unknown grid_mapping_name '{name}'" if name else "has no grid_mapping_name"
        )
    stated, needed = _stated_parameters(mapping), _NEEDED[name]
    if isinstance(stated.get(_PARALLEL), tuple) and name not in _CONES:
        raise InputError(f"has two values for {_PARALLEL}, but {name} takes one")
    if name in _WITH_PARALLEL_OR_SCALE:
        _settle_scale(stated, is_polar=name == "polar_stereographic")
        if _SCALE in stated:
            needed = (*needed[:-1], _SCALE)
    if name in _CONES and isinstance(parallel := stated.get(_PARALLEL), float):
        # Given one parallel, pyproj ignores the origin's latitude, or adds the equator.
        stated[_PARALLEL] = (parallel, parallel)
        stated.setdefault(_LATITUDE, parallel)
    if lacking := [parameter for parameter in needed if parameter not in stated]:
        raise InputError(f"lacks {' and '.join(lacking)}, which {name} needs")
    if _LONGITUDE in needed:
        needed += _FALSE_ORIGIN
    for parameter, neutral in _NEUTRAL.items():
        if parameter not in needed and stated.pop(parameter, neutral) != neutral:
            raise InputError(f"has {parameter}, which {name} does not take")

    for parameter, axis in zip(_FALSE_ORIGIN, axes, strict=True):
        if stated.get(parameter):
            stated[parameter] *= metres_in_unit(axis, stated.get(_HEIGHT)) or 1
    for parameter in _SYNONYMS.keys() & stated.keys():
        stated |= dict.fromkeys(_SYNONYMS[parameter], stated[parameter])
    stated |= {word: text for word in _PASSED_ON if (text := text_of(mapping, word))}
    if shift := _numbers(mapping, "towgs84", (3, 6, 7)):
        stated["towgs84"] = shift
    axis_letter = text_of(mapping, "sweep_angle_axis") or text_of(mapping, "fixed_angle_axis")
    if name == "geostationary" and axis_letter.lower() not in ("x", "y"):
        raise InputError("lacks a sweep_angle_axis of x or y")
    return stated | {"grid_mapping_name": name}


def _settle_scale(stated: Parameters, is_polar: bool) -> None:
    """Leave either the standard parallel or the scale, and put a polar map at its pole."""
    if _PARALLEL in stated and _SCALE in stated:
        angle = radians(abs(stated[_PARALLEL]))
        implied = (1 + sin(angle)) / 2 if is_polar else cos(angle)
        if stated[_SCALE] == 1 or isclose(stated[_SCALE], implied, abs_tol=2e-3):
            del stated[_SCALE]
        elif implied == 1:
            del stated[_PARALLEL]
        else:
            raise InputError(f"has a {_PARALLEL} that contradicts its {_SCALE}")
    if is_polar and _PARALLEL in stated:
        # pyproj takes the pole from the parallel's sign alone.
        parallel = stated[_PARALLEL]
        if stated.get(_LATITUDE, parallel) == parallel:
            stated[_LATITUDE] = copysign(90, parallel)
        stated[_PARALLEL] = copysign(parallel, stated[_LATITUDE])
    if is_polar and abs(stated.get(_LATITUDE, 90)) != 90:
        raise InputError(f"has a {_LATITUDE} that is no pole")


def _earth(mapping: Any) -> Parameters:
    """Return the parameters for the figure of the Earth, which are none if it is not given."""
    names = {name: text for name in _NAMES if (text := text_of(mapping, name))}
    radius, major, minor, inverse = (next(iter(_numbers(mapping, n)), None) for n in _FIGURE)
    is_at_greenwich = not any(_numbers(mapping, _MERIDIAN))
    if not (major := major or radius):
        if minor or inverse:
            raise InputError("lacks semi_major_axis")
        # pyproj takes WGS 84 in place of a datum that it does not know.
        ellipsoid = _ellipsoid(names)
        if "84" not in str(names) and _has_axes(ellipsoid, 6378137, 6356752.314245):
            return {}
        return names if is_at_greenwich else _figure_of(ellipsoid)
    by_flattening = major * (1 - 1 / inverse) if inverse else None
    minors = [value for value in (minor, by_flattening, radius) if value] or [major]
    if not 6.3e6 < min(minors) <= major < 6.4e6 or np.ptp(minors) > 10:
        given = ", ".join(name for name in _FIGURE if name in mapping.ncattrs())
        raise InputError(f"gives no one figure of the Earth, in metres, by {given}")
    figure = {"semi_major_axis": major, "semi_minor_axis": minors[0]}
    # pyproj lets a datum's name override the numbers, so it gets the name only if they agree.
    datum = {name: names[name] for name in names.keys() & _NAMES[:1]}
    if datum and is_at_greenwich and _has_axes(_ellipsoid(datum), major, minors[0]):
        return figure | datum
    return figure


def _ellipsoid(names: Parameters) -> Any:
    return pyproj.CRS.from_cf(names | {"grid_mapping_name": "latitude_longitude"}).ellipsoid


def _figure_of(ellipsoid: Any) -> Parameters:
    return {
        "semi_major_axis": ellipsoid.semi_major_metre,
        "semi_minor_axis": ellipsoid.semi_minor_metre,
    }


def _has_axes(ellipsoid: Any, major: float, minor: float) -> bool:
    own = ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre
    # WGS 84 and GRS 80 differ by a tenth of a millimetre.
    return np.allclose(own, (major, minor), rtol=0, atol=2e-5)


def metres_in_unit(axis: Any, satellite_height: float | None) -> float | None:
    """Return the metres in an axis's unit, or None. A satellite's axes can be angles of view."""
    if degrees := degrees_in_unit(axis):
        return radians(degrees) * satellite_height if satellite_height else None
    return 1.0 if units_of(axis) == "m" else factor(units_of(axis), "m")


def satellite_height(crs: pyproj.CRS) -> float | None:
    """Return the height of a geostationary projection in metres, and None for any other."""
    operation = crs.coordinate_operation
    for parameter in operation.params if operation else ():
        if parameter.name.lower() == "satellite height":
            return float(parameter.value) * parameter.unit_conversion_factor
    return None
