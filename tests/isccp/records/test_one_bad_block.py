"""One block of a framed tape is damaged, anywhere. Every other record must be delivered."""

import random

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import labelled, simh
from tests.support import (
    FIRST_DATA_FILE,
    LAYOUTS,
    read_tapes,
    sample,
    save,
    true_values,
    with_blocks,
)
from tools.synthetic.containers import CONTAINERS, cos

FRAMINGS = ("simh", "e11-big", "fortran-little", "aws", "het-zlib", "cos")


def change_of(kind, index, chance):
    size = chance.choice([1, 3, 80, 200, 512, 4000, 7000])

    def change(blocks):
        block = blocks[index]
        at = chance.choice([0, chance.randrange(len(block)), len(block)])
        if kind == "shorten":
            start = min(at, max(len(block) - size, 1))
            del block[start : start + min(size, len(block) - 1)]
        elif kind == "lengthen":
            block[at:at] = chance.choice([chance.randbytes(size), bytes(block[-size:])])
        elif kind == "insert":
            blocks.insert(index, bytearray(chance.randbytes(size)))

    return change


def check(tmp_path, layout, kind, seed):
    chance = random.Random(f"{layout} {kind} {seed}")
    has_labels = chance.random() < 0.5
    tape = labelled(sample(layout)) if has_labels else sample(layout)
    number = chance.randrange(len(tape))
    if has_labels and chance.random() < 0.8:
        number = number // 3 * 3 + 1
    index = chance.randrange(len(tape[number].blocks))
    tape = with_blocks(tape, number, change_of(kind, index, chance))
    if kind == "flag" or chance.random() < 0.4:
        image = chance.choice([simh, cos])(tape, bad=[(number, index)])
    else:
        image = CONTAINERS[chance.choice(FRAMINGS)](tape)
    case = (seed, has_labels, number, index)
    tapes, damage = read_tapes(save(tmp_path, image))
    assert len(tapes) == 1, (case, damage)
    (found,) = tapes

    truth = true_values(layout)
    assert [(each.date, each.hour) for each in found.maps] == list(truth), (case, damage)
    is_label = has_labels and number % 3 != 1
    hit = (number // 3 if has_labels else number) - FIRST_DATA_FILE[layout]
    for position, each in enumerate(found.maps):
        loses = position == hit and not is_label and kind != "insert"
        # Bytes added in front of a record leave it whole.
        if each.lost_records or kind != "lengthen":
            assert each.lost_records == ((index + 1,) if loses else ()), (case, damage)
        assert not each.lost_records or damage, case
        kept = ~each.lost_cells
        assert np.array_equal(each.values[kept], truth[each.date, each.hour][kept]), case
    assert len(found.gaps) <= (layout != "c2"), case

    land = cells(72 if layout == "c2" else 180).land
    land = np.where((land > 0) & (land < 100), 50, land) if layout == "1991" else land
    known = found.geography.land != 255
    assert known.mean() > 0.6 and (known.all() or damage), (case, damage)
    assert np.array_equal(found.geography.land[known], land[known]), case


@pytest.mark.parametrize("kind", ["shorten", "lengthen", "insert", "flag"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_damaged_block_is_lost(tmp_path, layout, kind):
    for seed in range(16):
        check(tmp_path, layout, kind, seed)
