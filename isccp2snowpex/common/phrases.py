"""Counts and lists, as the program's messages word them."""

import re
from collections.abc import Sequence

# Control characters but for tabs and line ends, lone surrogates, and the rest that XML forbids.
_ILLEGIBLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"


def legible(name: str) -> str:
    """Return a user's text with escapes for the characters that would break a file or a table."""
    return re.sub(_ILLEGIBLE, lambda match: ascii(match[0])[1:-1], name)


def counted(number: int, noun: str) -> str:
    """Return words such as "no faults", "1 fault" or "1,200 faults"."""
    amount = f"{number:,}" if number else "no"
    return f"{amount} {noun}{'' if number == 1 else 's'}"


def first_few(items: Sequence[object], shown: int = 3) -> str:
    """Return a list in words that names the first items and counts the rest."""
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(map(str, items[:shown])) + rest
