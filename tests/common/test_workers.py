"""Worker processes, alone and within a conversion."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from datetime import date
from itertools import count

import pytest

from isccp2snowpex import InputError, Options
from isccp2snowpex.common import workers
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.pipeline.results import Listener
from isccp2snowpex.pipeline.run import run as run_conversion
from isccp2snowpex.store import files
from isccp2snowpex.synthetic.writer import simh
from tests.support import PROGRAM, contents, convert, kinds, long_tape, run_process, sample, save

LONG = 100  # seconds of work, which are worth sharing
# A worker that has staged a part of its periods says so, and then stays busy.
BUSY_HOOK = """
import time
real_write, writes = os.write, []
def write(*arguments):
    writes.append(real_write(*arguments))
    if len(writes) == 20:
        open(os.environ["BUSY_FILE"], "w").close()
        end = time.monotonic() + 30
        while time.monotonic() < end:
            pass
    return writes[-1]
if "serve()" in sys.orig_argv[-1] and "BUSY_FILE" in os.environ:
    os.write = write
"""
UNGUARDED = """
import sys, isccp2snowpex
with open(sys.argv[3], "a") as log:
    log.write("ran\\n")
options = isccp2snowpex.Options(grids="none", jobs=2)
print(isccp2snowpex.convert(sys.argv[1], sys.argv[2], options).exit_code)
"""


@pytest.fixture
def pool():
    with Workers(2) as two:
        # Closing the workers frees whoever waits for them, so a hang fails the test.
        watchdog = threading.Timer(60, two.close)
        watchdog.start()
        yield two
        watchdog.cancel()


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    return save(tmp_path_factory.mktemp("tape"), long_tape(24))


@pytest.fixture
def undisturbed(tape, tmp_path):
    convert(tape, tmp_path / "undisturbed", grids="none", jobs=1)
    return contents(tmp_path / "undisturbed")


def ending_of(program):
    _, errors = program.communicate(timeout=20)
    assert errors.count("\n") == 1, errors
    return subprocess.CompletedProcess(program.args, program.returncode, "", errors)


def is_alive(process_id):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(process_id)], capture_output=True)
    return state.stdout.strip()[:1] not in (b"", b"Z")


# The work in these tests is `eval`, because a worker cannot import a test module cheaply.


def test_map_keeps_the_order_when_a_later_item_ends_first(pool, tmp_path):
    fifo = str(tmp_path / "fifo")
    os.mkfifo(fifo)
    first = f"__import__('pathlib').Path({fifo!r}).read_text()"
    third = f"__import__('pathlib').Path({fifo!r}).write_text('first')"
    items = [first, "'second'", third, *map(str, range(20))]
    assert list(pool.map(eval, items, LONG)) == ["first", "second", 5, *range(20)]


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_chain_keeps_the_order_of_items_and_of_their_outcomes(started_workers, jobs):
    lengths = [3, 0, 40, 1, 0, 0, 7, 2, 5, 1, 4]
    with Workers(jobs) as pool:
        outcomes = list(pool.chain(range, lengths, LONG))
    assert outcomes == [number for length in lengths for number in range(length)]
    assert bool(started_workers) == (jobs > 1) and len(started_workers) <= jobs
    assert all(child.returncode is not None for child in started_workers)


def test_workers_are_free_for_other_work_within_a_chain(pool):
    sums = [sum(pool.map(abs, range(-n, 0), LONG)) for n in pool.chain(range, [3, 5, 2], LONG)]
    assert sums == [0, 1, 3, 0, 1, 3, 6, 10, 0, 1]


def test_only_a_few_items_are_taken_ahead_and_closing_ends_the_workers(pool, started_workers):
    items = count()
    with closing(pool.map(abs, items, LONG)) as outcomes:
        assert [next(outcomes) for _ in range(3)] == [0, 1, 2]
    assert next(items) < 10
    assert started_workers and all(child.returncode is not None for child in started_workers)


def test_what_a_worker_prints_does_not_disturb_its_replies(pool):
    assert list(pool.map(eval, ["print('x' * 99, flush=True)", "2"], LONG)) == [None, 2]


@pytest.mark.parametrize("method", ["map", "chain"])
def test_our_errors_arrive_as_themselves_and_in_their_turn(pool, method):
    failing = 'exec(\'import isccp2snowpex as i; raise i.InputError("bad", kind="damaged")\')'
    outcomes = getattr(pool, method)(eval, ["'a'", failing, "'b'"], LONG)
    assert next(outcomes) == "a"
    with pytest.raises(InputError) as caught:
        next(outcomes)
    assert (str(caught.value), caught.value.kind) == ("bad", "damaged")


def test_another_error_brings_the_workers_traceback(pool):
    with pytest.raises(ZeroDivisionError) as caught:
        list(pool.map(eval, ["1 / 0"], LONG))
    assert "Traceback" in caught.value.__notes__[0]


def test_a_small_job_starts_no_workers(tmp_path, out, monkeypatch):
    monkeypatch.setattr(workers, "_Pool", lambda _: pytest.fail("workers were started"))
    assert convert(save(tmp_path, sample()), out, jobs=4).exit_code == 0


def test_many_small_jobs_add_up(pool):
    own_id = ["__import__('os').getpid()"]
    seconds = workers.SECONDS_WORTH_SHARING * 0.4
    ids = [list(pool.map(eval, own_id, seconds)) for _ in range(3)]
    assert ids[0] == ids[1] == [os.getpid()] != ids[2]


@pytest.mark.parametrize(("gigabytes", "jobs"), [(0, 1), (2.5, 2), (100, 8), (None, 8)])
def test_few_workers_fit_little_memory(monkeypatch, gigabytes, jobs):
    available = None if gigabytes is None else int(gigabytes * 1e9)
    monkeypatch.setattr(workers, "available_memory", lambda: available)
    pool = Workers(8)
    pool.fit_memory(10**9)
    assert pool.jobs == jobs


def test_a_conversion_with_little_memory_starts_no_workers(tape, out, started_workers, monkeypatch):
    monkeypatch.setattr(workers, "available_memory", lambda: 10**8)
    assert convert(tape, out, grids="none", jobs=4).exit_code == 0 and not started_workers


@pytest.fixture
def busy_program(tape, out, tmp_path, eager_site):
    """The real program, at a moment when a worker is in the middle of its work."""
    eager_site.add(BUSY_HOOK)
    busy = tmp_path / "busy"
    with subprocess.Popen(
        [*PROGRAM, "convert", "-q", tape, "-o", out, "--grid", "none", "-j", "2"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"BUSY_FILE": str(busy)},
        start_new_session=True,
    ) as program:
        try:
            while not busy.exists():
                assert program.poll() is None
                time.sleep(0.01)
            assert any(map(is_alive, eager_site.worker_ids()))
            yield program
        finally:
            program.kill()


def test_no_worker_outlives_a_killed_program(undisturbed, busy_program, eager_site, tape, out):
    busy_program.kill()
    deadline = time.monotonic() + 3
    while any(map(is_alive, eager_site.worker_ids())):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert list(out.glob(".*/*.tmp/*/*"))
    assert convert(tape, out, grids="none").exit_code == 0
    assert contents(out) == undisturbed


def test_ctrl_c_prints_no_traceback_and_leaves_nothing(busy_program, eager_site, out):
    os.killpg(busy_program.pid, signal.SIGINT)
    done = ending_of(busy_program)
    assert (done.returncode, kinds(done)) == (130, ["stopped"])
    assert not any(map(is_alive, eager_site.worker_ids())) and not list(out.glob(".*/*.tmp"))


def test_the_program_reports_killed_workers(busy_program, eager_site, out):
    for process_id in eager_site.worker_ids():
        os.kill(process_id, signal.SIGKILL)
    done = ending_of(busy_program)
    assert (done.returncode, kinds(done)) == (1, ["worker-failed"]) and "signal 9" in done.stderr
    assert not list(out.glob(".*/*.tmp"))


def test_a_script_without_a_main_guard_runs_once(tmp_path, tape, out, eager_site):
    script, log = save(tmp_path, UNGUARDED.encode(), "script.py"), tmp_path / "log"
    printed = subprocess.check_output([sys.executable, script, tape, out, log], timeout=60)
    assert (printed.split(), log.read_text()) == ([b"0"], "ran\n") and eager_site.worker_ids()


@pytest.mark.parametrize("name", ["-", "/dev/stdin", "descriptor", "fifo"])
def test_pipes_are_read_beside_files_with_workers_on(tmp_path, out, eager_site, name):
    image = save(tmp_path, simh(sample()), "image")
    late = save(tmp_path, long_tape(2, date(1997, 1, 21)), "late")
    convert([image, late], tmp_path / "expected", grids="none", jobs=1)
    os.mkfifo(fifo := tmp_path / "fifo")
    feed = ["cp", image, fifo] if name == "fifo" else ["cat", image]
    with subprocess.Popen(feed, stdout=subprocess.PIPE) as feeder:
        descriptor = feeder.stdout.fileno()
        path = {"descriptor": f"/dev/fd/{descriptor}", "fifo": fifo}.get(name, name)
        pipe = {"pass_fds": [descriptor]} if name == "descriptor" else {"stdin": descriptor}
        try:
            done = run_process("convert", path, late, "-o", out, "--grid", "none", "-j", 2, **pipe)
        finally:
            feeder.kill()
    assert done.returncode == 0 and eager_site.worker_ids()
    assert contents(out) == contents(tmp_path / "expected")


@pytest.mark.parametrize("step", ["advance", "wrote"])
def test_stopping_early_leaves_no_staged_files(tmp_path, out, started_workers, monkeypatch, step):
    def stop(_):
        if list(out.glob(".*/*.7*.tmp/*")):  # periods are being staged
            raise KeyboardInterrupt

    listener = Listener()
    setattr(listener, step, stop)
    monkeypatch.setattr(files, "_SECONDS_BETWEEN_COMMITS", -1)
    tape = save(tmp_path, long_tape(73))
    with pytest.raises(KeyboardInterrupt):
        run_conversion([str(tape)], out, Options(grids="none", jobs=2), listener)
    assert started_workers and all(child.returncode is not None for child in started_workers)
    assert [path.suffix for path in out.glob(".*/*")] == [".lock"]
