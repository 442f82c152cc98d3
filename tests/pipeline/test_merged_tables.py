"""Two reads of a C2 tape have each lost another block of the conversion tables."""

import numpy as np
import pytest

from isccp2snowpex.synthetic.writer import simh
from tests.support import convert, pixels, sample, save

TABLES_FILE = 3
TEMPERATURE_BAND = 14


def temperatures(out):
    return pixels(next(out.rglob("*CLD*ALL.tif")), TEMPERATURE_BAND)


def reads_without(tmp_path, *blocks):
    images = (simh(sample("c2"), bad=[(TABLES_FILE, block)]) for block in blocks)
    return [save(tmp_path, image, f"read{number}") for number, image in enumerate(images)]


@pytest.mark.parametrize("blocks", [(0, 1), (1, 0), (1, 2)])
def test_together_they_give_the_whole_tables(tmp_path, out, blocks):
    reads = reads_without(tmp_path, *blocks)
    convert(save(tmp_path, sample("c2")), tmp_path / "whole", grids="none")
    convert(reads[0], tmp_path / "alone", grids="none")
    convert(reads, out, grids="none")
    assert np.isnan(temperatures(tmp_path / "alone")).all()
    assert np.isfinite(temperatures(out)).any()
    assert np.array_equal(temperatures(out), temperatures(tmp_path / "whole"), equal_nan=True)


def test_a_block_that_both_have_lost_is_not_made_up(tmp_path, out):
    convert(reads_without(tmp_path, 1, 1), out, grids="none")
    assert np.isnan(temperatures(out)).all()
