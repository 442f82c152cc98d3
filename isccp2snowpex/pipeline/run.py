"""One conversion, from the inputs to their results.

A conversion has five steps: read, choose, plan, render and commit.
Workers read and render. All that depends on order stays in this process, so the result does not
depend on the number of workers.
"""

import os
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.workers import Workers, usable_cores
from isccp2snowpex.grid.definitions import original_grid
from isccp2snowpex.grid.sampler import memory_needed
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.pipeline.audit import Holdings, continuity_warnings, older_rules_warning
from isccp2snowpex.pipeline.copies import Chooser
from isccp2snowpex.pipeline.inputs import Reading, TapeSettings, read_inputs
from isccp2snowpex.pipeline.options import FilePath, Options, chosen_grids, chosen_layers, expanded
from isccp2snowpex.pipeline.plan import Destination, PeriodRequest, Planner
from isccp2snowpex.pipeline.receipts import receipt_for
from isccp2snowpex.pipeline.render import Renderer
from isccp2snowpex.pipeline.report import PlansByTape, RunReport, TapeReport
from isccp2snowpex.pipeline.results import Listener, Result
from isccp2snowpex.pipeline.statics import (
    StaticPlan,
    StaticPlanner,
    find_destinations,
    valid_area_copies,
)
from isccp2snowpex.pipeline.translate import (
    FAMILIES,
    CloudFile,
    Deliverable,
    MissingPeriod,
    SnowPeriod,
    Surface,
    translate,
)
from isccp2snowpex.snowpex.layers import UID, WITH_METADATA
from isccp2snowpex.snowpex.names import EXTRA_FOLDER, Product, Tree
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.dry_run import DryRunStore
from isccp2snowpex.store.files import Changes, Store, Transaction
from isccp2snowpex.store.locks import ALL_PERIODS, STATIC_LAYERS, days
from isccp2snowpex.translate.variables import parse_variables

if TYPE_CHECKING:
    from isccp2snowpex.pipeline.static_mask import StaticMask

# About 1,200 Ice/Snow maps.
_BYTES_IN_A_BATCH = 50_000_000
_NO_SNOW = Notice.warning(
    Kind.MISSING_LAYER,
    "--layers has neither SCF nor SEB, and a SnowPEx delivery needs one of these snow maps. "
    "Add one, unless the delivery already has it.",
)


def convert(
    inputs: FilePath | Iterable[FilePath], output: FilePath, options: Options | None = None
) -> Result:
    """Convert tapes into the delivery at `output`, and return what happened to each.

    A bad input is reported in the result and does not stop the others. Raises OutputError if the
    output cannot be written, and InputError if a file named in the options cannot be used.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    return run([os.fspath(path) for path in paths], output, options or Options(), Listener())


def run(inputs: list[str], output: FilePath, options: Options, listener: Listener) -> Result:
    """Convert as `convert` does, and tell `listener` of each step."""
    if not os.fspath(output):
        raise OptionError("the output folder has no name. Give one, such as -o delivery.")
    if not inputs:
        raise InputError(
            "the list of inputs is empty. Name at least one tape.", kind=Kind.NOT_A_TAPE
        )
    generation_time()  # a wrong SOURCE_DATE_EPOCH should fail before anything is written
    with Workers(options.jobs or usable_cores()) as workers:
        names = [expanded(name) for name in inputs]
        conversion = _Conversion(names, Path(expanded(output)), options, listener, workers)
        return conversion.convert_tapes()


@dataclass(frozen=True)
class _Portion:
    """Deliverables of one tape, in order of date, among which no period occurs twice."""

    report: TapeReport
    # The product's tree in the original projection.
    tree: Tree
    deliverables: list[Deliverable]
    # What its tape's static layers are made from. None if it relies on none.
    static_surface: Surface | None = None
    # True if the static layers may need work. The portion is then a batch by itself.
    needs_statics: bool = False

    @property
    def days(self) -> range:
        """Return the span of `locks` that covers the portion."""
        return days(self.deliverables[0].period.start, self.deliverables[-1].period.start)

    @property
    def size(self) -> int:
        """Return the bytes that its maps take."""
        with_map = (item for item in self.deliverables if not isinstance(item, MissingPeriod))
        return sum(item.map.values.nbytes for item in with_map)

    def can_join(self, batch: list["_Portion"]) -> bool:
        """Return whether it can be planned before the portions of a batch are committed."""
        own = self.days
        return all(
            other.tree == self.tree
            and not self.needs_statics
            and (own.stop <= other.days.start or other.days.stop <= own.start)
            for other in batch
        )


class _Conversion:
    def __init__(
        self,
        inputs: list[str],
        output: Path,
        options: Options,
        listener: Listener,
        workers: Workers,
    ) -> None:
        self._inputs, self._options = inputs, options
        self._listener, self._workers = listener, workers
        self._settings = TapeSettings.of(options)
        self._request = _request(options)
        self._grids = chosen_grids(options)
        self._static_mask = _static_mask(options)
        self._store = DryRunStore(output) if options.dry_run else Store(output)
        self._chooser = Chooser(inputs, self._settings, options.overwrite)
        self._renderer = Renderer(workers, self._static_mask)
        self._report = RunReport(self._store, self._settings, options, listener)
        # The original tree of each product that the run has met.
        self._trees: dict[Tree, None] = {}
        # Whether the latest batch had anything to write.
        self._is_writing = False
        by_area = options.resampling == "area"
        workers.fit_memory(sum(memory_needed(grid, by_area) for grid in self._grids))

    def convert_tapes(self) -> Result:
        """Bring the delivery up to date with the tapes, and return the results."""
        self._store.clear_leftovers()
        readings = read_inputs(self._inputs, self._own_folders(), self._settings, self._workers)
        tapes = map(self._choose, readings)
        for batch in chain(self._batches(tapes), self._gap_fillers()):
            self._deliver(batch)
        return self._report.conclude(self._audit(), self._inputs)

    def _choose(self, reading: Reading) -> list[_Portion]:
        """Return what a tape gives the delivery, which is nothing if it has no usable map."""
        report, tape, findings = self._report.begin_tape(reading), reading.tape, reading.findings
        if not (report and tape and tape.maps):
            return []
        tree = self._original_tree(tape)
        try:
            chosen = self._chooser.choose(tape, findings)
            translation = translate(tape, chosen, self._settings, findings)
            # Cloud files rely on no static layer.
            only_clouds = all(isinstance(item, CloudFile) for item in translation.deliverables)
            surface = None if only_clouds else translation.static_surface
            needs_statics = surface is not None and self._needs_statics(tree, surface)
        except InputError as error:
            report.notices.append(error.notice)
            return []
        self._trees[tree] = None
        rounds = _without_repeats(translation.deliverables)
        return [
            _Portion(
                report, tree, deliverables, surface, needs_statics and deliverables is rounds[0]
            )
            for number, deliverables in enumerate(rounds)
        ]

    def _batches(self, tapes: Iterable[list[_Portion]]) -> Iterator[list[_Portion]]:
        """Yield the periods to deliver in one transaction.

        While workers are writing, tapes of different dates share a transaction. Otherwise the
        workers would stand idle during each tape's commit. While there is nothing to write, each
        tape goes alone, so that its seals are checked as the workers read the next.
        """
        batch: list[_Portion] = []
        for portions in filter(None, tapes):
            for portion in portions:
                if not portion.can_join(batch):
                    yield from self._flush(batch)
                batch.append(portion)
            is_full = sum(portion.size for portion in batch) >= _BYTES_IN_A_BATCH
            is_shared = self._workers.have_started and self._is_writing
            if is_full or portions[0].needs_statics or not is_shared:
                yield from self._flush(batch)
        yield from self._flush(batch)

    def _flush(self, batch: list[_Portion]) -> Iterator[list[_Portion]]:
        """Yield a batch unless it is empty. Once it is delivered, empty it and report its tapes."""
        if batch:
            yield batch
            batch.clear()
        self._report.finish_earlier_tapes()

    def _gap_fillers(self) -> Iterator[list[_Portion]]:
        """Yield for each product the NO files that --fill-gaps writes between its tapes."""
        for tree in self._trees if self._options.fill_gaps else ():
            fillers: list[Deliverable] = [
                MissingPeriod(period, is_filler=True)
                for period in Holdings.of(self._store, tree).periods_without_map()
                if self._settings.includes(period.start)
            ]
            if fillers:
                yield [_Portion(self._report.last_tape, tree, fillers)]

    def _deliver(self, batch: list[_Portion], is_retry: bool = False) -> None:
        """Write the static layers that a batch needs, and then its periods."""
        try:
            self._deliver_statics(batch[0])
        except InputError as error:
            batch[0].report.notices.append(error.notice)
            return
        product = batch[0].tree.product
        with self._store.transaction(product.stem) as transaction:
            plans = self._plan(batch, transaction)
            if is_retry or not self._has_lost_statics(plans):
                with closing(self._render(product, plans, transaction)) as staged:
                    self._report.add_commits(product, plans, transaction.commit(staged))
                return
        # The static layers must be locked before any period, so this begins anew.
        for portion in batch:
            self._deliver([replace(portion, needs_statics=True)], is_retry=True)

    def _has_lost_statics(self, plans: PlansByTape) -> bool:
        """Return whether `withdraw` has emptied a tree before the plans' dates were locked."""
        trees = {
            tree
            for _, tape_plans in plans
            for plan in tape_plans
            if not isinstance(plan.deliverable, CloudFile)
            for tree in plan.trees
            if tree.is_original or tree.grid in self._grids
        }
        # Any tape can make the UID, so nothing else leaves a requested tree without one.
        return not all(self._store.exists(tree.static_path(UID)) for tree in trees)

    def _plan(self, batch: list[_Portion], transaction: Transaction) -> PlansByTape:
        """Return the plans for a batch, having locked the dates on which there is work."""
        self._listener.begin(batch[0].report.name, sum(len(part.deliverables) for part in batch))
        # A first look needs no lock, so that a run with nothing to do touches nothing.
        planner = self._planner(batch[0].tree)
        idle = [planner.plans_if_idle(portion.deliverables) for portion in batch]
        spans = [portion.days for portion, plans in zip(batch, idle, strict=True) if plans is None]
        # Every run locks in order of date, so no two can wait for each other.
        for span in sorted(spans, key=lambda span: span.start):
            transaction.lock(span)
        self._is_writing = bool(spans)
        planner = self._planner(batch[0].tree) if spans else planner
        return [
            (portion.report, plans or planner.plans(portion.deliverables))
            for portion, plans in zip(batch, idle, strict=True)
        ]

    def _render(
        self, product: Product, plans: PlansByTape, transaction: Transaction
    ) -> Generator[Changes, None, None]:
        """Yield the staged files of the plans, a run of periods at a time."""
        all_plans = [plan for _, tape_plans in plans for plan in tape_plans]
        work = [plan for plan in all_plans if plan.has_work]
        self._listener.advance(len(all_plans) - len(work))
        if work:
            # Receipts go first, so that a kill leaves no map without one.
            receipts = (receipt_for(own, product, self._options) for _, own in plans)
            yield transaction.stager.stage(each.as_file() for each in receipts if each)
            with closing(self._renderer.periods(work, transaction.stager)) as runs:
                for rendered in runs:
                    yield rendered.changes
                    self._listener.advance(rendered.plan_count)

    def _needs_statics(self, tree: Tree, surface: Surface) -> bool:
        """Return whether the stored static layers may not suit a tape's surface."""
        planner = self._static_planner(surface, self._options.overwrite)
        return not planner.plan(self._destinations(tree)).is_idle

    def _deliver_statics(self, portion: _Portion) -> None:
        """Write the static layers that the periods of a portion will rely on."""
        surface, report = portion.static_surface, portion.report
        if surface is None or not portion.needs_statics:
            return
        # A first look needs no lock, so that a run with nothing to write touches nothing.
        plan = self._plan_statics(portion, surface)
        if plan.rasters:
            with self._store.transaction(portion.tree.product.stem) as transaction:
                transaction.lock(STATIC_LAYERS)
                plan = self._plan_statics(portion, surface)
                for replaced in plan.replaced:
                    transaction.lock(ALL_PERIODS)
                    for static, copies in valid_area_copies(self._store, replaced):
                        staged = transaction.stage_copies(static, copies)
                        self._report.static_copies.update(transaction.commit_now(staged))
                rendered = self._renderer.statics(plan.rasters, surface, transaction.stager)
                report.add_written(transaction.commit_now(rendered.changes))
            plan.notices += rendered.warnings
            report.repairs += plan.repairs
        report.notices += plan.notices

    def _plan_statics(self, portion: _Portion, surface: Surface) -> StaticPlan:
        """Return the plan for the static layers of those grids that get one of the periods."""
        destinations = self._destinations(portion.tree)
        plans = Planner(self._store, destinations, self._request).plans(portion.deliverables)
        plans = [plan for plan in plans if not isinstance(plan.deliverable, CloudFile)]
        of_maps = [plan for plan in plans if isinstance(plan.deliverable, SnowPeriod)]
        if any(plan.is_accepted for plan in of_maps or plans):
            return self._static_planner(surface, self._options.overwrite).plan(destinations)
        # A worse copy may fill an empty grid, but replaces nothing.
        filled = {tree for plan in plans for tree in plan.trees}
        destinations = [each for each in destinations if each.tree in filled]
        return self._static_planner(surface, overwrite=False).plan(destinations)

    def _static_planner(self, surface: Surface, overwrite: bool) -> StaticPlanner:
        mask_digest = self._static_mask.digest if self._static_mask else None
        return StaticPlanner(self._store, surface, mask_digest, overwrite)

    def _planner(self, original: Tree) -> Planner:
        return Planner(self._store, self._destinations(original), self._request)

    def _destinations(self, original: Tree) -> list[Destination]:
        requested = [original, *(Tree(original.product, grid) for grid in self._grids)]
        return find_destinations(self._store, requested, self._options.resampling)

    def _original_tree(self, tape: Tape) -> Tree:
        options, family = self._options, FAMILIES[tape.layout.family]
        product_id = options.product_id or family.default_product_id
        product = Product(product_id, f"V{options.product_version:02}", family.specifier)
        return Tree(product, original_grid(tape.layout.zones))

    def _own_folders(self) -> list[Path]:
        """Return the folders that we write into, since the output may lie inside an input."""
        names = [EXTRA_FOLDER, *(family.default_product_id for family in FAMILIES.values())]
        root = Path(self._store.root)
        return [root, *(root / name for name in (*names, self._options.product_id) if name)]

    def _audit(self) -> list[Notice]:
        """Return the warnings about the delivery as a whole."""
        products = [Holdings.of(self._store, tree) for tree in self._trees]
        warnings = [warning for holdings in products for warning in continuity_warnings(holdings)]
        warnings += older_rules_warning(products, self._report.current_periods)
        if products and self._request.layers.isdisjoint(WITH_METADATA):
            warnings.append(_NO_SNOW)
        return warnings


def _without_repeats(deliverables: list[Deliverable]) -> list[list[Deliverable]]:
    """Return lists in which no period occurs twice. Most tapes give just one.

    A second copy of a period must meet the first on the disk, as if it came from another tape.
    """
    rounds: dict[int, list[Deliverable]] = {}
    times_seen: Counter[tuple[Period, str]] = Counter()
    for deliverable in deliverables:
        key = deliverable.period, deliverable.content
        rounds.setdefault(times_seen[key], []).append(deliverable)
        times_seen[key] += 1
    return list(rounds.values())


def _request(options: Options) -> PeriodRequest:
    provider = Provider(
        options.contact_name,
        options.contact_email,
        options.affiliation,
        options.facility,
        options.uncertainty,
    )
    return PeriodRequest(
        chosen_layers(options), parse_variables(options.variables), provider, options.overwrite
    )


def _static_mask(options: Options) -> "StaticMask | None":
    if not options.static_mask:
        return None
    from isccp2snowpex.pipeline.static_mask import read_static_mask  # rasterio is slow to import

    return read_static_mask(Path(expanded(options.static_mask)))
