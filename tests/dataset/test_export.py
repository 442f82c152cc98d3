import shutil
import subprocess
from datetime import date

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray

from isccp2snowpex import __version__
from isccp2snowpex.common.saving import whole_file
from isccp2snowpex.dataset import chunks
from isccp2snowpex.dataset.description import record_of
from isccp2snowpex.delivery.choice import SeriesChoice, one_series
from tests.other_providers import (
    EASE_WINDOW,
    cryoland,
    place_of,
    product,
    small_strips,
    write_raster,
)
from tests.support import convert, fails_with, kinds, long_tape, run, run_process, save

pytestmark = pytest.mark.filterwarnings("ignore:.*(partial-grid|no-valid-area)")


def exported(root, path, *flags):
    done = run("export", root, "-o", path, *flags)
    assert done.returncode == 0, done.stderr
    return path


def test_no_integer_is_masked(out, tmp_path):
    product(out, {"20140925_D01": [[255, 0, 100]]}, STM=[[255, 0, 220]], VAA=[[0, 100, 100]])
    write_raster(out / "OTHER_V01_UID.tif", [[65535, 0, 7]], EASE_WINDOW, "uint16")
    write_raster(out / "OTHER_V01_QUM_20140925_D01_MAX.tif", [[255, 0, 64]], EASE_WINDOW)
    expected = {
        "uid": [65535, 0, 7],
        "code": [255, 0, 100],
        "stm": [255, 0, 220],
        "qum": [255, 0, 64],
    }
    path = exported(out, tmp_path / "all.nc")
    lazy = xarray.open_dataset(out, engine="snowpex")
    lazy.uid.to_netcdf(tmp_path / "saved.nc")
    with netCDF4.Dataset(path) as file, xarray.open_dataset(path) as stored:
        for name, values in expected.items():
            for array in (file[name][:], stored[name].values, lazy[name].values):
                assert array.ravel().tolist() == values, name
    with netCDF4.Dataset(tmp_path / "saved.nc") as file:
        assert file["uid"][0].tolist() == expected["uid"]


@pytest.mark.parametrize(
    "methods, expected",
    [
        ("MAX", "time: maximum"),
        ("MIN", "time: minimum"),
        ("AVG", "time: mean"),
        ("COM", "time: point"),
        ("MAX MIN", ""),
    ],
)
def test_cell_methods_follow_the_products_method(out, methods, expected):
    for day, method in enumerate(methods.split(), 25):
        write_raster(out / f"OTHER_V01_SCF_201409{day}_D01_{method}.tif", [[1]], EASE_WINDOW)
    attributes = xarray.open_dataset(out, engine="snowpex").scf.attrs
    assert attributes.get("cell_methods", "").partition(" (")[0] == expected


def test_the_xml_gives_creator_and_method_and_the_file_can_be_amended(out, tmp_path):
    path = exported(cryoland(out), tmp_path / "Schnee über" / "雪.nc")
    with netCDF4.Dataset(path.rename(tmp_path / "all.nc"), "a") as file:
        assert (file.creator_name, file.institution) == ("Snow desk", "Universität")
        assert file["scf"].cell_methods == "time: maximum"
        assert file.dimensions["time"].isunlimited()
        file["time"][3] = 16341
        assert file["scf"].shape == (4, 74, 122)


@pytest.mark.skipif(not (shutil.which("ncrcat") and shutil.which("cdo")), reason="no NCO or CDO")
def test_nco_joins_exports_and_cdo_remaps_them(tmp_path):
    # On EASE-Grid's northern map, the left half is the western hemisphere.
    place = place_of("EPSG:6931", -4e6, 4e6, 1e6)
    for day, west in (("25", 10), ("26", 30)):
        product(tmp_path / day, {f"201409{day}_D01": [[west] * 4 + [80] * 4] * 8}, place)
        exported(tmp_path / day, tmp_path / f"{day}.nc")
    for command in ("ncrcat 25.nc 26.nc both.nc", "cdo remapcon,r36x18 -selname,scf both.nc r.nc"):
        subprocess.run(command.split(), cwd=tmp_path, check=True)
    with xarray.open_dataset(tmp_path / "r.nc") as remapped:
        assert remapped.scf.sel(lat=75, lon=[270, 90]).values.tolist() == [[10, 80], [30, 80]]


def test_a_grid_of_several_strips_is_the_same_with_any_number_of_workers(
    out, tmp_path, started_workers
):
    # Strips of 2, 2, 2 and 1 rows.
    snow = np.arange(28).reshape(7, 4)
    product(out, {"20140925_D01": snow, "20140926_D01": snow, "20140928_D01": 100 - snow})
    whole = exported(out, tmp_path / "whole.nc", "-j", 1)
    with small_strips():
        alone, shared = (exported(out, tmp_path / f"{n}.nc", "-j", n) for n in (1, 2))
        lazy = xarray.open_dataset(out, engine="snowpex").load()
    assert started_workers and alone.read_bytes() == shared.read_bytes()
    with xarray.open_dataset(shared) as stored, xarray.open_dataset(whole) as in_one_strip:
        assert stored.code.encoding["chunksizes"] == (1, 2, 4)
        assert np.array_equal(stored.code, [snow, snow, np.full_like(snow, 254), 100 - snow])
        assert stored.identical(in_one_strip)
        for name in lazy.variables:
            assert lazy[name].variable.equals(stored[name].variable), name


@pytest.mark.parametrize("top", [-3e6, 3e6])
def test_the_extent_is_that_of_all_strips(out, tmp_path, top):
    # Below the pole the first strip is the northernmost, and above it the last.
    product(out, {"20140925_D01": np.zeros((7, 4))}, place_of("EPSG:6931", 1e6, top, 1e5))
    with small_strips(), xarray.open_dataset(exported(out, tmp_path / "all.nc")) as stored:
        for name, values in (("lat", stored.latitude), ("lon", stored.longitude)):
            assert stored.attrs[f"geospatial_{name}_min"] == values.min()
            assert stored.attrs[f"geospatial_{name}_max"] == values.max()


@pytest.mark.parametrize("corner, south", [(255, 42.8), (254, 42.8), (0, -23.3)])
def test_the_extent_passes_the_equator_only_with_a_value_there(out, tmp_path, corner, south):
    # The centres are 5,100 and 10,650 km from the pole. On a sphere of 6,371 km, Lambert's
    # projection has there the latitude 90 - 2 asin(distance / 12,742 km).
    place = place_of("EPSG:6931", 2.325e6, 2.775e6, 5.55e6)
    product(out, {"20140925_D01": [[0, 255]], "20140926_D01": [[0, corner]]}, place)
    with xarray.open_dataset(exported(out, tmp_path / "all.nc")) as stored:
        assert stored.geospatial_lat_min == pytest.approx(south, abs=0.3)


def test_synthetic_maps_are_not_said_to_come_from_isccp(out, tmp_path):
    run("sample", tmp_path / "sample.tap")
    convert(tmp_path / "sample.tap", out, grids="N100km", end=date(1996, 8, 5), layers="SCF")
    with netCDF4.Dataset(exported(out, tmp_path / "all.nc")) as file:
        assert "synthetic" in file.source


def test_the_settings_of_all_periods_are_recorded_and_a_mixture_is_told(out, tmp_path):
    for year, observed_only in ((1997, False), (1998, True)):
        tape = save(tmp_path, long_tape(1, date(year, 1, 1)), str(year))
        convert(tape, out, grids="N100km", layers="SCF", observed_only=observed_only)
    with rasterio.open(min(out.glob("*/EASE*/*/*/*SCF.tif")), "r+") as raster:
        raster.update_tags(SOFTWARE_VERSION="0.0.1")
    done = run("export", out, "-o", tmp_path / "all.nc")
    assert kinds(done) == ["mixed-settings"] and "--observed-only" in done.stderr
    with netCDF4.Dataset(tmp_path / "all.nc") as file:
        assert (file.source_observed_only, file.source_tape_layout) == ("no, yes", "IS 1996")
        assert file.source_software_version == f"0.0.1, {__version__}"


@pytest.mark.parametrize(
    "start, end, errors",
    [
        ("2014-09-26", "2014-09-26", []),  # only the gap
        ("2014-09-28", "2015", ["no-periods"]),
        ("2014-09-27", "2014-09-25", ["bad-option"]),
    ],
)
def test_a_range_without_maps(out, tmp_path, start, end, errors):
    product(out, {"20140925_D01": [[0]], "20140927_D01": [[0]]})
    done = run("export", out, "-o", tmp_path / "all.nc", "--start", start, "--end", end)
    assert (done.returncode, kinds(done, "error")) == (len(errors), errors)


def test_a_period_is_read_once_and_an_unchanged_chunk_is_compressed_once(out, monkeypatch):
    product(out, {"20140925_D01": [[10, 20]], "20140926_D01": [[30, 40]]})
    record = record_of(one_series(out, SeriesChoice()))
    opened, compressed = [], []
    open_snow = chunks.open_snow
    for module in ("chunks", "description"):
        monkeypatch.setattr(
            f"isccp2snowpex.dataset.{module}.open_snow",
            lambda name, grid: opened.append(name) or open_snow(name, grid),
        )
    monkeypatch.setattr(chunks.zlib, "compress", lambda plain, _: compressed.append(plain))
    maker = chunks.ChunkMaker(record.fields, record.steps)
    for task in chunks.tasks_of(record):
        if task.index:
            maker(task)
    # Five variables on the first day. On the second, only scf and code have changed.
    assert (len(opened), len(compressed)) == (2, 7)


@pytest.mark.parametrize("limit", [2_000, 100_000])
def test_a_full_disk_is_reported_and_leaves_no_file(out, tmp_path, limit):
    resource = pytest.importorskip("resource")
    done = run_process(
        *("export", cryoland(out), "-o", tmp_path / "exports" / "all.nc"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 1 and kinds(done, "error") == ["cannot-write"]
    assert not any((tmp_path / "exports").iterdir())


def test_an_empty_file_is_not_kept(tmp_path):
    with fails_with("cannot-write"), whole_file(tmp_path / "all.nc"):
        pass
    assert not (tmp_path / "all.nc").exists()
