import shutil
from datetime import date

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import simh, tape_1996
from isccp2snowpex.validation.check import check_path
from tests.support import (
    ALL_LAYERS,
    CENTRES,
    EASE,
    contents,
    convert,
    ease,
    kinds,
    long_tape,
    messages,
    original,
    pixels,
    poke,
    sample,
    sample_maps,
    save,
    stamps,
    with_blocks,
)

LATER = date(1997, 1, 21)


@pytest.fixture
def tape(tmp_path):
    return save(tmp_path, sample())


@pytest.fixture
def fresh(tmp_path_factory):
    def delivery(inputs, **options):
        folder = tmp_path_factory.mktemp("fresh")
        convert(inputs, folder, **options)
        return contents(folder)

    return delivery


def actions(result):
    return [period.action for tape in result.tapes for period in tape.periods]


def faults(out):
    return [finding.found for finding in check_path(out).findings if finding.severity == "fault"]


def other_mask(tmp_path):
    return save(
        tmp_path,
        tape_1996({LATER: sample_maps()[CENTRES[0]]}, np.roll(cells(180).land, 3)),
        "later",
    )


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_repeat_touches_nothing_even_in_a_copy(tmp_path, tape, out, monkeypatch, overwrite):
    inputs, options = (
        [tape, save(tmp_path, sample("c2"), "c2")],
        {"layers": ALL_LAYERS, "variables": "8"},
    )
    convert(inputs, tmp_path / "first", **options)
    shutil.copytree(
        tmp_path / "first", out, ignore=None if overwrite else shutil.ignore_patterns(".*")
    )
    before = stamps(out)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    result = convert(inputs, out, overwrite=overwrite, **options)
    assert (result.exit_code, set(actions(result)), stamps(out)) == (0, {"unchanged"}, before)


def test_the_container_and_the_number_of_workers_leave_no_trace(tmp_path, fresh, started_workers):
    tape = long_tape(20)
    assert fresh(save(tmp_path, tape), jobs=1) == fresh(save(tmp_path, simh(tape), "image"), jobs=3)
    assert len(started_workers) > 1


def test_new_layers_and_grids_are_added(tape, out, fresh):
    convert(tape, out, layers="SCF", grids="none")
    convert(tape, out, layers="SCF")
    before = {path: stamp for path, stamp in stamps(out).items() if path.is_file()}
    assert convert(tape, out, layers=ALL_LAYERS, grids=["N25km", "S100km"]).exit_code == 0
    assert before.items() <= stamps(out).items()
    assert contents(out) == fresh(tape, layers=ALL_LAYERS, grids=["N25km", "S100km"])


def test_deleted_and_cut_files_are_made_again(tape, out):
    convert(tape, out)
    before = contents(out)
    gone = [
        ease(out, "SCF"),
        original(out, "SEB", extension="xml"),
        out / EASE / "ISCCP_V01_VAA.tif",
    ]
    cut = {
        original(out, "QUM"): -1,
        original(out, "SCF"): 0,
        ease(out, "SEB"): 300,
        ease(out, "SEB", extension="xml"): 900,
    }
    for path in gone:
        path.unlink()
    for path, end in cut.items():
        path.write_bytes(path.read_bytes()[:end])
    assert set(convert(tape, out).written) == set(map(str, [*gone, *cut]))
    assert contents(out) == before


def test_whole_replaces_salvaged_replaces_missing_on_every_grid_and_never_the_reverse(
    tmp_path, tape, out, fresh
):
    everything = {"grids": ["S100km", "N100km"], "layers": ALL_LAYERS, "resampling": "area"}
    copies = [
        save(
            tmp_path, simh(sample(), bad=[(5, record) for record in records]), f"copy{len(records)}"
        )
        for records in (range(4), (2, 3), (3,), ())
    ]
    convert(copies[0], out, **everything)
    assert not original(out, "SCF", "19970104").exists()
    for copy in copies[1:]:
        result = convert(copy, out, grids="none", layers="SCF")
        assert actions(result) == ["unchanged", "written", "unchanged", "unchanged"]
        assert faults(out) == []
    assert result.exit_code == 0
    convert(tape, out, **everything)
    best = contents(out)
    assert best == fresh(tape, **everything)
    for copy in copies[:-1]:
        assert actions(convert(copy, out, overwrite=True, **everything))[1] == "kept"
        assert contents(out) == best


def test_a_good_copy_mends_what_a_damaged_land_mask_made(tmp_path, out, fresh):
    tape = save(tmp_path, sample("1991"))
    result = convert(save(tmp_path, simh(sample("1991"), bad=[(3, 4)]), "bad"), out)
    assert result.exit_code == 3 and "no-land-mask" in kinds(result)
    assert convert(tape, out, end=date(1997, 1, 1)).exit_code == 0
    assert faults(out) == [] and ease(out, "VAA", "19970104").exists()
    assert convert(tape, out).exit_code == 0
    assert contents(out) == fresh(tape)


def test_the_built_in_mask_does_not_displace_a_damaged_one(tmp_path, out):
    result = convert(save(tmp_path, simh(sample("1991"), bad=[(3, 0)]), "bad"), out)
    assert {period.quality for period in result.tapes[0].periods} == {"whole", "missing"}
    before = contents(out)
    assert convert(save(tmp_path, sample("1991")[5].data, "alone/data"), out).exit_code == 0
    assert contents(out) == before


def test_a_worse_copy_fills_a_new_grid_until_the_better_one_comes(tmp_path, tape, out, fresh):
    convert(tape, out)
    result = convert(save(tmp_path, simh(sample(), bad=[(5, 3)]), "bad"), out, grids="N100km")
    assert "better-copy-kept" in kinds(result) and faults(out) == []
    assert 253 in pixels(ease(out, "SCF", "19970104", grid="N100km"))
    convert(tape, out)
    assert contents(out) == fresh(tape, grids=["N25km", "N100km"])


def test_another_map_is_a_conflict_that_names_both_sources(tmp_path, tape, out, fresh):
    changed = with_blocks(sample(), 4, poke(87, 60, records=[0]))
    changed = save(tmp_path, with_blocks(changed, 0, poke(10, ord("7"), records=[0])), "changed")
    convert(tape, out)
    before = contents(out)
    result = convert(changed, out, layers=ALL_LAYERS, end=date(1997, 1, 1))
    assert (result.exit_code, contents(out)) == (3, before)
    assert "GPC.IS.0001.0." in messages(result) and "GPC.IS.0007.0." in messages(result)
    assert convert(changed, out, overwrite=True).exit_code == 0
    assert np.count_nonzero(pixels(original(out, "SCF"))[-1] == 0) == 120


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"observed_only": True}, "--observed-only"),
        ({"resampling": "area"}, "--resampling"),
    ],
)
def test_other_settings_are_a_conflict_until_overwritten(tape, out, fresh, options, cause):
    convert(tape, out)
    before = contents(out)
    result = convert(tape, out, **options)
    assert (result.exit_code, contents(out)) == (3, before) and cause in messages(result)
    assert convert(tape, out, overwrite=True, **options).exit_code == 0
    assert contents(out) == fresh(tape, **options)


def test_two_versions_of_a_period_in_one_folder_conflict(tmp_path, tape, out):
    save(tape, with_blocks(sample(), 4, poke(87, 60, records=[0]))[4].data, "file005.other")
    assert actions(convert(tape, out)).count("conflict") == 1


def test_someone_elses_file_is_not_replaced(tape, out):
    save(out, b"my notes", str(ease(out, "SCF").relative_to(out)))
    assert kinds(convert(tape, out)) == ["conflict"]
    assert ease(out, "SCF").read_bytes() == b"my notes"


def test_another_land_mask_gets_dated_areas(tmp_path, tape, out):
    later = other_mask(tmp_path)
    convert(tape, out)
    before = contents(out)
    assert convert(later, out).exit_code == 0
    assert before.items() <= contents(out).items() and faults(out) == []
    assert sorted(path.name[10:18] for path in (out / EASE).glob("*/*AA.tif")) == ["19970119"] * 2
    for path in out.rglob("ISCCP_V01_?AA.tif"):
        path.unlink()
    assert "static-layers" in kinds(convert(later, out))
    convert([later, tape], out)
    assert before.items() <= contents(out).items()


def test_changing_the_static_layers_leaves_other_periods_their_valid_area(tmp_path, tape, out):
    convert([tape, other_mask(tmp_path)], out)
    old = pixels(out / EASE / "ISCCP_V01_VAA.tif")
    convert(tape, out, resampling="area", overwrite=True, end=date(1997, 1, 1))
    assert np.array_equal(pixels(ease(out, "VAA", "19970104")), old)
    assert not ease(out, "VAA").exists() and faults(out) == []


def test_one_product_id_cannot_hold_both_kinds_of_tape(tmp_path, tape, out):
    result = convert(
        [tape, save(tmp_path, sample("c2"), "c2")], out, product_id="MINE", grids="none"
    )
    assert result.exit_code == 3 and kinds(result, "error") == ["wrong-family"]


def test_a_dry_run_names_what_a_real_one_writes(tmp_path, tape, out):
    inputs = [tape, other_mask(tmp_path)]
    planned = convert(inputs, out, dry_run=True).written
    assert not out.exists()
    assert planned == convert(inputs, out).written


def test_an_output_inside_the_input_is_not_read(tape):
    for out in (tape / "out", tape):
        convert(tape, out, grids="none")
        again = convert(tape, out, grids="none")
        assert (again.exit_code, len(again.tapes), again.written) == (0, 1, ())
        shutil.rmtree(tape / "out", ignore_errors=True)


def test_a_conflict_of_settings_says_which_side_has_which(tmp_path, out):
    tape = save(tmp_path, sample())
    convert(tape, out, grids="none", observed_only=True)
    said = messages(convert(tape, out, grids="none"))
    assert "--observed-only off (was on)" in said
