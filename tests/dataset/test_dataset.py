import io
import json
import os
import shutil
import subprocess
from functools import partial

import cf_xarray  # noqa: F401
import netCDF4
import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray
from compliance_checker.cf.cf_1_11 import CF1_11Check
from compliance_checker.runner import ComplianceChecker
from compliance_checker.suite import CheckSuite

from isccp2snowpex.analysis.stats import StatsRequest, measure_delivery
from isccp2snowpex.delivery.choice import SeriesChoice
from tests.other_providers import (
    EASE_WINDOW,
    STEREOGRAPHIC,
    daily_charts,
    place_of,
    product,
    write_raster,
)
from tests.support import convert, ease, fails_with, kinds, pixels, run, run_process, sample, save

pytestmark = pytest.mark.filterwarnings("ignore:.*partial-grid")


@pytest.fixture(scope="module")
def ice_snow(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ice-snow")
    options = {"grids": ["N100km", "M36km"], "layers": "SCF,QUM,SIC", "observed_only": True}
    convert(save(folder, sample()), folder / "out", **options)
    return folder / "out"


@pytest.fixture(scope="module")
def c2(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c2")
    convert(save(folder, sample("c2")), folder / "out", grids="N100km", variables="8,14,15,71")
    return folder / "out"


def exported(root, folder, *flags):
    assert run("export", root, "-o", folder / "all.nc", "-j", 1, *flags).returncode == 0
    return folder / "all.nc"


def assert_sums_equal_stats(root, folder, grid=None):
    expected = {}
    for row in measure_delivery(root, StatsRequest(SeriesChoice(grid=grid))).rows:
        expected[row.start] = expected.get(row.start, 0) + (row.snow_km2 or 0)
    lazy = xarray.open_dataset(root, engine="snowpex", grid=grid)
    with xarray.open_dataset(exported(root, folder, *["--grid", grid] * bool(grid))) as stored:
        for dataset in (lazy, stored):
            sums = (dataset.scf / 100 * dataset.mapped_area).sum(("y", "x"))
            by_start = dict(zip(dataset.time.dt.date.values, sums.values, strict=True))
            assert by_start == pytest.approx(expected, rel=1e-4)
        for name in lazy.variables:
            assert lazy[name].variable.equals(stored[name].variable), name


@pytest.mark.parametrize("grid", ["original", "N100km", "M36km"])
def test_the_obvious_sum_is_that_of_stats(ice_snow, tmp_path, grid):
    assert_sums_equal_stats(ice_snow, tmp_path, grid)


def test_the_sum_on_another_providers_grid_with_a_dated_vaa(tmp_path, out):
    assert_sums_equal_stats(daily_charts(tmp_path / "charts"), tmp_path)
    product(out, {"20140925_D01": [[100, 50]], "20140926_D01": [[100, 206]]}, VAA=[[100, 100]])
    write_raster(out / "OTHER_V01_VAA_20140925_D01_MAX.tif", [[40, 80]], EASE_WINDOW)
    assert_sums_equal_stats(out, tmp_path)
    valid = xarray.open_dataset(out, engine="snowpex").valid_area
    assert valid.values.ravel() == pytest.approx([0.1, 0.2, 0.25, 0.25])


@pytest.mark.filterwarnings("error::rasterio.errors.NotGeoreferencedWarning")
def test_codes_are_no_values_and_a_gap_is_on_the_axis(ice_snow):
    dataset = xarray.open_dataset(ice_snow, engine="snowpex", grid="N100km")
    delivered = pixels(ease(ice_snow, "SCF", grid="N100km"))
    assert 206 in delivered and np.array_equal(dataset.code[0], delivered)
    assert np.array_equal(dataset.scf[0].isnull(), delivered > 100)
    assert np.array_equal(dataset.code[0, [90, 3, 90], ::-7], delivered[[90, 3, 90], ::-7])
    gap = dataset.sel(time="1997-01-09")
    assert gap.scf.isnull().all() and not gap.mapped_area.any() and gap.sic.isnull().all()
    assert str(gap.time_bnds.values[1]).startswith("1997-01-14")
    assert dataset.latitude[89, 89] == pytest.approx(89.367, abs=1e-3)  # 70.7 km from the pole


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_dask(ice_snow, scheduler):
    whole, chunked = (
        xarray.open_dataset(ice_snow, engine="snowpex", grid="N100km", chunks=chunks)
        for chunks in (None, {})
    )
    assert chunked.scf.chunks[0] == (1, 1, 1, 1)
    assert chunked.mapped_area.compute(scheduler=scheduler, num_workers=2).equals(whole.mapped_area)


def test_an_open_choice_lists_what_there_is(ice_snow):
    with fails_with("which-series") as raised:
        xarray.open_dataset(ice_snow, engine="snowpex")
    raised.match("M36km.*N100km.*original")


def test_c2_variables_and_their_hours(c2):
    dataset = xarray.open_dataset(c2, engine="snowpex", variables=["tc"])
    (monthly,) = c2.glob("extra/*/EASE*/*/*/*ALL.tif")
    assert np.array_equal(dataset.tc[0], pixels(monthly, 2), equal_nan=True)
    has_values = dataset.tc_hourly.notnull().any(("time", "y", "x"))
    assert list(dataset.hour[has_values]) == [3]
    done = run("export", c2, "-o", c2.parent / "pc.nc", "--variables", "pc")
    assert done.returncode == 1 and "--variables pc" in done.stderr
    assert kinds(done, "error") == ["missing-layer"]


@pytest.mark.parametrize(
    "delivery, flags",
    [
        ("ice_snow", "--grid N100km"),
        ("ice_snow", "--grid original"),
        ("c2", "--variables 8,14,15,71"),
    ],
)
def test_exports_follow_cf(request, monkeypatch, tmp_path, delivery, flags):
    path = exported(request.getfixturevalue(delivery), tmp_path, *flags.split())
    monkeypatch.setattr(CheckSuite, "checkers", {"cf:1.11": CF1_11Check})
    ComplianceChecker.run_checker(
        str(path),
        ["cf:1.11"],
        0,
        "normal",
        output_filename=str(tmp_path / "report"),
        output_format="json",
    )
    report = json.loads((tmp_path / "report").read_text())["cf:1.11"]
    assert [check["msgs"] for check in report["high_priorities"] if check["msgs"]] == []
    warnings = [text for check in report["medium_priorities"] for text in check["msgs"]]
    # The one that remains is for `hour` after `time`, the only order that CDO reads.
    assert [text for text in warnings if "_hourly's spatio-temporal dimensions" not in text] == []
    assert report["scored_points"] > 100


@pytest.mark.parametrize(
    "delivery, variables, title, keywords",
    [
        ("ice_snow", "", "Snow cover and sea ice", ["SNOW COVER", "SEA ICE CONCENTRATION"]),
        ("c2", "", "Snow cover", ["SNOW COVER"]),
        ("c2", "tc", "Clouds and snow cover", ["CLOUDS", "SNOW COVER"]),
        ("c2", "ozone", "Ancillary Stage C2 variables and snow cover", ["SNOW COVER"]),
    ],
)
def test_the_title_says_what_is_held(request, delivery, variables, title, keywords):
    root = request.getfixturevalue(delivery)
    told = xarray.open_dataset(root, engine="snowpex", grid="N100km", variables=variables).attrs
    assert told["title"].startswith(f"{title}: ") and told["summary"].startswith(f"{title} of ")
    assert variables in told["summary"]
    assert [path.split(" > ")[-1] for path in told["keywords"].split(", ")] == keywords


def test_only_measurements_are_called_so(c2):
    dataset = xarray.open_dataset(c2, engine="snowpex", grid="original", variables="1,6,8")
    contents = [dataset[name].coverage_content_type for name in ("lat_index", "samples")]
    assert contents == ["auxiliaryInformation"] * 2
    assert dataset.cloud_amount.coverage_content_type == "physicalMeasurement"


def test_a_northern_export_ends_at_the_equator(ice_snow, tmp_path):
    with xarray.open_dataset(exported(ice_snow, tmp_path, "--grid", "N100km")) as stored:
        # The corners lie far in the south, and a pixel is about a degree wide.
        assert stored.latitude.min() < -70
        assert 0 <= stored.geospatial_lat_min < 1 and 89 < stored.geospatial_lat_max <= 90


@pytest.mark.skipif(not (shutil.which("gdalinfo") and shutil.which("cdo")), reason="no GDAL or CDO")
def test_gdal_and_cdo_read_an_export(ice_snow, tmp_path):
    path = exported(ice_snow, tmp_path, "--grid", "N100km", "--start", "1997-01-01")
    info = json.loads(subprocess.check_output(["gdalinfo", "-json", f"NETCDF:{path}:scf"]))
    assert info["coordinateSystem"]["wkt"].endswith('ID["EPSG",6931]]')
    assert info["geoTransform"] == [-9e6, 1e5, 0, 9e6, 0, -1e5]
    subprocess.run(["cdo", "-s", "monmean", "-selname,scf", path, tmp_path / "mean.nc"], check=True)
    with xarray.open_dataset(path) as whole, xarray.open_dataset(tmp_path / "mean.nc") as mean:
        assert len(whole.time) == 3 and whole.source_observed_only == "yes"
        assert np.allclose(mean.scf[0], whole.scf.mean("time"), equal_nan=True)


def test_a_failed_export_leaves_the_old_file(tmp_path, out):
    product(out, {"20140925_D01": [[100]], "20140926_D01": [[150]]})
    old = save(tmp_path, b"old", "exports/all.nc")
    assert run("export", out, "-o", old).returncode == 1
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_without_h5py_export_says_what_to_install(ice_snow, tmp_path):
    hiding = b"import sys; sys.modules['xarray'] = sys.modules['h5py'] = None"
    save(tmp_path, hiding, "sitecustomize.py")
    environment = {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")])}
    assert (
        "pip install h5py"
        in run_process("export", ice_snow, "-o", "all.nc", env=environment).stderr
    )
    assert (
        run_process("stats", ice_snow, "--grid", "N100km", "-j", 1, env=environment).returncode == 0
    )


@pytest.mark.parametrize("grid, epsg", [("N100km", 6931), ("original", 4326)])
def test_the_projection_survives_a_mean(ice_snow, tmp_path, grid, epsg):
    lazy = xarray.open_dataset(ice_snow, engine="snowpex", grid=grid)
    with xarray.open_dataset(exported(ice_snow, tmp_path, "--grid", grid)) as stored:
        for dataset in (lazy, stored):
            assert "crs" in dataset.coords
            assert dataset.scf.mean("time", keep_attrs=False).rio.crs.to_epsg() == epsg
            moved = dataset.scf.rio.reproject("EPSG:6933", resolution=5e5)
            assert moved.max() == 100
            assert moved.mean("time", keep_attrs=False).rio.crs.to_epsg() == 6933


def test_rioxarray_reprojects_a_grid_without_a_code(out):
    # The upper half of this map lies around 100 degrees east, opposite its meridian of 80 west.
    snow = np.repeat([[70] * 40, [20] * 40], 20, axis=0)
    place = place_of(STEREOGRAPHIC, -2e6, 2e6, 1e5)
    product(out, {"20140925_D01": snow}, place, VAA=np.full((40, 40), 100))
    cover = xarray.open_dataset(out, engine="snowpex").scf[0]
    moved = cover.rio.reproject("EPSG:4326", resolution=2)
    assert moved.sel(x=[100, -80], y=80, method="nearest").values.tolist() == [70, 20]


def test_open_mfdataset_joins_deliveries(tmp_path):
    product(tmp_path / "a", {"20140926_D01": [[30, 40]]}, VAA=[[100, 100]])
    product(tmp_path / "b", {"20140925_D01": [[10, 20]]}, VAA=[[100, 100]])
    folders = [tmp_path / "a", tmp_path / "b"]
    options = {"data_vars": "minimal", "coords": "minimal", "compat": "equals"}
    with xarray.open_mfdataset(folders, engine="snowpex", **options) as joined:
        assert joined.scf.values.ravel().tolist() == [10, 20, 30, 40]


def test_xarrays_usual_arguments_have_their_usual_meaning(out):
    product(out, {"19700111_D05": [[10, 20]]}, VAA=[[100, 100]])
    opened = partial(xarray.open_dataset, out, engine="snowpex")
    assert opened(decode_coords="all", mask_and_scale=True, decode_times=True).identical(opened())
    for raw in (opened(decode_times=False), opened(decode_cf=False)):
        assert raw.time_bnds.values.tolist() == [[10, 15]]
        assert raw.time.units == "days since 1970-01-01"
    assert set(opened(decode_coords=False).coords) == {"time", "y", "x"}
    assert opened(use_cftime=True).time.item().calendar == "standard"
    assert "scf" not in opened(drop_variables="scf")
    with fails_with("bad-option"):
        xarray.open_dataset(io.BytesIO(), engine="snowpex")


def test_255_in_qum_has_no_flag_set(ice_snow):
    qum = xarray.open_dataset(ice_snow, engine="snowpex", grid="N100km").qum[0].load()
    assert qum.flag_values[:2].tolist() == [1, 2] and qum.flag_masks[:2].tolist() == [129, 130]
    examples = qum[0, :4].copy(data=np.array([255, 3, 2, 1], np.uint8))
    assert (examples.cf == "polar_night").values.tolist() == [False, True, True, False]


def test_netcdf4_masks_255_in_qum(ice_snow, tmp_path):
    delivered = pixels(ease(ice_snow, "QUM", grid="N100km"))
    with netCDF4.Dataset(exported(ice_snow, tmp_path, "--grid", "N100km")) as file:
        is_masked = np.ma.getmaskarray(file["qum"][0])
    assert 255 in delivered and np.array_equal(is_masked, delivered == 255)
