"""Splits each tape file into the files that were written, and gives each its role.

Between tape marks there is one. A stream without marks holds many.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from isccp2snowpex.common.notices import Notice
from isccp2snowpex.isccp.assembly.header_roles import Header, read_header, split_headers
from isccp2snowpex.isccp.headers.contents import ContentsEntry
from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.text import CARD, CARD_WITHOUT_NUMBER, is_text
from isccp2snowpex.isccp.headers.volume_id import VolumeId, read_volume_id
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.records.scan import Record, Stretch, scan
from isccp2snowpex.isccp.records.search import next_record
from isccp2snowpex.isccp.records.trust import split_files
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.labels import Label
from isccp2snowpex.tape.limits import MAX_HEADER_SIZE
from isccp2snowpex.tape.model import TapeFile
from isccp2snowpex.tape.transfer import ADDED_CARRIAGE_RETURNS, text_mode_damage


@dataclass(frozen=True, eq=False)
class LogicalFile:
    """A file as it was written. If it is of no subclass, it is empty or its content is not kept."""

    tape_file: TapeFile
    role: Role
    size: int
    blocks: int
    faults: tuple[Notice, ...] = ()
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
    header: Header

    @property
    def section(self) -> Section:
        return self.header.section

    @property
    def layout(self) -> Layout | None:
        return self.header.layout

    @cached_property
    def volume_id(self) -> VolumeId | None:
        return read_volume_id(self.section.lines)

    @property
    def is_cards(self) -> bool:
        """Whether every line fills a card, as on a tape and unlike what people type."""
        widths = (CARD, CARD_WITHOUT_NUMBER)
        return all(len(line) in widths for line in self.section.lines if line)


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordFile(LogicalFile):
    records: tuple[Record, ...]

    @property
    def layout(self) -> Layout:
        layout = self.records[0].layout
        assert isinstance(layout, Layout)  # only layouts are searched for
        return layout

    @cached_property
    def entry(self) -> ContentsEntry:
        """The file's number and dates, as most of its first records give them."""
        located = [record.data for record in self.records if record.located][:5]
        stamps = [self.layout.fields(data, *self.layout.shared_fields) for data in located]
        return self.layout.entry_of(located[stamps.index(max(stamps, key=stamps.count))])


def split(tape_file: TapeFile) -> list[LogicalFile]:
    """Return the files that a tape file holds, in order. There is always at least one."""
    if stray := tape_file.stray:
        role = Role.TEXT if stray.is_text else Role.UNKNOWN if stray.size else Role.EMPTY
        blocks = math.ceil(stray.size / CARD) if stray.is_text else min(stray.size, 1)
        return [LogicalFile(tape_file, role, stray.size, blocks, alone=True)]
    data, pieces = scan(tape_file, LAYOUTS)
    if not pieces:
        return [LogicalFile(tape_file, Role.EMPTY, 0, 0, alone=True)]
    joined = any(isinstance(piece, Record) for piece in pieces)
    files: list[LogicalFile] = []
    records: list[Record] = []
    for _, group in groupby(pieces, type):
        run = list(group)
        records += (piece for piece in run if isinstance(piece, Record))
        others = _label_files(tape_file, [piece for piece in run if isinstance(piece, Label)])
        for piece in run:
            if isinstance(piece, Stretch):
                others += _text_files(tape_file, piece, joined)
        # Only a label or a header file ends a data file. Debris between its records does not.
        if any(other.role not in (Role.TEXT, Role.UNKNOWN) for other in others):
            files += _record_files(tape_file, records)
            records = []
        files += others
    files += _record_files(tape_file, records)
    if len(files) < 2:
        only = files[0] if files else LogicalFile(tape_file, Role.TEXT, len(data), 1)
        files = [replace(only, alone=True)]
    return files + _text_mode_damage(tape_file, files, data)


def _label_files(tape_file: TapeFile, labels: list[Label]) -> list[LogicalFile]:
    """Return a run of labels as files. In a stream, trailer labels touch the next headers."""
    files: list[LogicalFile] = []
    for _, run in groupby(labels, lambda label: label.kind.startswith(("EO", "UT"))):
        group = tuple(run)
        files.append(LabelFile(tape_file, Role.LABEL, CARD * len(group), len(group), labels=group))
    return files


def _record_files(tape_file: TapeFile, records: list[Record]) -> list[LogicalFile]:
    return [_record_file(tape_file, own) for own in split_files(records)]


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
    if stretch.size > MAX_HEADER_SIZE:  # as lines, a long log would take ten times its size
        return [LogicalFile(tape_file, Role.TEXT, stretch.size, 1, stretch.faults)]
    layouts = tuple(LAYOUTS)
    headers = (
        split_headers(stretch.data, layouts) if joined else [read_header(stretch.data, layouts)]
    )
    files: list[LogicalFile] = []
    for header in headers:
        size = stretch.size if len(headers) == 1 else CARD * sum(map(bool, header.section.lines))
        blocks = math.ceil(size / CARD)
        # Which of several joined files a bad block hit is unknown, so all are marked.
        files.append(TextFile(tape_file, header.role, size, blocks, stretch.faults, header=header))
    return files


def _is_in_doubt(file: LogicalFile) -> bool:
    if isinstance(file, RecordFile):
        return any(record.fault for record in file.records)
    return file.role in (Role.TEXT, Role.UNKNOWN)


def _text_mode_damage(
    tape_file: TapeFile, files: list[LogicalFile], data: bytes
) -> list[LogicalFile]:
    """Return an empty file that carries the fault, if a text-mode transfer spoiled `files`."""
    if tape_file.framed or not any(map(_is_in_doubt, files)):
        return []
    damage = text_mode_damage(data)
    if damage == ADDED_CARRIAGE_RETURNS:  # as they are to any stray text from Windows
        restored = data.replace(b"\r\n", b"\n")
        if next_record(LAYOUTS, restored, 0) == len(restored):
            return []
    return [LogicalFile(tape_file, Role.UNKNOWN, 0, 0, (damage,))] if damage else []
