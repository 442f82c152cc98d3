"""A later run has other settings than the one that began the delivery."""

import os
from datetime import date

import numpy as np
import pytest

from isccp2snowpex.analysis.stats import measure_delivery
from tests.support import convert, ease, long_tape, messages, original, pixels, sample, save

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
    assert "the static VAA and MAA" in messages(convert(late, out, **AREA), "warnings")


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
    assert "has a gap" in messages(result, "warnings")
    result = convert(late, out, fill_gaps=True, start="1997-01-19", end="1997-01-31")
    assert (result.exit_code, len(result.written)) == (0, 12)


def test_a_picture_beside_a_raster_makes_no_gap(early, out):
    convert(early, out)
    original(out, "QUM", "19970104", "png").touch()
    assert "gap" not in messages(convert(early, out), "warnings")
