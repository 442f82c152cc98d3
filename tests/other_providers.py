"""Deliveries after the SnowPEx note's CryoLand and GlobSnow examples, made without our writer."""

from unittest import mock

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.transform import Affine

EUROPE = {"crs": "EPSG:4326", "transform": Affine(0.5, 0, -11, 0, -0.5, 72)}
EASE_WINDOW = {"crs": "EPSG:6931", "transform": Affine(500, 0, 1_000_000, 0, -500, -3_000_000)}
# The projection of NOAA's IMS charts, which has no EPSG code.
SPHERE_KM = 6371.2
STEREOGRAPHIC = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-80 +R=6371200"
SHAPE = (74, 122)
DAYS = ("20140925", "20140926", "20140927")


def write_raster(path, value, place, dtype="uint8", count=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    shape = np.shape(value) if np.ndim(value) == 2 else SHAPE
    with rasterio.open(path, "w", "GTiff", *shape[::-1], count, dtype=dtype, **place) as raster:
        raster.write(np.broadcast_to(value, (count, *shape)).astype(dtype))
    return path


def small_strips():
    """Within this, a grid with 4 columns and over 4 rows is read in strips of 2 rows."""
    return mock.patch("isccp2snowpex.delivery.raster_grid._PIXELS_AT_ONCE", 16)


def place_of(crs, left, top, size):
    return {"crs": crs, "transform": Affine(size, 0, left, 0, -size, top)}


def product(root, periods, place=EASE_WINDOW, name="OTHER_V01", **statics):
    """`periods` has the rows of pixels for each ending of a name, such as 20140925_D01."""
    for ending, rows in periods.items():
        write_raster(root / f"{name}_SCF_{ending}_MAX.tif", rows, place)
    for layer, rows in statics.items():
        write_raster(root / f"{name}_{layer}.tif", rows, place)
    return root


def metadata(raster, day, place):
    crs, transform = CRS.from_string(place["crs"]), place["transform"]
    unit = "degree" if crs.is_geographic else "meter"
    corners = "".join(
        f'<{row}{side}corner_{axis} unit="{unit}">{value}</{row}{side}corner_{axis}>'
        for row, y in (("upper", transform.f), ("lower", transform.f + SHAPE[0] * transform.e))
        for side, x in (("left", transform.c), ("right", transform.c + SHAPE[1] * transform.a))
        for axis, value in (("x", x), ("y", y))
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<snowpex>
<metadatafile><version>V1.0</version>
<generationdateofmetadatfile>141016T120000 </generationdateofmetadatfile></metadatafile>
<contactperson><name>Snow desk</name><email>desk@example.org</email>
<affiliation>Universität</affiliation></contactperson>
<productavailability><productgenerated>Yes</productgenerated></productavailability>
<productfile>{raster}</productfile>
<processinginfo><processingfacility>Desk</processingfacility><software>x</software>
<softwareversion>2.1</softwareversion></processinginfo>
<productinfo><snowpexid>CRYOL</snowpexid><producttype>SCF</producttype>
<snowpexproductversion>V01<!-- note --></snowpexproductversion>
<multiorbitmethod>MAXIMUM</multiorbitmethod>
<starttime>{day}T072500</starttime><endtime>{day}T122359</endtime><period unit="days">1</period>
<uncertainty><parameter class="FractionalSnow"><value measure="RMSD" unit="%">20</value>
<value measure="Bias" unit="%">&gt;5</value></parameter></uncertainty></productinfo>
<mapprojection><epsg>{crs.to_epsg()}</epsg><ogc_wkt>{crs.to_wkt()}</ogc_wkt></mapprojection>
<extent>{corners}<pixelspacing_x unit="{unit}">{transform.a}</pixelspacing_x></extent>
</snowpex>"""


NOT_GENERATED = (
    "<SNOWPEX><productAvailability><productGenerated>No</productGenerated>"
    "</productAvailability></SNOWPEX>"
)


def cryoland(root):
    """Three days of SCF in both trees, of which the second has no product."""
    valid = np.where(np.arange(SHAPE[1]) < 20, 0, 100)
    snow = np.where(valid == 0, 255, np.resize([0, 37, 100, 205, 206, 252, 253, 254], SHAPE[1]))
    for tree, place, pattern in (
        ("ORIGINAL_PROJECTION", EUROPE, "CRYOL_V01_SCF_{}_D01_MAX"),
        ("EASE-2 GRID", EASE_WINDOW, "2014/CRYOL_V01_{}_SCF"),
    ):
        folder = root / "CRYOL" / tree / "V01"
        for layer, value in (("VAA", valid), ("MAA", valid), ("STM", 245)):
            write_raster(folder / f"CRYOL_V01_{layer}.tif", value, place)
        write_raster(folder / "CRYOL_V01_UID.tif", 7, place, "uint16")
        for day in DAYS:
            raster = folder / f"{pattern.format(day)}.tif"
            if day != DAYS[1]:
                write_raster(raster, snow, place)
            text = NOT_GENERATED if day == DAYS[1] else metadata(raster.name, day, place)
            raster.with_suffix(".xml").write_text(text, encoding="utf-8")
    return root


def daily_charts(root):
    """Three days in a polar stereographic projection without a code, as NOAA's IMS has it."""
    chance = np.random.default_rng(1)
    days = {f"{day}_D01": chance.choice([0, 100, 205, 255], (40, 40)) for day in DAYS}
    return product(
        root, days, place_of(STEREOGRAPHIC, -12e6, 12e6, 600_000), VAA=np.full((40, 40), 80)
    )


def globsnow(root, value=None, dtype="uint16", crs="EPSG:3408"):
    value = (
        np.resize([0, 1, 1000, 65500, 65501, 65502, 65503, 65504], SHAPE[1])
        if value is None
        else value
    )
    place = {"crs": crs, "transform": Affine(25067.525, 0, -9036842.76, 0, -25067.525, 9036842.76)}
    for name in ("20050315_D01_MAX_SWE", "20050315_D05_MAX_SWE", "SWE_20050316_D01_MAX"):
        write_raster(root / f"GLSWE_V01_{name}.tif", value, place, dtype)
    return root
