"""Standard output for results and standard error for the rest, in any locale and on any pipe."""

import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from isccp2snowpex.cli.windows import is_closed_pipe
from isccp2snowpex.common.errors import reason
from isccp2snowpex.common.notices import Kind, Level, Notice

PROGRAM = "isccp2snowpex"
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def one_line(text: str) -> str:
    """Return text with line ends and terminal escapes spelled out, since names may hold them."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


class Console:
    """Prints results and messages. If a reader such as `head` goes away, the work goes on."""

    def __init__(self) -> None:
        self.output_failure: Notice | None = None

    def results(self, lines: Iterable[str]) -> None:
        """Print lines in the file system's encoding, so that printed paths can be opened."""
        text = "".join(f"{line}\n" for line in lines)
        try:
            content = os.fsencode(text)
        except UnicodeEncodeError:  # a station's or region's name that the locale cannot spell
            content = text.encode("utf-8", "backslashreplace")
        try:
            if sys.stdout is not None and content:
                sys.stdout.buffer.write(content)
                sys.stdout.buffer.flush()
        except OSError as error:
            if not is_closed_pipe(error):
                self.output_failure = Notice.error(
                    Kind.CANNOT_WRITE,
                    f"cannot write to standard output ({reason(error)}), so the printed results "
                    "are incomplete. Check the disk that you sent them to, and run again.",
                )
            silence(sys.stdout.fileno())

    def json(self, value: Any) -> None:
        self.results([json.dumps(value, default=str)])

    def tell(self, *notices: Notice) -> None:
        """Print each notice on a line of standard error."""
        for notice in notices:
            self.say(str(notice) if notice.level is Level.NOTE else f"{notice.level}: {notice}")

    def say(self, message: str) -> None:
        try:
            if sys.stderr is not None:
                print(f"{PROGRAM}: {one_line(message)}", file=sys.stderr, flush=True)
        except OSError:
            silence(sys.stderr.fileno())


def silence(descriptor: int) -> None:
    """Send a stream nowhere, or Python would fail again as it flushes the stream on exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def table(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """Return the lines of a table with aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
