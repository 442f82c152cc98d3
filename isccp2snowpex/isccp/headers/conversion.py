"""C2's count-to-value tables. Their order and headings are undocumented, so both are inferred."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import Floats
from isccp2snowpex.isccp.headers.text import number_fields, numbers
from isccp2snowpex.isccp.quantities import Quantity

UNDERFLOW, OVERFLOW, NO_DATA = -100.0, -200.0, -1000.0


@dataclass(frozen=True)
class _Signature:
    heading: str
    # Bounds on a column's largest value: wide where its heading names it, narrow where not.
    possible: tuple[float, float]
    typical: tuple[float, float]


# In the order in which headings are tried: "TEMP VAR" is no temperature.
_SIGNATURES = {
    Quantity.TEMPERATURE_VARIANCE: _Signature(r"VAR(?!IABLE)|SIG|DEV|STD", (3, 400), (20, 150)),
    Quantity.TEMPERATURE: _Signature(r"TEMP|TMP|KELVIN", (250, 500), (290, 420)),
    Quantity.HUMIDITY: _Signature(r"HUM|PRW|PRECIP|WATER(?! PATH)|H2O|\bCM\b", (2, 30), (4, 15)),
    Quantity.PRESSURE: _Signature(r"PRES|PRETAB|\bMB|MILLIB|HPA", (800, 1500), (900, 1400)),
    Quantity.REFLECTANCE: _Signature(r"REFL|RFL|ALB", (0.5, 2), (0.8, 1.5)),
    Quantity.OPTICAL_THICKNESS: _Signature(r"TAU|OPT|THICK|DEPTH|PATH", (20, 1000), (50, 500)),
    Quantity.OZONE: _Signature(r"OZ|DOBS|\bDU\b|\bO3", (250, 900), (400, 700)),
}
_LAST_VALUE_COUNT = 253
_MOST_HEADING_LINES = 4


@dataclass(frozen=True, eq=False)
class Tables:
    # 256 values by count, with UNDERFLOW, OVERFLOW and NO_DATA as the document gives them.
    columns: dict[Quantity, Floats]
    # Why each of the other quantities has no column.
    missing: dict[Quantity, str]
    warnings: tuple[str, ...] = ()

    @cached_property
    def digest(self) -> str:
        content = (name.encode() + self.columns[name].tobytes() for name in sorted(self.columns))
        return hashlib.sha256(b"".join(content)).hexdigest()


def read_tables(lines: list[str]) -> Tables:
    rows = {index: row for index, line in enumerate(lines) if (row := numbers(line))}
    width = int(np.median([len(row) for row in rows.values()])) if rows else 0
    rows = {index: row for index, row in rows.items() if len(row) == width}
    if width < 2 or len(rows) <= _LAST_VALUE_COUNT - 1:
        raise InputError(
            f"expected a row of values for each count up to 253, found {len(rows)} rows"
        )
    table = np.array(list(rows.values()))
    above = [line for line in lines[: min(rows)] if line.strip()][-_MOST_HEADING_LINES:]
    spans = _spans([lines[index] for index in rows], width)
    words = [_words_above(line, spans, commas="," in lines[min(rows)]) for line in above]
    count_column = _count_column(table, _join(words, width))
    columns = {
        column: _by_count(table[:, count_column], table[:, column])
        for column in range(width)
        if column != count_column
    }
    # A title's words also stand above columns, so take the fewest lines that name the most.
    choices = (lines for size in range(len(words) + 1) for lines in combinations(words, size))
    headings = max(
        (_join(choice, width) for choice in choices),
        key=lambda each: len(set(_confirmed(columns, each).values())),
    )
    return _identify(columns, headings)


def _count_column(table: Floats, headings: list[str]) -> int:
    needed = set(range(1, _LAST_VALUE_COUNT + 1))
    fits = [
        column
        for column, values in enumerate(table.T)
        if needed <= set(values) <= set(range(256)) and len(set(values)) == len(values)
    ]
    if not fits:
        raise InputError("expected a column that counts from 1 to 253, found none")
    return next((column for column in fits if re.search("COUNT|CNT", headings[column])), fits[0])


def _by_count(counts: Floats, values: Floats) -> Floats:
    column = np.zeros(256)
    column[counts.astype(np.intp)] = values
    # No quantity is negative, so any such value is the nearest of the three markers.
    markers = np.select([column < -600, column < -150], [NO_DATA, OVERFLOW], UNDERFLOW)
    column = np.where(column < 0, markers, column)
    column[[0, 254, 255]] = UNDERFLOW, OVERFLOW, NO_DATA
    return column


def _spans(rows: list[str], width: int) -> list[tuple[int, int]]:
    """The characters that each column takes up."""
    fields = [number_fields(row) or [] for row in rows]
    return [
        (min(row[column].start() for row in fields), max(row[column].end() for row in fields))
        for column in range(width)
    ]


def _words_above(line: str, spans: list[tuple[int, int]], commas: bool) -> list[str]:
    words = list(re.finditer(r"[^,]+" if commas else r"\S+", line.upper()))
    above = [""] * len(spans)
    for column, word in enumerate(words):
        if len(words) != len(spans) or not _lacks_alignment(spans):
            column = max(range(len(spans)), key=lambda at: _overlap(spans[at], word.span()))
        above[column] += f" {word.group()}"
    return above


def _join(lines: Sequence[list[str]], width: int) -> list[str]:
    return ["".join(line[column] for line in lines) for column in range(width)]


def _lacks_alignment(spans: list[tuple[int, int]]) -> bool:
    return any(left[1] > right[0] for left, right in pairwise(spans))


def _overlap(a: tuple[int, int], b: tuple[int, int]) -> int:
    return min(a[1], b[1]) - max(a[0], b[0])


def _named_by(heading: str) -> Quantity | None:
    return next(
        (name for name, sign in _SIGNATURES.items() if re.search(sign.heading, heading)), None
    )


def _fits(quantity: Quantity, column: Floats, named: bool) -> bool:
    values = column[column >= 0]
    if not values.size:
        return False
    signature, top = _SIGNATURES[quantity], values.max()
    low, high = signature.possible if named else signature.typical
    # Only temperatures start far from zero, and only optical thickness climbs late and steeply.
    starts_high = bool(values.min() > top / 4)
    steep = bool(np.median(values) < top / 6)
    if quantity is not Quantity.OZONE and starts_high != (quantity is Quantity.TEMPERATURE):
        return False
    return bool(low <= top <= high) and (named or steep == (quantity is Quantity.OPTICAL_THICKNESS))


def _named(columns: dict[int, Floats], headings: list[str]) -> dict[int, Quantity]:
    return {index: name for index in columns if (name := _named_by(headings[index]))}


def _confirmed(columns: dict[int, Floats], headings: list[str]) -> dict[int, Quantity]:
    named = _named(columns, headings).items()
    return {index: name for index, name in named if _fits(name, columns[index], named=True)}


def _identify(columns: dict[int, Floats], headings: list[str]) -> Tables:
    named, confirmed = _named(columns, headings), _confirmed(columns, headings)
    warnings = []
    if len(confirmed) < len(columns) / 2:
        named, confirmed = {}, {}
        warnings.append("their headings are not understood; columns were told apart by value range")
    found, missing = {}, {}
    for quantity in Quantity:
        headed = [index for index, name in named.items() if name is quantity]
        fitting = [index for index in headed if index in confirmed] or [
            index
            for index, column in columns.items()
            if index not in named and _fits(quantity, column, named=False)
        ]
        if fitting and all(np.array_equal(columns[fitting[0]], columns[at]) for at in fitting):
            found[quantity] = columns[fitting[0]]
            if (np.diff(found[quantity][found[quantity] >= 0]) < 0).any():
                warnings.append(f"the {quantity} column does not rise with the count; check it")
        elif fitting:
            listed = " and ".join(str(index + 1) for index in fitting)
            missing[quantity] = f"columns {listed} cannot be told apart as {quantity}"
        elif headed:
            missing[quantity] = (
                f"column {headed[0] + 1} is headed {quantity}, but its values are not"
            )
        else:
            missing[quantity] = f"there is no {quantity} column"
    return Tables(found, missing, tuple(warnings))
