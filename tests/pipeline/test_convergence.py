"""The best copies give the same delivery, whatever came first and in whatever order."""

import random
import re
from datetime import date, timedelta
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import File, simh, tape_1996
from isccp2snowpex.validation.check import check_path
from tests.support import (
    CENTRES,
    FIRST_DATA_FILE,
    LAYOUTS,
    MONTH,
    contents,
    convert,
    flip_bit,
    kinds,
    long_tape,
    messages,
    original,
    pixels,
    poke,
    sample,
    sample_maps,
    save,
    tags,
    with_blocks,
)
from tools.synthetic.tapes import c2_counts, tape_1991, tape_c2

OPTIONS = {"grids": "N100km", "layers": "SCF,QUM,SIC", "variables": "14"}


@cache
def two_tapes(layout):
    """With a land mask that is not the built-in one."""
    if layout == "c2":
        land = np.roll(cells(72).land, 1)
        months = {month: c2_counts(month) for month in (MONTH, date(1988, 3, 1))}
        for counts in months.values():
            counts[:, 4] = np.select([land <= 35, land >= 65], [1, 2], 3)
        months[MONTH][np.flatnonzero((land > 0) & (land <= 35))[-1], 4] = 3
        return [tape_c2({month: counts}, [3], land) for month, counts in months.items()]
    later = {day + timedelta(20): codes for day, codes in list(sample_maps().items())[:2]}
    if layout == "1991":
        return [sample("1991"), tape_1991(later)]
    land = np.minimum(cells(180).land + 1, 100) * (cells(180).land > 0)
    return [tape_1996(maps, land) for maps in (sample_maps(), later)]


def partial_copy(tape, chance):
    kind = chance.choice(["some files", "some files", "cut file", "bad blocks", "cut image"])
    if kind == "some files":
        return [file for file in tape if chance.random() < 0.6] or tape[-1:]
    if kind == "cut file":
        hit = chance.randrange(len(tape))
        cut = File((tape[hit].data[: chance.randrange(len(tape[hit].data))],))
        return [cut if number == hit else file for number, file in enumerate(tape)]
    if kind == "bad blocks":
        numbers = [chance.randrange(2, len(tape)) for _ in range(4)]
        return simh(
            tape, bad=[(number, chance.randrange(len(tape[number].blocks))) for number in numbers]
        )
    image = simh(tape)
    return image[: len(image) - chance.randrange(150_000)]


def assert_same_delivery(out, fresh):
    found, expected = contents(out), contents(fresh)
    assert found.keys() == expected.keys()
    for name in (name for name in found if found[name] != expected[name]):
        assert name.endswith(".tif") and np.array_equal(
            pixels(out / name, None), pixels(fresh / name, None), equal_nan=True
        ), name


def failing_copy(tape, layout, chance):
    """A copy in which one map reads well, but fails a check."""
    if layout == "c2":
        number = chance.randrange(FIRST_DATA_FILE[layout], len(tape))
        # Every cell of some records gets another surface type.
        return with_blocks(tape, number, _spoil_surface_types)
    number = chance.randrange(FIRST_DATA_FILE[layout], len(tape))
    bare = bytes.maketrans(bytes([70]), bytes([60]))

    def melt_antarctica(blocks):
        blocks[0][100:] = blocks[0][100:].translate(bare)

    return with_blocks(tape, number, melt_antarctica)


def _spoil_surface_types(blocks):
    for block in blocks[20:40]:
        block[76::72] = bytes(2 if value == 1 else 1 for value in block[76::72])


def check(tmp_path, layout, seeds):
    tapes = two_tapes(layout)
    whole = [save(tmp_path, tape, f"whole{number}") for number, tape in enumerate(tapes)]
    convert(whole, tmp_path / "fresh", contact_name="Snow desk", **OPTIONS)
    for seed in seeds:
        chance, out = random.Random(f"{layout} {seed}"), tmp_path / f"out{seed}"
        copies = [
            save(tmp_path, partial_copy(chance.choice(tapes), chance), f"{seed}/{n}/copy")
            for n in range(4)
        ]
        failing = save(tmp_path, failing_copy(chance.choice(tapes), layout, chance), f"{seed}/bad")
        assert "failed-check" in kinds(convert(failing, out, **OPTIONS | {"dry_run": seed % 2}))
        copies.append(failing)
        for _ in range(4):
            inputs = chance.sample(copies, chance.choice([1, 1, 2]))
            convert(
                inputs,
                out,
                contact_name=chance.choice(["", "Snow desk"]),
                fill_gaps=chance.random() < 0.3,
                **OPTIONS,
            )
            for path in sorted(out.rglob("*.tif")):
                if chance.random() < 0.05:
                    flip_bit(path, chance.random())
        result = convert(whole, out, contact_name="Snow desk", **OPTIONS)
        assert result.exit_code == 0, (seed, messages(result))
        assert_same_delivery(out, tmp_path / "fresh")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_parts_and_damaged_copies_leave_no_mark(tmp_path, layout):
    check(tmp_path, layout, range(5))


MASK_FILE = {"1991": 3, "1996": 3, "c2": 4}
TABLES_FILE = 3


def damaged_reads(tmp_path, layout, chance):
    """Three reads of one tape, each with holes in its maps and its mask, or without its tables."""
    reads, tape = [], two_tapes(layout)[0]
    for read in range(3):
        numbers = [MASK_FILE[layout], *range(FIRST_DATA_FILE[layout], len(tape))]
        # Among so few blocks, the reads often lose the same ones.
        bad = [(number, chance.randrange(4)) for number in chance.choices(numbers, k=5)]
        for number in [MASK_FILE[layout], *([TABLES_FILE] if layout == "c2" else [])]:
            if chance.random() < 0.3:
                bad += [(number, block) for block in range(len(tape[number].blocks))]
        files = tape[:-1] if chance.random() < 0.3 else tape
        reads.append(save(tmp_path, simh(files, bad=set(bad)), f"read{read}"))
    return reads


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_copies_in_one_run_give_the_same_pixels_in_any_order(tmp_path, layout, seed):
    first, *others = permutations(
        damaged_reads(tmp_path, layout, random.Random(f"{layout} {seed}"))
    )
    assert convert(first, tmp_path / "first", grids="none", layers="SCF,QUM").written
    for number, order in enumerate(others):
        result = convert(order, tmp_path / f"out{number}", grids="none", layers="SCF,QUM")
        assert "conflict" not in kinds(result)
        assert_same_delivery(tmp_path / f"out{number}", tmp_path / "first")


def losses(out):
    """By raster: its lost records, the lost cells of its mask, and its lost tables."""
    by_raster = {}
    for path in out.rglob("*.tif"):
        recorded = tags(path)
        if "LOST_RECORDS" in recorded and "VAA" not in path.name and "MAA" not in path.name:
            runs = re.findall(r"(\d+)-(\d+)", recorded.get("LAND_MASK_LOST_CELLS", ""))
            if recorded.get("LAND_MASK", "").startswith("built-in"):
                runs = [(1, 41252)]
            by_raster[path] = (
                set(recorded["LOST_RECORDS"].replace(",", " ").split()) - {"none"},
                {cell for first, last in runs for cell in range(int(first), int(last) + 1)},
                recorded.get("LOST_HEADERS", "").count("table"),
            )
    return by_raster


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_run_on_damaged_copies_loses_what_the_delivery_had(
    tmp_path, out, layout, seed, overwrite
):
    chance = random.Random(f"losses {layout} {seed}")
    reads = damaged_reads(tmp_path, layout, chance)
    before = {}
    for inputs in [*reads, chance.sample(reads, 2), *reads]:
        convert(inputs, out, grids="none", layers="SCF", overwrite=overwrite)
        after = losses(out)
        for path, (records, mask, tables) in before.items():
            records_now, mask_now, tables_now = after[path]
            assert len(records_now) <= len(records) if overwrite else records_now <= records, path
            assert mask_now <= mask and tables_now <= tables, path
        before = after
    assert before


def revised(bad=()):
    """Version 1 of the sample, whose maps differ in their last record."""
    tape = with_blocks(sample(), 0, poke(12, ord("1"), records=[0]))
    for number in (4, 5, 6):
        tape = with_blocks(tape, number, poke(10399, 3, records=[3]))
    return simh(tape, bad=bad)


def versions(out):
    return [tags(path)["TAPE_DESIGNATOR"][12] for path in sorted(out.rglob("*SCF*.tif"))]


@pytest.mark.parametrize("lost", [[1], [3], [0, 1, 2, 3]])
def test_a_revision_does_not_slip_into_a_damaged_period(tmp_path, out, lost):
    convert(
        save(tmp_path, simh(sample(), bad=[(5, record) for record in lost]), "old"),
        out,
        grids="none",
    )
    before = contents(out)
    result = convert(save(tmp_path, revised()), out, grids="none")
    (message,) = result.tapes[0].errors
    assert kinds(result) == ["conflict"] and "3 periods (1996-12-30 to 1997-01-14)" in message
    assert re.findall(r"version (\d)", message) == ["0", "1"]
    assert contents(out) == before


@pytest.mark.parametrize(("lost", "left"), [([1], 3), ([3], 3), ([0, 1, 2, 3], 2)])
def test_overwriting_with_a_damaged_revision_leaves_nothing_of_the_old(tmp_path, out, lost, left):
    convert(save(tmp_path, sample()), out, grids="none")
    new = save(tmp_path, revised([(5, record) for record in lost]), "new")
    assert "conflict" in kinds(convert(new, out, grids="none"))
    convert(new, out, grids="none", overwrite=True)
    assert versions(out) == ["1"] * left
    assert [each for each in check_path(out).findings if each.severity == "fault"] == []


def test_another_map_without_a_designator_does_not_replace_a_salvaged_one(tmp_path, out):
    convert(save(tmp_path, simh(sample(), bad=[(4, 1)]), "old"), out, grids="none")
    other = save(tmp_path, with_blocks(sample(), 4, poke(10399, 3, records=[3]))[3:5], "other")
    assert "conflict" in kinds(convert(other, out, grids="none"))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_two_bad_reads_give_a_whole_map(tmp_path, out, layout):
    number = FIRST_DATA_FILE[layout] + 1
    reads = [
        save(tmp_path, simh(sample(layout), bad=[(number, block)]), f"read{block}")
        for block in (0, 3)
    ]
    result = convert(reads, out, **OPTIONS)
    convert(save(tmp_path, sample(layout)), tmp_path / "fresh", **OPTIONS)
    assert result.exit_code == 3 and "conflict" not in kinds(result)
    assert_same_delivery(out, tmp_path / "fresh")
    (merged,) = (
        found for path in out.glob("*/ORIG*/*/*SCF*.tif") if "MERGED_FROM" in (found := tags(path))
    )
    assert merged["LOST_RECORDS"] == "none"
    assert (
        "without record 1 and file" in merged["MERGED_FROM"]
        and "without record 4" in merged["MERGED_FROM"]
    )
    assert convert(reads, out, **OPTIONS).written == ()


def test_copies_that_disagree_are_not_merged(tmp_path, out):
    other = with_blocks(sample(), 4, poke(10399, 3, records=[3]))
    reads = [
        save(tmp_path, simh(tape, bad=[(4, n)]), f"read{n}")
        for n, tape in enumerate([sample(), other])
    ]
    assert "conflict" in kinds(convert(reads, out, grids="none"))
    assert tags(original(out, "SCF"))["LOST_RECORDS"] == "1"


def test_a_contact_fills_empty_xml_and_is_not_erased(tmp_path, out):
    tape = save(tmp_path, sample())
    for contact in ("", "Snow desk", ""):
        assert convert(tape, out, grids="none", contact_name=contact).exit_code == 0
    assert all(b">Snow desk<" in path.read_bytes() for path in out.rglob("*.xml"))
    result = convert(tape, out, grids="none", contact_name="Ice desk")
    assert kinds(result) == ["conflict"]
    assert all(part in messages(result) for part in ("4 periods", "Snow desk", "Ice desk"))
    assert convert(tape, out, grids="none", contact_name="Ice desk", overwrite=True).exit_code == 0


def test_a_gap_between_tapes_is_reported_filled_and_replaced(tmp_path, out):
    first, missing, last = (
        save(tmp_path, long_tape(2, CENTRES[0] + timedelta(10 * n)), str(n)) for n in range(3)
    )
    result = convert([first, last], out)
    assert kinds(result) == ["gap"] and "1997-01-09 to 1997-01-18" in messages(result, "warnings")
    result = convert(last, out, fill_gaps=True)
    assert len(result.written) == 8 and kinds(result) == []
    assert [each.rule for each in check_path(out).findings] == ["contact"]
    convert(missing, out)
    convert([first, missing, last], tmp_path / "fresh")
    assert contents(out) == contents(tmp_path / "fresh")


def test_tapes_that_are_out_of_step_get_a_warning(tmp_path, out):
    tapes = [
        save(tmp_path, long_tape(2, CENTRES[0] + timedelta(days)), str(days)) for days in (0, 8)
    ]
    result = convert(tapes, out, grids="none")
    assert kinds(result) == ["overlap"] and "1997-01-07" in messages(result, "warnings")
    assert result.exit_code == 0
    assert ("warning", "overlap") in [
        (each.severity, each.rule) for each in check_path(out).findings
    ]
