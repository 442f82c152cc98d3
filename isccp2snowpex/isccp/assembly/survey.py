"""Reads the inputs, and says for each volume which ISCCP tapes it holds."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.assembly.block_counts import check_block_counts
from isccp2snowpex.isccp.assembly.grouping import (
    ANONYMOUS_ROLES,
    SharedHeaders,
    sequences,
    tapes_among,
)
from isccp2snowpex.isccp.assembly.logical_files import (
    LogicalFile,
    RecordFile,
    split,
)
from isccp2snowpex.isccp.assembly.recognition import (
    STRAY_ROLES,
    SWAPPED,
    Recogniser,
    describe_stray,
    is_swapped,
)
from isccp2snowpex.isccp.assembly.tape_reader import Tape, TapeReader, locate
from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.headers.text import LARGEST_HEADER
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.records.search import layout_at
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import Stray, TapeFile, Unreadable, Volume
from isccp2snowpex.tape.volumes import InputPart, VolumeReader, input_parts

NO_DATA_FILES = "holds no ISCCP data files"
# Content decides what a file is. Its name only decides whether to complain that it is nothing.
_PROMISING_NAME = re.compile(
    r"\.(tap|aws|het|cos|tpc|e11|dd|zip|tar|tgz|7z|rar)(\.\w{1,3})?$", re.I
)
_COMPRESSED_NAME = re.compile(r"\.(gz|bz2|xz|z|zst|lz|lz4)$", re.I)


@dataclass(frozen=True)
class Survey:
    """One volume. `findings` are those that concern no single tape in it."""

    volume: Volume
    files: list[LogicalFile] = field(default_factory=list)
    tapes: list[Tape] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    @property
    def is_other_tape(self) -> bool:
        """A tape image with nothing of ISCCP's on it."""
        framed = any(tape_file.framed for tape_file in self.volume.files)
        return framed and all(file.layout is None for file in self.files) and not self.tapes

    @property
    def enclosing_inputs(self) -> tuple[str, ...]:
        """The archive and the named input in which the volume was found."""
        return tuple(filter(None, (self.volume.archive, self.volume.origin)))

    @property
    def has_only_strays(self) -> bool:
        """Whether it lies in a folder or archive, and gave neither a tape nor an error."""
        return self.volume.nested and not (self.tapes or self.findings.damage)


def survey(inputs: Sequence[str], limit: int, skip: Iterable[Path] = ()) -> Iterator[Survey]:
    """Yield a survey of each volume in the inputs, then an error for each input without tapes."""
    outcomes = []
    for part in input_parts(inputs, skip):
        for volume_survey in survey_part(part, limit):
            outcomes.append((volume_survey.enclosing_inputs, volume_survey.has_only_strays))
            yield volume_survey
    for name in inputs_without_tapes(outcomes):
        yield _failure(Unreadable(name, NO_DATA_FILES))


def survey_part(part: InputPart, limit: int) -> Iterator[Survey]:
    """Yield a survey of each volume in one part of the inputs, reading one volume at a time."""
    reader = VolumeReader(limit, Recogniser())
    for volume in reader.read(part):
        yield _failure(volume) if isinstance(volume, Unreadable) else _survey(volume, reader)


def inputs_without_tapes(pairs: Iterable[tuple[tuple[str, ...], bool]]) -> list[str]:
    """Return the folders and archives in which nothing but strays was found.

    `pairs` gives the `enclosing_inputs` and `has_only_strays` of every survey.
    """
    has_no_tape: dict[str, bool] = {}
    for enclosing_inputs, has_only_strays in pairs:
        for name in enclosing_inputs:
            has_no_tape[name] = has_no_tape.get(name, True) and has_only_strays
    return [name for name in has_no_tape if has_no_tape[name]]


def _failure(found: Unreadable) -> Survey:
    result = Survey(Volume(found.name, (), (), origin=found.origin, archive=found.archive))
    result.findings.damaged(found.reason)
    return result


def _survey(volume: Volume, reader: VolumeReader) -> Survey:
    by_file = [split(tape_file) for tape_file in volume.files]
    result = Survey(volume, [file for files in by_file for file in files])
    findings = result.findings
    for fault in volume.faults:
        findings.damaged(fault)
    for warning in volume.warnings:
        findings.warn(warning)
    beside = cache(lambda: SharedHeaders(_beside(volume, reader)))
    for files in sequences(result.files) if volume.sequential else [result.files]:
        shared = SharedHeaders(files)
        for layout, members in tapes_among(files):
            try:
                headers = shared.choose(ANONYMOUS_ROLES, layout, members[0], findings)
                if volume.beside:
                    lacking = [
                        role
                        for role in ANONYMOUS_ROLES
                        if all(each.role is not role for each in headers)
                    ]
                    headers += beside().choose(lacking, layout, members[0], findings)
                result.tapes.append(TapeReader(volume, layout, headers + members).read())
            except InputError as error:
                findings.damaged(str(error))
    check_block_counts(volume, result.files, findings)
    for files in by_file:
        _report_file(result, files)
    if volume.sequential and not result.tapes and any(map(is_swapped, _starts(volume))):
        findings.damaged(SWAPPED)
    headers_only = any(file.role is Role.CONTENTS for file in result.files)
    explained = result.tapes or findings.damage or result.is_other_tape
    if not explained and (headers_only or not volume.nested):
        findings.damaged(NO_DATA_FILES)
    return result


def _beside(volume: Volume, reader: VolumeReader) -> list[LogicalFile]:
    """The header files in the folder of some loose data files."""
    if volume.beside is None:
        return []
    given = {Path(tape_file.name) for tape_file in volume.files}
    files: list[LogicalFile] = []
    with suppress(OSError):
        for path in sorted(volume.beside.iterdir()):
            if path in given or not _may_be_header(path):
                continue
            for found in reader.read_file(str(path.absolute())):
                if isinstance(found, Volume) and not found.sequential and not found.nested:
                    files += (
                        file for file in split(found.files[0]) if file.role in ANONYMOUS_ROLES
                    )
    return files


def _may_be_header(path: Path) -> bool:
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_HEADER:
            return False
        with path.open("rb") as tape_file:
            head = tape_file.read(128)
    except OSError:
        return False
    layout = layout_at(LAYOUTS, head, 0)
    return layout is None or layout.role_of(head) is not Role.DATA


def _report_file(result: Survey, files: list[LogicalFile]) -> None:
    """Report the damage that no record accounts for, and files that are no part of a tape."""
    volume, findings, tape_file = result.volume, result.findings, files[0].tape_file
    where = locate(volume, files[0])
    for fault in dict.fromkeys(
        [*tape_file.faults, *(fault for file in files for fault in file.faults)]
    ):
        findings.damaged(at(where, fault))
    unknown = sum(file.size for file in files if file.role is Role.UNKNOWN and not file.faults)
    if any(isinstance(file, RecordFile) for file in files):
        if unknown:
            findings.damaged(at(where, f"{unknown:,} bytes belong to no record"))
    elif volume.sequential:
        if unknown and result.tapes:
            findings.warn(at(where, f"left out: {_as_stray(tape_file).description}"))
    elif result.is_other_tape and not tape_file.stray and not volume.nested:
        return
    elif all(file.role in STRAY_ROLES and not file.faults for file in files):
        _report_stray(result, tape_file, where)


def _starts(volume: Volume) -> list[bytes]:
    return [tape_file.blocks[0].data for tape_file in volume.files[:20] if tape_file.blocks]


def _as_stray(tape_file: TapeFile) -> Stray:
    return tape_file.stray or describe_stray(
        b"".join(each.data for each in tape_file.blocks[:100]), tape_file.size
    )


def _looks_like_a_tape(tape_file: TapeFile, stray: Stray) -> bool:
    """Or like an archive. A compressed note among compressed files is only a note."""
    name = tape_file.name
    packed_by_name = _COMPRESSED_NAME.search(name) and not (
        stray.is_harmless and tape_file.wrappers
    )
    return bool(
        stray.is_promising or tape_file.framed or _PROMISING_NAME.search(name) or packed_by_name
    )


def _report_stray(result: Survey, tape_file: TapeFile, where: str) -> None:
    stray, findings = _as_stray(tape_file), result.findings
    named = not result.volume.nested and not (stray.is_harmless and result.tapes)
    if named or _looks_like_a_tape(tape_file, stray):
        findings.damaged(at(where, stray.description))
    elif stray.is_harmless:
        findings.notes.append(at(where, f"left out: {stray.description}"))
    else:
        findings.warn(at(where, f"left out: {stray.description}"))
