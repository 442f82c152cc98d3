import json
import shutil

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from isccp2snowpex.validation.check import check_path
from isccp2snowpex.validation.rules import Rule
from tests.other_providers import EASE_WINDOW, EUROPE, cryoland, globsnow, write_raster
from tests.support import ALL_LAYERS, convert, original, run, sample, save

O, E = "CRYOL/ORIGINAL_PROJECTION/V01/CRYOL_V01_", "CRYOL/EASE-2 GRID/V01/CRYOL_V01_"  # noqa: E741
TIF, XML = f"{O}SCF_20140925_D01_MAX.tif", f"{O}SCF_20140925_D01_MAX.xml"
GAP = f"{O}SCF_20140926_D01_MAX.xml"
EASE_TIF = "CRYOL/EASE-2 GRID/V01/2014/CRYOL_V01_20140925_SCF.tif"
EASE_XML = EASE_TIF.replace(".tif", ".xml")


@pytest.fixture(scope="module")
def pattern(tmp_path_factory):
    return cryoland(tmp_path_factory.mktemp("cryoland"))


@pytest.fixture
def good(pattern, out):
    return shutil.copytree(pattern, out)


def found(path):
    return {(finding.severity.value, finding.rule) for finding in check_path(path).findings}


def edit(old, new, name=XML, encoding="utf-8"):
    def plant(root):
        text = (root / name).read_text(encoding="utf-8")
        assert old in text
        (root / name).write_text(text.replace(old, new), encoding=encoding)

    return plant


def raster(name, value, place=EUROPE, **options):
    return lambda root: write_raster(root / name, value, place, **options)


def remove(*names):
    return lambda root: [(root / name).unlink() for name in names]


def move(old, new):
    return lambda root: (root / old).rename(root / new)


def copy(old, new):
    return lambda root: shutil.copy(root / old, root / new)


def cut(name):
    return lambda root: (root / name).write_bytes((root / name).read_bytes()[:-500])


def ease_at(crs="EPSG:6931", size=500, left=1_000_000):
    return raster(
        f"{E}STM.tif", 210, {"crs": crs, "transform": Affine(size, 0, left, 0, -size, -3_000_000)}
    )


def two_days_from_the_25th(root):
    for day in (25, 26):
        copy(GAP, f"{O}SCF_201409{day}_D02_AVG.xml")(root)


def a_week_in_place_of_a_day(root):
    move(GAP, f"{O}SCF_20140925_D07_MAX.xml")(root)


FAULTS = [
    ("delivery", lambda root: shutil.rmtree(root / "CRYOL")),
    ("file-name", copy(TIF, f"{O}snow.tif")),
    ("file-name", copy(TIF, f"{O}SCF_20140231_D01_MAX.tif")),
    ("file-name", copy(TIF, f"{O}XYZ_20140925_D01_MAX.tif")),
    ("file-name", copy(TIF, f"{O}QUM_20140925_D01_TOP.tif")),
    ("file-name", copy(TIF, f"{O}20140925_QUM.tif")),
    ("file-name", copy(TIF, f"{O}SCF.tif")),
    ("product-id", copy(TIF, TIF.replace("/CRYOL_", "/CRYOLAND_"))),
    ("folder", move("CRYOL/ORIGINAL_PROJECTION", "CRYOL/NATIVE")),
    ("folder", move("CRYOL/ORIGINAL_PROJECTION/V01", "CRYOL/ORIGINAL_PROJECTION/V02")),
    ("folder", move("CRYOL", "OTHER")),
    ("ease-folder", move("CRYOL/EASE-2 GRID/V01/2014", "CRYOL/EASE-2 GRID/V01/2015")),
    ("ease-folder", move("CRYOL/EASE-2 GRID", "CRYOL/EASE2_GRID_S25km")),
    ("mandatory-file", remove(f"{E}UID.tif")),
    ("mandatory-file", remove(f"{E}VAA.tif")),
    ("mandatory-file", lambda root: shutil.rmtree(root / "CRYOL/EASE-2 GRID/V01/2014")),
    ("gap", remove(GAP)),
    ("gap", remove(EASE_XML.replace("0925", "0926"))),
    ("raster-format", cut(TIF)),
    ("raster-format", copy(XML, TIF)),
    ("raster-format", raster(TIF, 255, count=2)),
    ("raster-format", raster(TIF, 255, {"transform": EUROPE["transform"]})),
    ("raster-format", raster(TIF, 255, {**EUROPE, "transform": Affine(0.5, 0, -11, 0, 0.5, 35)})),
    ("data-type", raster(TIF, 255, dtype="int16")),
    ("data-type", raster(f"{O}UID.tif", 1)),
    ("codes", raster(TIF, 101)),
    ("codes", raster(TIF.replace("SCF", "SEB"), 50)),
    ("codes", raster(f"{O}STM.tif", 213)),
    ("valid-area", raster(TIF, 0)),
    ("valid-area", raster(TIF.replace("SCF", "VAA"), 0)),
    ("mapped-area", raster(f"{O}MAA.tif", 1)),
    ("mapped-area", raster(EASE_TIF.replace("SCF", "MAA"), 100, EASE_WINDOW)),
    ("mapped-area", raster(TIF.replace("SCF", "VAA"), 40)),
    ("gap", a_week_in_place_of_a_day),
    ("identifier", raster(f"{O}UID.tif", 0, dtype="uint16")),
    ("binary-threshold", raster(TIF.replace("SCF", "SEB"), np.resize([100, 0], 122))),
    ("one-grid", ease_at(left=1_000_500)),
    ("ease-projection", ease_at(crs="EPSG:3413")),
    ("ease-alignment", ease_at(left=1_000_250)),
    ("ease-alignment", ease_at(size=700, left=7000)),
    ("swe-projection", lambda root: globsnow(root / "swe", crs="EPSG:6932")),
    ("codes", lambda root: globsnow(root / "swe", value=1001)),
    ("data-type", lambda root: globsnow(root / "swe", value=1, dtype="uint8")),
    ("metadata-missing", remove(XML)),
    ("metadata-syntax", cut(XML)),
    ("metadata-schema", edit("<software>x</software>", "")),
    ("metadata-schema", edit("MAXIMUM", "Median")),
    ("metadata-schema", edit(">Yes<", ">Maybe<")),
    ("metadata-schema", edit("T072500", " 07:25")),
    ("availability", remove(TIF)),
    ("availability", copy(TIF, GAP.replace(".xml", ".tif"))),
    ("metadata-name", edit("0925_D01", "0927_D01")),
    ("metadata-name", edit(">CRYOL<", ">GLSSE<")),
    ("metadata-name", edit(">SCF<", ">SEB<")),
    ("metadata-name", edit(">V01<", ">V02<")),
    ("metadata-name", edit("MAXIMUM", "Average")),
    ("metadata-time", edit("20140925T", "20140924T")),
    ("metadata-time", edit("20140925T12", "20140929T12")),
    ("metadata-time", edit("T122359", "T062359")),
    ("metadata-time", edit("T122359", "T252359")),
    ("metadata-time", edit('"days">1', '"days">7')),
    ("metadata-projection", edit("<epsg>4326", "<epsg>4269")),
    ("metadata-projection", edit('"4326"]]', '"4269"]]')),
    ("metadata-projection", edit("GEOGCS[", "")),
    ("metadata-corners", edit(">72.0<", ">71.75<")),
    ("metadata-corners", edit(">0.5<", ">0.25<")),
    ("metadata-corners", edit('"degree"', '"meter"')),
]
MILDER = [
    ("warning", "ease-projection", edit("<epsg>6931", "<epsg>3973", EASE_XML)),
    ("warning", "mandatory-file", remove(f"{O}STM.tif", f"{E}MAA.tif")),
    ("warning", "metadata-schema", edit("<software>", "<colour>red</colour><software>")),
    ("warning", "file-name", copy(XML, f"{O}notes.txt")),
    ("warning", "gap", copy(GAP, GAP.replace("2014", "2016"))),
    ("warning", "overlap", two_days_from_the_25th),
    ("note", "contact", edit("Snow desk", "")),
    ("note", "quality-description", raster(TIF.replace("SCF", "QUM"), 3)),
]


@pytest.mark.parametrize(("rule", "plant"), FAULTS)
def test_each_planted_fault_is_reported(good, rule, plant):
    plant(good)
    assert ("fault", rule) in found(good)


@pytest.mark.parametrize(("severity", "rule", "plant"), MILDER)
def test_what_is_only_doubtful_is_no_fault(good, severity, rule, plant):
    plant(good)
    assert found(good) == {(severity, rule)}


def test_every_rule_is_planted():
    in_test_trust = {"raster-name", "rewritten", "failed-check", "synthetic", "checksums"}
    planted = {case[-2] for case in FAULTS + MILDER} | in_test_trust
    assert planted == {rule.value[0] for rule in Rule}


def test_the_notes_examples_pass(good, tmp_path):
    for path in (good, good / "CRYOL", good / TIF, good / EASE_XML, (good / EASE_TIF).parent):
        assert found(path) == set()
    assert found(globsnow(tmp_path / "swe")) == {("note", "metadata-missing")}


def test_a_raster_in_the_notes_own_epsg_code_passes_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setitem(EASE_WINDOW, "crs", "EPSG:3973")
    root = cryoland(tmp_path)
    for path in (root / EASE_XML).parent.glob("*.xml"):
        path.write_text(
            path.read_text(encoding="utf-8").replace("<epsg>6931", "<epsg>3973"), encoding="utf-8"
        )
    assert found(root) == {("warning", "ease-projection")}


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "windows-1252", "UTF-16", "cp850"])
def test_any_declared_encoding(good, encoding):
    edit("UTF-8", encoding, encoding=encoding)(good)
    assert found(good) == set()


def test_entities_are_never_expanded(good, tmp_path):
    (tmp_path / "other").write_text("SOME OTHER FILE")
    edit(
        "<snowpex>",
        f'<!DOCTYPE snowpex [<!ENTITY e SYSTEM "{(tmp_path / "other").as_uri()}">]><snowpex>',
    )(good)
    edit(">CRYOL<", ">&e;<")(good)
    (finding,) = check_path(good).findings
    assert finding.rule == "metadata-syntax" and "SOME OTHER" not in finding.found


@pytest.mark.parametrize("resampling", ["nearest", "area"])
def test_our_own_deliveries_pass_strictly(tmp_path, out, resampling):
    inputs = [save(tmp_path, sample(layout), layout) for layout in ("1991", "c2")]
    options = {"contact_name": "Snow desk", "contact_email": "desk@example.org", "variables": "8"}
    convert(
        inputs, out, grids=["S100km", "M24km"], layers=ALL_LAYERS, resampling=resampling, **options
    )
    assert found(out) == set()


def test_exit_codes_json_and_counted_repeats(good):
    edit("<epsg>6931", "<epsg>3973", EASE_XML)(good)
    assert (run("validate", good).returncode, run("validate", "--strict", good).returncode) == (
        0,
        1,
    )
    for day, code in (("0925", 150), ("0927", 151)):
        raster(TIF.replace("0925", day), code)(good)
    done = run("validate", "--json", good, good / "nowhere")
    first, second = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, first["valid"], first["faults"], first["warnings"]) == (1, False, 2, 1)
    text = first["findings"][0].pop("found")
    assert "9,028" in text and "150" in text
    assert first["findings"][0] == {
        "severity": "fault",
        "rule": "codes",
        "section": "2.5.3",
        "file": str(good / TIF),
        "count": 2,
    }
    assert first["notices"][0] == {
        "kind": "codes",
        "level": "error",
        "text": f"{good / TIF}: {text}",
    }
    assert [notice["level"] for notice in first["notices"]] == ["error", "warning"]
    assert [finding["rule"] for finding in second["findings"]] == ["delivery"]


def test_different_points_of_one_rule_are_not_counted_as_repeats(good):
    for name in (XML, XML.replace("0925", "0927")):
        edit(">CRYOL<", ">GLSSE<", name)(good)
        edit("MAXIMUM", "Average", name)(good)
        edit("<software>x</software>", "", name)(good)
    edit(">Yes<", ">Maybe<")(good)
    remove(f"{E}UID.tif", f"{E}VAA.tif")(good)
    counts = sorted((finding.rule, finding.count) for finding in check_path(good).findings)
    assert counts == [
        ("mandatory-file", 1),
        ("mandatory-file", 1),
        ("metadata-name", 2),
        ("metadata-name", 2),
        ("metadata-schema", 1),
        ("metadata-schema", 2),
    ]


def test_a_bit_that_qum_does_not_describe_is_a_fault(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="none")
    path = original(out, "QUM")
    with rasterio.open(path) as quality:
        profile, bits = quality.profile, {k: v for k, v in quality.tags().items() if "BIT_" in k}
    for value, faults in ((16 + 32, set()), (64, {("fault", "codes")})):
        with rasterio.open(path, "w", **profile) as quality:
            quality.write(np.full(quality.shape, value, "uint8"), 1)
            quality.update_tags(**bits)
        assert found(path) == faults
