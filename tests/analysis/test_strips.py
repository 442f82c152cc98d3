"""A grid that is read in several strips gives the same results as one that is read at once."""

import csv
import re

import netCDF4
import numpy as np
import pytest

from isccp2snowpex.analysis.compare import CompareRequest, compare
from isccp2snowpex.analysis.pairing import Selection, pair_up
from isccp2snowpex.delivery import raster_grid
from isccp2snowpex.delivery.raster_grid import Bounds
from isccp2snowpex.delivery.rasters import open_raster, values_at
from isccp2snowpex.pictures.map_view import view_of
from tests.other_providers import place_of, product, write_raster
from tests.support import run

# From 70° N to 40° S. The last of the strips is shorter than the others.
SHAPE = (11, 6)
PLACE = place_of("EPSG:4326", 0, 70, 10)
DAYS = ("20140925_D02", "20140927_D01", "20140928_D03")
REGIONS = ("--region=0,-25,40,45", "--region=20,30,60,70", "--region=eurasia")
POSITIONS = [f"--at={65 - 10 * row},{5 + 10 * (row % 6)}" for row in range(SHAPE[0])]
COMMANDS = [
    ("stats", "a"),
    ("stats", "a", "--monthly", "--by-class", *REGIONS),
    ("stats", "a", "--sea-ice", *REGIONS),
    ("extract", "a", *POSITIONS),
    *(("compare", "a", reference) for reference in ("b", "coarse.nc", "fine.nc")),
    *(("compare", "a", reference, "--by-class", *REGIONS) for reference in ("b", "fine.nc")),
    ("compare", "a", "b", "--sea-ice"),
]


def write_delivery(root, chance):
    def layer(*values):
        return chance.choice(values, SHAPE)

    covers = {day: layer(0, 20, 55, 90, 100, 205) for day in DAYS}
    statics = {"VAA": layer(0, 40, 80, 100), "MAA": layer(0, 30, 100, 100), "STM": layer(210, 220)}
    product(root, covers, PLACE, **statics)
    for day in DAYS:
        write_raster(root / f"OTHER_V01_SIC_{day}_MAX.tif", layer(0, 10, 70), PLACE)
        write_raster(root / f"OTHER_V01_QUM_{day}_MAX.tif", layer(0, 1, 2), PLACE)


def write_netcdf(path, degrees, chance):
    axes = {
        "time": (np.arange(6), "days since 2014-09-25"),
        "lat": (np.arange(-40 + degrees / 2, 80, degrees), "degrees_north"),
        "lon": (np.arange(degrees / 2, 60, degrees), "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        cover = file.createVariable("cover", "f4", tuple(axes))
        cover.units = "%"
        cover[:] = chance.choice([0, 30, 60, 100, np.nan], cover.shape)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, chance = tmp_path_factory.mktemp("strips"), np.random.default_rng(1)
    write_delivery(folder / "a", chance)
    write_delivery(folder / "b", chance)
    write_netcdf(folder / "coarse.nc", 20, chance)
    write_netcdf(folder / "fine.nc", 5, chance)
    return folder


@pytest.fixture
def shrink_strips(monkeypatch):
    def shrink():
        monkeypatch.setattr(raster_grid, "_PIXELS_AT_ONCE", 8 * SHAPE[1])
        monkeypatch.setattr("isccp2snowpex.analysis.regridding._CELLS_AT_ONCE", 30)
        monkeypatch.setattr("isccp2snowpex.analysis.regridding._POINTS_AT_ONCE", 100)
        monkeypatch.setattr("isccp2snowpex.analysis.summing._PERIODS_IN_A_TASK", 2)
        assert list(map(len, raster_grid.strips(SHAPE))) == [4, 4, 3]

    assert len(list(raster_grid.strips(SHAPE))) == 1
    return shrink


def cells(done):
    def as_number(cell):
        return float(cell) if re.fullmatch(r"-?[\d.]+(e-\d+)?", cell) else cell

    return [as_number(cell) for row in csv.reader(done.stdout.splitlines()) for cell in row]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: " ".join(words[:4]))
def test_a_command_prints_the_same(folder, shrink_strips, monkeypatch, command):
    monkeypatch.chdir(folder)
    whole = run(*command, "--jobs=1")
    assert whole.returncode == 0 and len(whole.stdout.splitlines()) > len(DAYS)
    shrink_strips()
    in_strips = run(*command, "--jobs=1")
    # A square root magnifies the rounding of sums that are taken in another order.
    assert cells(in_strips) == pytest.approx(cells(whole), abs=1e-5)
    assert in_strips.stderr == whole.stderr


@pytest.mark.parametrize("reference", ["b", "fine.nc"])
@pytest.mark.parametrize(("side", "shape"), [(1500, SHAPE), (5, (4, 2))])
def test_the_map_of_differences_is_the_same(
    folder, shrink_strips, monkeypatch, reference, side, shape
):
    # With a side of 5, every third row is shown, so each strip begins elsewhere among them.
    monkeypatch.setattr("isccp2snowpex.analysis.summing._MAP_SIDE", side)

    def differences():
        pair = pair_up(folder / "a", [folder / reference], Selection(), False, {})
        return compare(*pair, CompareRequest(with_map=True)).mean_difference

    whole = differences()
    assert whole.shape == shape and np.isfinite(whole[1:]).any()
    shrink_strips()
    assert differences() == pytest.approx(whole, abs=1e-3, nan_ok=True)


def test_pictures_and_masks_take_each_pixel_from_its_own_strip(tmp_path, shrink_strips):
    numbers = np.arange(66).reshape(SHAPE)
    shrink_strips()
    with open_raster(write_raster(tmp_path / "numbers.tif", numbers, PLACE)) as raster:
        whole, _ = view_of(raster.grid).sample(raster, 11, band=1)
        part, _ = view_of(raster.grid, Bounds(20, -30, 50, 40)).sample(raster, 7, band=1)
        scattered = values_at(raster, np.array([10, -1, 3, 4]), np.array([2, -1, 5, 1]), outside=99)
    assert np.array_equal(whole, numbers) and np.array_equal(part, numbers[3:10, 2:5])
    assert scattered.tolist() == [62, 99, 23, 25]
