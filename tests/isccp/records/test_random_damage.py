"""Seeded damage anywhere in each container: what is delivered is right, or is known to be lost."""

import random
from functools import cache

import numpy as np
import pytest

from isccp2snowpex.synthetic.writer import labelled, simh
from tests.support import convert, read_tapes, sample, save, true_values
from tools.synthetic.containers import CONTAINERS, WRAPPERS

TRIALS = 12
CHECKSUMMED = ("gzip", "bzip2", "xz", "zip", "zip-bzip2", "het-zlib", "het-bzip2")
FORMS = [*CONTAINERS, "gzip", "bzip2", "xz", "compress", "zip-bzip2"]


@cache
def image(layout, form):
    tape = labelled(sample(layout))
    return CONTAINERS[form](tape) if form in CONTAINERS else WRAPPERS[form](simh(tape))


def damaged(data, kind, chance):
    # Mostly among the maps, which are at the end.
    at = chance.randrange(len(data) * 3 // 4 if chance.random() < 0.7 else 0, len(data))
    size = chance.choice([1, 2, 7, 80, 1000, 30001])
    if kind == "cut":
        return data[:at]
    if kind == "flip":
        return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
    if kind == "drop":
        return data[:at] + data[at + size :]
    source = chance.randrange(len(data))
    return data[:at] + data[source : source + size] + data[at:]


def wrong_bytes(tapes, layout):
    truth = true_values(layout)
    return sum(
        np.count_nonzero((found.values != truth[found.date, found.hour])[~found.lost_cells])
        for tape in tapes
        for found in tape.maps
    )


def check(tmp_path, layout, form, kind, seed):
    data = damaged(image(layout, form), kind, random.Random(f"{layout} {form} {kind} {seed}"))
    tapes, damage = read_tapes(save(tmp_path, data))
    case = (layout, form, kind, seed, damage)
    assert tapes or damage, case
    whole = sum(not found.lost_records for tape in tapes for found in tape.maps)
    assert whole == len(true_values(layout)) or damage, case
    # These two have nothing that could show damage inside a member.
    if form not in ("compress", "tar") or kind == "cut":
        unseen_flip = kind == "flip" and form not in CHECKSUMMED
        assert wrong_bytes(tapes, layout) <= unseen_flip, case


@pytest.mark.parametrize("kind", ["cut", "flip", "drop", "insert"])
@pytest.mark.parametrize("form", FORMS)
def test_no_wrong_value_passes_unflagged(tmp_path, form, kind):
    for seed in range(TRIALS):
        check(tmp_path, "1991" if seed > 1 else ("1996", "c2")[seed], form, kind, seed)


@pytest.mark.parametrize("form", FORMS)
def test_heavy_damage_ends_in_a_delivery_or_an_error(tmp_path, form):
    chance, data = random.Random(form), image("1991", form)
    for turn in range(4):
        for kind in ("flip", "drop", "insert") * 3:
            data = damaged(data, kind, chance)
        result = convert(save(tmp_path, data), tmp_path / str(turn), grids="none")
        assert result.exit_code in (1, 3)
        assert any(tape.errors for tape in result.tapes)
        assert bool(result.written) == (result.exit_code == 3)
