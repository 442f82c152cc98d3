"""A message says what the delivery has got, and following its advice puts things right."""

import errno
from datetime import date

import pytest

from isccp2snowpex.common.errors import OutputError, failing_as
from isccp2snowpex.synthetic.writer import labelled, simh
from tests.support import contents, convert, long_tape, messages, run, sample, save
from tools.synthetic.containers import as_members, zipped


def converted(inputs, out, **options):
    return convert(inputs, out, grids="none", **options)


# A quarter of a sphere's area lies south of 30° S. A 1996 record holds 10,313 of the 41,252 cells,
# which is a quarter, and the zone from 31° S to 30° S is shared by the first two records.
@pytest.mark.parametrize(
    ("bad", "sentence"),
    [
        ([(5, 1)], "1997-01-08, the snow map lacks the latitudes from 31° S to the equator, where"),
        ([(5, 2), (5, 3)], "the snow map lacks the latitudes from the equator to 90° N, where"),
        ([(5, 0), (5, 3)], "the latitudes from 90° S to 30° S, from 30° N to 90° N, where"),
        (
            [(4, 0), (5, 3)],
            "For 2 periods (1996-12-30 to 1997-01-08), the snow map lacks a part of the globe",
        ),
        (
            [(5, block) for block in range(4)],
            "For the period 1997-01-04 to 1997-01-08, there is no snow map",
        ),
        (
            [(3, 7)],
            "complete for 3 periods (1996-12-30 to 1997-01-08, 1997-01-14 to 1997-01-18).",
        ),
    ],
)
def test_a_damage_message_says_what_was_delivered(tmp_path, out, bad, sentence):
    first, *others = converted(save(tmp_path, simh(sample(), bad=bad)), out).tapes[0].errors
    assert sentence in first
    assert all(message.startswith("another technical detail") for message in others)


def test_damaged_clouds_are_told_apart_from_complete_snow(tmp_path, out):
    said = messages(converted(save(tmp_path, simh(sample("c2"), bad=[(5, 9)])), out))
    assert "snow map is complete for the period 1988-02-01 to 1988-02-29" in said
    assert "some cloud maps lack the latitudes" in said and "253" not in said


def test_a_period_that_the_tape_never_had_is_not_blamed_on_damage(tmp_path, out):
    said = messages(converted(save(tmp_path, simh(sample(), bad=[(5, 1)])), out))
    assert "1997-01-09 to 1997-01-13 there is no map, but that is probably no damage" in said
    assert "there is no snow map" not in said


def test_a_damage_message_says_that_a_better_copy_is_kept(tmp_path, out):
    converted(save(tmp_path, sample()), out)
    said = messages(converted(save(tmp_path, simh(sample(), bad=[(5, 1)]), "bad"), out))
    assert "1997-01-04 to 1997-01-08, the delivery already has a better copy" in said
    assert "253" not in said


def test_a_tape_that_is_cut_short_is_not_also_said_to_be_perhaps_cut_short(tmp_path, out):
    image = simh(labelled(long_tape(3)))
    result = converted(save(tmp_path, image[:-20_000]), out)
    assert "is cut short here" in messages(result)
    assert "cut short" not in messages(result, "warnings")


def test_an_empty_range_names_the_dates_that_the_tape_has(tmp_path, out):
    said = messages(converted(save(tmp_path, sample()), out, start="2005"))
    assert "no period begins on or after 2005-01-01." in said
    assert "begins on 1996-12-30, and the last on 1997-01-14." in said


def test_a_contact_that_the_xml_files_keep_is_not_reported_as_lacking(tmp_path, out):
    converted(save(tmp_path, simh(sample(), bad=[(5, 1)]), "bad"), out, contact_name="Ada")
    result = converted(save(tmp_path, sample()), out)
    assert any(path.endswith(".xml") for path in result.written)
    assert "no contact" not in messages(result, "warnings")


def test_a_conflict_of_variables_shows_them_as_they_are_typed(tmp_path, out):
    tape = save(tmp_path, sample("c2"))
    convert(tape, out, grids="N100km", variables="8,9")
    said = messages(convert(tape, out, grids="N100km", variables="8"))
    assert "--variables setting (8,9 in the earlier run, 8 in this one)" in said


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

    advice = messages(converted(incomplete, out), "warnings")
    assert f"--{option.replace('_', '-')} and" in advice and "needs no --overwrite" in advice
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
    assert "2 tapes were found where one was expected" in said and "a.tap is used" in said


def test_a_file_in_the_way_of_the_delivery_is_named(tmp_path):
    notes = save(tmp_path, b"Some notes.", "notes.txt")
    done = run("convert", save(tmp_path, sample()), "-o", notes / "deep" / "delivery")
    assert done.returncode == 1 and f"{notes} is a file, but a folder" in done.stderr


def test_a_file_in_the_way_is_named_when_windows_reports_the_path_as_not_found(tmp_path):
    notes = save(tmp_path, b"Some notes.", "notes.txt")
    with (
        pytest.raises(OutputError, match=r"notes\.txt is a file, but a folder"),
        failing_as("create", str(notes / "delivery")),
    ):
        raise OSError(errno.ENOENT, "Path not found")


def test_a_long_list_of_lost_maps_does_not_bury_what_was_delivered(tmp_path, out):
    # The table of contents lists 12 maps. The tape keeps its 4 header files and 2 of the maps.
    tape = save(tmp_path, long_tape(12)[:6])
    first, *others, last = converted(tape, out).tapes[0].errors
    assert "For 10 periods (1997-01-09 to 1997-02-27), there is no snow map" in first
    assert len(others) == 4 and "5 more technical details" in last
    assert run("inspect", "-v", tape).stdout.count("is missing or unreadable") == 10


@pytest.mark.parametrize(
    ("layout", "lender"), [("1991", "format IS 1996"), ("1996", "format IS 1996"), ("c2", "C2")]
)
def test_only_a_mask_that_is_worth_borrowing_is_recommended(tmp_path, out, layout, lender):
    data_file_alone = save(tmp_path, sample(layout)[-1:])
    warnings = converted(data_file_alone, out).tapes[0].warnings
    (advice,) = (warning for warning in warnings if "no land mask was found" in warning)
    assert lender in advice
