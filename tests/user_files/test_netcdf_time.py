"""Which days the maps of a netCDF reference are for."""

import netCDF4
import numpy as np
import pytest

from tests.user_files.netcdf_rows import add, assert_doubt, product_of, refused, write

JANUARY = {"time_coverage_start": "2000-01-01T00:00:00Z", "time_coverage_duration": "P1M"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snow.nc"


def days_of(*paths):
    return [f"{period.start}+{period.days}" for period, _ in product_of(*paths).periods]


@pytest.mark.parametrize(
    ("number", "units", "calendar"),
    [
        (60, "days since 2000-01-01", "Gregorian"),
        (59, "days since 2000-01-01", "NO_LEAP"),
        (59, "Days Since 2000-1-1", "365_days"),
        (60, "days since 2000-01-01", "360"),
        (425, "days since 1999-01-01", "proleptic gregorian"),
        (86_399, "seconds since 2000-03-01T00:00:00Z", None),
        (86_399_999, "ms since 2000-03-01 00:00:00.0 UTC", None),
        (0.99999994, "days since 2000-02-29", None),
        (0, "hours since 2000-02-29 18:00:00 -6:00", None),
        (0, "hours since 2000-03-02 05:00 +0530", None),
        (1, "weeks since 2000-02-23 00:00:0.0 0:00", None),
        (20000301.75, "day as %Y%m%d.%f", None),
    ],
)
def test_ways_to_write_the_first_of_march(path, number, units, calendar):
    write(path, times=[number], time={"units": units, "calendar": calendar})
    assert days_of(path) == ["2000-03-01+1"]


@pytest.mark.parametrize(
    ("time", "datum"),
    [
        ({"calendar": "none"}, "calendar"),
        ({"calendar": "mars", "month_lengths": [56] * 12}, "month_lengths"),
        ({"units": "years since 2000-01-01"}, "years"),
        ({"units": "days since 2000-01-01 00:00 EST"}, "EST"),
        ({"missing_value": 0.0}, "missing"),
        ({"scale_factor": 1.0, "add_offset": 1e30}, "days since"),
    ],
)
def test_dates_that_are_refused(path, time, datum):
    with refused(datum):
        product_of(write(path, time=time))


@pytest.mark.parametrize(
    ("coverage", "days"),
    [
        ({"start": "2000-01-01", "duration": "P1M"}, "2000-01-01+31"),
        ({"start": "2000-01-01", "end": "2000-02-01"}, "2000-01-01+31"),
        ({"start": "2000-01-10", "end": "2000-01-16"}, "2000-01-10+7"),
        ({"start": "20000110T000000Z", "end": "20000116T235959Z"}, "2000-01-10+7"),
        ({"start": "2000-01-01", "end": "2000-12-31"}, "2000-01-15+1"),
        ({"start": "2000-02-01", "duration": "P1M"}, "2000-01-15+1"),
        ({"start": "2000-01-01", "duration": "P1M", "resolution": "P1D"}, "2000-01-15+1"),
    ],
)
def test_a_single_map_takes_the_span_that_its_file_states(path, coverage, days):
    attributes = {f"time_coverage_{key}": text for key, text in coverage.items()}
    assert days_of(write(path, times=[14], file=attributes)) == [days]


def test_days_that_were_split_from_a_month_stay_days(tmp_path):
    paths = [write(tmp_path / f"{day}.nc", times=[day], file=JANUARY) for day in (0, 1)]
    assert days_of(*paths) == ["2000-01-01+1", "2000-01-02+1"]


@pytest.mark.parametrize(
    ("options", "datum", "days"),
    [
        ({"time": {"bounds": "gone"}}, "gone", "2000-01-01+1"),
        ({"time": {"bounds": "spans"}, "spans": [[31, 60]]}, "spans", "2000-02-01+29"),
        # From 1 December 1969 to 1 March 2000: the winters of thirty years.
        ({"time": {"climatology": "spans"}, "spans": [[-10988, 60]]}, "climatol", "1999-12-01+91"),
        ({"time": {"calendar": "julian"}}, "julian", "2000-01-01+1"),
        ({"time": {"standard_name": "forecast_reference_time"}}, "forecast_ref", "2000-01-01+1"),
        ({"cell_methods": "time: mean"}, "cell_methods", "2000-01-01+1"),
    ],
)
def test_doubtful_dates_get_a_warning(path, options, datum, days):
    assert_doubt(product_of(write(path, **options)), datum)
    assert days_of(path) == [days]


def test_bounds_with_their_own_units_and_their_dimensions_exchanged(path):
    with netCDF4.Dataset(write(path, times=[1, 8], time={"bounds": "b"}), "a") as file:
        add(file, "b", ("ends", "time"), [[0, 168], [72, 240]], units="hours since 2000-01-01")
    assert days_of(path) == ["2000-01-01+3", "2000-01-08+3"]


def test_bounds_in_months_from_the_middle_of_one(path):
    write(path, time={"units": "months since 2000-01-16", "bounds": "spans"}, spans=[[-0.5, 0.5]])
    assert days_of(path) == ["2000-01-01+31"]


def test_a_forecast_is_for_its_valid_time(path):
    write(path, time={"standard_name": "forecast_reference_time"})
    with netCDF4.Dataset(path, "a") as file:
        add(file, "step", (), 48, standard_name="forecast_period", units="hours")
    with refused("forecast_period"):
        product_of(path)
    with netCDF4.Dataset(path, "a") as file:
        add(file, "valid", (), 2, standard_name="time", units="days since 2000-01-01")
    assert days_of(path) == ["2000-01-03+1"]
    with netCDF4.Dataset(path, "a") as file:
        add(file, "other", (), 3, standard_name="time", units="days since 2000-01-01")
    with refused("valid and other"):
        product_of(path)


def test_maps_that_last_for_ages(path):
    write(path, times=np.arange(3), time={"bounds": "spans"}, spans=[[0, 1e6]] * 3)
    with refused("2,000,000", "too-large"):
        product_of(path)
