"""How the file of a netCDF reference is laid out, and whether it is whole."""

import warnings

import netCDF4
import pytest

from isccp2snowpex.user_files.netcdf.file import open_file
from tests.user_files.netcdf_rows import add, add_axes, cover_of, product_of, refused, write

MAP = ("time", "lat", "lon")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snow.nc"


@pytest.mark.parametrize("form", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("record_variables", [0, 1, 2])
def test_a_classic_file_that_lacks_any_bytes(path, form, record_variables):
    with netCDF4.Dataset(path, "w", format=f"NETCDF3_{form}") as file:
        file.title = "synthetic"
        add_axes(file, columns=3)
        add(file, "cover", MAP, [0, 50, 100], "i1", units="%")
        file.createDimension("record", None)
        for number in range(record_variables):
            add(file, f"other{number}", "record", [1, 2, 3], "i1")
    assert cover_of(path) == [0, 50, 100]
    whole = path.read_bytes()
    for size in (len(whole) - 1, len(whole) - 20, 50):
        path.write_bytes(whole[:size])
        with refused(f"snow.nc.* {size:,} ", "cut-short"):
            product_of(path)


def test_variables_in_groups(path):
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file, bounds="/extra/spans")
        add(file.createGroup("extra"), "spans", ("time", "ends"), [[0, 5]])
        add(file.createGroup("a/b"), "cover", MAP, [10, 20], units="%")
    assert cover_of(path) == cover_of(path, variable="cover") == [10, 20]
    assert product_of(path).periods[0][0].days == 5
    with netCDF4.Dataset(path, "a") as file:
        add(file["extra"], "cover", MAP, [30, 40], units="%")
    with refused("extra/cover, a/b/cover"):
        product_of(path, variable="cover")
    assert cover_of(path, variable="/extra/cover") == [30, 40]


def test_too_many_dates_are_refused_before_they_are_read(path):
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file, units="1")
        file.createDimension("t", 10**9)
        file.createVariable("t", "f8", "t", chunksizes=[1000]).units = "days since 2000-01-01"
        file.createVariable("cover", "f4", ("t", "lat", "lon"), chunksizes=[1, 2, 2]).units = "%"
    with refused("500,000", "too-large"):
        product_of(path)


def test_a_chunk_that_would_fill_the_memory(path):
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file)
        file.createDimension("level", None)
        cover = file.createVariable("cover", "f4", ("level", *MAP), chunksizes=[10**8, 1, 2, 2])
        cover.units = "%"
        add(file, "level", "level", [0], "i1")
    with refused("nccopy", "too-large"):
        product_of(path)


def test_members_of_an_ensemble(path):
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file)
        file.createDimension("member", 3)
        add(file, "cover", ("member", *MAP), 0, units="%")
    with refused("member"):
        product_of(path)


@pytest.mark.parametrize(
    ("owner", "attribute", "text"),
    [
        ("points", "compress", "lat lon"),
        ("points", "sample_dimension", "points"),
        ("cover", "coordinate_interpolation", "lat: lon: linear"),
        ("cover", "mesh", "triangles"),
        (None, "featureType", "timeSeries"),
    ],
)
def test_forms_that_are_not_read_are_refused_by_name(path, owner, attribute, text):
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file)
        file.createDimension("points", 3)
        add(file, "points", "points", [0, 1, 3])
        add(file, "cover", ("time", "points"), 0, units="%")
        (file[owner] if owner else file).setncattr(attribute, text)
    with refused(attribute):
        product_of(path)


def test_the_warnings_of_netcdf4_stay_inside(path):
    write(path, dtype="i1", valid_max=1000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        with open_file(path) as file:
            file["cover"][...]
        assert not caught
        with netCDF4.Dataset(path) as file:
            file["cover"][...]
        assert caught
