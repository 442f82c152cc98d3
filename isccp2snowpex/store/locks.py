"""Keeps writers of one product apart, with record locks that the kernel drops when they die.

A product has one lock file. Byte 0 stands for its static layers, and byte n for the period that
starts on day n, so runs on different dates never wait for each other.
"""

import fcntl
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date

from isccp2snowpex.errors import OutputError, failing_as
from isccp2snowpex.store.files import Store

WORK_FOLDER = ".isccp2snowpex"
STATIC_LAYERS = range(1)
ALL_PERIODS = range(1, date.max.toordinal())
_STAGING_SUFFIX = ".tmp"
# Record locks belong to a process, so they do not keep its threads apart.
_IN_THIS_PROCESS = threading.Lock()


def days(first: date, last: date) -> range:
    return range(first.toordinal(), last.toordinal() + 1)


class Claim:
    def __init__(self, descriptor: int, path: str, staging: str) -> None:
        # A folder for temporary files, which is the holder's alone.
        self.staging = staging
        self._descriptor = descriptor
        self._path = path

    def extend(self, span: range, wait: bool = True) -> None:
        mode = fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB
        with failing_as("lock", self._path):
            fcntl.lockf(self._descriptor, mode, len(span), span.start)


@contextmanager
def claim(store: Store, product: str, span: range, wait: bool = True) -> Iterator[Claim]:
    path = store.path(f"{WORK_FOLDER}/{product}.lock")
    staging = store.path(f"{WORK_FOLDER}/{product}.{span.start}{_STAGING_SUFFIX}")
    with _IN_THIS_PROCESS:
        with failing_as("write to", str(store.root)):
            os.makedirs(store.path(WORK_FOLDER), exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            held = Claim(descriptor, path, staging)
            held.extend(span, wait)
            try:
                yield held
            finally:
                shutil.rmtree(staging, ignore_errors=True)
        finally:
            os.close(descriptor)


def clear_leftovers(store: Store) -> None:
    """Remove the temporary files of runs that were killed: nobody holds their lock."""
    for name in store.names_in(WORK_FOLDER):
        product, _, start = name.removesuffix(_STAGING_SUFFIX).partition(".")
        if start.isdecimal():
            span = range(int(start), int(start) + 1)
            with suppress(OutputError), claim(store, product, span, wait=False):
                pass
