"""What a conversion returns, and how it tells of its progress."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from isccp2snowpex.common.notices import Kind, Level, Notice
from isccp2snowpex.common.workers import Progress

SUCCESS, FAILURE, WRONG_USAGE, PARTIAL = range(4)


@dataclass(frozen=True, kw_only=True)
class PeriodResult:
    start: date
    days: int
    # "snow" for the snow layers; "ALL" or "H00" to "H21" for a file of C2 variables.
    content: str
    # "whole", "salvaged", or "missing" for a period that gets a productGenerated NO file.
    quality: str
    # "written", "unchanged", "kept" (the delivery has a better copy) or "conflict".
    action: str


@dataclass(frozen=True, kw_only=True)
class TapeResult:
    """One tape, or one input that held none."""

    input: str
    designator: str | None = None
    layout: str | None = None
    periods: tuple[PeriodResult, ...] = ()
    # In a dry run, what would be written.
    written: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()
    # Those of the warnings and errors that tell of a failed check.
    failed_checks: tuple[str, ...] = ()
    # The warnings and the errors again, each with its kind.
    notices: tuple[Notice, ...] = ()


def with_notices(result: TapeResult, notices: Sequence[Notice]) -> TapeResult:
    """Return a tape's result with some notices, and with their texts in its lists of strings."""
    warnings = [notice for notice in notices if notice.level is Level.WARNING]
    errors = [notice for notice in notices if notice.level is Level.ERROR]
    return replace(
        result,
        warnings=tuple(notice.text for notice in warnings),
        errors=tuple(notice.text for notice in errors),
        failed_checks=tuple(notice.text for notice in notices if notice.kind is Kind.FAILED_CHECK),
        notices=(*warnings, *errors),
    )


@dataclass(frozen=True)
class Result:
    tapes: tuple[TapeResult, ...]

    @property
    def written(self) -> tuple[str, ...]:
        return tuple(path for tape in self.tapes for path in tape.written)

    @property
    def exit_code(self) -> int:
        """Return 0 if all is delivered, 1 if nothing was usable, or 3 if only a part is."""
        if not any(tape.periods for tape in self.tapes):
            return FAILURE
        return PARTIAL if any(tape.errors for tape in self.tapes) else SUCCESS


class Listener(Progress):
    """Lets the command line follow a conversion as it goes. By default it does nothing."""

    def wrote(self, paths: list[str]) -> None:
        """Hear that these files are in place."""

    def note(self, notice: Notice) -> None:
        """Hear of something that needs no attention, such as a README beside a tape."""

    def finish(self, result: TapeResult) -> None:
        """Hear the result for a tape."""
