"""Each header table in random Fortran formats: the values written come back, or a message does."""

import random
from datetime import date, timedelta

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import text_file
from tests.support import CENTRES, MONTH, read_tapes, sample, save
from tools.synthetic.fortran import Field, print_table
from tools.synthetic.tapes import c2_tables

NAMES = (
    "temperature",
    "temperature variance",
    "pressure",
    "reflectance",
    "optical thickness",
    "humidity",
    "ozone",
)


def read_with(tmp_path, layout, number, cards):
    """The tape, and all that was said about that file."""
    tape = sample(layout)[:6]
    if layout == "1996" and number != 3:
        del tape[3]
    tape[number] = text_file(cards, 7200)
    (found,), damage = read_tapes(save(tmp_path, tape))
    said = damage + [each.message for each in found.findings.warnings]
    return found, [message for message in said if message.startswith(f"file{number + 1:03}")]


def check_all(trial, seeds, tmp_path, least_read):
    outcomes = [trial(tmp_path / str(seed), random.Random(seed)) for seed in range(seeds)]
    assert sum(outcomes) >= least_read * seeds


def conversion_tables(folder, chance):
    decimals = [chance.randint(fewest, 3) for fewest in (1, 2, 0, 3, 3, 2, 0)]
    written = {
        name: np.round(values, places)
        for (name, values), places in zip(c2_tables().items(), decimals, strict=True)
    }
    has_headings, blank_markers = chance.random() < 0.7, chance.random() < 0.2
    fields = [
        Field(
            name if has_headings else "",
            [None if blank_markers and value < 0 else value for value in values],
            places,
            may_overflow=True,
        )
        for (name, values), places in zip(written.items(), decimals, strict=True)
    ]
    cards = print_table([Field("COUNT", range(256)), *fields], chance)
    found, said = read_with(folder, "c2", 3, cards)
    if found.tables is None:
        assert said and "line" in said[0], cards[:8]
        return False
    for name, column in found.tables.columns.items():
        expected = list(written.values())[NAMES.index(name)]
        assert column == pytest.approx(expected, abs=1e-9), (name, cards[:8])
    return not found.tables.missing


def test_conversion_tables(tmp_path):
    check_all(conversion_tables, 60, tmp_path, least_read=0.7)


def land_fields(zones, chance):
    grid = cells(zones)
    land = (
        [each or None for each in grid.land.tolist()]
        if chance.random() < 0.15
        else grid.land.tolist()
    )
    return grid, land, (12364 if zones == 180 else 77276) + grid.zone % 7


def check_land(found, said, grid, cards):
    if found.geography is None:
        assert said and "line" in said[0], cards[:8]
        return False
    assert found.geography.land.tolist() == grid.land.tolist(), cards[:8]
    assert np.array_equal(found.grid.column_cells, grid.shown)
    return True


def ancillary_1996(folder, chance):
    grid, land, area = land_fields(180, chance)
    indices = (np.arange(1, 41253), grid.zone, grid.place, *grid.west_and_east)
    fields = [
        *(Field("IND", each.tolist()) for each in indices),
        *(Field("CENTRE", each.tolist(), 2) for each in (grid.latitude, grid.longitude)),
        Field("AREA", area.tolist(), chance.choice([None, 1])),
        Field("LAND", land, chance.choice([None, None, 1])),
    ]
    cards = print_table(fields, chance)
    return check_land(*read_with(folder, "1996", 3, cards), grid, cards)


def ancillary_c2(folder, chance):
    grid, land, area = land_fields(72, chance)
    cell = grid.shown.ravel()
    column = np.arange(len(cell)) % 144
    degrees = (grid.latitude[cell], 2.5 * column + 1.25, grid.longitude[cell])
    fields = [
        *(Field("IND", each.tolist()) for each in (grid.zone[cell], column + 1)),
        *(Field("CENTRE", each.tolist(), 2) for each in degrees),
        *(Field("NUM", each.tolist()) for each in (cell + 1, cell // 99 + 1, cell % 99 * 72 + 73)),
        Field("AREA", area[cell].tolist()),
        Field("LAND", [land[each] for each in cell]),
        Field("TOPOG", (cell % 29 * grid.land[cell]).tolist()),
        Field("SAT", (cell % 7 + 1).tolist()),
    ]
    cards = print_table(fields, chance)
    return check_land(*read_with(folder, "c2", 4, cards), grid, cards)


@pytest.mark.parametrize(("trial", "seeds"), [(ancillary_1996, 10), (ancillary_c2, 20)])
def test_ancillary_tables(tmp_path, trial, seeds):
    check_all(trial, seeds, tmp_path, least_read=0.6)


def ice_snow_contents(folder, chance):
    first = chance.choice([CENTRES[0], date(1983, 7, 3), date(2000, 1, 2), date(2005, 10, 12)])
    centres = [first + timedelta(5 * step) for step in range(chance.choice([2, 5, 73]))]
    style = chance.choice(["I6.6", "3I2", "I6"])

    def dates(offset):
        days = [None if offset is None else day + timedelta(offset) for day in centres]
        parts = [(day.year % 100, day.month, day.day) if day else (0, 0, 0) for day in days]
        texts = [
            ("{:2}{:2}{:2}" if style == "3I2" else "{:02}{:02}{:02}").format(*each)
            for each in parts
        ]
        return Field("DATE", [f"{int(text):6}" for text in texts] if style == "I6" else texts)

    layout = chance.choice(["1991", "1996"])
    number = Field("FILE", range(5, 5 + len(centres)), zero_padded=chance.random() < 0.3)
    if layout == "1991":
        offsets = (-2, -1, 0, 3)
        fields = [number, *map(dates, (0, *offsets, None))]
    else:
        offsets = (-2, -1, 0, 3)
        names = Field("NAME", [f"DATA{step:03}" for step in range(len(centres))])
        ice, snow = (Field("FROM", [name] * len(centres)) for name in ("NAVY/NOAA", "NOAA"))
        fields = [number, names, dates(0), ice, *map(dates, (*offsets[:3], None)), snow, dates(3)]
    cards = print_table(fields, chance)
    found, said = read_with(folder, layout, 1, cards)
    if found.contents is None:
        assert said and "line" in said[0], cards[:8]
        return False
    assert [(entry.file_number, entry.date, entry.chart_dates) for entry in found.contents] == [
        (5 + step, day, tuple(f"{day + timedelta(offset):%y%m%d}" for offset in offsets))
        for step, day in enumerate(centres)
    ], cards[:8]
    return True


def c2_contents(folder, chance):
    files = [
        (month, hour)
        for month in range(2, chance.choice([3, 13]))
        for hour in (*range(0, 24, 3), None)
    ]
    good = [100 if hour is None else chance.randint(85, 99) for _, hour in files]
    satellites = [
        [chance.choice([code, code, 0]) for _ in files] for code in (52, 41, 21, 31, 0, 11, 61)
    ]
    fields = [
        Field("FILE", range(6, 6 + len(files))),
        Field("YEAR", [chance.choice([88, 1988])] * len(files)),
        Field("MONTH", [f"{month:2}" for month, _ in files]),
        Field("GMT", ["ALL" if hour is None else hour for _, hour in files]),
        Field("GOOD", good),
        Field("EMPTY", [100 - each for each in good]),
        *(
            Field(str(kind), [f"{code:2}" for code in codes])
            for kind, codes in enumerate(satellites, 1)
        ),
    ]
    cards = print_table(fields, chance)
    found, said = read_with(folder, "c2", 1, cards)
    if found.contents is None:
        assert said and "line" in said[0], cards[:8]
        return False
    assert [(entry.file_number, entry.date, entry.hour) for entry in found.contents] == [
        (number, MONTH.replace(month=month), hour) for number, (month, hour) in enumerate(files, 6)
    ], cards[:8]
    if said:
        assert all(entry.satellites == () for entry in found.contents)
        return False
    assert [entry.satellites for entry in found.contents] == list(zip(*satellites, strict=True)), (
        cards[:8]
    )
    assert [entry.good for entry in found.contents] == good
    return True


@pytest.mark.parametrize("trial", [ice_snow_contents, c2_contents])
def test_tables_of_contents(tmp_path, trial):
    check_all(trial, 60, tmp_path, least_read=0.6)
