"""A later run has other settings than the one that began the delivery."""

import os
from datetime import date

import numpy as np
import pytest

from isccp2snowpex.analysis.stats import measure_delivery
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import simh, tape_1996
from tests.support import (
    CENTRES,
    contents,
    convert,
    ease,
    kinds,
    long_tape,
    original,
    pixels,
    poke,
    sample,
    sample_maps,
    save,
    tags,
    with_blocks,
)

FIRST = "19961230"
AREA = {"resampling": "area", "overwrite": True}


@pytest.fixture
def early(tmp_path):
    return save(tmp_path, sample(), "early")


@pytest.fixture
def late(tmp_path):
    """After a gap of three periods."""
    return save(tmp_path, long_tape(2, date(1997, 2, 5)), "late")


def test_each_tree_has_the_interval_of_its_own_snow_layer(early, out):
    convert(early, out, grids="none")
    convert(early, out, layers="SEB,CIH")
    assert set(np.unique(pixels(original(out, "CIH", FIRST)))) == {0, 50, 255}
    assert set(np.unique(pixels(ease(out, "CIH", FIRST)))) == {50, 255}


def test_a_requested_maa_replaces_a_copy_of_the_static_one(early, late, out):
    convert(early, out, observed_only=True)
    convert(late, out, observed_only=True, **AREA)
    convert(early, out, observed_only=True, layers="SCF,MAA")
    assert np.array_equal(
        pixels(ease(out, "MAA", FIRST)) > 0, pixels(ease(out, "SCF", FIRST)) <= 100
    )


@pytest.mark.parametrize("layer", ["VAA", "MAA"])
@pytest.mark.parametrize("lose", [os.unlink, lambda path: os.truncate(path, 2000)])
def test_periods_keep_their_valid_area_if_one_static_layer_is_lost(early, late, out, layer, lose):
    convert(early, out)
    before = measure_delivery(out / "ISCCP/EASE2_GRID").rows
    lose(next(out.glob(f"*/EASE*/*/*{layer}.tif")))
    convert(late, out, **AREA)
    assert measure_delivery(out / "ISCCP/EASE2_GRID").rows[: len(before)] == before


def test_the_loss_of_both_is_reported(early, late, out):
    convert(early, out)
    for path in out.glob("*/EASE*/*/*AA.tif"):
        path.unlink()
    assert "static-layers" in kinds(convert(late, out, **AREA))


def test_the_copies_that_stay_are_listed(early, late, out):
    convert([early, late], out)
    before = set(map(str, out.rglob("*.tif")))
    pretended = convert(late, out, dry_run=True, **AREA).written
    written = convert(late, out, **AREA).written
    new = set(map(str, out.rglob("*.tif"))) - before
    assert len(new) == 6 and new <= set(written) and all(map(os.path.exists, written))
    assert sorted(pretended) == sorted(written)


def test_filling_gaps_leaves_the_contact_of_other_tapes(early, late, out):
    convert(early, out, contact_name="Snow desk")
    assert convert(late, out, contact_name="Ice desk", fill_gaps=True).exit_code == 0
    convert(late, out, fill_gaps=True, overwrite=True)
    assert "Snow desk" in original(out, "SCF", "19970109", "xml").read_text()


def test_a_range_may_hold_only_a_gap(early, late, out):
    result = convert([early, late], out)
    assert kinds(result) == ["gap"]
    result = convert(late, out, fill_gaps=True, start="1997-01-19", end="1997-01-31")
    assert (result.exit_code, len(result.written)) == (0, 12)


def test_a_picture_beside_a_raster_makes_no_gap(early, out):
    convert(early, out)
    original(out, "QUM", "19970104", "png").touch()
    assert kinds(convert(early, out)) == []


def test_a_period_of_another_resampling_has_its_own_valid_area(tmp_path, early, late, out):
    convert(early, out, grids="N100km")
    assert "mixed-settings" in kinds(convert(late, out, grids="N100km", resampling="area"))
    convert(late, tmp_path / "alone", grids="N100km", resampling="area")
    by_area = pixels(next(tmp_path.glob("alone/*/EASE*/*/*VAA.tif")))
    assert not np.array_equal(by_area, pixels(next(out.glob("*/EASE*/*/*VAA.tif"))))
    assert np.array_equal(pixels(ease(out, "VAA", "19970203", grid="N100km")), by_area)


def test_a_periods_own_mapped_area_outlives_new_static_layers(early, late, out):
    convert(early, out, grids="N100km", observed_only=True, layers="SCF,MAA")
    own = ease(out, "MAA", grid="N100km").read_bytes()
    convert(late, out, grids="N100km", observed_only=True, **AREA)
    assert ease(out, "VAA", grid="N100km").exists()
    assert ease(out, "MAA", grid="N100km").read_bytes() == own


# Nothing is written for a grid that gets no period.


def other_maps():
    tape = sample()
    for number in (4, 5, 6):
        tape = with_blocks(tape, number, poke(10399, 3, records=[3]))
    return tape


def damaged_in_every_map():
    return simh(sample(), bad=[(number, 1) for number in (4, 5, 6)])


@pytest.mark.parametrize(
    ("copy", "options"),
    [
        (other_maps, {}),
        (sample, {"observed_only": True}),
        (sample, {"contact_name": "Ice desk"}),
        (damaged_in_every_map, {"observed_only": True}),
        (damaged_in_every_map, {"contact_name": "Ice desk"}),
    ],
)
def test_a_tape_that_is_refused_begins_no_grid(tmp_path, early, out, copy, options):
    convert(early, out, grids="none", contact_name="Snow desk")
    before = contents(out)
    result = convert(save(tmp_path, copy()), out, grids="N100km", **options)
    assert "conflict" in kinds(result, "error") and contents(out) == before


def test_a_worse_copy_with_other_settings_fills_no_grid_even_with_overwrite(tmp_path, early, out):
    convert(early, out, grids="none")
    before = contents(out)
    options = {"grids": "N100km", "observed_only": True, "overwrite": True, "end": "1997-01-04"}
    result = convert(save(tmp_path, damaged_in_every_map()), out, **options)
    assert "better-copy-kept" in kinds(result) and contents(out) == before


def test_a_worse_copy_does_not_change_the_resampling_of_the_static_layers(tmp_path, early, out):
    convert(early, out, grids="N100km")
    before = contents(out)
    convert(save(tmp_path, damaged_in_every_map()), out, grids="N100km", **AREA)
    assert contents(out) == before


@pytest.mark.parametrize("centre", [CENTRES[0], date(1997, 1, 21)], ids=["stored", "new"])
def test_a_loose_file_never_replaces_the_tapes_own_land_mask(tmp_path, out, centre):
    codes, land = sample_maps()[CENTRES[0]], np.minimum(cells(180).land, 99)
    convert(save(tmp_path, tape_1996({CENTRES[0]: codes}, land)), out, grids="N100km")
    loose = save(tmp_path, tape_1996({centre: codes})[4].data, "loose/data")
    assert convert(loose, out, grids="N100km", **AREA).exit_code == 0
    assert [tags(path)["LAND_MASK"] for path in out.glob("*/*/*/*_V01_VAA.tif")] == ["tape"] * 2
