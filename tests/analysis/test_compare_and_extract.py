import csv
from math import sqrt

import numpy as np
import pytest

from isccp2snowpex.analysis.compare import CompareRequest, compare
from isccp2snowpex.analysis.extract import extract
from isccp2snowpex.analysis.pairing import Selection, pair_up
from isccp2snowpex.analysis.stats import measure_delivery
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.delivery.choice import SeriesChoice
from tests.other_providers import EASE_WINDOW, EUROPE, daily_charts, product, write_raster
from tests.support import CENTRES, convert, kinds, run, sample, save


def rows(*arguments):
    done = run(*arguments)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(done.stdout.splitlines()))


@pytest.fixture
def pair(tmp_path):
    a = {"20140925_D04": [[100, 60, 0, 20, 205, 100]]}
    b = {"20140924_D02": [[100, 0, 80, 0, 0, 205]], "20140926_D03": [[100, 40, 205, 0, 0, 205]]}
    classes = [[210, 210, 220, 220, 220, 220]]
    return (
        product(tmp_path / "a", a, VAA=[[100, 100, 100, 100, 100, 100]], STM=classes),
        product(tmp_path / "b", b, VAA=[[100, 100, 100, 50, 100, 100]]),
    )


def test_scores_by_hand(pair):
    # B has one day of its first period and three of its second: 100, 30, 80 and 0.
    # The differences are 0, 30, -80 and 20, and the last pixel weighs half.
    bias, squares = (30 - 80 + 10) / 3.5, (900 + 6400 + 200) / 3.5
    covariance = np.cov([100, 60, 0, 20], [100, 30, 80, 0], aweights=[2, 2, 2, 1])
    (row,) = rows("compare", *pair)
    assert row.pop("start") == "2014-09-25"
    assert {name: float(text) for name, text in row.items()} == pytest.approx(
        {
            "days": 4,
            "area_km2": round(3.5 / 4),
            "bias": bias,
            "rmse": sqrt(squares),
            "unbiased_rmse": sqrt(squares - bias**2),
            "correlation": covariance[0, 1] / sqrt(covariance[0, 0] * covariance[1, 1]),
            "accuracy": 1.5 / 3.5,
            "recall": 0.5,
            "precision": 0.5,
            "f_score": 0.5,
        },
        abs=1e-6,
    )


def test_scores_by_class_and_their_plot(pair, tmp_path):
    found = rows("compare", *pair, "--by-class", "--plot", tmp_path / "plot.svg")
    assert [(row["class"], row["bias"]) for row in found] == [("210", "15"), ("220", "-46.666667")]
    assert "forest" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_a_product_agrees_with_itself(out):
    found = rows("compare", daily_charts(out), out)
    assert [list(row.values())[3:] for row in found] == [["0"] * 3 + ["1"] * 5] * 3


def test_without_a_common_grid_or_day_it_says_what_there_is(tmp_path, out):
    options = {"layers": "SCF", "variables": "cloud_amount", "jobs": 1}
    convert(save(tmp_path, sample()), out, grids="N100km", layers="SCF")
    convert(save(tmp_path, sample("c2"), "tape2"), tmp_path / "c2", grids="S100km", **options)
    done = run("compare", out, tmp_path / "c2")
    assert done.returncode == 1 and "ISCC2 V01 on original" in done.stderr
    assert kinds(done) == ["no-common-grid"] and "--grid S100km" in done.stderr
    convert(tmp_path / "tape2", out, grids="N100km", **options)
    done = run("compare", out, out, "--product", "ISCCP", "--product", "ISCC2")
    assert done.returncode == 1 and "1988-02-01 to 1988-02-29" in done.stderr
    assert kinds(done) == ["nothing-in-common"]


def test_a_place_through_a_code_and_a_gap(out):
    periods = {"20140925_D01": [[0, 37]], "20140926_D01": [[0, 205]], "20140928_D01": [[0, 100]]}
    product(out, periods, EUROPE, VAA=[[100, 80]])
    assert run("extract", out, "--at", "71.75,349.75").stdout.splitlines() == [
        "lat,lon,start,days,scf,code,qum,valid_percent",
        "71.75,349.75,2014-09-25,1,37,37,,80",
        "71.75,349.75,2014-09-26,1,,205,,80",
        "71.75,349.75,2014-09-27,1,,,,",
        "71.75,349.75,2014-09-28,1,100,100,,80",
    ]


def test_places_at_sea_outside_and_swapped(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="N100km")
    done = run("extract", out, "--at", "30,-40", "--at", "62,100")
    assert kinds(done) == ["not-on-land"]
    assert "30,-40" in done.stderr and "62,100" not in done.stderr
    assert "62,100,1996-12-30,5,100,100,0,100" in done.stdout
    assert "--at 62,100" in run("extract", out, "--at", "100,62").stderr
    done = run("extract", out, "--at", "-20,-45")  # in a corner of the raster
    assert (done.returncode, kinds(done)) == (2, ["outside-grid"])
    assert "--grid original" in done.stderr and "--at" not in done.stderr


def test_a_pixel_that_maa_calls_unmapped_has_no_cover(out):
    product(out, {"20140925_D01": [[0, 0]]}, EUROPE, VAA=[[100, 100]], MAA=[[0, 40]])
    found = rows("extract", out, "--at", "71.75,-10.75", "--at", "71.75,-10.25")
    assert [(row["scf"], row["code"]) for row in found] == [("", "0"), ("0", "0")]


def test_the_map_of_differences_weighs_periods_by_their_days(tmp_path):
    a = product(
        tmp_path / "a", {"20140925_D01": [[100, 205, 205]], "20140926_D03": [[20, 30, 255]]}
    )
    b = product(tmp_path / "b", {"20140925_D04": [[0, 50, 0]]})
    comparison = compare(*pair_up(a, [b], Selection(), False, {}), CompareRequest(with_map=True))
    assert comparison.mean_difference[0].tolist() == pytest.approx([40, -20, np.nan], nan_ok=True)


def test_the_results_do_not_depend_on_the_workers(out, started_workers):
    series, reference = pair_up(daily_charts(out), [out], Selection(), False, {})

    def results(workers):
        return (
            measure_delivery(out, workers=workers).rows,
            compare(series, reference, CompareRequest(), workers).rows,
            extract(out, SeriesChoice(), [(70, 0)], None, DateRange(), workers).samples.tolist(),
        )

    with Workers(3) as workers:
        assert results(workers) == results(Workers(1))
    assert started_workers


def test_compare_warns_of_mixed_settings_on_either_side_as_stats_does(tmp_path):
    tape, mixed, even = save(tmp_path, sample()), tmp_path / "mixed", tmp_path / "even"
    options = {"grids": "none", "layers": "SCF"}
    convert(tape, even, **options)
    convert(tape, mixed, end=CENTRES[0], **options)
    convert(tape, mixed, start=CENTRES[0], observed_only=True, **options)
    north = ("compare", "--hemisphere=north")
    for command in (("stats", mixed), (*north, mixed, even), (*north, even, mixed)):
        done = run(*command)
        assert kinds(done) == ["mixed-settings"] and "--observed-only" in done.stderr
    assert kinds(run(*north, mixed, mixed)) == ["mixed-settings"]
    assert kinds(run(*north, even, even)) == []
    assert kinds(run(*north, even, mixed, "--end=1996")) == []


@pytest.mark.parametrize(("layer", "edge", "flags"), [("SCF", 50, ()), ("SIC", 15, ("--sea-ice",))])
def test_a_pixel_exactly_at_the_threshold_counts_on_both_sides(tmp_path, layer, edge, flags):
    covers = {"a": [edge, edge, edge, edge - 1], "b": [edge, edge - 1, edge - 1, edge]}
    for name, cover in covers.items():
        root = product(tmp_path / name, {"20140925_D01": [cover]})
        write_raster(root / f"OTHER_V01_{layer}_20140925_D01_MAX.tif", [cover], EASE_WINDOW)
    (row,) = rows("compare", tmp_path / "a", tmp_path / "b", *flags)
    assert (row["recall"], row["precision"]) == ("0.5", "0.333333")
