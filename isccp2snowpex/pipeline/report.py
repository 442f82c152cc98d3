"""Collects what happens to one tape during a run, and words it for the user."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from isccp2snowpex.pipeline.inputs import Reading, TapeSettings
from isccp2snowpex.pipeline.plan import Conflict, Plan
from isccp2snowpex.pipeline.results import Listener, PeriodResult, TapeResult
from isccp2snowpex.pipeline.translate import MissingPeriod
from isccp2snowpex.store.files import Store


class TapeReport:
    """The result for one tape, while it is still growing."""

    def __init__(self, reading: Reading, store: Store, listener: Listener) -> None:
        self._reading, self._store, self._listener = reading, store, listener
        self.periods: list[PeriodResult] = []
        # Paths within the delivery.
        self.written: list[str] = []
        # About the delivery. Those about the tape itself are in the reading's findings.
        self.warnings: list[str] = []
        self._conflicts: list[str] = []

    def add_written(self, paths: list[str]) -> None:
        """Note files that are now in place, and tell the listener at once."""
        self.written += paths
        self._listener.wrote([self._store.path(path) for path in paths])

    def add_conflict(self, example: str, starts: list[date] | None = None) -> None:
        periods = f" for {_count_and_range(starts)}" if starts else ""
        self._conflicts.append(f"conflict{periods}: {example}; --overwrite replaces it")

    def add_commits(self, plans: list[Plan], commits: Iterable[list[str]]) -> None:
        """Note the paths of each commit as it comes, and then the outcome of each plan."""
        written: set[str] = set()
        for paths in commits:
            self.add_written(paths)
            written.update(paths)
        self._add_outcomes(plans, written)

    def _add_outcomes(self, plans: list[Plan], written: set[str]) -> None:
        first_conflicts: dict[str, Conflict] = {}
        starts_in_conflict: dict[str, list[date]] = defaultdict(list)
        starts_lacking: dict[tuple[str, ...], list[date]] = defaultdict(list)
        for plan in plans:
            deliverable, period = plan.deliverable, plan.deliverable.period
            action = "unchanged" if written.isdisjoint(plan.paths) else "written"
            if plan.conflict:
                action = "conflict"
                first_conflicts.setdefault(plan.conflict.cause, plan.conflict)
                starts_in_conflict[plan.conflict.cause].append(period.start)
            elif plan.lacking:
                action = "kept"
                if not isinstance(deliverable, MissingPeriod):
                    starts_lacking[plan.lacking].append(period.start)
            is_filler = isinstance(deliverable, MissingPeriod) and deliverable.is_filler
            if action == "written" or not is_filler:
                self.periods.append(
                    PeriodResult(
                        start=period.start,
                        days=period.days,
                        content=deliverable.content,
                        quality=deliverable.quality,
                        action=action,
                    )
                )
        for cause, conflict in first_conflicts.items():
            self.add_conflict(conflict.example, starts_in_conflict[cause])
        for lacking, starts in starts_lacking.items():
            self.warnings.append(_describe_kept(lacking, starts))

    def result(self, settings: TapeSettings, strict: bool) -> TapeResult:
        """Return the finished result, without the findings on periods outside the range."""
        reading, findings = self._reading, self._reading.findings
        warnings = [item.message for item in findings.warnings if settings.includes(item.start)]
        errors = [item.message for item in findings.damage if settings.includes(item.start)]
        (errors if strict else warnings).extend(check.describe() for check in reading.failed_checks)
        return TapeResult(
            input=reading.name,
            designator=reading.tape.designator if reading.tape else None,
            layout=reading.tape.layout.name if reading.tape else None,
            periods=tuple(self.periods),
            written=tuple(sorted(map(self._store.path, self.written))),
            warnings=(*warnings, *self.warnings),
            errors=(*errors, *self._conflicts),
        )


def _describe_kept(lacking: tuple[str, ...], starts: list[date]) -> str:
    return (
        f"for {_count_and_range(starts)}, the delivery keeps the files that it has, because they "
        f"came from a more complete copy: this one lacks some of the {' and the '.join(lacking)}. "
        "If each copy has parts that the other lacks, convert both in one run to merge them."
    )


def _count_and_range(starts: list[date]) -> str:
    distinct = sorted(set(starts))
    if len(distinct) == 1:
        return str(distinct[0])
    return f"{len(distinct):,} periods from {distinct[0]} to {distinct[-1]}"
