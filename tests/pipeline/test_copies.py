"""Which copy of a map wins."""

import pickle
from datetime import timedelta
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from isccp2snowpex import Options
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.pipeline.copies import Chooser
from isccp2snowpex.pipeline.inputs import TapeSettings
from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import simh, tape_1996
from tests.support import (
    CENTRES,
    FIRST_DATA_FILE,
    LAYOUTS,
    MONTH,
    contents,
    convert,
    kinds,
    messages,
    original,
    pixels,
    poke,
    read_tapes,
    sample,
    sample_maps,
    save,
    tags,
    with_blocks,
)
from tools.synthetic.tapes import c2_counts, tape_1991, tape_c2

MASK = {"1991": 3, "1996": 3, "c2": 4}
TABLES, C2_MEAN = 3, 6
CODES = sample_maps()[CENTRES[0]]


def deliver(inputs, out, **options):
    return convert(inputs, out, grids="none", layers="SCF", **options)


def own_tape(layout):
    return list(_own_tape(layout))


@cache
def _own_tape(layout):
    """A tape whose mask differs everywhere from the built-in one, where its layout allows."""
    if layout == "1991":
        return sample(layout)
    land = cells(72 if layout == "c2" else 180).land
    land = np.where(land > 70, land - 1, land)
    if layout == "c2":
        return tape_c2({MONTH: c2_counts(MONTH)}, [3], land)
    return tape_1996(sample_maps(), land)


def blocks(number, indices=range(1000)):
    return {(number, index) for index in indices}


@pytest.fixture
def read(tmp_path):
    """Saves an image of a tape in which some blocks are marked bad."""

    def saved(tape, bad=()):
        return save(tmp_path, simh(tape, bad=bad), f"read{len(list(tmp_path.glob('read*')))}")

    return saved


def rasters(out):
    return {str(path.relative_to(out)): pixels(path, None).tobytes() for path in out.rglob("*.tif")}


def assert_any_order_gives(expected, reads, tmp_path):
    deliver(expected, tmp_path / "expected")
    wanted = rasters(tmp_path / "expected")
    for number, order in enumerate(permutations(reads)):
        assert "conflict" not in kinds(deliver(order, tmp_path / f"out{number}"))
        delivered = rasters(tmp_path / f"out{number}")
        assert delivered.keys() == wanted.keys(), order
        assert [name for name in wanted if delivered[name] != wanted[name]] == [], order


def assert_kept_for_lack_of(part, result):
    (tape,) = result.tapes
    assert any(part in each.text for each in tape.notices if each.kind == "better-copy-kept")


def mean_tags(out):
    (path,) = out.glob("*/ORIG*/*/*SCF*.tif")
    return tags(path)


# Copies that meet in one run


@pytest.mark.parametrize("layout", LAYOUTS)
def test_masks_are_merged_cell_by_cell(tmp_path, read, layout):
    tape = own_tape(layout)
    holes = {"1991": (3, 4), "1996": (330, 370), "c2": (80, 95)}[layout]
    reads = [read(tape, {(MASK[layout], block)}) for block in holes]
    for damaged in reads:
        assert "no-land-mask" in kinds(deliver(damaged, tmp_path / "no", dry_run=True))
    assert_any_order_gives(read(tape), reads, tmp_path)


def test_records_mask_and_tables_may_each_come_from_another_read(tmp_path, read):
    tape = own_tape("c2")
    records, mask, tables = blocks(C2_MEAN, [60]), blocks(MASK["c2"]), blocks(TABLES)
    reads = [read(tape, bad) for bad in (records | mask, records | tables, mask | tables)]
    assert_any_order_gives(read(tape), reads, tmp_path)


@pytest.mark.parametrize(("layout", "header"), [*MASK.items(), ("c2", TABLES)])
def test_a_map_that_one_read_lacks_gains_that_reads_headers(tmp_path, read, layout, header):
    tape = own_tape(layout)
    reads = [read(tape, blocks(header)), read(tape, blocks(FIRST_DATA_FILE[layout]))]
    assert_any_order_gives(read(tape), reads, tmp_path)


def test_a_loose_c2_file_takes_the_headers_of_its_tape_in_the_same_run(tmp_path, read):
    tape = own_tape("c2")
    loose = save(tmp_path, tape[C2_MEAN].data, "loose/mean")
    assert_any_order_gives(read(tape), [read(tape, blocks(C2_MEAN, [60])), loose], tmp_path)


def test_maps_from_different_charts_are_not_copies(out, read):
    day = CENTRES[0]
    daily, weekly = (tape_1996({day: CODES}, weekly_snow=choice) for choice in (False, True))
    assert daily[4].data != weekly[4].data
    result = deliver([read(daily, {(4, 1)}), read(weekly, {(4, 2)})], out)
    assert "conflict" in kinds(result)
    assert tags(original(out, "SCF"))["LOST_RECORDS"] == "2"


def test_maps_on_different_cell_grids_are_not_merged(out, read):
    shown = cells(180).shown.copy()
    # In the Southern Ocean, one square moves to the neighbouring cell, which has the same code.
    row = shown[35]
    column = next(
        at
        for at in range(2, 360)
        if row[at - 1] != row[at] == row[at + 1] and CODES[row[at - 1]] == CODES[row[at]]
    )
    row[column] = row[column - 1]
    maps = {CENTRES[0]: CODES}
    reads = [read(tape_1991(maps), {(5, 3)}), read(tape_1991(maps, shown), {(5, 4)})]
    (usual, other), _ = read_tapes(*reads)
    assert usual.grid != other.grid
    deliver(reads, out)
    assert tags(original(out, "SCF"))["LOST_RECORDS"] == "4"


def bytes_kept_of_each_map(read, *lost_records):
    """What a run remembers of each map of a tape, after reads that have lost these records."""
    chance = np.random.default_rng(1)
    # Noise, so that compression cannot hide the values.
    tape = tape_1996({CENTRES[0] + timedelta(5 * n): chance.permutation(CODES) for n in range(6)})
    sizes = []
    for count in (1, 6):
        chooser = Chooser(["tape"], TapeSettings.of(Options()), overwrite=False)
        for lost in lost_records:
            bad = {(4 + number, record) for number in range(count) for record in lost}
            (copy,), _ = read_tapes(read(tape[: 4 + count], bad))
            assert len(chooser.choose(copy, Findings()).copies) == count
        sizes.append(len(pickle.dumps(chooser)))
    return (sizes[1] - sizes[0]) / 5


def test_the_values_of_whole_maps_are_not_kept(read):
    assert bytes_kept_of_each_map(read, []) < 2000 < bytes_kept_of_each_map(read, [0])


def test_the_values_of_a_damaged_map_are_dropped_once_it_is_whole(read):
    assert bytes_kept_of_each_map(read, [0], []) < 2000


# A new copy against the stored one


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("number", [5, C2_MEAN])
def test_a_loose_c2_file_changes_nothing_of_its_finished_tape(
    tmp_path, out, read, number, overwrite
):
    tape = own_tape("c2")
    deliver(read(tape), out)
    before = contents(out)
    result = deliver(save(tmp_path, tape[number].data, "loose/data"), out, overwrite=overwrite)
    assert (result.exit_code, result.written) == (0, ()) and contents(out) == before
    assert_kept_for_lack_of("conversion tables", result)


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(
    ("layout", "bad", "lacking"),
    [
        ("1996", blocks(3), "land mask"),
        ("1996", blocks(3, [350]), "land mask"),
        ("1991", blocks(3, [4]), "land mask"),
        ("c2", blocks(4), "land mask"),
        ("c2", blocks(TABLES), "conversion tables"),
    ],
)
def test_more_records_never_cost_the_mask_or_the_tables(out, read, layout, bad, lacking, overwrite):
    tape = own_tape(layout)
    deliver(read(tape, blocks(len(tape) - 1, [2])), out)
    kind = "*SCF*.tif" if lacking == "land mask" else "*CLD*.tif"
    before = {path: path.read_bytes() for path in out.rglob(kind)}
    result = deliver(read(tape, bad), out, overwrite=overwrite)
    assert_kept_for_lack_of(lacking, result)
    assert before and [path for path in before if path.read_bytes() != before[path]] == []


def test_a_better_mask_never_costs_records(out, read):
    tape = own_tape("1996")
    deliver(read(tape, blocks(3, [350])), out)
    result = deliver(read(tape, {(4, 2)}), out)
    assert_kept_for_lack_of("records", result)
    assert tags(original(out, "SCF"))["LOST_RECORDS"] == "none"
    assert tags(original(out, "SCF", "19970104"))["LAND_MASK"] == "tape"


def test_a_mask_with_a_smaller_hole_elsewhere_does_not_replace_the_stored_one(out, read):
    tape = own_tape("1996")
    deliver(read(tape, blocks(3, [330, 331])), out)
    before = rasters(out)
    result = deliver(read(tape, blocks(3, [370])), out)
    assert [name for name, values in rasters(out).items() if values != before[name]] == []
    assert_kept_for_lack_of("land mask", result)


def test_only_overwrite_goes_by_the_number_of_records(out, read):
    tape = sample("c2")
    one_good = read(tape, blocks(C2_MEAN, set(range(67)) - {60}))
    one_bad = read(tape, blocks(C2_MEAN, [60]))
    deliver(one_good, out)
    before = contents(out)
    assert_kept_for_lack_of("records", deliver(one_bad, out))
    assert contents(out) == before
    for copy in (one_bad, one_good):
        deliver(copy, out, overwrite=True)
        assert mean_tags(out)["LOST_RECORDS"] == "61"


# Different maps of one date

FORMS = {
    "folders": [("folder", "a"), ("folder", "b"), ("folder", "c")],
    "images": [("image", "a/1"), ("image", "b/2"), ("image", "a/3")],
    "loose files": [("loose", "a/1"), ("loose", "b/2"), ("loose", "a/3")],
    "loose files of one folder": [("loose", "a/1"), ("loose", "a/2"), ("loose", "a/3")],
    "an image among loose files": [("loose", "a/1"), ("image", "a/2"), ("loose", "a/3")],
    "a loose file among images": [("image", "a/1"), ("loose", "a/2"), ("image", "b/3")],
}


@pytest.mark.parametrize("form", FORMS)
def test_with_overwrite_the_last_on_the_command_line_wins(tmp_path, form):
    digests = {}
    for code, (kind, name) in enumerate(FORMS[form], 1):
        tape = with_blocks(tape_1996({CENTRES[0]: CODES}), 4, poke(10399, code, records=[3]))
        # Without header files, no copy has a better mask than another.
        content = {"folder": tape[4:], "image": simh(tape[4:]), "loose": tape[4].data}[kind]
        path = save(tmp_path / "inputs", content, name)
        digests[path] = read_tapes(path)[0][0].maps[0].digest
    assert len(set(digests.values())) == 3
    for number, order in enumerate(permutations(digests)):
        result = deliver(order, tmp_path / f"out{number}", overwrite=True)
        assert result.exit_code == 0, messages(result)
        assert digests[order[-1]] in tags(original(tmp_path / f"out{number}", "SCF")).values(), (
            order
        )


@pytest.mark.parametrize(
    "forms", [("image", "image"), ("loose", "image"), ("image", "loose"), ("loose", "loose")]
)
def test_a_warning_names_the_input_that_wins(tmp_path, out, forms):
    paths = []
    for code, kind in enumerate(forms, 1):
        tape = with_blocks(sample(), 4, poke(10399, code, records=[3]))
        paths.append(save(tmp_path, simh(tape) if kind == "image" else tape[4].data, f"in/{code}"))
    notices = [each for tape in deliver(paths, out, overwrite=True).tapes for each in tape.notices]
    (text,) = [notice.text for notice in notices if notice.kind == "rival-maps"]
    assert "1996-12-30" in text and text.rindex(str(paths[1])) > text.rindex(str(paths[0]))
