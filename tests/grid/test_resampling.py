from functools import cache

import numpy as np
import pytest
import rasterio
from pyproj import Geod, Transformer

from isccp2snowpex.grid.definitions import find_grid
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import tape_1996
from tests.support import ALL_LAYERS, CENTRES, MONTH, convert, ease, original, pixels, sample, save
from tools.synthetic.tapes import c2_counts, tape_c2

COUNTS = np.bincount(cells(180).zone)[1:]
STARTS = np.cumsum(COUNTS) - COUNTS


def look_up(grid, rows, columns):
    """The cell number at fractional pixel positions, by pyproj alone."""
    x, y = np.broadcast_arrays(
        grid.left + columns * grid.pixel_size, grid.top - rows * grid.pixel_size
    )
    longitude, latitude = Transformer.from_crs(grid.epsg, 4326, always_xy=True).transform(x, y)
    zone = np.floor(latitude + 90).astype(int)
    number = STARTS[zone] + np.floor(longitude % 360 * COUNTS[zone] / 360).astype(int) + 1
    return number, latitude * {6931: 1, 6932: -1, 6933: 0}[grid.epsg] >= 0


def static(out, name, layer):
    folder = "EASE2_GRID" if name == "N25km" else f"EASE2_GRID_{name}"
    return out / "ISCCP" / folder / "V01" / f"ISCCP_V01_{layer}.tif"


def one_map(tmp_path, codes=None, land=None):
    return save(
        tmp_path,
        sample()[:1] + sample()[3:5] if codes is None else tape_1996({CENTRES[0]: codes}, land),
    )


@pytest.mark.parametrize("name", ["N25km", "S25km", "M36km", "T25km", "N12.5km"])
def test_uid_equals_a_plain_pyproj_look_up(tmp_path, out, name):
    convert(one_map(tmp_path), out, grids=name, layers="SCF")
    grid = find_grid(name)
    number, inside = look_up(
        grid, np.arange(grid.rows)[:, None] + 0.5, np.arange(grid.columns) + 0.5
    )
    uid = pixels(static(out, name, "UID"))
    assert np.count_nonzero(uid != number * inside) <= uid.size / 100_000
    for layer, outside in (("VAA", 0), ("MAA", 0), ("STM", 255)):
        assert (pixels(static(out, name, layer))[~inside] == outside).all()


@pytest.mark.parametrize("resampling", ["nearest", "area"])
def test_a_uniform_world_has_no_seam_or_hole(tmp_path, out, resampling):
    names = ["N100km", "S36km", "M24km", "T25km"]
    convert(
        one_map(tmp_path, np.full(41252, 70), np.full(41252, 100)),
        out,
        grids=names,
        resampling=resampling,
    )
    for name in names:
        inside = pixels(static(out, name, "UID")) > 0
        assert inside.all() or inside.mean() == pytest.approx(np.pi / 4, abs=0.005)
        assert np.array_equal(pixels(ease(out, "SCF", grid=name)), np.where(inside, 100, 255))
        assert np.array_equal(pixels(static(out, name, "VAA")), 100 * inside)


@pytest.mark.parametrize("name", ["N100km", "S100km", "M36km"])
def test_area_means_agree_with_dense_sampling(tmp_path, out, name):
    random = np.random.default_rng(5)
    land, codes = random.integers(0, 101, 41252), random.choice([60, 70, 255], 41252)
    convert(one_map(tmp_path, codes, land), out, grids=name, resampling="area", layers="SCF,MAA")
    grid = find_grid(name)
    valid, mapped, snow = (
        pixels(path)
        for path in (
            static(out, name, "VAA"),
            ease(out, "MAA", grid=name),
            ease(out, "SCF", grid=name),
        )
    )
    middle = (grid.rows // 2, grid.columns // 2)
    chosen = [(middle[0] + down, middle[1] + right) for down in (-1, 0) for right in (-1, 0)]
    chosen += [(middle[0], 0), (middle[0], grid.columns - 1), (0, middle[1])]
    chosen += random.integers(0.2 * grid.rows, 0.8 * grid.rows, (25, 2)).tolist()
    steps = (np.arange(200) + 0.5) / 200
    for row, column in chosen:
        cell = look_up(grid, row + steps[:, None], column + steps)[0] - 1
        seen = land[cell] * (codes[cell] != 255)
        assert valid[row, column] == pytest.approx(land[cell].mean(), abs=1)
        assert mapped[row, column] == pytest.approx(seen.mean(), abs=1)
        if seen.mean() > 20:
            assert snow[row, column] == pytest.approx(
                100 * seen[codes[cell] == 70].sum() / seen.sum(), abs=1.5
            )


def test_area_keeps_the_snow_area_of_the_cells(tmp_path, out):
    convert(one_map(tmp_path), out, grids=["N25km", "N100km"], resampling="area")
    wgs84, sweep = Geod(ellps="WGS84"), np.linspace(0, 1, 200)
    degree_square = np.array(
        [
            wgs84.polygon_area_perimeter([*sweep, *sweep[::-1]], [south] * 200 + [south + 1] * 200)[
                0
            ]
            for south in range(-90, 90)
        ]
    )
    grid, codes = (
        cells(180),
        np.frombuffer(b"".join(block[87:] for block in sample()[4].blocks), "u1"),
    )
    snowy = np.isin(codes, [*range(40, 51), 70]) & (grid.latitude > 0)
    truth = ((degree_square * 360 / COUNTS)[grid.zone - 1] * grid.land / 100)[snowy].sum()
    for name, suffix in (("N25km", ""), ("N100km", "N100km")):
        snow, valid = (
            pixels(ease(out, "SCF", grid=suffix)).astype(float),
            pixels(static(out, name, "VAA")),
        )
        area = (snow * valid)[snow <= 100].sum() / 1e4 * find_grid(name).pixel_size ** 2
        assert area == pytest.approx(truth, rel=5e-4)


# Pixel (89, 90) of N100km spans 90 to 180 degrees east at the pole. About a third of it lies in
# cell 41,250, which holds an undefined code, and the rest in cell 41,251, which has no data.
@pytest.mark.parametrize(("land_in_larger_part", "expected"), [(100, 254), (20, 253)])
def test_unmapped_pixels_take_the_code_on_most_land(tmp_path, out, land_in_larger_part, expected):
    codes, land = np.full(41252, 60), np.zeros(41252, int)
    codes[41249:41251] = 99, 255
    land[[0, 41249, 41250]] = 100, 100, land_in_larger_part
    convert(one_map(tmp_path, codes, land), out, grids="N100km", resampling="area")
    assert pixels(ease(out, "SCF", grid="N100km"))[89, 90] == expected


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("resampling", ["nearest", "area"])
def test_invariants_of_every_layer_on_random_maps(tmp_path, out, resampling, seed):
    random = np.random.default_rng(seed)
    codes = random.choice([*range(256), *[0, 25, 45, 60, 70, 255] * 200], 41252)
    counts = c2_counts(MONTH)
    counts[:, [4, 62]] = np.column_stack(
        [random.choice([1, 2, 3, 255], 6596), random.integers(0, 256, 6596)]
    )
    inputs = [
        one_map(tmp_path, codes, random.choice([0, 0, 1, 37, 100], 41252)),
        save(tmp_path, tape_c2({MONTH: counts}, []), "c2"),
    ]
    convert(
        inputs,
        out,
        grids=["N100km", "S36km", "M36km"],
        resampling=resampling,
        layers=ALL_LAYERS,
        observed_only=bool(seed),
    )
    read = cache(pixels)
    per_cent, classes = set(range(101)), {206, 253, 254, 255}
    allowed = {
        "SCF": per_cent | classes,
        "SEB": {0, 100} | classes,
        "SIC": per_cent | {253, 254, 255},
    }
    allowed |= {
        "VAA": per_cent,
        "MAA": per_cent,
        "QUM": {*range(64), 255},
        "STM": {210, 211, 212, 215, 255},
    }
    allowed |= {"CIH": {*range(51), 255}, "CIL": {*range(51), 255}}
    for layer, values in allowed.items():
        paths = list(out.rglob(f"*_{layer}*.tif"))
        found = {value for path in paths for value in np.bincount(read(path).ravel()).nonzero()[0]}
        assert len(paths) >= 8 and found <= values, layer
    for path in out.rglob("*SCF*.tif"):
        dated = path.with_name(path.name.replace("SCF", "VAA"))
        static = next(next(p for p in path.parents if p.name == "V01").glob("*V01_VAA.tif"))
        valid = read(dated if dated.exists() else static)
        snow, binary, mapped, quality, high, low = (
            read(path.with_name(path.name.replace("SCF", layer)))
            for layer in ("SCF", "SEB", "MAA", "QUM", "CIH", "CIL")
        )
        assert (snow[valid == 0] == 255).all() and (mapped <= valid).all()
        assert np.array_equal(mapped > 0, snow <= 100) and np.array_equal(
            quality == 255, snow == 255
        )
        assert np.array_equal(binary, np.where(snow <= 100, 100 * (snow >= 50), snow))
        assert (high[snow > 100] == 255).all() and (low[snow > 100] == 255).all()


def test_large_grids_have_overviews_that_pick_pixels(tmp_path, out):
    convert(one_map(tmp_path), out, grids="N6.25km", resampling="area", layers="SCF")
    path = ease(out, "SCF", grid="N6.25km")
    with rasterio.open(path) as raster:
        assert raster.overviews(1) == [2, 4]
    with rasterio.open(path, overview_level=1) as overview:
        assert np.array_equal(overview.read(1), pixels(path)[2::4, 2::4])
    grid, rows = find_grid("N6.25km"), np.arange(0, 2880, 37)
    number, inside = look_up(grid, rows[:, None] + 0.5, np.arange(2880) + 0.5)
    assert np.array_equal(pixels(static(out, "N6.25km", "UID"))[rows], number * inside)
    assert pixels(original(out, "SCF")).shape == (180, 360)
