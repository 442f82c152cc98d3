"""One conversion, from the inputs to their results."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

from isccp2snowpex.errors import InputError, OptionError
from isccp2snowpex.grid.definitions import original_grid
from isccp2snowpex.isccp.assembly.supplied import read_land_mask, read_supplied_tables
from isccp2snowpex.isccp.assembly.survey import NO_DATA_FILES, Survey, survey
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.isccp.checks import Status
from isccp2snowpex.isccp.findings import Finding, Findings
from isccp2snowpex.pipeline.audit import Holdings, continuity_warnings, older_rules_warning
from isccp2snowpex.pipeline.deliverables import MissingPeriod
from isccp2snowpex.pipeline.delivery import Delivery, Job
from isccp2snowpex.pipeline.families import FAMILIES, Family
from isccp2snowpex.pipeline.listener import Listener
from isccp2snowpex.pipeline.merging import Merger
from isccp2snowpex.pipeline.options import (
    FilePath,
    Options,
    chosen_grids,
    chosen_layers,
    chosen_span,
    chosen_variables,
)
from isccp2snowpex.pipeline.plan import Request
from isccp2snowpex.pipeline.read_ahead import ReadAhead, can_read_ahead
from isccp2snowpex.pipeline.render import Renderer
from isccp2snowpex.pipeline.results import Result, TapeResult
from isccp2snowpex.pipeline.translation import Overrides
from isccp2snowpex.pipeline.typed_values import expanded
from isccp2snowpex.snowpex.layers import WITH_METADATA
from isccp2snowpex.snowpex.names import EXTRA_FOLDER, Product, Tree
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.files import PretendStore, Store
from isccp2snowpex.store.locks import clear_leftovers
from isccp2snowpex.store.system import usable_cores
from isccp2snowpex.tape.limits import MIB

_NO_CONTACT = "no contact is given, so the XML names nobody; see --contact-name and --contact-email"
_NO_SNOW = "--layers has neither SCF nor SEB, and a SnowPEx delivery needs one of them"


def convert(
    inputs: FilePath | Iterable[FilePath], output: FilePath, options: Options | None = None
) -> Result:
    """Convert tapes into the delivery at `output`.

    A bad input is reported in the result and does not stop the others. Raises OutputError if the
    output cannot be written, and InputError if a file named in the options cannot be used.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    return run([os.fspath(path) for path in paths], output, options or Options(), Listener())


def run(inputs: list[str], output: FilePath, options: Options, listener: Listener) -> Result:
    if not os.fspath(output):
        raise OptionError("the output folder has no name")
    if not inputs:
        raise InputError("the list of inputs is empty")
    results = []
    for result in _Conversion(
        list(map(expanded, inputs)), Path(expanded(output)), options, listener
    ).results():
        listener.finish(result)
        results.append(result)
    return Result(tuple(results))


class _Conversion:
    def __init__(
        self, inputs: list[str], output: Path, options: Options, listener: Listener
    ) -> None:
        generation_time()  # a wrong SOURCE_DATE_EPOCH should fail before anything is written
        self._inputs, self._options, self._listener = inputs, options, listener
        self._span = chosen_span(options)
        self._limit = options.max_size * MIB
        self._overrides = Overrides(
            read_land_mask(Path(expanded(options.land_mask)), self._limit)
            if options.land_mask
            else None,
            read_supplied_tables(Path(expanded(options.tables)), self._limit)
            if options.tables
            else None,
            options.snow_full_scale,
            options.observed_only,
        )
        # The output may lie inside an input folder.
        products = (
            EXTRA_FOLDER,
            options.product_id,
            *(each.default_product_id for each in FAMILIES.values()),
        )
        ours = [output, *(output / name for name in products if name)]
        self._surveys = ReadAhead(survey(inputs, self._limit, skip=ours))
        jobs = options.jobs or usable_cores()
        reads_ahead = jobs > 1 and all(map(can_read_ahead, inputs))
        meanwhile = self._surveys.fetch if reads_ahead else None
        self._job = _job(output, options, listener, jobs, meanwhile)
        # The original tree of each product that the run has met.
        self._trees: dict[Tree, None] = {}
        self._written: set[str] = set()
        self._merger = Merger()
        self._contact_missing = not (options.contact_name or options.contact_email)

    def results(self) -> Iterator[TapeResult]:
        options = self._options
        if not options.dry_run:
            clear_leftovers(self._job.store)
        heard = False
        last: TapeResult | None = None
        for found in self._surveys:
            for convert_one in self._steps(found):
                # The last result is held back, to carry what is found in the delivery as a whole.
                yield from filter(None, [last])
                last = convert_one()
                self._written.update(last.written)
                heard |= bool(last.periods or last.errors)
        if last:
            last = self._with_audit(self._with_copies(last))
            heard |= bool(last.periods)
            yield last
        if not heard:
            span = f"from {options.start or 'the start'} to {options.end or 'the end'}"
            yield TapeResult(
                input=", ".join(self._inputs[:3]), errors=(f"no period starts in the range {span}",)
            )

    def _with_copies(self, last: TapeResult) -> TapeResult:
        """Dated copies of a replaced VAA and MAA are listed last, since a tape may remove them."""
        store = self._job.store
        kept = {store.path(path) for path in self._job.copies if store.provenance(path)}
        paths = sorted(kept - self._written)
        self._listener.wrote(paths)
        return replace(last, written=(*last.written, *paths))

    def _with_audit(self, last: TapeResult) -> TapeResult:
        store, options = self._job.store, self._options
        for tree in self._trees if options.fill_gaps else ():
            last = self._with_gaps_filled(last, Holdings.of(store, tree))
        holdings = [Holdings.of(store, tree) for tree in self._trees]
        warnings = [warning for each in holdings for warning in continuity_warnings(each)]
        warnings += older_rules_warning(holdings, self._job.current)
        if holdings and self._job.request.layers.isdisjoint(WITH_METADATA):
            warnings.append(_NO_SNOW)
        return replace(last, warnings=(*last.warnings, *warnings))

    def _with_gaps_filled(self, last: TapeResult, holdings: Holdings) -> TapeResult:
        # A grid that is new to the delivery also lacks the NO files of earlier runs.
        periods = sorted([*chain(*holdings.gaps()), *holdings.not_generated()])
        delivery = Delivery(self._job, holdings.tree.product, holdings.tree.grid.rows)
        delivery.deliver(
            [MissingPeriod(each, is_filler=True) for each in periods if self._in_range(each.start)],
            None,
        )
        return replace(
            last,
            periods=(
                *last.periods,
                *(each for each in delivery.periods if each.action == "written"),
            ),
            written=(*last.written, *sorted(delivery.written)),
            errors=(*last.errors, *delivery.conflicts),
        )

    def _steps(self, found: Survey) -> Iterator[Callable[[], TapeResult]]:
        name, shared = found.volume.name, found.findings
        for note in shared.notes:
            self._listener.note(f"{name}: {note}")
        if found.is_other_tape:
            unusable = Finding(f"a tape image that {NO_DATA_FILES}")
            shared.damage.insert(0, unusable)
        if not found.tapes and (shared.damage or shared.warnings):
            yield partial(self._result, name, shared)
        for tape in found.tapes:
            tape.findings.extend(shared)
            shared = Findings()
            yield partial(self._tape_result, name, tape)

    def _tape_result(self, name: str, tape: Tape) -> TapeResult:
        options, family = self._options, FAMILIES[tape.layout.family]
        product = Product(
            options.product_id or family.default_product_id,
            f"V{options.product_version:02}",
            family.specifier,
        )
        delivery = Delivery(self._job, product, tape.layout.zones)
        try:
            if tape.maps:
                self._deliver(name, tape, family, delivery)
                self._trees[Tree(product, original_grid(tape.layout.zones))] = None
        except InputError as error:
            tape.findings.damaged(str(error))
        if self._contact_missing and any(path.endswith(".xml") for path in delivery.written):
            delivery.warnings.append(_NO_CONTACT)
            self._contact_missing = False
        result = self._result(name, tape.findings)
        return replace(
            result,
            designator=tape.designator,
            layout=tape.layout.name,
            periods=tuple(delivery.periods),
            written=tuple(sorted(delivery.written)),
            warnings=(*result.warnings, *delivery.warnings),
            errors=(*result.errors, *delivery.conflicts),
        )

    def _deliver(self, name: str, tape: Tape, family: Family, delivery: Delivery) -> None:
        translator = family.translator(tape, self._overrides, self._merger)
        chosen = [each for each in translator.deliverables() if self._in_range(each.period.start)]
        self._listener.begin(name, len(chosen))
        delivery.deliver(chosen, translator.static_surface)
        self._check(tape)

    def _check(self, tape: Tape) -> None:
        maps = [found for found in tape.maps if self._in_range(found.period.start)]
        report = tape.findings.damaged if self._options.strict else tape.findings.warn
        for check in tape.checks(maps, self._overrides.land_mask, self._options.snow_full_scale):
            if check.status is Status.FAIL:
                report(check.describe())

    def _result(self, name: str, findings: Findings) -> TapeResult:
        warnings, errors = (
            tuple(finding.message for finding in found if self._in_range(finding.start))
            for found in (findings.warnings, findings.damage)
        )
        return TapeResult(input=name, warnings=warnings, errors=errors)

    def _in_range(self, day: date | None) -> bool:
        return day is None or self._span[0] <= day <= self._span[1]


def _job(
    output: Path,
    options: Options,
    listener: Listener,
    jobs: int,
    meanwhile: Callable[[], None] | None,
) -> Job:
    static_mask = None
    if options.static_mask:
        from isccp2snowpex.pipeline.static_mask import read_static_mask  # imports rasterio

        static_mask = read_static_mask(Path(expanded(options.static_mask)))
    provider = Provider(
        options.contact_name,
        options.contact_email,
        options.affiliation,
        options.facility,
        options.uncertainty,
    )
    return Job(
        PretendStore(output) if options.dry_run else Store(output),
        Request(chosen_layers(options), chosen_variables(options), provider, options.overwrite),
        chosen_grids(options),
        options.resampling,
        static_mask,
        Renderer(jobs),
        listener,
        meanwhile,
    )
