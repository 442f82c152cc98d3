import numpy as np
import pytest

from isccp2snowpex import InputError
from isccp2snowpex.isccp.headers.conversion import read_tables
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
