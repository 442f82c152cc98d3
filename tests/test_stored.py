"""What a released version wrote, or read as its config, must work in every later one.

`stored/format-1` was written from `stored_tapes` with the config file beside it.
"""

import shutil
from datetime import date

import numpy as np

from isccp2snowpex.validation.check import check_path
from tests.support import ROOT, contents, pixels, run, save
from tools.synthetic.tapes import c2_counts, tape_1996, tape_c2
from tools.synthetic.weather import cells

STORED = ROOT / "tests" / "stored" / "format-1"


def stored_tapes(folder):
    """Without random numbers or the built-in mask, so that they never change."""
    latitude, land = cells(180).latitude, np.where(cells(180).longitude < 90, 100, 0)
    codes = np.where(latitude > 45, 70, 60)
    ice_snow = tape_1996({date(1997, 1, 1): codes, date(1997, 1, 11): codes}, land)
    month, land = date(1988, 2, 1), np.where(cells(72).longitude < 90, 100, 0)
    counts = c2_counts(month)
    counts[:, 4], counts[:, 62] = np.where(land, 2, 1), np.where(cells(72).latitude > 45, 80, 0)
    return [save(folder, ice_snow, "is"), save(folder, tape_c2({month: counts}, [], land), "c2")]


def test_a_stored_delivery_and_config_are_taken_as_they_are(tmp_path, out):
    shutil.copytree(STORED / "delivery", out)
    arguments = ("convert", *stored_tapes(tmp_path), "--config", STORED / "config.toml", "-o")
    done = run(*arguments, out)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert check_path(out).findings == []
    assert run(*arguments, tmp_path / "new").returncode == 0
    assert contents(tmp_path / "new").keys() == contents(out).keys()
    for name in (name for name in contents(out) if name.endswith(".tif")):
        assert np.array_equal(
            pixels(tmp_path / "new" / name), pixels(out / name), equal_nan=True
        ), name
