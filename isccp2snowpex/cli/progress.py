"""A progress bar on standard error, if that is a terminal."""

import sys
from contextlib import ExitStack
from typing import Any

import click

from isccp2snowpex.cli.console import one_line
from isccp2snowpex.common.workers import Progress, Workers, usable_cores


class ProgressBar(Progress):
    def __init__(self, quiet: bool = False) -> None:
        self._is_shown = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._bar: Any = None
        self._open = ExitStack()

    def begin(self, name: str, count: int) -> None:
        self.end()
        if self._is_shown and count:
            bar = click.progressbar(
                length=count, label=one_line(name)[-30:], width=20, show_pos=True, file=sys.stderr
            )
            self._bar = self._open.enter_context(bar)

    def advance(self, count: int) -> None:
        if self._bar:
            self._bar.update(count)

    def end(self) -> None:
        if self._bar:
            # The bar's line is wiped, so that only messages stay on the screen.
            self._open.close()
            click.echo("\033[A\033[K", file=sys.stderr, nl=False)
        self._bar = None


def workers_for(jobs: int | None) -> Workers:
    """Return the running command's workers. They and their bar are gone when it ends."""
    bar, context = ProgressBar(), click.get_current_context()
    context.call_on_close(bar.end)
    return context.with_resource(Workers(jobs or usable_cores(), bar))
