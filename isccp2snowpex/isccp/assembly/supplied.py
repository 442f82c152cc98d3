"""Header files that the user supplies in place of a tape's own."""

from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.assembly.grouping import ANONYMOUS_ROLES
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, TextFile, split
from isccp2snowpex.isccp.assembly.recognition import Recogniser
from isccp2snowpex.isccp.assembly.tape_reader import TapeReader
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.conversion import Tables, read_tables
from isccp2snowpex.isccp.headers.table import find_table
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import Unreadable, Volume
from isccp2snowpex.tape.volumes import VolumeReader, input_parts


def _read(path: Path, limit: int) -> tuple[Volume, list[LogicalFile]]:
    """Return what a file holds. Even a stray is kept, so that its fault can be named."""
    volume = next(VolumeReader(limit, Recogniser()).read(input_parts([str(path)])[0]))
    if isinstance(volume, Unreadable):
        raise InputError(volume.reason)
    files, faults = [], list(volume.faults)
    for tape_file in volume.files:
        files += split(tape_file)
        faults += tape_file.faults
    if faults:
        raise InputError(faults[0])
    return volume, files


def read_land_mask(path: Path, limit: int) -> Geography:
    """Return the land mask in a file that the user names. Raises InputError if it is unusable."""
    try:
        volume, files = _read(path, limit)
        mask = next((file for file in files if file.role in (Role.ANCILLARY, Role.SURFACE)), None)
        if mask is None or mask.layout is None:
            raise InputError(
                "expected the file that holds a tape's land mask (its ancillary table or "
                "land/water/coast file), found neither. 'isccp2snowpex inspect -v' shows which "
                "of a tape's files that is"
            )
        headers = [
            file for file in files if file.role in ANONYMOUS_ROLES and file.layout is mask.layout
        ]
        tape = TapeReader(volume, mask.layout, headers).read()
        if tape.findings.damage or tape.geography is None:
            raise InputError(tape.findings.damage[0].message)
    except InputError as error:
        raise InputError(f"land mask {path}: {error}") from None
    return tape.geography


def read_supplied_tables(path: Path, limit: int) -> Tables:
    """Return the conversion tables in a file that the user names, or raise InputError."""
    try:
        _, files = _read(path, limit)
        texts = sorted(files, key=lambda file: file.role is not Role.TABLES)
        lines = next((file.section.lines for file in texts if isinstance(file, TextFile)), [])
        return read_tables(find_table(lines))
    except InputError as error:
        raise InputError(f"conversion tables {path}: {error}") from None
