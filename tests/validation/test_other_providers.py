import re

import pytest
from rasterio.crs import CRS

from isccp2snowpex.common.workers import Workers
from isccp2snowpex.validation.check import check_path
from tests.other_providers import (
    EUROPE,
    STEREOGRAPHIC,
    cryoland,
    metadata,
    place_of,
    product,
    write_raster,
)

XML = "CRYOL/EASE-2 GRID/V01/2014/CRYOL_V01_20140925_SCF.xml"


def verdicts(root):
    found = check_path(root).findings
    return {(each.rule, each.severity.value) for each in found if each.severity.value != "note"}


@pytest.mark.parametrize(
    "old, new, expected",
    [
        ("<epsg>6931", "<epsg>6932", {("metadata-projection", "fault")}),
        (
            "(?<=<ogc_wkt>).*(?=</ogc_wkt>)",
            CRS.from_epsg(3413).to_wkt(),
            {("metadata-projection", "fault")},
        ),
        (
            "(?<=<ogc_wkt>).*(?=</ogc_wkt>)",
            CRS.from_proj4("+proj=laea +lat_0=90 +datum=WGS84").to_wkt(),
            set(),
        ),
        ("desk@example.org", "the desk", {("contact", "warning")}),
        ("ofmetadatfile", "OfMetadatafile", set()),
        ("<productfile>.*</productfile>", r"<link>\g<0></link>", set()),
        ("<productfile>", "<productfile>CRYOL_V01_VAA.tif</productfile><productfile>", set()),
    ],
)
def test_changed_metadata(out, old, new, expected):
    before, path = verdicts(cryoland(out)), out / XML
    text, count = re.subn(old, new, path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    assert count and verdicts(out) - before == expected


@pytest.mark.parametrize("code, severity", [("", "warning"), ("3413", "fault")])
def test_a_projection_without_a_code(out, code, severity):
    place = place_of(STEREOGRAPHIC, 0, 0, 24_000)
    (raster,) = product(out, {"20140925_D01": 0}, place, "CRYOL_V01").iterdir()
    text = metadata(raster.name, "20140925", place).replace("<epsg>None", f"<epsg>{code}")
    raster.with_suffix(".xml").write_text(text, encoding="utf-8")
    assert verdicts(raster) == {("metadata-projection", severity)}


def test_seb_may_follow_any_threshold(out):
    product(out, {"20140925_D01": [[10, 40, 70]]}, EUROPE)
    write_raster(out / "OTHER_V01_SEB_20140925_D01_MAX.tif", [[0, 100, 100]], EUROPE)
    assert ("binary-threshold", "fault") not in verdicts(out)


def test_the_findings_do_not_depend_on_the_workers(out, started_workers):
    days = {f"201409{day:02}_D01": [[day + 90, 0]] for day in range(1, 31)}
    product(out, days | {"20141001_D01": [[0, 0]], "20141005_D01": [[0, 0]]}, VAA=[[100, 0]])
    with Workers(2) as workers:
        findings = check_path(out, workers).findings
    assert started_workers and findings == check_path(out).findings
    counts = {finding.rule: finding.count for finding in findings}
    # The codes 101 to 120 are undefined, and all 33 files lie outside a delivery's folders.
    assert (counts["codes"], counts["valid-area"], counts["folder"]) == (20, 32, 33)
