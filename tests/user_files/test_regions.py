"""Regions, date ranges and sea ice. Expected areas are sums over the tape's own cells."""

import csv
import json
from datetime import date

import numpy as np
import pytest

from isccp2snowpex.analysis.stats import StatsRequest, measure_delivery
from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.delivery.choice import SeriesChoice
from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.synthetic.writer import tape_1996
from isccp2snowpex.user_files.regions import parse_regions
from tests.cell_sums import CELLS, cell_areas, ice_by_cells
from tests.other_providers import place_of, product
from tests.support import CENTRES, convert, fails_with, kinds, run, sample, sample_maps, save

EAST = (CELLS.longitude + 180) % 360 - 180
# The finest grids would take minutes.
NORTHERN_GRIDS = [
    name for name in EASE_GRIDS if name[0] != "S" and float(name[1:].removesuffix("km")) >= 9
]
WITH_ICE = "SCF,SEB,QUM,SIC"


def snow_km2(share):
    has_snow = np.isin(sample_maps()[CENTRES[0]], [*range(40, 51), 70])
    return (cell_areas() * CELLS.land / 100 * share)[has_snow].sum()


def in_box(west, south, east, north):
    """Return each cell's share within a box of whole degrees."""
    width = 360 / np.bincount(CELLS.zone)[CELLS.zone]
    within = np.minimum(EAST + width / 2, east) - np.maximum(EAST - width / 2, west)
    return within.clip(0) / width * (CELLS.latitude > south) * (CELLS.latitude < north)


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(name, *rings, kind="Polygon"):
    geometry = {"type": kind, "coordinates": list(rings)}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def geojson(tmp_path, *features):
    text = json.dumps({"type": "FeatureCollection", "features": features})
    return str(save(tmp_path, text.encode(), "regions.geojson"))


def table(*arguments, code=0):
    done = run(*arguments)
    assert done.returncode == code, done.stderr
    return list(csv.DictReader(done.stdout.splitlines())), done


def first_period(delivery, grid, *words):
    request = StatsRequest(SeriesChoice(grid=grid), regions=parse_regions(words)[0])
    rows = measure_delivery(delivery, request).rows
    return [row for row in rows if row.start == rows[0].start and row.hemisphere == "north"]


@pytest.fixture(scope="module")
def delivery(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regions")
    convert(save(folder, sample()), folder / "out", layers=WITH_ICE)
    return folder / "out"


@pytest.mark.parametrize("grid", ["original", *NORTHERN_GRIDS])
def test_the_continents_make_up_the_northern_hemisphere(tmp_path, out, grid):
    grids = "none" if grid == "original" else grid
    convert(save(tmp_path, sample()), out, grids=grids, layers="SCF", end="1996")
    (whole,) = first_period(out, grid)
    eurasia, america = first_period(out, grid, "eurasia", "north-america")
    assert eurasia.snow_km2 > america.snow_km2 > 1e7
    for field in ("snow_km2", "mapped_km2"):
        total = getattr(eurasia, field) + getattr(america, field)
        assert total == pytest.approx(getattr(whole, field), rel=1e-9)


@pytest.mark.parametrize(
    ("latitude", "longitude", "is_american"),
    [
        pytest.param(70.5, -22, True, id="Ittoqqortoormiit, Greenland"),
        pytest.param(81.6, -16.7, True, id="Station Nord, Greenland"),
        pytest.param(65.5, -24.4, False, id="western Iceland"),
        pytest.param(78.2, 15.6, False, id="Svalbard"),
        pytest.param(66.2, -169.8, False, id="Uelen, Chukotka"),
        pytest.param(65.6, -168.1, True, id="Wales, Alaska"),
        pytest.param(71.2, -179.5, False, id="Wrangel Island"),
        pytest.param(52.9, 173.2, True, id="Attu, Aleutians"),
    ],
)
def test_places_near_the_continents_borders(latitude, longitude, is_american):
    (america,), _ = parse_regions(["North America"])
    assert america.contains(np.array([longitude]), np.array([latitude]))[0] == is_american


@pytest.mark.parametrize("grid", ["original", "N25km"])
def test_boxes_and_a_polygon_with_a_hole_match_the_cells(delivery, tmp_path, grid):
    path = geojson(
        tmp_path,
        feature("Siberia", ring(60, 45, 130, 70), ring(80, 50, 100, 60)),
        feature("Two", [ring(20, 50, 50, 68)], [ring(240, 45, 280, 60)], kind="MultiPolygon"),
    )
    rows = first_period(delivery, grid, "10,45,60,70", "150,50,-140,72", path)
    expected = {
        "10,45,60,70": in_box(10, 45, 60, 70),
        "150,50,-140,72": in_box(150, 50, 180, 72) + in_box(-180, 50, -140, 72),
        "Siberia": in_box(60, 45, 130, 70) - in_box(80, 50, 100, 60),
        "Two": in_box(20, 50, 50, 68) + in_box(-120, 45, -80, 60),
    }
    assert {row.region: row.snow_km2 for row in rows} == pytest.approx(
        {name: snow_km2(share) for name, share in expected.items()}, rel=0.02
    )


# Each part is a list of rings. The places are in the first, in the second, and in neither.
PARTS = {
    "triangles in one box": (
        [[[0, 0], [9, 0], [0, 9], [0, 0]]],
        [[[10, 10], [1, 10], [10, 1], [10, 10]]],
        [(2, 2), (8, 8), (5, 5)],
    ),
    "an island in a lake": (
        [ring(4, 4, 6, 6)],
        [ring(0, 0, 10, 10), ring(2, 2, 8, 8)],
        [(5, 5), (1, 1), (3, 3)],
    ),
    "longitudes counted in two ways": (
        [ring(-176, 4, -174, 6)],
        [ring(180, 0, 190, 10), ring(182, 2, 188, 8)],
        [(185, 5), (-179, 1), (-177, 3)],
    ),
    "parts that overlap": ([ring(0, 0, 6, 6)], [ring(4, 4, 9, 9)], [(5, 5), (8, 8), (8, 1)]),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("case", PARTS)
def test_a_feature_is_the_union_of_its_parts(tmp_path, case, order):
    *parts, places = PARTS[case]
    members = [{"type": "Polygon", "coordinates": part} for part in parts[::order]]
    collection = {"geometry": {"type": "GeometryCollection", "geometries": members}}
    path = geojson(tmp_path, feature("Ob", *parts[::order], kind="MultiPolygon"), collection)
    regions, _ = parse_regions([path])
    inside = [region.contains(*np.array(places, float).T).tolist() for region in regions]
    assert inside == [[True, True, False]] * 2


def test_a_long_edge_and_a_feature_without_area_are_named(tmp_path):
    path = geojson(
        tmp_path, feature("Bering", ring(170, 50, -170, 60)), feature("Hut", 5, 60, kind="Point")
    )
    _, (edge, point) = parse_regions([path])
    assert kinds([edge, point]) == ["doubtful-region"] * 2
    assert "Bering" in edge.text and "Hut" in point.text


@pytest.fixture
def strip(out):
    """Four pixels of 1° by 1° from 0° E, between 60° and 61° N."""
    days = {"20140925_D01": [[100, 50, 0, 205]], "20141025_D01": [[0, 0, 0, 0]]}
    place = place_of("EPSG:4326", 0, 61, 1)
    return product(out, days, place, VAA=[[100] * 4], STM=[[210, 220, 220, 220]])


def test_overlapping_regions_by_class(strip):
    # On WGS 84, such a pixel is 54.96 km wide and 111.42 km high.
    pixel = 6123
    rows, _ = table(
        "stats", strip, "--region=0,60,2,61", "--region=1,60,4,61", "--by-class", "--end=2014-09"
    )
    first_day = [row for row in rows if row["start"] == "2014-09-25"]
    assert list(rows[0])[-3:] == ["class", "region", "class_name"]
    assert [(row["region"], row["class_name"]) for row in first_day] == [
        ("0,60,2,61", "open land"),
        ("0,60,2,61", "forest"),
        ("1,60,4,61", "forest"),
    ]
    areas = [float(row[name]) / pixel for row in first_day for name in ("snow_km2", "mapped_km2")]
    assert areas == pytest.approx([1, 1, 0.5, 1, 0.5, 2], rel=1e-3)


def test_compare_scores_each_region_within_the_dates(strip, tmp_path):
    other = product(
        tmp_path / "b",
        {"20140925_D01": [[80, 80, 80, 80]], "20141025_D01": [[0] * 4]},
        place_of("EPSG:4326", 0, 61, 1),
    )
    regions = ("--region=0,60,1,61", "--region=1,60,4,61")
    rows, _ = table("compare", strip, other, *regions, "--end=2014-09-25")
    assert [(row["region"], row["bias"]) for row in rows] == [
        ("0,60,1,61", "20"),
        ("1,60,4,61", "-55"),
    ]


def test_a_region_without_a_pixel_does_not_stop_the_others(strip):
    rows, done = table("stats", strip, "--region=60,0,61,1", "--region=0,60,1,61", code=3)
    assert {row["region"] for row in rows} == {"0,60,1,61"}
    assert kinds(done, "error") == ["outside-grid"] and "60,0,61,1" in done.stderr


def test_names_stay_text_in_the_table_and_in_the_plot(strip, tmp_path):
    names = ["=1+1", 'Lena, "upper"', "$x^$ Älv"]
    path = geojson(tmp_path, *(feature(name, ring(0, 60, 2, 61)) for name in names))
    rows, _ = table("stats", strip, "--region", path, "--plot", tmp_path / "plot.svg")
    assert list(dict.fromkeys(row["region"] for row in rows)) == ["'=1+1", *names[1:]]
    assert "Lena" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_against_takes_one_region(strip, tmp_path):
    against = ("--monthly", "--against", save(tmp_path, b"2014 9 7000\n2014 10 5000\n", "t.txt"))
    rows, _ = table("stats", strip, *against, "--region=0,60,2,61")
    assert [row["reference_km2"] for row in rows] == ["7000", "5000"]
    _, done = table("stats", strip, *against, "--region=0,60,2,61", "--region=eurasia", code=2)
    assert kinds(done) == ["bad-option"] and "--against" in done.stderr


@pytest.mark.parametrize(
    ("corners", "words"),
    [((500_000, 6e6, 600_000, 7e6), "7,000,000.*ogr2ogr"), ((50, 100, 60, 120), "latitude 120")],
)
def test_geojson_that_is_not_in_longitude_and_latitude(tmp_path, corners, words):
    with fails_with("bad-region") as raised:
        parse_regions([geojson(tmp_path, feature("Lena", ring(*corners)))])
    assert raised.match(f"regions.geojson.*Lena.*{words}")


@pytest.mark.parametrize("word", ["asia", "5,43,17", "5,49,17,43", "missing.geojson"])
def test_a_word_that_is_no_region(word):
    with pytest.raises(OptionError, match=f"--region {word}") as raised:
        parse_regions([word])
    assert raised.value.kind == "bad-region"


def test_features_of_one_name_are_kept_apart(tmp_path):
    path = geojson(tmp_path, feature("Ob", ring(0, 0, 1, 1)), feature("Ob", ring(2, 2, 3, 3)))
    regions, (warning,) = parse_regions([path])
    assert [region.name for region in regions] == [
        "Ob",
        "Ob (2)",
    ] and warning.kind == "doubtful-region"


@pytest.mark.parametrize("command", [("stats",), ("extract", "--at=60,100")])
def test_a_range_takes_the_periods_that_begin_in_it(delivery, command):
    rows, _ = table(*command, delivery, "--start=1997", "--end=1997-01-09")
    assert {row["start"] for row in rows} == {"1997-01-04", "1997-01-09"}
    _, done = table(*command, delivery, "--start=2005", code=1)
    assert set(kinds(done)) == {"no-periods"} and "1996-12-30 to 1997-01-14" in done.stderr


@pytest.mark.parametrize("grid", ["original", "N25km"])
def test_sea_ice_matches_the_cells(delivery, grid):
    (row, *_), _ = table("stats", delivery, "--sea-ice", "--grid", grid)
    assert (float(row["extent_km2"]), float(row["ice_km2"])) == pytest.approx(
        ice_by_cells(sample_maps()[CENTRES[0]], CELLS.land), rel=0.01
    )


def test_a_missing_ice_chart_is_no_melt(tmp_path, out):
    maps = dict(sample_maps())
    codes = maps[CENTRES[1]].copy()
    codes[(CELLS.land == 0) & (CELLS.latitude > 0) & (EAST > 155)] = 60
    maps[CENTRES[1]] = codes
    convert(save(tmp_path, tape_1996(maps)), out, layers="SCF,SIC", grids="N100km")
    ice = ("stats", out, "--sea-ice", "--grid=N100km")
    rows, done = table(*ice)
    assert [bool(row["extent_km2"]) for row in rows] == [True, False, False, True]
    assert kinds(done) == ["incomplete-periods"] and "1997-01-04" in done.stderr
    rows, _ = table(*ice, "--start=1997-01-04", "--end=1997-01-04")
    assert [row["extent_km2"] for row in rows] == [""]
    rows, _ = table(*ice, "--region=140,46,180,49")
    assert [bool(row["extent_km2"]) for row in rows] == [True, False, False, True]
    rows, _ = table(*ice, "--region=-170,50,-10,90")
    assert rows[1]["extent_km2"]
    # January keeps three days of the first period, and five of the last.
    rows, _ = table(*ice, "--monthly", "--plot", tmp_path / "ice.png")
    assert (rows[1]["start"], rows[1]["days"]) == (str(date(1997, 1, 1)), "8")


def test_without_sea_ice_it_says_how_to_get_it(strip):
    _, done = table("stats", strip, "--sea-ice", code=1)
    assert kinds(done) == ["missing-layer"] and "--layers" in done.stderr and "SIC" in done.stderr
