import tracemalloc

import numpy as np
import pytest

from isccp2snowpex.grid.definitions import find_grid, original_grid
from isccp2snowpex.grid.projections import OUTSIDE, projection_of
from isccp2snowpex.grid.sampler import Field, Sampler, memory_needed
from isccp2snowpex.grid.tiles import TileMaker
from isccp2snowpex.grid.windows import all_windows
from isccp2snowpex.isccp.cells import standard_grid
from isccp2snowpex.translate.mixing import (
    area_field,
    bits_field,
    cover_field,
    derived_field,
    measured_field,
)
from isccp2snowpex.translate.snow_layers import BINARY

CELLS = standard_grid(180)


def random_bytes(random, choices):
    return random.choice(choices, CELLS.size).astype(np.uint8)


def fresh_tiles(sampler, field, by_area):
    return [tile.tobytes() for tile in sampler.tiles(field, by_area)]


@pytest.mark.parametrize("by_area", [False, True])
@pytest.mark.parametrize("grid", [find_grid("N100km"), find_grid("M36km"), original_grid(180)])
def test_tiles_do_not_depend_on_earlier_periods(grid, by_area):
    random, sampler = np.random.default_rng(3), Sampler(grid, CELLS)
    maker = TileMaker(sampler, np.ndarray.tobytes)
    land, cover = random_bytes(random, [0, 40, 100]), random_bytes(random, [0, 30, 100, 254])
    for share in (0, 0.0002, 0.05, 0, 0.5, 0.001):
        land, cover = (
            np.where(random.random(CELLS.size) < share, random_bytes(random, choices), values)
            for values, choices in ((land, [0, 100]), (cover, [0, 100, 253]))
        )
        snow = cover_field(cover, land)
        for name, field, source in (
            ("SCF", snow, None),
            ("SEB", derived_field(snow, BINARY), "SCF"),
            ("QUM", bits_field(land // 20, snow), None),
            ("cloud", measured_field(np.where(cover > 100, np.nan, cover).astype("f4")), None),
        ):
            assert maker.tiles(name, field, by_area, source) == fresh_tiles(sampler, field, by_area)


def test_one_name_may_serve_different_kinds_of_field():
    sampler = Sampler(find_grid("N100km"), CELLS)
    maker = TileMaker(sampler, np.ndarray.tobytes)
    land = random_bytes(np.random.default_rng(4), [0, 1, 100])
    for field, by_area in (
        (area_field(land), True),
        (area_field(land), False),
        (Field(land, 255), False),
        (cover_field(land, land), True),
        (area_field(land), True),
    ):
        assert maker.tiles("MAA", field, by_area) == fresh_tiles(sampler, field, by_area)


@pytest.mark.parametrize("by_area", [False, True])
def test_only_changed_tiles_are_compressed(by_area):
    compressed = []
    maker = TileMaker(Sampler(find_grid("N100km"), CELLS), compressed.append)
    land, cover = np.full(CELLS.size, 100, np.uint8), np.zeros(CELLS.size, np.uint8)
    snow = cover_field(cover, land)
    maker.tiles("SCF", snow, by_area)
    maker.tiles("SEB", derived_field(snow, BINARY), by_area, "SCF")
    assert len(compressed) == 4
    near_45n_45e = (abs(CELLS.latitude - 45) < 2) & (abs(CELLS.longitude - 45) < 2)
    maker.tiles("SCF", cover_field(np.where(near_45n_45e, land, cover), land), by_area)
    assert len(compressed) == 5


@pytest.mark.parametrize("zones", [72, 180])
@pytest.mark.parametrize("name", ["S36km", "N09km", "M12.5km"])
def test_runs_miss_no_pixel(name, zones):
    grid, cells = find_grid(name), standard_grid(zones)
    projection = projection_of(grid, cells)
    tiles = Sampler(grid, cells).tiles(Field(np.arange(cells.size), OUTSIDE), by_area=False)
    for window, tile in zip(all_windows(grid), tiles, strict=True):
        rows, columns = np.meshgrid(*window.pixels(grid), indexing="ij")
        expected = np.full((window.size, window.size), OUTSIDE)
        expected[: rows.shape[0], : rows.shape[1]] = projection.cells_at(rows, columns)
        assert np.array_equal(tile, expected.ravel())


@pytest.mark.parametrize(("name", "by_area"), [("N12.5km", False), ("M12.5km", True)])
def test_memory_needed_is_a_close_upper_estimate(name, by_area):
    grid, land = find_grid(name), np.full(CELLS.size, 100, np.uint8)
    projection_of(grid, CELLS)  # imports pyproj
    tracemalloc.start()
    try:
        maker = TileMaker(Sampler(grid, CELLS), lambda tile: b"")
        for snowy in (10, 20):
            cover = land * (np.arange(CELLS.size) % snowy == 0)
            maker.tiles("SCF", cover_field(cover, land), by_area)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < memory_needed(grid, by_area) < 4 * peak
