"""Lets a run read its next input early, while it would otherwise wait for the disk."""

import os
from collections.abc import Iterator
from concurrent.futures import Future
from typing import TypeVar

from isccp2snowpex.store.locks import WORK_FOLDER
from isccp2snowpex.tape.volumes import STANDARD_INPUT

Item = TypeVar("Item")


def can_read_ahead(name: str) -> bool:
    """The tape before it waits meanwhile, under its lock.

    A pipe or a drive may keep it waiting without end. And `find` may list our own lock file: a
    process that closes that, even after reading it, loses its locks.
    """
    is_on_disk = name != STANDARD_INPUT and (os.path.isfile(name) or os.path.isdir(name))
    return is_on_disk and WORK_FOLDER not in name


class ReadAhead(Iterator[Item]):
    """Gives the same items as `items`, and raises the same error at the same place."""

    def __init__(self, items: Iterator[Item]) -> None:
        self._items = items
        self._fetched: Future[Item] | None = None

    def fetch(self) -> None:
        """Gets the next item, unless it is there already."""
        if self._fetched is None:
            self._fetched = Future()
            try:
                self._fetched.set_result(next(self._items))
            except Exception as error:  # it concerns the next item, and not the work in hand
                self._fetched.set_exception(error)

    def __next__(self) -> Item:
        fetched, self._fetched = self._fetched, None
        return next(self._items) if fetched is None else fetched.result()
