"""Real processes, killed, raced and starved."""

import json
import os
import resource
import signal
import stat
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from unittest import mock

import pytest

from isccp2snowpex.synthetic.writer import simh
from tests.support import (
    PROGRAM,
    contents,
    convert,
    kinds,
    long_tape,
    run,
    run_process,
    sample,
    save,
)

# Kills the program outright as it, or a worker, is about to make its nth system call of a kind.
KILL_HOOK = """
import signal
if "KILL_AT" in os.environ:
    name, count = os.environ["KILL_AT"].split()
    program = int(os.environ.setdefault("PROGRAM_ID", str(os.getpid())))
    real, remaining = getattr(os, name), [int(count)]
    def counted(*arguments):
        remaining[0] -= 1
        if not remaining[0]:
            if name == "write":
                real(arguments[0], arguments[1][:100])
            if os.getppid() == program:
                os.kill(program, signal.SIGKILL)
            os.kill(os.getpid(), signal.SIGKILL)
        return real(*arguments)
    setattr(os, name, counted)
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    save(folder, long_tape(24), "first")
    save(folder, long_tape(24, date(1997, 5, 1)), "second")
    return folder


@pytest.fixture(scope="module")
def undisturbed(archive, tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    with mock.patch.dict(os.environ, SOURCE_DATE_EPOCH="1700000000"):
        convert(archive, out, jobs=1)
    return contents(out)


def periods_with_a_receipt(out):
    receipts = (json.loads(path.read_bytes()) for path in out.glob("extra/receipts/*"))
    return {each["start"] for one in receipts for file in one["files"] for each in file["maps"]}


def assert_right_so_far(out, *versions):
    present = {name: data for name, data in contents(out).items() if not name.startswith(".")}
    for name, data in present.items():
        assert any(data == version.get(name) for version in versions), name
        assert b">YES<" not in data or name.replace(".xml", ".tif") in present, name
    return present


@pytest.fixture
def kill_at(eager_site):
    eager_site.add(KILL_HOOK)

    def convert_until_killed(call, count, *arguments):
        done = run_process("convert", "-q", *arguments, env={"KILL_AT": f"{call} {count}"})
        assert done.returncode == -signal.SIGKILL

    return convert_until_killed


@pytest.mark.parametrize(
    ("call", "count", "jobs"),
    [
        ("write", 3, 1),
        ("replace", 5, 1),
        ("write", 60, 2),
        ("replace", 40, 2),
        ("replace", 175, 1),
        ("fsync", 10, 1),
    ],
)
def test_the_next_run_finishes_what_a_kill_left(
    archive, out, undisturbed, eager_site, kill_at, call, count, jobs
):
    kill_at(call, count, archive, "-o", out, "-j", jobs)
    assert bool(eager_site.worker_ids()) == (jobs > 1)
    assert len(assert_right_so_far(out, undisturbed)) < len(undisturbed)
    assert run("convert", archive, "-o", out).returncode == 0
    assert contents(out) == undisturbed and len(periods_with_a_receipt(out)) == 48


@pytest.mark.parametrize("count", [2, 8, 14, 17, 22, 35])
def test_a_kill_while_replacing_a_salvaged_tape_and_its_static_layers(
    tmp_path, out, kill_at, count
):
    tape = save(tmp_path, sample("1991"))
    convert(tape, tmp_path / "clean")
    convert(save(tmp_path, simh(sample("1991"), bad=[(3, 4), (6, 3)]), "bad"), out)
    kill_at("replace", count, tape, "-o", out, "-j", 1)
    assert convert(tape, out).exit_code == 0
    assert contents(out) == contents(tmp_path / "clean")


def test_leftovers_are_cleared_by_a_run_on_another_tape(archive, out, kill_at):
    kill_at("write", 30, archive / "first", "-o", out, "-j", 1)
    assert list(out.glob(".*/*.tmp/*"))
    convert(archive / "second", out)
    assert [path.suffix for path in out.glob(".*/*")] == [".lock"]


def start(*arguments):
    command = [*PROGRAM, "convert", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_three_runs_race_and_each_file_is_written_once(archive, out, undisturbed, eager_site, jobs):
    racers = [
        start(tapes, "-o", out, "-j", jobs) for tapes in (archive, archive, archive / "second")
    ]
    # All pipes are read at once. A racer whose pipe is full would wait, and keep its locks.
    with ThreadPoolExecutor(len(racers)) as readers:
        outputs = readers.map(lambda racer: racer.communicate(timeout=120)[0], racers)
    written = b"".join(outputs).splitlines()
    assert [racer.returncode for racer in racers] == [0, 0, 0]
    assert contents(out) == undisturbed and len(written) == len(undisturbed)
    assert len(periods_with_a_receipt(out)) == 48
    assert bool(eager_site.worker_ids()) == (jobs > 1)


@pytest.mark.parametrize("jobs", [1, 2])
def test_threads_of_one_program_take_turns(archive, out, undisturbed, started_workers, jobs):
    results = []
    threads = [
        threading.Thread(target=lambda: results.append(convert(archive, out, jobs=jobs)))
        for _ in range(2)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sum(len(result.written) for result in results) == len(undisturbed)
    assert contents(out) == undisturbed
    assert bool(started_workers) == (jobs > 1)


@pytest.mark.parametrize(("limit", "jobs"), [(0, 1), (2000, 1), (60000, 1), (0, 2), (60000, 2)])
def test_a_file_size_limit_is_a_clear_error(archive, out, undisturbed, eager_site, limit, jobs):
    done = run_process(
        "convert",
        "-q",
        archive,
        "-o",
        out,
        "-j",
        jobs,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert bool(eager_site.worker_ids()) == (jobs > 1)
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert (
        kinds(done) == ["cannot-write"]
        and str(out) in done.stderr
        and "File too large" in done.stderr
    )
    assert assert_right_so_far(out, undisturbed) == contents(out)
    assert convert(archive, out).exit_code == 0 and contents(out) == undisturbed


def test_a_workers_failure_to_write_is_reported(archive, out, eager_site):
    convert(archive / "first", out, end=date(1997, 1, 1))
    done = run_process(
        "convert",
        archive,
        "-o",
        out,
        "-j",
        2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert eager_site.worker_ids()
    assert (
        done.returncode == 1 and "File too large" in done.stderr and not list(out.glob(".*/*.tmp"))
    )


@pytest.mark.parametrize(
    ("number", "send", "code"),
    [
        (signal.SIGINT, os.killpg, 130),
        (signal.SIGTERM, os.kill, 143),
        (signal.SIGKILL, os.kill, -9),
    ],
)
def test_a_signal_stops_the_run_and_its_workers(archive, out, eager_site, number, send, code):
    process = start(archive, "-o", out, "-j", 2, "--grid", "N05km")
    while len(list(out.glob(".*/*.7*.tmp/*"))) < 2:  # until it is writing periods
        assert process.poll() is None
        time.sleep(0.01)
    assert eager_site.worker_ids()
    send(process.pid, number)
    # The pipes close only when every worker is gone too.
    _, errors = process.communicate(timeout=60)
    assert process.returncode == code and b"Traceback" not in errors
    assert len(list(out.glob("*/EASE*/*/*/*SCF.xml"))) < 24
    assert number == signal.SIGKILL or (b"[stopped]" in errors and not list(out.glob(".*/*.tmp")))


def test_files_and_folders_get_the_users_umask(tmp_path, out):
    run_process("convert", save(tmp_path, sample()), "-o", out, umask=0o027)
    assert {stat.S_IMODE(path.stat().st_mode) for path in out.rglob("*")} == {0o640, 0o750}


def test_content_is_synced_before_it_is_named_and_names_are_synced_too(tmp_path, out, monkeypatch):
    synced, unsynced_names = set(), {}
    real_sync, real_replace = os.fsync, os.replace

    def fsync(descriptor):
        real_sync(descriptor)
        synced.add(inode := os.fstat(descriptor).st_ino)
        unsynced_names.pop(inode, None)

    def replace(source, target):
        assert os.stat(source).st_ino in synced
        assert target.endswith(".tif") or ".tif" not in unsynced_names.values()
        real_replace(source, target)
        unsynced_names[os.stat(os.path.dirname(target)).st_ino] = target[-4:]

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(os, "replace", replace)
    assert len(convert(save(tmp_path, sample()), out, end=date(1997, 1, 4)).written) == 28
    assert not unsynced_names
