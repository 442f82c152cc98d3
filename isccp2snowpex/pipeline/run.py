"""One conversion, from the inputs to their results. `_Conversion.convert_tapes` has its steps.

Workers read and render. All that depends on order stays in this process, so the result does not
depend on the number of workers.
"""

import os
from collections import Counter
from collections.abc import Generator, Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from isccp2snowpex.errors import InputError, OptionError
from isccp2snowpex.grid.definitions import original_grid
from isccp2snowpex.grid.sampler import memory_needed
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.pipeline.audit import Holdings, continuity_warnings, older_rules_warning
from isccp2snowpex.pipeline.copies import Chooser
from isccp2snowpex.pipeline.inputs import Reading, TapeSettings, read_inputs
from isccp2snowpex.pipeline.options import (
    FilePath,
    Options,
    chosen_grids,
    chosen_layers,
    chosen_variables,
)
from isccp2snowpex.pipeline.plan import Destination, Plan, Planner, Request
from isccp2snowpex.pipeline.render import Renderer
from isccp2snowpex.pipeline.report import TapeReport
from isccp2snowpex.pipeline.results import Listener, Result, TapeResult
from isccp2snowpex.pipeline.statics import StaticPlanner, find_destinations, valid_area_copies
from isccp2snowpex.pipeline.translate import (
    FAMILIES,
    CloudFile,
    Deliverable,
    MissingPeriod,
    SnowPeriod,
    Surface,
    translate,
)
from isccp2snowpex.pipeline.typed_values import expanded
from isccp2snowpex.snowpex.layers import WITH_METADATA
from isccp2snowpex.snowpex.names import EXTRA_FOLDER, Product, Tree
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.dry_run import DryRunStore
from isccp2snowpex.store.files import Changes, Store, Transaction
from isccp2snowpex.store.locks import ALL_PERIODS, STATIC_LAYERS, days
from isccp2snowpex.workers import Workers, usable_cores

if TYPE_CHECKING:
    from isccp2snowpex.pipeline.static_mask import StaticMask

_NO_CONTACT = "no contact is given, so the XML names nobody; see --contact-name and --contact-email"
_NO_SNOW = "--layers has neither SCF nor SEB, and a SnowPEx delivery needs one of them"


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
        raise OptionError("the output folder has no name")
    if not inputs:
        raise InputError("the list of inputs is empty")
    generation_time()  # a wrong SOURCE_DATE_EPOCH should fail before anything is written
    with Workers(options.jobs or usable_cores()) as workers:
        names = [expanded(name) for name in inputs]
        conversion = _Conversion(names, Path(expanded(output)), options, listener, workers)
        conversion.convert_tapes()
        return conversion.conclude()


class _Conversion:
    def __init__(
        self,
        inputs: list[str],
        output: Path,
        options: Options,
        listener: Listener,
        workers: Workers,
    ) -> None:
        self._options, self._listener, self._workers = options, listener, workers
        self._inputs = inputs
        self._settings = TapeSettings.of(options)
        self._request = _request(options)
        self._grids = chosen_grids(options)
        self._static_mask = _static_mask(options)
        self._store = DryRunStore(output) if options.dry_run else Store(output)
        self._chooser = Chooser(inputs, self._settings, options.overwrite)
        self._renderer = Renderer(workers, self._static_mask)
        by_area = options.resampling == "area"
        workers.fit_memory(sum(memory_needed(grid, by_area) for grid in self._grids))

        self._results: list[TapeResult] = []
        # The latest tape's. The last one also carries what is found in the delivery as a whole.
        self._report: TapeReport | None = None
        self._has_warned_of_contact = False
        # The original tree of each product that the run has met.
        self._trees: dict[Tree, None] = {}
        # The periods whose snow is known to follow today's rules, so that the audit need not look.
        self._current: set[tuple[Product, Period]] = set()
        # Dated copies of replaced static layers. A later tape may remove them again.
        self._static_copies: set[str] = set()

    def convert_tapes(self) -> None:
        """Bring the delivery up to date with each tape in turn."""
        inputs, store, settings = self._inputs, self._store, self._settings
        store.clear_leftovers()
        for reading in read_inputs(inputs, self._own_folders(), settings, self._workers):  # 1. Read
            report, tape = self._begin_report(reading), reading.tape
            if not (report and tape and tape.maps):
                continue
            tree = self._original_tree(tape)
            choice = self._chooser.choose(tape, reading.findings)  # 2. Choose
            try:
                translation = translate(tape, choice, settings, reading.findings)
                self._listener.begin(reading.name, len(translation.deliverables))
                if not all(isinstance(item, CloudFile) for item in translation.deliverables):
                    self._deliver_statics(tree, translation.static_surface, report)
            except InputError as error:
                reading.findings.damaged(str(error))
                continue
            self._trees[tree] = None
            for batch in _without_repeats(translation.deliverables):
                with store.transaction(tree.product.stem) as transaction:
                    plans = self._plan(tree, batch, transaction)  # 3. Plan
                    with closing(self._render(plans, transaction)) as staged:  # 4. Render
                        report.add_commits(plans, transaction.commit(staged))  # 5. Commit
                self._note_current(tree.product, plans)
            self._warn_of_missing_contact(report)

    def _plan(self, tree: Tree, batch: list[Deliverable], transaction: Transaction) -> list[Plan]:
        """Return the plans for a batch, with its dates locked if there is anything to do."""

        def planner() -> Planner:
            return Planner(self._store, self._destinations(tree), self._request)

        # A first look needs no lock, so that a run with nothing to do touches nothing.
        if (plans := planner().plans_if_idle(batch)) is not None:
            return plans
        transaction.lock(days(batch[0].period.start, batch[-1].period.start))
        return planner().plans(batch)

    def _render(
        self, plans: list[Plan], transaction: Transaction
    ) -> Generator[Changes, None, None]:
        """Yield the staged files of the plans, a run of periods at a time."""
        work = [plan for plan in plans if plan.has_work]
        self._listener.advance(len(plans) - len(work))
        if work:
            with closing(self._renderer.periods(work, transaction.stager)) as runs:
                for rendered in runs:
                    yield rendered.changes
                    self._listener.advance(rendered.plan_count)

    def _deliver_statics(self, tree: Tree, surface: Surface, report: TapeReport) -> None:
        """Write the static layers that are missing, or that this tape's land mask improves."""
        store, mask = self._store, self._static_mask
        planner = StaticPlanner(
            store, surface, mask.digest if mask else None, self._options.overwrite
        )
        plan = planner.plan(self._destinations(tree))
        if plan.rasters:
            with store.transaction(tree.product.stem) as transaction:
                transaction.lock(STATIC_LAYERS)
                plan = planner.plan(self._destinations(tree))
                for replaced in plan.replaced:
                    transaction.lock(ALL_PERIODS)
                    for static, copies in valid_area_copies(store, replaced):
                        staged = transaction.stage_copies(static, copies)
                        self._static_copies.update(transaction.commit_now(staged))
                rendered = self._renderer.statics(plan.rasters, surface, transaction.stager)
                report.add_written(transaction.commit_now(rendered.changes))
                report.warnings += rendered.warnings
        report.warnings += plan.warnings
        for conflict in plan.conflicts:
            report.add_conflict(conflict)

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

    # Reporting

    def _begin_report(self, reading: Reading) -> TapeReport | None:
        """Finish the last tape's report, and return a new one unless there is nothing to tell."""
        findings = reading.findings
        has_news = bool(reading.tape or findings.damage or findings.warnings)
        if has_news:
            self._finish_report()
            self._report = TapeReport(reading, self._store, self._listener)
        for note in findings.notes:
            self._listener.note(f"{reading.name}: {note}")
        return self._report if has_news else None

    def _finish_report(self) -> None:
        if self._report:
            self._add_result(self._report.result(self._settings, self._options.strict))

    def _add_result(self, result: TapeResult) -> None:
        self._listener.finish(result)
        self._results.append(result)

    def _note_current(self, product: Product, plans: list[Plan]) -> None:
        for plan in plans:
            is_snow = isinstance(plan.deliverable, SnowPeriod)
            if is_snow and plan.follows_current_rules and not plan.lacking:
                self._current.add((product, plan.deliverable.period))

    def _warn_of_missing_contact(self, report: TapeReport) -> None:
        if self._options.contact_name or self._options.contact_email or self._has_warned_of_contact:
            return
        if any(path.endswith(".xml") for path in report.written):
            report.warnings.append(_NO_CONTACT)
            self._has_warned_of_contact = True

    # After the last tape

    def conclude(self) -> Result:
        """Look over the delivery as a whole, and return the results of the run."""
        if self._report:
            self._list_static_copies(self._report)
            if self._options.fill_gaps:
                for tree in self._trees:
                    self._fill_gaps(tree, self._report)
            self._report.warnings += self._audit()
            self._finish_report()
        if not any(result.periods or result.errors for result in self._results):
            first, last = self._options.start or "the start", self._options.end or "the end"
            error = f"no period starts in the range from {first} to {last}"
            self._add_result(TapeResult(input=", ".join(self._inputs[:3]), errors=(error,)))
        return Result(tuple(self._results))

    def _list_static_copies(self, report: TapeReport) -> None:
        """Add to the written files those copies of static layers that no later tape has removed."""
        listed = {path for result in self._results for path in result.written}
        listed.update(map(self._store.path, report.written))
        remaining = filter(self._store.exists, sorted(self._static_copies))
        report.add_written([path for path in remaining if self._store.path(path) not in listed])

    def _fill_gaps(self, tree: Tree, report: TapeReport) -> None:
        """Write NO files for the periods between tapes."""
        periods = Holdings.of(self._store, tree).periods_without_map()
        batch: list[Deliverable] = [
            MissingPeriod(period, is_filler=True)
            for period in periods
            if self._settings.includes(period.start)
        ]
        with self._store.transaction(tree.product.stem) as transaction:
            plans = self._plan(tree, batch, transaction)
            with closing(self._render(plans, transaction)) as staged:
                report.add_commits(plans, transaction.commit(staged))

    def _audit(self) -> list[str]:
        products = [Holdings.of(self._store, tree) for tree in self._trees]
        warnings = [warning for holdings in products for warning in continuity_warnings(holdings)]
        warnings += older_rules_warning(products, self._current)
        if products and self._request.layers.isdisjoint(WITH_METADATA):
            warnings.append(_NO_SNOW)
        return warnings


def _without_repeats(deliverables: list[Deliverable]) -> list[list[Deliverable]]:
    """Return batches in which no period occurs twice. Most tapes give just one batch.

    A second copy of a period must meet the first on the disk, as if it came from another tape.
    """
    batches: dict[int, list[Deliverable]] = {}
    times_seen: Counter[tuple[Period, str]] = Counter()
    for deliverable in deliverables:
        key = deliverable.period, deliverable.content
        batches.setdefault(times_seen[key], []).append(deliverable)
        times_seen[key] += 1
    return list(batches.values())


def _request(options: Options) -> Request:
    provider = Provider(
        options.contact_name,
        options.contact_email,
        options.affiliation,
        options.facility,
        options.uncertainty,
    )
    return Request(chosen_layers(options), chosen_variables(options), provider, options.overwrite)


def _static_mask(options: Options) -> "StaticMask | None":
    if not options.static_mask:
        return None
    from isccp2snowpex.pipeline.static_mask import read_static_mask  # rasterio is slow to import

    return read_static_mask(Path(expanded(options.static_mask)))
