"""Brings a delivery up to date with one tape's units, under the locks that this needs.

Three locks guard a product. `static` is held while static layers are written. `periods` is shared
by all who write periods, and taken alone to replace static layers. A year's lock is held while its
periods are decided and written. They are always taken in that order.
"""

import fcntl
from collections.abc import Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

from isccp2snowpex.grid.definitions import Grid, original_grid
from isccp2snowpex.pipeline.listener import Listener
from isccp2snowpex.pipeline.plan import Planner, Request
from isccp2snowpex.pipeline.render import Renderer, single_band
from isccp2snowpex.pipeline.results import PeriodResult
from isccp2snowpex.pipeline.statics import (
    StaticPlan,
    StaticPlanner,
    keep_valid_area,
    static_reference,
)
from isccp2snowpex.pipeline.targets import Destination, Plan
from isccp2snowpex.pipeline.units import SnowUnit, Surface, Unit
from isccp2snowpex.pipeline.workers import carry_out
from isccp2snowpex.snowpex.geotiff import compress
from isccp2snowpex.snowpex.names import EASE_FOLDERS, EXTRA_FOLDER, Product, Tree
from isccp2snowpex.snowpex.provenance import NONE, RESAMPLING, STATIC_MASK_DIGEST, Tags
from isccp2snowpex.snowpex.store import Batch, Store

if TYPE_CHECKING:
    from isccp2snowpex.snowpex.static_mask import StaticMask

_ADVICE = "--overwrite replaces it"


@dataclass(frozen=True)
class Job:
    """What stays the same for all the tapes of a run."""

    store: Store
    request: Request
    grids: tuple[Grid, ...]
    resampling: str
    static_mask: "StaticMask | None"
    dry_run: bool
    jobs: int
    listener: Listener
    renderer: Renderer = field(default_factory=Renderer)


class Delivery:
    def __init__(self, job: Job, product: Product, zones: int) -> None:
        self.periods: list[PeriodResult] = []
        self.written: list[str] = []
        self.warnings: list[str] = []
        self.conflicts: list[str] = []
        self._job, self._store, self._product = job, job.store, product
        self._requested = [Tree(product, grid) for grid in (original_grid(zones), *job.grids)]
        # In a dry run, the static layers that would have been written.
        self._assumed: dict[Tree, Tags] = {}

    def deliver(self, units: list[Unit]) -> None:
        snow = [unit for unit in units if isinstance(unit, SnowUnit)]
        if snow:
            self._deliver_statics(max(snow, key=lambda unit: unit.quality == "whole").surface)
        for year, group in groupby(units, lambda unit: unit.period.start.year):
            for distinct in _rounds(list(group)):
                self._deliver_year(year, distinct)

    def _destinations(self) -> list[Destination]:
        store, product = self._store, self._product
        folders = {*store.names_in(product.id), *store.names_in(f"{EXTRA_FOLDER}/{product.id}")}
        earlier = (
            Tree(product, EASE_FOLDERS[name]) for name in sorted(folders & EASE_FOLDERS.keys())
        )
        destinations = []
        for tree in dict.fromkeys((*self._requested, *earlier)):
            static = self._assumed.get(tree) or static_reference(store, tree)
            requested = tree in self._requested
            resampling = static[RESAMPLING] if static and not requested else self._job.resampling
            destinations.append(
                Destination(tree, requested, NONE if tree.is_original else resampling, static)
            )
        return destinations

    def _plan_statics(self, surface: Surface) -> StaticPlan:
        mask = self._job.static_mask
        planner = StaticPlanner(
            self._store, surface, mask.digest if mask else None, self._job.request.overwrite
        )
        resamplings = {found.tree: found.resampling for found in self._destinations()}
        return planner.plan(resamplings, set(self._requested))

    def _deliver_statics(self, surface: Surface) -> None:
        plan = self._plan_statics(surface)
        if self._job.dry_run:
            self._assumed = {r.tree: r.tags for r in plan.rasters if RESAMPLING in r.tags}
            self._record([raster.path for raster in plan.rasters])
        elif plan.rasters:
            with self._store.staging(f"{self._product.stem}.static") as staging:
                plan = self._plan_statics(surface)
                with (
                    self._store.lock(f"{self._product.stem}.periods")
                    if plan.replaced
                    else nullcontext()
                ):
                    self._write_statics(plan, surface, Batch(self._store, staging))
        self.warnings += plan.warnings
        self.conflicts += (f"conflict: {conflict}; {_ADVICE}" for conflict in plan.conflicts)

    def _write_statics(self, plan: StaticPlan, surface: Surface, batch: Batch) -> None:
        renderer, mask = self._job.renderer, self._job.static_mask
        for tree in plan.replaced:
            keep_valid_area(self._store, tree, batch)
        for raster in plan.rasters:
            if mask and STATIC_MASK_DIGEST in raster.tags:
                tiles = compress(mask.tiles(renderer.sampler(raster.tree.grid, surface.grid)))
                batch.add(raster.path, single_band(raster, tiles))
            else:
                batch.add(raster.path, renderer.static(surface, raster))
        self._record(batch.commit())

    def _plans(self, units: list[Unit]) -> Iterator[Plan]:
        return map(Planner(self._store, self._destinations(), self._job.request).plan, units)

    def _deliver_year(self, year: int, units: list[Unit]) -> None:
        # Look first without locks, so that a run with nothing to do touches nothing.
        plans = []
        for plan in self._plans(units):
            if (plan.has_work or plan.conflict) and not self._job.dry_run:
                self._write_year(year, units)
                return
            plans.append(plan)
        paths = [r.path for plan in plans for r in plan.rasters if not r.only_if_different]
        paths += (path for plan in plans for path in plan.metadata)
        self._record(paths)
        self._job.listener.advance(len(plans))
        self._conclude(plans, set(paths))

    def _write_year(self, year: int, units: list[Unit]) -> None:
        job, stem = self._job, self._product.stem
        written: set[str] = set()
        with (
            self._store.lock(f"{stem}.periods", fcntl.LOCK_SH),
            self._store.staging(f"{stem}.{year}") as staging,
        ):
            plans = list(self._plans(units))
            work = [plan for plan in plans if plan.has_work]
            job.listener.advance(len(plans) - len(work))
            with closing(carry_out(work, self._store, staging, job.renderer, job.jobs)) as commits:
                for finished, paths in commits:
                    written.update(paths)
                    self._record(paths)
                    job.listener.advance(finished)
        self._conclude(plans, written)

    def _record(self, relative_paths: list[str]) -> None:
        paths = [self._store.path(path) for path in relative_paths]
        self.written += paths
        self._job.listener.wrote(paths)

    def _conclude(self, plans: list[Plan], written: set[str]) -> None:
        for plan in plans:
            unit = plan.unit
            if plan.conflict:
                action = "conflict"
                self.conflicts.append(
                    f"conflict for {unit.period.start}: {plan.conflict}; {_ADVICE}"
                )
            elif plan.kept_better:
                action = "kept"
            else:
                action = "unchanged" if written.isdisjoint(plan.paths) else "written"
            self.periods.append(
                PeriodResult(
                    start=unit.period.start,
                    days=unit.period.days,
                    content=unit.content,
                    quality=unit.quality,
                    action=action,
                )
            )


def _rounds(units: list[Unit]) -> Iterator[list[Unit]]:
    """A second copy of a period must meet the first on disk, as if it came from another tape."""
    while units:
        first: dict[object, Unit] = {}
        for unit in units:
            first.setdefault((unit.period, unit.content), unit)
        yield list(first.values())
        units = [unit for unit in units if first[unit.period, unit.content] is not unit]
