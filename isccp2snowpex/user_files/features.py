"""What the readers of regions and stations share: named shapes, and their coordinate systems."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import pyproj
from pyproj.exceptions import ProjError

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.phrases import first_few

MOST_REGIONS = 5000
# A polygon, as its outer ring and then its holes.
Outline = list[Floats]


class Shape(NamedTuple):
    """A feature of a file. Its name is empty if it has none, as are the outlines of a point."""

    name: str
    outlines: list[Outline]


def check_region_count(count: int) -> None:
    """Refuse more regions than a run can measure."""
    if count > MOST_REGIONS:
        raise InputError(
            f"there are {count:,} regions, and the limit is {MOST_REGIONS:,}. Split them "
            "among several files, and run the command for each.",
            kind=Kind.TOO_LARGE,
        )


def name_fields(fields: Sequence[str], name_field: str | None) -> list[str]:
    """Return the fields that hold the names, best first. A chosen one must be there."""
    wanted = (name_field or "name").strip().casefold()
    matches = sorted((own for own in fields if own.strip().casefold() == wanted), reverse=True)
    if name_field and not matches:
        present = first_few([repr(field) for field in fields if field], 200) or "none"
        raise InputError(
            f"it has no field {name_field!r}. Give --name-field one that it has: {present}."
        )
    return [name_field] if name_field in matches and name_field else matches


def system_of(definition: str) -> pyproj.CRS | None:
    """Return a file's coordinate system, or None for plain longitude and latitude on WGS 84."""
    try:
        crs = pyproj.CRS(definition).to_2d()
        if crs.equals("OGC:CRS84", ignore_axis_order=True):
            return None
        is_in_degrees = crs.axis_info[0].unit_name.lower().startswith("degree")
        if crs.is_projected or (crs.is_geographic and is_in_degrees):
            from_degrees(crs)
            return crs
    except ProjError:
        pass
    raise InputError(
        f"its coordinate system, {definition[:40]!r}, is not known as a map projection or as "
        "degrees. Save the file from your GIS in EPSG:4326."
    )


@lru_cache(maxsize=8)
def from_degrees(crs: pyproj.CRS) -> pyproj.Transformer:
    """Return the transformer from longitude and latitude to a system's x and y."""
    return pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
