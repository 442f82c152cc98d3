"""Tells the user how a conversion is going."""

import sys
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

import click

from isccp2snowpex.cli.console import Console, one_line
from isccp2snowpex.pipeline.listener import Listener
from isccp2snowpex.pipeline.results import TapeResult


class Reporter(Listener):
    def __init__(self, console: Console, as_json: bool, quiet: bool, verbose: bool) -> None:
        self._console = console
        self._as_json, self._quiet, self._verbose = as_json, quiet, verbose and not quiet
        self._shows_progress = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._bar: Any = None
        self._open = ExitStack()
        self._held: list[str] = []

    def begin(self, name: str, count: int) -> None:
        if self._shows_progress and count:
            bar = click.progressbar(
                length=count, label=one_line(name)[-40:], show_pos=True, file=sys.stderr
            )
            self._bar = self._open.enter_context(bar)

    def advance(self, count: int) -> None:
        if self._bar:
            self._bar.update(count)

    def wrote(self, paths: list[str]) -> None:
        if self._quiet or self._as_json:
            return
        if self._bar and sys.stdout is not None and sys.stdout.isatty():
            self._held += paths  # they would run through the bar
        else:
            self._console.results(paths)

    def note(self, message: str) -> None:
        if self._verbose:
            self._console.say(message)

    def end_progress(self) -> None:
        self._open.close()
        self._console.results(self._held)
        self._bar, self._held = None, []

    def finish(self, result: TapeResult) -> None:
        self.end_progress()
        for warning in () if self._quiet else result.warnings:
            self._console.warn(f"{result.input}: {warning}")
        for error in result.errors:
            self._console.error(f"{result.input}: {error}")
        if self._verbose and result.periods:
            for period in result.periods:
                outcome = f"{period.quality}, {period.action}"
                self.note(f"{result.input}: {period.start} {period.content}: {outcome}")
            actions = Counter(period.action for period in result.periods)
            summary = ", ".join(f"{count} {action}" for action, count in actions.items())
            tape = f"{result.layout} {result.designator or '(no designator)'}"
            self.note(f"{result.input}: {tape}: {summary}")
        if self._as_json and (result.layout or result.errors):
            self._console.json(asdict(result))
