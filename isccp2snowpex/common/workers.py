"""Worker processes that share a command's work.

A worker is a fresh Python that talks to its parent through two pipes. Unlike the workers of
`multiprocessing`, it never runs the caller's script again, needs no semaphores, and sees its pipe
close when the parent dies, however that happens.
"""

import inspect
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from itertools import islice
from pathlib import Path
from typing import IO, Any, Generic, Self, TypeVar

from isccp2snowpex.common.errors import Error, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.worker_loop import receive, send

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# A worker needs some tenths of a second to start, so a shorter job is done without any.
SECONDS_WORTH_SHARING = 0.7
# Python, numpy and PROJ, before any data.
_BYTES_OF_AN_IDLE_WORKER = 120_000_000
_SECONDS_IN_A_RUN = 0.05
_MOST_STREAMS_AHEAD = 8
_FOLDER = os.path.dirname(__file__)
_PROGRAM = f"import sys; sys.path.append({_FOLDER!a}); from worker_loop import serve; serve()"
# Python runs these as it starts, from any folder on its path.
_START_UP_MODULES = ("sitecustomize", "usercustomize")
# SIGKILL, with which a system ends a process when memory runs out, and a shell's code for it.
_KILLED = (-9, 137)


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_memory() -> int | None:
    """Return the bytes that the machine and our container can spare, or None if that is unknown."""
    limits = []
    with suppress(OSError):
        meminfo = Path("/proc/meminfo").read_text()
        limits += [int(kib) * 1024 for kib in re.findall(r"MemAvailable:\s+(\d+)", meminfo)]
        # Containers and batch jobs are limited by their control group, or by one above it.
        for group in re.findall(r"^0::/(.*)", Path("/proc/self/cgroup").read_text(), re.M):
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):
                    limits.append(int(Path("/sys/fs/cgroup", folder, "memory.max").read_text()))
    if not limits:
        with suppress(AttributeError, ValueError, OSError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    return min(limits, default=None)


class Progress:
    """Hears how far a job is, and by default does nothing."""

    def begin(self, name: str, count: int) -> None:
        """Hear that work on so many items begins."""

    def advance(self, count: int) -> None:
        """Hear that so many more are done."""

    def end(self) -> None:
        """Hear that the work is over, whether it is finished or not."""


class WorkerProcess:
    """One worker, which makes one call at a time."""

    def __init__(self) -> None:
        # These are -I, -E, -s, -S, -W and the like. `multiprocessing` relies on the same function.
        own_flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
        try:
            self._child = subprocess.Popen(
                [sys.executable, *own_flags, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": _start_up_path(), "OPENBLAS_NUM_THREADS": "1"},
                # Outside the terminal's process group, Ctrl-C reaches only the parent.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise _failure(f"could not be started ({reason(error)})") from None
        assert self._child.stdin and self._child.stdout
        self._requests, self._replies = self._child.stdin, self._child.stdout
        _widen(self._requests)
        _widen(self._replies)
        self._is_ready = False
        # The work that the worker has, numbered in the order in which it was sent.
        self._numbers: dict[Callable[..., Any], int] = {}

    def call(self, work: Callable[..., Any], pickled_item: bytes) -> bytes:
        """Return the worker's reply, which is a pickled outcome, error and traceback."""
        pickled_work = None if work in self._numbers else pickle.dumps(work)
        number = self._numbers.setdefault(work, len(self._numbers))
        request = pickle.dumps((number, pickled_work, pickled_item))
        try:
            if not self._is_ready:
                # We read first, or a worker that prints much as it starts would wait for ever.
                receive(self._replies)
                send(self._requests, pickle.dumps((sys.path, _module_folders())))
                self._is_ready = True
            send(self._requests, request)
            return receive(self._replies)
        except (OSError, EOFError):
            raise _failure(self._describe_death()) from None

    def kill(self) -> None:
        self._child.kill()

    def close(self) -> None:
        with suppress(OSError):
            self._requests.close()
        self._replies.close()
        self._child.wait()

    def _describe_death(self) -> str:
        code = self._child.wait()
        if code in _KILLED:
            return "was killed (signal 9), most likely for lack of memory"
        moment = "in the middle of its work" if self._is_ready else "while Python was starting"
        if code < 0:
            return f"was stopped by signal {-code} ({signal.strsignal(-code)}) {moment}"
        return f"ended with the code {code} {moment}"


def _failure(what_happened: str) -> Error:
    return Error(
        f"a worker process {what_happened}. Repeat the command with -j 1, which needs no workers.",
        kind=Kind.WORKER_FAILED,
    )


def _start_up_path() -> str:
    """Return PYTHONPATH without the folders that played no part in our own start.

    The variable or the working folder may have changed since then.
    """
    named = os.environ.get("PYTHONPATH")
    folders = map(os.path.abspath, named.split(os.pathsep)) if named else ()
    return os.pathsep.join(filter(_was_on_start_up_path, folders))


def _was_on_start_up_path(folder: str) -> bool:
    for name in _START_UP_MODULES:
        found = PathFinder.find_spec(name, [folder])
        if found and found.origin != getattr(sys.modules.get(name), "__file__", None):
            return False
    return folder in sys.path


def _module_folders() -> dict[str, str]:
    """Return the folder in which each of our top-level modules and packages was found."""
    folders = {}
    for name, module in sys.modules.copy().items():
        # A plain look at an attribute would make a lazy module load itself.
        spec = None if "." in name else inspect.getattr_static(module, "__spec__", None)
        if isinstance(spec, ModuleSpec) and spec.name == name and spec.has_location:
            folder = os.path.dirname(str(spec.origin))
            is_package = spec.submodule_search_locations is not None
            folders[name] = os.path.dirname(folder) if is_package else folder
    return folders


def _widen(pipe: IO[bytes]) -> None:
    """Let a pipe hold a megabyte where the system allows it, so that the sender seldom waits."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)


class Workers:
    """Up to `jobs` worker processes, which start only when there is enough work for them.

    A `work` function and its items must be picklable. Each worker gets a `work` once and keeps
    it, so a callable object can hold large arguments, or a cache for later items.
    """

    def __init__(self, jobs: int = 1, progress: Progress | None = None) -> None:
        self._progress = progress or Progress()
        # A program that embeds Python, such as QGIS, gives its own path as the executable.
        self.jobs = jobs if "python" in Path(sys.executable or "").name.lower() else 1
        self._seconds_so_far = 0.0
        self._pool: _Pool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def have_started(self) -> bool:
        return self._pool is not None

    def close(self) -> None:
        """End all workers at once, and wait until they are gone."""
        if self._pool:
            self._pool.close()
            self._pool = None

    def fit_memory(self, bytes_each: int) -> None:
        """Lower the number of workers so that each can hold `bytes_each` of data."""
        if (available := available_memory()) is not None:
            fitting = available // (bytes_each + _BYTES_OF_AN_IDLE_WORKER)
            self.jobs = max(1, min(self.jobs, fitting))
        if self._pool:
            self._pool.size = self.jobs

    def start_early(self, work: Callable[..., object], seconds: float) -> None:
        """Let one worker import the module of `work`, while the caller prepares a long job."""
        if seconds >= SECONDS_WORTH_SHARING and (pool := self._pool_for(seconds)):
            pool.submit(callable, work)

    def map(
        self, work: Callable[[Item], Outcome], items: Iterable[Item], seconds: float, ahead: int = 2
    ) -> Generator[Outcome, None, None]:
        """Yield `work(item)` for each item, in order.

        `seconds` is a rough guess of the time that one core would need. Only `ahead` items are
        begun for each worker before the caller asks, so memory does not grow.
        Closing the generator early ends the workers.
        """
        pool = self._pool_for(seconds)
        if pool is None:
            yield from map(work, items)
            return
        waiting: deque[Future[tuple[Outcome, WorkerProcess]]] = deque()
        try:
            for item in items:
                waiting.append(pool.submit(work, item))
                if len(waiting) > ahead * self.jobs:
                    yield waiting.popleft().result()[0]
            while waiting:
                yield waiting.popleft().result()[0]
        except BaseException:
            self.close()
            raise

    def map_in_runs(
        self, name: str, work: Callable[[Item], Outcome], items: Sequence[Item], seconds_each: float
    ) -> Generator[Outcome, None, None]:
        """Yield `work(item)` for each of many small items in order, and show the progress.

        A worker gets a run of neighbouring items at a time, since passing one costs some time.
        """
        length = max(1, int(_SECONDS_IN_A_RUN / seconds_each))
        runs = (items[first : first + length] for first in range(0, len(items), length))
        self._progress.begin(name, len(items))
        try:
            with closing(self.map(partial(_run, work), runs, len(items) * seconds_each)) as done:
                for outcomes in done:
                    self._progress.advance(len(outcomes))
                    yield from outcomes
        finally:
            self._progress.end()

    def chain(
        self, work: Callable[[Item], Iterable[Outcome]], items: Iterable[Item], seconds: float
    ) -> Generator[Outcome, None, None]:
        """Yield all that `work(item)` yields, for each item in order.

        A worker makes one outcome at a time and is free for other work in between. So an item
        may have any number of outcomes, as an archive may hold any number of tapes.
        """
        pool = self._pool_for(seconds)
        if pool is None:
            for item in items:
                yield from work(item)
            return
        streams = (_Stream(work, item) for item in items)
        begun = ((stream, pool.submit(stream, None)) for stream in streams)
        waiting = deque(islice(begun, min(2 * self.jobs, _MOST_STREAMS_AHEAD)))
        while waiting:
            stream, step = waiting.popleft()
            waiting.extend(islice(begun, 1))
            has_more = True
            while has_more:
                (outcomes, has_more), process = step.result()
                if has_more:
                    step = pool.submit(stream, None, process)
                yield from outcomes

    def _pool_for(self, seconds: float) -> "_Pool | None":
        self._seconds_so_far += seconds
        if not self._pool and self.jobs > 1 and self._seconds_so_far >= SECONDS_WORTH_SHARING:
            self._pool = _Pool(self.jobs)
        return self._pool


ALONE = Workers()


def _run(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    return [work(item) for item in items]


class _Stream(Generic[Item, Outcome]):
    """Work that returns a generator's outcomes one at a time, each with whether more follow."""

    def __init__(self, work: Callable[[Item], Iterable[Outcome]], item: Item) -> None:
        self._work, self._item = work, item
        self._outcomes: Iterator[Outcome] | None = None
        # A list of the next outcome, which is empty at the end.
        self._upcoming: list[Outcome] = []

    def __call__(self, _: None) -> tuple[list[Outcome], bool]:
        if self._outcomes is None:
            self._outcomes = iter(self._work(self._item))
            self._upcoming = list(islice(self._outcomes, 1))
        current, self._upcoming = self._upcoming, list(islice(self._outcomes, 1))
        return current, bool(self._upcoming)


@dataclass(eq=False)
class _Call:
    work: Callable[..., Any]
    pickled_item: bytes
    # The process that must make the call, if not just any.
    process: WorkerProcess | None


class _Pool:
    """Hands calls to idle processes in turn. A thread waits for each reply, and does no more."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._processes: list[WorkerProcess] = []
        self._idle: list[WorkerProcess] = []
        self._waiting: list[_Call] = []
        self._is_closed = False
        self._change = threading.Condition()
        # One more than processes, because a call may have to wait for one process in particular.
        self._threads = ThreadPoolExecutor(size + 1, thread_name_prefix="isccp2snowpex")

    def submit(
        self, work: Callable[[Item], Outcome], item: Item, process: WorkerProcess | None = None
    ) -> Future[tuple[Outcome, WorkerProcess]]:
        """Start `work(item)` in the given process or in any. The result also names the process."""
        call = _Call(work, pickle.dumps(item, pickle.HIGHEST_PROTOCOL), process)
        with self._change:
            self._waiting.append(call)
        return self._threads.submit(self._make, call)

    def close(self) -> None:
        with self._change:
            self._is_closed = True
            self._change.notify_all()
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            process.close()

    def _make(self, call: _Call) -> tuple[Any, WorkerProcess]:
        process = self._take_process(call)
        try:
            reply = process.call(call.work, call.pickled_item)
        finally:
            with self._change:
                self._idle.append(process)
                self._change.notify_all()
        outcome, error, traceback = pickle.loads(reply)
        if error:
            if not isinstance(error, Error):
                error.add_note(f"In a worker process:\n{traceback}")
            raise error
        return outcome, process

    def _take_process(self, call: _Call) -> WorkerProcess:
        with self._change:
            try:
                self._change.wait_for(lambda: self._is_closed or self._can_start(call))
                if self._is_closed:
                    raise Error("the worker processes were stopped", kind=Kind.WORKER_FAILED)
                if not self._idle:
                    self._processes.append(WorkerProcess())
                    return self._processes[-1]
                # The one that worked last is the likeliest to have its caches filled.
                process = call.process or self._idle[-1]
                self._idle.remove(process)
                return process
            finally:
                self._waiting.remove(call)
                self._change.notify_all()

    def _can_start(self, call: _Call) -> bool:
        if call.process:
            return call.process in self._idle
        is_next = call is next(other for other in self._waiting if other.process is None)
        return is_next and (bool(self._idle) or len(self._processes) < self.size)
