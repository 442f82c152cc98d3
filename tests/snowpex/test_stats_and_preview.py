import csv
import math
import subprocess
import sys
from datetime import date

import numpy as np
import pytest
from PIL import Image

from isccp2snowpex import InputError, OptionError
from isccp2snowpex.snowpex.preview import draw_preview
from isccp2snowpex.snowpex.stats import Row, measure_delivery
from isccp2snowpex.snowpex.stats_plot import broken_line
from tests.snowpex.other_providers import cryoland, globsnow
from tests.support import ALL_LAYERS, CENTRES, contents, convert, ease, original, run, sample, save
from tools.synthetic.tapes import tape_1996
from tools.synthetic.weather import cells

HEMISPHERE_KM2 = 510_065_621.7 / 2  # WGS 84


def test_areas_of_a_world_of_half_land(tmp_path, out):
    codes = np.where(cells(180).latitude > 0, 70, 255)
    convert(save(tmp_path, tape_1996({CENTRES[0]: codes}, np.full(41252, 50))), out, grids="N100km")
    done = run("stats", out)
    polar, north, south = csv.DictReader(done.stdout.splitlines())
    assert list(polar.values())[:6] == ["ISCCP", "V01", "N100km", "north", "1996-12-30", "5"]
    areas = [
        [float(row[f"{kind}_km2"]) for kind in ("snow", "mapped", "unmapped")]
        for row in (polar, north, south)
    ]
    half = HEMISPHERE_KM2 / 2
    assert areas[0] == pytest.approx([half, half, 0], rel=2e-3)
    assert areas[1] + areas[2] == pytest.approx([half, half, 0, 0, 0, half], abs=1)


def test_another_providers_areas_by_hand(out):
    rows, errors = measure_delivery(cryoland(out))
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


def test_the_line_breaks_at_a_no_file_and_at_an_unmarked_gap():
    starts = {1: 1e6, 6: None, 11: 2e6, 16: 3e6, 26: 4e6}
    rows = [
        Row("ISCCP", "V01", "N25km", "north", date(1997, 1, day), 5, km2)
        for day, km2 in starts.items()
    ]
    assert broken_line(rows)[1] == pytest.approx([1, math.nan, 2, 3, math.nan, 4], nan_ok=True)


def test_plot_and_its_advice_without_matplotlib(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="none")
    assert run("stats", out, "--plot", tmp_path / "series.png").returncode == 0
    assert Image.open(tmp_path / "series.png").width == 1600
    without = "import sys; sys.modules['matplotlib'] = None; import isccp2snowpex.__main__"
    done = subprocess.run(
        [sys.executable, "-c", without, "stats", out, "--plot", "x.png"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "pip install" in done.stderr


def test_the_preview_is_north_up_with_greenwich_in_the_middle(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="none")
    before = contents(out)
    assert (
        run("preview", original(out, "SCF"), "-o", tmp_path / "pictures" / "snow.png").returncode
        == 0
    )
    picture = Image.open(tmp_path / "pictures" / "snow.png")
    colours = [
        picture.getpixel((96 + 4 * (180 + lon), 140 + 4 * (90 - lat)))
        for lat, lon in ((65, 100), (22, 10), (35, -40))
    ]
    assert colours == [(255, 255, 255), (140, 150, 100), (38, 70, 110)]
    assert contents(out) == before and len(list((tmp_path / "pictures").iterdir())) == 1


def test_every_kind_of_layer_can_be_drawn(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="S100km", layers=ALL_LAYERS, end=date(1997, 1, 1))
    convert(save(tmp_path, sample("c2"), "c2"), out, grids="none", layers="SCF")
    clouds = next(out.rglob("*CLD*ALL.tif"))
    cases = [(path, None) for path in out.rglob("*S100km/**/*.tif")] + [
        (clouds, "63"),
        (clouds, "ts"),
    ]
    cases += [(next(globsnow(tmp_path / "swe").iterdir()), None)]
    pictures = set()
    for path, band in cases:
        draw_preview(path, tmp_path / "picture.png", band)
        pictures.add((tmp_path / "picture.png").read_bytes())
    assert len(pictures) == 14
    with pytest.raises(OptionError, match="no band '73'"):
        draw_preview(clouds, tmp_path / "picture.png", "73")
    with pytest.raises(OptionError, match=r"must end in \.png"):
        draw_preview(clouds, clouds, None)
    with pytest.raises(InputError, match="no GeoTIFF"):
        draw_preview(tmp_path / "picture.png", tmp_path / "other.png", None)
