"""Decides which parts of a volume make up each tape."""

import re
from collections.abc import Hashable, Iterator
from datetime import date
from itertools import takewhile
from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.headers import Designator, read_contents, read_volume_id
from isccp2snowpex.isccp.layouts import Layout
from isccp2snowpex.isccp.parts import Part
from isccp2snowpex.isccp.roles import Role

# These say nothing of the tape that they belong to.
ANONYMOUS_ROLES = (Role.ANCILLARY, Role.LONGITUDES, Role.SURFACE, Role.TOPOGRAPHY, Role.TABLES)


def sequences(parts: list[Part]) -> list[list[Part]]:
    """In a sequence that holds several tapes, each starts at its volume ID."""
    starts = [index for index, part in enumerate(parts) if part.role is Role.VOLUME_ID][1:]
    return [parts[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True)]


def tapes_among(parts: list[Part]) -> Iterator[tuple[Layout, list[Part]]]:
    """Each tape's data files, with its table of contents and volume ID, matched by date."""
    data = [part for part in parts if part.role is Role.DATA]
    designators = {part: _designator(part) for part in _distinct(parts, Role.VOLUME_ID, None)}
    for layout in dict.fromkeys(part.layout for part in data):
        assert layout
        tables = {part: _listed(part, layout) for part in _distinct(parts, Role.CONTENTS, layout)}
        owned: dict[Part | None, list[Part]] = {}
        for part in data:
            if part.layout is layout:
                day = _date_of(part)
                owners = [table for table in tables if day in tables[table] or len(tables) == 1]
                owned.setdefault(_nearest(owners, part), []).append(part)
        ours = {part: found for part, found in designators.items() if found.family == layout.family}
        for table, members in owned.items():
            days = [day for part in members if (day := _date_of(part))]
            fitting = [part for part, found in ours.items() if any(map(found.covers, days))]
            if not fitting and len(designators) == len(owned) == 1:
                fitting = [*ours] if all(part.layout is layout for part in data) else []
            headers = (table, _nearest(fitting, table or members[0]))
            yield layout, [*filter(None, headers), *members]


def anonymous_headers(
    parts: list[Part], layout: Layout, member: Part, findings: Findings
) -> list[Part]:
    """The ancillary files and tables for the tape that `member` belongs to."""
    chosen = []
    for role in ANONYMOUS_ROLES:
        versions = _distinct(parts, role, layout)
        if len(versions) > 1:
            what = f"{role.replace('_', ' ')} files"
            candidates = [part for part in parts if part.role is role and part.layout is layout]
            nearest = _nearest(candidates, member)
            assert nearest
            rivals = [part for part in candidates if _content(part) != _content(nearest)]
            if any(_kinship(part, member) == _kinship(nearest, member) for part in rivals):
                if role is Role.TABLES:  # snow needs none
                    findings.warn(f"holds {len(versions)} different {what}, so none is used")
                    continue
                raise InputError(
                    f"holds {len(versions)} different {what}, and nothing tells which belongs to "
                    f"{member.file.name}; put each tape in a folder of its own"
                )
            findings.warn(
                f"of {len(versions)} different {what}, {nearest.file.name} is used by name"
            )
            versions = [nearest]
        chosen += versions
    return chosen


def _content(part: Part) -> Hashable:
    if part.section:
        return tuple(stripped for line in part.section.lines if (stripped := line.rstrip()))
    return tuple(record.data[record.layout.prefix_size :] for record in part.records)


def _distinct(parts: list[Part], role: Role, layout: Layout | None) -> list[Part]:
    matching = [part for part in parts if part.role is role and part.layout is layout]
    if len(matching) < 2:
        return matching
    return list({_content(part): part for part in matching}.values())


def _kinship(part: Part, other: Part) -> int:
    """How many leading words two names share: `1997_04` is nearer `1997_05` than `1998_04`."""
    names = (re.findall(r"\d+|[^\W\d_]+", Path(each.file.name).name) for each in (part, other))
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(*names, strict=False)))


def _nearest(candidates: list[Part], member: Part) -> Part | None:
    if len(candidates) < 2:
        return next(iter(candidates), None)
    return max(candidates, key=lambda part: _kinship(part, member))


def _designator(part: Part) -> Designator:
    volume_id = read_volume_id(part.section.lines) if part.section else None
    assert volume_id
    return volume_id.designator


def _listed(part: Part, layout: Layout) -> set[date | None]:
    assert part.section
    return {entry.date for entry in read_contents(part.section.lines, layout).entries}


def _date_of(part: Part) -> date | None:
    dates = [record.layout.date_of(record.data) for record in part.records[:5] if record.located]
    return max(dates, key=dates.count, default=None)
