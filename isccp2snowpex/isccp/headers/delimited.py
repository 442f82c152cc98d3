"""Tables whose cells are set apart by a delimiter, as spreadsheets and scripts save them."""

import csv
import re
from collections import Counter

_DELIMITERS = ";\t,"
_GROUPING = re.compile("[ '\xa0\u202f\u2019]")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-|[\u2212\u2013]([\d.,]+)")
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*,\d+([eE][-+]?\d+)?")
# Neither can be read as a whole number with its thousands set apart.
_PROVES_POINT = re.compile(
    r"[-+]?(0?\.\d+|[\d,]*\.(\d{1,2}|\d{4,})|\d+,[\d,]+\.\d+|\d+(,\d{3}){2,})"
)
_TWO_POINTS = re.compile(r"\d+(\.\d{3}){2,}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(?![\d{mark}]).*") for mark in ",."
}


def delimiter_of(rows: list[str]) -> str | None:
    for delimiter in _DELIMITERS:
        counts = sorted(row.count(delimiter) for row in rows[:300])
        # In blank-separated numbers with decimal commas, no comma stands between two cells.
        is_decimal = delimiter == "," and all(
            re.fullmatch(r"[-+]?\d*,?\d+|\*+", word) for word in rows[len(rows) // 2].split()
        )
        if counts[len(counts) // 2] and not is_decimal:
            return delimiter
    return None


def split_cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.split()
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """The commonest number of cells, and the share of the rows that have it."""
    width, count = Counter(map(len, rows)).most_common(1)[0]
    return width, count / len(rows)


def _with_leading_minus(cell: str) -> str:
    negative = _NEGATIVE.fullmatch(cell)
    return "-" + "".join(negative.groups("")) if negative else cell


def with_plain_numbers(rows: list[list[str]]) -> list[list[str]]:
    """Decimal points, and no marks between thousands. The whole table decides which is which."""
    rows = [[_with_leading_minus(_GROUPING.sub("", cell)) for cell in row] for row in rows]
    cells = {cell for row in rows for cell in row}
    has_commas = any(map(_WITH_DECIMAL_COMMA.fullmatch, cells)) or any(
        map(_TWO_POINTS.fullmatch, cells)
    )
    comma_is_decimal = has_commas and not any(map(_PROVES_POINT.fullmatch, cells))
    thousands, decimal = ".," if comma_is_decimal else ",."

    def plain(cell: str) -> str:
        if _GROUPED[thousands].fullmatch(cell):
            cell = cell.replace(thousands, "")
        return cell.replace(decimal, ".")

    return [list(map(plain, row)) for row in rows]
