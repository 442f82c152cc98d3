"""Counts and lists, as the program's messages word them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """Return words such as "no faults", "1 fault" or "1,200 faults"."""
    amount = f"{number:,}" if number else "no"
    return f"{amount} {noun}{'' if number == 1 else 's'}"


def first_few(items: Sequence[object], shown: int = 3) -> str:
    """Return a list in words that names the first items and counts the rest."""
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(map(str, items[:shown])) + rest
