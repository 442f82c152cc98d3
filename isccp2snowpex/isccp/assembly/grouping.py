"""Decides which files of a volume make up each tape."""

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from datetime import date
from itertools import takewhile
from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, RecordFile, TextFile
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.headers.volume_id import read_volume_id
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.roles import Role

# These say nothing of the tape that they belong to.
ANONYMOUS_ROLES = (Role.ANCILLARY, Role.LONGITUDES, Role.SURFACE, Role.TOPOGRAPHY, Role.TABLES)


def sequences(files: list[LogicalFile]) -> list[list[LogicalFile]]:
    """In a sequence that holds several tapes, each starts at its volume ID."""
    starts = [index for index, file in enumerate(files) if file.role is Role.VOLUME_ID][1:]
    return [files[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True)]


def tapes_among(files: list[LogicalFile]) -> Iterator[tuple[Layout, list[LogicalFile]]]:
    """Each tape's data files, with its table of contents and volume ID, matched by date."""
    data = [file for file in files if isinstance(file, RecordFile) and file.role is Role.DATA]
    designators = {
        file: volume_id.designator
        for file in _distinct(files, Role.VOLUME_ID, None)
        if (volume_id := read_volume_id(_lines(file)))
    }
    for layout in dict.fromkeys(file.layout for file in data):
        tables = {file: _listed(file, layout) for file in _distinct(files, Role.CONTENTS, layout)}
        is_only = len(tables) == 1 and all(file.layout is layout for file in data)
        owned: dict[LogicalFile | None, list[RecordFile]] = {}
        for file in data:
            if file.layout is layout:
                day = _date_of(file)
                owners = [table for table in tables if day in tables[table] or is_only]
                owned.setdefault(_nearest(owners, file), []).append(file)
        ours = {file: found for file, found in designators.items() if found.family == layout.family}
        for table, members in owned.items():
            days = [day for file in members if (day := _date_of(file))]
            fitting = [file for file, found in ours.items() if any(map(found.covers, days))]
            if not fitting and len(designators) == len(owned) == 1:
                fitting = [*ours] if all(file.layout is layout for file in data) else []
            headers = (table, _nearest(fitting, table or members[0]))
            yield layout, [*filter(None, headers), *members]


def anonymous_headers(
    files: list[LogicalFile], layout: Layout, member: LogicalFile, findings: Findings
) -> list[LogicalFile]:
    """The ancillary files and tables for the tape that `member` belongs to."""
    chosen = []
    for role in ANONYMOUS_ROLES:
        versions = _distinct(files, role, layout)
        if len(versions) > 1:
            what = f"{role.replace('_', ' ')} files"
            candidates = [file for file in files if file.role is role and file.layout is layout]
            nearest = max(candidates, key=lambda file: _kinship(file, member))
            rivals = [file for file in candidates if _content(file) != _content(nearest)]
            if any(_kinship(file, member) == _kinship(nearest, member) for file in rivals):
                if role is Role.TABLES:  # snow needs none
                    findings.warn(f"holds {len(versions)} different {what}, so none is used")
                    continue
                raise InputError(
                    f"holds {len(versions)} different {what}, and nothing tells which belongs to "
                    f"{member.tape_file.name}; put each tape in a folder of its own"
                )
            findings.warn(
                f"of {len(versions)} different {what}, {nearest.tape_file.name} is used by name"
            )
            versions = [nearest]
        chosen += versions
    return chosen


def _content(file: LogicalFile) -> Hashable:
    if isinstance(file, RecordFile):
        return tuple(record.data[file.layout.prefix_size :] for record in file.records)
    return tuple(stripped for line in _lines(file) if (stripped := line.rstrip()))


def _serves(file: LogicalFile, layout: Layout | None) -> bool:
    """The layouts of a family write their tables of contents alike."""
    if file.role is Role.CONTENTS and file.layout and layout:
        return file.layout.family == layout.family
    return file.layout is layout


def _distinct(files: list[LogicalFile], role: Role, layout: Layout | None) -> list[LogicalFile]:
    matching = [file for file in files if file.role is role and _serves(file, layout)]
    if len(matching) < 2:
        return matching
    return list({_content(file): file for file in matching}.values())


def _kinship(file: LogicalFile, other: LogicalFile) -> int:
    """How many leading words two names share: `1997_04` is nearer `1997_05` than `1998_04`."""
    names = (re.findall(r"\d+|[^\W\d_]+", Path(each.tape_file.name).name) for each in (file, other))
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(*names, strict=False)))


def _nearest(candidates: list[LogicalFile], member: LogicalFile) -> LogicalFile | None:
    if len(candidates) < 2:
        return next(iter(candidates), None)
    return max(candidates, key=lambda file: _kinship(file, member))


def _lines(file: LogicalFile) -> list[str]:
    return file.section.lines if isinstance(file, TextFile) else []


def _listed(file: LogicalFile, layout: Layout) -> set[date | None]:
    if isinstance(file, TextFile) and file.section.table:
        with suppress(InputError):  # the tape's reader reports it
            return {entry.date for entry in layout.read_contents(file.section.table).entries}
    return set()


def _date_of(file: RecordFile) -> date | None:
    dates = [record.layout.date_of(record.data) for record in file.records[:5] if record.located]
    return max(dates, key=dates.count, default=None)
