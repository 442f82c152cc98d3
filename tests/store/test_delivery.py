import hashlib
import json
import os
import shutil
import subprocess
from datetime import date

import numpy as np
import pytest
import rasterio
from lxml import etree
from rasterio.transform import Affine

from isccp2snowpex import Uncertainty
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import ancillary_1996, tape_1996
from tests.support import (
    ALL_LAYERS,
    CENTRES,
    EASE,
    ORIGINAL,
    ROOT,
    contents,
    convert,
    ease,
    fails_with,
    kinds,
    messages,
    original,
    pixels,
    sample,
    save,
    tags,
    value_at,
)


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    return save(tmp_path_factory.mktemp("tape"), sample())


def test_the_files_of_a_delivery(tape, out):
    result = convert(tape, out, end=date(1997, 1, 9))
    expected = {
        f"{tree}/ISCCP_V01_{layer}.tif"
        for tree in (ORIGINAL, EASE)
        for layer in ("UID", "VAA", "MAA", "STM")
    }
    for start in ("19961230", "19970104", "19970109"):
        files = [("SCF", "xml"), ("SEB", "xml")]
        files += [("SCF", "tif"), ("SEB", "tif"), ("QUM", "tif")] if start != "19970109" else []
        for layer, extension in files:
            expected.add(f"{ORIGINAL}/ISCCP_V01_{layer}_{start}_D05_COM.{extension}")
            expected.add(f"{EASE}/{start[:4]}/ISCCP_V01_{start}_{layer}.{extension}")
    assert set(contents(out)) == expected == {os.path.relpath(path, out) for path in result.written}


def test_the_xml_in_full(tape, out):
    who = {
        "contact_name": "Ö'Neil & <Co> ${end}",
        "contact_email": "a@example.org",
        "facility": "]]>",
    }
    convert(tape, out, uncertainty=Uncertainty(20, measure='"RMSD"'), **who)
    document = etree.parse(ease(out, "SEB", extension="xml"))
    etree.XMLSchema(file=str(ROOT / "templates" / "metadata.xsd")).assertValid(document)
    leaves = {node.tag: node.text for node in document.iter() if not len(node)}
    assert leaves.pop("OGC_WKT").endswith('AUTHORITY["EPSG","6931"]]') and leaves.pop(
        "softwareVersion"
    )
    assert list(leaves.items()) == list({
        "version": "V1.0", "generationDateOfMetadatfile": "231114T221320",
        "Name": "Ö'Neil & <Co> ${end}", "email": "a@example.org", "Affiliation": None,
        "productGenerated": "YES", "productFile": "ISCCP_V01_19961230_SEB.tif",
        "processingFacility": "]]>", "software": "isccp2snowpex",
        "SnowPExID": "ISCCP", "productType": "SEB", "SnowPExProductVersion": "V01",
        "MultiOrbitMethod": "Composite", "startTime": "19961230T000000",
        "endTime": "19970103T235959", "period": "5", "value": "20", "EPSG": "6931",
        "upperLeftCorner_X": "-9000000.0", "upperLeftCorner_Y": "9000000.0",
        "upperRightCorner_X": "9000000.0", "upperRightCorner_Y": "9000000.0",
        "lowerLeftCorner_X": "-9000000.0", "lowerLeftCorner_Y": "-9000000.0",
        "lowerRightCorner_X": "9000000.0", "lowerRightCorner_Y": "-9000000.0",
        "pixelSpacing_X": "25000.0", "pixelSpacing_Y": "25000.0",
    }.items())  # fmt: skip
    assert document.find(".//value").get("measure") == '"RMSD"'
    missing = etree.parse(original(out, "SCF", "19970109", "xml"))
    assert (missing.findtext(".//productGenerated"), missing.findtext("productFile")) == ("NO", "")


def test_a_map_without_any_snow_value_is_not_generated(tmp_path, out):
    assert convert(save(tmp_path, tape_1996({CENTRES[0]: np.full(41252, 255)})), out).exit_code == 0
    assert (
        b">NO<" in ease(out, "SCF", extension="xml").read_bytes() and not ease(out, "SCF").exists()
    )


def test_geotiff_structure_and_provenance(tape, out):
    convert(tape, out)
    with rasterio.open(original(out, "SCF")) as raster:
        assert (raster.crs.to_epsg(), raster.transform) == (4326, Affine(1, 0, -180, 0, -1, 90))
        assert (raster.nodata, raster.profile["tiled"], raster.compression.value) == (
            255,
            True,
            "DEFLATE",
        )
        assert (raster.descriptions, raster.units) == (("Snow cover fraction",), ("%",))
        assert raster.colormap(1)[100] == (255, 255, 255, 255)
    with rasterio.open(out / EASE / "ISCCP_V01_UID.tif") as raster:
        assert (raster.dtypes, raster.nodata) == (("uint16",), 0)
    found = tags(ease(out, "SCF"))
    cell_bytes = b"".join(block[87:] for block in sample()[4].blocks)
    assert found["MAP_SHA256"] == hashlib.sha256(cell_bytes).hexdigest()
    assert (found["TAPE_DESIGNATOR"], found["TAPE_FILE_NUMBER"]) == (
        "GPC.IS.0001.0.97001.97016.ISCCP",
        "5",
    )


def test_text_from_a_tape_survives_in_the_tags(tmp_path, out):
    folder = save(tmp_path, sample("c2"))
    (folder / "file001").write_bytes(
        (folder / "file001").read_bytes().replace(b"NOAA-7", b"<A&B>x")
    )
    convert(folder, out, grids="none")
    assert tags(next(out.rglob("*SCF*.tif")))["SOURCE_AFTERNOON_POLAR_SATELLITE"] == "11 <A&B>x"


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="gdalinfo is not installed")
def test_another_gdal_reads_every_kind_of_file_without_a_warning(tmp_path, tape, out):
    convert(tape, out, grids=["N25km", "M12.5km"], layers=ALL_LAYERS, end=date(1996, 12, 31))
    convert(save(tmp_path, sample("c2"), "c2"), out, grids="S100km", variables="8,14", layers="SCF")
    for path in sorted(out.rglob("*.tif")):
        done = subprocess.run(
            ["gdalinfo", "-json", "-checksum", path], capture_output=True, check=True
        )
        assert done.stderr == b"", path
        info = json.loads(done.stdout)
        with rasterio.open(path) as raster:
            assert [band["checksum"] for band in info["bands"]] == list(
                map(raster.checksum, raster.indexes)
            )
        if path.with_suffix(".xml").exists():
            document = etree.parse(path.with_suffix(".xml"))
            assert info["coordinateSystem"]["wkt"].endswith(
                f'ID["EPSG",{document.findtext(".//EPSG")}]]'
            )
            assert info["bands"][0]["noDataValue"] == 255
            for corner in ("upperLeft", "upperRight", "lowerLeft", "lowerRight"):
                stated = [float(document.findtext(f".//{corner}Corner_{axis}")) for axis in "XY"]
                assert info["cornerCoordinates"][corner] == pytest.approx(stated, abs=1e-2)


def test_land_mask_precedence(tmp_path, out):
    data = save(tmp_path, sample()[4].data, "alone/data")
    result = convert(data, out / "built-in")
    assert "no-land-mask" in kinds(result, "warning")
    assert value_at(ease(out / "built-in", "SCF"), 30, -40) == 255
    convert(
        save(tmp_path, sample()),
        out / "given",
        land_mask=save(tmp_path, sample("1991")[3].data, "mask"),
    )
    assert set(pixels(out / "given" / EASE / "ISCCP_V01_VAA.tif").ravel()) == {0, 50, 100}
    with fails_with("no-land-mask") as raised:
        convert(data, out, land_mask=data)
    assert str(data) in str(raised.value)
    result = convert(data, out, land_mask=save(tmp_path, sample("c2")[4].data, "c2"))
    assert kinds(result, "error") == ["wrong-family"]


def write_mask(path, values):
    place = {"crs": "EPSG:4326", "transform": Affine(90, 0, 0, 0, -45, 90)}
    with rasterio.open(path, "w", "GTiff", 4, 1, 1, dtype="uint8", **place) as raster:
        raster.write(np.array([values], "uint8"), 1)
    return path


def test_the_teams_static_mask(tmp_path, tape, out):
    mask = write_mask(tmp_path / "stm.tif", [220, 221, 240, 212])
    convert(tape, out, static_mask=mask)
    for tree in (ORIGINAL, EASE):
        places = [(60, 10), (60, 100), (60, -100), (60, -10), (30, 10)]
        assert [value_at(out / tree / "ISCCP_V01_STM.tif", *place) for place in places] == [
            220,
            221,
            240,
            212,
            255,
        ]
    assert convert(tape, out).written == ()
    other = write_mask(tmp_path / "other.tif", [210] * 4)
    result = convert(tape, out, static_mask=other)
    assert "conflict" in kinds(result, "error") and "--static-mask" in messages(result)
    with fails_with("bad-static-mask") as raised:
        convert(tape, out, static_mask=write_mask(tmp_path / "bad.tif", [210, 7, 210, 210]))
    assert raised.match(r"bad\.tif.*\b7\b")


def test_a_guess_about_a_supplied_land_mask_is_reported(tmp_path, tape, out):
    mask = save(tmp_path, ancillary_1996(cells(180).land / 100).data, "fractions")
    result = convert(tape, out, land_mask=mask, grids="none")
    assert kinds(result) == ["doubtful-header"] and "column 9" in messages(result, "warnings")
