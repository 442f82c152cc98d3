"""Reads the inputs, and says for each volume which ISCCP tapes it holds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import groupby
from pathlib import Path

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.isccp.assembly import strays
from isccp2snowpex.isccp.assembly.block_counts import check_block_counts
from isccp2snowpex.isccp.assembly.grouping import (
    ANONYMOUS_ROLES,
    SharedHeaders,
    sequences,
    tapes_among,
)
from isccp2snowpex.isccp.assembly.logical_files import LogicalFile, RecordFile, TextFile, split
from isccp2snowpex.isccp.assembly.tape_reader import Tape, TapeReader, locate
from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.records.search import layout_at
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.limits import MAX_HEADER_SIZE
from isccp2snowpex.tape.model import Unreadable, Volume
from isccp2snowpex.tape.volumes import InputPart, VolumeReader, input_parts

NO_DATA_FILES = f"holds no ISCCP data files. {strays.CHECK_THE_PATH}"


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
        yield _failure(Unreadable(name, Notice.error(Kind.NOT_A_TAPE, NO_DATA_FILES)))


def survey_part(part: InputPart, limit: int) -> Iterator[Survey]:
    """Yield a survey of each volume in one part of the inputs, reading one volume at a time."""
    reader = VolumeReader(limit, strays.StrayRecogniser())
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


def _failure(unreadable: Unreadable) -> Survey:
    volume = Volume(unreadable.name, (), (), origin=unreadable.origin, archive=unreadable.archive)
    failure = Survey(volume)
    failure.findings.damaged(unreadable.reason.kind, unreadable.reason.text)
    return failure


def _survey(volume: Volume, reader: VolumeReader) -> Survey:
    """Split a volume into files, set the strays aside, read the tapes, and report on the rest."""
    findings = Findings()
    for fault in volume.faults:
        findings.damaged(fault.kind, fault.text)
    for warning in volume.warnings:
        findings.warn(warning.kind, warning.text)
    neighbours = cache(partial(_headers_beside, volume, reader))
    files = [file for tape_file in volume.files for file in split(tape_file)]
    files = strays.without_lookalikes(volume, files, neighbours, findings)
    volume_survey = Survey(
        volume, files, _read_tapes(volume, files, neighbours, findings), findings
    )
    check_block_counts(volume, files, findings)
    for _, pieces in groupby(files, lambda file: id(file.tape_file)):
        _report_tape_file(volume_survey, list(pieces))
    if not volume_survey.tapes:
        _report_lack_of_tapes(volume_survey)
    return volume_survey


def _read_tapes(
    volume: Volume,
    files: list[LogicalFile],
    neighbours: Callable[[], list[LogicalFile]],
    findings: Findings,
) -> list[Tape]:
    """Return the tapes among a volume's files. Loose files borrow the headers that they lack."""

    @cache
    def borrowable() -> SharedHeaders:
        # The user did not name these files, so nothing is reported about them.
        judged = strays.without_lookalikes(volume, files + neighbours(), list, Findings())
        return SharedHeaders(judged[len(files) :])

    tapes = []
    for sequence in sequences(files) if volume.sequential else [files]:
        shared = SharedHeaders(sequence)
        for layout, members in tapes_among(sequence):
            try:
                headers = shared.choose(ANONYMOUS_ROLES, layout, members[0], findings)
                if volume.beside:
                    present = {header.role for header in headers}
                    lacking = [role for role in ANONYMOUS_ROLES if role not in present]
                    headers += borrowable().choose(lacking, layout, members[0], findings)
                tapes.append(TapeReader(volume, layout, headers + members).read())
            except InputError as error:
                findings.damaged(error.kind, str(error))
    return tapes


def _headers_beside(volume: Volume, reader: VolumeReader) -> list[LogicalFile]:
    """Return the files that may be headers in the folder of some loose files, and are not named."""
    if volume.beside is None:
        return []
    named = {Path(tape_file.name) for tape_file in volume.files}
    files: list[LogicalFile] = []
    with suppress(OSError):
        for path in sorted(volume.beside.iterdir()):
            if path in named or not _may_be_header(path):
                continue
            for other in reader.read_file(str(path.absolute())):
                if isinstance(other, Volume) and not other.sequential and not other.nested:
                    files += (file for file in split(other.files[0]) if file.role is not Role.DATA)
    return files


def _may_be_header(path: Path) -> bool:
    try:
        if not path.is_file() or path.stat().st_size > MAX_HEADER_SIZE:
            return False
        with path.open("rb") as tape_file:
            head = tape_file.read(128)
    except OSError:
        return False
    layout = layout_at(LAYOUTS, head, 0)
    return layout is None or layout.role_of(head) is not Role.DATA


def _report_tape_file(volume_survey: Survey, files: list[LogicalFile]) -> None:
    """Report the damage to one tape file that no record accounts for, or that it is a stray."""
    volume, findings, tape_file = volume_survey.volume, volume_survey.findings, files[0].tape_file
    where = locate(volume, files[0])
    faults = list(tape_file.faults)
    for file in files:
        faults += file.faults
    is_header = all(isinstance(file, TextFile) and file.role is not Role.TEXT for file in files)
    for fault in dict.fromkeys(faults):
        kind = Kind.DAMAGED_HEADER if is_header and fault.kind is Kind.DAMAGED else fault.kind
        findings.damaged(kind, at(where, fault.text))
    if any(isinstance(file, RecordFile) for file in files):
        if unknown := strays.unknown_bytes(files):
            message = f"{unknown:,} bytes belong to no record of a map, and are left out"
            findings.damaged(Kind.DAMAGED, at(where, message))
        return
    is_named_tape_file = not (volume.sequential or volume.nested or tape_file.stray)
    if not (is_named_tape_file and volume_survey.is_other_tape):
        strays.report_stray(volume, files, bool(volume_survey.tapes), findings)


def _report_lack_of_tapes(volume_survey: Survey) -> None:
    """Report why a volume gave no tape, unless it is only a folder of strays or another's tape."""
    volume, findings = volume_survey.volume, volume_survey.findings
    starts = [tape_file.blocks[0].data for tape_file in volume.files[:20] if tape_file.blocks]
    if volume.sequential and any(map(strays.is_swapped, starts)):
        findings.damaged(strays.SWAPPED.kind, strays.explained(strays.SWAPPED))
    if findings.damage or volume_survey.is_other_tape:
        return
    if not volume.nested or any(file.role is Role.CONTENTS for file in volume_survey.files):
        findings.damaged(Kind.NOT_A_TAPE, NO_DATA_FILES)
