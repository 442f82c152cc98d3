"""The catalogue as a real client reads it, and the forms of XML and of lists of checksums."""

import shutil

import numpy as np
import odc.stac
import pystac
import pytest
import rasterio
from pyproj import CRS

from isccp2snowpex.archive.contacts import with_contact
from isccp2snowpex.archive.footprints import box_of, geometry_of
from isccp2snowpex.delivery.raster_grid import grid_at
from isccp2snowpex.snowpex.checksums import checksums_content, parse_checksums
from isccp2snowpex.snowpex.provider import Provider
from tests.other_providers import cryoland
from tests.support import convert, fails_with, run, sample, save


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    tapes = [save(folder, sample()), save(folder, sample("c2"), "c2")]
    convert(tapes, folder / "out", grids=["N100km"], layers=["SCF,QUM,SIC"])
    cryoland(folder / "out")
    contact = "--contact-name", "Ada Frost", "--contact-email", "ada@example.org"
    assert run("publish", folder / "out", *contact).returncode == 0
    return shutil.move(folder / "out", folder / "moved here")


def items_of(folder, name):
    return list(pystac.read_file(folder / "catalog.json").get_child(name).get_items())


@pytest.mark.parametrize(
    ("name", "has_map", "layers"),
    [
        ("ISCCP_V01_EASE2_GRID_N100km", [1, 1, 0, 1], "SCF QUM SIC VAA UID"),
        ("ISCCP_V01_ORIGINAL_PROJECTION", [1, 1, 0, 1], "SCF UID"),
        ("ISCC2_V01_ORIGINAL_PROJECTION", [1], "SCF CLD_ALL"),
        ("CRYOL_V01_EASE-2-GRID", [1, 0, 1], "SCF"),
    ],
)
def test_odc_stac_loads_the_pixels_that_rasterio_reads(moved, name, has_map, layers):
    items = items_of(moved, name)
    assert [item.properties["snowpex:has_map"] for item in items] == has_map
    loaded = odc.stac.load(items, bands=layers.split())
    for layer in layers.split():
        for item, pixels in zip(items, loaded[layer].values, strict=True):
            if layer not in item.assets:
                assert (pixels == loaded[layer].nodata).all()
                continue
            with rasterio.open(item.assets[layer].get_absolute_href()) as raster:
                np.testing.assert_array_equal(pixels, raster.read(1), strict=True)
                assert loaded.odc.geobox.transform.almost_equals(raster.transform)
                assert loaded.odc.geobox.crs.epsg == raster.crs.to_epsg()


def test_an_item_states_its_days_its_footprint_and_its_codes(moved):
    item = items_of(moved, "ISCCP_V01_EASE2_GRID_N100km")[0]
    days = item.properties["start_datetime"], item.properties["end_datetime"]
    assert days == ("1996-12-30T00:00:00Z", "1997-01-03T23:59:59Z")
    assert item.bbox == [-180, 0, 180, 90]
    (band,) = item.assets["SCF"].extra_fields["raster:bands"]
    codes = [each["value"] for each in band["classification:classes"]]
    assert (band["nodata"], codes) == (255, [205, 206, 252, 253, 254, 255])


@pytest.mark.parametrize(
    ("epsg", "shape_and_place", "box"),
    [
        (6932, (180, 180, -9e6, 9e6, 1e5, 1e5), (-180, -90, 180, 0)),
        # NSIDC gives 84.44 degrees as the limit of this grid.
        (
            6933,
            (584, 1388, -17367530.45, 7307375.92, 25025.26, 25025.26),
            (-180, -84.44, 180, 84.44),
        ),
        (4326, (180, 360, 0, 90, 1, 1), (-180, -90, 180, 90)),
        (4326, (10, 20, 170, 70, 1, 1), (170, 60, -170, 70)),
        # Across the date line, 1,000 to 1,414 km from the pole, at 111.6 km a degree.
        (6931, (1, 2, -1e6, 1e6 + 1, 1e6, 1), (135, 77.31, -135, 81.04)),
    ],
)
def test_footprints(epsg, shape_and_place, box):
    found = box_of(grid_at(CRS.from_epsg(epsg).to_wkt(), *shape_and_place), ends_at_equator=True)
    assert found == pytest.approx(box, abs=0.02)
    assert geometry_of(found)["type"] == ("Polygon" if box[0] < box[2] else "MultiPolygon")


@pytest.mark.parametrize(
    ("encoding", "before", "after"),
    [
        ("utf-8", "<contactperson><name/></contactperson>", "<contactperson><name>Å雪</name>"),
        ("utf-16", "<contactPerson><!--<Name>a</Name>--><Name>b</Name ></contactPerson>", None),
        ("cp1252", "<ü/>\r\n", "<ü/>\r\n<contactPerson><Name>Å&#38634;</Name>"),
        ("utf-8", "<contactPerson a='>' />", "<contactPerson a='>' ><Name>Å雪</Name>"),
    ],
)
def test_a_contact_fits_into_any_xml(encoding, before, after):
    def file(content):
        return f'<?xml version="1.0" encoding="{encoding}"?><s>{content}</s>'.encode(encoding)

    closing = "</contactperson>" if "contactperson" in before else "</contactPerson>"
    wanted = file(after + closing if after else before.replace(">b<", ">Å雪<"))
    assert with_contact(file(before), Provider("Å雪")) == (wanted, Provider("Å雪"))
    assert with_contact(wanted, Provider()) == (wanted, Provider("Å雪"))


def test_odd_names_survive_in_a_list_of_checksums():
    checksums = dict.fromkeys(["a\\n", "b\n", "c\r", "\udcff", " *d"], "0" * 64)
    assert parse_checksums(checksums_content(checksums)) == checksums


@pytest.mark.parametrize(
    "lines", ["", "{0}", "{0}0  a", "{0}  ../a", "{0}  a\n{0}  a", "\\{0}  \\a"]
)
def test_a_damaged_list_of_checksums_is_refused(lines):
    with fails_with("unreadable"):
        parse_checksums(lines.format("0" * 64).encode())
