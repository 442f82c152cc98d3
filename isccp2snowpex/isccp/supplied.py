"""Header files that the user supplies in place of a tape's own."""

from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.grouping import ANONYMOUS_ROLES
from isccp2snowpex.isccp.parts import Part, recognise, split
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.isccp.tables import Tables, read_tables
from isccp2snowpex.isccp.tape import TapeReader
from isccp2snowpex.tape.model import Unreadable, Volume
from isccp2snowpex.tape.volumes import VolumeReader


def _read(path: Path, limit: int) -> tuple[Volume, list[Part]]:
    found = next(VolumeReader(limit, recognise).read([str(path)]))
    if isinstance(found, Unreadable):
        raise InputError(found.reason)
    parts = [part for file in found.files for part in split(file)]
    if faults := [*found.faults, *(fault for file in found.files for fault in file.faults)]:
        raise InputError(faults[0])
    return found, parts


def read_land_mask(path: Path, limit: int) -> Geography:
    try:
        volume, parts = _read(path, limit)
        mask = next((part for part in parts if part.role in (Role.ANCILLARY, Role.SURFACE)), None)
        if mask is None or mask.layout is None:
            raise InputError(
                "expected a tape's ancillary table or land/water/coast file, found neither"
            )
        headers = [
            part for part in parts if part.role in ANONYMOUS_ROLES and part.layout is mask.layout
        ]
        tape = TapeReader(volume, mask.layout, headers).read()
        if tape.findings.damage:
            raise InputError(tape.findings.damage[0].message)
    except InputError as error:
        raise InputError(f"land mask {path}: {error}") from None
    assert tape.geography
    return tape.geography


def read_supplied_tables(path: Path, limit: int) -> Tables:
    try:
        _, parts = _read(path, limit)
        texts = sorted(parts, key=lambda part: part.role is not Role.TABLES)
        return read_tables(next((part.section.lines for part in texts if part.section), []))
    except InputError as error:
        raise InputError(f"conversion tables {path}: {error}") from None
