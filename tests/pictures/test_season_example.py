import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

from tests.other_providers import place_of, product
from tests.support import ROOT

PLACE = place_of("EPSG:6931", 0, 0, 100_000)


@pytest.mark.filterwarnings("ignore:OTHER V01")
@pytest.mark.parametrize("static_layers", [{"VAA": [[100, 100, 0]] * 2}, {}])
def test_the_outline_lies_between_land_and_sea(tmp_path, out, monkeypatch, static_layers):
    # Bare land, snowy land and sea, with their centres at 50, 150 and 250 km. The first map is
    # all sea, which must not hide the land where there is no VAA.
    cover = [[0, 100, 255]] * 2
    maps = {"19900731_D01": [[255] * 3] * 2, "19900801_D365": cover}
    product(out, maps, PLACE, **static_layers)
    monkeypatch.setenv("MPLBACKEND", "agg")
    example = runpy.run_path(str(ROOT / "examples/snow_season.py"))
    figures = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda own, *_, **__: figures.append(own)
    )
    with xarray.open_dataset(out, engine="snowpex") as record:
        winter = example["season"](record, 1990)
        example["draw"](winter, example["land_percent"](record), 1990, tmp_path / "winter.png")
    for panel in figures[0].axes[:3]:
        (outline,) = (contours for contours in panel.collections if not contours.filled)
        assert np.unique(outline.get_paths()[0].vertices[:, 0]).tolist() == [200_000]


def run_example(name, *arguments):
    """The script as its user runs it. Returns what it printed."""
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_days_without_a_value_count_like_the_nearest_days_with_one(tmp_path, out):
    # Days 0 to 99, 110 to 199 and 200 to 359 of the winter. The other 15 have no map. The pixels
    # have snow always, before the gap, after the gap and never, and the last is under cloud once.
    maps = {
        "19900801_D100": [[100, 100, 0, 0, 100]] * 2,
        "19901119_D90": [[100, 0, 100, 0, 205]] * 2,
        "19910217_D160": [[100, 0, 0, 0, 100]] * 2,
    }
    product(out, maps, PLACE, VAA=[[100] * 5] * 2)
    printed = run_example("snow_season.py", out, tmp_path / "seasons")
    assert [Path(line).stat().st_size > 0 for line in printed.splitlines()] == [True, True]
    with xarray.open_dataset(tmp_path / "seasons/seasons.nc") as seasons:
        row = seasons.sel(winter=1990).isel(y=0)
        np.testing.assert_equal(row.duration.values, [365, 105, 95, 0, np.nan])
        np.testing.assert_equal(row.first_day.values, [0, 0, 105, np.nan, np.nan])
        np.testing.assert_equal(row.last_day.values, [364, 104, 199, np.nan, np.nan])


def test_a_pixel_that_is_hidden_for_a_year_makes_no_trend(tmp_path, out):
    maps = {}
    for year, second_pixel in ((1990, 100), (1991, 205)):
        for month in range(1, 13):
            maps[f"{year}{month:02}01_D28"] = [[100, second_pixel]] * 2
    product(out, maps, PLACE, VAA=[[100, 100]] * 2)
    printed = run_example("snow_duration.py", out, tmp_path / "figure.png")
    assert "0.000 million" in printed
