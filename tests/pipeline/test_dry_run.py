"""A dry run lists what the real run writes, fails as it fails, and touches nothing."""

from datetime import date

import pytest

from isccp2snowpex import OutputError
from isccp2snowpex.synthetic.writer import simh
from tests.support import (
    ORIGINAL,
    contents,
    convert,
    ease,
    long_tape,
    original,
    poke,
    sample,
    save,
    stamps,
    with_blocks,
)

GRID = {"grids": "N100km"}


@pytest.fixture
def tape(tmp_path):
    return save(tmp_path, sample())


@pytest.fixture
def late(tmp_path):
    return save(tmp_path, long_tape(2, date(1997, 2, 5)), "late")


def predicted(inputs, out, **options):
    """Returns the real run's result, once a dry run has foretold all of it."""
    before = stamps(out.parent)
    pretended = convert(inputs, out, dry_run=True, **GRID | options)
    assert stamps(out.parent) == before
    result = convert(inputs, out, **GRID | options)
    assert pretended.written == result.written
    assert pretended == result
    return result


def test_overwriting_with_another_resampling(tape, late, out):
    convert([tape, late], out, **GRID)
    written = predicted(late, out, resampling="area", overwrite=True).written
    assert str(ease(out, "VAA", grid="N100km")) in written
    assert predicted([late, tape], out, resampling="area", overwrite=True).written
    assert not ease(out, "VAA", grid="N100km").exists()


def test_static_layers_that_are_written_and_replaced_in_one_run(tmp_path, late, out):
    whole = save(tmp_path, sample("1991"))
    damaged = save(tmp_path, simh(sample("1991"), bad=[(3, 4)]), "damaged")
    written = predicted([damaged, late, whole], out).written
    assert len(written) > len(set(written))


def test_a_better_mask_for_a_part_of_the_periods(tmp_path, out):
    convert(save(tmp_path, simh(sample("1991"), bad=[(3, 4)]), "damaged"), out, **GRID)
    written = predicted(save(tmp_path, sample("1991")), out, end="1997-01-01").written
    assert str(ease(out, "VAA", "19970104", grid="N100km")) in written


@pytest.mark.parametrize("is_begun", [False, True])
def test_filling_gaps(tape, late, out, is_begun):
    if is_begun:
        convert(tape, out, **GRID)
    written = predicted(late if is_begun else [tape, late], out, fill_gaps=True).written
    assert str(original(out, "SCF", "19970124", "xml")) in written


def test_files_that_become_obsolete_and_then_return(tmp_path, tape, out):
    revision = with_blocks(sample(), 0, poke(12, ord("1"), records=[0]))
    revision = save(tmp_path, simh(revision, bad=[(5, n) for n in range(4)]), "revision")
    raster = original(out, "SCF", "19970104")
    convert(tape, out, **GRID)
    assert str(raster) in predicted([revision, tape], out, overwrite=True).written
    predicted(revision, out, overwrite=True)
    assert not raster.exists()


def test_an_overwrite_that_changes_nothing(tmp_path, tape, out):
    inputs = [tape, save(tmp_path, sample("c2"), "c2")]
    convert(inputs, out, **GRID)
    assert predicted(inputs, out, overwrite=True).written == ()


def test_an_overwrite_that_mends_one_raster(tape, out):
    convert(tape, out, **GRID)
    raster = original(out, "SCF")
    raster.write_bytes(raster.read_bytes()[:-8] + b"\xaa" * 8)
    assert predicted(tape, out, overwrite=True).written == (str(raster),)


def test_with_workers(tape, late, out, started_workers):
    assert predicted([tape, late, tape], out, jobs=2).written and started_workers


def test_leftovers_of_a_killed_run_stay(tape, out):
    convert(tape, out, **GRID)
    (lock,) = out.glob(".*/*.lock")
    leftover = save(lock.parent, b"staged", f"{lock.stem}.729000.tmp/folder/0")
    predicted(tape, out)
    assert not leftover.exists()


def assert_same_error(tape, out, **options):
    before = sorted(tape.parent.rglob("*")), contents(tape.parent)
    with pytest.raises(OutputError) as pretended:
        convert(tape, out, dry_run=True, **options)
    assert (sorted(tape.parent.rglob("*")), contents(tape.parent)) == before
    with pytest.raises(OutputError) as real:
        convert(tape, out, **options)
    assert str(pretended.value) == str(real.value)


@pytest.mark.parametrize(
    "name", ["", ".isccp2snowpex", "ISCCP", ORIGINAL, "ISCCP/EASE2_GRID_N100km/V01/1997"]
)
def test_a_file_in_the_way_of_a_folder(tape, out, name):
    save(out, b"notes", name)
    assert_same_error(tape, out, **GRID)


def test_an_output_below_a_file(tape, out):
    out.touch()
    assert_same_error(tape, out / "below", **GRID)


def test_an_output_that_links_to_nowhere(tape, out):
    out.symlink_to(out.parent / "nowhere")
    assert_same_error(tape, out, **GRID)


@pytest.mark.parametrize(
    "pattern", ["*SCF_1996*.tif", "*SCF_1996*.xml", "*VAA*.tif", "*UID*.tif", "*.lock"]
)
def test_a_folder_in_the_way_of_a_file(tmp_path, tape, out, pattern):
    convert(tape, tmp_path / "model", grids="none")
    path = min((tmp_path / "model").rglob(pattern))
    (out / path.relative_to(tmp_path / "model")).mkdir(parents=True)
    assert_same_error(tape, out, grids="none")
