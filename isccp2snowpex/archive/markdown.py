"""Pieces of Markdown in which users' words stay text."""

import re
from collections.abc import Iterable

# An underscore within a word marks nothing, and reads better without a backslash.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~$#]|(?<![^\W_])_|_(?![^\W_])")
_LINE_BREAKS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def as_text(words: str) -> str:
    """Return words that mean nothing to Markdown, provided that they do not begin a line."""
    on_one_line = _LINE_BREAKS.sub(lambda found: ascii(found[0])[1:-1], words)
    return _MARKUP.sub(r"\\\g<0>", on_one_line)


def bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def markdown_table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = (headings, ("---",) * len(headings), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
