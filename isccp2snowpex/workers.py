"""Threads that share a command's work. Deflate, numpy, GDAL and file writes free the GIL."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_SHARES_FOR_A_THREAD = 4


class Progress:
    """Hears how far a job is, and by default does nothing."""

    def begin(self, name: str, count: int) -> None: ...

    def advance(self, count: int) -> None: ...

    def end(self) -> None: ...


class Deferred:
    """Bytes that one thread plans, and another makes."""

    content: bytes

    def __init__(self, make: Callable[[], bytes]) -> None:
        self._make = make

    def make(self) -> None:
        self.content = self._make()
        del self._make  # and with it, what the bytes were made from


def in_threads(
    work: Callable[[Item], Outcome], items: Sequence[Item], jobs: int
) -> Generator[Outcome, None, None]:
    """In the order of `items`. Few outcomes wait to be taken, so memory does not grow."""
    if jobs < 2 or len(items) < 2:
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


def make_all(steps: Sequence[Deferred], jobs: int) -> None:
    """In a few shares for each thread, since a future costs as much as a small step."""
    shares = min(len(steps), _SHARES_FOR_A_THREAD * jobs)

    def make_share(first: int) -> None:
        for step in steps[first::shares]:
            step.make()

    list(in_threads(make_share, range(shares), jobs))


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
