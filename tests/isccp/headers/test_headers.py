from datetime import date

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import File, simh, tape_1996, text_file
from tests.findings import kinds_of, read_damage
from tests.support import (
    CENTRES,
    MONTH,
    by_cell,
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


def edit(tape, number, old, new):
    assert old in tape[number].data
    return [*tape[:number], File((tape[number].data.replace(old, new),)), *tape[number + 1 :]]


def test_the_prefix_wins_over_a_typo_in_the_table_of_contents(tmp_path):
    (tape,), damage = read_tapes(
        save(tmp_path, edit(sample("1991"), 1, b"007   970106", b"007   800106"))
    )
    assert [found.date for found in tape.maps] == list(CENTRES)
    assert (len(tape.gaps), damage) == (1, [])
    (warning,) = tape.findings.warnings
    assert warning.kind == "odd-date"
    assert "1997-01-06" in warning.message and "2080-01-06" in warning.message


def test_a_wrong_chart_date_in_the_table_of_contents_is_a_warning(tmp_path):
    (tape,), _ = read_tapes(save(tmp_path, edit(sample("1991"), 1, b"970103", b"800103")))
    (warning,) = tape.findings.warnings
    assert warning.kind == "odd-date" and "800103" in warning.message


def test_source_charts_of_both_layouts(tmp_path):
    (old,), _ = read_tapes(save(tmp_path, sample("1991"), "old"))
    assert old.maps[0].sources == {
        "ice": "Navy/NOAA Joint Ice Center",
        "snow": "NOAA",
        "north_east_ice": "1996-12-30",
        "north_west_ice": "1996-12-30",
        "south_ice": "1997-01-01",
        "north_snow": "1996-12-29",
        "south_snow": "none",
    }
    (new,), _ = read_tapes(save(tmp_path, sample("1996"), "new"))
    sources = new.maps[0].sources
    assert (sources["ice"], sources["south_ice_end"], sources["north_snow"]) == (
        "NSIDC SSM/I",
        "1997-01-03",
        "1997-01-01",
    )


def test_c2_satellites_and_corrections(tmp_path):
    (tape,), _ = read_tapes(save(tmp_path, sample("c2")))
    sources = tape.maps[0].sources
    assert sources["western_pacific_correction"] == "TC -1.2 TS +0.7 TAU +0.02 RS -0.015"
    assert (sources["afternoon_polar_satellite"], sources["european_satellite"]) == (
        "11 NOAA-7",
        "41",
    )
    assert "asian_satellite" not in sources


def test_longitude_indices_in_a_1996_prefix_are_accepted(tmp_path):
    tape = with_blocks(sample(), 4, poke(25, 180, 130, 1, 0, records=[1]))
    assert read_tapes(save(tmp_path, tape))[1] == []


def test_more_than_255_files_on_a_tape(tmp_path):
    codes = sample_maps()[CENTRES[0]]
    tape = tape_1996(
        {date.fromordinal(CENTRES[0].toordinal() + 5 * step): codes for step in range(260)}
    )
    (found,), damage = read_tapes(save(tmp_path, simh(tape, marks=False)))
    assert (len(found.maps), damage, found.findings.warnings) == (260, [], [])


def test_loose_files_imply_no_gap_but_find_the_mask_beside_them(tmp_path, out):
    folder = save(tmp_path, sample("1991"))
    result = convert([folder / "file006", folder / "file008"], out, grids="none")
    assert [period.quality for period in result.tapes[0].periods] == ["whole", "whole"]
    assert tags(original(out, "SCF"))["LAND_MASK"] == "tape"


def test_a_listed_file_that_is_absent_is_damage_and_a_gap(tmp_path):
    (tape,), damage = read_tapes(save(tmp_path, sample()[:-1]))
    assert [gap.start for gap in tape.gaps] == [date(1997, 1, 9), date(1997, 1, 14)]
    assert len(damage) == 1 and "data file 7 (1997-01-14)" in damage[0]


def test_a_missing_month_is_a_gap_and_a_folder_may_lack_hour_files(tmp_path):
    tape = tape_c2(
        {month: c2_counts(MONTH) for month in (date(1988, 1, 1), date(1988, 3, 1))}, hours=[0]
    )
    del tape[5]
    (found,), damage = read_tapes(save(tmp_path, tape))
    assert ([(gap.start, gap.days) for gap in found.gaps], damage) == ([(MONTH, 29)], [])
    assert len(read_tapes(save(tmp_path, simh(tape), "image"))[1]) == 1


def test_the_tapes_own_grid_table_is_followed(tmp_path, out):
    shown = cells(180).shown.copy()
    shown[0, 120] = 0  # the first cell now reaches to 121 degrees east
    codes = sample_maps()[CENTRES[0]].copy()
    codes[:3] = 70, 60, 60
    result = convert(save(tmp_path, tape_1991({CENTRES[0]: codes}, shown)), out, grids="none")
    assert result.exit_code == 0 and "doubtful-header" in kinds(result)
    assert pixels(original(out, "SCF"))[179, 299:302].tolist() == [100, 100, 0]


def test_a_1991_cell_is_read_at_its_centre(tmp_path, out):
    tape = with_blocks(sample("1991"), 5, poke(80, 60, records=[0]))
    tape = with_blocks(tape, 5, poke(80 + 180, 60, records=[0]))
    result = convert(save(tmp_path, tape), out, grids="none")
    assert by_cell(original(out, "SCF"))[:3].tolist() == [100, 0, 100]
    assert "failed-check" in kinds(result) and "squares" in result.tapes[0].failed_checks[0]


@pytest.mark.parametrize(
    ("layout", "old", "new"),
    [("1996", b"60.00 12364.2  100", b"60.00 12364.2  900"), ("c2", b"77276 100", b"77276 1?0")],
)
def test_unusable_ancillary_rows_are_damage(tmp_path, layout, old, new):
    (tape,), damage = read_damage(
        save(tmp_path, edit(sample(layout), 3 if layout == "1996" else 4, old, new))
    )
    assert set(kinds_of(damage)) == {"damaged-header"}
    assert tape.geography.land[0] == 255 and np.any(tape.geography.land == 0)


@pytest.mark.parametrize(
    "rows",
    [
        ["5 IS1 000103 NAVY/NOAA JIC 000101 000101 000103 000000 NOAA 000102"],
        ["5 IS1 103 1 101 101 103 0 1 102"],
        ["GPC.IS.0001.0.00003.00003.ISCCP", "", "5 IS1 000103 1 000101 000101 000103 0 1 102"],
        [*["A HEADING"] * 12, "5 IS1 000103 SSM/I 000101 000101 000103 000000 NOAA 000102"],
    ],
)
def test_other_ways_to_write_a_table_of_contents(tmp_path, rows):
    tape = tape_1996({date(2000, 1, 3): sample_maps()[CENTRES[0]]})
    tape[1] = text_file(rows, 80)
    (found,), _ = read_tapes(save(tmp_path, tape))
    (entry,) = found.contents
    assert (entry.file_number, entry.date) == (5, date(2000, 1, 3))
    assert entry.chart_dates == ("000101", "000101", "000103", "000102")


def test_headers_that_are_not_understood_are_not_passed_over(tmp_path, out):
    tape = sample("c2")[:-1]
    tape[1] = text_file(["SEE THE PRINTED LIST"], 80)
    result = convert(save(tmp_path, tape), out, grids="none")
    assert {"doubtful-header", "no-monthly-mean"} <= set(kinds(result))
    assert "1988-02" in messages(result, "warnings")


@pytest.mark.parametrize(
    ("ending", "said"),
    [("12364 {fraction}", "column 9"), ("{land} 12364", "column 8")],
)
def test_the_land_column_is_checked_by_its_values(tmp_path, ending, said):
    tape, land = sample(), cells(180).land.tolist()
    table = tape[3].data
    rows = (table[80 * cell : 80 * cell + 42].decode() for cell in range(1, 41253))
    endings = (ending.format(land=each, fraction=each / 100) for each in land)
    tape[3] = text_file(map(" ".join, zip(rows, endings, strict=True)), 8000)
    (found,), _ = read_tapes(save(tmp_path, tape))
    (warning,) = found.findings.warnings
    assert found.geography.land.tolist() == land
    assert warning.kind == "doubtful-header" and said in warning.message
