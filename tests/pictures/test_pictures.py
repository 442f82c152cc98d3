import math
from datetime import date

import pytest
from matplotlib.text import Text

from isccp2snowpex import InputError, OptionError
from isccp2snowpex.analysis.stats import Row
from isccp2snowpex.pictures.preview import draw_preview, preview_figure
from isccp2snowpex.pictures.stats_plot import broken_line
from isccp2snowpex.reading.raster_grid import Bounds
from tests.other_providers import EUROPE, daily_charts, globsnow, place_of, product, write_raster
from tests.support import ALL_LAYERS, convert, run, sample, save


def test_the_line_breaks_at_a_no_file_and_at_an_unmarked_gap():
    starts = {1: 1e6, 6: None, 11: 2e6, 16: 3e6, 26: 4e6}
    rows = [
        Row("ISCCP", "V01", "N25km", "north", date(1997, 1, day), 5, km2)
        for day, km2 in starts.items()
    ]
    assert broken_line(rows)[1] == pytest.approx([1, math.nan, 2, 3, math.nan, 4], nan_ok=True)


@pytest.mark.parametrize("kind, start", [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_formats(tmp_path, out, kind, start):
    (raster,) = product(out, {"20140925_D01": [[0, 100]]}, EUROPE).iterdir()
    picture = tmp_path / "pictures" / f"snow.{kind}"
    for command in (("stats", out, "--monthly", "--plot"), ("preview", raster, "-o")):
        assert run(*command, picture).returncode == 0 and picture.read_bytes().startswith(start)
        assert list(picture.parent.iterdir()) == [picture] and list(out.iterdir()) == [raster]
        picture.unlink()


def test_matplotlib_is_imported_only_to_draw(out):
    done = run("stats", product(out, {"20140925_D01": 0}), env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "rasterio" in done.stderr and "matplotlib" not in done.stderr


def texts(figure):
    return {each.get_text() for each in figure.findobj(Text)}


def colour_at(figure, x, y):
    image = figure.axes[0].images[0]
    (left, right, bottom, top), rgb = image.get_extent(), image.get_array()
    row, column = (top - y) / (top - bottom) * len(rgb), (x - left) / (right - left) * rgb.shape[1]
    return tuple(rgb[int(row), int(column), :3])


SNOW, BARE, SEA = (216, 234, 255), (168, 156, 106), (104, 132, 160)


def test_a_map_from_0_to_360_with_a_coast(out):
    place = place_of("EPSG:4326", 0, 90, 90)
    cover, valid = [[100, 100, 0, 0], [0, 0, 0, 100]], [[100, 30, 100, 100], [100] * 4]
    product(out, {"20140925_D07": cover}, place, VAA=valid)
    (raster,) = out.glob("*SCF*")
    whole = preview_figure(raster, None, None)
    assert [colour_at(whole, x, 45) for x in (45, 135, 225)] == [SNOW, SEA, BARE]
    assert {"Snow cover fraction, 2014-09-25 to 2014-10-01", "snow (100)"} <= texts(whole)
    axes = whole.axes[0]
    labels = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert (labels["120°E"], labels["60°W"]) == (120, 300)
    cropped = preview_figure(raster, None, Bounds(-30, -60, 30, 60))
    assert cropped.axes[0].get_xlim() == (-30, 30)
    assert [colour_at(cropped, x, y) for x, y in ((-10, 10), (10, 10), (-10, -10))] == [
        BARE,
        SNOW,
        SNOW,
    ]


def test_a_polar_map_of_another_provider(out):
    (raster,) = daily_charts(out).glob("*0925*")
    figure = preview_figure(raster, None, None)
    assert {"60°N", "OTHER V01 SCF, 600 km Polar Stereographic grid"} <= texts(figure)
    # 80° W points down, so 90° W is ten degrees to the left of that.
    (x, y), *_ = (each.get_position() for each in figure.axes[0].texts if each.get_text() == "90°W")
    assert math.degrees(math.atan2(x, -y)) == pytest.approx(-10)
    with pytest.raises(OptionError, match="outside"):
        preview_figure(raster, None, Bounds(0, -80, 10, -70))


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_a_raster_without_a_place_is_drawn_as_it_is(tmp_path):
    figure = preview_figure(write_raster(tmp_path / "$a_$.tif", [[1, 2]], {}), None, None)
    assert {"in rows and columns, not on a map", "$a_$"} <= texts(figure)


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
