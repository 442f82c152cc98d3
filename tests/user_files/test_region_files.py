"""Shapefiles, GeoPackages, and the coordinate systems of regions."""

import json
import pickle
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapely

from isccp2snowpex.user_files import features, gis_files
from isccp2snowpex.user_files.regions import parse_regions
from tests.support import fails_with, kinds, save

pyogrio = pytest.importorskip("pyogrio")

# On EASE-Grid 2.0 North, 89° lies 112 km from the pole, 85° 558 km and 75° 1,670 km.
CAP = shapely.box(-1e6, -1e6, 1e6, 1e6) - shapely.box(-2e5, -2e5, 2e5, 2e5)
PLACES = np.array([[180.0, -179, 0, 90, 30, 0], [85, 85, 85, 89, 75, -85]])
IN_CAP = [True, True, True, False, False, False]


def write(path, shape=CAP, crs="EPSG:6931", name="Älv", **options):
    columns = [np.array([name], object), np.array(["0712"], object)]
    wkb = shapely.to_wkb([shape])
    pyogrio.raw.write(
        path, wkb, columns, ["NAME", "ID"], geometry_type="Polygon", crs=crs, **options
    )
    return path


def zipped(folder):
    parts = list(folder.iterdir())
    with zipfile.ZipFile(folder / "all!.ZIP", "w") as archive:
        for part in parts:
            archive.write(part, f"data/{part.name}")
            archive.writestr(f"__MACOSX/data/._{part.name}", "")
    return folder / "all!.ZIP"


def in_capitals(folder):
    for part in list(folder.iterdir()):
        part.rename(part.with_suffix(part.suffix.upper()))
    return folder / "cap.SHP"


@pytest.mark.parametrize(
    ("name", "repack"),
    [("cap.shp", None), ("cap.gpkg", None), ("cap.shp", zipped), ("cap.shp", in_capitals)],
)
def test_a_ring_round_the_pole(tmp_path, name, repack):
    path = write(tmp_path / name)
    words = [str(repack(tmp_path) if repack else path)]
    (region,), warnings = parse_regions(words)
    assert (region.name, region.contains(*PLACES).tolist(), warnings) == ("Älv", IN_CAP, [])
    assert pickle.loads(pickle.dumps(region)) == region
    assert parse_regions(words, "id")[0][0].name == "0712"
    with fails_with("bad-region") as raised:
        parse_regions(words, "basin")
    assert raised.match("'NAME', 'ID'")


@pytest.mark.parametrize(
    ("name", "encoding", "has_cpg"),
    [("Обь", "cp1251", True), ("Обь", "UTF-8", False), ("Älv", "cp1252", False)],
)
def test_encodings(tmp_path, name, encoding, has_cpg):
    path = write(tmp_path / "cap.shp", name=name, encoding=encoding)
    if not has_cpg:
        path.with_suffix(".cpg").unlink()
    assert parse_regions([str(path)])[0][0].name == name


@pytest.mark.parametrize("is_zipped", [False, True])
def test_one_of_several_layers_must_be_chosen(tmp_path, is_zipped):
    for layer in ("basins", "lakes"):
        path = write(
            tmp_path / (f"{layer}.shp" if is_zipped else "a.gpkg"), name=layer, layer=layer
        )
    path = zipped(tmp_path) if is_zipped else path
    with fails_with("bad-region") as raised:
        parse_regions([str(path)])
    assert raised.match("basins") and raised.match("lakes")
    assert parse_regions([f"{path}:lakes"])[0][0].name == "lakes"


def test_without_a_prj(tmp_path):
    path = write(tmp_path / "cap.shp")
    path.with_suffix(".prj").unlink()
    with fails_with("bad-region") as raised:
        parse_regions([str(path)])
    assert raised.match(r"\.prj")
    write(path, shapely.box(5, 43, 17, 49)).with_suffix(".prj").unlink()
    assert kinds(parse_regions([str(path)])[1]) == ["doubtful-region"]


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf"])
def test_a_cut_shapefile(tmp_path, part):
    path = write(tmp_path / "cap.shp")
    path.with_suffix(part).write_bytes(path.with_suffix(part).read_bytes()[:-4])
    with fails_with("cut-short"):
        parse_regions([str(path)])


@pytest.mark.parametrize("name", ["cap.shp", "cap.gpkg", "cap.zip", "cap.json"])
def test_a_file_that_points_to_another_is_not_followed(tmp_path, name):
    write(tmp_path / "cap.shp")
    source = f"<SrcDataSource>{write(tmp_path / 'other.shp')}</SrcDataSource>"
    text = f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'
    with fails_with("bad-region"):
        parse_regions([str(save(tmp_path, text.encode(), name))])


def test_a_geopackage_with_a_virtual_table(tmp_path):
    path = write(tmp_path / "cap.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIRTUAL TABLE elsewhere USING fts5(words)")
    with fails_with("bad-region") as raised:
        parse_regions([str(path)])
    assert raised.match("elsewhere")


@pytest.mark.parametrize(
    ("module", "name", "value", "kind"),
    [
        (gis_files, "find_spec", lambda _: None, "missing-package"),
        (gis_files, "MOST_GIS_MIB", 0, "too-large"),
        (features, "MOST_REGIONS", 0, "too-large"),
    ],
)
def test_limits_and_the_missing_package(tmp_path, monkeypatch, module, name, value, kind):
    monkeypatch.setattr(module, name, value)
    with fails_with(kind):
        parse_regions([str(write(tmp_path / "cap.shp"))])


def parse_geojson(tmp_path, polygon, **members):
    text = json.dumps(polygon.__geo_interface__ | members)
    return parse_regions([str(save(tmp_path, text.encode(), "cap.geojson"))])


def test_the_crs_member_of_geojson(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::6931"}}
    (region,), _ = parse_geojson(tmp_path, CAP, crs=crs)
    assert region.contains(*PLACES).tolist() == IN_CAP
    for unknown in ({"type": "link", "properties": {"href": "cap.prj"}}, "EPSG:1", "EPSG:4978"):
        with fails_with("bad-region"):
            parse_geojson(tmp_path, shapely.box(0, 0, 1, 1), crs=unknown)


@pytest.mark.parametrize(
    ("corners", "is_doubtful"),
    [
        ([(170, 50), (180, 50), (-180, 50), (-170, 50), (-180, 70), (180, 70)], True),
        ([(-180, 70), (-60, 75), (60, 65), (180, 70)], True),
        ([(0, 70), (120, 75), (240, 65)], True),
        ([(-180, 50), (180, 50), (180, 60), (-180, 60)], False),
        ([(0, 50), (120, 55), (240, 45), (360, 50), (360, 60), (0, 60)], False),
        ([(-180, -70), (-60, -75), (60, -65), (180, -70), (180, -90), (-180, -90)], False),
    ],
)
def test_the_date_line_and_the_poles(tmp_path, corners, is_doubtful):
    _, warnings = parse_geojson(tmp_path, shapely.Polygon(corners))
    assert kinds(warnings) == ["doubtful-region"] * is_doubtful
