"""Tables as people save them from spreadsheets, pandas, R, numpy or a text editor.

`read_table` finds the headings and the rows, and leaves every cell as text. What a column means
is for its caller to tell. The reader of a tape's fixed-width tables shares the smaller steps.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile, zip_longest
from pathlib import Path

from isccp2snowpex.common import blank_columns
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.text import read_text, with_plain_line_ends

LARGEST_TABLE_MIB = 4
MOST_COLUMNS = 200
_LONGEST_LINE = 100_000

_DELIMITERS = ";\t,"
_SAMPLE_LINES = 300
_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "\u2013", "\u2014"}
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.I)
# A number, a position or a date, however it is written.
_VALUE = re.compile(
    r"([-+\u2212\u2013(]?\.?|[NSEW] ?(?=\d+[.,:°º ]))"
    r"\d[-+\d.,:/'\u2019\u201d\u2032\u2033\seETZ)NSW°º\x22]*"
    r"|[-+]?\d+d ?\d+m[\d. s]*[NSEW]?"
    r"|(?i:(\d\d?[-. ]+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-., \d]+\d)"
)
_IDENTIFIER_HEADING = re.compile(r".*(id|no|nr|number|code)\W*|index|wmo|station|site", re.I)
_ONE_NUMBER_OR_DATE = re.compile(r"[-+]?([\d.]+(,\d+)?|\d{1,3}(,\d{3})+(\.\d+)?)|[-/\d]+")
# As in "#12 pit" or "#A7". Four digits are more likely the year of a row that is commented out.
_NUMBERED_NAME = re.compile(r"#[A-Z]{0,2}-?\d{1,3}(?![-/.\d])")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d[-+:.\dZ]*")
_DATE = re.compile(r"\d+([-/.])\w+\1\d+|\d{8}")
_WORD_AND_DECIMAL = re.compile(r"\S +[-+]?\d+[.,]\d+$|^[-+]?\d+[.,]\d+ +\S\S")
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
    # False if it has cells too many, or lacks some where only blanks separate the cells.
    is_aligned: bool = True
    # True if it ends before the last column of numbers, so that any cell may be the missing one.
    is_short: bool = False


@dataclass(frozen=True)
class Table:
    """The headings of a table, and all that stands below them, including any closing notes."""

    # One for every column. It is empty where the column has no heading.
    headings: tuple[str, ...]
    rows: tuple[TableRow, ...]
    # What stands between the headings and the first row with numbers, such as a row of units.
    rows_before_data: tuple[TableRow, ...] = ()
    # Lines that would be rows, but for a comment mark.
    commented_lines: tuple[int, ...] = ()
    # Of fixed columns: the characters from the end of the column before to the end of each.
    widths: tuple[int, ...] = ()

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
        shifted = self._rows_shifted_into(column)
        for row, number in zip(self.rows, numbers, strict=True):
            if not row.is_aligned or row.line in shifted:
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

    def _rows_shifted_into(self, column: int) -> set[int]:
        """Return the lines of short rows whose number in a column fits only the next column."""
        if column + 1 == len(self.headings) or not any(row.is_short for row in self.rows):
            return set()
        own, following = self.numbers_or_none(column), self.numbers_or_none(column + 1)
        whole = [n for row, n in zip(self.rows, own, strict=True) if n and not row.is_short]
        others = [number for number in following if number is not None]
        lines = set()
        for row, number in zip(self.rows, own, strict=True):
            if not (row.is_short and number and whole and others):
                continue
            if min(abs(number - n) for n in others) < min(abs(number - n) for n in whole):
                lines.add(row.line)
        return lines


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty or holds a usual word for a missing value, such as NA."""
    return cell.lower() in _MISSING


def read_table(path: Path) -> Table:
    """Return the table in a text file. The caller adds the file's name to any InputError."""
    return parse_table(read_text(path, LARGEST_TABLE_MIB))


def parse_table(text: str, has_needed_headings: HeadingTest | None = None) -> Table:
    """Return the table in a text. It must have at least one column of numbers or dates.

    A line that passes `has_needed_headings` is the row of headings. Only with that test can a
    cell hold blanks where blanks also separate the cells.
    """
    lines = with_plain_line_ends(text).rstrip().split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"a line has over {_LONGEST_LINE:,} characters. Check that it is a table")
    delimiter = _choose_delimiter(_without_preamble(lines, has_needed_headings))
    if delimiter is None and has_needed_headings:
        table = _table_between_blanks(lines, has_needed_headings)
        if table:
            return table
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
    first_heading_is_needed = bool(
        preferred and has_needed_headings and not has_needed_headings(preferred[-1].cells[1:])
    )
    first_heading = (preferred or above or comments_above or rows)[-1].cells[0]
    is_quoted = lines[first_row.line - 1].lstrip().startswith('"')
    has_row_names = _has_row_names(rows, first_heading, is_quoted, first_heading_is_needed)
    heading = (
        _heading_row(preferred, rows, width, delimiter, has_row_names)
        or _heading_row(above, rows, width, delimiter, has_row_names)
        or _heading_row(comments_above, rows, width, delimiter, has_row_names)
    )
    if preferred and not heading:
        raise InputError(
            f"line {preferred[-1].line} has {len(preferred[-1].cells)} headings, but most rows "
            f"have {width} cells. Give each column one heading, and put quotes round a cell that "
            "holds the separator"
        )
    headings = _padded(
        heading.cells if heading else (), max(width, len(heading.cells) if heading else 0)
    )
    if len(headings) > MOST_COLUMNS:
        raise InputError(f"it has more than {MOST_COLUMNS} columns. Remove those not needed")
    fitted_rows = []
    for row in rows:
        if _padded(row.cells, len(headings)) != headings:  # repeated where two files were joined
            fitted_rows.append(_fitted(row, len(headings), value_columns, delimiter))
    between = []
    for row in above:
        if heading and row.line > heading.line:
            between.append(TableRow(row.line, _padded(row.cells, len(headings))))
    read_lines = {record.line for record in records}
    commented = [row for row in comments if row.line not in read_lines and len(row.cells) == width]
    commented_lines = tuple(row.line for row in commented if _has_two_values(row.cells))
    return Table(headings, tuple(fitted_rows), tuple(between), commented_lines)


def _fitted(row: TableRow, width: int, value_columns: list[int], delimiter: str | None) -> TableRow:
    """Return a row with a cell for each column, and with what its own number of cells implies."""
    surplus = [cell for cell in row.cells[width:] if cell]
    value_columns = [column for column in value_columns if column < width] or [width]
    # An empty last cell may have been pushed out, by a value that now stands in its column.
    has_too_many = (
        len(row.cells) > width
        and value_columns[-1] < width - 1
        and bool(_VALUE.fullmatch(row.cells[width - 1]))
    )
    if surplus:
        # A remark after a closing number is harmless. After text, it shows a cell cut in two.
        is_remark = value_columns[-1] == width - 1 and not _VALUE.fullmatch(surplus[0])
        has_too_many = not (is_remark or _is_comment(surplus[0]))
    is_short = len(row.cells) <= value_columns[-1]
    # Between blanks an empty cell leaves no trace, and the later cells move to the left.
    has_gap = is_short and delimiter is None
    return TableRow(row.line, _padded(row.cells, width), not (has_too_many or has_gap), is_short)


def _has_row_names(
    rows: list[TableRow], first_heading: str, is_quoted: bool, first_heading_is_needed: bool
) -> bool:
    """Return whether the first cells may be R's row names, for which it writes no heading."""
    names = [row.cells[0] for row in rows]
    if len(set(names)) < len(names):
        return False
    if not all(name.isdecimal() for name in names):
        return first_heading_is_needed and not any(map(_VALUE.fullmatch, names))
    counts_rows = names == [str(number + 1) for number in range(len(names))]
    return is_quoted or (counts_rows and not _IDENTIFIER_HEADING.fullmatch(first_heading))


def _has_two_values(cells: Sequence[str]) -> bool:
    values = filter(_VALUE.fullmatch, cells)
    return next(values, None) is not None and next(values, None) is not None


def _table_between_blanks(lines: list[str], has_needed_headings: HeadingTest) -> Table | None:
    """Return a table with fixed columns or names of several words, or None for a plainer one."""
    heading_number, heading = _heading_line(lines, has_needed_headings)
    body: dict[int, str] = {}
    data: dict[int, str] = {}
    commented_lines = []
    for number, line in enumerate(lines[heading_number:], heading_number + 1):
        is_data = _has_two_values(line.split())
        if _is_comment(line) and not _NUMBERED_NAME.match(line):
            if is_data and (heading or data):
                commented_lines.append(number)
        elif line.strip("-=_+: \t") and line != heading and (heading or data or is_data):
            body[number] = blank_columns.with_whole_positions(line.expandtabs())
            if is_data:
                data[number] = body[number]
    headings = _blank_separated_cells(heading)
    plain_rows = (_blank_separated_cells(lines[number - 1]) for number in data)
    if not data or (heading and _are_alike(plain_rows, len(headings))):
        return None
    table = _fixed_table(body, list(data.values()), heading.expandtabs())
    if table is None or (heading and not has_needed_headings(table.headings)):
        if heading and all(
            len(_blank_separated_cells(lines[n - 1])) == len(headings) for n in data
        ):
            return None
        table = _table_of_words(body, headings)
    # Where no row fits, the headings may lack the one for R's row names.
    if heading and not any(row.is_aligned for row in table.rows):
        return None
    return replace(table, commented_lines=tuple(commented_lines))


def _are_alike(rows: Iterable[list[str]], width: int) -> bool:
    """Return whether all rows have so many cells, with their values in the same columns."""
    patterns = set()
    for cells in rows:
        patterns.add(tuple(is_missing(cell) or bool(_VALUE.fullmatch(cell)) for cell in cells))
        if len(cells) != width or len(patterns) > 1:
            return False
    return True


def _heading_line(lines: list[str], has_needed_headings: HeadingTest) -> tuple[int, str]:
    """Return the number and the text of the last line of headings above the data, or 0 and ""."""
    found = 0, ""
    for number, line in enumerate(lines[:_SAMPLE_LINES], 1):
        words = tuple(line.split())
        if _has_two_values(words):
            if found[0] and not _is_comment(line):
                break
        elif has_needed_headings(words):
            found = number, re.sub(r"^[#%/]+", lambda marks: " " * len(marks[0]), line)
    return found


def _fixed_table(body: dict[int, str], data: list[str], heading: str) -> Table | None:
    """Return the table that some numbered lines make if their columns are fixed, or else None."""
    columns = blank_columns.fixed_columns(data, _VALUE.fullmatch, heading)
    if not 1 < len(columns) <= MOST_COLUMNS:
        return None
    headings = blank_columns.headings_over(columns, heading) if heading else [""] * len(columns)
    if headings is None:
        return None
    rows = []
    for number, line in body.items():
        cells = (blank_columns.plain(line[column]) for column in columns)
        rows.append(
            TableRow(
                number,
                tuple(
                    re.sub('^"(.*)"$', r"\1", cell) if cell[:1] == '"' else cell for cell in cells
                ),
            )
        )
    for column, own_heading in enumerate(headings):
        # Ragged columns run together, and then a name's cell also holds a decimal number.
        cells_with_numbers = sum(bool(_WORD_AND_DECIMAL.search(row.cells[column])) for row in rows)
        if cells_with_numbers == len(data) and (not heading or " " in own_heading):
            return None
    ends = [-1, *(column.stop for column in columns)]
    return Table(tuple(headings), tuple(rows), widths=tuple(b - a for a, b in pairwise(ends)))


def _table_of_words(body: dict[int, str], headings: list[str]) -> Table:
    """Return the table that some numbered lines make if the words of each name are joined."""
    records = {}
    for number, line in body.items():
        words = list(map(blank_columns.plain, _blank_separated_cells(line)))
        words = list(takewhile(lambda word: word != "#", words))
        records[number] = blank_columns.with_whole_names(
            words, len(headings) or None, _VALUE.fullmatch
        )
    width = len(headings) or usual_width(list(records.values()))[0]
    rows = [TableRow(number, tuple(cells)) for number, cells in records.items()]
    value_columns = _value_columns([row for row in rows if len(row.cells) == width])
    fitted_rows = tuple(_fitted(row, width, value_columns, None) for row in rows)
    return Table(_padded(tuple(headings), width), fitted_rows)


def _is_comment(line: str) -> bool:
    """Return whether a line is a comment. One that begins with #N/A is a spreadsheet's row."""
    return line.lstrip().startswith(("#", "%", "//")) and not line.startswith("#N/A")


def _without_preamble(lines: list[str], has_needed_headings: HeadingTest | None) -> list[str]:
    """Return the lines from the headings on, since a preamble may outnumber the rows."""
    for index, line in enumerate(lines[:_SAMPLE_LINES]):
        cells = tuple(cell.strip() for cell in re.split(r"[;\t,|]", line))
        if has_needed_headings and has_needed_headings(cells) and not re.search(r"\d", line):
            return lines[index:]
    return lines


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
        if delimiter and _NUMBERED_NAME.match(line):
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
        if cells and _TIME_OF_DAY.fullmatch(word) and _DATE.fullmatch(cells[-1]):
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
    above: list[TableRow],
    rows: list[TableRow],
    width: int,
    delimiter: str | None,
    has_row_names: bool,
) -> TableRow | None:
    """Return the fullest of the lines above the rows that has a cell for every column."""
    last_is_filled = any(_padded(row.cells, width)[-1] for row in rows)
    candidates = []
    for record in reversed(above):
        size = len(record.cells)
        lacks_last_delimiter = size == width - 1 and size > 1 and not last_is_filled
        if size == width or (size > width and delimiter) or lacks_last_delimiter:
            candidates.append(record)
        elif size == width - 1 and size > 1 and has_row_names:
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


def with_leading_minus(cell: str) -> str:
    """Return a cell with a plain minus in place of brackets, a dash or a trailing minus."""
    negative = _NEGATIVE.fullmatch(cell)
    return "-" + "".join(negative.groups("")) if negative else cell


def with_plain_numbers(rows: list[list[str]]) -> list[list[str]]:
    """Return the cells with decimal points and no thousands marks. All cells decide together."""
    rows = [[with_leading_minus(_GROUPING.sub("", cell)) for cell in row] for row in rows]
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
