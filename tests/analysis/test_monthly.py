import csv
from datetime import date, timedelta
from statistics import fmean

import pytest

from isccp2snowpex.analysis.stats import StatsRequest, measure_delivery
from tests.other_providers import product
from tests.support import kinds, run


def texts(notices, kind):
    return [notice.text for notice in notices if notice.kind == kind]


def test_months_equal_a_day_by_day_calculation(out):
    periods, by_month = {}, {}
    for number in range(90):
        start, cover = date(1983, 12, 3) + timedelta(5 * number), number * 7 % 101
        is_gap, is_lost = number in (3, 30), number == 12
        if not is_gap:
            periods[f"{start:%Y%m%d}_D05"] = [[cover, 254 if is_lost else 0]]
        for day in (start + timedelta(offset) for offset in range(5)):
            if not is_gap and not is_lost:
                by_month.setdefault(day.replace(day=1), []).append(cover / 400)
    means = {month: fmean(days) for month, days in by_month.items()}
    rows = measure_delivery(product(out, periods), StatsRequest(monthly=True)).rows
    assert {row.start: row.days for row in rows} == {m: len(d) for m, d in by_month.items()}
    assert {row.start: row.snow_km2 for row in rows} == pytest.approx(means)
    # February 1984 has 29 days, of which the lost record takes five.
    assert (rows[2].start, rows[2].days) == (date(1984, 2, 1), 24)
    januaries = means[date(1984, 1, 1)], means[date(1985, 1, 1)]
    assert rows[1].anomaly_km2 == pytest.approx((januaries[0] - januaries[1]) / 2)


@pytest.mark.parametrize(("first_day", "is_complete"), [(11, True), (12, False), (30, False)])
def test_a_month_that_lacks_over_ten_days_stays_out_of_the_baseline(out, first_day, is_complete):
    periods = {
        f"200010{first_day}_D{32 - first_day:02}": [[100]],
        "20011001_D31": [[20]],
        "20021001_D31": [[60]],
    }
    statistics = measure_delivery(product(out, periods), StatsRequest(monthly=True))
    octobers = [row for row in statistics.rows if row.start.month == 10]
    # A pixel is a quarter of a km2.
    assert [row.snow_km2 for row in octobers] == pytest.approx([0.25, 0.05, 0.15])
    expected = [0.1, -0.1, 0] if is_complete else [None, -0.05, 0.05]
    assert [row.anomaly_km2 for row in octobers] == pytest.approx(expected)
    (text,) = texts(statistics.warnings, "incomplete-months")  # the months between are empty
    assert ("2000-10" in text) is not is_complete


@pytest.mark.parametrize("code", [205, 206])
@pytest.mark.parametrize(("hidden", "warning"), [(1, None), (2, "2002-01 (-8 %)")])
def test_a_month_with_unusual_cloud_or_darkness_is_named(out, code, hidden, warning):
    periods = {f"{year}0101_D31": [[100] * 25] for year in (2000, 2001)}
    periods["20020101_D31"] = [[code] * hidden + [100] * (25 - hidden)]
    warnings = measure_delivery(product(out, periods), StatsRequest(monthly=True)).warnings
    _empty_months, *about_mapping = texts(warnings, "incomplete-months")
    assert [warning in text for text in about_mapping] == ([True] if warning else [])


def test_periods_that_are_left_out_are_named(out):
    periods = {"20000101_D31": [[100, 100]], "20000201_D29": [[100, 254]]}
    warnings = measure_delivery(product(out, periods), StatsRequest(monthly=True)).warnings
    (text,) = texts(warnings, "incomplete-periods")
    assert "2000-02-01" in text


def test_stats_and_compare_count_a_shared_day_once(tmp_path):
    # 1 and 2 January are in two composites. With the other six days: (2 x 50 + 6 x 0) / 8.
    composites = product(tmp_path / "b", {"20001226_D08": [[100, 205]], "20010101_D08": [[0, 80]]})
    january = measure_delivery(composites, StatsRequest(monthly=True)).rows[1]
    assert (january.days, january.snow_km2) == (8, pytest.approx((2 * 0.9 + 6 * 0.8) / 8 / 4))
    done = run("compare", product(tmp_path / "a", {"20010101_D08": [[0, 80]]}), composites)
    (row,) = csv.DictReader(done.stdout.splitlines())
    # The second pixel is cloud in one composite, so it is 80 on all days.
    assert float(row["bias"]) == -12.5 / 2


@pytest.mark.parametrize(("days", "is_thin"), [(15, True), (16, False)])
def test_a_reference_that_covers_under_half_of_a_period_is_named(tmp_path, days, is_thin):
    month = product(tmp_path / "a", {"20010101_D31": [[100]]})
    done = run("compare", month, product(tmp_path / "b", {f"20010101_D{days}": [[100]]}))
    assert ("incomplete-periods" in kinds(done)) is is_thin
    assert (f"2001-01-01 ({days} of 31 days)" in done.stderr) is is_thin


@pytest.mark.parametrize(("highest", "is_fraction"), [(0, False), (1, True), (2, False)])
def test_cover_that_never_exceeds_1_is_probably_a_fraction(out, highest, is_fraction):
    product(out, {"20010101_D01": [[0, 205]], "20010102_D01": [[highest, 255]]})
    for command in (("stats", out), ("compare", out, out)):
        assert ("doubtful-units" in kinds(run(*command))) is is_fraction


def test_a_table_that_shares_no_month_is_named(tmp_path, out):
    product(out, {"19840101_D31": [[100]]})
    (tmp_path / "table.txt").write_text("1990 1 47000000")
    done = run("stats", out, "--monthly", "--against", tmp_path / "table.txt")
    assert "nothing-in-common" in kinds(done)
    assert "table.txt" in done.stderr and "1990-01" in done.stderr


def test_a_table_that_cannot_be_divided_by_class_is_named(tmp_path, out):
    product(out, {"19840101_D31": [[100]]}, STM=[[245]])
    (tmp_path / "table.txt").write_text("1984 1 47000000")
    done = run("stats", out, "--monthly", "--by-class", "--against", tmp_path / "table.txt")
    assert "nothing-in-common" in kinds(done)
    assert "table.txt" in done.stderr and "--by-class" in done.stderr


def test_new_columns_come_only_with_their_flags(tmp_path, out):
    product(out, {"19840101_D05": [[100]]}, STM=[[245]])
    (tmp_path / "table").write_text("1984 1 47000000")
    released = "product,version,grid,hemisphere,start,days,snow_km2,mapped_km2,unmapped_km2"
    assert run("stats", out).stdout.splitlines()[0] == released
    assert run("stats", out, "--by-class").stdout.splitlines()[0] == f"{released},class,class_name"
    done = run("stats", out, "--monthly", "--against", tmp_path / "table")
    (row,) = csv.DictReader(done.stdout.splitlines())
    assert ",".join(row) == f"{released},anomaly_km2,reference_km2"
    assert float(row["reference_km2"]) == 47_000_000


def test_against_needs_monthly(tmp_path, out):
    done = run("stats", out, "--against", tmp_path / "table")
    assert (done.returncode, kinds(done)) == (2, ["bad-option"]) and "--monthly" in done.stderr
