"""Tells header files apart by the shape of their lines, never by their names or wording."""

import enum
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from isccp2snowpex.isccp.headers import DESIGNATOR, contents_layout
from isccp2snowpex.isccp.layouts import C2, IS_1991, IS_1996, Layout
from isccp2snowpex.isccp.text import cards, number_fields


class Role(enum.StrEnum):
    LABEL = "label"
    VOLUME_ID = "volume_id"
    CONTENTS = "table_of_contents"
    PROGRAM = "read_program"
    TABLES = "conversion_tables"
    ANCILLARY = "ancillary_table"
    LONGITUDES = "longitudes"
    SURFACE = "surface_type"
    TOPOGRAPHY = "topography"
    DATA = "data"
    TEXT = "text"
    EMPTY = "empty"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Section:
    """One header file's text."""

    role: Role
    layout: Layout | None
    lines: list[str]


_Shape = tuple[Role, Layout | None]
_PROSE: _Shape = (Role.TEXT, None)
_LONGITUDES: _Shape = (Role.LONGITUDES, IS_1991)

# The prefix of a longitude record has five numbers: file 3, record, type 1, first and last zone.
LONGITUDE_PREFIX = re.compile(
    r"\W{1,9}".join(
        rf"[A-Z][A-Z ]{{0,30}}{number}"
        for number in ("0*3", r"(\d\d?)", "0*1", r"(\d{1,3})", r"(\d{1,3})")
    ),
    re.I | re.A,
)
_LONGITUDE_VALUES = re.compile(r"\d{0,5}( +\d{1,5}){12,} *", re.A)
_FORTRAN = re.compile(r"[Cc*]( {2,}|[*\-=]{2}|$)| {6,}(PROGRAM|SUBROUTINE|END|COMMON|CALL)\b")
_HEADING_LINES = 3
_SHORTEST_TABLE = 100
_MOST_HEADING_LINES = 16
_ROWS_OF_TABLES = range(_SHORTEST_TABLE, 280)
_SAMPLE_LINES = 64
_LINES_LOOKED_AT = 2000


def _shape(line: str) -> _Shape:
    if layout := contents_layout(line):
        return Role.CONTENTS, layout
    if _LONGITUDE_VALUES.fullmatch(line) or LONGITUDE_PREFIX.match(line):
        return _LONGITUDES
    fields = [field.group() for field in number_fields(line) or ()]
    whole = [field.isdigit() for field in fields]
    if len(fields) == 9 and all(whole[:5]):
        return Role.ANCILLARY, IS_1996
    if len(fields) >= 11 and all(whole[:2]) and not whole[2]:
        return Role.ANCILLARY, C2
    if 3 <= len(fields) <= 10 and any(whole) and not all(whole):
        return Role.TABLES, C2
    return _PROSE


def _prose(lines: list[str]) -> Section:
    filled = [line for line in lines[:_SAMPLE_LINES] if line.strip()]
    if filled and DESIGNATOR.match(filled[0]):
        return Section(Role.VOLUME_ID, None, lines)
    is_program = any(_FORTRAN.match(line) for line in filled)
    return Section(Role.PROGRAM if is_program else Role.TEXT, None, lines)


# Every tape of a series carries the same 3 MB table, so the last few are remembered.
@lru_cache(maxsize=6)
def read_section(data: bytes) -> Section:
    """A text that is one header file, or a stray."""
    lines = cards(data)
    filled = list(filter(str.strip, lines[:: len(lines) // _LINES_LOOKED_AT + 1]))
    prose = _prose(lines)
    shapes = Counter(map(_shape, filled[:: len(filled) // _SAMPLE_LINES + 1]))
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
def split_sections(data: bytes) -> list[Section]:
    """A text that may be several header files, joined with nothing between them."""
    lines = cards(data)
    shaped = [(index, _shape(line)) for index, line in enumerate(lines) if line.strip()]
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
        earliest = max(position, start - (0 if shape == _LONGITUDES else _HEADING_LINES))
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
