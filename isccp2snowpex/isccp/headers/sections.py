"""Tells header files apart by the shape of their lines, never by their names or wording."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from isccp2snowpex.isccp.headers.text import cards
from isccp2snowpex.isccp.headers.volume_id import DESIGNATOR
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.roles import Role


@dataclass(frozen=True, eq=False)
class Section:
    """One header file's text."""

    role: Role
    layout: Layout | None
    lines: list[str]


_Shape = tuple[Role, Layout | None]
_PROSE: _Shape = (Role.TEXT, None)

_FORTRAN = re.compile(r"[Cc*]( {2,}|[*\-=]{2}|$)| {6,}(PROGRAM|SUBROUTINE|END|COMMON|CALL)\b")
_HEADING_LINES = 3
_SHORTEST_TABLE = 100
_MOST_HEADING_LINES = 16
_ROWS_OF_TABLES = range(_SHORTEST_TABLE, 280)
_SAMPLE_LINES = 64
_LINES_LOOKED_AT = 2000


def _shape(line: str, layouts: tuple[Layout, ...]) -> _Shape:
    for layout in layouts:
        if role := layout.header_role(line):
            return role, layout
    return _PROSE


def _prose(lines: list[str]) -> Section:
    filled = [line for line in lines[:_SAMPLE_LINES] if line.strip()]
    if filled and DESIGNATOR.match(filled[0]):
        return Section(Role.VOLUME_ID, None, lines)
    is_program = any(_FORTRAN.match(line) for line in filled)
    return Section(Role.PROGRAM if is_program else Role.TEXT, None, lines)


# Every tape of a series carries the same 3 MB table, so the last few are remembered.
@lru_cache(maxsize=6)
def read_section(data: bytes, layouts: tuple[Layout, ...]) -> Section:
    """A text that is one header file, or a stray."""
    lines = cards(data)
    filled = list(filter(str.strip, lines[:: len(lines) // _LINES_LOOKED_AT + 1]))
    prose = _prose(lines)
    shapes = Counter(_shape(line, layouts) for line in filled[:: len(filled) // _SAMPLE_LINES + 1])
    others = shapes.pop(_PROSE, 0)
    if shapes:
        (role, layout), rows = shapes.most_common(1)[0]
        # A volume ID may quote a few rows, and a table may open with the designator.
        headings = _HEADING_LINES if prose.role is Role.VOLUME_ID else _MOST_HEADING_LINES
        if others <= max(rows, headings) and _has_length_of(role, len(filled)):
            return Section(role, layout, lines)
    return prose


def _has_length_of(role: Role, rows: int) -> bool:
    if role is Role.TABLES:
        return rows in _ROWS_OF_TABLES
    return role is Role.CONTENTS or rows >= _SHORTEST_TABLE


@lru_cache(maxsize=2)
def split_sections(data: bytes, layouts: tuple[Layout, ...]) -> list[Section]:
    """A text that may be several header files, joined with nothing between them."""
    lines = cards(data)
    shaped = [(index, _shape(line, layouts)) for index, line in enumerate(lines) if line.strip()]
    tables: list[tuple[_Shape, int, int]] = []
    for shape, group in groupby(shaped, lambda pair: pair[1]):
        indices = [index for index, _ in group]
        if tables and tables[-1][0] == shape and indices[0] - tables[-1][2] <= _HEADING_LINES:
            tables[-1] = (shape, tables[-1][1], indices[-1] + 1)  # a damaged row splits no table
        elif shape != _PROSE and (shape[0] is Role.CONTENTS or len(indices) >= _SHORTEST_TABLE):
            tables.append((shape, indices[0], indices[-1] + 1))
    sections = []
    position = 0
    for shape, start, end in tables:
        earliest = max(position, start - (0 if shape[0] is Role.LONGITUDES else _HEADING_LINES))
        while start > earliest and _is_heading(lines[start - 1]):
            start -= 1
        sections += _prose_sections(lines[position:start])
        while end < len(lines) and not lines[end].strip():
            end += 1
        sections.append(Section(*shape, lines[start:end]))
        position = end
    return sections + _prose_sections(lines[position:])


def _is_heading(line: str) -> bool:
    return bool(line.strip()) and not DESIGNATOR.match(line) and not _FORTRAN.match(line)


def _prose_sections(lines: list[str]) -> list[Section]:
    starts = [index for index, line in enumerate(lines) if index == 0 or DESIGNATOR.match(line)]
    chunks = (lines[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))
    return [_prose(chunk) for chunk in chunks if any(line.strip() for line in chunk)]
