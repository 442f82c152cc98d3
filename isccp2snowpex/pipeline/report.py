"""Collects what happens to each tape during a run, and words it for the user."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from isccp2snowpex.common.notices import Kind, Level, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.isccp.assembly.strays import is_named_like_a_tape
from isccp2snowpex.isccp.findings import Finding
from isccp2snowpex.pipeline.damage import MapFate, describe_damage
from isccp2snowpex.pipeline.inputs import Reading, TapeSettings
from isccp2snowpex.pipeline.options import Options
from isccp2snowpex.pipeline.plan import Plan
from isccp2snowpex.pipeline.results import Listener, PeriodResult, Result, TapeResult, with_notices
from isccp2snowpex.pipeline.translate import Deliverable, MissingPeriod, SnowPeriod
from isccp2snowpex.snowpex.names import Product
from isccp2snowpex.store.files import Store

_NO_CONTACT = Notice.warning(
    Kind.NO_CONTACT,
    "the XML files name no contact. Before you pass the delivery on, add --contact-name and "
    "--contact-email.",
)

PlansByTape = list[tuple["TapeReport", list[Plan]]]


class RunReport:
    """The results of a run, while they are still growing. The listener hears them in order."""

    def __init__(
        self, store: Store, settings: TapeSettings, options: Options, listener: Listener
    ) -> None:
        self._store, self._settings = store, settings
        self._options, self._listener = options, listener
        self._finished: list[TapeResult] = []
        self._tapes: list[TapeReport] = []
        self._unfinished: list[TapeReport] = []
        self._has_warned_of_contact = False
        # The periods whose snow is known to follow today's rules, so that the audit need not look.
        self.current_periods: set[tuple[Product, Period]] = set()
        # Dated copies of replaced static layers. They are listed last, as a tape may remove them.
        self.static_copies: set[str] = set()

    @property
    def last_tape(self) -> "TapeReport":
        """Return the report that also carries what concerns the delivery as a whole."""
        return self._unfinished[-1]

    def begin_tape(self, reading: Reading) -> "TapeReport | None":
        """Return a new report for a tape or a bad input, or None if there is nothing to tell."""
        findings = reading.findings
        for note in findings.notes:
            self._listener.note(note.about(reading.name))
        if not (reading.tape or findings.warnings or reading.volume_damage):
            return None
        self._unfinished.append(TapeReport(reading, self._store, self._listener))
        self._tapes.append(self.last_tape)
        return self.last_tape

    def add_commits(
        self, product: Product, plans: PlansByTape, commits: Iterable[list[str]]
    ) -> None:
        """Note the paths of each commit as it comes, and then the outcome of each plan."""
        owners = {path: tape for tape, own in plans for plan in own for path in plan.paths}
        written: set[str] = set()
        for paths in commits:
            written.update(paths)
            for owner, own_paths in groupby(paths, owners.get):
                if owner:  # receipts have none, and are not listed
                    owner.add_written(list(own_paths))
        for tape, tape_plans in plans:
            tape.add_outcomes(tape_plans, written)
            for plan in tape_plans:
                is_snow = isinstance(plan.deliverable, SnowPeriod)
                if is_snow and plan.follows_current_rules and not plan.lacking:
                    self.current_periods.add((product, plan.deliverable.period))

    def finish_earlier_tapes(self) -> None:
        """Give the results of all tapes but the last. Call it when they are wholly delivered."""
        # Whether damage is known can depend on a later tape of the same folder or archive.
        while len(self._unfinished) > 1 and not self._options.accept_known_damage:
            self._finish(self._unfinished.pop(0))

    def conclude(self, warnings: list[Notice], inputs: list[str]) -> Result:
        """Return the run's result, with the warnings about the delivery as a whole."""
        if self._unfinished:
            self._list_static_copies()
            self.last_tape.notices += warnings
        while self._unfinished:
            self._finish(self._unfinished.pop(0))
        if not any(result.periods or result.errors for result in self._finished):
            nothing = TapeResult(input=", ".join(inputs[:3]))
            self._add(with_notices(nothing, [self._nothing_in_range()]))
        return Result(tuple(self._finished))

    def _nothing_in_range(self) -> Notice:
        text = "no period was found."
        if starts := [start for tape in self._tapes for start in tape.starts]:
            text = (
                "no period begins between --start and --end. The tapes' periods begin from "
                f"{min(starts)} to {max(starts)}."
            )
        return Notice.error(Kind.NO_PERIODS, text)

    def _list_static_copies(self) -> None:
        listed = {path for tape in self._tapes for path in tape.written}
        remaining = filter(self._store.exists, sorted(self.static_copies))
        self.last_tape.add_written([path for path in remaining if path not in listed])

    def _finish(self, tape: "TapeReport") -> None:
        if tape.wrote_xml_without_contact and not self._has_warned_of_contact:
            tape.notices.append(_NO_CONTACT)
            self._has_warned_of_contact = True
        self._add(tape.result(self._settings, self._options, self._tapes_of_volume(tape)))

    def _tapes_of_volume(self, report: "TapeReport") -> list["TapeReport"]:
        """Return the tapes that the damage to a report's volume may have cost something."""
        if not report.volume_damage:
            return []
        # A file that cannot be unpacked is reported by itself, as is a fault of its archive.
        folder = None if is_named_like_a_tape(report.name) else os.path.dirname(report.name)
        return [
            tape
            for tape in self._tapes
            if tape.has_maps
            and (
                tape.name == report.name
                or (
                    not report.has_maps
                    and (tape.name == folder or tape.name.startswith(f"{report.name}/"))
                )
            )
        ]

    def _add(self, result: TapeResult) -> None:
        self._listener.finish(result)
        self._finished.append(result)


class TapeReport:
    """The result for one tape, while it is still growing."""

    def __init__(self, reading: Reading, store: Store, listener: Listener) -> None:
        self._store, self._listener = store, listener
        self.name, self.findings = reading.name, reading.findings
        self._designator = reading.tape.designator if reading.tape else None
        self._layout = reading.tape.layout.name if reading.tape else None
        self._failed_checks = reading.failed_checks
        self.volume_damage = reading.volume_damage
        # The first day of each map on the tape, whether or not it is in the range of dates.
        self.starts = [item.period.start for item in reading.tape.maps] if reading.tape else []
        self.has_maps = bool(self.starts)
        # True once a period of this very tape has been written.
        self.has_news = False
        self.wrote_xml_without_contact = False
        self.outcomes: list[MapFate] = []
        # Paths within the delivery.
        self.written: list[str] = []
        self.repairs: list[str] = []
        # About the delivery. Those about the tape itself are in its findings.
        self.notices: list[Notice] = []

    def add_written(self, paths: list[str]) -> None:
        """Note files that are now in place, and tell the listener at once."""
        self.written += paths
        self._listener.wrote([self._store.path(path) for path in paths])

    def add_outcomes(self, plans: list[Plan], written: set[str]) -> None:
        """Note what became of each plan, given the paths that were written."""
        for plan in plans:
            deliverable = plan.deliverable
            action = "unchanged" if written.isdisjoint(plan.paths) else "written"
            if plan.conflict:
                action = "conflict"
            elif plan.lacking:
                action = "kept"
            self.repairs += plan.repairs
            is_filler = isinstance(deliverable, MissingPeriod) and deliverable.is_filler
            self.has_news |= action == "written" and not is_filler
            if action == "written" or not is_filler:
                self.outcomes.append(_outcome(deliverable, action, self.findings.damage))
            for path, metadata in plan.metadata.items():
                has_contact = metadata.provider.contact_name or metadata.provider.contact_email
                self.wrote_xml_without_contact |= path in written and not has_contact
        self.notices += _notices_of(plans)

    def result(
        self, settings: TapeSettings, options: Options, volume: list["TapeReport"]
    ) -> TapeResult:
        """Return the finished result. `volume` are the tapes that `volume_damage` concerns."""
        notices = []
        for finding in self.findings.warnings:
            if settings.includes(finding.start):
                notices.append(Notice.warning(finding.kind, finding.message))
        own_damage = [each for each in self.findings.damage if settings.includes(each.start)]
        volume_damage = [finding for finding in self.volume_damage if not finding.is_of_whole_tape]
        if volume == [self]:  # then one account of the consequences serves both
            own_damage, volume_damage = own_damage + volume_damage, []
        notices += self._damage_notices(own_damage, [self], options)
        notices += self._damage_notices(volume_damage, volume, options)
        for finding in self.volume_damage:
            if finding.is_of_whole_tape:
                notices += describe_damage([finding], [])
        check_level = _damage_level([self], options) if options.strict else Level.WARNING
        notices += [check.notice(check_level) for check in self._failed_checks]
        if self.repairs:
            notices.append(_repaired_notice(self.repairs))
        result = TapeResult(
            input=self.name,
            designator=self._designator,
            layout=self._layout,
            periods=tuple(outcome.result for outcome in self.outcomes),
            written=tuple(sorted(map(self._store.path, self.written))),
        )
        return with_notices(result, notices + self.notices)

    def _damage_notices(
        self, damage: list[Finding], tapes: list["TapeReport"], options: Options
    ) -> list[Notice]:
        """Return what some damage has cost some tapes. The listener hears its details."""
        fates = [fate for tape in tapes for fate in tape.outcomes]
        for finding in damage if fates else ():
            self._listener.note(Notice.note(finding.kind, finding.message).about(self.name))
        level = _damage_level(tapes, options)
        return [replace(notice, level=level) for notice in describe_damage(damage, fates)]


def _damage_level(tapes: list[TapeReport], options: Options) -> Level:
    """Return the level of damage to some tapes, which is lower if it is known and accepted."""
    is_known = bool(tapes) and all(tape.has_maps and not tape.has_news for tape in tapes)
    return Level.WARNING if options.accept_known_damage and is_known else Level.ERROR


def _outcome(deliverable: Deliverable, action: str, damage: list[Finding]) -> MapFate:
    result = PeriodResult(
        start=deliverable.period.start,
        days=deliverable.period.days,
        content=deliverable.content,
        quality=deliverable.quality,
        action=action,
    )
    if isinstance(deliverable, MissingPeriod):
        # A map that is listed but absent has been reported as damage.
        return MapFate(result, is_unlisted=all(finding.start != result.start for finding in damage))
    return MapFate(result, deliverable.map.lost_bands())


def _notices_of(plans: list[Plan]) -> Iterator[Notice]:
    """Yield a notice for each cause that some of a tape's plans share."""
    for alike in _grouped(plans, lambda plan: plan.conflict and plan.conflict.cause):
        conflict, periods = alike[0].conflict, _count_and_range(alike)
        assert conflict
        next_step = f". Add --overwrite to replace {periods}, or give another folder after -o."
        if conflict.remedy:
            next_step = f" so it is refused for {periods}. {conflict.remedy}."
        text = conflict.example + next_step
        yield Notice.error(Kind.CONFLICT, text)
    of_maps = [plan for plan in plans if not isinstance(plan.deliverable, MissingPeriod)]
    for alike in _grouped(of_maps, lambda plan: plan.lacking):
        yield Notice.warning(
            Kind.BETTER_COPY_KEPT,
            f"this copy lacks some of the {' and the '.join(alike[0].lacking)}, so the delivery "
            f"keeps its own files for {_count_and_range(alike)}. To merge two copies, convert both "
            "in one run.",
        )
    for alike in _grouped(plans, lambda plan: bool(plan.mended)):
        checks = sorted({check for plan in alike for check in plan.mended})
        yield Notice.warning(
            Kind.FAILED_MAP_REPLACED,
            f"this tape passes a check that the delivery had failed ({', '.join(checks)}), and has "
            f"replaced {_count_and_range(alike)}. Repeat any analysis of those dates.",
        )
    for alike in _grouped(plans, lambda plan: plan.changed_settings):
        yield Notice.warning(
            Kind.SETTING_CHANGED,
            f"--overwrite has made {_count_and_range(alike)} anew with "
            f"{' and '.join(alike[0].changed_settings)}, which changes values. If you did not "
            "mean that, repeat the command with the earlier options.",
        )


def _grouped(plans: list[Plan], cause_of: Callable[[Plan], object]) -> Iterable[list[Plan]]:
    """Return the plans that have a cause, in a list for each cause."""
    groups = defaultdict(list)
    for plan in plans:
        if cause := cause_of(plan):
            groups[cause].append(plan)
    return groups.values()


def _repaired_notice(paths: list[str]) -> Notice:
    names = first_few([path.rpartition("/")[2] for path in paths])
    return Notice.warning(
        Kind.REPAIRED,
        f"damage to {counted(len(paths), 'raster')} of the delivery was repaired from this tape "
        f"({names}). Run validate on the delivery, because its disk may be failing.",
    )


def _count_and_range(plans: list[Plan]) -> str:
    distinct = sorted({plan.deliverable.period.start for plan in plans})
    if len(distinct) == 1:
        return f"the period from {distinct[0]}"
    return f"{len(distinct):,} periods ({distinct[0]} to {distinct[-1]})"
