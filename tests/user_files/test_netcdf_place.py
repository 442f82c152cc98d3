"""Where the cells of a netCDF reference lie."""

import pickle

import netCDF4
import numpy as np
import pyproj
import pytest

from isccp2snowpex.analysis import regridding
from isccp2snowpex.analysis.pairing import Selection, pair_up
from isccp2snowpex.user_files.netcdf.grids import Axis
from isccp2snowpex.user_files.units import factor
from tests.other_providers import place_of, product
from tests.support import fails_with
from tests.user_files.netcdf_forms import DAY, outcome, write

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
LAEA = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "latitude_of_projection_origin": 0.0,
    "longitude_of_projection_origin": 0.0,
    "earth_radius": 6371e3,
}
KM = np.arange(-550.0, 600, 100)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "theirs" / "snow.nc"


@pytest.fixture
def ours(out):
    """Two rows of 360 pixels of 1°, on either side of the equator, all with full cover."""
    return product(out, {"20140925_D01": np.full((2, 360), 100)}, place_of("EPSG:4326", -180, 1, 1))


def pixels(row):
    return round(row.area_km2 / 12_308.5)  # the km² of a square degree at the equator


def geographic(longitudes, cover=40.0, **more):
    values = np.broadcast_to(cover, (1, 2, len(longitudes)))
    return {
        "lon": ("lon", np.array(longitudes, float), EAST),
        "lat": ("lat", [0.5, -0.5], NORTH),
        "cover": ("time lat lon", values, {"units": "%"}),
    } | more


def projected(mapping=LAEA, units="km", **more):
    cover = np.full((1, 12, 12), 40.0)
    return {
        "x": ("x", KM, {"units": units}),
        "y": ("y", KM, {"units": units}),
        "crs": ("", np.int32(0), mapping),
        "cover": ("time y x", cover, {"units": "%", "grid_mapping": "crs"}),
    } | more


def positions(longitudes, latitudes, **more):
    east, north = np.meshgrid(np.array(longitudes, float), np.array(latitudes, float))
    return {
        "lon": ("y x", east, EAST),
        "lat": ("y x", north, NORTH),
        "cover": ("time y x", np.full((1, *east.shape), 40.0), {"units": "%"}),
    } | more


def without(mapping, name):
    return {key: value for key, value in mapping.items() if key != name}


def test_units():
    assert [factor(units, "m") for units in ("KM", "1000 meter", "m-1", "", "s")] == [
        *(1000, 1000),
        *(None, None, None),
    ]


@pytest.mark.parametrize(
    "longitudes",
    [
        [0.5, 1.5, 2.5, 10.5, 11.5, 12.5],
        [0.5, 1.5, 2.5, 357.5, 358.5, 359.5],
        [-179.5, -178.5, -177.5, 177.5, 178.5, 179.5],
        [178.5, 179.5, -179.5, -170.5, -169.5, -168.5],
        [20.5, 19.5, 18.5, 10.5, 2.5, 1.5],
    ],
)
def test_a_gap_has_no_cells(ours, path, longitudes):
    row, doubts = outcome(ours, write(path, geographic(longitudes)))
    assert (pixels(row), row.bias, doubts) == (12, pytest.approx(60), [])


def test_uneven_steps_are_no_gaps():
    equal_area = np.degrees(np.arcsin(np.arange(-49.5, 50) / 50))
    assert not Axis.around(equal_area).has_gaps
    assert not Axis.around(np.array([0.0, 1, 2, 3, 8, 13, 18, 23])).has_gaps


def test_bounds_outrank_centres(ours, path):
    variables = geographic([0, 3, 10], [10.0, 40, 100])
    variables["lon"] = ("lon", [0.0, 3, 10], EAST | {"bounds": "ends"})
    variables["ends"] = ("lon two", [[359.0, 0], [0, 3], [8, 10]], {})
    row, _ = outcome(ours, write(path, variables))
    assert (pixels(row), row.bias) == (12, pytest.approx((90 + 3 * 60 + 2 * 0) / 6))


def with_bounds(bounds):
    lon = ("lon", [0.5, 1.5], EAST | {"bounds": "ends"})
    return geographic([0.5, 1.5], lon=lon, **({"ends": ("lon n", bounds, {})} if bounds else {}))


ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 40.0,
    "grid_north_pole_longitude": -170.0,
}
MAPPED = ("time lat lon", np.full((1, 2, 2), 40.0), {"units": "%", "grid_mapping": "crs"})
FAR_POSITIONS = without(positions(KM / 111 + 3, KM / 111), "cover")


@pytest.mark.parametrize(
    ("variables", "datum"),
    [
        (geographic([0.5, np.nan, 2.5]), "lon.*_FillValue"),
        (geographic([0.5, 2.5, 1.5, 3.5]), "lon.*sortby"),
        (geographic([0.5]), "lon.*bounds"),
        (with_bounds([[0.0, 2], [1, 3]]), "ends"),
        (with_bounds([[5.0, 6], [6, 7]]), "ends"),
        (with_bounds([[0.0, 0.5, 1], [1, 1.5, 2]]), "ends"),
        (geographic([0.5, 1.5], cover=40.0) | {"cover": MAPPED, "crs": ("", 0, ROTATED)}, "grid_l"),
        (projected(units="furlongs per week"), "furlongs"),
        (projected(units="degrees"), "degrees"),
        (without(projected(), "crs"), "grid_mapping crs"),
        (projected(LAEA | {"grid_mapping_name": "healpix"}), "healpix"),
        (projected(without(LAEA, "latitude_of_projection_origin")), "latitude_of_projection_o"),
        (projected(LAEA | {"standard_parallel": 60.0}), "standard_parallel"),
        (projected(LAEA | {"grid_mapping_name": "transverse_mercator"}), "scale_factor"),
        (projected(LAEA | {"longitude_of_central_meridian": 9.0}), "central_meridian"),
        (projected(LAEA | {"earth_radius": 6371.0}), "earth_radius"),
        (projected(LAEA | {"false_easting": "east"}), "false_easting"),
        (projected(**FAR_POSITIONS), "lon and lat.*--crs"),
    ],
)
def test_a_place_that_cannot_be_known_is_refused(ours, path, variables, datum):
    with fails_with("bad-reference") as raised:
        outcome(ours, write(path, variables))
    assert raised.match(f"snow.nc.*{datum}")


FINE = {name: (name, KM / 200 + 55, {"units": "km"}) for name in "xy"}


@pytest.mark.parametrize(
    ("variables", "datum"),
    [
        (with_bounds(None), "ends"),
        (geographic([0.5, 1.5]) | {"cover": MAPPED}, "grid_mapping crs"),
        (projected(x=("x", KM * 1000, {})), "units"),
        (projected(LAEA | {"proj4text": "+proj=laea +lon_0=2 +R=6371000"}), "proj4text"),
        (projected(LAEA | {"crs_wkt": pyproj.CRS("+proj=laea +lon_0=2").to_wkt()}), "crs_wkt"),
        (projected(without(LAEA, "earth_radius"), **FINE), "earth_radius"),
        (projected(**without(positions(KM / 111 + 0.45, KM / 111), "cover")), "lon and lat"),
        (geographic(np.arange(4) + 0.5, [40, 40, np.nan, np.nan]), "50 %"),
    ],
)
def test_a_doubt_gets_one_warning(ours, path, variables, datum):
    _, (doubt,) = outcome(ours, write(path, variables))
    assert datum in doubt.text


def test_a_few_missing_values_get_no_warning(ours, path):
    row, doubts = outcome(ours, write(path, geographic(np.arange(5) + 0.5, [40] * 4 + [np.nan])))
    assert (pixels(row), doubts) == (8, [])


@pytest.mark.parametrize("has_table", [True, False])
def test_a_position_reaches_as_far_as_its_neighbour(ours, path, monkeypatch, has_table):
    if not has_table:
        monkeypatch.setattr(regridding, "_LARGEST_TABLE", 0)
    # Cells 2° apart reach 1.94° along the pixels' rows: from 176.06° E to 176.06° W.
    row, _ = outcome(ours, write(path, positions([178, 180, -178], [-2, 0, 2])))
    assert (pixels(row), row.bias) == (16, pytest.approx(60))


def test_workers_get_the_nearest_cells_and_not_the_positions(ours, path):
    write(path, positions(np.arange(300) / 10, np.arange(-150, 150) / 10))
    _, reference = pair_up(ours, [path], Selection(), False, {})
    assert len(pickle.dumps(reference.read)) < 300 * 300


def test_corners_outrank_positions(ours, path):
    # The positions are the cells' western edges.
    variables = positions([0, 2], [0.5, -0.5])
    variables["cover"][1][..., 1] = 100
    for name, offsets in (("lon", [0, 2, 2, 0]), ("lat", [-0.5, -0.5, 0.5, 0.5])):
        dimensions, values, attributes = variables[name]
        variables[name] = (dimensions, values, attributes | {"bounds": f"{name}_corners"})
        variables[f"{name}_corners"] = ("y x four", values[..., None] + offsets, {})
    row, _ = outcome(ours, write(path, variables))
    assert (pixels(row), row.bias) == (8, pytest.approx(30))


@pytest.mark.parametrize(
    ("one", "other", "storage"),
    [
        (projected(), projected(LAEA | {"longitude_of_projection_origin": 2.0}), {}),
        (projected(), projected(units="m"), {}),
        (with_bounds([[0.0, 1], [1, 2]]), with_bounds([[0.0, 1], [1, 3]]), {}),
        (positions([0, 1, 2], [0, 1]), positions([1, 2, 3], [0, 1]), {}),
        (positions([0, 1, 2], [0, 1]), positions([1, 2, 3], [0, 1]), {"zlib": True}),
    ],
)
def test_all_files_must_lie_in_one_place(ours, path, one, other, storage):
    next_day, second = {"time": ("time", [1.5], DAY)}, path.with_name("tomorrow.nc")
    write(path, one, **storage)
    row, _ = outcome(ours, path, write(second, one | next_day, **storage))
    assert row.bias == pytest.approx(60)
    with fails_with("bad-reference") as raised:
        outcome(ours, path, write(second, other | next_day, **storage))
    assert raised.match("tomorrow.nc")


@pytest.mark.parametrize(("shape", "has_axes"), [((1, 10**9), True), ((5000, 5000), False)])
def test_a_grid_that_is_too_large_is_refused_unread(ours, path, shape, has_axes):
    write(path, {})
    with netCDF4.Dataset(path, "a") as file:
        for name, size in zip("ji", shape, strict=True):
            file.createDimension(name, size)
        for name, dimension, attributes in (("lat", "j", NORTH), ("lon", "i", EAST)):
            dimensions = (dimension,) if has_axes else ("j", "i")
            file.createVariable(name, "f4", dimensions, zlib=True).setncatts(attributes)
        file.createVariable("cover", "u1", ("time", "j", "i"), zlib=True).units = "%"
    with fails_with("too-large"):
        outcome(ours, path)
