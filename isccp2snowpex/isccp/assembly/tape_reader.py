"""Reads one ISCCP tape: its maps, its headers' content and what was wrong with it."""

import os.path
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.assembly.gaps import check_against_contents
from isccp2snowpex.isccp.assembly.grouping import read_contents_once
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, RecordFile, TextFile
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.checks import Check, Evidence
from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.contents import ContentsEntry
from isccp2snowpex.isccp.headers.conversion import Tables, read_tables
from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.volume_id import VolumeId, read_volume_id
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records.trust import BinaryFile, settle
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import Volume

_MOST_ROWS_NAMED = 3

# The sample tape has this word in the unused bytes of each record's prefix.
_SYNTHETIC_MARK = b"SYNTHETIC"


@dataclass(frozen=True)
class Tape:
    layout: Layout
    volume_id: VolumeId | None
    # None without a table of contents.
    contents: list[ContentsEntry] | None
    grid: CellGrid
    geography: Geography | None
    tables: Tables | None
    maps: list[Map]
    # Periods inside the tape's span that have no map.
    gaps: list[Period]
    findings: Findings
    # What is left of conversion tables that cannot be read. Another read may have the rest.
    unreadable_table_lines: list[str]

    @property
    def designator(self) -> str | None:
        return self.volume_id.designator.text if self.volume_id else None

    def checks(
        self,
        maps: list[Map],
        land_mask: Geography | None = None,
        snow_full_scale: int | None = None,
    ) -> list[Check]:
        """Test some of its maps by the documents' rules, with what the user has supplied."""
        geography = land_mask or self.geography
        version = self.volume_id.designator.version if self.volume_id else None
        land = geography.land_on(self.grid) if geography else None
        return self.layout.checks(
            Evidence(maps, self.grid, land, self.contents or (), version, snow_full_scale)
        )


def locate(volume: Volume, file: LogicalFile) -> str:
    """Return the name of a file's tape file as messages give it, after the volume's name."""
    name = file.tape_file.name
    return "" if name == volume.name else name.removeprefix(volume.name + os.path.sep)


class TapeReader:
    """Reads the files that `grouping` has found to belong to one tape.

    It is also the `HeaderFiles` that the layout reads from.
    """

    def __init__(self, volume: Volume, layout: Layout, files: list[LogicalFile]) -> None:
        self._volume = volume
        self._layout = layout
        self._data = [
            file for file in files if isinstance(file, RecordFile) and file.role is Role.DATA
        ]
        self._first_by_role = {file.role: file for file in reversed(files)}
        self._findings = Findings()

    def read(self) -> Tape:
        layout, findings = self._layout, self._findings
        first = self.text(Role.VOLUME_ID)
        volume_id = read_volume_id(first.lines) if first else None
        contents = self._contents()
        grid, geography = layout.read_geography(self)
        if not grid.is_documented:
            findings.warn(
                Kind.DOUBTFUL_HEADER,
                "the maps are placed by the tape's grid table, which differs from the documented "
                "grid. Check one with 'isccp2snowpex preview'",
            )
        maps = self._maps(grid, geography, contents or [], volume_id)
        designator = volume_id.designator if volume_id else None
        gaps = check_against_contents(
            layout, maps, contents, designator, self._volume.sequential, findings
        )
        tables = self._tables()
        table_text = self.text(Role.TABLES)
        remains = table_text.lines if table_text and not tables else []
        return Tape(
            layout, volume_id, contents, grid, geography, tables, maps, gaps, findings, remains
        )

    def text(self, role: Role) -> Section | None:
        file = self._first_by_role.get(role)
        return file.section if isinstance(file, TextFile) else None

    def binary(self, role: Role) -> BinaryFile | None:
        file = self._first_by_role.get(role)
        if not isinstance(file, RecordFile):
            return None
        settled = settle(list(file.records))
        self._report(self._name(file), settled, None, Kind.DAMAGED_HEADER)
        return settled

    def damaged(self, role: Role, messages: Iterable[str]) -> None:
        for message in messages:
            self._findings.damaged(Kind.DAMAGED_HEADER, self._in_header(role, message))

    def warn(self, role: Role, messages: Iterable[str]) -> None:
        for message in messages:
            self._findings.warn(Kind.DOUBTFUL_HEADER, self._in_header(role, message))

    def _in_header(self, role: Role, message: str) -> str:
        return f"{self._name(self._first_by_role[role])}: {message}"

    def _name(self, file: LogicalFile, what: str = "") -> str:
        where, what = locate(self._volume, file), what or file.role.replace("_", " ")
        return f"{where} ({what})" if where else what

    def _contents(self) -> list[ContentsEntry] | None:
        section = self.text(Role.CONTENTS)
        if section is None or section.table is None:
            return None
        try:
            contents = read_contents_once(self._layout, section.table)
        except InputError as error:
            self._findings.warn(Kind.DAMAGED_HEADER, self._in_header(Role.CONTENTS, str(error)))
            return None
        self.warn(Role.CONTENTS, contents.warnings[:_MOST_ROWS_NAMED])
        return contents.entries

    def _tables(self) -> Tables | None:
        section = self.text(Role.TABLES)
        try:
            return read_tables(section.table) if section else None
        except InputError as error:
            self._findings.warn(Kind.DAMAGED_HEADER, self._in_header(Role.TABLES, str(error)))
            return None

    def _maps(
        self,
        grid: CellGrid,
        geography: Geography | None,
        contents: list[ContentsEntry],
        volume_id: VolumeId | None,
    ) -> list[Map]:
        """Return the usable maps in order of time, with the sources that the headers list."""
        entries = {(entry.date, entry.hour): entry for entry in contents}
        listed = {day for day, _ in entries if day}
        maps = []
        for file in self._data:
            tape_map = self._map(file, grid, geography, listed)
            if tape_map is None:
                continue
            entry = entries.get((tape_map.date, tape_map.hour))
            if entry and (sources := self._layout.listed_sources(entry, volume_id)):
                tape_map = replace(tape_map, sources=sources | tape_map.sources)
            maps.append(tape_map)
        maps.sort(key=lambda tape_map: (tape_map.date, tape_map.hour is None, tape_map.hour))
        return maps

    def _map(
        self, source: RecordFile, grid: CellGrid, geography: Geography | None, listed: set[date]
    ) -> Map | None:
        layout = self._layout
        check = partial(layout.check_record, grid, geography, source.records)
        file = settle(list(source.records), check, listed)
        day = layout.date_of(file.prefix)
        start = layout.period(day).start if day and file.good else None
        what = f"data file {layout.file_number(file.prefix)}" + (f", {start}" if start else "")
        name = self._name(source, what)
        if fault := layout.check_file(source.records):
            self._findings.damaged(fault.kind, at(name, fault.text), start)
            return None
        self._report(name, file, start, Kind.DAMAGED)
        if not file.good:
            return None
        if day is None:
            message = f"its date is impossible ({layout.describe(file.prefix)})"
            self._findings.damaged(Kind.DAMAGED, at(name, message))
            return None
        decoded, warnings = layout.decode(file, day, grid)
        for warning in warnings:
            self._findings.warn(warning.kind, at(name, warning.text), start)
        is_synthetic = any(
            _SYNTHETIC_MARK in record[: layout.prefix_size] for record in file.good.values()
        )
        input_file = source.tape_file.measured_input()
        return replace(decoded, input_file=input_file, is_synthetic=is_synthetic)

    def _report(self, name: str, file: BinaryFile, start: date | None, plain_kind: Kind) -> None:
        """Report a file's lost and odd records. Damage of no known cause gets `plain_kind`."""
        losses = []
        for first, last, fault in _runs_of_neighbours(file.lost):
            records = f"record {first}" + (f" to record {last}" if last > first else "")
            losses.append(fault.about(records))
        if not file.good:
            losses = [replace(losses[0], text="; ".join(loss.text for loss in losses[:3]))]
        losses += (fault.about("an extra record is left out") for fault in file.strangers)
        for loss in losses:
            kind = plain_kind if loss.kind is Kind.DAMAGED else loss.kind
            self._findings.damaged(kind, f"{name}, {loss.text}", start)
        for number in file.repeated:
            message = f"{name}, record {number}: it was written twice, and is used once"
            self._findings.warn(Kind.ODD_RECORD, message, start)


def _runs_of_neighbours(lost: dict[int, Notice]) -> Iterator[tuple[int, int, Notice]]:
    """Yield the first and last record of each run lost for one reason, and that reason."""
    for first, fault in lost.items():
        if lost.get(first - 1) != fault:
            last = first
            while lost.get(last + 1) == fault:
                last += 1
            yield first, last, fault
