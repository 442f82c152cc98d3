"""Damage that leaves only valid codes, dates or numbers behind."""

from datetime import date

import numpy as np
import pytest

from isccp2snowpex.isccp.headers.table import find_table
from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import tape_1996
from tests.findings import kinds_of, read_damage
from tests.support import poke, read_tapes, sample, save, with_blocks


def coast_without_inland():
    """An offset in the first record at which 512 cells have much coast and little inland."""
    land, window = cells(180).land[:10313], np.ones(512)
    coast, inland = (np.convolve(each, window, "valid") for each in (land >= 50, land == 100))
    return 87 + int(np.flatnonzero((coast >= 30) & (inland < 20))[0])


@pytest.mark.parametrize(
    "offset, size", [(32, 512), (87, 10313), (coast_without_inland(), 512)], ids=str
)
def test_zeros_over_land_lose_their_record(tmp_path, offset, size):
    tape = with_blocks(sample(), 4, poke(offset, *[0] * size, records=[0]))
    (found,), damage = read_damage(save(tmp_path, tape))
    assert found.maps[0].lost_records == (1,) and kinds_of(damage) == ["damaged"]


@pytest.mark.parametrize("first_file", [0, 1], ids=["with a designator", "without"])
def test_another_years_map_does_not_stand_for_a_missing_one(tmp_path, first_file):
    later = tape_1996({day: ice_snow_codes(day) for day in (date(1998, 1, 1), date(1998, 1, 6))})
    tape = sample()
    tape[5] = later[5]
    (found,), damage = read_damage(save(tmp_path, tape[first_file:]))
    assert [str(gap.start) for gap in found.gaps] == ["1997-01-04", "1997-01-09"]
    assert kinds_of(damage) == ["missing-file"]


def test_an_unknown_source_is_named(tmp_path):
    (found,), _ = read_tapes(save(tmp_path, with_blocks(sample(), 4, poke(8, 3))))
    (warning,) = found.findings.warnings
    assert warning.kind == "odd-record" and "code 3" in warning.message


def test_an_exponent_needs_no_point():
    table = find_table([f"{row},{row % 9 + 1}E-02,{row % 9 + 1}e+02" for row in range(40)])
    assert [column.values[1] for column in table.columns] == [1, 0.02, 200]
