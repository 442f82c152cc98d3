"""Counts and extremes that are gathered over the strips of a grid."""

import numpy as np
import pytest

from isccp2snowpex.validation.check import check_path
from tests.other_providers import EASE_WINDOW, small_strips, write_raster

DATED = "{}_20140925_D01_MAX"


def grid(usual, *first_column):
    """Six rows, which are three strips."""
    pixels = np.full((6, 4), usual)
    pixels[: len(first_column), 0] = first_column
    return pixels


def message(out, rule, layers):
    for ending, pixels in layers.items():
        dtype = "uint16" if ending == "UID" else "uint8"
        write_raster(out / f"OTHER_V01_{ending}.tif", pixels, EASE_WINDOW, dtype)
    with small_strips():
        (finding,) = (each for each in check_path(out).findings if each.rule == rule)
    return finding.found


# The strips have 2, 1 and 2 bad pixels.
ZEROS = grid(50, 0, 0, 0, 50, 0, 0)


@pytest.mark.parametrize(
    "rule, layers",
    [
        ("valid-area", {DATED.format("SCF"): grid(30), "VAA": ZEROS}),
        ("identifier", {DATED.format("SCF"): grid(30), "UID": ZEROS}),
        ("mapped-area", {"MAA": grid(50), "VAA": ZEROS}),
        ("mapped-area", {"MAA": grid(50), DATED.format("VAA"): ZEROS}),
        ("codes", {DATED.format("SCF"): grid(0, 150, 150, 150, 0, 150, 150)}),
    ],
)
def test_the_bad_pixels_of_all_strips_are_counted(out, rule, layers):
    assert " 5 pixels" in message(out, rule, layers)


def test_seb_is_held_to_one_threshold_in_all_strips(out):
    # Each strip has a threshold, but the first has no snow at 60 and the second has snow at 40.
    layers = {
        DATED.format("SCF"): grid(0, 60, 90, 10, 40, 20, 80),
        DATED.format("SEB"): grid(0, 0, 100, 0, 100, 0, 100),
    }
    text = message(out, "binary-threshold", layers)
    assert "40" in text and "60" in text
