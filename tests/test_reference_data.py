"""Against tapes and results that were made independently of this project."""

import csv
import json
from datetime import date

import numpy as np
import pyproj
import pytest
import xarray

from isccp2snowpex.analysis.stats import StatsRequest, measure_delivery
from isccp2snowpex.delivery.choice import SeriesChoice
from isccp2snowpex.grid.definitions import EASE_GRIDS, find_grid
from isccp2snowpex.isccp.assembly.supplied import read_land_mask, read_supplied_tables
from isccp2snowpex.isccp.cells import standard_grid
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.user_files.monthly_areas import read_reference
from isccp2snowpex.validation.check import check_path
from tests.cell_sums import ice_by_cells
from tests.other_providers import place_of, product, write_raster
from tests.plain_scores import assert_scores, plain_scores
from tests.support import (
    ALL_LAYERS,
    by_cell,
    contents,
    convert,
    ease,
    kinds,
    messages,
    original,
    pixels,
    read_tapes,
    run,
    save,
    value_at,
)

TAPES = ("is1991", "is1996", "c2")


@pytest.fixture
def reference(reference_data):
    return reference_data / "reference"


def rows_of(path, tape=None):
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))
    rows = [row for row in rows if tape is None or row["tape"] == tape]
    assert rows
    return rows


def north_snow(out, grid):
    found = measure_delivery(out)
    rows, errors = found.rows, found.errors
    assert not errors
    return {
        str(row.start): row.snow_km2
        for row in rows
        if (row.grid, row.hemisphere) == (grid, "north") and row.snow_km2
    }


def expected_snow(reference, tape):
    return {
        row["start"]: float(row["north_snow_km2"]) for row in rows_of(reference / "areas.csv", tape)
    }


@pytest.mark.parametrize("tape", TAPES)
def test_places_and_areas(reference, out, tape):
    result = convert(reference / tape, out, contact_name="Snow desk")
    # The C2 tape's cloud counts are made up, and are not the mean of their hours.
    warnings = [
        each for each in result.tapes[0].warnings if tape != "c2" or "monthly-mean" not in each
    ]
    assert (result.exit_code, warnings) == (0, [])
    for row in rows_of(reference / "places.csv", tape):
        place, day = (float(row["lat"]), float(row["lon"])), row["start"].replace("-", "")
        for tree in ("ORIGINAL_PROJECTION", "EASE2_GRID")[: 2 if place[0] > 0 else 1]:
            patterns = {
                "uid": "*_UID.tif",
                "vaa": "*_VAA.tif",
                "scf": f"*SCF_{day}*.tif" if tree[0] == "O" else f"*/*{day}_SCF.tif",
            }
            found = {
                key: value_at(next(out.glob(f"*/{tree}/V01/{name}")), *place)
                for key, name in patterns.items()
            }
            assert found == {key: int(row[key]) for key in patterns}, (tree, row)
    assert north_snow(out, "N25km") == pytest.approx(expected_snow(reference, tape), rel=0.01)


def test_the_gap_and_the_turn_of_the_year(reference, out):
    convert([reference / "is1991", reference / "is1996"], out)
    for name in (original, ease):
        assert b">NO<" in name(out, "SCF", "19840107", "xml").read_bytes()
        assert not name(out, "SCF", "19840107").exists() and name(out, "SCF", "19961230").exists()


@pytest.mark.parametrize(
    ("tape", "name", "start"),
    [("is1991", "file006", "1983-12-23"), ("is1996", "file005", "1996-12-30")],
)
def test_a_loose_file_with_the_built_in_mask(reference, tmp_path, out, tape, name, start):
    result = convert(save(tmp_path, (reference / tape / name).read_bytes()), out)
    assert "no-land-mask" in kinds(result)
    assert north_snow(out, "N25km")[start] == pytest.approx(
        expected_snow(reference, tape)[start], rel=0.04
    )
    assert value_at(ease(out, "SCF", start.replace("-", "")), 30.5, -40) == 255


@pytest.mark.parametrize("resampling", ["nearest", "area"])
@pytest.mark.parametrize("tape", TAPES)
def test_every_layer_validates_and_area_keeps_snow_area(reference, out, tape, resampling):
    grids = ["N25km", "N100km", "S100km", "M36km"]
    convert(
        reference / tape,
        out,
        grids=grids,
        layers=ALL_LAYERS,
        resampling=resampling,
        contact_name="Snow desk",
        contact_email="desk@example.org",
    )
    # The reference C2 tape has made-up clouds, which break the rules of averaging.
    expected = {"failed-check"} if tape == "c2" else set()
    assert {finding.rule for finding in check_path(out).findings} == expected
    for grid in ("N25km", "N100km", "M36km") if resampling == "area" else ():
        assert north_snow(out, grid) == pytest.approx(expected_snow(reference, tape), rel=5e-4)


def test_c2_values(reference, out):
    convert(reference / "c2", out, grids="none")
    assert len(list(out.rglob("*CLD*.tif"))) == 9
    for row in rows_of(reference / "c2-values.csv"):
        found = value_at(
            next(out.rglob("*ALL.tif")), float(row["lat"]), float(row["lon"]), int(row["variable"])
        )
        assert found == pytest.approx(float(row["value"]), rel=1e-6, nan_ok=True), row


def test_the_published_c2_grid(reference_data):
    keys = ("lat_index", "lon_index", "sq_west", "sq_east", "lon_center")
    rows = np.array(
        [
            [float(row[key]) for key in keys]
            for row in rows_of(reference_data / "public" / "isccp-grid-6596.csv")
        ]
    )
    grid = standard_grid(72)
    assert np.array_equal(
        np.column_stack([grid.zone, grid.place_in_zone, *grid.column_ranges]) + 1, rows[:, :4]
    )
    assert grid.longitude == pytest.approx(rows[:, 4], abs=0.011)


def test_the_published_d_series_tables_are_told_apart(reference_data):
    tables = read_supplied_tables(reference_data / "public" / "isccp-d-series-tables.csv", 1 << 20)
    assert [column[2] for column in tables.columns.values()] == [169, 0.3, 5, 0.008, 0.04, 0.03, 2]


def test_the_published_ease_grids(reference_data):
    rows = rows_of(reference_data / "public" / "ease2-grids.csv")
    assert len(rows) == len(EASE_GRIDS)
    for row in rows:
        name, *numbers = row.values()
        grid = find_grid(name)
        assert f"EASE2_{grid.name}" == name
        assert [grid.columns, grid.rows, grid.pixel_size, grid.left, grid.top] == list(
            map(float, numbers)
        )


def test_each_form_gives_the_clean_folders_files(reference, tmp_path):
    for tape in TAPES[:2]:
        convert(reference / tape, tmp_path / tape)
    forms = [form for form in sorted((reference / "forms").iterdir()) if "bad" not in form.name]
    assert len(forms) == 7
    for form in forms:
        assert convert(form, tmp_path / form.name).exit_code == 0
        assert contents(tmp_path / form.name) == contents(tmp_path / form.name[:6]), form.name


def test_the_bad_record_differs_only_in_its_cells(reference, tmp_path, out):
    convert(reference / "is1991", tmp_path / "clean")
    result = convert(reference / "forms" / "is1991-bad-record.tap.gz", out)
    assert (result.exit_code, kinds(result, "error")) == (3, ["damaged"])
    assert "1983-12-28" in messages(result)
    lost = (
        (cells(180).zone >= 109)
        & (cells(180).zone <= 144)
        & (by_cell(next(out.glob("*/O*/*/*VAA.tif"))) > 0)
    )
    clean = by_cell(original(tmp_path / "clean", "SCF", "19831228"))
    assert np.array_equal(by_cell(original(out, "SCF", "19831228")), np.where(lost, 253, clean))
    for name in (
        name for name in contents(out) if name.endswith(".tif") and "19831228" not in name
    ):
        assert np.array_equal(pixels(out / name), pixels(tmp_path / "clean" / name))


def test_real_tape_images(reference_data):
    folder = reference_data / "public" / "tapes"
    truth = {}
    for row in rows_of(folder / "TRUTH.tsv"):
        truth.setdefault(row["file"], []).append((int(row["blocks"]), int(row["bytes"])))
    assert len(truth) == 6
    for name, files in truth.items():
        done = run("inspect", "--json", folder / name)
        listed = [(file["blocks"], file["bytes"]) for file in json.loads(done.stdout)["tape_files"]]
        assert (done.returncode, listed) == (0, files), name


def test_isccps_own_grid_file_serves_as_a_land_mask(reference_data):
    public = reference_data / "public"
    mask = read_land_mask(public / "ISCCP.D2GRID.txt", 1 << 20)
    rows = rows_of(public / "isccp-grid-6596.csv")
    (name,) = (name for name in rows[0] if "land" in name)
    assert mask.land.tolist() == [int(row[name]) for row in rows] and not mask.warnings


def test_rutgers_table_as_published_and_as_csv(reference_data, tmp_path):
    table = reference_data / "public" / "moncov.nhland.txt"
    rows = [line.split() for line in table.read_text().splitlines() if line.strip()]
    expected = {date(int(y), int(m), 1): float(km2) for y, m, km2 in rows if float(km2) > 0}
    (tmp_path / "table.csv").write_text("\n".join(map(",".join, [["year", "month", "km2"], *rows])))
    assert read_reference(table) == read_reference(tmp_path / "table.csv") == expected


@pytest.fixture
def ims(reference):
    if not (reference / "ims").is_dir():
        pytest.skip("the reference data has no IMS delivery")
    return reference / "ims"


def test_the_ims_delivery_has_no_fault(ims):
    assert run("validate", ims).returncode == 0


def test_ice_snow_against_c2(reference, out):
    convert([reference / "is1991", reference / "c2"], out)
    rows = csv.DictReader(run("compare", out / "ISCCP", out / "ISCC2").stdout.splitlines())
    biases = [float(row["bias"]) for row in rows if row["bias"]]
    # Both tapes carry the same month's charts. A wrong snow scale would give some 20 points.
    assert len(biases) == 3 and max(map(abs, biases)) < 2


def test_ice_snow_against_ims(reference, ims, out):
    convert(reference / "is1996", out)
    rows = csv.DictReader(run("compare", out, ims).stdout.splitlines())
    assert min(float(row["accuracy"]) for row in rows if row["accuracy"]) > 0.85


def scored(*arguments):
    done = run("compare", *arguments)
    assert done.returncode == 0, done.stderr
    return [row for row in csv.DictReader(done.stdout.splitlines()) if row["bias"]]


def covers(paths):
    maps = np.array([pixels(path) for path in sorted(paths)])
    return np.where(maps <= 100, maps, np.nan)


def test_pooled_scores_against_ims(reference, ims, out):
    convert(reference / "is1996", out)
    trees = out / "ISCCP/EASE2_GRID/V01", ims / "IMS24/EASE2_GRID/V01"
    # Both begin on 30 December, and IMS has the 15 days of the first three periods.
    a = covers(trees[0].glob("*/*SCF.tif"))[:3]
    b = covers(trees[1].glob("*/*SEB.tif")).reshape(3, 5, 720, 720).mean(axis=1)
    shares = np.array([pixels(path) for tree in trees for path in tree.glob("*_[VM]AA.tif")])
    land = np.where(shares <= 100, shares, 0).min(axis=0)
    (row,) = scored(out, ims, "--pool", "all")
    assert_scores(row, plain_scores(a, b, land), 1e-3)
    assert (row["days"], row["periods"], row["grid"]) == ("15", "3", "N25km")
    done = run("compare", out, ims, "--monthly")
    assert "incomplete-months" in kinds(done) and "1997-01" in done.stderr
    # January begins on the third of the 15 days.
    daily_a = covers(trees[0].glob("*/*SCF.tif")).repeat(5, axis=0)
    daily_b = covers(trees[1].glob("*/*SEB.tif"))
    for row, days in zip(scored(out, ims, "--monthly"), (slice(2), slice(2, None)), strict=True):
        assert_scores(row, plain_scores(daily_a[days].mean(0), daily_b[days].mean(0), land), 1e-3)


def test_monthly_scores_against_rutgers_month(reference_data, out):
    path = reference_data / "public" / "netcdf" / "snow_grid.nc"
    with xarray.open_dataset(path, decode_times=False) as file:
        b = 100 * file.snow.squeeze().sel(lat=slice(30, 70), lon=slice(0, 140)).values[::-1]
    # Synthetic weeks from 29 October 1966, of which November has days 3 to 32.
    weeks = np.random.default_rng(1).integers(0, 101, (5, *b.shape))
    starts = ("1029", "1105", "1112", "1119", "1126")
    periods = {f"1966{start}_D07": week for start, week in zip(starts, weeks, strict=True)}
    product(out, periods, place_of("EPSG:4326", 0, 70, 1))
    a = weeks.repeat(7, axis=0)[3:33].mean(axis=0)
    geod = pyproj.Geod(ellps="WGS84")
    boxes = ([top - 1, top - 1, top, top] for top in range(70, 30, -1))
    areas = np.array([[geod.polygon_area_perimeter([0, 1, 1, 0], box)[0]] for box in boxes])
    for flags in (["--monthly"], ["--monthly", "--pool=season"]):
        (row,) = scored(out, path, *flags)
        assert_scores(row, plain_scores(a, b, areas), 1e-3)


def test_pooled_scores_against_nsidcs_sea_ice(reference_data, out):
    (path,) = (reference_data / "public" / "netcdf").glob("seaice*.nc")
    with xarray.open_dataset(path, mask_and_scale=False, decode_timedelta=False) as file:
        stored = file.cdr_seaice_conc.values[0], file.nsidc_nt_seaice_conc.values[0]
        x, y = np.meshgrid(file.xgrid, file.ygrid)
    b, a = (np.where(values <= 100, values, np.nan) for values in stored)
    crs = "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +a=6378273 +b=6356889.449"
    place, projection = place_of(crs, -3_850_000, 5_850_000, 25_000), pyproj.Proj(crs)
    product(out, {"20211231_D01": np.full(a.shape, 255)}, place)
    write_raster(out / "OTHER_V01_SIC_20211231_D01_MAX.tif", np.nan_to_num(a, nan=255), place)
    areas = 1 / projection.get_factors(*projection(x, y, inverse=True)).areal_scale
    (row,) = scored(out, path, "--sea-ice", "--variable=cdr_seaice_conc", "--pool=all")
    assert_scores(row, plain_scores(a, b, areas, threshold=15), 1e-3)


@pytest.mark.parametrize("tape", ["is1991", "is1996"])
def test_sea_ice_extent_is_the_sum_over_the_cells(reference, out, tape):
    convert(reference / tape, out, layers="SCF,SIC")
    (on_tape,), _ = read_tapes(reference / tape)
    land = on_tape.geography.land
    expected = [ice_by_cells(ice_map.values, land)[0] for ice_map in on_tape.maps]
    for grid in ("original", "N25km"):
        rows = measure_delivery(out, StatsRequest(SeriesChoice(grid=grid), sea_ice=True)).rows
        extents = [row.extent_km2 for row in rows if row.hemisphere == "north" and row.mapped_km2]
        assert extents == pytest.approx(expected, rel=0.01)
