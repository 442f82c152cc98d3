"""Deliveries made without our writer, and areas worked out by hand."""

from math import pi, radians, sin

import numpy as np
import pytest
from rasterio.crs import CRS

from isccp2snowpex.analysis.stats import StatsRequest, measure_delivery
from isccp2snowpex.delivery.choice import SeriesChoice, one_series
from tests.other_providers import (
    EASE_WINDOW,
    NOT_GENERATED,
    SPHERE_KM,
    STEREOGRAPHIC,
    place_of,
    product,
    write_raster,
)
from tests.support import fails_with, kinds, run

DAY = "20140925_D01"
HEMISPHERE_KM2 = 510_065_621.7 / 2
EASE_NORTH = "+proj=laea +lat_0=90 +lon_0=0 +datum=WGS84"


def areas(root, **request):
    found = measure_delivery(root, StatsRequest(**request))
    assert not found.errors
    return [(row.snow_km2, row.mapped_km2, row.unmapped_km2) for row in found.rows]


def test_one_grid_in_two_spellings(out):
    product(out, {DAY: [[100, 50]]}, EASE_WINDOW | {"crs": CRS.from_proj4(EASE_NORTH)})
    write_raster(out / "OTHER_V01_VAA.tif", [[100, 40]], EASE_WINDOW)
    assert areas(out) == [pytest.approx((1.2 / 4, 1.4 / 4, 0))]


def test_a_vaa_in_another_projection_is_refused(out):
    product(out, {DAY: [[100, 50]]})
    write_raster(out / "OTHER_V01_VAA.tif", [[100, 40]], EASE_WINDOW | {"crs": "EPSG:6932"})
    (error,) = measure_delivery(out).errors
    assert error.kind == "bad-raster" and "OTHER_V01_VAA.tif" in error.text


@pytest.mark.parametrize("left, name", [(-9e6, "N100km"), (-8.95e6, "EPSG6931_100000m")])
def test_an_ease_name_only_on_the_lattice(out, left, name):
    product(out, {DAY: np.zeros((180, 180))}, place_of("EPSG:6931", left, 9e6, 1e5))
    assert measure_delivery(out).rows[0].grid == name


@pytest.mark.parametrize(
    "crs, left, top", [("+proj=sinu +R=6371007.181", 1e6, 6e6), ("EPSG:3035", 4e6, 3e6)]
)
def test_equal_area_projections(out, crs, left, top):
    product(out, {DAY: [[100, 50], [0, 205]]}, place_of(crs, left, top, 10_000))
    assert areas(out) == [pytest.approx((150, 300, 100), rel=1e-4)]


def test_a_stereographic_cap(out):
    # On this projection, 60° N lies half a radius from the pole.
    x = (np.arange(400) - 199.5) * 20
    cover = 100 * (np.hypot(*np.meshgrid(x, x)) < SPHERE_KM / 2)
    product(out, {DAY: cover}, place_of(STEREOGRAPHIC, -4e6, 4e6, 20_000))
    cap = 2 * pi * SPHERE_KM**2 * (1 - sin(radians(60)))
    assert areas(out)[0][0] == pytest.approx(cap, rel=1e-3)


def test_a_polar_grids_corners_are_not_northern(out):
    product(out, {DAY: np.full((180, 180), 100)}, place_of("EPSG:6931", -9e6, 9e6, 1e5))
    assert areas(out) == [pytest.approx((HEMISPHERE_KM2, HEMISPHERE_KM2, 0), rel=2e-3)]


def test_a_static_maa_applies_unless_the_date_has_its_own(out):
    product(out, {DAY: [[100]], "20140926_D01": [[100]]}, VAA=[[80]], MAA=[[60]])
    write_raster(out / "OTHER_V01_MAA_20140926_D01_MAX.tif", [[20]], EASE_WINDOW)
    assert areas(out) == [pytest.approx((0.15, 0.15, 0.05)), pytest.approx((0.05, 0.05, 0.15))]


def test_warnings_of_no_vaa_and_of_a_part_of_the_hemisphere(out):
    # From 30° N to the pole is half the hemisphere.
    product(out, {DAY: np.zeros((6, 36))}, place_of("EPSG:4326", 0, 90, 10))
    no_vaa, part = measure_delivery(out).warnings
    assert kinds([no_vaa, part]) == ["no-valid-area", "partial-grid"] and "50.2 %" in part.text
    whole = np.zeros((9, 36))
    product(out, {DAY: whole}, place_of("EPSG:4326", 0, 90, 10), VAA=whole + 100)
    assert measure_delivery(out).warnings == []


def test_nothing_mapped_is_not_no_snow(out):
    product(out, {DAY: [[205, 206]]}, VAA=[[100, 100]])
    assert areas(out) == [(None, 0, pytest.approx(0.5))]


@pytest.mark.parametrize("value, dtype", [(150, "uint8"), (0.5, "float32")])
def test_another_coding_is_refused(out, value, dtype):
    write_raster(out / f"OTHER_V01_SCF_{DAY}_MAX.tif", [[value]], EASE_WINDOW, dtype)
    found = measure_delivery(out)
    assert not found.rows and kinds(found.errors) == ["bad-raster"]


def test_classes_sum_to_the_row(out):
    product(out, {DAY: [[100, 50, 205]]}, VAA=[[100, 100, 40]], STM=[[245, 212, 245]])
    assert areas(out, by_class=True) == [
        pytest.approx((0.125, 0.25, 0)),
        pytest.approx((0.25, 0.25, 0.1)),
    ]
    assert areas(out) == [pytest.approx((0.375, 0.5, 0.1))]


def test_the_choice_of_series(out):
    for name, cover in (("OTHER_V01", 20), ("OTHER_V02", 40), ("THIRD_V01", 80)):
        product(out, {DAY: [[cover]]}, name=name)
    assert areas(out, choice=SeriesChoice("other", "2"))[0][0] == pytest.approx(0.1)
    with fails_with("which-series") as raised:
        areas(out, choice=SeriesChoice(grid="N25km"))
    assert raised.match("OTHER V01 .* THIRD V01")


@pytest.mark.parametrize("crs", ["EPSG:3031", "EPSG:3976", "EPSG:32761", "EPSG:3413"])
def test_the_hemisphere_of_a_stereographic_grid(out, crs):
    product(out, {DAY: [[100]]}, place_of(crs, 2e6, 2e6, 10_000))
    (row,) = measure_delivery(out).rows
    assert row.hemisphere == ("north" if crs == "EPSG:3413" else "south")
    assert row.snow_km2 == pytest.approx(100, rel=0.07)  # the scale is near 1 there


@pytest.mark.parametrize("generated", ["Yes", "No"])
def test_seb_stands_in_only_for_an_scf_that_was_not_made(out, generated):
    write_raster(out / f"OTHER_V01_SEB_{DAY}_MAX.tif", [[100]], EASE_WINDOW)
    (out / f"OTHER_V01_SCF_{DAY}_MAX.xml").write_text(NOT_GENERATED.replace("No", generated))
    found = measure_delivery(out)
    assert (len(found.rows), len(found.errors)) == ((1, 0) if generated == "No" else (0, 1))


@pytest.mark.parametrize("other", ["20140925_D01_MIN", "20140922_D07_MAX"])
def test_different_products_for_the_same_days_are_not_averaged(out, other):
    write_raster(product(out, {DAY: [[100]]}) / f"OTHER_V01_SCF_{other}.tif", [[0]], EASE_WINDOW)
    assert "overlap" in kinds(measure_delivery(out).warnings)
    assert kinds(measure_delivery(out, StatsRequest(monthly=True)).errors) == ["overlap"]
    assert run("compare", out, out).returncode == 1


def test_missing_half_months(out):
    product(out, dict.fromkeys(["20140101_D15", "20140201_D15", "20140301_D15"], 0))
    periods = [step.period for step in one_series(out, SeriesChoice()).steps]
    assert [(each.start.day, each.days) for each in periods[1::2]] == [(16, 16), (16, 13)]


def test_classes_need_a_static_mask(out):
    product(out, {DAY: [[100]]})
    for command in (("stats", out), ("compare", out, out)):
        done = run(*command, "--by-class")
        assert (done.returncode, kinds(done)) == (1, ["missing-layer"])


def test_the_extent_of_sea_ice_counts_water_from_15_per_cent(out):
    product(out, {DAY: [[255, 255, 255, 0]]}, VAA=[[0, 0, 0, 60]])
    write_raster(out / f"OTHER_V01_SIC_{DAY}_MAX.tif", [[14, 15, 16, 100]], EASE_WINDOW)
    (row,) = measure_delivery(out, StatsRequest(sea_ice=True)).rows
    # A pixel is a quarter of a km2, and 40 % of the last one is water.
    assert (row.extent_km2, row.ice_km2) == pytest.approx((2.4 / 4, (0.45 + 0.4) / 4))
