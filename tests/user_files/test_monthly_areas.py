from datetime import date

import pytest

from isccp2snowpex.user_files.monthly_areas import read_reference
from tests.support import fails_with

EXPECTED = {date(1987, 12, 1): 44_000_000, date(1988, 1, 1): 47_000_000}


def read(tmp_path, text):
    path = tmp_path / "snow.csv"
    path.write_text(text.replace("@1", "44000000").replace("@2", "47000000"), encoding="utf-8")
    return read_reference(path)


@pytest.mark.parametrize(
    "text",
    [
        "1987 12 @1\n1988  1 @2 revised\n1988  2 -9999\n1988 3\nSource: Rutgers 2020",
        "\ufeffyear,month,area\r\n1987,12,@1\r\n1988,1,@2\r\n1988,2,\r\n",
        '"Jahr";"Monat";"Fläche"\n"1987";"12";"44.000.000,0"\n"1988";"01";"@2,0"',
        ",year,month,km2\n0,1987,12,@1\n1,1988,1,@2",
        ",0,1,2\n0,1987,12,@1\n1,1988,1,@2",
        '"y" "m" "x"\n"1" 1987 12 @1\n"2" 1988 1 @2',
        "# year month area\n1.987e+03 1.2e+01 4.4e+07\n1.988e+03 1.0e+00 4.7e+07",
        "Snow,,,\nanomaly,area,month,year\n5000,@1,Dec,1987\n7000,@2,January,1988",
        "year,month,area\n1987,12,@1,\n1988,1,@2,",
        "Rutgers, 1966, 2020\nan,mois,surface\n1987,12,@1\n1988,1,@2\nMean,1,@2",
        "@1 12 1987\n@2 1 1988",
        "year,month,area\n1987,11,NA\n,12,@1\n1988,1,@2\nMean,,45500000",
        "hemisphere,start,days,snow_km2,mapped_km2,unmapped_km2,anomaly_km2,reference_km2\n"
        "north,1987-12-01,31,@1,99000000,5000,2000,43000000\n"
        "north,1988-01-01,31,@2,99000000,5000,3000,46000000\n"
        "south,1988-01-01,31,9000,99000000,5000,3000,",
    ],
)
def test_forms_of_a_monthly_table(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


@pytest.mark.parametrize("heading", ["", "date,area\n"])
@pytest.mark.parametrize(
    "december, january",
    [
        ("1987-12", "1988-01"),
        ("1987-12-31 00:00:00", "1988-01-31T00:00:00Z"),
        ("198712", "198801"),
        ("Dec 1987", "January 1988"),
        ("15.12.1987", "15.01.1988"),
        ("12/1/1987", "1/1/1988"),
    ],
)
def test_a_column_of_dates(tmp_path, heading, december, january):
    assert read(tmp_path, f"{heading}{december},@1\n{january},@2") == EXPECTED


@pytest.mark.parametrize(
    "text, datum",
    [
        ("year,month,eurasia,america\n1988,1,@1,@2", "'eurasia'.*'america'"),
        ("year,month,eurasia_km2,world\n1988,1,@1,@2", "'eurasia_km2'.*'world'"),
        ("Eurasian and American snow\n1988 1 @1 @2", "column 3.*column 4"),
        ("year,month,area,other\n1988,1,47.2,@1", "line 2.*47.2"),
        ("date,area\n01/02/1988,@1\n01/03/1988,@2", "line 2.*01/02/1988"),
        ("1984 1 47.2", "line 1.*47.2"),
        ("1984 1 4.7e13", "line 1.*4.7e13"),
        ("1984 1 @1\n1984 2 inf", "line 2.*inf"),
        ("1984 1 @1\n1984 1 @2", "line 2.*1984-01.*line 1"),
        ("1984 13 4000", "line 1.*1984 13"),
        ("year,month,area\n1987,12,@1\n,1,@2", "line 3"),
        ("year month area anomaly\n1988 1 @1 5000\n1988 2 @2 60\n1988 3 7000", "line 4"),
        ("date area anomaly\n1988-01 @1 5000\n1988-02 @2 60\n1988-03 7000", "line 4"),
        ("no rows", ""),
    ],
)
def test_a_doubtful_table_is_refused_by_name(tmp_path, text, datum):
    with fails_with("bad-monthly-areas") as raised:
        read(tmp_path, text)
    assert raised.match(f"snow.csv: .*{datum}")


def test_a_named_month_without_an_area_is_not_taken_for_headings(tmp_path):
    (tmp_path / "table").write_text("date,area\nJan 1997,46500000\nFeb 1997,NA\n")
    assert read_reference(tmp_path / "table") == {date(1997, 1, 1): 46_500_000}


def test_a_row_that_lacks_its_month_is_not_dropped_in_silence(tmp_path):
    path = tmp_path / "areas.txt"
    path.write_text("1988 1 46000000\n1988 46519879\n1988 3 41000000\n1988 4 31000000\n")
    with fails_with("bad-monthly-areas") as raised:
        read_reference(path)
    assert "line 2" in str(raised.value)
