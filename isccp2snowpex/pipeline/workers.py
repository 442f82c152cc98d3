"""Carries out plans, in this process or in forked workers that share its indices."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from isccp2snowpex.errors import Error, OutputError
from isccp2snowpex.pipeline.planned_files import Plan
from isccp2snowpex.pipeline.render import Renderer
from isccp2snowpex.snowpex.xml_writer import generation_time, well_known_text
from isccp2snowpex.store.files import Batch, Store

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

# How many plans a commit finished, and the paths that it wrote.
Committed = tuple[int, list[str]]
Share = Callable[[], Iterator[Committed]]

# A kill loses at most this much work, and the disk is waited for no more often.
_SECONDS_BETWEEN_COMMITS = 0.5
# Less work than this is done before a worker would have started.
_PIXELS_WORTH_A_WORKER = 8_000_000
# So many two-byte tickets fit into any pipe.
_MOST_TICKETS = 2048
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def carry_out(
    plans: Sequence[Plan],
    store: Store,
    staging: str,
    renderer: Renderer,
    jobs: int,
    meanwhile: Callable[[], None],
) -> Generator[Committed, None, None]:
    def share(own: Iterable[Plan]) -> Iterator[Committed]:
        return _write(own, store, Batch(store, staging), renderer)

    pixels = sum(
        raster.tree.grid.rows
        * raster.tree.grid.columns
        * max(4 * len(raster.provenance.variables or ()), 1)
        for plan in plans
        for raster in plan.rasters
    )
    workers = min(jobs, len(plans), pixels // _PIXELS_WORTH_A_WORKER)
    if workers < 2 or not _may_fork():
        yield from share(plans)
        return
    for plan in plans:
        renderer.prepare(plan)
        for metadata in plan.metadata.values():
            well_known_text(metadata.tree.grid.epsg)
    with _queue(plans) as queued:
        yield from _in_workers(lambda: share(queued), workers, meanwhile)


@contextmanager
def _queue(plans: Sequence[Plan]) -> Iterator[Iterator[Plan]]:
    """Forked workers draw tickets from one pipe, so that they all finish together."""
    tickets = min(len(plans), _MOST_TICKETS)
    reading, writing = os.pipe()
    os.write(writing, b"".join(ticket.to_bytes(2) for ticket in range(tickets)))
    os.close(writing)
    drawn = map(int.from_bytes, iter(lambda: os.read(reading, 2), b""))
    try:
        yield (plan for ticket in drawn for plan in plans[ticket::tickets])
    finally:
        os.close(reading)


def _write(
    plans: Iterable[Plan], store: Store, batch: Batch, renderer: Renderer
) -> Iterator[Committed]:
    due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    for plan in plans:
        for raster, content in renderer.dated(plan):
            if not raster.only_if_different or store.content(raster.path) != content:
                batch.add(raster.path, content)
        now = generation_time()
        for path, metadata in plan.metadata.items():
            batch.add(path, metadata.render(now))
        for path in plan.obsolete:
            batch.remove(path)
        finished += 1
        if time.monotonic() > due:
            yield finished, batch.commit()
            due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    yield finished, batch.commit()


def _may_fork() -> bool:
    """A fork would copy the locks of a calling program's other threads while they are held."""
    import multiprocessing

    return threading.active_count() == 1 and not multiprocessing.current_process().daemon


def _in_workers(share: Share, workers: int, meanwhile: Callable[[], None]) -> Iterator[Committed]:
    from multiprocessing import get_context
    from multiprocessing.connection import wait

    context = get_context("fork")
    processes, running = [], []
    try:
        # Until a worker has its own handlers, a signal would run ours in it.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            for _ in range(workers):
                receiver, sender = context.Pipe(duplex=False)
                process = context.Process(target=_work, args=(share, sender))
                process.start()
                sender.close()
                processes.append(process)
                running.append(receiver)
        except OSError as error:
            raise OutputError(f"cannot start a worker ({error.strerror}); try a lower -j") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        meanwhile()
        while running:
            ready = wait(running)
            for receiver in [receiver for receiver in running if receiver in ready]:
                if committed := _receive(receiver):
                    yield committed
                else:
                    running.remove(receiver)
    finally:
        # Every file is whole or absent at every moment, so nothing is gained by asking nicely.
        for process in processes:
            process.kill()
        for process in processes:
            process.join()


def _receive(receiver: "Connection") -> Committed | None:
    try:
        message: Committed | BaseException | None = receiver.recv()
    except (EOFError, OSError):
        raise OutputError(
            "a worker was killed, perhaps for lack of memory; try a lower -j"
        ) from None
    if isinstance(message, BaseException):
        raise message
    return message


def _work(share: Share, sender: "Connection") -> None:
    # The parent hears these too, and ends its workers itself.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        for committed in share():
            sender.send(committed)
        sender.send(None)
    except (Error, MemoryError) as error:
        sender.send(error)
    except Exception as error:
        sender.send(RuntimeError(f"in a worker: {error!r}"))


def _die_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)
