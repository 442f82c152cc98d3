"""Splits each tape file into its parts, and gives every part a role."""

import math
from dataclasses import dataclass, replace
from itertools import groupby

from isccp2snowpex.isccp.headers import DESIGNATOR
from isccp2snowpex.isccp.layouts import SURFACE, TOPOGRAPHY, Layout, layout_at, next_record
from isccp2snowpex.isccp.records import split_files
from isccp2snowpex.isccp.roles import Role, Section, read_section, split_sections
from isccp2snowpex.isccp.scan import Record, Stretch, scan
from isccp2snowpex.isccp.text import CARD, decode, is_text
from isccp2snowpex.tape.labels import Label, label_at
from isccp2snowpex.tape.limits import MIB
from isccp2snowpex.tape.model import TapeFile
from isccp2snowpex.tape.transfer import ADDED_CARRIAGE_RETURNS, text_mode_damage
from isccp2snowpex.tape.unwrap import Content

# The longest header file has 3.3 MB, or twice that in UTF-16.
LARGEST_HEADER = 8 * MIB
_BINARY_ROLES = {SURFACE: Role.SURFACE, TOPOGRAPHY: Role.TOPOGRAPHY}


@dataclass(frozen=True, eq=False)
class Part:
    """What was one file on the tape. A stream without tape marks holds many."""

    file: TapeFile
    role: Role
    size: int
    blocks: int
    layout: Layout | None = None
    records: tuple[Record, ...] = ()
    section: Section | None = None
    labels: tuple[Label, ...] = ()
    faults: tuple[str, ...] = ()
    # True if it is all that its tape file holds.
    alone: bool = False


def recognise(data: bytes) -> Content:
    """Spares the tape stage from trying framings on bytes that plainly have none."""
    if layout_at(data, 0):
        return Content.TAPE_FILE
    position = 0
    while found := label_at(data, position):
        position = found[1]
    head = data[position : position + 2 * CARD]
    # A framing's header would pass for blanks in front of the designator.
    if is_text(head[:8]) and DESIGNATOR.match(decode(head)):
        joined = next_record(data, position) < len(data)
        return Content.JOINED_TAPE if joined else Content.TAPE_FILE
    return Content.TAPE_FILE if position else Content.UNKNOWN


def split(file: TapeFile) -> list[Part]:
    data, pieces = scan(file)
    if not pieces:
        return [Part(file, Role.EMPTY, 0, 0, alone=True)]
    joined = any(isinstance(piece, Record) for piece in pieces)
    parts: list[Part] = []
    for _, group in groupby(pieces, type):
        run = list(group)
        parts += _label_parts(file, [piece for piece in run if isinstance(piece, Label)])
        for records in split_files(piece for piece in run if isinstance(piece, Record)):
            parts.append(_binary_part(file, records))
        for piece in run:
            if isinstance(piece, Stretch):
                parts += _text_parts(file, piece, joined)
    if len(parts) < 2:
        parts = [replace(parts[0] if parts else Part(file, Role.TEXT, len(data), 1), alone=True)]
    return parts + _text_mode_damage(file, parts, data)


def _label_parts(file: TapeFile, labels: list[Label]) -> list[Part]:
    """In a stream, one file's trailer labels touch the next file's header labels."""
    groups = (
        tuple(group)
        for _, group in groupby(labels, lambda label: label.kind.startswith(("EO", "UT")))
    )
    return [Part(file, Role.LABEL, CARD * len(group), len(group), labels=group) for group in groups]


def _binary_part(file: TapeFile, records: list[Record]) -> Part:
    layout = records[0].layout
    size = sum(len(record.data) for record in records)
    types = [layout.data_type(record.data) for record in records if record.located]
    if not types:
        return Part(file, Role.UNKNOWN, size, len(records))
    role = _BINARY_ROLES.get(max(types, key=types.count), Role.DATA)
    return Part(file, role, size, len(records), layout, records=tuple(records))


def _text_parts(file: TapeFile, stretch: Stretch, joined: bool) -> list[Part]:
    if not is_text(stretch.data):
        return [Part(file, Role.UNKNOWN, stretch.size, 1, faults=stretch.faults)]
    if stretch.size > LARGEST_HEADER:  # as lines, a long log would take ten times its size
        return [Part(file, Role.TEXT, stretch.size, 1, faults=stretch.faults)]
    sections = split_sections(stretch.data) if joined else [read_section(stretch.data)]
    parts = []
    for section in sections:
        cards = sum(map(bool, section.lines))
        size = stretch.size if len(sections) == 1 else CARD * cards
        # Which of several joined files a bad block hit is unknown, so all are marked.
        parts.append(
            Part(
                file,
                section.role,
                size,
                math.ceil(size / CARD),
                section.layout,
                section=section,
                faults=stretch.faults,
            )
        )
    return parts


def _text_mode_damage(file: TapeFile, parts: list[Part], data: bytes) -> list[Part]:
    """The likely cause, for a file that has unreadable records or was not understood."""
    damaged = any(
        part.role in (Role.TEXT, Role.UNKNOWN) or any(record.fault for record in part.records)
        for part in parts
    )
    if file.framed or not damaged or not (damage := text_mode_damage(data)):
        return []
    if damage == ADDED_CARRIAGE_RETURNS:  # as they are to any stray text from Windows
        restored = data.replace(b"\r\n", b"\n")
        if next_record(restored, 0) == len(restored):
            return []
    return [Part(file, Role.UNKNOWN, 0, 0, faults=(damage,))]
