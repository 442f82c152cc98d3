"""A message says what the delivery has got, and following its advice puts things right."""

import errno
from datetime import date

import pytest

from isccp2snowpex.common.errors import OutputError, failing_as
from isccp2snowpex.synthetic.writer import labelled, simh
from tests.support import (
    contents,
    convert,
    kinds,
    long_tape,
    messages,
    run,
    sample,
    save,
)
from tools.synthetic.containers import WRAPPERS, as_members, stream, zipped


def converted(inputs, out, **options):
    return convert(inputs, out, grids="none", **options)


# A quarter of a sphere's area lies south of 30° S. A 1996 record holds 10,313 of the 41,252 cells,
# which is a quarter, and the zone from 31° S to 30° S is shared by the first two records.
@pytest.mark.parametrize(
    ("bad", "kind", "data"),
    [
        ([(5, 1)], "damaged", ["2 are complete", "1997-01-04", "31° S to the equator"]),
        ([(5, 2), (5, 3)], "damaged", ["the equator to 90° N"]),
        ([(5, 0), (5, 3)], "damaged", ["90° S to 30° S, 30° N to 90° N"]),
        ([(4, 0), (5, 3)], "damaged", ["2 are partial (1996-12-30, 1997-01-04)"]),
        ([(5, block) for block in range(4)], "damaged", ["1 is missing (1997-01-04)"]),
        ([(3, 7)], "damaged-header", ["3 are complete"]),
    ],
)
def test_one_damage_message_says_what_was_delivered(tmp_path, out, bad, kind, data):
    result = converted(save(tmp_path, simh(sample(), bad=bad)), out)
    assert kinds(result, "error") == [kind]
    # The tape never had the period from 1997-01-09, so that one is not counted.
    assert all(datum in messages(result) for datum in ["Of 3 ", *data])


def test_a_period_is_counted_once_however_many_grids_it_has(tmp_path, out):
    result = convert(save(tmp_path, simh(sample(), bad=[(5, 1)])), out, grids="N100km,S100km")
    assert "2 are complete and 1 is partial" in messages(result)


def test_damaged_clouds_are_told_apart_from_complete_snow(tmp_path, out):
    said = messages(converted(save(tmp_path, simh(sample("c2"), bad=[(5, 9)])), out))
    assert "1 is complete" in said and "cloud maps are partial (1988-02-01)" in said


def test_a_damage_message_says_that_a_better_copy_is_kept(tmp_path, out):
    converted(save(tmp_path, sample()), out)
    result = converted(save(tmp_path, simh(sample(), bad=[(5, 1)]), "bad"), out)
    assert "2 are complete and 1 is kept" in messages(result)
    assert "better-copy-kept" in kinds(result)


@pytest.mark.parametrize(
    "cut",
    [
        lambda tape: simh(labelled(tape))[:-60_000],
        lambda tape: stream(tape)[:-60_000],
        lambda tape: WRAPPERS["tar"](simh(tape))[:-70_000],
    ],
    ids=["image", "stream", "tar"],
)
def test_a_tape_that_is_cut_short_gives_one_short_message(tmp_path, out, cut):
    result = converted(save(tmp_path, cut(long_tape(3))), out)
    assert kinds(result) == ["cut-short"] and len(messages(result).split()) < 45
    assert all(day in messages(result) for day in ("1997-01-04", "1997-01-09"))


def test_many_files_that_are_no_tapes_are_counted(tmp_path, out):
    pictures = [save(tmp_path, b"II*\0", f"{number}.tif") for number in range(8)]
    result = converted(pictures, out)
    assert kinds(result) == ["not-a-tape"] * 6 and "3 more" in result.tapes[0].errors[-1]


def test_an_empty_range_names_the_dates_that_the_tape_has(tmp_path, out):
    result = converted(save(tmp_path, sample()), out, start="2005")
    assert kinds(result, "error") == ["no-periods"]
    assert "1996-12-30" in messages(result) and "1997-01-14" in messages(result)


def test_a_contact_that_the_xml_files_keep_is_not_reported_as_lacking(tmp_path, out):
    converted(save(tmp_path, simh(sample(), bad=[(5, 1)]), "bad"), out, contact_name="Ada")
    result = converted(save(tmp_path, sample()), out)
    assert any(path.endswith(".xml") for path in result.written)
    assert "no-contact" not in kinds(result, "warning")


def test_a_conflict_of_variables_shows_them_as_they_are_typed(tmp_path, out):
    tape = save(tmp_path, sample("c2"))
    convert(tape, out, grids="N100km", variables="8,9")
    result = convert(tape, out, grids="N100km", variables="8")
    assert set(kinds(result, "error")) == {"conflict"}
    assert "--variables" in messages(result) and "8,9" in messages(result)


@pytest.mark.parametrize("option", ["land_mask", "tables"])
@pytest.mark.parametrize("form", ["zip", "image", "subfolder"])
def test_another_tape_supplies_a_lost_header_without_overwrite(tmp_path, out, option, form):
    tape = sample("c2")
    lost = {"tables": 3, "land_mask": 4}[option]
    incomplete = save(tmp_path, simh(tape[:lost] + tape[lost + 1 :]), "incomplete.tap")
    if form == "subfolder":
        save(tmp_path, b"Some notes.", "other/README")
        other = save(tmp_path, tape, "other/tape").parent
    else:
        other = save(tmp_path, zipped(as_members(tape)) if form == "zip" else simh(tape), "other")

    result = converted(incomplete, out)
    assert f"no-{option.replace('_', '-')}" in kinds(result)
    assert f"--{option.replace('_', '-')}" in messages(result, "warnings")
    repaired = converted(incomplete, out, **{option: other})
    assert repaired.exit_code == 0 and repaired.written
    converted(incomplete, tmp_path / "afresh", **{option: other})
    rasters = {name for name in contents(tmp_path / "afresh") if "1988" in str(name)}
    assert rasters and all(
        contents(out)[name] == contents(tmp_path / "afresh")[name] for name in rasters
    )


def test_a_land_mask_that_is_chosen_among_several_tapes_is_named(tmp_path, out):
    save(tmp_path, simh(sample()), "masks/a.tap")
    save(tmp_path, simh(long_tape(1, date(1998, 1, 1))), "masks/b.tap")
    result = converted(save(tmp_path, sample("1991")), out, land_mask=tmp_path / "masks")
    said = messages(result, "warnings")
    assert "doubtful-header" in kinds(result) and "2 tapes" in said and "a.tap" in said


def test_a_file_in_the_way_of_the_delivery_is_named(tmp_path):
    notes = save(tmp_path, b"Some notes.", "notes.txt")
    done = run("convert", save(tmp_path, sample()), "-o", notes / "deep" / "delivery")
    assert (done.returncode, kinds(done)) == (1, ["cannot-write"]) and f"{notes} " in done.stderr


def test_a_file_in_the_way_is_named_when_windows_reports_the_path_as_not_found(tmp_path):
    notes = save(tmp_path, b"Some notes.", "notes.txt")
    with (
        pytest.raises(OutputError, match=r"notes\.txt is"),
        failing_as("create", str(notes / "delivery")),
    ):
        raise OSError(errno.ENOENT, "Path not found")


def test_a_long_list_of_lost_maps_does_not_bury_what_was_delivered(tmp_path, out):
    # The table of contents lists 12 maps. The tape keeps its 4 header files and 2 of the maps.
    tape = save(tmp_path, long_tape(12)[:6])
    result = converted(tape, out)
    assert kinds(result, "error") == ["missing-file"] and "10 are missing" in messages(result)
    assert run("inspect", "-v", tape).stdout.count("[missing-file]") == 10


@pytest.mark.parametrize(
    ("layout", "lender"), [("1991", "IS 1996"), ("1996", "IS 1996"), ("c2", "C2")]
)
def test_only_a_mask_that_is_worth_borrowing_is_recommended(tmp_path, out, layout, lender):
    data_file_alone = save(tmp_path, sample(layout)[-1:])
    notices = converted(data_file_alone, out).tapes[0].notices
    (advice,) = (notice for notice in notices if notice.kind == "no-land-mask")
    assert lender in advice.text
