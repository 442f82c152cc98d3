"""Carries out plans. Threads gather and compress tiles ahead of the caller, who writes the files.

Writing stays with one thread. Its steps are so short that a second would mostly wait for Python's
lock.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain

from isccp2snowpex.pipeline.planned_files import Plan
from isccp2snowpex.pipeline.render import Draft, Renderer
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.files import Batch, Store
from isccp2snowpex.workers import Deferred, in_background, in_threads

# A kill loses about this much work, and the disk is waited for no more often.
_SECONDS_BETWEEN_COMMITS = 0.5
# A few milliseconds of work, since handing a thread one small tile costs as much as making it.
_PIXELS_IN_A_SHARE = 1_500_000

_Drafted = tuple[Plan, list[Draft]]


@dataclass
class _Share:
    """What one thread makes at a time."""

    steps: list[Deferred] = field(default_factory=list)
    pixels: int = 0
    # The plans that lack nothing once this share and all earlier ones are made.
    completed: list[_Drafted] = field(default_factory=list)

    def make(self) -> list[_Drafted]:
        for step in self.steps:
            step.make()
        return self.completed


def carry_out(
    plans: Sequence[Plan],
    store: Store,
    batch: Batch,
    renderer: Renderer,
    meanwhile: Callable[[], None] | None,
) -> Iterator[tuple[int, list[str]]]:
    """For each commit: how many plans it finished, and the paths that it wrote.

    `meanwhile` is called while the last files go to the disk.
    """
    due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    with closing(in_threads(_Share.make, _shares(plans, renderer), renderer.jobs)) as made:
        for plan, drafts in chain.from_iterable(made):
            _stage(plan, drafts, store, batch)
            finished += 1
            if time.monotonic() > due:
                yield finished, batch.commit()
                due, finished = time.monotonic() + _SECONDS_BETWEEN_COMMITS, 0
    if meanwhile:
        with in_background(batch.sync):
            meanwhile()
    yield finished, batch.commit()


def _shares(plans: Sequence[Plan], renderer: Renderer) -> Iterator[_Share]:
    share = _Share()
    for plan in plans:
        drafts = list(renderer.drafts(plan))
        for step in chain.from_iterable(draft.work for draft in drafts):
            if share.pixels >= _PIXELS_IN_A_SHARE:
                yield share
                share = _Share()
            share.steps.append(step)
            share.pixels += step.pixels
        share.completed.append((plan, drafts))
    yield share


def _stage(plan: Plan, drafts: list[Draft], store: Store, batch: Batch) -> None:
    for raster, _, finish in drafts:
        content = finish()
        if not raster.only_if_different or store.content(raster.path) != content:
            batch.add(raster.path, content)
    now = generation_time()
    for path, metadata in plan.metadata.items():
        batch.add(path, metadata.render(now))
    for path in plan.obsolete:
        batch.remove(path)
