import math
from datetime import date

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from pyproj import Proj

from isccp2snowpex import InputError, OptionError
from isccp2snowpex.analysis.stats import AreaRow
from isccp2snowpex.delivery.raster_grid import Bounds
from isccp2snowpex.pictures.preview import draw_preview, preview_figure
from isccp2snowpex.pictures.stats_plot import broken_line
from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import tape_1996
from tests.other_providers import EUROPE, daily_charts, globsnow, place_of, product, write_raster
from tests.support import ALL_LAYERS, convert, fails_with, run, run_process, sample, save


@pytest.fixture
def coarse(monkeypatch):
    """Makes pictures of few pixels, which are quick to draw."""
    monkeypatch.setattr("isccp2snowpex.pictures.preview._POINTS", 240)
    monkeypatch.setattr("isccp2snowpex.pictures.map_view._ROWS", 300)
    monkeypatch.setattr("isccp2snowpex.pictures.map_view._COLUMNS", 600)
    monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 40)


def test_the_line_breaks_at_a_no_file_and_at_an_unmarked_gap():
    starts = {1: 1e6, 6: None, 11: 2e6, 16: 3e6, 26: 4e6}
    rows = [
        AreaRow("ISCCP", "V01", "N25km", "north", date(1997, 1, day), 5, km2)
        for day, km2 in starts.items()
    ]
    assert broken_line(rows)[1] == pytest.approx([1, math.nan, 2, 3, math.nan, 4], nan_ok=True)


@pytest.mark.parametrize("kind, start", [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_formats(coarse, tmp_path, out, kind, start):
    (raster,) = product(out, {"20140925_D01": [[0, 100]]}, EUROPE).iterdir()
    picture = tmp_path / "pictures" / f"snow.{kind}"
    for command in (("stats", out, "--monthly", "--plot"), ("preview", raster, "-o")):
        assert run(*command, picture).returncode == 0 and picture.read_bytes().startswith(start)
        assert list(picture.parent.iterdir()) == [picture] and list(out.iterdir()) == [raster]
        picture.unlink()


def test_matplotlib_is_imported_only_to_draw(out):
    done = run_process(
        "stats", product(out, {"20140925_D01": 0}), env={"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert "rasterio" in done.stderr and "matplotlib" not in done.stderr


def texts(figure):
    return {each.get_text() for each in figure.findobj(Text)}


def colour_at(figure, x, y):
    image = figure.axes[0].images[0]
    (left, right, bottom, top), rgb = image.get_extent(), image.get_array()
    row, column = (top - y) / (top - bottom) * len(rgb), (x - left) / (right - left) * rgb.shape[1]
    return tuple(rgb[int(row), int(column), :3])


SNOW, BARE, SEA = (216, 234, 255), (168, 156, 106), (104, 132, 160)


def test_a_map_from_0_to_360(coarse, out):
    place = place_of("EPSG:4326", 0, 90, 90)
    cover, valid = [[100, 100, 0, 0], [0, 0, 0, 100]], [[100, 0, 100, 100], [100] * 4]
    product(out, {"20140925_D07": cover}, place, VAA=valid)
    (raster,) = out.glob("*SCF*")
    whole = preview_figure(raster, None, None)
    # Neither the valid area nor the real Pacific hides a value.
    assert [colour_at(whole, x, 45) for x in (45, 170, 225)] == [SNOW, SNOW, BARE]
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


def test_water_and_land_without_a_value_differ(out):
    (raster,) = product(
        out, {"20140925_D01": [[255, 255]]}, place_of("EPSG:4326", -180, 90, 180)
    ).iterdir()
    figure = preview_figure(raster, None, None)
    land = {"Sahara": (10, 25), "Kansas": (-98, 38), "Chukotka": (-177, 67), "Vostok": (107, -78)}
    water = {"Atlantic": (-40, 30), "Caspian": (51, 39), "Lake Superior": (-87.5, 47.6)}
    (on_land,) = {colour_at(figure, *place) for place in land.values()}
    assert {colour_at(figure, *place) for place in water.values()} == {SEA} != {on_land}
    legend = {text for text in texts(figure) if text.endswith("(255)")}
    assert legend == {"water (255)", "land that the map leaves out (255)"}


def test_a_shifted_tape_leaves_land_without_a_value(tmp_path):
    grid, day = cells(180), date(1997, 1, 30)
    vancouver_island = (-125.5, 49.6)
    for degrees_east, is_snow in ((0, True), (4, False)):
        source = grid.shown[grid.zone - 1, (grid.longitude - degrees_east).astype(int) % 360]
        tape = save(tmp_path, tape_1996({day: ice_snow_codes(day)[source]}), f"t{degrees_east}")
        convert(tape, tmp_path / str(degrees_east), grids="none", layers="SCF")
        figure = preview_figure(next(tmp_path.glob(f"{degrees_east}/**/*SCF*.tif")), None, None)
        colour = colour_at(figure, *vancouver_island)
        assert colour == SNOW if is_snow else max(colour) < 70


def distance_to_coast(figure, x, y):
    """The coast is the line with the most points."""
    lines = (line.get_xydata() for line in figure.axes[0].lines)
    coast = max(lines, key=lambda points: np.isfinite(points).sum())
    return np.nanmin(np.hypot(*(coast - (x, y)).T))


def test_the_coasts_are_real_and_not_cut_at_the_date_line(coarse, out):
    (raster,) = product(
        out, {"20140925_D01": [[0, 40]]}, place_of("EPSG:4326", 0, 90, 180)
    ).iterdir()
    figure = preview_figure(raster, None, Bounds(150, 50, -150, 75))
    assert distance_to_coast(figure, 360 - 169.66, 66.08) < 0.2  # Cape Dezhnev
    assert distance_to_coast(figure, 180, 67) > 0.5  # inland Chukotka
    assert "Snow cover fraction (%)" in texts(figure)


@pytest.mark.parametrize("pole, west, east", [(1, -125, -65), (1, 150, -170), (-1, 60, 120)])
def test_a_cropped_map_has_north_up(coarse, out, pole, west, east):
    epsg = "EPSG:6931" if pole > 0 else "EPSG:6932"
    centre = west + (east - west) % 360 / 2
    # Snow within 15° of the central meridian and north of the central parallel.
    axis = np.arange(-8950e3, 9000e3, 100e3)
    longitude, latitude = Proj(epsg)(*np.meshgrid(axis, -axis), inverse=True)
    with np.errstate(invalid="ignore"):
        snow = (abs((longitude - centre + 180) % 360 - 180) < 15) & (latitude > 50 * pole)
    place = place_of(epsg, -9000e3, 9000e3, 100e3)
    (raster,) = product(out, {"20140925_D01": 100 * snow}, place).iterdir()
    figure = preview_figure(raster, None, Bounds(west, 50 * pole - 15, east, 50 * pole + 15))
    is_snow = (figure.axes[0].images[0].get_array()[..., :3] == SNOW).all(axis=2)
    rows, columns = np.nonzero(is_snow)
    assert columns.mean() / is_snow.shape[1] == pytest.approx(0.5, abs=0.01)
    assert rows.mean() / is_snow.shape[0] < 0.4


def test_a_cropped_map_is_blank_beyond_the_raster(coarse, out):
    # A square from the North Pole towards Siberia, which stands on a corner once north is up.
    place = place_of("EPSG:6931", 0, 3000e3, 3000e3)
    (raster,) = product(out, {"20140925_D01": [[100]]}, place).iterdir()
    opacity = (
        preview_figure(raster, None, Bounds(90, 0, 180, 90)).axes[0].images[0].get_array()[..., 3]
    )
    assert (opacity > 0).mean() == pytest.approx(0.5, abs=0.03)


def test_a_polar_map_of_another_provider(coarse, out):
    (raster,) = daily_charts(out).glob("*0925*")
    figure = preview_figure(raster, None, None)
    assert {"60°N", "OTHER V01 SCF, 600 km Polar Stereographic grid"} <= texts(figure)
    # 80° W points down, so 90° W is ten degrees to the left of that.
    (x, y), *_ = (each.get_position() for each in figure.axes[0].texts if each.get_text() == "90°W")
    assert math.degrees(math.atan2(x, -y)) == pytest.approx(-10)
    with fails_with("outside-grid"):
        preview_figure(raster, None, Bounds(0, -80, 10, -70))


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_a_raster_without_a_place_is_drawn_as_it_is(tmp_path):
    figure = preview_figure(write_raster(tmp_path / "$a_$.tif", [[1, 2]], {}), None, None)
    assert {"in rows and columns, not on a map", "$a_$"} <= texts(figure)


def test_every_kind_of_layer_can_be_drawn(coarse, tmp_path, out):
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
    with pytest.raises(OptionError, match=r"'73'.*--band"):
        draw_preview(clouds, tmp_path / "picture.png", "73")
    with pytest.raises(OptionError, match=r"\.png"):
        draw_preview(clouds, clouds, None)
    with pytest.raises(InputError, match=r"picture\.png"):
        draw_preview(tmp_path / "picture.png", tmp_path / "other.png", None)
