"""Decides which files of a volume make up each tape."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from itertools import takewhile
from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, RecordFile, TextFile
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.headers.volume_id import Designator, read_volume_id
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
    data: dict[Layout, list[RecordFile]] = {}
    for file in files:
        if isinstance(file, RecordFile) and file.role is Role.DATA:
            data.setdefault(file.layout, []).append(file)
    designators = {
        file: volume_id.designator
        for file in _distinct(files, Role.VOLUME_ID, None)
        if (volume_id := read_volume_id(_lines(file)))
    }
    for layout, own_data in data.items():
        tables = _distinct(files, Role.CONTENTS, layout)
        tables_by_date: dict[date | None, list[LogicalFile]] = {}
        for table in tables:
            for day in _listed(table, layout):
                tables_by_date.setdefault(day, []).append(table)
        owned: dict[LogicalFile | None, list[RecordFile]] = {}
        for file in own_data:
            owners = (
                tables if len(tables) == len(data) == 1 else tables_by_date.get(_date_of(file), [])
            )
            owned.setdefault(_nearest(owners, file), []).append(file)
        ours = {file: found for file, found in designators.items() if found.family == layout.family}
        for contents, members in owned.items():
            days = sorted(day for file in members if (day := _date_of(file)))
            fitting = [file for file, found in ours.items() if _covers_any(found, days)]
            if not fitting and len(designators) == len(owned) == len(data) == 1:
                fitting = [*ours]
            headers = (contents, _nearest(fitting, contents or members[0]))
            yield layout, [*filter(None, headers), *members]


def _covers_any(designator: Designator, days: list[date]) -> bool:
    at = bisect_left(days, designator.first or date.min)
    return at < len(days) and designator.covers(days[at])


class SharedHeaders:
    """The ancillary files and tables among some files, sorted once for all the tapes there."""

    def __init__(self, files: list[LogicalFile]) -> None:
        # By role and layout: the files of each different content.
        self._versions: dict[tuple[Role, Layout | None], dict[Hashable, list[LogicalFile]]] = {}
        counts = Counter(file.role for file in files)
        for file in files:
            if file.role in ANONYMOUS_ROLES:
                versions = self._versions.setdefault((file.role, file.layout), {})
                content = _content(file) if counts[file.role] > 1 else None
                versions.setdefault(content, []).append(file)

    def choose(
        self, roles: Iterable[Role], layout: Layout, member: LogicalFile, findings: Findings
    ) -> list[LogicalFile]:
        """Those for the tape that `member` belongs to."""
        chosen = []
        for role in roles:
            versions = list(self._versions.get((role, layout), {}).values())
            if len(versions) < 2:
                chosen += [copies[-1] for copies in versions]
                continue
            what = f"{len(versions)} different {role.replace('_', ' ')} files"
            kinship = partial(_kinship, member)
            nearest, runner_up = sorted(
                (max(copies, key=kinship) for copies in versions), key=kinship, reverse=True
            )[:2]
            if kinship(nearest) > kinship(runner_up):
                findings.warn(f"of {what}, {nearest.tape_file.name} is used by name")
                chosen.append(nearest)
            elif role is Role.TABLES:  # snow needs none
                findings.warn(f"holds {what}, so none is used")
            else:
                raise InputError(
                    f"holds {what}, and nothing tells which belongs to {member.tape_file.name}; "
                    "put each tape in a folder of its own"
                )
        return chosen


def _content(file: LogicalFile) -> Hashable:
    if isinstance(file, RecordFile):
        return tuple(record.data[file.layout.prefix_size :] for record in file.records)
    return file.section.digest if isinstance(file, TextFile) else None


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
    pairs = zip(_words(file.tape_file.name), _words(other.tape_file.name), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


@lru_cache(maxsize=1 << 14)
def _words(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", Path(name).name)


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
