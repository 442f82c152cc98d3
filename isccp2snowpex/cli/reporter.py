"""Tells the user how a conversion is going."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace

from isccp2snowpex.cli.console import PROGRAM, Console, one_line
from isccp2snowpex.cli.progress import ProgressBar
from isccp2snowpex.cli.windows import native_slashes, shell_word
from isccp2snowpex.common.notices import Kind, Level, Notice
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.pipeline.results import Listener, Result, TapeResult

# Of a C2 month's several files, the one that most needs attention speaks for the period.
_ACTIONS = ("conflict", "written", "unchanged", "kept")
_QUALITY_WORDS = {"whole": "undamaged", "salvaged": "partly damaged", "missing": "missing"}
_URGENT_KINDS = (Kind.REPAIRED, Kind.FAILED_MAP_REPLACED, Kind.SETTING_CHANGED)
_ACTION_WORDS = {
    "written": "written",
    "unchanged": "unchanged",
    "kept": "skipped because the delivery has a better copy",
    "conflict": "in conflict with the delivery",
}


class Reporter(ProgressBar, Listener):
    """Prints the progress, the paths and the messages of `convert`."""

    def __init__(
        self, console: Console, as_json: bool, quiet: bool, verbose: bool, dry_run: bool
    ) -> None:
        super().__init__(quiet)
        self._console = console
        self._as_json, self._quiet, self._verbose = as_json, quiet, verbose and not quiet
        self._on_terminal = sys.stdout is not None and sys.stdout.isatty()
        has_text = not (quiet or as_json)
        self._sums_up = has_text and self._on_terminal and not dry_run
        self._lists_paths = has_text and (verbose or not self._sums_up)
        self._held: list[str] = []

    def wrote(self, paths: list[str]) -> None:
        if self._lists_paths and self._on_terminal:
            self._held += paths  # they would run through the bar
        elif self._lists_paths:
            self._console.results(paths)

    def note(self, notice: Notice) -> None:
        if self._verbose:
            self.close()
            self._console.tell(notice)

    def close(self) -> None:
        self.end()
        self._console.results(self._held)
        self._held = []

    def finish(self, result: TapeResult) -> None:
        self.close()
        result = replace(result, input=native_slashes(result.input))
        for notice in result.notices:
            if not self._quiet or _is_urgent(notice, result):
                self._console.tell(notice.about(result.input))
        if self._verbose and result.periods:
            for line in _outcome_lines(result):
                self._console.say(f"{result.input}: {line}")
        if self._as_json and (result.layout or result.errors):
            self._console.json(asdict(result))

    def sum_up(self, result: Result, output: str) -> None:
        if self._sums_up and any(tape.periods for tape in result.tapes):
            self._console.results(map(one_line, _summary(result, output)))


def _is_urgent(notice: Notice, result: TapeResult) -> bool:
    """Return whether someone should hear of it, even from a job that runs every night."""
    if notice.level is Level.ERROR or notice.kind in _URGENT_KINDS:
        return True
    has_new_map = any(
        period.action == "written" and period.quality != "missing" for period in result.periods
    )
    return notice.kind is Kind.FAILED_CHECK and has_new_map


def _outcome_lines(result: TapeResult) -> Iterator[str]:
    """Yield what became of each period of a tape, and then the totals."""
    for period in result.periods:
        outcome = f"{_QUALITY_WORDS[period.quality]}, {_ACTION_WORDS[period.action]}"
        yield f"{period.start} {period.content}: {outcome}"
    actions = Counter(period.action for period in result.periods)
    totals = ", ".join(f"{count} {_ACTION_WORDS[action]}" for action, count in actions.items())
    yield f"{result.layout} {result.designator or '(the tape has no name)'}: {totals}"


def _summary(result: Result, output: str) -> list[str]:
    """Return the lines that end a conversion on a terminal."""
    actions: Counter[str] = Counter()
    qualities: Counter[str] = Counter()
    for tape in result.tapes:
        for start in {period.start for period in tape.periods}:
            own = [period for period in tape.periods if period.start == start]
            if all(period.quality == "missing" and period.action != "kept" for period in own):
                qualities["missing"] += 1
                if own[0].action != "conflict":
                    continue
            actions[min((period.action for period in own), key=_ACTIONS.index)] += 1
            qualities["salvaged"] += any(period.quality == "salvaged" for period in own)
    starts = [period.start for tape in result.tapes for period in tape.periods]
    warnings = sum(len(tape.warnings) for tape in result.tapes)
    errors = sum(len(tape.errors) for tape in result.tapes)
    tally = f"{actions['written']:,} written"
    if up_to_date := actions["unchanged"] + actions["kept"]:
        tally += f", {up_to_date:,} already up to date"
    lines = [f"Periods that begin from {min(starts)} to {max(starts)}: {tally}."]
    for count, words in (
        (qualities["salvaged"], "partly damaged. Pixels from damaged records have the code 253."),
        (qualities["missing"], "missing from the tapes, and marked as having no map."),
        (actions["conflict"], "in conflict with the delivery, and not written."),
    ):
        if count:
            lines.append(f"{counted(count, 'period')} {'is' if count == 1 else 'are'} {words}")
    message_counts = {"error": errors, "warning": warnings}
    if totals := [counted(count, kind) for kind, count in message_counts.items() if count]:
        lines.append(f"See {' and '.join(totals)} above.")
    if failed_tapes := sum(bool(tape.failed_checks) for tape in result.tapes):
        lines.append(
            f"The maps of {counted(failed_tapes, 'tape')} failed a check, and may be wrong."
        )
    return [*lines, f"To check the delivery, run: {PROGRAM} validate {shell_word(output)}"]
