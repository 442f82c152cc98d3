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

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, RecordFile, TextFile
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.headers.contents import Contents, ContentsEntry
from isccp2snowpex.isccp.headers.table import HeaderTable
from isccp2snowpex.isccp.headers.volume_id import Designator
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.roles import Role

# These say nothing of the tape that they belong to.
ANONYMOUS_ROLES = (Role.ANCILLARY, Role.LONGITUDES, Role.SURFACE, Role.TOPOGRAPHY, Role.TABLES)
_SEPARATE = "Put each tape in a folder of its own"


def sequences(files: list[LogicalFile]) -> list[list[LogicalFile]]:
    """Cut a sequence of files into tapes, each of which starts at its volume ID."""
    starts = [index for index, file in enumerate(files) if file.role is Role.VOLUME_ID][1:]
    return [files[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True)]


def tapes_among(files: list[LogicalFile]) -> Iterator[tuple[Layout, list[LogicalFile]]]:
    """Yield each tape's table of contents, volume ID and data files, matched by date."""
    data_by_layout: dict[Layout, list[RecordFile]] = {}
    for file in files:
        if isinstance(file, RecordFile) and file.role is Role.DATA:
            data_by_layout.setdefault(file.layout, []).append(file)
    volume_ids = _distinct(files, Role.VOLUME_ID, None)
    is_one_layout = len(data_by_layout) == 1
    for layout, data in data_by_layout.items():
        tables = _distinct(files, Role.CONTENTS, layout)
        tapes = _by_table_of_contents(data, tables, is_one_layout)
        for contents, members in tapes.items():
            is_only_tape = is_one_layout and len(tapes) == 1
            volume_id = _volume_id_of(members, contents, volume_ids, is_only_tape)
            yield layout, [*filter(None, (contents, volume_id)), *members]


def _by_table_of_contents(
    data: list[RecordFile], tables: list[TextFile], is_one_layout: bool
) -> dict[TextFile | None, list[RecordFile]]:
    """Return one layout's data files by the table that lists them, or by None if none does."""
    if len(tables) == 1 and is_one_layout:
        return {tables[0]: data}
    tables_by_date: dict[date | None, list[TextFile]] = {}
    for table in tables:
        for day in {entry.date for entry in listed_entries(table, data[0].layout)}:
            tables_by_date.setdefault(day, []).append(table)
    tapes: dict[TextFile | None, list[RecordFile]] = {}
    for file in data:
        owners = tables_by_date.get(file.entry.date, [])
        tapes.setdefault(max(owners, key=partial(kinship, file), default=None), []).append(file)
    return tapes


def _volume_id_of(
    members: list[RecordFile],
    contents: TextFile | None,
    volume_ids: list[TextFile],
    is_only_tape: bool,
) -> TextFile | None:
    """Return the volume ID whose designator covers a tape's data files.

    Among several, one that is kept in the same form as the table of contents is preferred, then
    the nearest by name, then the longest.
    """
    days = sorted(file.entry.date for file in members if file.entry.date)
    is_only_choice = is_only_tape and len(volume_ids) == 1
    fitting = []
    for file in volume_ids:
        if file.volume_id is None or file.volume_id.designator.family != members[0].layout.family:
            continue
        if is_only_choice or _covers_any(file.volume_id.designator, days):
            fitting.append(file)
    if len(fitting) < 2:
        return next(iter(fitting), None)
    is_cards = contents.is_cards if contents else True

    def merit(file: TextFile) -> tuple[bool, int, int]:
        return file.is_cards == is_cards, kinship(file, contents or members[0]), file.size

    return max(fitting, key=merit)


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
        """Return a file of each role for the tape that `member` belongs to, where there is one."""
        chosen = []
        for role in roles:
            versions = list(self._versions.get((role, layout), {}).values())
            if len(versions) < 2:
                chosen += [copies[-1] for copies in versions]
                continue
            what = f"{len(versions)} different {role.replace('_', ' ')} files"
            nearness = partial(kinship, member)
            nearest, runner_up = sorted(
                (max(copies, key=nearness) for copies in versions), key=nearness, reverse=True
            )[:2]
            if nearness(nearest) > nearness(runner_up):
                name = nearest.tape_file.name
                text = f"it holds {what}, and {name} is used for its similar name. {_SEPARATE}"
                findings.warn(Kind.MIXED_TAPES, text)
                chosen.append(nearest)
            elif role is Role.TABLES:  # snow needs none
                text = f"it holds {what}, so none is used. {_SEPARATE}, or give --tables"
                findings.warn(Kind.MIXED_TAPES, text)
            else:
                text = f"it holds {what}, and any could belong to {member.tape_file.name}"
                raise InputError(f"{text}. {_SEPARATE}", kind=Kind.MIXED_TAPES)
        return chosen


def _content(file: LogicalFile) -> Hashable:
    if isinstance(file, RecordFile):
        return tuple(record.data[file.layout.prefix_size :] for record in file.records)
    return file.section.digest if isinstance(file, TextFile) else None


def _serves(file: LogicalFile, layout: Layout | None) -> bool:
    """Return whether a header suits a layout. A family writes its tables of contents alike."""
    if file.role is Role.CONTENTS and file.layout and layout:
        return file.layout.family == layout.family
    return file.layout is layout


def _distinct(files: list[LogicalFile], role: Role, layout: Layout | None) -> list[TextFile]:
    """Return one copy of each different text that has a role."""
    by_content = {}
    for file in files:
        if isinstance(file, TextFile) and file.role is role and _serves(file, layout):
            by_content[file.section.digest] = file
    return list(by_content.values())


def kinship(file: LogicalFile, other: LogicalFile) -> int:
    """Return how many leading words two names share, such as one for `1997_04` and `1997_05`."""
    pairs = zip(_words(file.tape_file.name), _words(other.tape_file.name), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


@lru_cache(maxsize=1 << 14)
def _words(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", Path(name).name)


def listed_entries(file: TextFile, layout: Layout) -> list[ContentsEntry]:
    """Return the rows of a table of contents, or none if it cannot be read."""
    if file.section.table:
        with suppress(InputError):  # the tape's reader reports it
            return read_contents_once(layout, file.section.table).entries
    return []


@lru_cache(maxsize=8)
def read_contents_once(layout: Layout, table: HeaderTable) -> Contents:
    """Return `layout.read_contents(table)`, which is needed at several steps for each tape."""
    return layout.read_contents(table)
