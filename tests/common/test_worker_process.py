"""Workers start wherever their caller did, and run nothing that it did not."""

import os
import subprocess
import sys

import pytest

from isccp2snowpex.common.workers import Workers
from tests.support import ROOT, fails_with, save

LONG = 100  # seconds of work, which are worth sharing
CALLER = """
import os, sys
sys.path.append({root!r})
from isccp2snowpex.common.workers import Workers
{before}
with Workers(2) as workers:
    (outcome,) = workers.map(eval, [{question!r}], 100)
assert outcome == eval({question!r}), outcome
"""
LEAVES_A_TRACE = b"open(__file__ + '.ran', 'w').close()"


def assert_worker_agrees(question, folder, before="", flags=(), **variables):
    """Runs a script in which a worker must find the same value for an expression as its caller."""
    script = CALLER.format(root=str(ROOT), before=before, question=question)
    done = subprocess.run(
        [sys.executable, *flags, "-c", script],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        timeout=60,
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture
def wrap_python(tmp_path, monkeypatch):
    def wrap(script):
        text = f"#!/bin/sh\nreal='{sys.executable}'\n{script}\n"
        wrapper = save(tmp_path, text.encode(), "python")
        wrapper.chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(wrapper))

    return wrap


@pytest.mark.parametrize(
    "greeting",
    [
        "print('Welcome', flush=True)",
        "print('still in the buffer', end='')",
        "import os; os.write(1, bytes(range(256)))",
        "print('more than a pipe holds' * 100_000, flush=True)",
    ],
)
def test_python_may_print_as_it_starts(tmp_path, greeting):
    site = save(tmp_path, f"{greeting}\nran = True".encode(), "site/sitecustomize.py")
    question = "print(flush=True), __import__('sys').modules['sitecustomize'].ran"
    assert_worker_agrees(question, tmp_path, PYTHONPATH=str(site.parent))


@pytest.mark.parametrize(
    "script",
    [
        'printf "Loading\\r\\nmodules"; "$real" "$@"; echo done',
        'head -c 3000000 /dev/zero; exec "$real" "$@"',
        'exec "$real" "$@" 2>&1',
    ],
)
def test_a_script_around_python_may_print(wrap_python, script):
    wrap_python(script)
    larger_than_a_pipe = "__import__('os').write(2, b'noise')" + " " * 3_000_000
    with Workers(2) as workers:
        assert list(workers.map(eval, [larger_than_a_pipe] * 3, LONG)) == [5, 5, 5]


@pytest.mark.parametrize(
    "before, python_path",
    [
        ("", ""),
        ("sys.path.insert(0, os.getcwd()); os.environ['PYTHONPATH'] = os.getcwd()", ""),
        ("os.chdir('data')", "."),
    ],
    ids=["working folder", "path set later", "another working folder"],
)
def test_a_worker_runs_no_file_that_its_caller_did_not(tmp_path, before, python_path):
    folder = tmp_path / "data" if python_path else tmp_path
    for name in ("sitecustomize", "usercustomize"):
        save(folder, LEAVES_A_TRACE, f"{name}.py")
    assert_worker_agrees("1 + 1", tmp_path, before, PYTHONPATH=python_path)
    assert list(tmp_path.rglob("*.ran")) == []


def test_a_worker_takes_modules_from_where_its_caller_did(tmp_path):
    for name in ("own.py", "data/own.py", "data/queue.py", "data/colorsys.py"):
        save(tmp_path, b"", name)
    question = "[__import__(name).__file__ for name in ('own', 'queue', 'colorsys')]"
    assert_worker_agrees(question, tmp_path, "import own, colorsys; os.chdir('data')")


@pytest.mark.parametrize("flag", ["-I", "-E", "-s", "-S", "-Xutf8", "-Wignore"])
def test_a_worker_has_the_flags_of_its_caller(tmp_path, flag):
    site = save(tmp_path, b"", "site/sitecustomize.py")
    question = (
        "(s := __import__('sys')).flags.isolated, s.flags.ignore_environment, s.flags.no_site, "
        "s.flags.no_user_site, s.flags.utf8_mode, s.warnoptions, 'sitecustomize' in s.modules"
    )
    assert_worker_agrees(question, tmp_path, flags=[flag], PYTHONPATH=str(site.parent))


@pytest.mark.parametrize("method", ["map", "chain"])
@pytest.mark.parametrize(
    "death, datum, blames_memory",
    [
        ("__import__('os')._exit(7)", "code 7", False),
        ("__import__('signal').raise_signal(15)", "signal 15", False),
        ("__import__('signal').raise_signal(9)", "signal 9", True),
    ],
)
def test_only_a_kill_is_blamed_on_memory(method, death, datum, blames_memory):
    with Workers(2) as workers, fails_with("worker-failed") as raised:
        list(getattr(workers, method)(eval, [death, *["'a'"] * 9], LONG))
    message = str(raised.value)
    assert datum in message and "-j 1" in message and ("memory" in message) == blames_memory


def test_a_python_that_cannot_start_gives_a_clear_error(wrap_python):
    wrap_python("echo no licence; exit 3")
    with Workers(2) as workers, fails_with("worker-failed") as raised:
        list(workers.map(abs, [1], LONG))
    assert "code 3" in str(raised.value)
