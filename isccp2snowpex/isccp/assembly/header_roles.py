"""Tells header files apart by their content, never by their names or wording."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.table import are_rows, find_table
from isccp2snowpex.isccp.headers.text import cards
from isccp2snowpex.isccp.headers.volume_id import DESIGNATOR
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.limits import MAX_HEADER_LINES

_FORTRAN = re.compile(r"[Cc*]( {2,}|[*\-=]{2}|$)| {6,}(PROGRAM|SUBROUTINE|END|COMMON|CALL)\b")
_WORDS = re.compile(r"[ -~]*[A-Za-z]{3}[ -~]*")
_HEADING_LINES = 3
_MOST_HEADING_LINES = 16
_SAMPLE_LINES = 64


@dataclass(frozen=True, eq=False)
class Header:
    """A text with its role, and the layout that it belongs to if the text shows that."""

    role: Role
    layout: Layout | None
    section: Section


# Every tape of a series carries the same 3 MB table, so the last few are remembered.
@lru_cache(maxsize=6)
def read_header(data: bytes, layouts: tuple[Layout, ...]) -> Header:
    """Return the role and content of a text that is one file."""
    lines = cards(data)
    prose = _prose(lines)
    header = _as_header(lines, layouts)
    if header is None or header.section.table is None:
        return header or prose
    # A volume ID may quote a few rows, and a table may open with the designator.
    headings = _HEADING_LINES if prose.role is Role.VOLUME_ID else _MOST_HEADING_LINES
    rows = len(header.section.table)
    is_mostly_rows = len(lines) <= 2 * rows or _filled(lines) - rows <= max(rows, headings)
    return header if is_mostly_rows else prose


def _filled(lines: list[str]) -> int:
    return sum(1 for line in lines if line.strip())


def _as_header(lines: list[str], layouts: tuple[Layout, ...]) -> Header | None:
    for layout in layouts:
        if role := layout.text_role(lines):
            return Header(role, layout, Section(lines))
    table = find_table(lines) if len(lines) <= MAX_HEADER_LINES else None
    for layout in layouts:
        if table and (role := layout.header_role(lines, table)):
            return Header(role, layout, Section(lines, table))
    return None


def _prose(lines: list[str]) -> Header:
    filled = [line for line in lines[:_SAMPLE_LINES] if line.strip()]
    if filled and DESIGNATOR.match(filled[0]):
        return Header(Role.VOLUME_ID, None, Section(lines))
    is_program = any(_FORTRAN.match(line) for line in filled)
    return Header(Role.PROGRAM if is_program else Role.TEXT, None, Section(lines))


@lru_cache(maxsize=2)
def split_headers(data: bytes, layouts: tuple[Layout, ...]) -> list[Header]:
    """Return the header files in a text that may join several with nothing between them."""
    lines = cards(data)
    headers = []
    position = 0
    for start, end in _runs_of_rows(lines):
        earliest = max(position, start - _HEADING_LINES)
        while start > earliest and _may_head_a_table(lines[start - 1]):
            start -= 1
        while end < len(lines) and not lines[end].strip():
            end += 1
        if header := _as_header(lines[start:end], layouts):
            headers += [*_prose_headers(lines[position:start]), header]
            position = end
    return headers + _prose_headers(lines[position:])


def _runs_of_rows(lines: list[str]) -> list[tuple[int, int]]:
    """Return the start and end of each table.

    A table runs on through blank lines, noise and repeats of its own heading.
    """
    edges = np.flatnonzero(np.diff(are_rows(lines), prepend=False, append=False)).tolist()
    runs: list[tuple[int, int]] = []
    heading: set[str] = set()
    position = 0
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        words = {_letters(line) for line in lines[position:start] if _WORDS.fullmatch(line)}
        if runs and words <= heading:
            runs[-1] = (runs[-1][0], end)
        else:
            runs.append((start, end))
            heading = set(map(_letters, lines[max(position, start - _HEADING_LINES) : start]))
        position = end
    return runs


def _letters(line: str) -> str:
    return "".join(filter(str.isalpha, line))


def _may_head_a_table(line: str) -> bool:
    return not DESIGNATOR.match(line) and not _FORTRAN.match(line)


def _prose_headers(lines: list[str]) -> list[Header]:
    starts = [index for index, line in enumerate(lines) if index == 0 or DESIGNATOR.match(line)]
    chunks = (lines[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))
    return [_prose(chunk) for chunk in chunks if any(line.strip() for line in chunk)]
