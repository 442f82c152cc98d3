import numpy as np
import pytest
import rasterio

from isccp2snowpex.synthetic.weather import cells
from tests.support import (
    MONTH,
    by_cell,
    contents,
    convert,
    kinds,
    messages,
    pixels,
    sample,
    save,
    tags,
)
from tools.synthetic.tapes import c2_counts, c2_tables, tables_file, tape_c2

SNOW = "ISCC2/ORIGINAL_PROJECTION/V01/ISCC2_V01_{}_19880201_D29_AVG.tif"
EXTRA = "extra/ISCC2/{}/V01/1988/ISCC2_V01_{}_19880201_D29_{}.tif"
CLOUDS = EXTRA.format("ORIGINAL_PROJECTION", "CLD", "ALL")
LAND = cells(72).land
HALF_PER_CENT = [8, 10, 23, 26, 29, 32, 36, 40, 44, 48, 52, 56, 72, 9]
BY_TABLE = {
    "PRESSURE": [11, 12, 13, 24, 27, 30, 33, 37, 41, 45, 49, 53, 57, 64, 67],
    "TEMPERATURE": [14, 25, 28, 31, 34, 38, 42, 46, 50, 54, 58, 60, 65, 66, 68, 69],
    "VARIANCE": [15, 16, 61],
    "TAU": [17, 18, 19, 20, 21, 22, 35, 39, 43, 47, 51, 55, 59],
    "REFLECTANCE": [62],
    "HUMIDITY": [70],
    "OZONE": [71],
}


def first_cell(path):
    with rasterio.open(path) as raster:
        return dict(enumerate(raster.read()[:, -1, 72].tolist(), 1))


def convert_counts(tmp_path, out, counts, **options):
    tape = save(tmp_path, tape_c2({MONTH: counts}, hours=[]))
    return convert(tape, out, **{"grids": "none", "layers": "SCF,SEB,QUM,SIC,CIH", **options})


def with_tables(columns):
    tape = sample("c2")
    tape[3] = tables_file(columns)
    return tape


def test_each_variable_takes_its_conversion(tmp_path, out):
    assert convert(save(tmp_path, sample("c2")), out).exit_code == 0
    expected = {1: 1, 2: 1, 3: 1, 4: 48, 5: 2, 6: 8, 7: 4, 63: 100}
    expected |= {number: (number + 50) / 2 for number in HALF_PER_CENT}
    expected[9] = 3
    expected |= {
        number: c2_tables()[name][number + 50]
        for name, numbers in BY_TABLE.items()
        for number in numbers
    }
    assert first_cell(out / CLOUDS) == pytest.approx(expected, abs=1e-4)
    assert first_cell(out / CLOUDS.replace("ALL", "H03"))[9] == 6
    with rasterio.open(out / CLOUDS) as raster:
        assert (raster.descriptions[59], raster.units[59], raster.units[10]) == ("ts", "K", "hPa")
        assert (
            raster.dtypes[0] == "float32" and np.isnan(raster.nodata) and raster.res == (2.5, 2.5)
        )
    assert ">Average<" in (out / SNOW.format("SCF")).with_suffix(".xml").read_text()


def test_markers_become_nan_and_are_counted(tmp_path, out):
    counts = c2_counts(MONTH)
    counts[:7, 10] = 0, 254, 221, 255, 255, 255, 1
    counts[:4, 7] = 0, 200, 201, 255
    convert_counts(tmp_path, out, counts)
    assert by_cell(out / CLOUDS, 72, 11)[:7] == pytest.approx([*[np.nan] * 6, 5], nan_ok=True)
    assert by_cell(out / CLOUDS, 72, 8)[:4] == pytest.approx([0, 100, np.nan, np.nan], nan_ok=True)
    found = tags(out / CLOUDS, 11)
    assert [found[f"CELLS_{kind}"] for kind in ("UNDERFLOW", "OVERFLOW", "NO_DATA")] == [
        "1",
        "2",
        "3",
    ]


def test_tables_changed_by_one_per_cent_change_the_values_by_as_much(tmp_path, out):
    convert(save(tmp_path, sample("c2"), "plain"), tmp_path / "before", grids="none")
    convert(
        save(tmp_path, with_tables({k: v * 1.01 for k, v in c2_tables().items()})),
        out,
        grids="none",
    )
    before, after = first_cell(tmp_path / "before" / CLOUDS), first_cell(out / CLOUDS)
    tabled = {number for numbers in BY_TABLE.values() for number in numbers}
    assert after == pytest.approx(
        {n: value * (1.01 if n in tabled else 1) for n, value in before.items()}, rel=5e-4
    )


def test_reordered_columns_give_the_same_delivery(tmp_path, out):
    convert(save(tmp_path, sample("c2"), "plain"), tmp_path / "before", grids="none")
    convert(save(tmp_path, with_tables(dict(reversed(c2_tables().items())))), out, grids="none")
    assert contents(out) == contents(tmp_path / "before")


def test_a_missing_column_leaves_its_bands_nan_until_tables_are_supplied(tmp_path, out):
    tape = save(tmp_path, with_tables({k: v for k, v in c2_tables().items() if k != "VARIANCE"}))
    result = convert(tape, out, grids="none")
    assert result.exit_code == 0 and "no-tables" in kinds(result)
    assert "15, 16, 61" in messages(result, "warnings")
    assert [number for number, value in first_cell(out / CLOUDS).items() if np.isnan(value)] == [
        15,
        16,
        61,
    ]
    tables = save(tmp_path, tables_file(c2_tables()).data, "tables.txt")
    assert convert(tape, out, grids="none", tables=tables).exit_code == 0
    assert first_cell(out / CLOUDS)[15] == 16.25


def test_a_loose_file_still_gives_snow(tmp_path, out):
    result = convert(save(tmp_path, sample("c2")[-1].data), out, grids="none")
    assert result.exit_code == 0 and "no-tables" in kinds(result)
    assert np.isnan(first_cell(out / CLOUDS)[14]) and first_cell(out / CLOUDS)[8] == 29
    assert by_cell(out / SNOW.format("SCF"), 72)[0] == 100


def test_snow_codes_and_sea_ice(tmp_path, out):
    counts = c2_counts(MONTH)
    counts[:6, 62] = 0, 49, 50, 101, 254, 255
    coastal_water = np.flatnonzero((LAND > 0) & (LAND <= 35))[:2]
    counts[coastal_water[0], 62] = 80
    counts[[6, coastal_water[1]]] = 255
    counts[0, 4] = 3  # a coast, though the mask has only land there
    convert_counts(tmp_path, out, counts)
    fraction, binary = (by_cell(out / SNOW.format(layer), 72) for layer in ("SCF", "SEB"))
    assert fraction[:7].tolist() == [0, 49, 50, 253, 253, 254, 254]
    assert binary[:7].tolist() == [0, 0, 100, 253, 253, 254, 254]
    assert np.array_equal(fraction == 255, LAND <= 35)
    valid = by_cell(out / "ISCC2/ORIGINAL_PROJECTION/V01/ISCC2_V01_VAA.tif", 72)
    assert np.array_equal(valid, np.where(LAND <= 35, 0, LAND))
    ice = by_cell(out / EXTRA.format("ORIGINAL_PROJECTION", "SIC", "AVG"), 72)
    assert ice[[0, *coastal_water]].tolist() == [255, 80, 254]
    assert by_cell(out / SNOW.format("QUM"), 72)[:2].tolist() == [12, 4]
    assert set(by_cell(out / SNOW.format("CIH"), 72)) == {255}


@pytest.mark.parametrize(
    ("option", "scale", "origin", "cover"),
    [
        (None, "200", "detected", [1, 50, 100, 253]),
        (100, "100", "--snow-full-scale", [1, 99, 253, 253]),
    ],
)
def test_snow_in_half_per_cents(tmp_path, out, option, scale, origin, cover):
    counts = c2_counts(MONTH, full_scale=200)
    counts[:4, 62] = 1, 99, 200, 201
    convert_counts(tmp_path, out, counts, snow_full_scale=option)
    assert by_cell(out / SNOW.format("SCF"), 72)[:4].tolist() == cover
    found = tags(out / SNOW.format("SCF"))
    assert (found["SNOW_FULL_SCALE"], found["SNOW_FULL_SCALE_FROM"]) == (scale, origin)


def test_chosen_variables_on_an_ease_grid_skip_cells_without_a_value(tmp_path, out):
    counts = c2_counts(MONTH)
    counts[::2, 7] = 255
    convert_counts(
        tmp_path, out, counts, grids="M36km", variables="ts,8,surface_type", resampling="area"
    )
    path = out / EXTRA.format("EASE2_GRID_M36km", "CLD", "ALL")
    with rasterio.open(path) as raster:
        assert raster.descriptions == ("ts", "cloud_amount", "surface_type")
    amount = pixels(path, 2)
    assert set(amount[np.isfinite(amount)]) == {29} and 0.5 < np.isfinite(amount).mean() < 0.7
    assert set(pixels(path, 3).ravel()) == {1, 2, 3}
