"""Carries out plans. Threads gather and compress the tiles, and the caller's thread does the rest.

They take turns. Short steps, such as writing a small file, lose more by waiting for Python's lock
than they gain by running beside other threads.
"""

import time
from collections.abc import Iterator, Sequence

from isccp2snowpex.pipeline.planned_files import Plan
from isccp2snowpex.pipeline.render import Draft, Renderer
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.files import Batch, Store
from isccp2snowpex.workers import make_all

# A kill loses at most this much work, and the disk is waited for no more often.
_SECONDS_BETWEEN_COMMITS = 0.5
# A stop waits for them.
_PIXELS_FOR_A_THREAD = 25_000_000

_Turn = list[tuple[Plan, list[Draft]]]


def carry_out(
    plans: Sequence[Plan], store: Store, batch: Batch, renderer: Renderer
) -> Iterator[tuple[int, list[str]]]:
    """For each commit: how many plans it finished, and the paths that it wrote."""
    due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    for turn in _turns(plans, renderer):
        drafts = (draft for _, own in turn for draft in own)
        make_all([step for draft in drafts for step in draft.work], renderer.jobs)
        _stage(turn, store, batch)
        finished += len(turn)
        if time.monotonic() > due:
            yield finished, batch.commit()
            due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    yield finished, batch.commit()


def _turns(plans: Sequence[Plan], renderer: Renderer) -> Iterator[_Turn]:
    """Each has enough work for all the threads."""
    turn, pixels, steps = [], 0, 0
    for plan in plans:
        drafts = list(renderer.drafts(plan))
        turn.append((plan, drafts))
        for raster, work, _ in drafts:
            bands = len(raster.provenance.variables or ()) or 1
            pixels += raster.tree.grid.rows * raster.tree.grid.columns * bands
            steps += len(work)
        if pixels > _PIXELS_FOR_A_THREAD * renderer.jobs and steps >= renderer.jobs:
            yield turn
            turn, pixels, steps = [], 0, 0
    yield turn


def _stage(turn: _Turn, store: Store, batch: Batch) -> None:
    now = generation_time()
    for plan, drafts in turn:
        for raster, _, finish in drafts:
            content = finish()
            if not raster.only_if_different or store.content(raster.path) != content:
                batch.add(raster.path, content)
        for path, metadata in plan.metadata.items():
            batch.add(path, metadata.render(now))
        for path in plan.obsolete:
            batch.remove(path)
