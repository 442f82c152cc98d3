import numpy as np
import pytest

from isccp2snowpex import InputError
from isccp2snowpex.isccp.headers import conversion
from isccp2snowpex.isccp.headers.table import find_table
from isccp2snowpex.isccp.headers.text import cards
from tools.synthetic.tapes import c2_tables, tables_file

# The synthetic tables at count 100.
AT_100 = {
    "temperature": 230,
    "temperature variance": 25,
    "pressure": 500,
    "reflectance": 0.44,
    "optical thickness": 0.7494,
    "humidity": 3,
    "ozone": 200,
}


def read_tables(lines):
    return conversion.read_tables(find_table(lines))


def read(columns):
    return read_tables(cards(tables_file(columns).data))


def at_100(tables):
    return {name: column[100] for name, column in tables.columns.items()}


@pytest.mark.parametrize("seed", range(5))
def test_columns_in_any_order(seed):
    columns = list(c2_tables().items())
    shuffled = dict(columns[index] for index in np.random.default_rng(seed).permutation(7))
    assert at_100(read(shuffled)) == pytest.approx(AT_100, abs=1e-3)


def test_unknown_headings_fall_back_on_ranges_and_say_so():
    tables = read(
        {f"COL{index}": column for index, column in enumerate(reversed(c2_tables().values()))}
    )
    assert at_100(tables) == pytest.approx(AT_100, abs=1e-3)
    assert "headings are not understood" in tables.warnings[0]


def test_a_missing_column_is_not_filled_from_another():
    columns = c2_tables()
    del columns["VARIANCE"]
    assert read(columns).missing == {
        "temperature variance": "there is no temperature variance column"
    }


def test_a_heading_settles_a_tie_and_without_one_it_is_reported():
    columns = c2_tables()
    del columns["OZONE"]
    columns["VIS"] = columns["REFLECTANCE"] * 0.99
    assert at_100(read(columns))["reflectance"] == 0.44
    columns["X"] = columns.pop("REFLECTANCE")
    assert "cannot be told apart" in read(columns).missing["reflectance"]


def test_a_heading_that_its_values_contradict_is_not_believed():
    columns = c2_tables()
    columns["OZONE"], columns["HUMIDITY"] = columns["HUMIDITY"], columns["OZONE"]
    assert set(read(columns).missing) == {"ozone", "humidity"}


def test_commas_touching_numbers_and_a_count_in_the_last_column():
    columns = c2_tables()
    rows = list(zip(*columns.values(), range(256), strict=True))
    with_commas = [
        ",".join([*columns, "count"]),
        *(",".join(f"{value:g}" for value in row) for row in rows),
    ]
    touching = ["".join(f"{value:9.3f}" for value in row) for row in rows]
    for lines in (with_commas, touching):
        assert at_100(read_tables(lines)) == pytest.approx(AT_100, abs=1e-3)


@pytest.mark.parametrize("word", ["VARIABLES", "STANDARD DEVIATIONS", "OZONE"])
def test_a_title_is_not_read_as_headings(word):
    columns = c2_tables()
    del columns["VARIANCE"]
    for indent in range(0, 60, 5):
        tables = read_tables([" " * indent + word, *cards(tables_file(columns).data)[1:]])
        assert list(tables.missing) == ["temperature variance"]
        assert at_100(tables)["optical thickness"] == pytest.approx(0.7494, abs=1e-3)


def test_a_table_with_rows_missing_is_refused():
    lines = cards(tables_file(c2_tables()).data)
    with pytest.raises(InputError, match="counts from 1 to 253"):
        read_tables(lines[:50] + lines[51:])


def spreadsheet(delimiter, number, remarks=None):
    rows = [["Count", *c2_tables(), "Remarks"]]
    for count, row in enumerate(zip(*c2_tables().values(), strict=True)):
        remark = "below the range, as the 1991 document says" if count % 50 == 0 else ""
        rows.append([str(count), *map(number, row), f'"{remark}"' if remarks else ""])
    return [delimiter.join(row) for row in rows]


@pytest.mark.parametrize(
    "lines",
    [
        spreadsheet(",", "{:g}".format, remarks=True),
        spreadsheet(",", '"{:,.4f}"'.format),
        spreadsheet(",", lambda value: f'"{value:g}"'.replace(".", ",")),
        spreadsheet(";", lambda value: f"{value:.3f}".replace(".", ","), remarks=True),
        spreadsheet(";", lambda value: f"{value:_.4f}".replace(".", ",").replace("_", ".")),
        spreadsheet("\t", "{:.5E}".format, remarks=True),
        spreadsheet(" ", "{:g}".format),
        spreadsheet(" ", lambda value: f"{value:g}".replace(".", ",")),
        spreadsheet(" | ", "{:<9g}".format),
    ],
)
def test_what_spreadsheets_and_scripts_save(lines):
    tables = read_tables(lines)
    assert at_100(tables) == pytest.approx(AT_100, abs=1e-3)
    assert tables.columns["pressure"][[200, 221]].tolist() == [1000, -200]


def test_the_documented_order_settles_what_headings_and_ranges_do_not():
    columns = c2_tables()
    columns["VARIANCE"] = np.where(
        columns["VARIANCE"] > 0, columns["VARIANCE"] / 5, columns["VARIANCE"]
    )
    tables = read({name.replace("VARIANCE", "DELTA"): values for name, values in columns.items()})
    assert at_100(tables)["temperature variance"] == 5
    assert tables.warnings == (
        "column 3 is taken for temperature variance by the documented order",
    )


def test_an_unreadable_cell_is_named_with_its_line():
    lines = cards(tables_file(c2_tables()).data)
    lines[103] = lines[103].replace("500.0000", "5O0.0000")
    assert read_tables(lines).missing == {
        "pressure": "line 104: expected a number in column 4, found '5O0.0000'"
    }


def test_values_that_overflow_their_field_are_not_passed_over():
    lines = cards(tables_file(c2_tables()).data)
    lines[203:] = [line[:25] + "*" * 10 + line[35:] for line in lines[203:]]
    assert "pressure column overflows its field from count 200" in read_tables(lines).warnings[0]
