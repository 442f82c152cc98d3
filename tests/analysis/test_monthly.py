import csv
from datetime import date, timedelta
from statistics import fmean

import pytest

from isccp2snowpex.analysis.monthly import read_reference
from isccp2snowpex.analysis.stats import Request, measure_delivery
from isccp2snowpex.errors import InputError
from tests.other_providers import product
from tests.support import run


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
    rows = measure_delivery(product(out, periods), Request(monthly=True)).rows
    assert {row.start: row.days for row in rows} == {m: len(d) for m, d in by_month.items()}
    assert {row.start: row.snow_km2 for row in rows} == pytest.approx(means)
    # February 1984 has 29 days, of which the lost record takes five.
    assert (rows[2].start, rows[2].days) == (date(1984, 2, 1), 24)
    januaries = means[date(1984, 1, 1)], means[date(1985, 1, 1)]
    assert rows[1].anomaly_km2 == pytest.approx((januaries[0] - januaries[1]) / 2)


@pytest.mark.parametrize(
    "text",
    [
        "1984  1 47000000\n1984  2 -9999\n",
        "\ufeffyear,month,area\r\n1984,1,47000000\r\n1984,2,\r\n",
        '"Year";"Month";"km2"\n"1984";"01";"47000000,0"\n',
    ],
)
def test_reference_tables(tmp_path, text):
    (tmp_path / "table").write_text(text, encoding="utf-8")
    assert read_reference(tmp_path / "table") == {date(1984, 1, 1): 47_000_000}


@pytest.mark.parametrize(
    "text, cause",
    [("1984 1 47.2", "millions"), ("1984 13 4000", "line 1"), ("no rows", "found none")],
)
def test_a_wrong_reference_is_refused(tmp_path, text, cause):
    (tmp_path / "table").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_reference(tmp_path / "table")


def test_new_columns_come_only_with_their_flags(tmp_path, out):
    product(out, {"19840101_D05": [[100]]}, STM=[[245]])
    (tmp_path / "table").write_text("1984 1 47000000")
    released = "product,version,grid,hemisphere,start,days,snow_km2,mapped_km2,unmapped_km2"
    assert run("stats", out).stdout.splitlines()[0] == released
    assert run("stats", out, "--by-class").stdout.splitlines()[0] == f"{released},class"
    done = run("stats", out, "--monthly", "--against", tmp_path / "table")
    (row,) = csv.DictReader(done.stdout.splitlines())
    assert ",".join(row) == f"{released},anomaly_km2,reference_km2"
    assert float(row["reference_km2"]) == 47_000_000
