"""Reads the polygons and the points of GeoJSON."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyproj

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.text import with_plain_line_ends
from isccp2snowpex.user_files.features import Outline, Shape, from_degrees, name_fields, system_of

# As in "EPSG:3413", "urn:ogc:def:crs:OGC:1.3:CRS84" and ".../def/crs/EPSG/0/3413".
_CRS_NAME = re.compile(r"(?:.*[:/])?(EPSG|ESRI|OGC)[:/](?:[\d.]*[:/])?(\w+)|CRS:?84", re.I)


class GeoJson(NamedTuple):
    """The features of a document, as a name and a geometry for each."""

    names: list[str]
    geometries: list[Any]
    # None for longitude and latitude.
    crs: pyproj.CRS | None

    def shapes(self) -> list[Shape]:
        """Return each feature's name and polygons."""
        shapes = []
        for number, (name, geometry) in enumerate(zip(self.names, self.geometries, strict=True), 1):
            with about(f"the feature {name or number!r}"):
                shapes.append(Shape(name, _outlines_of(geometry)))
        return shapes

    def points(self) -> list[tuple[float, float] | None]:
        """Return each feature's longitude and latitude, or None if it is not one point."""
        points = list(map(_point_of, self.geometries))
        if self.crs is None:
            return points
        transform = from_degrees(self.crs).transform
        return [point and transform(*point, direction="INVERSE") for point in points]


def parse_geojson(text: str, name_field: str | None) -> GeoJson:
    """Return the features of a collection, or a lone feature or geometry as one feature."""
    document = _load(text)
    members = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(members, list) or not all(isinstance(item, dict) for item in members):
        raise InputError("it is JSON, but not GeoJSON. It should hold a FeatureCollection.")
    geometries = [member.get("geometry", member) for member in members]
    crs = _common_system([document, *members, *geometries])
    return GeoJson(_names(members, name_field), geometries, crs)


def _load(text: str) -> Any:
    try:
        return json.loads(with_plain_line_ends(text), strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"it is not valid GeoJSON: {error.msg} at line {error.lineno}, column {error.colno}. "
            "Correct it there, or save it again from your GIS."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            "it is not GeoJSON: its lists are too deep, or a number too long."
        ) from None


def _names(features: list[dict[str, Any]], name_field: str | None) -> list[str]:
    records = []
    for feature in features:
        properties = feature.get("properties")
        own_id = {"id": feature["id"]} if "id" in feature else {}
        records.append(own_id | properties if isinstance(properties, dict) else own_id)
    present = dict.fromkeys(field for record in records for field in record)
    fields = name_fields(list(present), name_field)
    names = []
    for record in records:
        values = (record[field] for field in fields if record.get(field) is not None)
        # JSON can hold half of a surrogate pair, which no file can.
        names.append(re.sub("[\ud800-\udfff]", "\ufffd", str(next(values, ""))))
    return names


def _common_system(objects: list[Any]) -> pyproj.CRS | None:
    """Return the system of the `crs` members, which GeoJSON had until 2016."""
    codes = {
        _code_in(item["crs"]) for item in objects if isinstance(item, dict) and item.get("crs")
    }
    systems = set(map(system_of, codes))
    if len(systems) > 1:
        raise InputError(
            f"its crs members name {' and '.join(sorted(codes))}. Save it in one coordinate system."
        )
    return systems.pop() if systems else None


def _code_in(member: Any) -> str:
    """Return the code that a `crs` member names. A link is never followed."""
    name = member
    if isinstance(member, dict) and isinstance(properties := member.get("properties"), dict):
        name = properties.get("name") or f"{member.get('type')}:{properties.get('code')}"
    match = _CRS_NAME.fullmatch(str(name).strip())
    if not match:
        raise InputError(
            f"its crs member, {json.dumps(member)[:80]}, gives no EPSG code. Save the file from "
            "your GIS in EPSG:4326."
        )
    return f"{match[1]}:{match[2]}".upper() if match[1] else "OGC:CRS84"


def _type_of(geometry: Any) -> str | None:
    return str(geometry.get("type")).strip().lower() if geometry else None


def _point_of(geometry: Any) -> tuple[float, float] | None:
    try:
        if _type_of(geometry) not in ("point", "multipoint"):
            return None
        ((x, y, *_),) = np.array(geometry["coordinates"], float, ndmin=2).tolist()
        return (float(x), float(y)) if np.isfinite(x + y) else None
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        return None


def _outlines_of(geometry: Any) -> list[Outline]:
    try:
        return [list(map(_ring, rings)) for rings in _polygons_in(geometry) if any(rings)]
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise InputError(
            "its coordinates are not lists of at least three pairs of longitude and latitude. "
            "Save the file again from your GIS."
        ) from None


def _polygons_in(geometry: Any) -> Iterator[Any]:
    kind = _type_of(geometry)
    if kind == "polygon":
        yield geometry["coordinates"]
    elif kind == "multipolygon":
        yield from geometry["coordinates"]
    elif kind == "geometrycollection":
        for member in geometry["geometries"]:
            yield from _polygons_in(member)


def _ring(positions: Any) -> Floats:
    ring = np.array([position[:2] for position in positions], float)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError
    return ring
