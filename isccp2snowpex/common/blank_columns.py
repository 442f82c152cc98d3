"""Cuts lines into cells where only blanks separate them, although a cell may hold blanks too."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

import numpy as np

# Says whether a cell is a number, a position or a date.
ValueTest = Callable[[str], object]
# Stands for a blank inside a position, until the line is cut.
_GLUE = "\ue000"
_PART = r"\d[\d.,]*[°º'\u2032\"\u2033]*"
# A latitude and a longitude, of equally many parts, with their letters after or before them.
_LETTERED_PAIRS = [
    re.compile(rf"(?<!\S)({angle}) +({angle})(?!\S)")
    for more in (2, 1, 0)
    for angle in (
        rf"{_PART}(?: {_PART}){{{more}}} ?[NSEW]",
        rf"[NSEW] ?{_PART}(?: {_PART}){{{more}}}",
    )
]
_BLANK_AFTER_MARK = re.compile(r"(?<=\d[°º'\u2032]) (?=[\d.,]+['\u2032\"\u2033])")
_LETTERS_BY_DIGITS = re.compile(r"[\d°º'\u2032\"\u2033] ?[EW](?!\S)|(?<!\S)[EW] ?\d")


def with_whole_positions(line: str) -> str:
    """Return a line of the same length in which a position such as 62 30 N is one word."""
    if _LETTERS_BY_DIGITS.search(line):
        for pattern in _LETTERED_PAIRS:
            if match := pattern.search(line):
                for start, end in (match.span(1), match.span(2)):
                    line = line[:start] + line[start:end].replace(" ", _GLUE) + line[end:]
                break
    return _BLANK_AFTER_MARK.sub(_GLUE, line)


def plain(cell: str) -> str:
    """Return a cell without padding, and with the blanks of a position put back."""
    return cell.replace(_GLUE, " ").strip()


def with_whole_names(words: Sequence[str], width: int | None, is_value: ValueTest) -> list[str]:
    """Return a row's cells with neighbouring words joined, if that gives the wanted number."""
    cells: list[str] = []
    for are_values, run in groupby(words, lambda word: bool(is_value(word))):
        neighbours = list(run)
        cells += neighbours if are_values else [" ".join(neighbours)]
    return cells if width is None or len(cells) == width < len(words) else list(words)


def fixed_columns(lines: list[str], is_value: ValueTest, heading: str = "") -> list[slice]:
    """Return the columns that blanks set apart in all lines, or none if no line is padded."""
    if not any("  " in line.rstrip() for line in (heading, *lines)):
        return []
    is_used = np.zeros(max(map(len, lines)) + 2, bool)
    for line in lines:
        is_used[1 : len(line) + 1] |= np.frombuffer(line.encode("utf-32-le"), "<u4") != ord(" ")
    edges = np.flatnonzero(np.diff(is_used)).reshape(-1, 2).tolist()
    pieces = [slice(start, stop) for start, stop in edges]
    columns = pieces[:1]
    for before, piece in pairwise(pieces):
        if heading[piece].strip() and heading[piece.start - 1] == " " and heading[before].strip():
            is_more_of_it = False
        else:
            is_more_of_it = _continues(lines, columns[-1], piece, is_value, bool(heading))
        if is_more_of_it:
            columns[-1] = slice(columns[-1].start, piece.stop)
        else:
            columns.append(piece)
    return columns


def _continues(
    lines: list[str], column: slice, piece: slice, is_value: ValueTest, has_headings: bool
) -> bool:
    """Return whether a piece holds further words of the names in the column before it."""
    filled = [line for line in lines if line[piece].strip()]
    if has_headings:  # a short name may stand to the right
        filled = [line for line in filled if line[column].strip()]
    if not all(line[piece.start - 2 : piece.start + 1 : 2].count(" ") == 0 for line in filled):
        return False  # one blank, and no more, stands between the words of a name
    cells = [plain(line[column]) for line in filled]
    if all(map(is_value, cells)):
        return False
    if len(filled) == len(lines) and all(is_value(plain(line[piece])) for line in lines):
        return has_headings and not any(re.search(r"[.,:°]", line[piece]) for line in lines)
    # Identifiers and the codes of states fill their columns, as the first words of names may.
    are_identifiers = all(re.search(r"\d", cell) and " " not in cell for cell in cells)
    are_codes = len(filled) == len(lines) > 2 and all(len(cell) == 2 for cell in cells)
    return has_headings or not (are_identifiers or are_codes)


def headings_over(columns: list[slice], heading: str) -> list[str] | None:
    """Return each column's heading, or None if the words do not stand over the columns."""
    headings = [""] * len(columns)
    last_end, last_column = -2, 0
    for word in re.finditer(r"\S+", heading):
        overlaps = [min(word.end(), own.stop) - max(word.start(), own.start) for own in columns]
        follows_closely = word.start() == last_end + 1
        if max(overlaps) > 0:
            column = overlaps.index(max(overlaps))
        elif follows_closely:
            column = last_column
        else:
            continue  # its column is empty
        if headings[column] and not follows_closely:
            return None
        headings[column] = f"{headings[column]} {word[0]}".strip()
        last_end, last_column = word.end(), column
    # Only an index may lack its heading, and it stands well apart.
    has_index = len(columns) > 1 and columns[1].start - columns[0].stop > 1
    return headings if all(headings[has_index:]) else None
