"""Reads a latitude or a longitude: as a decimal, with minutes and seconds, or with a letter."""

import math
import re
from contextlib import suppress

from isccp2snowpex.common.tables import with_leading_minus

# The letters of each axis, with the positive one first.
NORTH_SOUTH, EAST_WEST = "NS", "EW"
_PART = r"(\d+(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) *{_PART}"
    rf"(?:( *[°D:] *| +|-){_PART}(?:(?: *['M:] *| +|-){_PART} *(?:\"|'')?| *')?| *°)?"
    r" *([NSEW]?)"
)
_PLAIN_MARKS = str.maketrans(
    ",\u2212\u2013\xba\u02da\u2032\u2019\xb4\u2033\u201d\xa0\u202f", ".--°°'''\"\"  "
)


def parse_angle(cell: str, letters: str) -> float | None:
    """Return the degrees in a cell, or None if it holds no angle of the axis with these letters."""
    text = with_leading_minus(cell.lstrip("'")).translate(_PLAIN_MARKS).upper()
    with suppress(ValueError):
        return float(text) if math.isfinite(float(text)) and "_" not in text else None
    # In 62d30m15s, the last letter is not south.
    match = _ANGLE.fullmatch(re.sub(r"(M *[\d.]+)S(?= *[NSEW]|$)", r"\1", text))
    if not match:
        return None
    before, degrees, mark, minutes, seconds, after = match.groups("")
    sign = after if after and before in ("", "+") else before + after
    if sign not in ("", "+", "-", *letters) or (before == "+" and sign == letters[1]):
        return None
    parts = [part for part in (degrees, minutes, seconds) if part]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return None
    if mark.strip() in ("", "-") and len(parts) == 2 and not sign.isalpha():
        return None  # two bare numbers may be anything
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if sign in ("-", letters[1]) else size
