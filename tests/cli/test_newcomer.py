"""What people type, and what they see on a terminal."""

import os
import pty
import subprocess
import sys
from contextlib import suppress
from dataclasses import astuple
from datetime import date, datetime

import pytest

from isccp2snowpex import Options
from isccp2snowpex.cli.input_list import read_input_list
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.pipeline.options import chosen_layers
from isccp2snowpex.synthetic.writer import simh
from isccp2snowpex.translate.variables import parse_variables
from tests.support import (
    PROGRAM,
    ROOT,
    convert,
    fails_with,
    kinds,
    run,
    run_process,
    sample,
    save,
    shifted_tape,
)


def on_terminal(*arguments):
    ours, theirs = pty.openpty()
    process = subprocess.Popen([*PROGRAM, *map(str, arguments)], stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # Linux tells the end by an error
        while piece := os.read(ours, 1 << 16):
            shown += piece
    process.wait()
    os.close(ours)
    return shown.decode()


def test_a_terminal_gets_progress_and_a_summary(tmp_path, out):
    tape = save(tmp_path, simh(sample(), bad=[(5, 1)]))
    shown = on_terminal("convert", tape, "-o", out)
    assert "4/4" in shown and ".tif" not in shown
    summary = shown[shown.index("Periods that begin") :].splitlines()
    assert summary[0].endswith(" 3 written.") and len(summary) == 5
    assert "1 period is partly damaged" in shown and "1 period is missing" in shown
    assert shown.rstrip().endswith(f"run: isccp2snowpex validate {out}")
    assert "0 written, 3 already" in on_terminal("convert", tape, "-o", out)
    assert "3 periods are in conflict" in on_terminal("convert", tape, "-o", out, "--observed-only")
    assert "SCF.tif" in on_terminal("convert", tape, "-o", tmp_path / "other", "-v")
    assert "4/4" in on_terminal("stats", out) and "5/5" in on_terminal("validate", out)


def test_the_summary_does_not_let_validate_vouch_for_a_failed_check(tmp_path, out):
    tape = save(tmp_path, shifted_tape())
    assert "The maps of 1 tape failed a check" in on_terminal("convert", tape, "-o", out)


@pytest.mark.parametrize(
    "typed, first, last",
    [
        ("1984", "1984-01-01", "1984-12-31"),
        ("1984-02", "1984-02-01", "1984-02-29"),
        ("1984-1-2", "1984-01-02", "1984-01-02"),
        ("19840102", "1984-01-02", "1984-01-02"),
        ("1984-01-02T06:00:00Z", "1984-01-02", "1984-01-02"),
        (datetime(1984, 1, 2, 6), "1984-01-02", "1984-01-02"),
    ],
)
def test_dates(typed, first, last):
    assert astuple(DateRange.of(start=typed, end=typed)) == tuple(
        map(date.fromisoformat, (first, last))
    )


def test_the_end_of_a_month_on_the_command_line(tmp_path, out):
    done = run("convert", save(tmp_path, sample()), "-o", out, "--start", "1997", "--end", "1997-1")
    assert "19970114" in done.stdout and "19961230" not in done.stdout


@pytest.mark.parametrize(
    "options, datum",
    [
        ({"start": "1984-13"}, "1984-13"),
        ({"end": "2/1/84"}, "YYYY-MM-DD"),
        ({"variables": "11-8"}, "11-8"),
        ({"grids": "25km"}, "N25km"),
    ],
)
def test_what_is_refused_says_why(options, datum):
    with fails_with("bad-option") as raised:
        Options(**options)
    assert raised.match(datum)


def test_all_layers_and_a_range_of_variables():
    options = Options(layers="all", variables="8-11,ts")
    assert len(chosen_layers(options)) == 7
    assert [each.number for each in parse_variables(options.variables)] == [8, 9, 10, 11, 60]


def test_a_tilde_and_the_warning_of_no_snow_layer(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    save(tmp_path, sample())
    result = convert("~/tape", "~/out", layers="QUM", grids="none")
    assert (tmp_path / "out/ISCCP").is_dir()
    assert "missing-layer" in kinds(result, "warning")


def test_a_list_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    odd = ["# first", "a # b", '"quoted"', "blank "]
    for name in odd:
        save(tmp_path, b"", name)
    lines = ["# tapes", "  one.tap\t", '"two words" # note', "'it#3'", "four # note", "n#5", *odd]
    (tmp_path / "list").write_text("\n".join(lines))
    assert read_input_list("list") == ["one.tap", "two words", "it#3", "four", "n#5", *odd]
    save(tmp_path, b"", "märz")
    assert read_input_list(save(tmp_path, "märz".encode("cp1252"), "list")) == ["märz"]


@pytest.mark.parametrize("path", [r"C:\Users\snow", r"D:\temp"])
def test_a_windows_path_in_the_config_file(tmp_path, path):
    config = save(tmp_path, f'output = "{path}"'.encode())
    done = run("convert", "x", "--config", config)
    assert (done.returncode, kinds(done)) == (2, ["bad-config"])
    assert f"`output = '{path}'`" in done.stderr


@pytest.mark.parametrize(
    "typed, offered",
    [
        ("convert --grid n10", "plain,N10km plain,N100km"),
        ("convert --layers SCF,Q", "plain,SCF,QUM"),
        ("export --variables ozo", "plain,ozone"),
        ("convert --config missing.toml ta", "file,ta"),
        ("stats --against m", "file,m"),
    ],
)
def test_completion(typed, offered):
    variables = {
        "_ISCCP2SNOWPEX_COMPLETE": "bash_complete",
        "COMP_WORDS": f"isccp2snowpex {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert sorted(run_process(env=variables).stdout.split()) == sorted(offered.split())


def test_the_tape_writers_help_writes_no_tape(tmp_path):
    command = [sys.executable, "-m", "tools.synthetic", "--help"]
    shown = subprocess.check_output(command, cwd=tmp_path, env={"PYTHONPATH": str(ROOT)})
    assert b"usage" in shown and not list(tmp_path.iterdir())
