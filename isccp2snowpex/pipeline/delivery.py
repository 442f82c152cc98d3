"""Brings a delivery up to date with one tape's deliverables, under the locks that this needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from isccp2snowpex.grid.definitions import Grid, original_grid
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.pipeline.deliverables import (
    CloudFile,
    Deliverable,
    MissingPeriod,
    SnowPeriod,
    Surface,
)
from isccp2snowpex.pipeline.listener import Listener
from isccp2snowpex.pipeline.plan import Planner, Request
from isccp2snowpex.pipeline.planned_files import Conflict, Destination, Plan, Raster
from isccp2snowpex.pipeline.render import Renderer, single_band
from isccp2snowpex.pipeline.results import PeriodResult
from isccp2snowpex.pipeline.statics import (
    StaticPlan,
    StaticPlanner,
    static_reference,
    valid_area_copies,
)
from isccp2snowpex.pipeline.writing import carry_out
from isccp2snowpex.snowpex.names import EASE_FOLDERS, EXTRA_FOLDER, Product, Tree
from isccp2snowpex.snowpex.xml_writer import Metadata, generation_time
from isccp2snowpex.store.files import Batch, PretendStore, Store
from isccp2snowpex.store.geotiff import compress
from isccp2snowpex.store.locks import ALL_PERIODS, STATIC_LAYERS, claim, days
from isccp2snowpex.store.provenance import NONE, Provenance
from isccp2snowpex.translate.codes import NOT_VALID

if TYPE_CHECKING:
    from isccp2snowpex.pipeline.static_mask import StaticMask

_ADVICE = "--overwrite replaces it"


@dataclass(frozen=True)
class Job:
    """What stays the same for all the tapes of a run."""

    store: Store
    request: Request
    grids: tuple[Grid, ...]
    resampling: str
    static_mask: "StaticMask | None"
    renderer: Renderer
    listener: Listener
    # Work for the time in which a tape's last files go to the disk.
    meanwhile: Callable[[], None] | None
    # The dated copies of static layers that the run has made.
    copies: list[str] = field(default_factory=list)
    # The periods whose snow is known to follow today's rules, so that the audit need not look.
    current: set[tuple[Product, Period]] = field(default_factory=set)


class Delivery:
    def __init__(self, job: Job, product: Product, zones: int) -> None:
        self.periods: list[PeriodResult] = []
        self.written: list[str] = []
        self.warnings: list[str] = []
        self.conflicts: list[str] = []
        self._job, self._store, self._product = job, job.store, product
        self._requested = [Tree(product, grid) for grid in (original_grid(zones), *job.grids)]

    def deliver(self, deliverables: list[Deliverable], surface: Surface | None) -> None:
        """`surface` is for the static layers."""
        if surface and not all(isinstance(each, CloudFile) for each in deliverables):
            self._deliver_statics(surface)
        for distinct in _rounds(deliverables):
            self._deliver_periods(distinct)

    def _destinations(self) -> list[Destination]:
        store, product = self._store, self._product
        folders = {*store.names_in(product.id), *store.names_in(f"{EXTRA_FOLDER}/{product.id}")}
        earlier = (
            Tree(product, EASE_FOLDERS[name]) for name in sorted(folders & EASE_FOLDERS.keys())
        )
        destinations = []
        for tree in dict.fromkeys((*self._requested, *earlier)):
            static = static_reference(store, tree)
            requested = tree in self._requested
            earlier_way = static.resampling if static and not requested else None
            resampling = earlier_way or self._job.resampling
            destinations.append(
                Destination(tree, requested, NONE if tree.is_original else resampling, static)
            )
        return destinations

    def _plan_statics(self, surface: Surface) -> StaticPlan:
        mask = self._job.static_mask
        planner = StaticPlanner(
            self._store, surface, mask.digest if mask else None, self._job.request.overwrite
        )
        return planner.plan(self._destinations())

    def _deliver_statics(self, surface: Surface) -> None:
        plan = self._plan_statics(surface)
        if isinstance(self._store, PretendStore):
            for static, copies in self._copies(plan):
                if isinstance(made := self._store.provenance(static), Provenance):
                    self._store.rasters |= dict.fromkeys(copies, made)
            self._record(_pretend(self._store, plan.rasters, {}))
        elif plan.rasters:
            with claim(self._store, self._product.stem, STATIC_LAYERS) as held:
                plan = self._plan_statics(surface)
                if plan.replaced:
                    held.extend(ALL_PERIODS)
                self._write_statics(plan, surface, held.batch())
        self.warnings += plan.warnings
        self.conflicts += (f"conflict: {conflict}; {_ADVICE}" for conflict in plan.conflicts)

    def _copies(self, plan: StaticPlan) -> Iterator[tuple[str, list[str]]]:
        for tree in plan.replaced:
            for static, copies in valid_area_copies(self._store, tree):
                self._job.copies.extend(copies)
                yield static, copies

    def _write_statics(self, plan: StaticPlan, surface: Surface, batch: Batch) -> None:
        renderer, mask = self._job.renderer, self._job.static_mask
        for static, copies in self._copies(plan):
            if content := self._store.content(static):
                for path in copies:
                    batch.add(path, content)
                batch.commit()
        for raster in plan.rasters:
            if mask and raster.provenance.static_mask_digest:
                batch.add(raster.path, self._from_static_mask(mask, raster, surface))
            else:
                batch.add(raster.path, renderer.static(surface, raster))
        self._record(batch.commit())

    def _from_static_mask(self, mask: "StaticMask", raster: Raster, surface: Surface) -> bytes:
        grid, tiles, has_classes = raster.tree.grid, [], False
        for tile in mask.tiles(self._job.renderer.sampler(grid, surface.grid)):
            has_classes |= bool(tile.min() != NOT_VALID)
            tiles += compress([tile])
        if not has_classes:
            self.warnings.append(
                f"--static-mask {mask.path} misses the {grid.name} grid, "
                "so its STM is 255 throughout"
            )
        return single_band(raster, tiles)

    def _plans(self, deliverables: list[Deliverable]) -> list[Plan]:
        return Planner(self._store, self._destinations(), self._job.request).plans(deliverables)

    def _deliver_periods(self, deliverables: list[Deliverable]) -> None:
        # Look first without locks, so that a run with nothing to do touches nothing.
        paths = []
        if isinstance(self._store, PretendStore):
            plans = self._plans(deliverables)
            for plan in plans:
                paths += _pretend(self._store, plan.rasters, plan.metadata)
                for path in plan.obsolete:
                    self._store.rasters.pop(path, None)
        else:
            plans = self._plans(deliverables[:1])
            plans += self._plans(deliverables[1:]) if _are_done(plans) else []
            if not _are_done(plans):
                self._write_periods(deliverables)
                return
        self._record(paths)
        self._job.listener.advance(len(plans))
        self._conclude(plans, set(paths))

    def _write_periods(self, deliverables: list[Deliverable]) -> None:
        job, span = self._job, days(deliverables[0].period.start, deliverables[-1].period.start)
        written: set[str] = set()
        with claim(self._store, self._product.stem, span) as held:
            plans = self._plans(deliverables)
            work = [plan for plan in plans if plan.has_work]
            job.listener.advance(len(plans) - len(work))
            commits = carry_out(work, self._store, held.batch(), job.renderer, job.meanwhile)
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
        conflicts: dict[str, tuple[Conflict, list[date]]] = {}
        kept = []
        for plan in plans:
            deliverable, start = plan.deliverable, plan.deliverable.period.start
            if plan.is_current and not plan.kept_better and isinstance(deliverable, SnowPeriod):
                self._job.current.add((self._product, deliverable.period))
            if plan.conflict:
                action = "conflict"
                conflicts.setdefault(plan.conflict.cause, (plan.conflict, []))[1].append(start)
            elif plan.kept_better:
                action = "kept"
                kept += [] if isinstance(deliverable, MissingPeriod) else [start]
            else:
                action = "unchanged" if written.isdisjoint(plan.paths) else "written"
            self.periods.append(
                PeriodResult(
                    start=deliverable.period.start,
                    days=deliverable.period.days,
                    content=deliverable.content,
                    quality=deliverable.quality,
                    action=action,
                )
            )
        for conflict, starts in conflicts.values():
            self.conflicts.append(
                f"conflict for {_count_and_range(starts)}: {conflict.example}; {_ADVICE}"
            )
        if kept:
            self.warnings.append(
                f"for {_count_and_range(kept)}, the delivery has a more complete copy, or one that "
                "is damaged elsewhere, and it is kept; damaged copies in one run are merged"
            )


def _count_and_range(starts: list[date]) -> str:
    distinct = sorted(set(starts))
    if len(distinct) == 1:
        return str(distinct[0])
    return f"{len(distinct):,} periods from {distinct[0]} to {distinct[-1]}"


def _are_done(plans: list[Plan]) -> bool:
    return not any(plan.has_work or plan.conflict for plan in plans)


def _pretend(
    store: PretendStore, rasters: list[Raster], metadata: dict[str, Metadata]
) -> list[str]:
    new = {raster.path: raster.provenance for raster in rasters if not raster.only_if_different}
    store.rasters |= new
    store.documents |= {path: each.render(generation_time()) for path, each in metadata.items()}
    return [*new, *metadata]


def _rounds(deliverables: list[Deliverable]) -> Iterator[list[Deliverable]]:
    """A second copy of a period must meet the first on disk, as if it came from another tape."""
    while deliverables:
        first: dict[object, Deliverable] = {}
        for deliverable in deliverables:
            first.setdefault((deliverable.period, deliverable.content), deliverable)
        yield list(first.values())
        deliverables = [
            deliverable
            for deliverable in deliverables
            if first[deliverable.period, deliverable.content] is not deliverable
        ]
