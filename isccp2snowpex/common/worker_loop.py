"""What a worker process does, and the messages that pass through its pipes.

A worker loads this file before it knows where its parent finds modules, so only Python's own
modules may be imported here.
"""

import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from typing import IO, Any

# Sets a message apart from whatever Python, or a script around it, prints into the same pipe.
_MESSAGE_MARK = b"\0isccp2snowpex\0\n"
_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(_MESSAGE_MARK + len(message).to_bytes(_LENGTH_BYTES))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Return the next message, and skip anything before it. Raises EOFError if none comes."""
    while not (line := pipe.readline()).endswith(_MESSAGE_MARK):
        if not line:
            raise EOFError
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    message = pipe.read(length)
    if not message or len(message) < length:
        raise EOFError
    return message


class _ParentsModules:
    """Finds each module where the parent found it, whose path may have changed since then."""

    def __init__(self, folders: dict[str, str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self._folders:
            return None
        return PathFinder.find_spec(name, [self._folders[name]])


def serve() -> None:
    """Answer the parent's calls until it closes the pipe or dies. This is a worker's whole life."""
    request_pipe, reply_pipe = _take_pipes()
    gc.set_threshold(50_000)  # the work makes many small objects and almost no cycles
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(request_pipe, requests), daemon=True).start()
    known_work: dict[int, Callable[..., Any]] = {}
    try:
        send(reply_pipe, b"ready")
        sys.path[:], module_folders = pickle.loads(requests.get())
        sys.meta_path.insert(0, _ParentsModules(module_folders))
        while True:
            send(reply_pipe, _answer(requests.get(), known_work))
    except OSError:
        os._exit(0)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes aside, so that no library can read from them or print into them."""
    descriptors = [0, 1]
    with suppress(OSError):
        if os.path.sameopenfile(1, 2):  # a script around Python has joined them
            descriptors.append(2)
    pipes = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in descriptors:
        os.dup2(nowhere, descriptor)
    return pipes


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[bytes]) -> None:
    """Pass requests on, and end the worker even in mid-work when the parent is gone."""
    try:
        while True:
            requests.put(receive(pipe))
    finally:
        os._exit(0)


def _answer(request: bytes, known_work: dict[int, Callable[..., Any]]) -> bytes:
    """Return the pickled outcome, error and traceback of a call."""
    try:
        number, pickled_work, pickled_item = pickle.loads(request)
        if pickled_work:
            known_work[number] = pickle.loads(pickled_work)
        outcome = known_work[number](pickle.loads(pickled_item))
        return pickle.dumps((outcome, None, None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return pickle.dumps((None, error, traceback.format_exc()))
