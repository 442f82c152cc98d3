import csv
from datetime import date

import numpy as np
import pytest

from isccp2snowpex.analysis.stats import measure_delivery
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import tape_1996
from tests.other_providers import cryoland
from tests.support import CENTRES, convert, ease, run, sample, save

HEMISPHERE_KM2 = 510_065_621.7 / 2  # WGS 84


def test_areas_of_a_world_of_half_land(tmp_path, out):
    codes = np.where(cells(180).latitude > 0, 70, 255)
    convert(save(tmp_path, tape_1996({CENTRES[0]: codes}, np.full(41252, 50))), out, grids="N100km")
    done = run("stats", out)
    polar, north, south = csv.DictReader(done.stdout.splitlines())
    assert list(polar.values())[:6] == ["ISCCP", "V01", "N100km", "north", "1996-12-30", "5"]
    areas = [
        [float(row[f"{kind}_km2"] or "nan") for kind in ("snow", "mapped", "unmapped")]
        for row in (polar, north, south)
    ]
    half = HEMISPHERE_KM2 / 2
    assert areas[0] == pytest.approx([half, half, 0], rel=2e-3)
    assert areas[1] + areas[2] == pytest.approx(
        [half, half, 0, np.nan, 0, half], abs=1, nan_ok=True
    )


def test_another_providers_areas_by_hand(out):
    found = measure_delivery(cryoland(out))
    rows, errors = found.rows, found.errors
    first, gap, _ = (row for row in rows if row.grid != "original")
    # Of the 102 valid columns, 12 each hold 0, 37 and 100; a pixel is a quarter of a km2.
    assert (first.snow_km2, first.mapped_km2, first.unmapped_km2) == pytest.approx(
        (74 * 12 * 1.37 / 4 + 74 * 0.37 / 4, 74 * 38 / 4, 74 * 64 / 4)
    )
    assert (gap.start, gap.snow_km2, errors) == (date(2014, 9, 26), None, [])


def test_a_cut_raster_is_an_error_and_the_rest_is_measured(tmp_path, out):
    convert(save(tmp_path, sample()), out)
    ease(out, "SCF").write_bytes(ease(out, "SCF").read_bytes()[:5000])
    done = run("stats", out)
    assert done.returncode == 3 and ease(out, "SCF").name in done.stderr
    assert done.stdout.count("N25km") == 3
    assert run("stats", tmp_path / "tape").returncode == 1
