"""What the values of a netCDF reference mean."""

import netCDF4
import numpy as np
import pytest

from tests.user_files.netcdf_rows import add, assert_doubt, cover_of, product_of, refused, write

DEPTH = {"standard_name": "surface_snow_thickness"}
WATER = {"standard_name": "lwe_thickness_of_surface_snow_amount"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snow.nc"


@pytest.mark.parametrize(
    ("row", "dtype", "attributes"),
    [
        ([80, np.nan], "f4", {}),
        ([80, 9.969209968386869e36], "f4", {}),
        ([80, 255], "u1", {}),
        ([80, 7], "i2", {"_FillValue": 7}),
        ([80, 7], "i2", {"missing_value": [5, 7]}),
        ([80, 7], "i2", {"missing_value": "5, 7"}),
        ([80, 1e20], "f4", {"missing_value": np.float64(1e20)}),
        ([80, 95], "f4", {"valid_max": np.float64(90.1)}),
        ([80, 5], "i2", {"valid_min": "10"}),
        ([60, 101], "i2", {"scale_factor": 0.5, "add_offset": 50, "valid_max": np.int16(100)}),
        ([8000, 10100], "i2", {"scale_factor": 0.01, "valid_range": np.int32([0, 10000])}),
        ([8000, 10100], "i2", {"scale_factor": 0.01, "valid_range": [0.0, 100.0]}),
        ([-80, 1], "i2", {"scale_factor": -1.0, "valid_range": [0.0, 100.0]}),
        ([-96, -1], "i1", {"scale_factor": 0.5, "valid_range": np.int16([0, 200])}),
        ([-96, -2], "i1", {"scale_factor": 0.5, "_Unsigned": "True", "missing_value": np.int8(-2)}),
        ([8, 11], "i1", {"units": "tenths", "valid_range": np.int8([0, 10])}),
        ([800, np.nan], "f4", {"units": "1e-3"}),
        ([0.8, np.nan], "f4", {"units": "m**2 m**-2"}),
        ([80, 205], "u1", {"flag_values": np.uint8(205), "flag_meanings": "anything"}),
        ([80, 9], "u1", {"_FillValue": 9, "flag_values": np.uint8(9), "flag_meanings": "lake"}),
        ([80, np.nan], "f4", {"cell_methods": "area: mean where land time: mean (interval: 1 h)"}),
    ],
)
def test_ways_to_store_80_per_cent_and_a_gap(path, row, dtype, attributes):
    assert cover_of(write(path, row, dtype, **attributes)) == [80, None]


def test_the_default_fill_of_signed_bytes_is_a_value_among_unsigned_ones(path):
    write(path, [-127, 0], "i1", scale_factor=0.5, _Unsigned="true")
    assert cover_of(path) == [64.5, 0]


@pytest.mark.parametrize(
    ("attributes", "datum"),
    [
        ({"scale_factor": 0}, "scale_factor"),
        ({"add_offset": [1, 2]}, "add_offset"),
        ({"missing_value": "none"}, "missing_value"),
        ({"valid_range": [0, 50, 100]}, "valid_range"),
        ({"valid_range": [100, 0]}, "valid_range"),
        ({"valid_range": np.int16([0, 100]), "scale_factor": 0.01}, "valid_range"),
        ({"_Unsigned": "yes"}, "_Unsigned"),
        ({"units": "K"}, "'K'"),
        ({"units": "m"}, "--threshold"),
        ({"units": "K", **DEPTH}, "'K'"),
        ({"standard_name": "surface_snow_area_fraction standard_error"}, "standard_error"),
        ({"flag_masks": [1, 2]}, "flag_masks"),
        ({"flag_meanings": "no_snow snow"}, "flag_values"),
        ({"flag_values": [0, 100], "flag_meanings": "snow no_snow"}, "0 snow, 100 no_snow"),
        ({"flag_values": [0, 100], "flag_meanings": "no_seasonal_snow snow"}, "--classes"),
        ({"flag_values": [0, 2], "flag_meanings": "land snow", "units": "1"}, "--classes"),
        ({"flag_values": 50, "flag_meanings": "cloud"}, "50 cloud"),
        ({"flag_values": 254, "flag_meanings": "water", "units": "mm", **WATER}, "254 water"),
        ({"cell_methods": "time: sum"}, "time: sum"),
        ({"cell_methods": "area: mean time: variance"}, "variance"),
        ({"cell_methods": "area: time: mean where snow"}, "where snow"),
        ({"cell_methods": "summed up"}, "cell_methods"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(path, attributes, datum):
    with refused(datum):
        product_of(write(path, dtype="i2", **attributes))


@pytest.mark.parametrize(
    "attributes", [{"cell_methods": "time: maximum"}, {"standard_name": "cloud_area_fraction"}]
)
def test_what_may_be_another_quantity_gets_a_warning(path, attributes):
    assert_doubt(product_of(write(path, times=[0, 1], **attributes)), *attributes.values())


def test_plain_flags_need_no_units(path):
    flags = {"flag_values": [0, 1, 2], "flag_meanings": "Snow-free snow cloud"}
    assert cover_of(write(path, [0, 1, 2], "i1", units=None, **flags)) == [0, 100, None]
    assert "2 cloud" in product_of(path).describe()


def test_classes_are_stored_values_and_outrank_the_fill_value(path):
    write(path, [1, 2, 4, -6], "i1", units=None, scale_factor=3, _Unsigned="true", _FillValue=-6)
    assert cover_of(path, classes={2: 0, 4: 100, 250: 50}) == [None, 0, 100, 50]


@pytest.mark.parametrize(
    ("row", "attributes", "hints"),
    [
        ([0.0199, 0.02], {"units": "m", **DEPTH}, {}),
        ([1.9, 2], {"units": "cm", **DEPTH}, {}),
        ([0.0049, 0.005], {"units": "m", **WATER}, {}),
        ([0.0049, 0.005], {"units": "m of water equivalent"}, {}),
        ([4.9, 5], {"units": "kg m-2"}, {}),
        ([0.9, 1], {"units": "inch"}, {"threshold": 25.4}),
        ([-1e-9, 1], {"units": "mm", **DEPTH}, {"threshold": 1}),
    ],
)
def test_amounts_are_full_cover_from_a_threshold(path, row, attributes, hints):
    assert cover_of(write(path, [*row, np.nan], **attributes), **hints) == [0, 100, None]


def test_a_negative_amount_is_not_bare_ground(path):
    with refused("-2.*valid_min"):
        cover_of(write(path, [-2, 9], units="mm", **WATER))
    assert cover_of(write(path, [-2, 9], units="mm", valid_min=0, **WATER)) == [None, 100]


@pytest.mark.parametrize(
    ("attributes", "hints", "datum"),
    [
        ({"standard_name": "sea_ice_area_fraction"}, {}, "--sea-ice"),
        ({"long_name": "Sea-ice concentration"}, {}, "--sea-ice"),
        ({"standard_name": "surface_snow_area_fraction"}, {"sea_ice": True}, "--sea-ice"),
        ({"units": "kg m-2"}, {"sea_ice": True}, "--sea-ice"),
        ({"units": "m", **DEPTH}, {"full_cover": 1}, "--full-cover"),
        ({}, {"threshold": 5}, "--threshold"),
    ],
)
def test_an_option_that_does_not_fit_the_quantity(path, attributes, hints, datum):
    with refused(datum):
        product_of(write(path, **attributes), variable="cover", **hints)


def test_a_variable_that_describes_another_is_not_a_rival(path):
    with netCDF4.Dataset(write(path, ancillary_variables="quality"), "a") as file:
        add(file, "quality", ("time", "lat", "lon"), 1)
    assert cover_of(path) == [0, 100]
    assert "quality" in product_of(path).describe()
