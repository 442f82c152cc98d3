"""Keeps writers of one product apart, with record locks that the kernel drops when they die.

A product has one lock file. Byte 0 stands for its static layers, and byte n for the period that
starts on day n, so runs on different dates never wait for each other.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date

from isccp2snowpex.common.errors import failing_as
from isccp2snowpex.store.system import Lock

WORK_FOLDER = ".isccp2snowpex"
STATIC_LAYERS = range(1)
ALL_PERIODS = range(1, date.max.toordinal())
# Record locks belong to a process, so they do not keep its threads apart.
_IN_THIS_PROCESS = threading.Lock()


def days(first: date, last: date) -> range:
    """Return the bytes to lock for the periods that start from `first` to `last`."""
    return range(first.toordinal(), last.toordinal() + 1)


@contextmanager
def lock_file(root: str, product: str) -> Iterator[Lock]:
    """Open a product's lock file. All locks taken on it end with the block."""
    with _IN_THIS_PROCESS:
        with failing_as("write to", root):
            os.makedirs(os.path.join(root, WORK_FOLDER), exist_ok=True)
            lock = Lock(os.path.join(root, WORK_FOLDER, f"{product}.lock"))
        with closing(lock):
            yield lock
