"""netCDF files as the reference of `compare`."""

import csv
from contextlib import contextmanager

import netCDF4
import numpy as np
import pyproj
import pytest

from isccp2snowpex.analysis.compare import CompareRequest, compare
from isccp2snowpex.analysis.pairing import Selection, pair_up
from tests.other_providers import place_of, product, write_raster
from tests.support import convert, fails_with, kinds, run, sample, save

# Two rows of four pixels of 1°, mirrored in the equator so that all have the same area.
OURS = np.array([[100, 60, 0, 20], [40, 0, 80, 100]])
THEIRS = np.array([[90.0, 60, 10, 0], [40, 30, 80, 50]])
LONGITUDES, LATITUDES = np.array([-1.5, -0.5, 0.5, 1.5]), np.array([0.5, -0.5])
# The differences are 10, 0, -10, 20, 0, -30, 0 and 50.
SCORES = (5, np.sqrt(500))
DAYS = "days since 2014-09-25"


def write(path, maps, x=LONGITUDES, y=LATITUDES, times=(0,), time_units=DAYS, **options):
    path.parent.mkdir(exist_ok=True)
    with netCDF4.Dataset(path, "w", format=options.pop("format", "NETCDF4")) as file:
        axis_units = options.pop("axis_units", ("degrees_east", "degrees_north"))
        for name, values, units in zip(
            ("x", "y", "time"), (x, y, times), (*axis_units, time_units), strict=True
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        if bounds := options.pop("bounds", None):
            file.createDimension("ends", 2)
            file.createVariable("spans", "f8", ("time", "ends"))[:] = bounds
            file["time"].bounds = "spans"
        if mapping := options.pop("mapping", None):
            file.createVariable("crs", "i4").setncatts(mapping)
            options["grid_mapping"] = "crs"
        dtype, fill = options.pop("dtype", "f4"), options.pop("fill", None)
        for name in options.pop("names", ["cover"]):
            cover = file.createVariable(name, dtype, ("time", "y", "x"), fill_value=fill)
            cover.set_auto_maskandscale(False)
            cover[:] = np.reshape(maps, cover.shape)
            cover.setncatts({"units": "%", **options})
    return path


@contextmanager
def refused(kind, datum):
    with fails_with(kind) as raised:
        yield
    assert raised.match(datum)


def scores(delivery, *references, **hints):
    series, reference = pair_up(delivery, references, Selection(), False, hints)
    rows = compare(series, reference, CompareRequest()).rows
    return pytest.approx([value for row in rows for value in (row.bias, row.rmse)], abs=1e-3)


@pytest.fixture
def ours(out):
    return product(out, {"20140925_D01": OURS}, place_of("EPSG:4326", -2, 1, 1))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "theirs" / "snow.nc"


def test_latitudes_in_both_orders(ours, path):
    assert scores(ours, write(path, THEIRS)) == SCORES
    assert scores(ours, write(path, THEIRS[::-1], y=LATITUDES[::-1])) == SCORES


def test_longitudes_from_0_to_360(ours, path):
    world = np.zeros((2, 360))
    world[:, [358, 359, 0, 1]] = THEIRS
    assert scores(ours, write(path, world, x=np.arange(360) + 0.5)) == SCORES


def test_packed_fractions_with_a_fill_value_and_a_flag(ours, path):
    packed = (THEIRS - 50) * 2
    packed[0, 0], packed[1, 3] = -999, 500
    write(
        path, packed, dtype="i2", fill=-999, units="1", scale_factor=0.005, add_offset=0.5,
        flag_values=np.int16(500), flag_meanings="cloud",
    )  # fmt: skip
    # The differences that remain are 0, -10, 20, 0, -30 and 0.
    assert scores(ours, path) == (-20 / 6, np.sqrt(1400 / 6))


@pytest.mark.parametrize("valid_range", [np.array([0, 100]), np.float32([0, 100])])
def test_a_valid_range_in_unpacked_values(ours, path, valid_range):
    packed = THEIRS * 100
    packed[0, 0], packed[1, 3] = -999, 20_500
    write(path, packed, dtype="i2", fill=-999, scale_factor=0.01, valid_range=valid_range)
    assert scores(ours, path) == (-20 / 6, np.sqrt(1400 / 6))


@pytest.mark.parametrize("meanings", ["no_snow snow", "bare_ground snow", "no snow, snow"])
def test_a_binary_map_whose_values_are_flags(ours, path, meanings):
    binary = {"standard_name": "surface_snow_binary_mask", "units": "", "dtype": "i1"}
    write(path, OURS > 50, flag_values=np.int8([0, 1]), flag_meanings=meanings, **binary)
    # The differences are -40, 20, 40 and -20, and else 0.
    assert scores(ours, path) == (0, np.sqrt(4000 / 8))


def test_minus_one_among_whole_numbers_is_no_cover_of_0(ours, path):
    write(path, np.where(THEIRS == 90, -1, THEIRS), dtype="i1")
    with refused("bad-reference", " -1"):
        scores(ours, path)
    assert scores(ours, path, full_cover=100) == (30 / 7, np.sqrt(3900 / 7))


def test_maps_a_year_apart_get_a_warning(ours, path):
    done = run("compare", ours, write(path, [THEIRS] * 3, times=[-100, 265, 630]))
    assert "doubtful-reference" in kinds(done) and "365 days" in done.stderr


@pytest.mark.parametrize(("option", "is_doubtful"), [("--end", False), ("--start", True)])
def test_gaps_are_looked_for_in_the_chosen_dates(out, path, option, is_doubtful):
    product(out, {"20140925_D01": OURS, "20140927_D01": OURS}, place_of("EPSG:4326", -2, 1, 1))
    write(path, [THEIRS, THEIRS, np.where(LONGITUDES < 1, np.nan, THEIRS)], times=[0, 1, 2])
    done = run("compare", out, path, option, "2014-09-26")
    assert ("doubtful-reference" in kinds(done)) == is_doubtful


def test_a_finer_reference_is_averaged(ours, path):
    fine = np.kron(THEIRS.clip(20, 80), np.ones((2, 2))) + np.tile([[20, -20], [-5, 5]], (2, 4))
    write(path, fine, x=np.arange(-1.75, 2, 0.5), y=np.arange(0.75, -1, -0.5))
    # The means are 80, 60, 20, 20, 40, 30, 80 and 50.
    assert scores(ours, path) == (20 / 8, np.sqrt(4200 / 8))


@pytest.mark.parametrize("known_cells", [0, 1, 3])
def test_a_pixel_weighs_only_as_much_as_a_finer_reference_maps(ours, path, known_cells):
    # The two agree, except in the first pixel, where some of four cells have 60 for our 100.
    fine = np.kron(OURS, np.ones((2, 2)))
    fine[:2, :2] = np.where(np.arange(4) < known_cells, 60, np.nan).reshape(2, 2)
    write(path, fine, x=np.arange(-1.75, 2, 0.5), y=np.arange(0.75, -1, -0.5))
    weight = known_cells / 4 / (7 + known_cells / 4)
    assert scores(ours, path) == (40 * weight, 40 * np.sqrt(weight))


def test_a_coarser_reference_gives_its_nearest_value(ours, path):
    write(path, [[100, 0], [50, 50]], x=[-1, 1], y=[1, -1])
    # The differences are 0, -40, 0, 20, -10, -50, 30 and 50.
    assert scores(ours, path) == (0, np.sqrt(8000 / 8))


def test_a_projected_grid_in_kilometres(out, path):
    product(out, {"20140925_D01": OURS}, place_of("EPSG:6931", 1e6, -3e6, 25_000))
    axes = {"x": 1012.5 + 25 * np.arange(4), "y": [-3012.5, -3037.5], "axis_units": ("km", "km")}
    mapping = pyproj.CRS(6931).to_cf()
    del mapping["crs_wkt"]
    assert scores(out, write(path, THEIRS, mapping=mapping, **axes)) == SCORES
    with refused("bad-reference", "--crs"):
        scores(out, write(path, THEIRS, **axes))
    assert scores(out, path, crs="EPSG:6931") == SCORES


def test_one_file_for_each_day(out, path):
    product(out, {"20140925_D03": OURS}, place_of("EPSG:4326", -2, 1, 1))
    middle = THEIRS.clip(10, 90)
    maps = [middle - 10, middle + 10, 3 * THEIRS - 2 * middle, np.zeros((2, 4))]
    maps[2], maps[0] = maps[2].clip(0), maps[0] + maps[2].clip(max=0)
    maps[0], maps[1] = maps[0].clip(0), maps[1] + maps[0].clip(max=0)
    assert np.array_equal(np.mean(maps[:3], axis=0), THEIRS)
    # The names are in another order than the days.
    files = [write(path.with_name(f"{9 - day}.nc"), maps[day], times=[day]) for day in range(4)]
    assert scores(out, path.parent) == SCORES
    assert scores(out, *files) == SCORES


@pytest.mark.parametrize(
    ("timing", "understood"),
    [
        ({"times": [0.5, 7.5]}, "2 maps of 7 days from 2014-09-25 to 2014-10-08"),
        ({"times": [2, 9], "bounds": [[0, 4], [7, 11]]}, "4 days from 2014-09-25 to 2014-10-05"),
        ({"times": [0.5, 2.5], "bounds": [[0, 1], [2, 3]]}, "1 day from 2014-09-25 to 2014-09-27"),
        (
            {"times": [0.48, 1.48], "bounds": [[-0.02, 0.98], [0.98, 1.98]]},
            "1 day from 2014-09-25 to 2014-09-26",
        ),
        ({"times": [-10, 20]}, "30 to 31 days from 2014-09-01 to 2014-10-31"),
        (
            {"times": [8, 9], "time_units": "months since 2014-01-01"},
            "30 to 31 days from 2014-09-01 to 2014-10-31",
        ),
    ],
)
def test_periods(ours, path, timing, understood):
    _, reference = pair_up(ours, [write(path, [THEIRS] * 2, **timing)], Selection(), False, {})
    assert understood in reference.description.text


@pytest.mark.parametrize(
    ("options", "words", "hints"),
    [
        ({"names": ["a", "b"]}, "--variable: a, b", {"variable": "b"}),
        ({"units": "cover"}, "--full-cover", {"full_cover": 100}),
        ({"units": "1"}, "90.*--full-cover", {"full_cover": 100}),
    ],
)
def test_what_the_file_does_not_tell_is_asked_for(ours, path, options, words, hints):
    with refused("bad-reference", f"snow.nc.*{words}"):
        scores(ours, write(path, THEIRS, **options))
    assert scores(ours, path, **hints) == SCORES


@pytest.mark.parametrize(
    ("options", "kind", "datum"),
    [
        ({"times": [400]}, "nothing-in-common", "2015-10-30"),
        ({"x": LONGITUDES + 100}, "nothing-in-common", "--grid"),
        (
            {"units": "1", "flag_values": [0, 1, 2], "flag_meanings": "outside open_water snow"},
            "bad-reference",
            "open_water",
        ),
        ({"time_units": "1"}, "bad-reference", "settaxis"),
        ({"flag_values": [1, 2], "flag_meanings": "sea land"}, "bad-reference", "2 land"),
    ],
)
def test_a_reference_that_cannot_be_used(ours, path, options, kind, datum):
    with refused(kind, f"snow.nc.*{datum}"):
        scores(ours, write(path, THEIRS, **options))


@pytest.mark.parametrize(
    ("content", "kind", "words"),
    [
        (b"\x0e\x03\x13\x01" + bytes(99), "other-format", "HDF4.*gdal_translate"),
        (b"GRIB" + bytes(99), "other-format", "GRIB.*cdo"),
        (b"<html>", "other-format", ""),
        (b"\x89HDF\r\n\x1a\n", "bad-reference", ""),
    ],
)
def test_other_formats_are_refused_by_name(ours, tmp_path, content, kind, words):
    with refused(kind, f"other.nc.*{words}"):
        scores(ours, save(tmp_path, content, "other.nc"))


def test_a_name_outside_ascii(ours, path):
    assert scores(ours, write(path, THEIRS).rename(path.with_name("Fläche.nc"))) == SCORES


@pytest.fixture(scope="module")
def delivery(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    options = {"grids": "N100km", "layers": "SCF,QUM,SIC", "resampling": "area"}
    convert(save(folder, sample()), folder / "out", **options)
    return folder / "out"


@pytest.mark.parametrize(
    ("grid", "flags"), [("N100km", ()), ("original", ()), ("N100km", ("--sea-ice",))]
)
def test_a_delivery_agrees_with_its_own_export(tmp_path, delivery, grid, flags):
    assert run("export", delivery, "--grid", grid, "-o", tmp_path / "all.nc").returncode == 0
    done = run("compare", delivery, tmp_path / "all.nc", *flags)
    assert kinds(done, "note") == ["read-as"]
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [(row["bias"], row["rmse"]) for row in rows] == [("0", "0")] * 2 + [("", ""), ("0", "0")]
    assert f"the variable {'sic' if flags else 'scf'}, in per cent" in done.stderr


# Two real products, against a calculation in numpy on the equal-area grid N25km.

CENTRES = np.arange(-9e6 + 12_500, 9e6, 25_000)
X, Y = np.meshgrid(CENTRES, -CENTRES)
N25KM = place_of("EPSG:6931", -9e6, 9e6, 25_000)
LONGITUDE, LATITUDE = pyproj.Transformer.from_crs(6931, 4326, always_xy=True).transform(X, Y)


def assert_scores(done, ours, theirs, tolerance):
    (row,) = csv.DictReader(done.stdout.splitlines())
    differences = (ours - theirs)[np.isfinite(theirs)]
    assert float(row["area_km2"]) == pytest.approx(625 * len(differences), rel=tolerance / 10)
    assert (float(row["bias"]), float(row["rmse"])) == pytest.approx(
        (differences.mean(), np.sqrt((differences**2).mean())), abs=tolerance
    )


def test_rutgers_snow(reference_data, out):
    path = reference_data / "public/netcdf/snow_grid.nc"
    ours = np.clip((LATITUDE - 40) * 5, 0, 100).round()
    product(out, {"19661101_D30": ours}, N25KM)
    with netCDF4.Dataset(path) as file:
        snow = 100 * file["snow"][0, 0].filled(np.nan)
    # Its cells of 1° begin at 10° N and 90° W.
    rows, columns = np.floor(LATITUDE - 10).astype(int), np.floor(LONGITUDE + 90).astype(int) % 360
    theirs = np.where(rows >= 0, snow[rows.clip(0), columns], np.nan)
    assert_scores(run("compare", out, path), ours, theirs, 0.01)


def test_nsidc_sea_ice(reference_data, out):
    path = reference_data / "public/netcdf/seaice_conc_daily_nh_20211231_f17_v04r00.nc"
    ours = np.clip((LATITUDE - 68 + 8 * np.sin(np.radians(-LONGITUDE))) * 10, 0, 100).round()
    product(out, {"20211231_D01": np.full(X.shape, 255)}, N25KM, VAA=np.zeros(X.shape))
    write_raster(out / "OTHER_V01_SIC_20211231_D01_MAX.tif", ours, N25KM)
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        stored = file["cdr_seaice_conc"][0].view(np.uint8)
    ice = np.pad(np.where(stored <= 100, stored, np.nan), 1, constant_values=np.nan)
    # NSIDC's grid of 25 km has its corner at -3850 km, 5850 km.
    x, y = pyproj.Transformer.from_crs(4326, 3411, always_xy=True).transform(LONGITUDE, LATITUDE)
    rows, columns = (5.85e6 - y) // 25_000 + 1, (x + 3.85e6) // 25_000 + 1
    theirs = ice[rows.clip(0, 449).astype(int), columns.clip(0, 305).astype(int)]
    done = run("compare", out, path, "--sea-ice", "--variable", "cdr_seaice_conc")
    # Its cells are a little smaller than our pixels, so the program averages where this picks.
    assert_scores(done, ours, theirs, 0.3)
