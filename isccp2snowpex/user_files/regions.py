"""The regions that results can be split by: two continents, boxes, and the features of files."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from isccp2snowpex.common.arrays import Flags, Floats
from isccp2snowpex.common.errors import InputError, OptionError, about
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.text import read_text
from isccp2snowpex.user_files.features import Outline, Shape, check_region_count
from isccp2snowpex.user_files.geojson import parse_geojson
from isccp2snowpex.user_files.polygons import (
    NUDGE_DEGREES,
    check_is_in_degrees,
    jumps_across_the_map,
    nudged_north,
    polygons_contain,
)

MOST_GEOJSON_MIB = 256
CONTINENTS = ("eurasia", "north-america")
# Lines through the seas on either side of America, as latitude and longitude. The western one
# takes in the Aleutians and passes through Bering Strait. The eastern one passes between
# Greenland and Iceland.
_AMERICA_WEST = ((0, -180), (50, -189), (54, -189), (60, -178), (64, -172), (65.8, -169))
_AMERICA_EAST = ((0, -30), (59, -35), (66, -28), (68, -24), (70, -19), (75, -15), (80, -10))
_GIS_SUFFIXES = (".shp", ".zip", ".gpkg")
_OTHER_SUFFIXES = (".kml", ".kmz", ".gml", ".vrt", ".gdb", ".dbf", ".shx", ".prj")
_FILE_AND_LAYER = re.compile(r"(.+?\.(?:shp|zip|gpkg)):(.+)", re.I)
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
        in_longitude = (longitudes + NUDGE_DEGREES - self.west) % 360 < width
        latitudes = nudged_north(latitudes)
        return in_longitude & (latitudes >= self.south) & (latitudes < self.north)


@dataclass(frozen=True)
class _Feature(Region):
    # shapely's polygons.
    polygons: tuple[Any, ...]
    # None for longitude and latitude.
    crs: pyproj.CRS | None

    def __hash__(self) -> int:
        return hash(self.name)  # a polygon's hash takes as long as its outline

    def contains(self, longitudes: Floats, latitudes: Floats) -> Flags:
        return polygons_contain(self.polygons, self.crs, longitudes, latitudes)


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
            regions += _read_file(Path(path), None, name_field, warnings)
        elif (match := _FILE_AND_LAYER.fullmatch(path)) and os.path.isfile(match[1]):
            regions += _read_file(Path(match[1]), match[2], name_field, warnings)
        elif _NUMBERS.fullmatch(word):
            regions.append(_parse_box(word))
        else:
            raise OptionError(
                f"--region {word}: no file or region has that name. Give eurasia, north-america, "
                "a box as WEST,SOUTH,EAST,NORTH, a shapefile, a GeoPackage or a GeoJSON file.",
                kind=Kind.BAD_REGION,
            )
    check_region_count(len(regions))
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


def _read_file(
    path: Path, layer: str | None, name_field: str | None, warnings: list[Notice]
) -> list[Region]:
    """Return a region for each feature that has an area."""
    regions: list[Region] = []
    without_area, jumping = [], []
    with about(f"--region {path}", Kind.BAD_REGION):
        shapes, crs, doubts = _read_shapes(path, layer, name_field)
        check_region_count(sum(bool(shape.outlines) for shape in shapes))
        stem = layer or path.stem
        for number, (name, outlines) in enumerate(shapes, 1):
            name = name or (f"{stem} {number}" if len(shapes) > 1 else stem)
            if not outlines:
                without_area.append(name)
                continue
            if crs is None or crs.is_geographic:
                with about(f"the feature {name!r}"):
                    for ring in chain(*outlines):
                        check_is_in_degrees(ring)
                if any(map(jumps_across_the_map, chain(*outlines))):
                    jumping.append(repr(name))
            regions.append(_Feature(name, _as_polygons(outlines), crs))
        if not regions:
            raise InputError("it has no Polygon or MultiPolygon, so it describes no area.")
    if jumping:
        doubts.append(
            f"an edge of {first_few(jumping)} spans over 180° of longitude. To cross the date line "
            "instead, write 190 for -170. To enclose a pole, add corners at the pole."
        )
    if without_area:
        doubts.append(f"features without a polygon are left out: {first_few(without_area)}.")
    for text in doubts:
        warnings.append(Notice.warning(Kind.DOUBTFUL_REGION, text).about(f"--region {path}"))
    return regions


def _read_shapes(
    path: Path, layer: str | None, name_field: str | None
) -> tuple[list[Shape], pyproj.CRS | None, list[str]]:
    """Return a file's features, their coordinate system, and what is doubtful about it."""
    if path.suffix.lower() in _OTHER_SUFFIXES:
        raise InputError(
            "only .shp, .zip, .gpkg and GeoJSON files are read. Convert this one with "
            f"'ogr2ogr -t_srs EPSG:4326 regions.geojson {path.name}'.",
            kind=Kind.OTHER_FORMAT,
        )
    if path.suffix.lower() not in _GIS_SUFFIXES:
        document = parse_geojson(read_text(path, MOST_GEOJSON_MIB), name_field)
        return document.shapes(), document.crs, []

    from isccp2snowpex.user_files.gis_files import read_gis_file

    shapes, crs, states_crs = read_gis_file(path, layer, name_field)
    doubt = (
        "it names no coordinate system, so it is read as longitude and latitude. If it is "
        "projected, put its .prj beside it."
    )
    return shapes, crs, [] if states_crs else [doubt]


def _as_polygons(outlines: list[Outline]) -> tuple[Any, ...]:
    import shapely  # slow to import, and not needed for the other kinds of region

    return tuple(shapely.Polygon(shell, holes) for shell, *holes in outlines)
