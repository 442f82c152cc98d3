"""The parent's end of one worker: starts a Python like our own, and passes calls to it."""

import inspect
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from typing import IO, Any

from isccp2snowpex.common.errors import Error, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.worker_loop import receive, send

_FOLDER = os.path.dirname(__file__)
_PROGRAM = f"import sys; sys.path.append({_FOLDER!a}); from worker_loop import serve; serve()"
# Python runs these as it starts, from any folder on its path.
_START_UP_MODULES = ("sitecustomize", "usercustomize")
# SIGKILL, with which a system ends a process when memory runs out, and a shell's code for it.
_KILLED = (-9, 137)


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
