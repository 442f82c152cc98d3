"""A signal ends every command, wherever the program happens to be when it comes."""

import subprocess
import sys
import textwrap

import pytest

from tests.support import kinds

PROGRAM = """
import ctypes, os, signal, sys, threading, weakref
from pathlib import Path
from isccp2snowpex.cli.main import commands, main
from isccp2snowpex.common.saving import whole_file

def send(*_):
    signal.raise_signal(signal.{signal})

class Thing:
    pass

class SendsAsItGoes:
    __del__ = send

def wait_for_ever():
    threading.Event().wait()

@commands.command()
def work():
{body}

main()
"""


def run_work(folder, body, signal="SIGTERM"):
    script = PROGRAM.format(signal=signal, body=textwrap.indent(textwrap.dedent(body), "    "))
    command = [sys.executable, "-c", script, "work"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    assert done.returncode == {"SIGINT": 130, "SIGTERM": 143}[signal], done.stderr
    assert kinds(done) == ["stopped"] and done.stderr.count("\n") == 1, done.stderr
    return done


@pytest.mark.parametrize(
    "place, signal",
    [
        ("SendsAsItGoes()", "SIGTERM"),
        ("SendsAsItGoes()", "SIGINT"),
        ("thing = Thing(); reference = weakref.ref(thing, send); del thing", "SIGTERM"),
        ("ctypes.CFUNCTYPE(None)(send)()", "SIGTERM"),
        ("try: send()\nexcept BaseException: pass", "SIGTERM"),
        ("try: send()\nexcept BaseException: raise OSError from None", "SIGTERM"),
    ],
    ids=["finalizer", "Ctrl-C", "weak reference", "callback from C", "caught", "replaced"],
)
def test_a_signal_whose_exception_is_lost_still_ends_the_command(tmp_path, place, signal):
    run_work(tmp_path, f"{place}\nwait_for_ever()", signal)


def test_the_signal_is_repeated_on_a_system_without_pthreads(tmp_path):
    run_work(tmp_path, "del signal.pthread_kill\nSendsAsItGoes()\nwhile True: os.getpid()")


def test_no_file_is_kept_whose_writing_met_a_signal(tmp_path):
    body = """
        with whole_file(Path("snow.nc")) as temporary:
            temporary.write_text("a part")
            SendsAsItGoes()
    """
    run_work(tmp_path, body)
    assert list(tmp_path.iterdir()) == []


def test_more_signals_do_not_cut_the_clean_up_short(tmp_path):
    body = """
        def steps():
            try:
                yield
            finally:
                send()
                print("generator")
        try:
            for _ in steps():
                send()
        finally:
            try:
                os.unlink("absent")
            except OSError:
                send()
            print("block")
    """
    assert run_work(tmp_path, body).stdout.split() == ["generator", "block"]


def test_a_signal_does_not_stop_the_next_command_of_the_same_process():
    script = """
        import signal
        from isccp2snowpex.common.stopping import Stopped, catch_signals, stoppable
        catch_signals()
        for number in (signal.SIGINT, None, signal.SIGTERM):
            try:
                with stoppable():
                    number and signal.raise_signal(number)
                print("done")
            except Stopped as stop:
                print(stop.cause.name)
    """
    printed = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], timeout=60)
    assert printed.split() == [b"SIGINT", b"done", b"SIGTERM"]
