"""What differs on Windows, as far as another system can stand in for it."""

import errno
import ntpath
import os
import signal
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import click
import pytest

from isccp2snowpex.cli import main, windows
from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.reporter import Reporter
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.pipeline.results import TapeResult
from isccp2snowpex.store import files
from tests.support import save


@pytest.fixture(autouse=True)
def on_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(windows, "IS_WINDOWS", True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def received(monkeypatch):
    """Runs a command line as on Windows, and returns the values that the command gets."""
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(name, *arguments):
        values = {}
        monkeypatch.setattr(main.commands.commands[name], "callback", values.update)
        monkeypatch.setattr(sys, "argv", ["isccp2snowpex", name, *arguments])
        assert main._run(Console()) == 0
        return values

    return run


def test_only_input_paths_are_expanded(tmp_path, monkeypatch, received):
    monkeypatch.setenv("OS", "Windows_NT")
    for name in ("tape1", "tape[1]/b.nc", "tape[1]/a.nc", "what?", "whats"):
        save(tmp_path, b"", name)
    values = received("convert", "tape[1]", "what?", "x*", "-", "-o", "t*", "--facility", "Lab $OS")
    assert values["inputs"] == ("tape[1]", "what?", "x*", "-")
    assert (values["output"], values["facility"]) == ("t*", "Lab $OS")
    both = ("tape[1]/a.nc", "tape[1]/b.nc")
    for command in (["convert", "-o", "out"], ["inspect"], ["validate"], ["compare", "a"]):
        assert both in received(*command, "tape[1]/*.nc").values()


def test_other_systems_leave_wildcards_to_the_shell(tmp_path, monkeypatch, received):
    monkeypatch.setattr(windows, "IS_WINDOWS", False)
    save(tmp_path, b"", "tape1")
    assert received("inspect", "tape*")["inputs"] == ("tape*",)


@pytest.mark.parametrize("number, is_failure", [(errno.EINVAL, False), (errno.ENOSPC, True)])
def test_a_closed_pipe_is_no_failure(monkeypatch, number, is_failure):
    def write(_):
        raise OSError(number, os.strerror(number))

    console = Console()
    with Path("stdout").open("wb") as file, monkeypatch.context() as patch:
        stream = SimpleNamespace(buffer=SimpleNamespace(write=write), fileno=file.fileno)
        patch.setattr(sys, "stdout", stream)
        console.results(["a line"])
    assert bool(console.output_failure) == is_failure


def test_help_into_a_closed_pipe_is_no_internal_error(monkeypatch, capsys):
    def echo(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(click.decorators, "echo", echo)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys, "argv", ["isccp2snowpex", "--help"])
    with Path("stdout").open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        assert main._run(Console()) == 1
    assert capsys.readouterr().err == ""


def test_printed_paths_have_only_backslashes(monkeypatch, capsys):
    monkeypatch.setattr(files, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert files.Store(PureWindowsPath("D:/out")).path("ISCCP/a.tif") == r"D:\out\ISCCP\a.tif"
    reporter = Reporter(Console(), as_json=False, quiet=False, verbose=False, dry_run=False)
    reporter.finish(
        TapeResult(
            input=r"in\all.zip/1984/a.tap",
            notices=(Notice.error(Kind.CUT_SHORT, "it is cut short"),),
        )
    )
    assert r"in\all.zip\1984\a.tap: it is cut short" in capsys.readouterr().err


def test_a_suggested_command_is_quoted_for_cmd():
    assert windows.shell_word(r"D:\my snow") == r'"D:\my snow"'
