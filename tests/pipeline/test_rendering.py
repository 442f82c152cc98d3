from datetime import date, timedelta

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import tape_1996
from tests.support import ALL_LAYERS, contents, convert, long_tape, pixels, sample, save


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
def test_the_number_of_workers_changes_no_byte(tmp_path, resampling, started_workers):
    inputs = [save(tmp_path, long_tape(40), "long")]
    inputs += [save(tmp_path, sample(layout), layout) for layout in ("1991", "c2")]
    options = {"grids": "N100km", "layers": "all", "variables": "8", "resampling": resampling}
    for jobs in (1, 2, 3):
        started_workers.clear()
        convert(inputs, tmp_path / str(jobs), jobs=jobs, **options)
        assert len(started_workers) == (jobs if jobs > 1 else 0)
    assert contents(tmp_path / "1") == contents(tmp_path / "2") == contents(tmp_path / "3") != {}


def test_sea_ice_where_the_mask_has_only_land_counts_in_a_mean_by_area(tmp_path, out):
    # Code 10 is open water with full ice cover. The mask calls the whole globe land.
    size = len(cells(180).zone)
    tape = tape_1996({date(1997, 1, 1): np.full(size, 10)}, np.full(size, 100))
    convert(save(tmp_path, tape), out, layers="SCF,SIC", grids="N100km", resampling="area")
    (path,) = out.glob("extra/*/EASE*/*/*/*SIC*.tif")
    assert set(np.unique(pixels(path)[40:140, 40:140])) == {100}
