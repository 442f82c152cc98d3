"""Carries out plans. Threads render and stage the files, and the caller's thread commits them."""

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial

from isccp2snowpex.pipeline.planned_files import Plan
from isccp2snowpex.pipeline.render import Renderer
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.files import Batch, Store
from isccp2snowpex.store.locks import Claim
from isccp2snowpex.workers import in_threads

# A kill loses at most this much work, and the disk is waited for no more often.
_SECONDS_BETWEEN_COMMITS = 0.5
# Successive periods share most tiles, so a thread takes several. A stop waits for them.
_PIXELS_AT_A_TIME = 10_000_000


def carry_out(
    plans: Sequence[Plan], store: Store, held: Claim, renderer: Renderer
) -> Generator[tuple[int, list[str]], None, None]:
    """For each commit: how many plans it finished, and the paths that it wrote."""
    for plan in plans:
        renderer.prepare(plan)
    shares = list(_shares(plans))
    pending, finished = held.batch(), 0
    due = time.monotonic() + _SECONDS_BETWEEN_COMMITS
    with closing(
        in_threads(partial(_stage, store, held, renderer), shares, renderer.jobs)
    ) as batches:
        for share, batch in zip(shares, batches, strict=True):
            pending.take_over(batch)
            finished += len(share)
            if time.monotonic() > due:
                yield finished, pending.commit()
                due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    yield finished, pending.commit()


def _shares(plans: Sequence[Plan]) -> Iterator[list[Plan]]:
    share, pixels = [], 0
    for plan in plans:
        share.append(plan)
        for raster in plan.rasters:
            bands = len(raster.provenance.variables or ()) or 1
            pixels += raster.tree.grid.rows * raster.tree.grid.columns * bands
        if pixels > _PIXELS_AT_A_TIME:
            yield share
            share, pixels = [], 0
    yield share


def _stage(store: Store, held: Claim, renderer: Renderer, plans: list[Plan]) -> Batch:
    batch = held.batch()
    for plan in plans:
        for raster, content in renderer.dated(plan):
            if not raster.only_if_different or store.content(raster.path) != content:
                batch.add(raster.path, content)
        now = generation_time()
        for path, metadata in plan.metadata.items():
            batch.add(path, metadata.render(now))
        for path in plan.obsolete:
            batch.remove(path)
    return batch
