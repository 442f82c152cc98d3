"""The direct reader against GDAL, and against the pixels that were written."""

import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio

from isccp2snowpex.delivery.rasters import open_raster
from tests.other_providers import EUROPE, write_raster
from tests.support import ALL_LAYERS, ROOT, convert, fails_with, run_process, sample, save

PIXELS = np.arange(37 * 50).reshape(37, 50) % 251
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"}


@pytest.mark.parametrize(
    "options, dtype, uses_gdal",
    [
        ({}, "uint8", False),
        ({"compress": "deflate", "blockysize": 5}, "uint8", False),
        (TILES, "uint8", False),
        (TILES, "uint16", False),
        (TILES, "int16", True),
        (TILES | {"predictor": 2}, "uint8", True),
        ({"compress": "lzw"}, "uint8", True),
        ({"endianness": "big"}, "uint16", True),
        ({"bigtiff": "yes"}, "uint8", True),
    ],
)
def test_every_layout_gives_the_written_pixels(out, options, dtype, uses_gdal):
    with open_raster(write_raster(out / "a.tif", PIXELS, EUROPE | options, dtype)) as raster:
        assert np.array_equal(raster.read(), PIXELS)
        for top in range(0, 30, 7):
            window = raster.read(range(top, top + 7), range(15, 49))
            assert np.array_equal(window, PIXELS[top : top + 7, 15:49])
        assert (raster.dtype, raster.uses_gdal) == (dtype, uses_gdal)
        assert raster.grid.bounds == (-11, 53.5, 14, 72)


def test_our_own_layers_read_as_gdal_reads_them(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="N100km", layers=ALL_LAYERS)
    for path in out.rglob("*.tif"):
        with open_raster(path) as raster, rasterio.open(path) as dataset:
            assert (raster.tags, raster.descriptions) == (dataset.tags(), dataset.descriptions)
            assert np.array_equal(raster.read(), dataset.read(1))
            assert raster.grid.projection.crs.equals(dataset.crs.to_wkt())
            assert raster.grid.bounds == pytest.approx(tuple(dataset.bounds))
            assert not raster.uses_gdal, path


@pytest.mark.parametrize("options", [{}, TILES])
def test_a_file_that_is_cut_anywhere_is_refused(out, options):
    path = write_raster(out / "a.tif", PIXELS, EUROPE | options)
    content = path.read_bytes()
    for length in [*range(0, len(content), 97), len(content) - 1]:
        path.write_bytes(content[:length])
        with fails_with("bad-raster"), open_raster(path) as raster:
            raster.read()


def test_a_wrong_checksum_is_refused(out):
    path = write_raster(out / "a.tif", PIXELS, EUROPE | TILES)
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with fails_with("bad-raster"), open_raster(path) as raster:
        raster.read()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems demand Unicode names")
@pytest.mark.parametrize("compression", ["deflate", "lzw"])
def test_a_folder_with_a_latin_1_name(tmp_path, out, compression):
    write_raster(out / "a.tif", [[7, 9]], EUROPE | {"compress": compression})
    folder = out.rename(tmp_path / os.fsdecode(b"Universit\xe4t"))
    with open_raster(folder / "a.tif") as raster:
        assert raster.read().tolist() == raster.dataset.read(1).tolist() == [[7, 9]]


UNTOUCHED = """
import logging, pathlib, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import pyproj
from rasterio.env import get_gdal_config

def settings():
    level = logging.getLogger("rasterio").level
    return level, get_gdal_config("GDAL_CACHEMAX"), warnings.filters[:]

def read(_):
    from isccp2snowpex.delivery.rasters import open_raster
    with open_raster(pathlib.Path(sys.argv[1])) as raster:
        raster.read()
        return settings()

before = settings()
assert [*ThreadPoolExecutor(2).map(read, range(20)), settings()] == [before] * 21
"""


def test_reading_leaves_the_process_alone(out):
    path = write_raster(out / "a.tif", PIXELS, EUROPE | {"compress": "lzw"})
    subprocess.run([sys.executable, "-c", UNTOUCHED, path], check=True, cwd=ROOT)


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_workers_print_no_warnings(out, eager_site):
    write_raster(out / "OTHER_V01_SCF_20140925_D01_MAX.tif", [[0]], {"bigtiff": "yes"})
    write_raster(out / "OTHER_V01_SCF_20140926_D01_MAX.tif", [[0]], {"bigtiff": "yes"})
    done = run_process("validate", out, "-j", 2)
    assert eager_site.worker_ids() and "[raster-format" in done.stdout and not done.stderr
