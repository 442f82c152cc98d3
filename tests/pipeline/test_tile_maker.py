from datetime import date, timedelta

import numpy as np
import pytest

from isccp2snowpex.pipeline import writing
from tests.support import ALL_LAYERS, LAYOUTS, contents, convert, long_tape, sample, save
from tools.synthetic.tapes import tape_1996
from tools.synthetic.weather import ice_snow_codes


@pytest.mark.parametrize("resampling", ["nearest", "area"])
def test_a_period_does_not_depend_on_the_one_before(tmp_path, out, resampling):
    chance, maps = np.random.default_rng(5), {}
    for step in range(6):
        # Half of the maps differ from the last in a few cells only.
        codes = ice_snow_codes(date(1997, 1 + step // 2, 1)).copy()
        codes[chance.integers(len(codes), size=8)] = chance.choice([0, 20, 45, 60, 70, 99, 255], 8)
        maps[date(1997, 1, 1) + timedelta(5 * step)] = codes
    tape = save(tmp_path, tape_1996(maps))
    options = {"layers": ALL_LAYERS, "grids": "N100km", "resampling": resampling}
    convert(tape, out, **options)
    for start in (centre - timedelta(2) for centre in maps):
        convert(tape, tmp_path / "singly", start=start, end=start, **options)
    assert contents(out) == contents(tmp_path / "singly") != {}


@pytest.mark.parametrize("resampling", ["nearest", "area"])
def test_the_number_of_threads_changes_no_byte(tmp_path, resampling):
    tape = save(tmp_path, long_tape(30))  # more shares than are made ahead
    for jobs in (1, 3):
        convert(tape, tmp_path / str(jobs), resampling=resampling, jobs=jobs)
    assert contents(tmp_path / "1") == contents(tmp_path / "3") != {}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_period_waits_for_its_tiles_in_every_share(tmp_path, out, monkeypatch, layout):
    tape = save(tmp_path, sample(layout))
    convert(tape, tmp_path / "alone", jobs=1)
    monkeypatch.setattr(writing, "_PIXELS_IN_A_SHARE", 1)
    convert(tape, out, jobs=4)
    assert contents(out) == contents(tmp_path / "alone") != {}
