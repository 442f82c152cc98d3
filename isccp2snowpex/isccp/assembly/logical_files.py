"""Splits each tape file into the files that were written, and gives each its role.

Between tape marks there is one. A stream without marks holds many.
"""

import math
from dataclasses import dataclass, replace
from itertools import groupby

from isccp2snowpex.isccp.headers.sections import Section, read_section, split_sections
from isccp2snowpex.isccp.headers.text import CARD, decode, is_text
from isccp2snowpex.isccp.headers.volume_id import DESIGNATOR
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.records.scan import Record, Stretch, scan
from isccp2snowpex.isccp.records.search import layout_at, next_record
from isccp2snowpex.isccp.records.trust import split_files
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.labels import Label, label_at
from isccp2snowpex.tape.limits import MIB
from isccp2snowpex.tape.model import TapeFile
from isccp2snowpex.tape.transfer import ADDED_CARRIAGE_RETURNS, text_mode_damage
from isccp2snowpex.tape.unwrap import Content

# The longest header file has 3.3 MB, or twice that in UTF-16.
LARGEST_HEADER = 8 * MIB


@dataclass(frozen=True, eq=False)
class LogicalFile:
    """Without a subclass: a file that is empty, or whose content is not kept."""

    tape_file: TapeFile
    role: Role
    size: int
    blocks: int
    faults: tuple[str, ...] = ()
    # True if it is all that its tape file holds.
    alone: bool = False

    @property
    def layout(self) -> Layout | None:
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelFile(LogicalFile):
    labels: tuple[Label, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class TextFile(LogicalFile):
    section: Section

    @property
    def layout(self) -> Layout | None:
        return self.section.layout


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordFile(LogicalFile):
    records: tuple[Record, ...]

    @property
    def layout(self) -> Layout:
        return self.records[0].layout


def recognise(data: bytes) -> Content:
    """Spares the tape stage from trying framings on bytes that plainly have none."""
    if layout_at(LAYOUTS, data, 0):
        return Content.TAPE_FILE
    position = 0
    while found := label_at(data, position):
        position = found[1]
    head = data[position : position + 2 * CARD]
    # A framing's header would pass for blanks in front of the designator.
    if is_text(head[:8]) and DESIGNATOR.match(decode(head)):
        joined = next_record(LAYOUTS, data, position) < len(data)
        return Content.JOINED_TAPE if joined else Content.TAPE_FILE
    return Content.TAPE_FILE if position else Content.UNKNOWN


def split(tape_file: TapeFile) -> list[LogicalFile]:
    data, pieces = scan(tape_file, LAYOUTS)
    if not pieces:
        return [LogicalFile(tape_file, Role.EMPTY, 0, 0, alone=True)]
    joined = any(isinstance(piece, Record) for piece in pieces)
    files: list[LogicalFile] = []
    for _, group in groupby(pieces, type):
        run = list(group)
        files += _label_files(tape_file, [piece for piece in run if isinstance(piece, Label)])
        for records in split_files(piece for piece in run if isinstance(piece, Record)):
            files.append(_record_file(tape_file, records))
        for piece in run:
            if isinstance(piece, Stretch):
                files += _text_files(tape_file, piece, joined)
    if len(files) < 2:
        only = files[0] if files else LogicalFile(tape_file, Role.TEXT, len(data), 1)
        files = [replace(only, alone=True)]
    return files + _text_mode_damage(tape_file, files, data)


def _label_files(tape_file: TapeFile, labels: list[Label]) -> list[LabelFile]:
    """In a stream, one file's trailer labels touch the next file's header labels."""
    groups = (
        tuple(group)
        for _, group in groupby(labels, lambda label: label.kind.startswith(("EO", "UT")))
    )
    return [
        LabelFile(tape_file, Role.LABEL, CARD * len(group), len(group), labels=group)
        for group in groups
    ]


def _record_file(tape_file: TapeFile, records: list[Record]) -> LogicalFile:
    size = sum(len(record.data) for record in records)
    roles = [record.layout.role_of(record.data) for record in records if record.located]
    if not roles:
        return LogicalFile(tape_file, Role.UNKNOWN, size, len(records))
    role = max(roles, key=roles.count)
    return RecordFile(tape_file, role, size, len(records), records=tuple(records))


def _text_files(tape_file: TapeFile, stretch: Stretch, joined: bool) -> list[LogicalFile]:
    if not is_text(stretch.data):
        return [LogicalFile(tape_file, Role.UNKNOWN, stretch.size, 1, stretch.faults)]
    if stretch.size > LARGEST_HEADER:  # as lines, a long log would take ten times its size
        return [LogicalFile(tape_file, Role.TEXT, stretch.size, 1, stretch.faults)]
    layouts = tuple(LAYOUTS)
    sections = (
        split_sections(stretch.data, layouts) if joined else [read_section(stretch.data, layouts)]
    )
    files: list[LogicalFile] = []
    for section in sections:
        cards = sum(map(bool, section.lines))
        size = stretch.size if len(sections) == 1 else CARD * cards
        blocks = math.ceil(size / CARD)
        # Which of several joined files a bad block hit is unknown, so all are marked.
        files.append(
            TextFile(tape_file, section.role, size, blocks, stretch.faults, section=section)
        )
    return files


def _is_in_doubt(file: LogicalFile) -> bool:
    if isinstance(file, RecordFile):
        return any(record.fault for record in file.records)
    return file.role in (Role.TEXT, Role.UNKNOWN)


def _text_mode_damage(
    tape_file: TapeFile, files: list[LogicalFile], data: bytes
) -> list[LogicalFile]:
    """The likely cause, for a file that has unreadable records or was not understood."""
    if tape_file.framed or not any(map(_is_in_doubt, files)):
        return []
    damage = text_mode_damage(data)
    if damage == ADDED_CARRIAGE_RETURNS:  # as they are to any stray text from Windows
        restored = data.replace(b"\r\n", b"\n")
        if next_record(LAYOUTS, restored, 0) == len(restored):
            return []
    return [LogicalFile(tape_file, Role.UNKNOWN, 0, 0, (damage,))] if damage else []
