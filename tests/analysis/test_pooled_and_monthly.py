import csv
import json
from datetime import date, timedelta
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest

from isccp2snowpex.analysis.compare import CompareRequest, compare
from isccp2snowpex.analysis.pairing import Selection, pair_up
from isccp2snowpex.common.workers import Workers
from tests.other_providers import (
    EASE_WINDOW,
    EUROPE,
    place_of,
    product,
    small_strips,
    write_raster,
)
from tests.plain_scores import assert_scores, plain_scores
from tests.support import kinds, run

# Pixels of 100 km².
COARSE = place_of("EPSG:6931", 1_000_000, -3_000_000, 10_000)


def table(*arguments, warns=()):
    done = run("compare", *arguments)
    assert (done.returncode, set(kinds(done)) - {"partial-grid"}) == (0, set(warns)), done.stderr
    return list(csv.DictReader(done.stdout.splitlines()))


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def made(root, periods, place=COARSE, **statics):
    shape = np.shape(next(iter(periods.values())))
    return product(root, periods, place, **{"VAA": np.full(shape, 100)} | statics)


@pytest.fixture
def cloudy(tmp_path):
    """Five-day and ten-day maps from 1 January 2001, their values for 60 days, and the land."""
    chance = np.random.default_rng(31)
    land, daily = chance.integers(1, 101, (6, 4)), []
    for name, days in (("a", 5), ("b", 10)):
        maps = chance.integers(0, 101, (60 // days, 6, 4))
        maps[chance.random(maps.shape) < 0.15] = 205
        starts = (date(2001, 1, 1) + timedelta(day) for day in range(0, 60, days))
        periods = {f"{day:%Y%m%d}_D{days:02}": own for day, own in zip(starts, maps, strict=True)}
        made(tmp_path / name, periods, VAA=land)
        daily.append(np.where(maps > 100, np.nan, maps).repeat(days, axis=0))
    return (tmp_path / "a", tmp_path / "b"), *daily, land


def test_every_pooled_score_is_that_of_all_days_and_pixels(cloudy):
    pair, a, b, land = cloudy
    with small_strips():
        (row,) = table(*pair, "--pool=all", warns=["long-reference"])
    assert_scores(row, plain_scores(a, b, land))
    assert int(row["area_km2"]) == round((np.isfinite(a + b) * land).sum() / 60)
    assert list(row)[-5:] == ["f_score", "pool", "periods", "grid", "hemisphere"]
    assert (row["days"], row["periods"], row["hemisphere"]) == ("60", "12", "north")


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_months_are_averaged_pixel_by_pixel_and_can_be_pooled(cloudy):
    pair, *daily, land = cloudy
    a, b = (np.array([np.nanmean(own[:31], 0), np.nanmean(own[31:59], 0)]) for own in daily)
    with small_strips():
        rows = table(*pair, "--monthly", warns=["incomplete-months"])
    assert columns(rows, "start", "days") == [
        ("2001-01-01", "31"),
        ("2001-02-01", "28"),
        ("2001-03-01", "1"),
    ]
    for month in (0, 1):
        assert_scores(rows[month], plain_scores(a[month], b[month], land))
    assert_scores(rows[2], plain_scores(daily[0][59], daily[1][59], land))
    assert table(*pair, "--monthly", "--start=2001-02", "--end=2001-02") == [rows[1]]
    (row,) = table(*pair, "--monthly", "--pool=year", warns=["incomplete-months"])
    assert_scores(row, plain_scores(a, b, land * np.reshape([31, 28], (2, 1, 1))))
    assert (row["pool"], row["days"], row["periods"]) == ("2001", "59", "2")


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("season", [("DJF", "7", "40"), ("MAM", "5", "10")]),
        ("month", [("01", "5", "20"), ("03", "5", "10"), ("12", "2", "90")]),
        ("year", [("2000", "2", "90"), ("2001", "10", "15")]),
    ],
)
def test_a_period_belongs_to_the_pool_of_its_middle_day(tmp_path, by, expected):
    covers = {"20001201_D02": [[90]], "20001230_D05": [[20]], "20010227_D05": [[10]]}
    a, b = made(tmp_path / "a", covers), made(tmp_path / "b", {key: [[0]] for key in covers})
    assert columns(table(a, b, "--pool", by), "pool", "days", "bias") == expected


def test_overlapping_periods_share_their_days_in_a_pool(tmp_path):
    a = made(tmp_path / "a", {"20001226_D08": [[100]], "20010101_D08": [[0]]})
    b = made(tmp_path / "b", {"20001226_D07": [[0]], "20010102_D07": [[0]]})
    assert columns(table(a, b, "--pool=all"), "days", "bias") == [("14", "50")]


def test_a_product_agrees_with_its_own_monthly_mean(tmp_path):
    covers = {"20000327_D10": [[90, 0]], "20000406_D10": [[60, 0]], "20000416_D15": [[20, 205]]}
    a, b = made(tmp_path / "a", covers), made(tmp_path / "b", {"20000401_D30": [[45, 0]]})
    assert columns(table(a, b, "--monthly"), "days", "rmse") == [("0", ""), ("30", "0")]
    done = run("compare", a, b)
    assert "long-reference" in kinds(done) and "--monthly" in done.stderr


@pytest.mark.parametrize("blank", [None, 254])
@pytest.mark.parametrize(("days", "bias"), [(20, 40), (19, np.nan)])
def test_either_side_may_lack_ten_days_but_not_eleven(tmp_path, days, bias, blank):
    rest = {f"200004{days + 1}_D{30 - days}": [[blank]]} if blank else {}
    short = made(tmp_path / "a", {f"20000401_D{days}": [[50]]} | rest)
    whole = made(tmp_path / "b", {"20000401_D30": [[10]]})
    for a, b, sign in ((short, whole, 1), (whole, short, -1)):
        request = CompareRequest(monthly=True, with_map=True)
        found = compare(*pair_up(a, [b], Selection(), False, {}), request)
        assert [(row.days, row.bias) for row in found.rows] == [(days, sign * 40)]
        assert found.mean_difference[0, 0] == pytest.approx(sign * bias, nan_ok=True)
        assert ("incomplete-months" in kinds(found.warnings)) == (days < 20)


def test_a_month_takes_the_pixels_that_any_of_its_periods_maps(tmp_path):
    a = made(tmp_path / "a", {"20000401_D15": [[20, 99]], "20000416_D15": [[99, 60]]})
    for start, mapped in (("20000401", [[100, 0]]), ("20000416", [[0, 100]])):
        write_raster(a / f"OTHER_V01_MAA_{start}_D15_MAX.tif", mapped, COARSE)
    b = made(tmp_path / "b", {"20000401_D30": [[0, 0]]})
    assert columns(table(a, b, "--monthly"), "area_km2", "bias") == [("200", "40")]


def test_months_of_netcdf_do_not_depend_on_the_workers(cloudy, tmp_path, started_workers):
    (a, b), *_ = cloudy
    assert run("export", b, "-o", tmp_path / "b.nc", "-j1").returncode == 0
    pair = pair_up(a, [tmp_path / "b.nc"], Selection(), False, {})
    request = CompareRequest(monthly=True, pool="all")
    with small_strips(), Workers(2) as workers:
        (row,) = compare(*pair, request, workers).rows
        assert [row] == compare(*pair, request).rows
    assert started_workers and row.periods == 2


@pytest.fixture
def globes(tmp_path):
    """The bias is 60 in the north and 100 in the south."""
    place, classes = place_of("EPSG:4326", -180, 90, 90), [[210, 210, 220, 220]] * 2
    a = made(tmp_path / "a", {"20000101_D31": np.full((2, 4), 100)}, place, STM=classes)
    return a, made(tmp_path / "b", {"20000101_D31": [[40] * 4, [0] * 4]}, place)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], [("both", "80")]),
        (["--hemisphere=north"], [("north", "60")]),
        (["--hemisphere=south", "--by-class", "--monthly"], [("south", "100")] * 2),
        (["--region=eurasia", "--region=0,-80,90,-10"], [("north", "60"), ("south", "100")]),
    ],
)
def test_hemispheres(globes, flags, expected):
    warns = [] if flags else ["both-hemispheres"]
    rows = table(*globes, "--pool=all", *flags, warns=warns)
    assert columns(rows, "hemisphere", "bias") == expected


def test_a_hemisphere_that_is_not_there(globes):
    done = run("compare", *globes, "--hemisphere=south", "--region=eurasia")
    assert (done.returncode, kinds(done)) == (1, ["outside-grid"])
    north = made(globes[0].parent / "north", {"20000101_D01": [[0]]})
    done = run("compare", north, north, "--hemisphere=south")
    assert (done.returncode, kinds(done)) == (2, ["outside-grid"])


def test_sea_ice_by_month_and_pool(tmp_path):
    for name, ice in (("a", 70), ("b", 20)):
        made(tmp_path / name, {"20000401_D30": [[0, 255]]}, VAA=[[100, 0]])
        write_raster(tmp_path / name / "OTHER_V01_SIC_20000401_D30_MAX.tif", [[255, ice]], COARSE)
    rows = table(tmp_path / "a", tmp_path / "b", "--sea-ice", "--monthly", "--pool=season")
    assert columns(rows, "pool", "bias", "recall") == [("MAM", "50", "1")]


def test_odd_characters_in_a_name_break_neither_table_nor_plot(globes, tmp_path):
    ring = [[0, 10], [90, 10], [90, 80], [0, 80], [0, 10]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    path = tmp_path / "odd.geojson"
    path.write_text(json.dumps(feature | {"properties": {"name": "a\x01b\ud800c\udc80\t雪"}}))
    plot = tmp_path / "plot.svg"
    (row,) = table(*globes, "--region", path, "--pool=season", "--plot", plot)
    assert row["region"].endswith("雪") and row["region"].replace("\t", "").isprintable()
    assert ElementTree.parse(plot) and "DJF" in plot.read_text(encoding="utf-8")
    assert run("stats", globes[0], "--region", path, "--plot", tmp_path / "a.pdf").returncode == 0


@pytest.mark.parametrize(("km2", "is_far"), [(150, False), (10, True), (100_000, True)])
def test_a_table_in_other_units_gets_a_warning(tmp_path, km2, is_far):
    a = made(tmp_path / "a", {"20000401_D30": [[100] * 1000]}, VAA=[[100] * 1000])
    path = tmp_path / "areas.csv"
    path.write_text(f"year,month,km2\n2000,4,{1000 * km2:.0f}\n")
    done = run("stats", a, "--monthly", "--against", path)
    assert done.returncode == 0
    assert ("doubtful-units" in kinds(done), "areas.csv" in done.stderr) == (is_far, is_far)


def swe(root, amounts, place=COARSE):
    write_raster(root / "GLSWE_V01_20050315_D01_MAX_SWE.tif", amounts, place, "uint16")
    maxima = np.full(np.shape(amounts), 900)
    write_raster(root / "GLSWE_V01_20050315_D05_MAX_SWE.tif", maxima, place, "uint16")
    return root


def test_water_equivalent_counts_as_cover_from_the_threshold(tmp_path):
    a = made(tmp_path / "a", {"20050315_D01": [[100] * 9]})
    b = swe(tmp_path / "b", [[0, 4, 5, 1000, 65500, 65501, 65502, 65503, 65504]])
    assert columns(table(a, b), "area_km2", "bias") == [("400", "50")]
    assert columns(table(a, b, "--threshold=5.5"), "bias") == [("75",)]
    assert columns(table(a, b, "--threshold=4"), "bias") == [("25",)]


def test_water_equivalent_on_another_grid(tmp_path):
    a = made(tmp_path / "a", {"20050315_D01": [[100, 80, 10, 0, 50]] * 2}, EUROPE)
    b = swe(tmp_path / "b", [[0, 30, 0], [0, 0, 30]], place_of("EPSG:4326", -12, 72, 1))
    # The first four columns lie on 30, 30, 0 and 0 mm, and the last lies outside.
    assert columns(table(a, b), "bias", "accuracy") == [("-2.5", "1")]


@pytest.mark.parametrize(
    ("reference", "flag"),
    [
        ("b", "--sea-ice"),
        ("b", "--classes=1=0"),
        ("a", "--threshold=5"),
        ("b", "--threshold=nan"),
        ("b", "--threshold=0"),
        ("b.nc", "--classes=1=101"),
        ("b.nc", "--classes=1=0,1=100"),
        ("b.nc", "--classes=snow"),
        ("b", "--name-field=ID"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, reference, flag):
    a = made(tmp_path / "a", {"20050315_D01": [[100]]}, EASE_WINDOW)
    swe(tmp_path / "b", [[0]])
    done = run("compare", a, tmp_path / reference, flag)
    assert (done.returncode, kinds(done)) == (2, ["bad-option"])
    assert flag.partition("=")[0] in done.stderr


def test_an_incomplete_month_is_a_band_without_a_height(tmp_path):
    a = made(tmp_path / "a", {"20000401_D30": [[100]], "20000501_D05": [[100]]})
    with mock.patch("isccp2snowpex.pictures.stats_plot.save_figure") as save:
        run("stats", a, "--monthly", "--plot", tmp_path / "plot.png")
    axes = save.call_args.args[0].axes[0]
    ((band,),) = (each.get_paths() for each in axes.collections)
    assert (band.get_extents().width, len(axes.lines)) == (31, 1)
    assert axes.get_ylim() == pytest.approx((0, 1.1 * 100 / 1e6))
