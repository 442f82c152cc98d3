"""Finds the two series to compare."""

from collections.abc import Sequence
from pathlib import Path

from isccp2snowpex.errors import InputError, OptionError
from isccp2snowpex.reading.choice import Choice, all_series, listed
from isccp2snowpex.reading.series import Series


def find_pair(
    roots: tuple[Path, Path], products: Sequence[str], versions: Sequence[str], grid: str | None
) -> tuple[Series, Series]:
    """Return the one series of each delivery that fits the choices and shares a grid."""
    sides = [all_series(root) for root in roots]
    sides = _narrowed(sides, roots, [Choice(product=name) for name in products])
    sides = _narrowed(sides, roots, [Choice(version=number) for number in versions])
    a, b = (Choice(grid=grid).among(side, root) for side, root in zip(sides, roots, strict=True))
    have = f"{roots[0]} has {listed(a)}, and {roots[1]} has {listed(b)}"
    pairs = [(one, other) for one in a for other in b if one.grid.is_same_as(other.grid)]
    if not pairs:
        raise InputError(f"there is no common grid: {have}; {_advice(sides, roots)}")
    pairs = [pair for pair in pairs if pair[0].is_ease] or pairs
    if len(pairs) > 1:
        raise OptionError(f"{have}; choose one of each by --product, --version and --grid")
    for series in pairs[0]:
        series.check_is_whole()
    return pairs[0]


def _narrowed(
    sides: list[list[Series]], roots: tuple[Path, Path], choices: list[Choice]
) -> list[list[Series]]:
    """Return the series that fit. Of two choices each side gets one; one is for either side."""
    if len(choices) > 2:
        raise OptionError("--product and --version can be given twice at most: for A, and for B")
    if len(choices) == 2:
        return [
            own.among(side, root) for own, side, root in zip(choices, sides, roots, strict=True)
        ]
    for choice in choices:
        taken = [list(filter(choice.takes, side)) for side in sides]
        if not any(taken):
            choice.among(sides[0], roots[0])  # raises, and says what there is
        sides = [own or side for own, side in zip(taken, sides, strict=True)]
    return sides


def _advice(sides: list[list[Series]], roots: tuple[Path, Path]) -> str:
    """Return how to get a common grid. Only our own deliveries can be converted again."""
    for side, other, root in zip(sides, reversed(sides), roots, strict=True):
        names = [series.grid.ease_name for series in other if series.grid.ease_name]
        if names and "TAPE_LAYOUT" in side[0].tags:
            return f"convert the tapes of {root} with --grid {names[0]}"
    return "both need the same EASE grid, such as convert's --grid N25km"
