"""Lets the next tape be read while workers are busy with this one."""

from collections.abc import Iterator
from itertools import islice
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Lookahead(Generic[Item]):
    def __init__(self, items: Iterator[Item]) -> None:
        self._items = items
        self._ready: list[Item] = []

    def fetch(self) -> None:
        if not self._ready:
            self._ready += islice(self._items, 1)

    def __iter__(self) -> Iterator[Item]:
        self.fetch()
        while self._ready:
            yield self._ready.pop()
            self.fetch()
