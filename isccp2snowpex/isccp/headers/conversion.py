"""C2's count-to-value tables. Their headings are undocumented, so each column is inferred."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import combinations

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.isccp.headers.table import Column, HeaderTable, find_table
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
_USUAL_ROWS = range(70, 280)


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

    def agrees_with(self, other: "Tables") -> bool:
        """Return whether the two can be reads of one file: equal in the columns that both have."""
        shared = self.columns.keys() & other.columns.keys()
        return all(np.array_equal(self.columns[name], other.columns[name]) for name in shared)

    def filled_from(self, other: "Tables") -> "Tables":
        """Return these tables with their missing columns taken from a read that has them."""
        missing = {name: cause for name, cause in self.missing.items() if name in other.missing}
        return Tables(other.columns | self.columns, missing, self.warnings)


def merged_lines(first: list[str], second: list[str]) -> list[str]:
    """Return all the lines of two reads of one text, which have lost different blocks."""
    lines = []
    matcher = SequenceMatcher(None, first, second, autojunk=False)
    for kind, start, end, other_start, other_end in matcher.get_opcodes():
        lines += first[start:end]
        if kind != "equal":
            lines += second[other_start:other_end]
    return lines


def tables_in(lines: list[str]) -> Tables | None:
    """Return the tables in merged lines, or None if a count has no row or two different ones."""
    try:
        return read_tables(find_table(lines))
    except InputError:
        return None


def is_conversion_table(table: HeaderTable) -> bool:
    """By its size, and several columns that rise from row to row."""
    if len(table) not in _USUAL_ROWS:
        return False
    values = (column.values[column.values >= 0] for column in table.columns)
    return sum((np.diff(each) > 0).sum() > 0.7 * len(table) for each in values) >= 3


def read_tables(table: HeaderTable | None) -> Tables:
    if table is None or len(table) < _LAST_VALUE_COUNT:
        rows = len(table) if table else 0
        raise InputError(f"expected a row of values for each count up to 253, found {rows} rows")
    lines = table.headings[-_MOST_HEADING_LINES:]
    counts = _count_column(table, _join(lines, len(table.columns)))
    columns = {
        index: _by_count(table, counts, column)
        for index, column in enumerate(table.columns)
        if column is not counts and np.isfinite(column.values).mean() > 0.5
    }
    # A title's words also stand above columns, so take the fewest lines that name the most.
    choices = (choice for size in range(len(lines) + 1) for choice in combinations(lines, size))
    headings = max(
        (_join(choice, len(table.columns)) for choice in choices),
        key=lambda each: len(set(_confirmed(columns, each).values())),
    )
    return _identify(columns, headings)


def _holds_counts(column: Column) -> bool:
    counts = column.values[np.isin(column.values, np.arange(256))]
    return len(set(counts)) > 0.95 * len(column.values)


def _count_column(table: HeaderTable, headings: list[str]) -> Column:
    """Cards may be numbered too, but from 1, so that their numbers are not the counts."""
    fits = [column for column in table.columns if _holds_counts(column)]
    if not fits:
        raise InputError(table.lacks("the counts from 1 to 253"))
    named = [column for column in fits if re.search("COUNT|CNT", headings[column.number - 1])]
    column = named[0] if named else min(fits, key=lambda each: np.nanmin(each.values))
    found = column.values[np.isfinite(column.values)]
    if absent := sorted(set(range(1, _LAST_VALUE_COUNT + 1)) - set(found)):
        before = np.flatnonzero(column.values == absent[0] - 1)
        row = min(int(before[0]) + 1, len(table) - 1) if len(before) else 0
        raise InputError(table.fault_in(column, row, f"{absent[0]}, of the counts from 1 to 253,"))
    if len(set(found)) < len(found):
        raise InputError(f"line {table.line_numbers[0]} and on: a count has more than one row")
    return column


@dataclass(frozen=True, eq=False)
class _Values:
    by_count: Floats
    # Why the column cannot be used, and what is in doubt if it can.
    fault: str | None
    doubt: str | None


def _by_count(table: HeaderTable, counts: Column, column: Column) -> _Values:
    rows = np.flatnonzero(np.isin(counts.values, np.arange(1, _LAST_VALUE_COUNT + 1)))
    values = np.full(256, np.nan)
    values[counts.values[rows].astype(np.intp)] = column.values[rows]
    known = np.flatnonzero(values >= 0)
    first, last = (known[0], known[-1]) if len(known) else (0, 0)
    doubt = None
    if holes := np.count_nonzero(np.isnan(values[first:last])):
        doubt = f"has no value for {holes} counts, which become NaN"
    elif column.overflows[counts.values == last + 1].any() and _is_nearly_full(values[known]):
        doubt = f"overflows its field from count {last + 1}, so those counts become NaN"
    # No quantity is negative, so any such value is the nearest of the three markers.
    markers = np.select([values < -600, values < -150], [NO_DATA, OVERFLOW], UNDERFLOW)
    # A field that is blank, or too narrow for a marker, stands for the one that belongs there.
    unwritten = np.select(
        [np.arange(256) < first, np.arange(256) > last], [UNDERFLOW, OVERFLOW], NO_DATA
    )
    values = np.select([np.isnan(values), values < 0], [unwritten, markers], values)
    values[[0, 254, 255]] = UNDERFLOW, OVERFLOW, NO_DATA
    unreadable = rows[column.unreadable[rows]]
    fault = table.fault_in(column, unreadable[0], "a number") if len(unreadable) else None
    return _Values(values, fault, doubt)


def _is_nearly_full(values: Floats) -> bool:
    """Whether the next value would have one more digit."""
    return len(values) > 1 and len(f"{2 * values[-1] - values[-2]:.3f}") > len(f"{values[-1]:.3f}")


def _join(lines: Sequence[list[str]], width: int) -> list[str]:
    return [" ".join(line[column] for line in lines) for column in range(width)]


def _named_by(heading: str) -> Quantity | None:
    return next(
        (name for name, sign in _SIGNATURES.items() if re.search(sign.heading, heading)), None
    )


def _fits(quantity: Quantity, column: _Values, named: bool) -> bool:
    values = column.by_count[column.by_count >= 0]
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


def _named(columns: dict[int, _Values], headings: list[str]) -> dict[int, Quantity]:
    return {index: name for index in columns if (name := _named_by(headings[index]))}


def _confirmed(columns: dict[int, _Values], headings: list[str]) -> dict[int, Quantity]:
    named = _named(columns, headings).items()
    return {index: name for index, name in named if _fits(name, columns[index], named=True)}


def _identify(columns: dict[int, _Values], headings: list[str]) -> Tables:
    """By heading, else by value range, else by the documented order."""
    named, confirmed = _named(columns, headings), _confirmed(columns, headings)
    warnings = []
    if len(confirmed) < min(len(columns), len(Quantity)) / 2:
        named, confirmed = {}, {}
        warnings.append(
            "their headings are not understood, so the columns were told apart by the range of "
            "their values. Check that the cloud values are plausible"
        )
    candidates = {
        quantity: [index for index, name in confirmed.items() if name is quantity]
        or [
            index
            for index, column in columns.items()
            if index not in named and _fits(quantity, column, named=False) and _rises(column)
        ]
        for quantity in Quantity
    }
    settled = {
        quantity: indices[0]
        for quantity, indices in candidates.items()
        if len({columns[index].by_count.tobytes() for index in indices}) == 1
    }
    for quantity in Quantity:
        index = None if quantity in settled else _by_order(quantity, columns, settled)
        # Its heading may span from a neighbour, but must not name a quantity that is lacking.
        if index is not None and named.get(index, quantity) in (quantity, *settled):
            settled[quantity] = index
            warnings.append(f"column {index + 1} is taken for {quantity} by the documented order")
    found, missing = {}, {}
    for quantity in Quantity:
        column = columns[settled[quantity]] if quantity in settled else None
        if column is None:
            missing[quantity] = _why_missing(quantity, candidates[quantity], named)
        elif column.fault:
            missing[quantity] = column.fault
        else:
            found[quantity] = column.by_count
            doubts = (column.doubt, not _rises(column) and "does not rise with the count; check it")
            warnings += [f"the {quantity} column {doubt}" for doubt in doubts if doubt]
    return Tables(found, missing, tuple(warnings))


def _rises(column: _Values) -> bool:
    return bool((np.diff(column.by_count[column.by_count >= 0]) >= 0).all())


def _by_order(
    quantity: Quantity, columns: dict[int, _Values], settled: dict[Quantity, int]
) -> int | None:
    """The one column that fits, where the sample volume ID (section 3.8) lists the quantity."""
    order = list(Quantity)
    in_order = [settled[each] for each in order if each in settled]
    if in_order != sorted(in_order):
        return None
    earlier = [settled[each] for each in order[: order.index(quantity)] if each in settled]
    later = in_order[len(earlier) :]
    between = [
        index
        for index, column in columns.items()
        if max(earlier, default=-1) < index < min(later, default=index + 1)
        and _fits(quantity, column, named=True)
        and _rises(column)
    ]
    return between[0] if len(between) == 1 else None


def _why_missing(quantity: Quantity, rivals: list[int], named: dict[int, Quantity]) -> str:
    if rivals:
        listed = " and ".join(str(index + 1) for index in rivals)
        return f"columns {listed} cannot be told apart as {quantity}"
    for index, name in named.items():
        if name is quantity:
            return f"column {index + 1} is headed {quantity}, but its values are not"
    return f"there is no {quantity} column"
