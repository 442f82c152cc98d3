"""A stray file never changes how the tapes beside it are read."""

from datetime import date, timedelta

import pytest

from isccp2snowpex.isccp.assembly.survey import survey
from isccp2snowpex.synthetic.weather import cells
from tests.findings import kinds_of, read_damage
from tests.support import (
    CENTRES,
    FIRST_DATA_FILE,
    long_tape,
    read_tapes,
    sample,
    save,
)
from tools.synthetic.containers import zipped


def text(lines):
    return "".join(f"{line}\n" for line in lines).encode()


def rows_of(layout, number, count=None):
    data = sample(layout)[number].data.decode()
    return [data[at : at + 80].rstrip() for at in range(0, len(data), 80)][:count]


def calendar(days):
    return text(
        f"{number:3} {day:%y%m%d} {day - timedelta(2):%y%m%d} {day + timedelta(2):%y%m%d}"
        for number, day in enumerate(days, 1)
    )


def by_cell(zones, ending):
    zone_of_cell = enumerate(cells(zones).zone.tolist(), 1)
    return text(f"{cell:6}{zone:4} {ending(cell)}" for cell, zone in zone_of_cell)


def numbers(rows):
    return text(f"{row} {3.5 * row} {row * row} {100 + 7 * row}" for row in range(rows))


DESIGNATOR = "GPC.IS.0001.7.97001.97016.ISCCP"
# The layout that each may be mistaken for a part of, and its content.
STRAYS = {
    "numbers": ("c2", lambda: numbers(90)),
    "numbers-for-each-count": ("c2", lambda: numbers(256)),
    "months": ("c2", lambda: text(f"{n:3} 88 {n:2}  3 {n * n:4}" for n in range(1, 13))),
    "counts-by-cell": ("c2", lambda: by_cell(72, lambda cell: cell % 7)),
    "as-many-rows-as-squares": ("c2", lambda: text(["1.5 2.5 3.5"] * 10368)),
    "same-dates": ("1991", lambda: calendar(CENTRES)),
    "other-dates": ("1991", lambda: calendar(date(1997, 3, day) for day in range(1, 9))),
    "a-designator-in-a-sentence": ("1991", lambda: text([f"{DESIGNATOR} is the one we want."])),
    "a-list-of-designators": ("1991", lambda: text([DESIGNATOR, DESIGNATOR.replace("1.7", "2.7")])),
    "a-quoted-prefix": ("1991", lambda: text(["It starts:", *rows_of("1991", 2, 3)])),
}
# These would pass for the tape's own if that were not there.
RIVALS = {
    "a-designator-as-title": ("1991", lambda: text([DESIGNATOR, "To be ordered."])),
    "part-of-the-contents": ("1991", lambda: text(rows_of("1991", 1, 4))),
    "part-of-the-tables": ("c2", lambda: text(rows_of("c2", 3, 100))),
    "part-of-the-ancillary-table": ("1996", lambda: text(rows_of("1996", 3, 1000))),
    "per-cents-by-cell": ("c2", lambda: by_cell(72, lambda cell: f"77276 {cell % 101:3}")),
}
# It sorts before the files of the tape, and is as near to them by name as they are to each other.
NAME = "file (notes)"


def reading(*paths):
    tapes, damage = read_tapes(*paths)
    summaries = [
        (
            tape.volume_id,
            tape.contents,
            tape.geography and tape.geography.land.tobytes(),
            tape.tables and tape.tables.digest,
            [(tape_map.digest, tape_map.sources) for tape_map in tape.maps],
            tape.gaps,
            tape.findings,
        )
        for tape in tapes
    ]
    return summaries, damage


def readings(folder, data_file):
    """As a folder, as named files, as one named file, and in a ZIP."""
    files = sorted(folder.iterdir())
    archive = save(folder.parent, zipped({path.name: path.read_bytes() for path in files}), "a.zip")
    return [reading(folder), reading(*files), reading(data_file), reading(archive)]


@pytest.mark.parametrize("stray", STRAYS | RIVALS)
def test_a_lookalike_beside_a_whole_tape(tmp_path, stray):
    layout, content = (STRAYS | RIVALS)[stray]
    folder = save(tmp_path, sample(layout))
    data_file = max(folder.iterdir())
    expected = readings(folder, data_file)
    save(folder, content(), NAME)
    assert readings(folder, data_file) == expected


@pytest.mark.parametrize("stray", STRAYS)
def test_a_lookalike_beside_data_files_without_headers(tmp_path, stray):
    layout, content = STRAYS[stray]
    folder = save(tmp_path, sample(layout)[FIRST_DATA_FILE[layout] :])
    data_file = max(folder.iterdir())
    expected = readings(folder, data_file)
    save(folder, content(), NAME)
    assert readings(folder, data_file) == expected
    save(folder, content(), "notes/more")
    assert reading(folder) == expected[0]


@pytest.mark.parametrize("size", [600_000, 5 * 13040])
def test_files_of_any_one_repeated_byte(tmp_path, size):
    folder = save(tmp_path, sample()[4:])
    expected = reading(folder)
    for byte in range(256):
        stray = save(folder, bytes([byte]) * size, "blank")
        assert reading(folder) == expected, byte
        stray.unlink()


def test_a_long_run_of_255_before_other_bytes(tmp_path):
    folder = save(tmp_path, sample()[4:])
    expected = reading(folder)
    save(folder, b"\xff" * 600_000 + b"end", "flash")
    assert reading(folder) == expected


def test_a_catalogue_of_two_tapes_does_not_join_them(tmp_path):
    tapes = {"a": long_tape(2), "b": long_tape(2, date(1999, 1, 1))}
    for name, tape in tapes.items():
        for number, file in enumerate(tape):
            save(tmp_path, file.data, f"{name}{number}")
    expected = reading(tmp_path)
    save(tmp_path, tapes["a"][1].data + tapes["b"][1].data[80:], "a4 and others")
    assert reading(tmp_path) == expected


def test_a_table_that_is_left_out_is_named(tmp_path):
    folder = save(tmp_path, sample("c2"))
    save(folder, numbers(90), "mine")
    (volume_survey,) = survey([str(folder)], 1 << 30)
    (warning,) = volume_survey.findings.warnings
    assert warning.kind == "left-out" and warning.message.startswith("mine: ")


def test_headers_without_data_files_are_still_an_error(tmp_path):
    folder = save(tmp_path, sample("1991"))
    save(folder, sample("1991")[:2], "headers")
    assert kinds_of(read_damage(folder)[1]) == ["not-a-tape"]
