"""One ISCCP tape, read: its maps, its headers' content and what was wrong with it."""

import os.path
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import groupby

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp import c2, ice_snow
from isccp2snowpex.isccp.ancillary import read_ancillary_table, read_longitudes, read_surface
from isccp2snowpex.isccp.cells import CellGrid, standard_grid
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.gaps import check_against_contents
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers import Contents, VolumeId, read_contents, read_volume_id
from isccp2snowpex.isccp.layouts import C2, Layout
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.parts import Part
from isccp2snowpex.isccp.records import BinaryFile, settle
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.isccp.tables import Tables, read_tables
from isccp2snowpex.tape.model import Volume


@dataclass(frozen=True)
class Tape:
    layout: Layout
    volume_id: VolumeId | None
    contents: Contents | None
    grid: CellGrid
    geography: Geography | None
    tables: Tables | None
    maps: list[Map]
    # Periods inside the tape's span that have no map.
    gaps: list[Period]
    findings: Findings

    @property
    def designator(self) -> str | None:
        return self.volume_id.designator.text if self.volume_id else None


def locate(volume: Volume, part: Part) -> str:
    """A part's tape file as messages name it, after the volume's own name."""
    name = part.file.name
    return "" if name == volume.name else name.removeprefix(volume.name + os.path.sep)


class TapeReader:
    """Reads the parts that `grouping` has found to belong to one tape."""

    def __init__(self, volume: Volume, layout: Layout, parts: list[Part]) -> None:
        self._volume = volume
        self._layout = layout
        self._parts = parts
        self._findings = Findings()

    def read(self) -> Tape:
        volume_id = next(map(read_volume_id, self._lines(Role.VOLUME_ID)), None)
        contents = next(
            (read_contents(lines, self._layout) for lines in self._lines(Role.CONTENTS)), None
        )
        grid, geography = self._geography()
        if grid != standard_grid(grid.zones):
            self._findings.warn(
                "the tape's grid table differs from the documented grid; it is followed"
            )
        listed = {entry.date for entry in contents.entries if entry.date} if contents else set()
        maps = [
            found
            for part in self._with(Role.DATA)
            if (found := self._map(part, grid, geography, listed))
        ]
        maps = [_with_satellites(found, contents, volume_id) for found in maps]
        maps.sort(key=lambda found: (found.date, found.hour is None, found.hour))
        designator = volume_id.designator if volume_id else None
        gaps = check_against_contents(
            maps, contents, designator, self._volume.sequential, self._findings
        )
        return Tape(
            self._layout,
            volume_id,
            contents,
            grid,
            geography,
            self._tables(),
            maps,
            gaps,
            self._findings,
        )

    def _with(self, role: Role) -> list[Part]:
        return [part for part in self._parts if part.role is role]

    def _lines(self, role: Role) -> list[list[str]]:
        return [part.section.lines for part in self._with(role) if part.section]

    def _damaged(self, part: Part, messages: tuple[str, ...]) -> None:
        for message in messages:
            self._findings.damaged(f"{self._name(part)}: {message}")

    def _name(self, part: Part, what: str = "") -> str:
        where, what = locate(self._volume, part), what or part.role.replace("_", " ")
        return f"{where} ({what})" if where else what

    def _geography(self) -> tuple[CellGrid, Geography | None]:
        for part in self._with(Role.ANCILLARY)[:1]:
            assert part.section
            geography = read_ancillary_table(part.section)
            self._damaged(part, geography.faults)
            for warning in geography.warnings:
                self._findings.warn(f"{self._name(part)}: {warning}")
            return geography.grid, geography
        grid = standard_grid(self._layout.zones)
        for part in self._with(Role.LONGITUDES)[:1]:
            assert part.section
            grid, faults = read_longitudes(part.section)
            self._damaged(part, faults)
        heights = [self._ancillary_file(part) for part in self._with(Role.TOPOGRAPHY)[:1]]
        for part in self._with(Role.SURFACE)[:1]:
            geography = read_surface(grid, self._ancillary_file(part), next(iter(heights), None))
            self._damaged(part, geography.faults)
            return grid, geography
        return grid, None

    def _ancillary_file(self, part: Part) -> BinaryFile:
        file = settle(list(part.records))
        self._report(self._name(part), file, None)
        return file

    def _tables(self) -> Tables | None:
        for part in self._with(Role.TABLES)[:1]:
            assert part.section
            try:
                return read_tables(part.section.lines)
            except InputError as error:
                self._findings.warn(f"{self._name(part)}: {error}")
        return None

    def _map(
        self, part: Part, grid: CellGrid, geography: Geography | None, listed: set[date]
    ) -> Map | None:
        layout = self._layout
        check = (
            partial(c2.check_record, grid)
            if layout is C2
            else partial(ice_snow.check_record, geography)
        )
        file = settle(list(part.records), check, listed)
        day = layout.date_of(file.prefix)
        start = layout.period(day).start if day and file.good else None
        what = f"data file {layout.file_number(file.prefix)}" + (f", {start}" if start else "")
        name = self._name(part, what)
        if file.lost and layout is C2 and (damage := c2.swapped_line_ends(part.records)):
            self._findings.damaged(at(name, damage), start)
            return None
        self._report(name, file, start)
        if not file.good:
            return None
        try:
            if day is None:
                raise InputError(f"impossible date in the prefix ({layout.describe(file.prefix)})")
            decoded, warnings = (c2 if layout is C2 else ice_snow).decode_map(file, day, grid)
        except InputError as error:
            self._findings.damaged(at(name, str(error)), start)
            return None
        for warning in warnings:
            self._findings.warn(at(name, warning), start)
        return decoded

    def _report(self, name: str, file: BinaryFile, start: date | None) -> None:
        # Neighbours lost for one reason share a line, or a cut C2 file would take sixty.
        runs = groupby(enumerate(file.lost.items()), lambda row: (row[1][0] - row[0], row[1][1]))
        losses = []
        for (_, fault), run in runs:
            first, *rest = (number for _, (number, _) in run)
            records = f"record {first} to record {rest[-1]}" if rest else f"record {first}"
            losses.append(f"{records}: {fault}")
        for loss in losses if file.good else ["; ".join(losses[:3])]:
            self._findings.damaged(f"{name}, {loss}", start)
        for fault in file.strangers:
            self._findings.damaged(f"{name}: an extra record was not used: {fault}", start)
        for number in file.repeated:
            self._findings.warn(f"{name}, record {number}: written twice; used once", start)


def _with_satellites(found: Map, contents: Contents | None, volume_id: VolumeId | None) -> Map:
    """C2 names its satellites by code in the table of contents, and by name in the volume ID."""
    if found.layout is not C2 or contents is None:
        return found
    names = volume_id.satellites if volume_id else {}
    satellites = {
        f"{kind}_satellite": f"{code} {names.get(code, '')}".strip()
        for entry in contents.entries
        if (entry.date, entry.hour) == (found.date, found.hour)
        for kind, code in zip(c2.SATELLITE_TYPES, entry.satellites, strict=True)
        if code
    }
    return replace(found, sources=satellites | found.sources)
