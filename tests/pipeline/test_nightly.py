"""A job that converts the same archive every night prints only when someone should act."""

from datetime import date

import pytest

from isccp2snowpex.synthetic.writer import File, simh
from tests.support import (
    convert,
    kinds,
    long_tape,
    messages,
    poke,
    run,
    sample,
    save,
    shifted_tape,
    with_blocks,
)
from tools.synthetic.containers import as_members, zipped

LATER = date(1997, 1, 21)


def night(tmp_path, *flags):
    done = run(
        "convert",
        "-q",
        "--accept-known-damage",
        tmp_path / "tapes",
        "-o",
        tmp_path / "out",
        "--grid",
        "none",
        *flags,
    )
    assert done.stdout == ""
    return done.returncode, done.stderr


def zip_with_a_bad_member():
    archive = bytearray(zipped(as_members(sample())))
    archive[archive.rindex(b"PK\x03\x04") + 200] ^= 0xFF
    return bytes(archive)


DAMAGED = {
    "record": lambda: ("a.tap", simh(sample(), bad=[(4, 1)])),
    "land mask": lambda: ("a.tap", simh(sample(), bad=[(3, 7)])),
    "tables": lambda: ("a.tap", simh(sample("c2"), bad=[(3, 1)])),
    "cut image": lambda: ("a.tap", simh(sample())[:-20_000]),
    "cut file": lambda: ("a", [*sample()[:-1], File((sample()[-1].data[:25_000],))]),
    "member of a ZIP": lambda: ("a.zip", zip_with_a_bad_member()),
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_damage_is_reported_on_the_first_night_only(tmp_path, kind):
    name, content = DAMAGED[kind]()
    save(tmp_path / "tapes", content, name)
    code, said = night(tmp_path)
    assert code == 3 and ": error: " in said and name in said
    assert night(tmp_path) == (0, "")
    save(tmp_path, simh(long_tape(2, LATER)), "tapes/b.tap")
    assert night(tmp_path) == (0, "")


def test_known_damage_is_a_warning_and_a_setting(tmp_path, out):
    tape = save(tmp_path, simh(sample(), bad=[(4, 1)]))
    (error,) = convert(tape, out).tapes[0].errors
    assert convert(tape, out).exit_code == 3
    config = save(tmp_path, b"accept_known_damage = true", "config.toml")
    done = run("convert", tape, "-o", out, "--config", config)
    assert done.returncode == 0 and f"warning: {tape}: {error}" in done.stderr


@pytest.mark.parametrize("content", [b"", b"<html>Please log in</html>", b"PK\x03\x04 cut"])
@pytest.mark.parametrize("known", [simh(sample()), sample()], ids=["image", "loose files"])
def test_an_input_that_gives_nothing_is_never_accepted(tmp_path, content, known):
    save(tmp_path, known, "tapes/a.tap" if isinstance(known, bytes) else "tapes")
    assert night(tmp_path) == (0, "")
    save(tmp_path, content, "tapes/1998.zip")
    code, said = night(tmp_path)
    assert code == 3 and "1998.zip" in said and said.count(": error: ") == 1


def test_a_conflict_is_never_accepted(tmp_path):
    save(tmp_path, simh(sample()), "tapes/a.tap")
    save(tmp_path, simh(with_blocks(sample(), 4, poke(87, 60, records=[0]))), "tapes/b.tap")
    for _ in range(2):
        code, said = night(tmp_path)
        assert code == 3 and said.endswith("[conflict]\n") and "1996-12-30" in said


@pytest.mark.parametrize(("flags", "first_code"), [((), 0), (("--strict",), 3)])
def test_a_failed_check_is_reported_when_its_tape_is_written(tmp_path, flags, first_code):
    save(tmp_path, shifted_tape()[-1:], "tapes")
    code, said = night(tmp_path, *flags)
    assert code == first_code and said.count("\n") == 1 and said.endswith("[failed-check]\n")
    assert night(tmp_path, *flags) == (0, "")


@pytest.mark.parametrize(("centre", "last_day"), [(13, 10), (16, 13), (19, 16)])
def test_a_gap_ends_on_the_day_before_the_next_period(tmp_path, out, centre, last_day):
    tapes = [
        save(tmp_path, long_tape(2), "a"),
        save(tmp_path, long_tape(1, date(1997, 1, centre)), "b"),
    ]
    result = convert(tapes, out, grids="none")
    assert kinds(result) == ["gap"]
    assert f"1997-01-09 to 1997-01-{last_day}" in messages(result, "warnings")
