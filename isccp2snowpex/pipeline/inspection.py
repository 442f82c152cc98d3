"""Describes what the inputs hold, without converting them."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from isccp2snowpex.common.notices import Level
from isccp2snowpex.isccp.assembly.logical_files import LabelFile, LogicalFile
from isccp2snowpex.isccp.assembly.survey import Survey, survey
from isccp2snowpex.isccp.assembly.tape_reader import Tape, locate
from isccp2snowpex.isccp.checks import Check, Status
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.limits import MIB

Report = dict[str, Any]


@dataclass(frozen=True)
class Inspection:
    # Ready for JSON.
    report: Report
    findings: Findings
    checks: list[Check]
    expects_tables: bool


def inspect(inputs: Sequence[str], max_size: int) -> Iterator[Inspection]:
    """Yield a description of each tape, and of each input or image that holds none."""
    for volume_survey in survey(inputs, max_size * MIB):
        for tape in volume_survey.tapes:
            yield _inspection(volume_survey, tape)
        if not volume_survey.tapes and (
            volume_survey.is_other_tape or volume_survey.findings.damage
        ):
            yield _inspection(volume_survey, None)


def _inspection(volume_survey: Survey, tape: Tape | None) -> Inspection:
    findings = Findings()
    findings.extend(volume_survey.findings)
    if tape:
        findings.extend(tape.findings)
    checks = tape.checks(tape.maps) if tape and tape.maps else []
    notices = [finding.notice(Level.ERROR) for finding in findings.damage]
    notices += (finding.notice(Level.WARNING) for finding in findings.warnings)
    notices += (check.notice(Level.WARNING) for check in checks if check.status is Status.FAIL)
    report = _contents(volume_survey, tape) | {
        "damage": [finding.message for finding in findings.damage],
        "warnings": [finding.message for finding in findings.warnings],
        "checks": [check.as_json() for check in checks],
        "notices": list(map(asdict, notices + findings.notes)),
    }
    return Inspection(report, findings, checks, bool(tape and tape.layout.has_conversion_tables))


def _contents(volume_survey: Survey, tape: Tape | None) -> Report:
    labels = [
        label
        for file in volume_survey.files
        if isinstance(file, LabelFile)
        for label in file.labels
    ]
    return {
        "input": volume_survey.volume.name,
        "readable": bool(tape and tape.maps) or volume_survey.is_other_tape,
        "container": list(volume_survey.volume.container),
        "labels": {
            "standard": labels[0].standard,
            "volume_serial": next(filter(None, (label.serial for label in labels)), None),
            "files": [label.file_name for label in labels if label.is_header],
        }
        if labels
        else None,
        "tape_files": _tape_files(volume_survey),
        "designator": tape.designator if tape else None,
        "layout": tape.layout.name if tape else None,
        "land_mask": bool(tape and tape.geography),
        "conversion_tables": sorted(tape.tables.columns) if tape and tape.tables else [],
        "periods": list(map(_period, tape.maps)) if tape else [],
        "gaps": [gap.start.isoformat() for gap in tape.gaps] if tape else [],
    }


def _period(source: Map) -> Report:
    return {
        "start": source.period.start.isoformat(),
        "days": source.period.days,
        "hour": source.hour,
        "file_number": source.file_number,
        "sha256": source.digest,
        "lost_records": list(source.lost_records),
        "sources": source.sources,
    }


def _tape_files(volume_survey: Survey) -> list[Report]:
    """Return the physical files, or without tape marks the files that the content shows."""
    rows: list[tuple[LogicalFile, int, int]] = []
    without_marks = volume_survey.volume.sequential and len(volume_survey.volume.files) == 1
    for _, group in groupby(volume_survey.files, lambda file: id(file.tape_file)):
        files = list(group)
        tape_file, main = files[0].tape_file, max(files, key=_prominence)
        if without_marks and volume_survey.tapes:
            rows += ((file, file.blocks, file.size) for file in files if file.size)
        else:
            blocks = (
                len(tape_file.blocks) if tape_file.framed else sum(file.blocks for file in files)
            )
            rows.append((main, blocks, tape_file.size))
    return [
        {
            "number": number,
            "name": None
            if volume_survey.volume.sequential
            else locate(volume_survey.volume, file) or file.tape_file.name,
            "blocks": blocks,
            "bytes": size,
            "role": file.role.value,
        }
        for number, (file, blocks, size) in enumerate(rows, 1)
    ]


def _prominence(file: LogicalFile) -> tuple[bool, bool, int]:
    return file.layout is not None, file.role is not Role.LABEL, file.size
