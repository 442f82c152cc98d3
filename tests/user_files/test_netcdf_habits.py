"""Habits of published snow and ice products, and of the tools that rewrite them, in small files."""

import sys

import netCDF4
import numpy as np
import pytest

from isccp2snowpex.analysis.pairing import Selection, pair_up
from tests.support import fails_with
from tests.user_files.netcdf_rows import add, assert_doubt, cover_of, product_of, refused, write

MONTH_STARTS = [0, 31, 60]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snow.nc"


@pytest.mark.parametrize(
    ("options", "datum"),
    [
        # Rutgers' chart is dated by the last day of its week.
        ({"times": [6, 13, 20]}, "7 days"),
        ({"times": [0, 2, 4], "time": {"bounds": "spans"}, "spans": [[0], [2], [4]]}, "2 days"),
        ({"times": MONTH_STARTS, "cell_methods": "time: point"}, "31 days"),
        ({"times": MONTH_STARTS, "cell_methods": "time: instantaneous"}, "31 days"),
    ],
)
def test_periods_that_only_the_spacing_suggests_get_a_warning(path, options, datum):
    assert_doubt(product_of(write(path, **options)), datum)


def test_monthly_means_need_no_bounds(path):
    product = product_of(write(path, times=MONTH_STARTS, cell_methods="time: mean"))
    assert ([period.days for period, _ in product.periods], product.caveats) == ([31, 29, 31], ())


def test_daily_files_whose_stated_end_is_the_next_day(tmp_path):
    for day in (1, 2, 3):
        span = {
            "time_coverage_start": f"2000-01-0{day}",
            "time_coverage_end": f"2000-01-0{day + 1}",
        }
        write(tmp_path / f"{day}.nc", times=[day - 1], file=span)
    assert [period.days for period, _ in product_of(*tmp_path.glob("*.nc")).periods] == [1, 1, 1]


def test_a_depth_with_the_standard_name_of_water(path):
    names = {"standard_name": "lwe_thickness_of_surface_snow_amount", "long_name": "Snow depth"}
    with refused("--threshold"):
        product_of(write(path, [0.01, 0.02], units="m", **names))
    assert cover_of(path, threshold=20) == [0, 100]
    assert cover_of(write(path, [0.004, 0.01], units="m of water equivalent", **names)) == [0, 100]


@pytest.mark.parametrize("area", ["all_area_types", "land over all_area_types"])
def test_a_share_of_the_whole_cell_gets_a_warning(path, area):
    assert_doubt(product_of(write(path, cell_methods=f"area: mean where {area}")), area)


def test_an_axis_is_unpacked_like_any_variable(path):
    with netCDF4.Dataset(write(path), "a") as file:
        file["lat"].scale_factor = "0.5"
    assert product_of(path).grid.y.centres.tolist() == [30, 30.5]


def test_the_axis_of_a_namesake_dimension_is_not_taken(path):
    with netCDF4.Dataset(write(path), "a") as file:
        group = file.createGroup("fine")
        group.createDimension("lon", 4)
        add(group, "snow", ("time", "lat", "lon"), 50, units="%")
    with refused("fine/snow"):
        product_of(path, variable="fine/snow")


def test_a_grid_mapping_that_xarray_stored_as_a_string(path):
    with netCDF4.Dataset(write(path, grid_mapping="crs"), "a") as file:
        file.createDimension("string1", 1)
        file.createVariable("crs", "S1", "string1").grid_mapping_name = "latitude_longitude"
    assert cover_of(path) == [0, 100]


def test_bounds_that_xarray_repeated_for_each_date(path):
    with netCDF4.Dataset(write(path, times=[0, 1]), "a") as file:
        add(file, "edges", ("time", "lat", "ends"), [[60, 61], [61, 62]])
        file["lat"].bounds = "edges"
    assert product_of(path).grid.y.centres.tolist() == [60.5, 61.5]


def test_positions_need_scipy_but_not_h5py(path, monkeypatch):
    with netCDF4.Dataset(path, "w") as file:
        for name in "yx":
            file.createDimension(name, 3)
        for name, degrees in zip(("lat", "lon"), np.mgrid[:3, :3], strict=True):
            file.createVariable(name, "f4", ("y", "x"), zlib=True)[:] = degrees
        add(file, "time", (), 0, units="days since 2000-01-01")
        add(file, "cover", ("y", "x"), 50, units="%")
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert cover_of(path) == [50] * 3
    monkeypatch.setitem(sys.modules, "scipy", None)
    with fails_with("missing-package"):
        product_of(path)


def test_a_reference_needs_cf_units(out, path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cf_units", None)
    with fails_with("missing-package"):
        pair_up(out, [write(path)], Selection(), False, {})
