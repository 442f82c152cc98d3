"""One field, written in many ways that CF allows, always gets the same scores."""

import random

import numpy as np
import pyproj
import pytest

from isccp2snowpex.common.errors import InputError
from tests.other_providers import place_of, product
from tests.user_files.netcdf_forms import outcome, write

# Two rows of four pixels of 1°, mirrored in the equator so that all have the same area.
OURS = np.array([[100, 60, 0, 20], [40, 0, 80, 100]])
THEIRS = np.array([[90.0, 60, 10, 0], [40, 30, 80, 50]])
# The differences are 10, 0, -10, 20, 0, -30, 0 and 50.
SCORES = (5, np.sqrt(500))
HEIGHT = 35_786_023.0
LON, LAT = "longitude_of_projection_origin", "latitude_of_projection_origin"
MERIDIAN, PARALLEL = "longitude_of_central_meridian", "standard_parallel"
SCALE = "scale_factor_at_projection_origin"
# Each mapping in CF's words, and in PROJ's, with which the test places the cells.
MAPPINGS = [
    ("latitude_longitude", {}, "longlat"),
    ("latitude_longitude", {"longitude_of_prime_meridian": 20.0}, "longlat +pm=20"),
    (
        "rotated_latitude_longitude",
        {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0},
        "ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10",
    ),
    (
        "albers_conical_equal_area",
        {MERIDIAN: 9.0, LAT: 10.0, PARALLEL: 30.0},
        "aea +lon_0=9 +lat_0=10 +lat_1=30 +lat_2=30",
    ),
    ("azimuthal_equidistant", {LON: 9.0, LAT: 10.0}, "aeqd +lon_0=9 +lat_0=10"),
    (
        "geostationary",
        {LON: 9.0, "perspective_point_height": HEIGHT, "sweep_angle_axis": "x"},
        f"geos +lon_0=9 +h={HEIGHT} +sweep=x",
    ),
    ("lambert_azimuthal_equal_area", {MERIDIAN: 9.0, LAT: 10.0}, "laea +lon_0=9 +lat_0=10"),
    (
        "lambert_conformal_conic",
        {MERIDIAN: 9.0, LAT: 10.0, PARALLEL: 30.0},
        "lcc +lon_0=9 +lat_0=10 +lat_1=30 +lat_2=30",
    ),
    (
        "lambert_conformal_conic",
        {LON: 9.0, LAT: 10.0, PARALLEL: [20.0, 40.0]},
        "lcc +lon_0=9 +lat_0=10 +lat_1=20 +lat_2=40",
    ),
    ("lambert_cylindrical_equal_area", {MERIDIAN: 9.0, PARALLEL: 30.0}, "cea +lon_0=9 +lat_ts=30"),
    ("mercator", {LON: 19.0, SCALE: 0.8}, "merc +lon_0=19 +k=0.8"),
    (
        "oblique_mercator",
        {LON: 9.0, LAT: 10.0, "azimuth_of_central_line": 30.0, SCALE: 1.0},
        "omerc +lonc=9 +lat_0=10 +alpha=30 +gamma=0",
    ),
    ("orthographic", {LON: 9.0, LAT: 10.0}, "ortho +lon_0=9 +lat_0=10"),
    (
        "polar_stereographic",
        {LON: 9.0, LAT: -90.0, PARALLEL: 60.0},
        "stere +lon_0=9 +lat_0=-90 +lat_ts=-60",
    ),
    ("sinusoidal", {MERIDIAN: 9.0}, "sinu +lon_0=9"),
    ("stereographic", {LON: 9.0, LAT: 10.0, SCALE: 0.9}, "stere +lon_0=9 +lat_0=10 +k=0.9"),
    (
        "transverse_mercator",
        {MERIDIAN: 9.0, LAT: 10.0, SCALE: 0.9},
        "tmerc +lon_0=9 +lat_0=10 +k=0.9",
    ),
    (
        "vertical_perspective",
        {LON: 9.0, LAT: 10.0, "perspective_point_height": HEIGHT},
        f"nsper +lon_0=9 +lat_0=10 +h={HEIGHT}",
    ),
]
LENGTHS = {"m": 1, "km": 1000, "Meters": 1, "100 km": 1e5, "ft": 0.3048}
ANGLES = {"degrees": 1, "degree": 1, "radian": 180 / np.pi}
EARTHS = [{"earth_radius": 6371e3}, {"semi_major_axis": 6371e3, "inverse_flattening": 0.0}]
TIMES = [
    (0.5, {"units": "days since 2014-09-25"}),
    (36.0, {"units": "hours since 2014-09-24 00:00:00", "calendar": "proleptic_gregorian"}),
    (365 + 267.5, {"units": "days since 2013-01-01", "calendar": "noleap"}),
    (8 * 30 + 24.5, {"units": "days since 2014-01-01", "calendar": "360_day"}),
]
PACKINGS = [
    (np.float32, {"units": "%"}, 1, 0),
    (np.float64, {"units": "1"}, 0.01, 0),
    (np.int16, {"units": "1", "scale_factor": 0.005, "add_offset": 0.5}, 2, -100),
]


def field_at(longitudes, latitudes):
    """Return THEIRS, and 100 around it."""
    rows, columns = np.floor(1 - latitudes).astype(int), np.floor(longitudes + 2).astype(int)
    is_near = (rows >= 0) & (rows < 2)
    is_near &= (columns >= 0) & (columns < 4)
    return np.where(is_near, THEIRS[rows.clip(0, 1), columns.clip(0, 3)], 100)


def form(seed):
    """Return the variables of one form, and the attribute that it lacks, if any."""
    pick = random.Random(seed).choice
    name, parameters, words = MAPPINGS[seed % len(MAPPINGS)]
    crs = pyproj.CRS(f"+proj={words} +R=6371000")
    to_map = pyproj.Transformer.from_crs("+proj=longlat +R=6371000", crs, always_xy=True)
    outline = to_map.transform(*np.meshgrid([-2.5, 0, 2.5], [-1.5, 0, 1.5]))
    x, y = (np.linspace(own.min(), own.max(), 24)[:: pick([1, -1])] for own in outline)
    longitudes, latitudes = to_map.transform(*np.meshgrid(x, y), direction="INVERSE")

    dtype, packing, times, plus = pick(PACKINGS)
    cover = (field_at(longitudes, latitudes) * times + plus).astype(dtype)
    time, timing = pick(TIMES)
    variables, attributes, lacking = {"time": ("time", [time], timing)}, dict(packing), None
    has_axes, has_positions = pick([(1, 0), (1, 0), (1, 0), (1, 1), (0, 1)])
    if has_positions and "longitude_of_prime_meridian" not in parameters:
        east = pick([longitudes, longitudes % 360])
        variables["a"] = ("j i", east, {"units": pick(["degrees_east", "degreeE"])})
        variables["b"] = (
            "i j",
            np.radians(latitudes.T),
            {"standard_name": "latitude", "units": "rad"},
        )
        attributes["coordinates"] = "a b"
    if has_axes or "a" not in variables:
        mapping = {"grid_mapping_name": name, **parameters, **pick(EARTHS)}
        if crs.is_geographic:
            units, size = pick(list(ANGLES.items()))
            names = ["grid_" * crs.is_derived + word for word in ("longitude", "latitude")]
            x = pick([x, x % 360])
        else:
            choices = {"rad": HEIGHT} if name == "geostationary" else LENGTHS
            units, size = pick(list(choices.items()))
            names = ["projection_x_coordinate", "projection_y_coordinate"]
            if origin := pick([0, 5e5]):
                mapping |= {"false_easting": origin / size, "false_northing": -origin / size}
                x, y = x + origin, y - origin
        for dimension, centres, standard_name in zip("ij", (x, y), names, strict=True):
            described = {"standard_name": standard_name, "units": units}
            if pick([True, False]):
                half = np.median(np.diff(centres)) / 2
                edges = np.stack([centres - half, centres + half], axis=1)
                variables[f"{dimension}_edges"] = (f"{dimension} two", edges / size, {})
                described["bounds"] = f"{dimension}_edges"
            variables[dimension] = (dimension, centres / size, described)
        if LON in mapping and pick([True, False, False]):
            lacking = LON
            del mapping[LON]
        variables["crs"] = ("", np.int32(0), mapping)
        attributes["grid_mapping"] = pick(["crs", "crs: i j", "other: a b crs: j i"])
    order = pick([("time j i", cover[None]), ("i j time", cover.T[..., None])])
    return variables | {"cover": (*order, attributes)}, lacking


def test_every_form_gives_the_same_scores_or_is_refused_by_name(out, tmp_path):
    # Pixels of a ninth of a degree, of which only one in the middle of each degree is mapped.
    ours = np.full((18, 36), 255)
    ours[4::9, 4::9] = OURS
    product(out, {"20140925_D01": ours}, place_of("EPSG:4326", -2, 1, 1 / 9))
    count, read = 2 * len(MAPPINGS), 0
    for seed in range(count):
        variables, lacking = form(seed)
        path = write(tmp_path / f"{seed}.nc", variables, ["NETCDF4", "NETCDF3_CLASSIC"][seed % 2])
        try:
            row, _ = outcome(out, path)
        except InputError as error:
            assert error.kind == "bad-reference" and lacking and lacking in str(error), seed
        else:
            assert (row.bias, row.rmse) == pytest.approx(SCORES, abs=1e-3), seed
            read += 1
    assert 0.75 * count < read < count
