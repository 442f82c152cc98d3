"""The regions that results can be split by: two continents, boxes, and the features of GeoJSON."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats
from isccp2snowpex.common.errors import InputError, OptionError, about
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.text import read_text, with_plain_line_ends

MOST_GEOJSON_MIB = 256
MOST_REGIONS = 5000
CONTINENTS = ("eurasia", "north-america")
# Lines through the seas on either side of America, as latitude and longitude. The western one
# takes in the Aleutians and passes through Bering Strait. The eastern one passes between
# Greenland and Iceland.
_AMERICA_WEST = ((0, -180), (50, -189), (54, -189), (60, -178), (64, -172), (65.8, -169))
_AMERICA_EAST = ((0, -30), (59, -35), (66, -28), (68, -24), (70, -19), (75, -15), (80, -10))
# A centre that lies on a border is moved this far north-east, so that it has just one region.
_NUDGE_DEGREES = 1e-9
_NUMBERS = re.compile(r"[-+\d\s.,;\N{MINUS SIGN}]+")


@dataclass(frozen=True)
class Region:
    """A named part of the Earth. A pixel belongs to it if the pixel's centre does."""

    name: str
    is_only_northern = False

    def contains(self, longitudes: Floats, latitudes: Floats) -> Flags:
        """Return which places lie in the region. Longitudes may be in any range."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Continent(Region):
    is_only_northern = True

    def contains(self, longitudes: Floats, latitudes: Floats) -> Flags:
        west, east = (
            np.interp(latitudes, *np.array(line).T) for line in (_AMERICA_WEST, _AMERICA_EAST)
        )
        is_american = (longitudes - west) % 360 < east - west
        return is_american if self.name == "north-america" else ~is_american


@dataclass(frozen=True)
class _Box(Region):
    west: float
    south: float
    east: float
    north: float

    def contains(self, longitudes: Floats, latitudes: Floats) -> Flags:
        width = (self.east - self.west) % 360 or 360
        in_longitude = (longitudes + _NUDGE_DEGREES - self.west) % 360 < width
        latitudes = _nudged_north(latitudes)
        return in_longitude & (latitudes >= self.south) & (latitudes < self.north)


@dataclass(frozen=True)
class _Feature(Region):
    # shapely's polygons.
    polygons: tuple[Any, ...]

    def __hash__(self) -> int:
        return hash(self.name)  # a polygon's hash takes as long as its outline

    def contains(self, longitudes: Floats, latitudes: Floats) -> Flags:
        import shapely

        inside = np.zeros(longitudes.shape, bool)
        latitudes = _nudged_north(latitudes)
        for polygon in self.polygons:
            west, south, east, north = polygon.bounds
            near = np.flatnonzero((latitudes >= south) & (latitudes <= north))
            # The file may count longitudes from 0 to 360, or run on past the date line.
            x = (longitudes[near] + _NUDGE_DEGREES - west) % 360 + west
            near, x = near[x <= east], x[x <= east]
            shapely.prepare(polygon)
            inside[near] |= shapely.contains_xy(polygon, x, latitudes[near])
        return inside


def _nudged_north(latitudes: Floats) -> Floats:
    return np.minimum(latitudes + _NUDGE_DEGREES, 90 - _NUDGE_DEGREES)


def parse_regions(
    words: Sequence[str], name_field: str | None = None
) -> tuple[tuple[Region, ...], list[Notice]]:
    """Return the regions that the values of --region name, and warnings about them.

    Raises OptionError for a wrong name or box, and InputError for a file that cannot be used.
    """
    regions: list[Region] = []
    warnings: list[Notice] = []
    for word in dict.fromkeys(words):
        continent = re.sub(r"[\s_]", "-", word.strip().lower())
        if continent in CONTINENTS:
            regions.append(_Continent(continent))
        elif os.path.exists(path := os.path.expanduser(word)):
            regions += _read_geojson(Path(path), name_field or "name", warnings)
        elif _NUMBERS.fullmatch(word):
            regions.append(_parse_box(word))
        else:
            raise OptionError(
                f"--region {word}: no file or region has that name. Give eurasia, north-america, "
                "a box as WEST,SOUTH,EAST,NORTH, or a GeoJSON file.",
                kind=Kind.BAD_REGION,
            )
    if len(regions) > MOST_REGIONS:
        raise InputError(
            f"there are {len(regions):,} regions, and the limit is {MOST_REGIONS:,}. Split them "
            "among several files, and run the command for each.",
            kind=Kind.TOO_LARGE,
        )
    return _with_distinct_names(regions, warnings), warnings


def _parse_box(word: str) -> Region:
    with suppress(ValueError):
        west, south, east, north = map(float, word.replace("\N{MINUS SIGN}", "-").split(","))
        if -90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east:
            return _Box(word.strip(), west, south, east, north)
    raise OptionError(
        f"--region {word} is not a box on the Earth. Give four numbers in degrees as "
        "WEST,SOUTH,EAST,NORTH, such as 5,43,17,49. West and south are negative.",
        kind=Kind.BAD_REGION,
    )


def _with_distinct_names(regions: list[Region], warnings: list[Notice]) -> tuple[Region, ...]:
    """Return the regions with a number added to each name that an earlier one has."""
    regions = list(dict.fromkeys(regions))
    taken = Counter(region.name for region in regions)
    if repeated := [name for name, count in taken.items() if count > 1]:
        text = f"several regions are named {first_few(repeated)}, so the later ones are numbered."
        warnings.append(Notice.warning(Kind.DOUBTFUL_REGION, text))
    named: dict[str, Region] = {}
    for region in regions:
        name, number = region.name, 1
        while name in named or (number > 1 and name in taken):
            number += 1
            name = f"{region.name} ({number})"
        named[name] = region if number == 1 else replace(region, name=name)
    return tuple(named.values())


def _read_geojson(path: Path, field: str, warnings: list[Notice]) -> list[Region]:
    """Return a region for each feature that has an area."""
    with about(f"--region {path}", Kind.BAD_REGION):
        features = _features_in(_load_json(path))
        regions: list[Region] = []
        without_area = []
        for number, feature in enumerate(features, 1):
            name = _name_of(feature, field) or (
                f"{path.stem} {number}" if features[1:] else path.stem
            )
            with about(f"the feature {name!r}"):
                outlines = _outlines_of(feature.get("geometry"))
            if not outlines:
                without_area.append(name)
                continue
            if any(map(_jumps_across_the_map, chain(*outlines))):
                text = (
                    f"--region {path}: an edge of {name!r} spans over 180° of longitude. If it "
                    "should cross the date line instead, write 190 for -170, or split the polygon."
                )
                warnings.append(Notice.warning(Kind.DOUBTFUL_REGION, text))
            regions.append(_Feature(name, _as_polygons(outlines)))
        if not regions:
            raise InputError("it has no Polygon or MultiPolygon, so it describes no area.")
    if without_area:
        text = (
            f"--region {path}: features without a polygon are left out: {first_few(without_area)}."
        )
        warnings.append(Notice.warning(Kind.DOUBTFUL_REGION, text))
    return regions


def _load_json(path: Path) -> Any:
    if path.suffix.lower() in (".shp", ".gpkg", ".kml", ".kmz", ".zip"):
        raise InputError(
            "only GeoJSON is read. Convert the file with "
            f"'ogr2ogr -t_srs EPSG:4326 regions.geojson {path.name}'.",
            kind=Kind.OTHER_FORMAT,
        )
    try:
        return json.loads(with_plain_line_ends(read_text(path, MOST_GEOJSON_MIB)), strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"it is not valid GeoJSON: {error.msg} at line {error.lineno}, column {error.colno}. "
            "Correct it there, or save it again from your GIS."
        ) from None
    except RecursionError:
        raise InputError("it is not GeoJSON: its lists are nested too deeply.") from None


def _features_in(document: Any) -> list[dict[str, Any]]:
    """Return the features of a collection, or a lone feature or geometry as one feature."""
    members = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(members, list) or not all(isinstance(item, dict) for item in members):
        raise InputError("it is JSON, but not GeoJSON. It should hold a FeatureCollection.")
    return [item if "geometry" in item else {"geometry": item} for item in members]


def _name_of(feature: dict[str, Any], field: str) -> str:
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        return ""
    # Files that come from a shapefile have NAME.
    keys = sorted((key for key in properties if key.strip().lower() == field.lower()), reverse=True)
    return next((str(properties[key]) for key in keys if properties[key] is not None), "")


def _outlines_of(geometry: Any) -> list[list[Floats]]:
    """Return each polygon of a geometry as its outer ring and then its holes."""
    try:
        return [list(map(_ring, rings)) for rings in _polygons_in(geometry) if any(rings)]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            "its coordinates are not lists of at least three pairs of longitude and latitude. "
            "Save the file again from your GIS."
        ) from None


def _polygons_in(geometry: Any) -> Iterator[Any]:
    kind = str(geometry.get("type")).strip().lower() if geometry else None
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
    farthest_x, farthest_y = abs(ring).max(axis=0)
    if max(farthest_x, farthest_y) > 361:
        raise InputError(
            f"it has the coordinate {max(farthest_x, farthest_y):,.0f}, so it is probably in "
            "metres. GeoJSON must be in degrees. Convert it with 'ogr2ogr -t_srs EPSG:4326'."
        )
    if farthest_y > 90.001:
        raise InputError(
            f"it has the latitude {farthest_y:g}. Check that each longitude precedes its latitude."
        )
    return ring


def _jumps_across_the_map(ring: Floats) -> bool:
    """Return whether an edge is so long that it may have been meant to cross the date line."""
    lengths = abs(np.diff(ring[:, 0], append=ring[0, 0]))
    return bool(((lengths > 180) & (lengths < 360)).any())


def _as_polygons(outlines: list[list[Floats]]) -> tuple[Any, ...]:
    import shapely  # slow to import, and not needed for the other kinds of region

    return tuple(shapely.Polygon(shell, holes) for shell, *holes in outlines)
