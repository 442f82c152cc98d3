"""Header files that the user supplies in place of a tape's own, alone or on another tape."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.isccp.assembly.grouping import ANONYMOUS_ROLES
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, TextFile, split
from isccp2snowpex.isccp.assembly.recognition import TapeRecogniser
from isccp2snowpex.isccp.assembly.tape_reader import TapeReader
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.conversion import Tables, read_tables
from isccp2snowpex.isccp.headers.table import find_table
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import Unreadable, Volume
from isccp2snowpex.tape.volumes import VolumeReader, input_parts

_Header = TypeVar("_Header", Geography, Tables)


class _Source(NamedTuple):
    """A volume that the user has named, and the file in it that is asked for."""

    volume: Volume
    files: list[LogicalFile]
    wanted: LogicalFile | None


def read_land_mask(path: Path, limit: int) -> Geography:
    """Return the land mask in a file or tape that the user names, or raise InputError."""
    with about(f"land mask {path}"):
        (volume, files, mask), others = _first_source(path, limit, Role.ANCILLARY, Role.SURFACE)
        if mask is None or mask.layout is None:
            raise InputError(
                "no land mask was found in it. Give a complete ISCCP tape, or its ancillary or "
                "land/water/coast file",
                kind=Kind.NO_LAND_MASK,
            )
        headers = [
            file for file in files if file.role in ANONYMOUS_ROLES and file.layout is mask.layout
        ]
        tape = TapeReader(volume, mask.layout, headers).read()
        if tape.findings.damage or tape.geography is None:
            first = tape.findings.damage[0]
            raise InputError(first.message, kind=first.kind)
        return _with_warning_of_others(tape.geography, volume, others)


def read_supplied_tables(path: Path, limit: int) -> Tables:
    """Return the conversion tables in a file or tape that the user names, or raise InputError."""
    with about(f"conversion tables {path}"):
        (volume, files, tables), others = _first_source(path, limit, Role.TABLES)
        # Any other text is tried too, so that the error can say what is wrong with it.
        texts = (file for file in (tables, *files) if isinstance(file, TextFile))
        lines = next((file.section.lines for file in texts), [])
    with about(f"conversion tables {path}", Kind.NO_TABLES):
        return _with_warning_of_others(read_tables(find_table(lines)), volume, others)


def _first_source(path: Path, limit: int, *roles: Role) -> tuple[_Source, int]:
    """Return the first volume that has a file in one of the roles, and how many others have one.

    If none has, it is the first of all, so that its fault can be named.
    """
    first = chosen = None
    count = 0
    for source in _sources(path, limit, roles):
        first = first or source
        if source.wanted:
            chosen = chosen or source
            count += 1
    assert first is not None  # even a missing file gives a volume, with its fault
    best = chosen or first
    tape_files = best.volume.files
    if faults := [*best.volume.faults, *(fault for file in tape_files for fault in file.faults)]:
        raise InputError(faults[0].text, kind=faults[0].kind)
    return best, max(count - 1, 0)


def _sources(path: Path, limit: int, roles: tuple[Role, ...]) -> Iterator[_Source]:
    reader = VolumeReader(limit, TapeRecogniser())
    for part in input_parts([str(path)]):
        for volume in reader.read(part):
            if isinstance(volume, Unreadable):
                yield _Source(Volume(volume.name, (), (), faults=(volume.reason,)), [], None)
                continue
            files = [file for tape_file in volume.files for file in split(tape_file)]
            yield _Source(volume, files, next((file for file in files if file.role in roles), None))


def _with_warning_of_others(header: _Header, volume: Volume, others: int) -> _Header:
    if not others:
        return header
    warning = f"it holds {others + 1} tapes, and the first is used: {volume.name}. Name one alone"
    return replace(header, warnings=(*header.warnings, warning))
