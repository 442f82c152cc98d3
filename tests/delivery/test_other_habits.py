"""Deliveries that are spelled, rounded or kept otherwise than ours."""

import shutil

import numpy as np
import pytest

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.delivery.choice import all_series
from isccp2snowpex.delivery.pixel_areas import hemispheres, pixel_areas
from isccp2snowpex.delivery.projections import wkt_of_code
from isccp2snowpex.delivery.raster_grid import grid_at, memory_to_read, strips
from isccp2snowpex.delivery.snow import footprint_of, read_layer
from isccp2snowpex.pictures.preview import preview_figure
from isccp2snowpex.snowpex.layers import VAA
from tests.other_providers import EASE_WINDOW, EUROPE, product, write_raster
from tests.support import fails_with


def degrees(rows, columns, left, top, size):
    return grid_at(wkt_of_code(4326), rows, columns, left, top, size, size)


def pixel_at(grid, latitude, longitude):
    (row,), (column,) = grid.pixels_at(np.array([latitude]), np.array([longitude]))
    return None if row == column == -1 else (row, column)


@pytest.mark.parametrize(
    "version, vaa", [("V01", "V001_VAA"), ("V001", "V01_VAA"), ("V01", "V001_VAA_20140925_D01_MAX")]
)
def test_both_spellings_of_a_version_are_one(out, version, vaa):
    product(out, {"20140925_D01": [[100, 100]]}, name=f"OTHER_{version}")
    write_raster(out / f"OTHER_{vaa}.tif", [[40, 100]], EASE_WINDOW)
    (series,) = all_series(out)
    footprint = footprint_of(series.entries[0].name, series.grid, range(1))
    # Pixels of 500 m have 0.25 km².
    assert (
        footprint.mappable * pixel_areas(footprint.grid, footprint.rows) / 100
    ).sum() == pytest.approx(0.1 + 0.25)


@pytest.mark.parametrize(
    "rows, top, size, expected",
    [
        (2160, 90, 0.0416667, ["north"]),  # ends 0.00007° south of the equator
        (540, 90, 0.167, ["north"]),  # 0.18°
        (90, 0.0001, 1, ["south"]),
        (91, 90, 1, ["north", "south"]),
    ],
)
def test_rounding_adds_no_hemisphere(rows, top, size, expected):
    assert hemispheres(degrees(rows, 10, 0, top, size)) == expected


@pytest.mark.parametrize(
    "grid, place, pixel",
    [
        ((180, 360, -180, 90, 1), (90, 180), (0, 0)),
        ((180, 360, -180, 90, 1), (-90, 360), (179, 180)),
        ((180, 360, 0, 90, 1), (0.5, -180), (89, 180)),
        ((540, 1080, -180, 90, 0.3333), (-90, 179.99), (539, 1079)),
        ((90, 10, 170, 90, 1), (0, -180), (89, 9)),
        ((90, 10, 170, 90, 1), (-0.01, 175), None),
        ((90, 10, 170, 90, 1), (45, -179.99), None),
    ],
)
def test_the_edges_of_a_grid_in_degrees(grid, place, pixel):
    assert pixel_at(degrees(*grid), *place) == pixel


@pytest.mark.parametrize("longitude, column", [(180, 0), (-180, 0), (179.99, 1387), (360.1, 694)])
def test_the_date_line_on_the_global_ease_grid(longitude, column):
    grid = grid_at(wkt_of_code(6933), 584, 1388, -17367530.44, 7307375.92, 25025.26, 25025.26)
    assert pixel_at(grid, 0.01, longitude) == (291, column)
    assert pixel_at(grid, 89, longitude) is None


@pytest.mark.parametrize(
    "start, unit, count, days",
    [
        ("19960201", "months", 1, 29),
        ("19961201", "Month", 3, 31 + 31 + 28),
        ("19960116", "months", 0.5, 16),
        ("19960101", "years", 1, 366),
        ("19960101", "weeks", 2, 14),
        ("19960101", "hours", 24, 1),
        ("19960101", "days", 5, 5),
        ("19960101", "orbits", 14, None),
    ],
)
def test_a_period_in_any_unit(out, start, unit, count, days):
    raster = write_raster(out / f"OTHER_V01_{start}_SCF.tif", [[0]], EASE_WINDOW)
    raster.with_suffix(".xml").write_text(f'<a><period unit="{unit}">{count}</period></a>')
    assert all_series(out)[0].entries[0].days == days


@pytest.mark.parametrize(
    "original, backup",
    [("V01/1997", "V01/1997.bak"), ("V01/1997", "V01/old/1997"), ("V01", "Copy of V01")],
)
def test_a_backup_folder_is_named_with_its_duplicates(out, original, backup):
    write_raster(out / "V01/1997/OTHER_V01_19970101_SCF.tif", [[0]], EASE_WINDOW)
    shutil.copytree(out / original, out / backup)
    with fails_with("duplicate-files") as caught:
        all_series(out)
    assert str(caught.value).startswith(str(out / backup))
    assert "OTHER_V01_19970101_SCF.tif" in str(caught.value)


def test_equal_names_on_another_grid_are_no_backup(out):
    product(out / "ease", {"20140925_D01": [[0]]})
    product(out / "degrees", {"20140925_D01": [[0]]}, EUROPE)
    assert len(all_series(out)) == 2


@pytest.mark.parametrize("dtype, count", [("float32", 1), ("uint8", 3)])
def test_preview_refuses_other_images(out, dtype, count):
    with pytest.raises(InputError, match=dtype):
        preview_figure(write_raster(out / "photo.tif", 1, EUROPE, dtype, count), None, None)


def test_a_fine_grid_is_read_in_small_strips():
    grid = degrees(9000, 36000, -180, 90, 0.01)
    assert [row for rows in strips(grid.shape) for row in rows] == list(range(9000))
    assert 32 * 36000 * 8 < memory_to_read(grid) < 180e6


def test_a_strip_is_cut_from_its_row_of_tiles(out):
    path = write_raster(out / "vaa.tif", np.arange(300)[:, None] // 3, EUROPE)
    strip = read_layer(VAA, path, degrees(300, 1, -11, 72, 0.5), range(269, 271))
    assert strip.tolist() == [[89], [90]]
