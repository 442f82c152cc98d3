"""Threads that share a command's work. Deflate, numpy, GDAL and file writes free the GIL."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Progress:
    """Hears how far a job is, and by default does nothing."""

    def begin(self, name: str, count: int) -> None: ...

    def advance(self, count: int) -> None: ...

    def end(self) -> None: ...


class Deferred:
    """Bytes that one thread plans, and another makes."""

    content: bytes

    def __init__(self, make: Callable[[], bytes], pixels: int) -> None:
        self._make = make
        # A measure of the work.
        self.pixels = pixels

    def make(self) -> None:
        self.content = self._make()
        del self._make  # and with it, what the bytes were made from


def in_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int
) -> Generator[Outcome, None, None]:
    """In the order of `items`. Only a few are taken ahead, so memory does not grow."""
    if jobs < 2:
        yield from map(work, items)
        return
    waiting: deque[Future[Outcome]] = deque()
    pool = ThreadPoolExecutor(jobs, thread_name_prefix="worker")
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def in_background(work: Callable[[], None]) -> Iterator[None]:
    """A thread does `work` while the block runs. Leaving the block waits for it."""
    with ThreadPoolExecutor(1, thread_name_prefix="worker") as pool:
        future = pool.submit(work)
        yield
        future.result()


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    progress: Progress = field(default_factory=Progress)

    def map(
        self, name: str, work: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Generator[Outcome, None, None]:
        self.progress.begin(name, len(items))
        try:
            for outcome in in_threads(work, items, self.jobs):
                self.progress.advance(1)
                yield outcome
        finally:
            self.progress.end()


ALONE = Workers()
