import math
import subprocess
import sys
from datetime import date

import pytest
from PIL import Image

from isccp2snowpex import InputError, OptionError
from isccp2snowpex.analysis.stats import Row
from isccp2snowpex.pictures.preview import draw_preview
from isccp2snowpex.pictures.stats_plot import broken_line
from tests.other_providers import globsnow
from tests.support import ALL_LAYERS, contents, convert, original, run, sample, save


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
