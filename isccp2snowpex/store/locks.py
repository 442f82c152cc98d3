"""Keeps writers of one product apart, with record locks that the kernel drops when they die.

A product has one lock file. Byte 0 stands for its static layers, and byte n for the period that
starts on day n, so runs on different dates never wait for each other.
"""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date

from isccp2snowpex.errors import OutputError, failing_as
from isccp2snowpex.store.files import Batch, Store
from isccp2snowpex.store.system import Disk, Lock

WORK_FOLDER = ".isccp2snowpex"
STATIC_LAYERS = range(1)
ALL_PERIODS = range(1, date.max.toordinal())
_STAGING_SUFFIX = ".tmp"
# Record locks belong to a process, so they do not keep its threads apart.
_IN_THIS_PROCESS = threading.Lock()


def days(first: date, last: date) -> range:
    return range(first.toordinal(), last.toordinal() + 1)


class Claim:
    def __init__(self, store: Store, lock: Lock, path: str, staging: str) -> None:
        self._store, self._lock, self._path = store, lock, path
        # A folder for temporary files, which is the holder's alone.
        self._staging = staging
        self._disk = Disk(lock.descriptor)

    def extend(self, span: range, wait: bool = True) -> None:
        with failing_as("lock", self._path):
            self._lock.take(span, wait)

    def batch(self) -> Batch:
        return Batch(self._store, self._staging, self._disk)


@contextmanager
def claim(store: Store, product: str, span: range, wait: bool = True) -> Iterator[Claim]:
    path = store.path(f"{WORK_FOLDER}/{product}.lock")
    staging = store.path(f"{WORK_FOLDER}/{product}.{span.start}{_STAGING_SUFFIX}")
    with _IN_THIS_PROCESS:
        with failing_as("write to", str(store.root)):
            os.makedirs(store.path(WORK_FOLDER), exist_ok=True)
            lock = Lock(path)
        try:
            held = Claim(store, lock, path, staging)
            held.extend(span, wait)
            try:
                yield held
            finally:
                shutil.rmtree(staging, ignore_errors=True)
        finally:
            lock.close()


def clear_leftovers(store: Store) -> None:
    """Remove the temporary files of runs that were killed: nobody holds their lock."""
    for name in store.names_in(WORK_FOLDER):
        product, _, start = name.removesuffix(_STAGING_SUFFIX).partition(".")
        if start.isdecimal():
            span = range(int(start), int(start) + 1)
            with suppress(OutputError), claim(store, product, span, wait=False):
                pass
