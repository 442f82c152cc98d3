"""Threads that share the reading of a delivery. numpy and GDAL free the GIL."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Progress:
    """Hears how far a job is, and by default does nothing."""

    def begin(self, name: str, count: int) -> None: ...

    def advance(self, count: int) -> None: ...

    def end(self) -> None: ...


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
