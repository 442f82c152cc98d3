"""Tables as people save them from spreadsheets, pandas, R, numpy or a text editor.

`read_table` finds the headings and the rows, and leaves every cell as text. What a column means
is for its caller to tell. The reader of a tape's fixed-width tables shares the smaller steps.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.text import read_text, with_plain_line_ends

LARGEST_TABLE_MIB = 4
MOST_COLUMNS = 200

_DELIMITERS = ";\t,"
_SAMPLE_LINES = 300
_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "\u2013", "\u2014"}
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.I)
# A number, a position or a date, however it is written.
_VALUE = re.compile(
    r"[-+\u2212(]?\.?\d[-+\d.,:/'\u2019\seETZ)NSW°\x22]*"
    r"|(?i:(\d\d?[-. ]+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-., \d]+\d)"
)
_ONE_NUMBER_OR_DATE = re.compile(r"[-+]?([\d.]+(,\d+)?|\d{1,3}(,\d{3})+(\.\d+)?)|[-/\d]+")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d[-+:.\dZ]*")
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

# Given the cells of a line, it says whether they hold the headings that the caller needs.
HeadingTest = Callable[[tuple[str, ...]], bool]


@dataclass(frozen=True)
class TableRow:
    """One row of a table, with a cell of text for every column."""

    # In the file, counted from 1.
    line: int
    cells: tuple[str, ...]
    # False if it has values too many, or lacks some where only blanks separate the cells.
    is_aligned: bool = True


@dataclass(frozen=True)
class Table:
    """The headings of a table, and all that stands below them, including any closing notes."""

    # One for every column. It is empty where the column has no heading.
    headings: tuple[str, ...]
    rows: tuple[TableRow, ...]
    # What stands between the headings and the first row with numbers, such as a row of units.
    rows_before_data: tuple[TableRow, ...] = ()

    def cells(self, column: int) -> list[str]:
        """Return the text of a column, which is counted from 0."""
        return [row.cells[column] for row in self.rows]

    def name_of(self, column: int) -> str:
        """Return the words by which a message names a column."""
        heading = self.headings[column]
        return f"column {column + 1} ({heading!r})" if heading else f"column {column + 1}"

    def numbers_or_none(self, column: int) -> list[float | None]:
        """Return a column's numbers, with None for every cell that holds no number.

        The whole column decides whether a comma marks decimals or thousands.
        """
        (cells,) = with_plain_numbers([self.cells(column)])
        return [float(cell) if _NUMBER.fullmatch(cell) else None for cell in cells]

    def numbers(self, column: int) -> list[float | None]:
        """Return a column's numbers, with None for missing values. Other text is an error."""
        numbers = self.numbers_or_none(column)
        for row, number in zip(self.rows, numbers, strict=True):
            if not row.is_aligned:
                raise InputError(
                    f"line {row.line}: the row has more or fewer cells than the others. "
                    "Give it one cell for each column"
                )
            if number is None and not is_missing(row.cells[column]):
                raise InputError(
                    f"line {row.line}: expected a number in {self.name_of(column)}, found "
                    f"{row.cells[column][:60]!r}. Correct the cell or leave it empty"
                )
        return numbers


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty or holds a usual word for a missing value, such as NA."""
    return cell.lower() in _MISSING


def read_table(
    path: Path, most_mib: int = LARGEST_TABLE_MIB, has_needed_headings: HeadingTest | None = None
) -> Table:
    """Return the table in a text file. The caller adds the file's name to any InputError.

    If several lines could be the headings, one that passes `has_needed_headings` is preferred.
    """
    return parse_table(read_text(path, most_mib), has_needed_headings)


def parse_table(text: str, has_needed_headings: HeadingTest | None = None) -> Table:
    """Return the table in a text. It must have at least one column of numbers or dates."""
    lines = with_plain_line_ends(text).split("\n")
    delimiter = _choose_delimiter(lines)
    records, comments = _split_records(lines, delimiter)
    records = _with_numbered_names(records, comments, lines, delimiter)
    with_values = _with_values(records)
    value_columns = _value_columns(with_values)
    first_row = _first_row(records, value_columns, delimiter)
    if first_row is None:
        raise InputError("expected rows with numbers, found none. Check that it is the right file")
    rows = [record for record in records if record.line >= first_row.line]
    width, _ = usual_width([list(row.cells) for row in with_values if row.line >= first_row.line])
    above = [record for record in records if record.line < first_row.line]
    comments_above = [comment for comment in comments if comment.line < first_row.line]
    preferred = [row for row in above if has_needed_headings and has_needed_headings(row.cells)]
    heading = (
        _heading_row(preferred, rows, width, delimiter)
        or _heading_row(above, rows, width, delimiter)
        or _heading_row(comments_above, rows, width, delimiter)
    )
    if heading:
        width = max(width, len(heading.cells))
    if width > MOST_COLUMNS:
        raise InputError(f"it has more than {MOST_COLUMNS} columns. Remove those not needed")
    headings = _padded(heading.cells if heading else (), width)
    fitted_rows = []
    for row in rows:
        if _padded(row.cells, width) == headings:  # repeated where two files were joined
            continue
        has_too_many = any(map(_VALUE.fullmatch, row.cells[width : width + 1]))
        # Between blanks an empty cell leaves no trace, and the later cells move to the left.
        has_gap = delimiter is None and len(row.cells) <= value_columns[-1]
        fitted_rows.append(
            TableRow(row.line, _padded(row.cells, width), not (has_too_many or has_gap))
        )
    if heading is None:
        return Table(headings, tuple(fitted_rows))
    between = [
        TableRow(row.line, _padded(row.cells, width)) for row in above if row.line > heading.line
    ]
    return Table(headings, tuple(fitted_rows), tuple(between))


def _is_comment(line: str) -> bool:
    """Return whether a line is a comment. One that begins with #N/A is a spreadsheet's row."""
    return line.lstrip().startswith(("#", "%", "//")) and not line.startswith("#N/A")


def _choose_delimiter(lines: list[str]) -> str | None:
    """Return the character between the cells, or None if blanks separate them."""
    with_digits = [line for line in lines if re.search(r"\d", line) and not _is_comment(line)]
    sample = with_digits[-_SAMPLE_LINES:]
    row_counts: dict[str | None, int] = {}
    for delimiter in (*_DELIMITERS, "|", None):
        row_counts[delimiter] = sum(_splits_into_values(line, delimiter) for line in sample)
    most = max(row_counts.values())
    return next((mark for mark, count in row_counts.items() if count > most / 2), None)


def _splits_into_values(line: str, delimiter: str | None) -> bool:
    """Return whether a delimiter cuts a line into several cells with a value among them."""
    words = line.split()
    if delimiter == "," and len(words) > 1 and all(map(_ONE_NUMBER_OR_DATE.fullmatch, words)):
        return False  # the commas stand inside numbers
    try:
        cells = split_cells(line.strip() if delimiter == "\t" else line, delimiter)
    except csv.Error:
        return False
    return len(cells) > 1 and any(map(_VALUE.fullmatch, cells))


def _split_records(
    lines: list[str], delimiter: str | None
) -> tuple[list[TableRow], list[TableRow]]:
    """Return the cells of all lines that are not empty: first the records, then the comments."""
    records, comments = [], []
    index = 0
    while index < len(lines):
        line, number = lines[index], index + 1
        if _is_comment(line):
            words = line.lstrip("#%/ \t").replace('"', "")
            cells = words.split(delimiter) if delimiter and delimiter in words else words.split()
            comments.append(TableRow(number, tuple(cell.strip() for cell in cells)))
            index += 1
            continue
        cells, line_count = _record_at(lines, index, delimiter)
        index += line_count
        if any(cell.strip("-=_+: ") for cell in cells):  # neither empty nor a ruled line
            records.append(TableRow(number, tuple(cells)))
    return records, comments


def _with_numbered_names(
    records: list[TableRow], comments: list[TableRow], lines: list[str], delimiter: str | None
) -> list[TableRow]:
    """Return the records together with rows that only look like comments, as "#12 pit" does."""
    named_rows = []
    for comment in comments:
        line = lines[comment.line - 1]
        # Four digits are more likely the year of a row that was commented out.
        if delimiter and re.match(r"#\d{1,3}(?![-/.\d])", line):
            cells, _ = _record_at(lines, comment.line - 1, delimiter)
            if any(map(_VALUE.fullmatch, cells)):
                named_rows.append(TableRow(comment.line, tuple(cells)))
    if not named_rows:
        return records
    if 0 in _value_columns(_with_values(records)):
        return records
    return sorted(records + named_rows, key=lambda record: record.line)


def _record_at(lines: list[str], index: int, delimiter: str | None) -> tuple[list[str], int]:
    """Return the cells of the record that begins on a line, and how many lines it takes."""
    try:
        if delimiter is None:
            return _blank_separated_cells(lines[index]), 1
        # A cell in quotes may hold line ends.
        following = (f"{lines[later]}\n" for later in range(index, len(lines)))
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader)]
        if reader.line_num > 1:
            record = [f"{line}\n" for line in lines[index : index + reader.line_num]]
            next(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(
            f"line {index + 1}: a cell has no end. "
            "Check that it is a text file, and that every quotation mark is closed"
        ) from None
    return cells, reader.line_num


def _blank_separated_cells(line: str) -> list[str]:
    """Return the words of a line. Words in quotes stay together, as do a date and its time."""
    cells: list[str] = []
    spaced = line.replace("\t", " ").strip()
    for word in next(csv.reader([spaced], delimiter=" ", skipinitialspace=True), []):
        if cells and _TIME_OF_DAY.fullmatch(word):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip())
    return cells


def _with_values(records: list[TableRow]) -> list[TableRow]:
    return [record for record in records if any(map(_VALUE.fullmatch, record.cells))]


def _value_columns(records: list[TableRow]) -> list[int]:
    """Return the columns that hold a number or a date in at least half of the records."""
    counts: Counter[int] = Counter()
    for record in records:
        counts.update(column for column, cell in enumerate(record.cells) if _VALUE.fullmatch(cell))
    return sorted(column for column, count in counts.items() if count >= len(records) / 2)


def _first_row(
    records: list[TableRow], value_columns: list[int], delimiter: str | None
) -> TableRow | None:
    """Return the record with which the data begin."""
    for record, following in zip_longest(records, records[1:]):
        if not _is_data(record, value_columns, delimiter):
            continue
        # A title such as "Snow, 1966, 2020" shows by the row of headings that follows it.
        words = following.cells if following else ()
        headings_follow = len(words) > 1 and all(map(_may_be_heading, words))
        if headings_follow and record.cells[0][:1].isalpha() and value_columns[0] == 0:
            continue
        return record
    return None


def _may_be_heading(cell: str) -> bool:
    return cell[:1].isalpha() and not _VALUE.fullmatch(cell)


def _is_data(record: TableRow, value_columns: list[int], delimiter: str | None) -> bool:
    """Return whether a record is a row of data, and not a title or a row of headings."""
    numbered = [cell for cell in record.cells if cell]
    if not value_columns or numbered == [str(number) for number in range(len(numbered))]:
        return False  # pandas numbers the columns that have no names
    padded = _padded(record.cells, value_columns[-1] + 1)
    cells = [padded[column] for column in value_columns]
    value_count = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
    if delimiter and value_count >= 2 and value_count > len(cells) / 2:
        return True
    # Between blanks, the years in a title would pass for values.
    begins_with_value = is_missing(cells[0]) or bool(_VALUE.fullmatch(cells[0]))
    return begins_with_value and value_count >= min(2, len(cells) / 2)


def _heading_row(
    above: list[TableRow], rows: list[TableRow], width: int, delimiter: str | None
) -> TableRow | None:
    """Return the fullest of the lines above the rows that has a cell for every column."""
    first_cells = [row.cells[0] for row in rows]
    last_is_filled = any(_padded(row.cells, width)[-1] for row in rows)
    has_row_names = last_is_filled and len(set(first_cells)) == len(first_cells)
    candidates = []
    for record in reversed(above):
        size = len(record.cells)
        lacks_last_delimiter = size == width - 1 and size > 1 and not last_is_filled
        if size == width or (size > width and delimiter) or lacks_last_delimiter:
            candidates.append(record)
        elif size == width - 1 and size > 1 and has_row_names:
            # R writes no heading for its row names.
            candidates.append(replace(record, cells=("", *record.cells)))
    # A heading row may lack one name, for its index. Titles and rows of units lack more.
    for record in candidates:
        if all(record.cells[1:width]) and not re.match(r"[(\[]", record.cells[-1]):
            return record
    return max(candidates, key=lambda record: sum(map(bool, record.cells)), default=None)


def _padded(cells: tuple[str, ...], width: int) -> tuple[str, ...]:
    """Return exactly so many cells."""
    return cells[:width] + ("",) * (width - len(cells))


def delimiter_of(rows: list[str]) -> str | None:
    """Return the delimiter of lines known to be rows of numbers, or None for blanks."""
    for delimiter in _DELIMITERS:
        counts = sorted(row.count(delimiter) for row in rows[:_SAMPLE_LINES])
        # In blank-separated numbers with decimal commas, no comma stands between two cells.
        is_decimal = delimiter == "," and all(
            re.fullmatch(r"[-+]?\d*,?\d+|\*+", word) for word in rows[len(rows) // 2].split()
        )
        if counts[len(counts) // 2] and not is_decimal:
            return delimiter
    return None


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """Return the cells of one line. Without a delimiter, blanks separate them."""
    if delimiter is None:
        return line.split()
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """Return the commonest number of cells, and the share of the rows that have it."""
    width, count = Counter(map(len, rows)).most_common(1)[0]
    return width, count / len(rows)


def _with_leading_minus(cell: str) -> str:
    """Return a cell with a plain minus in place of brackets, a dash or a trailing minus."""
    negative = _NEGATIVE.fullmatch(cell)
    return "-" + "".join(negative.groups("")) if negative else cell


def with_plain_numbers(rows: list[list[str]]) -> list[list[str]]:
    """Return the cells with decimal points and no thousands marks. All cells decide together."""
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
