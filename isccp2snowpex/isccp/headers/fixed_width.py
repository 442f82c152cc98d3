"""Finds the fields of Fortran output from all its rows together.

Fields are right-aligned and may touch, so no single row shows where they end. But wherever a
number is followed by a blank, a sign or asterisks, in any row, a field ends there.
"""

import re

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags

Span = tuple[int, int]


# The kinds of character.
BLANK, DIGIT, POINT, SIGN, ASTERISK, OTHER = range(6)
_KIND_OF = {" ": BLANK, ".": POINT, "+": SIGN, "-": SIGN, "*": ASTERISK}
_KINDS = bytes(
    DIGIT if chr(byte) in "0123456789" else _KIND_OF.get(chr(byte), OTHER) for byte in range(256)
)
_EXPONENT = re.compile(rb"(?<=[\d.])[EeDd][-+]\d\d")
_SPACE, _ZERO, _ONE = b" 01"


class Page:
    """Rows of text as arrays by position and row."""

    def __init__(self, rows: list[str]) -> None:
        width = max(map(len, rows)) + 1
        text = "".join([row.ljust(width) for row in rows]).encode("latin-1", "replace")
        has_exponents = b"+" in text or any(mark in text for mark in (b"E-", b"e-", b"D-"))
        plain = _EXPONENT.sub(b"0000", text) if has_exponents else text
        self.characters, self.kinds = (
            np.frombuffer(each, np.uint8).reshape(-1, width).T.copy()
            for each in (text, plain.translate(_KINDS))
        )

    def blank_all_but_fields(self) -> None:
        for position in range(len(self.kinds)):
            if self._is_lettering(position) or (position == 0 and self._has_printer_controls()):
                self.characters[position], self.kinds[position] = _SPACE, BLANK

    def _is_lettering(self, position: int) -> bool:
        """Names, letters and rules: what stands where no row has a digit."""
        kinds = self.kinds[position]
        if (kinds == SIGN).all():
            return True
        others = np.count_nonzero(kinds == OTHER)
        return bool(others > 0 and np.count_nonzero(kinds == DIGIT) <= others // 50)

    def _has_printer_controls(self) -> bool:
        """They skip a line or a page now and then. A number's first digit comes in runs."""
        first = self.characters[0]
        marked = first != _SPACE
        if not np.isin(first[marked], (_ZERO, _ONE)).all() or (marked[1:] & marked[:-1]).any():
            return False
        return bool(marked[:-1].any())

    def fields(self) -> list[Span]:
        here, after = self.kinds[:-1], self.kinds[1:]
        filled = here != BLANK
        stops = (after == BLANK) | (after == SIGN) | ((after == ASTERISK) != (here == ASTERISK))
        shows_end = filled & stops & (here != OTHER) & (after != OTHER)
        crosses = filled & ~stops
        candidates = np.flatnonzero(shows_end.any(axis=1)).tolist()
        ends = [len(self.kinds)]
        for position in reversed(candidates):
            following = slice(position + 1, ends[-1])
            if self._agree_on_format(following, shows_end[position], crosses[position]):
                ends.append(position + 1)
        ends.reverse()
        return self._trimmed(list(zip([0, *ends], ends, strict=False)))

    def _agree_on_format(self, field: slice, showing: Flags, crossing: Flags) -> bool:
        """Whether rows that run on past an end do so because the next `field` is full.

        If not, the end is that of a shorter word or number, or is damage.
        """
        if not crossing.any():
            return True
        if not self.kinds[field].compress(showing, axis=1).any():
            return False
        short, full = (self.kinds[field].compress(rows, axis=1) for rows in (showing, crossing))
        starts_with_zero = self.characters[field.start, crossing] == _ZERO
        if len(full) > 1 and (starts_with_zero & (full[1] == DIGIT)).any():
            return False  # a field is padded with blanks or with zeros, never with both
        places = [_usual_place_of_point(cells) for cells in (short, full)]
        return None in places or places[0] == places[1]

    def _trimmed(self, spans: list[Span]) -> list[Span]:
        used = self.kinds.max(axis=1)
        inside = (start + np.flatnonzero(used[start:end]) for start, end in spans)
        return [(int(each[0]), int(each[-1]) + 1) for each in inside if len(each)]

    def is_fortran_output(self, spans: list[Span]) -> bool:
        """Whether each field is right-aligned, in one piece, and has its point in one place."""
        for start, end in spans:
            cells = self.kinds[start:end]
            cells = cells.compress(cells.any(axis=0) & (cells < ASTERISK).all(axis=0), axis=1)
            points = (cells == POINT).sum(axis=1)
            if (
                ((cells[:-1] != BLANK) & (cells[1:] == BLANK)).any()
                or not (cells == DIGIT).any(axis=0).all()
                or not np.isin(points, (0, cells.shape[1])).all()
            ):
                return False
        return True


def _usual_place_of_point(cells: Bytes) -> int | None:
    """-1 for whole numbers; None if there is no number."""
    points = cells.compress((cells == DIGIT).any(axis=0), axis=1) == POINT
    if not points.size:
        return None
    places = np.where(points.any(axis=0), points.argmax(axis=0), -1)
    return int(np.bincount(places + 1).argmax()) - 1
