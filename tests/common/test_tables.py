import pytest

from isccp2snowpex.common.errors import about
from isccp2snowpex.common.tables import parse_table, read_table
from tests.support import fails_with


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_names_stay_as_typed_and_rows_know_their_lines(tmp_path, encoding, end):
    lines = ["Stations 2020;;", "name;lat;lon", "007;60,5;10", "", "# lost", '"Süd, ""B"";2";-3;']
    (tmp_path / "table").write_bytes(end.join(lines).encode(encoding))
    table = read_table(tmp_path / "table")
    assert table.headings == ("name", "lat", "lon")
    assert table.cells(0) == ["007", 'Süd, "B";2']
    assert [row.line for row in table.rows] == [3, 6]
    assert (table.numbers(1), table.numbers(2)) == ([60.5, -3], [10, None])


@pytest.mark.parametrize(
    "text, headings, last_column",
    [
        ('"a" "b"\n"1" 5 6\n"2" 7 8', ("", "a", "b"), [6, 8]),
        ("# a b\n1.984e+03 2.5e+00", ("a", "b"), [2.5]),
        ('a,b\n1,"1,234,567"\n2,"1,234"', ("a", "b"), [1234567, 1234]),
        ("1 2,5\n2 3,5", ("", ""), [2.5, 3.5]),
        ('a,"b\nc"\n1,2', ("a", "b\nc"), [2]),
    ],
)
def test_forms_of_a_table(text, headings, last_column):
    table = parse_table(text)
    assert (table.headings, table.numbers(len(headings) - 1)) == (headings, last_column)


@pytest.mark.parametrize("names", [["Oslo", "007", "12"], ["#12 pit", "Oslo", "Site 7"]])
def test_no_name_is_mistaken_for_a_heading_or_a_comment(names):
    table = parse_table("name,lat,lon\n" + "".join(f"{name},60,10\n" for name in names))
    assert (table.headings, table.cells(0)) == (("name", "lat", "lon"), names)


@pytest.mark.parametrize(
    "text, kind, datum",
    [
        ("a,b\n1,2\n3,x", "bad-stations", "line 3: .*column 2"),
        ("a,b\n1,2\n3,4\n5,6,7", "bad-stations", "line 4"),
        ('a,b\n1,2\n3,4\n"5,6\n7,8', "bad-stations", "line 4"),
        ("1,2\n" * 1_100_000, "too-large", "4 MiB"),
        ("PK\x03\x04", "other-format", "CSV"),
    ],
    ids=["text", "extra cell", "open quote", "size", "workbook"],
)
def test_refusals(tmp_path, text, kind, datum):
    (tmp_path / "table").write_text(text)
    with fails_with(kind) as raised, about("table", "bad-stations"):
        read_table(tmp_path / "table").numbers(1)
    assert raised.match(datum)


@pytest.mark.parametrize("typed", ["-2.5", "\u22122.5", "\u20132.5", "(2.5)", "2.5-", "\u22122,5"])
def test_a_negative_number_keeps_its_sign(typed):
    assert parse_table(f"a;b\n1;7\n2;{typed}\n3;8").numbers(1) == [7, -2.5, 8]


def test_a_short_row_is_refused_if_its_number_belongs_to_the_next_column():
    start = "month,area,anomaly\n1,46000000,400000\n2,45000000,-20000\n"
    assert parse_table(start + "3,40000000").numbers(1)[-1] == 40_000_000
    with fails_with("unreadable") as raised:
        parse_table(start + "3,300000").numbers(1)
    assert raised.match("line 4")
