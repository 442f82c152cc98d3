"""Describes a series and its variables by the CF 1.11 and ACDD 1.3 conventions."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Notice
from isccp2snowpex.delivery.catalogue import read_document
from isccp2snowpex.delivery.projections import Projection, projection_of_code
from isccp2snowpex.delivery.series import Series, Step
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.snowpex.layers import QUM, SCF, SIC, STM, Layer
from isccp2snowpex.snowpex.names import METHODS
from isccp2snowpex.snowpex.xml_parser import Document
from isccp2snowpex.translate.variables import Scaling, Variable
from isccp2snowpex.version import __version__

Attributes = dict[str, Any]
# rioxarray looks for this name once an operation has dropped a variable's `grid_mapping`.
GRID_MAPPING = "spatial_ref"
_MEASURED = {"coverage_content_type": "physicalMeasurement"}
_AUXILIARY = {"coverage_content_type": "auxiliaryInformation"}
_FROM_XML = {"creator_name": "Name", "creator_email": "email", "institution": "Affiliation"}
_CELL_METHODS = {
    "MAXIMUM": "time: maximum",
    "MINIMUM": "time: minimum",
    "AVERAGE": "time: mean",
    # CF has no word for a composite, whose values are chosen and not computed.
    "COMPOSITE": "time: point (a composite that stands for the whole period)",
}
# What a dataset can hold, with its GCMD keyword.
_KEYWORDS = {
    "clouds": "EARTH SCIENCE > ATMOSPHERE > CLOUDS",
    "snow cover": "EARTH SCIENCE > CRYOSPHERE > SNOW/ICE > SNOW COVER",
    "sea ice": "EARTH SCIENCE > CRYOSPHERE > SEA ICE > SEA ICE CONCENTRATION",
}
# C2's other variables describe the cell, the surface or the clear atmosphere.
_CLOUD_NUMBERS = {*range(8, 60), 72}
# No flag has this bit, but 255 does.
_NO_FLAGS_BIT = 128
_STANDARD_NAMES = {
    "cloud_amount": "cloud_area_fraction",
    "unadjusted_amount": "cloud_area_fraction",
    "pc": "air_pressure_at_cloud_top",
    "tc": "air_temperature_at_cloud_top",
    "tau": "atmosphere_optical_thickness_due_to_cloud",
    "ts": "surface_temperature",
    "rs": "surface_bidirectional_reflectance",
    "ps": "surface_air_pressure",
    "t_air": "air_temperature",
    "t_500": "air_temperature",
    "t_stratosphere": "air_temperature",
    "p_tropopause": "tropopause_air_pressure",
    "t_tropopause": "tropopause_air_temperature",
    "precipitable_water": "lwe_thickness_of_atmosphere_mass_content_of_water_vapor",
    "ozone": "atmosphere_mole_content_of_ozone",
}


def _flags(kind: str, meanings: Mapping[int, str]) -> Attributes:
    words = (re.sub(r"\W+", "_", meaning, flags=re.ASCII) for meaning in meanings.values())
    return {kind: np.array(list(meanings), np.uint8), "flag_meanings": " ".join(words)}


def _classes(layer: Layer) -> Attributes:
    meanings = {code: layer.classes[code].meaning for code in sorted(layer.classes)}
    return _flags("flag_values", meanings) | {"coverage_content_type": "thematicClassification"}


ATTRIBUTES: dict[str, Attributes] = {
    "scf": {
        "long_name": SCF.description,
        "standard_name": "surface_snow_area_fraction",
        "units": "%",
        "comment": "Of the pixel's mapped area. The snow area is scf / 100 * mapped_area.",
        **_MEASURED,
    },
    "code": {
        "long_name": "The snow layer's byte",
        "comment": "0 to 100 is the cover in per cent. A missing period is 254 throughout.",
        **_classes(SCF),
    },
    "mapped_area": {"long_name": "Area that has a snow value", "units": "km2", **_AUXILIARY},
    "valid_area": {"long_name": "Area that snow can occupy", "units": "km2", **_AUXILIARY},
    "valid_percent": {"long_name": "Share that snow can occupy (VAA)", "units": "%", **_AUXILIARY},
    "stm": {"long_name": STM.description, **_classes(STM)},
    "uid": {"long_name": "Identifier of the source's cell", "units": "1", **_AUXILIARY},
    "sic": {
        "long_name": SIC.description,
        "standard_name": "sea_ice_area_fraction",
        "units": "%",
        **_MEASURED,
    },
    "time": {
        "long_name": "First day of the period",
        "standard_name": "time",
        "axis": "T",
        "bounds": "time_bnds",
        "units": "days since 1970-01-01",
        "calendar": "standard",
        "units_metadata": "leap_seconds: none",
    },
    # Older releases of xarray would turn "hours" into a time span.
    "hour": {"long_name": "Hour of the day (GMT)", "units": "h"},
    "latitude": {"long_name": "Latitude", "standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"long_name": "Longitude", "standard_name": "longitude", "units": "degrees_east"},
}


def quality_attributes(bits: Mapping[int, str]) -> Attributes:
    """Return QUM's attributes, by which 255 has no flag set although it has every bit."""
    attributes: Attributes = {
        "long_name": QUM.description,
        "comment": "255 where there are none, as at sea or in a missing period.",
        "coverage_content_type": "qualityInformation",
    }
    if bits:
        attributes |= _flags("flag_values", bits)
        attributes["flag_masks"] = attributes["flag_values"] | _NO_FLAGS_BIT
        # netCDF4 ignores flags, but masks 255 by this range.
        attributes["valid_range"] = np.array([0, sum(bits)], np.uint8)
    return attributes


def cloud_attributes(variable: Variable, hour: int | None) -> Attributes:
    """Return a C2 variable's attributes, for the monthly mean if `hour` is None."""
    # What is stored as it is labels a cell or counts its samples.
    content = _AUXILIARY if variable.conversion is Scaling.STORED else _MEASURED
    attributes = {"long_name": variable.long_name, "units": variable.unit_in(hour), **content}
    if name := _STANDARD_NAMES.get(variable.name):
        attributes["standard_name"] = name
    if variable.unit == "K":
        is_spread = variable.conversion is Quantity.TEMPERATURE_VARIANCE
        attributes["units_metadata"] = f"temperature: {'difference' if is_spread else 'on_scale'}"
    return attributes


def axis_attributes(projection: Projection, axis: str) -> Attributes:
    """Return the attributes of the axis "x" or "y"."""
    if projection.is_geographic:
        return ATTRIBUTES["longitude" if axis == "x" else "latitude"] | {"axis": axis.upper()}
    return {
        "long_name": f"{axis} of the pixel's centre",
        "standard_name": f"projection_{axis}_coordinate",
        "units": "m" if projection.unit_size == 1 else f"{projection.unit_size} m",
        "axis": axis.upper(),
    }


def grid_mapping(projection: Projection) -> Attributes:
    """Return the attributes of the variable that describes the projection."""
    coded = projection_of_code(projection.epsg) if projection.epsg else None
    mapping = (coded or projection).crs.to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        # CF requires it, but pyproj leaves it out if there is a standard parallel.
        mapping.setdefault("latitude_of_projection_origin", 90.0 * projection.pole)
    return mapping


def first_document(steps: Sequence[Step]) -> Document | None:
    """Return the XML of the first period that has a raster, if it can be read."""
    name = next((step.name for step in steps if step.name), None)
    try:
        return read_document(name.sibling(extension="xml")) if name else None
    except InputError:  # `validate` reports a missing or broken XML file
        return None


def cell_methods(steps: Sequence[Step], document: Document | None) -> str | None:
    """Return what the snow cover is over its period, or None if that is unknown or varies."""
    specifiers = {step.name.specifier for step in steps if step.name}
    if len(specifiers) != 1:
        return None
    method = METHODS.get(specifiers.pop() or "")
    if not method and document:
        method = document.text("MultiOrbitMethod")
    return _CELL_METHODS.get((method or "").upper())


def caveat_attributes(caveats: Sequence[Notice]) -> Attributes:
    """Return the attribute that keeps a dataset's caveats, one on each line, if it has any."""
    return {"caveats": "\n".join(map(str, caveats))} if caveats else {}


def content_attributes(
    series: Series, variables: Sequence[Variable], has_sea_ice: bool
) -> Attributes:
    """Return the title, the summary and the keywords, which say what the dataset holds."""
    numbers = {variable.number for variable in variables}
    is_held = {
        "clouds": bool(numbers & _CLOUD_NUMBERS),
        "ancillary Stage C2 variables": bool(numbers - _CLOUD_NUMBERS),
        "snow cover": True,
        "sea ice": has_sea_ice,
    }
    *others, last = subjects = [subject for subject in is_held if is_held[subject]]
    contents = f"{', '.join(others)} and {last}" if others else last
    contents = contents[0].upper() + contents[1:]
    summary = (
        f"{contents} of the SnowPEx product {series.name} on the grid {series.grid_name}, with "
        "each pixel's mapped area."
    )
    if variables:
        names = ", ".join(variable.name for variable in variables)
        summary += f" From Stage C2, for each month and by the hour of the day: {names}."
    return {
        "title": f"{contents}: {series.title}",
        "summary": summary,
        "keywords": ", ".join(_KEYWORDS[subject] for subject in subjects if subject in _KEYWORDS),
        "keywords_vocabulary": "GCMD Science Keywords",
    }


def _source(series: Series) -> str:
    """Return the product's name, and what it was made from if its rasters say so."""
    product, provenance = f"SnowPEx product {series.name}", series.provenance
    if not (provenance and provenance.source):
        return product
    tapes = "synthetic tapes in ISCCP's format" if provenance.is_synthetic else "ISCCP tapes"
    return f"{product}, from {tapes}"


def global_attributes(
    series: Series, steps: Sequence[Step], document: Document | None
) -> Attributes:
    """Return the dataset's origin and dates. The creator is the contact person in `document`."""
    attributes = {
        "Conventions": "CF-1.11, ACDD-1.3",
        "id": f"{series.product}_{series.version}_{series.grid_name}",
        "source": _source(series),
        "references": "Nagler et al. (2014), Digital Coding of Snow Products for SnowPEx",
        "history": f"read by isccp2snowpex {__version__}",
        "product_version": series.version,
        "time_coverage_start": f"{steps[0].period.start}T00:00:00Z",
        "time_coverage_end": f"{max(step.period.end for step in steps)}T23:59:59Z",
    }
    for attribute, element in _FROM_XML.items():
        if document and (text := document.text(element)):
            attributes[attribute] = text
    return attributes
