"""The reader of a tape's conversion tables, ancillary tables and tables of contents.

It finds rows and columns. What a column means is for the reader of each kind of table to tell.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags, Floats, Indices
from isccp2snowpex.common.tables import delimiter_of, split_cells, usual_width, with_plain_numbers
from isccp2snowpex.isccp.headers.fixed_width import ASTERISK, BLANK, DIGIT, Page, Span
from isccp2snowpex.isccp.headers.volume_id import DESIGNATOR
from isccp2snowpex.tape.limits import MAX_TABLE_ROWS

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?", re.A)
_NUMERIC_WORD = re.compile(r"[-+*\d.,]*[*\d][-+*\d.,]*(?:[eEdD][-+]?\d+)?", re.A)
_DIGITS, _LETTERS = (
    bytes(bool(re.match(pattern, bytes([byte]))) for byte in range(256))
    for pattern in (rb"\d", rb"[A-Za-z]")
)
_OPENS_WITH_CELLS = re.compile(r'\s*"?\d+"?[,;\t]')
# C2's table of contents has this for the hour of the monthly mean, whose prefix has 255.
_ALL_HOURS = re.compile(r"ALL|\b[Aa]ll\b")
_WIDEST_CELL, _WIDEST_ROW = 32, 1000
_SAMPLE_ROWS = 400


@dataclass(frozen=True, eq=False)
class Column:
    # Counted from 1 among the columns that hold numbers, for messages.
    number: int
    span: Span
    # By position and row.
    characters: Bytes
    kinds: Bytes

    @cached_property
    def blank(self) -> Flags:
        return self.kinds.max(axis=0) == BLANK

    @cached_property
    def overflows(self) -> Flags:
        """Fortran fills a field with asterisks when its value does not fit."""
        return ~self.blank & ((self.kinds == ASTERISK) | (self.kinds == BLANK)).all(axis=0)

    @property
    def unreadable(self) -> Flags:
        return np.isnan(self.values) & ~self.blank & ~self.overflows

    @cached_property
    def values(self) -> Floats:
        """NaN where a cell holds no number."""
        digits = self.kinds == DIGIT
        whole = (
            digits[-1] & (self.kinds <= DIGIT).all(axis=0) & (digits[:-1] <= digits[1:]).all(axis=0)
        )
        values = np.zeros(len(whole))
        for characters, is_digit in zip(self.characters, digits, strict=True):
            whole &= ~is_digit | (characters <= ord("9"))  # an exponent's E counts among digits
            values = values * 10 + (characters - ord("0")) * is_digit
        values[~whole] = np.nan
        aligned = self.kinds[-1] != BLANK
        # Among right-aligned cells, one that stops short has lost its last digits.
        in_one_piece = (
            aligned if aligned[~self.blank].sum() > 0.9 * (~self.blank).sum() else ~self.blank
        )
        rows = np.flatnonzero(in_one_piece & ~whole)
        by_row = np.ascontiguousarray(self.characters[:, rows].T)
        cells = by_row.view(f"V{len(self.characters)}").ravel().tolist()
        numbers = {cell: _number_in(cell) for cell in set(cells)}
        values[rows] = [numbers[cell] for cell in cells]
        return values

    def text(self, row: int) -> str:
        return self.characters[:, row].tobytes().decode("latin-1").strip()

    @cached_property
    def sample(self) -> Floats:
        """The values of rows spread over the table, by which the column can be recognised."""
        step = len(self.blank) // _SAMPLE_ROWS + 1
        spread = replace(self, characters=self.characters[:, ::step], kinds=self.kinds[:, ::step])
        return self.values if step == 1 else spread.values


@dataclass(frozen=True, eq=False)
class HeaderTable:
    page: Page
    columns: list[Column]
    # Of each row in the file, from 1.
    line_numbers: Indices
    # For each line above the rows: the words that stand over each column.
    headings: list[list[str]]
    # The first row as it was written. The page keeps only the numbers.
    first_row: str = ""

    def __len__(self) -> int:
        return len(self.line_numbers)

    def column_at(self, span: Span, number: int = 0) -> Column:
        return _column(self.page, span, number)

    def fault_in(self, column: Column, row: int, expected: str) -> str:
        found = repr(column.text(row)) if column.text(row) else "nothing"
        return (
            f"line {self.line_numbers[row]}: expected {expected} in column {column.number}, "
            f"found {found}"
        )

    def lacks(self, expected: str) -> str:
        return (
            f"line {self.line_numbers[0]} and on: expected {expected}, but none of the table's "
            f"{len(self.columns)} columns holds that"
        )


def are_rows(lines: Sequence[str]) -> Flags:
    """Which lines are rows of numbers, and not headings, prose or noise."""
    text = ("\n".join(lines) + "\n").encode("latin-1", "replace")
    lengths = np.fromiter(map(len, lines), np.intp, len(lines)) + 1
    starts = np.cumsum(lengths) - lengths
    digits, letters = (
        np.add.reduceat(np.frombuffer(text.translate(kind), np.uint8), starts, dtype=np.uint16)
        for kind in (_DIGITS, _LETTERS)
    )
    rows, may_be_row = (digits >= 3) & (digits > letters), lengths <= _WIDEST_ROW
    for index in np.flatnonzero(may_be_row & (letters >= 10) & (digits > 0)).tolist():
        has_remarks = digits[index] >= 20 or _OPENS_WITH_CELLS.match(lines[index])
        rows[index] = (rows[index] or bool(has_remarks)) and not DESIGNATOR.search(lines[index])
    return rows & may_be_row


def find_table(lines: Sequence[str]) -> HeaderTable | None:
    """Return the table in a text, or None if it has no rows of numbers or far too many."""
    indices = np.flatnonzero(are_rows(lines)) if lines else np.zeros(0, np.intp)
    if not 0 < len(indices) <= MAX_TABLE_ROWS:
        return None
    # A heading may number the columns.
    usual = _digits_in(lines[indices[len(indices) // 2]])
    while _digits_in(lines[indices[0]]) < usual / 2.5 and "*" not in lines[indices[0]]:
        indices = indices[1:]
    rows = [lines[index] for index in indices.tolist()]
    first_row = rows[0]
    if len(rows) < _SAMPLE_ROWS:
        rows = [_ALL_HOURS.sub("255", row) for row in rows]
    above = [line.upper() for line in lines[: indices[0]] if line.strip()]
    if delimiter := delimiter_of(rows):
        cells, headings = (
            [split_cells(line, delimiter) for line in each] for each in (rows, above)
        )
        return _table_of_cells(cells, indices + 1, headings, first_row)
    page = Page(rows)
    page.blank_all_but_fields()
    spans = page.fields()
    if _is_free_format(rows, page, spans):
        cells = list(map(_numeric_words, rows))
        headings = [line.split() for line in above if len(line.split()) == usual_width(cells)[0]]
        return _table_of_cells(cells, indices + 1, headings, first_row)
    columns = [_column(page, span, number) for number, span in enumerate(spans, 1)]
    headings = [_words_over(line, spans) for line in above if spans]
    return HeaderTable(page, columns, indices + 1, headings, first_row)


def _number_in(cell: bytes) -> float:
    text = cell.decode("latin-1").strip()
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else np.nan


def _digits_in(line: str) -> int:
    return sum(map(str.isdigit, line))


def _numeric_words(row: str) -> list[str]:
    return list(filter(_NUMERIC_WORD.fullmatch, row.split()))


def _is_free_format(rows: list[str], page: Page, spans: list[Span]) -> bool:
    """Numbers with blanks between them, as many in each row, but not in fixed columns."""
    sample = rows[:: len(rows) // _SAMPLE_ROWS + 1]
    if page.is_fortran_output(spans) and not re.search(r"\d,\d", sample[len(sample) // 2]):
        return False
    cells = with_plain_numbers(list(map(_numeric_words, sample)))
    width, share = usual_width(cells)
    readable = all(_NUMBER.fullmatch(cell) or not cell.strip("*") for row in cells for cell in row)
    return width > 1 and share >= 0.98 and readable


def _table_of_cells(
    cells: list[list[str]], line_numbers: Indices, headings: list[list[str]], first_row: str
) -> HeaderTable:
    """Sets the cells in fixed columns, so that all tables are read in one way."""
    width, _ = usual_width([_without_remarks(row) for row in cells])
    cells = [_fitted(row, width) for row in cells]
    distinct = list(set().union(*cells))
    plain = dict(zip(distinct, with_plain_numbers([distinct])[0], strict=True))
    cells = [[plain[cell] for cell in row] for row in cells]
    sizes = [max(6, *map(len, column)) + 1 for column in zip(*cells, strict=True)]
    page = Page(["".join(map(str.rjust, row, sizes)) for row in cells])
    ends = np.cumsum(sizes).tolist()
    columns = [
        _column(page, (end - size + 1, end), number)
        for number, (end, size) in enumerate(zip(ends, sizes, strict=True), 1)
    ]
    headings = [(line + [""] * width)[:width] for line in headings]
    return HeaderTable(page, columns, line_numbers, headings, first_row)


def _without_remarks(row: list[str]) -> list[str]:
    while len(row) > 1 and not _NUMERIC_WORD.fullmatch(row[-1]):
        row = row[:-1]
    return row


def _fitted(row: list[str], width: int) -> list[str]:
    """Remarks may add cells at the end. With other cells too many or too few, none is in place."""
    if len(row) < width or any(map(_NUMBER.fullmatch, row[width:])):
        return ["?"] * width
    return [cell if len(cell) <= _WIDEST_CELL else "?" for cell in row[:width]]


def _column(page: Page, span: Span, number: int) -> Column:
    return Column(number, span, page.characters[slice(*span)], page.kinds[slice(*span)])


def _words_over(line: str, spans: list[Span]) -> list[str]:
    words = [""] * len(spans)
    for word in re.finditer(r"\S+", line):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        words[overlaps.index(max(overlaps))] += f" {word.group()}"
    return words
