"""Describes what the inputs hold, without converting them."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.parts import Part
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.isccp.survey import Survey, survey
from isccp2snowpex.isccp.tape import Tape, locate
from isccp2snowpex.tape.limits import MIB

Report = dict[str, Any]


def inspect(inputs: Sequence[str], max_size: int) -> Iterator[Report]:
    """A JSON-ready report for each tape, and for each input or image that holds none."""
    for found in survey(inputs, max_size * MIB):
        for tape in found.tapes:
            yield _report(found, tape)
        if not found.tapes and (found.is_other_tape or found.findings.damage):
            yield _report(found, None)


def _report(found: Survey, tape: Tape | None) -> Report:
    findings = Findings()
    findings.extend(found.findings)
    if tape:
        findings.extend(tape.findings)
    labels = [label for part in found.parts for label in part.labels]
    return {
        "input": found.volume.name,
        "readable": bool(tape and tape.maps) or found.is_other_tape,
        "container": list(found.volume.container),
        "labels": {
            "standard": labels[0].standard,
            "volume_serial": next(filter(None, (label.serial for label in labels)), None),
            "files": [label.file_name for label in labels if label.is_header],
        }
        if labels
        else None,
        "tape_files": _tape_files(found),
        "designator": tape.designator if tape else None,
        "layout": tape.layout.name if tape else None,
        "land_mask": bool(tape and tape.geography),
        "conversion_tables": sorted(tape.tables.columns) if tape and tape.tables else [],
        "periods": list(map(_period, tape.maps)) if tape else [],
        "gaps": [gap.start.isoformat() for gap in tape.gaps] if tape else [],
        "damage": [finding.message for finding in findings.damage],
        "warnings": [finding.message for finding in findings.warnings],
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


def _tape_files(found: Survey) -> list[Report]:
    """Physical files. Where no tape marks survive, the files that the content shows."""
    rows: list[tuple[Part, int, int]] = []
    without_marks = found.volume.sequential and len(found.volume.files) == 1
    for _, group in groupby(found.parts, lambda part: id(part.file)):
        parts = list(group)
        file, main = parts[0].file, max(parts, key=_prominence)
        if without_marks and found.tapes:
            rows += ((part, part.blocks, part.size) for part in parts if part.size)
        else:
            blocks = len(file.blocks) if file.framed else sum(part.blocks for part in parts)
            rows.append((main, blocks, file.size))
    return [
        {
            "number": number,
            "name": None
            if found.volume.sequential
            else locate(found.volume, part) or part.file.name,
            "blocks": blocks,
            "bytes": size,
            "role": part.role.value,
        }
        for number, (part, blocks, size) in enumerate(rows, 1)
    ]


def _prominence(part: Part) -> tuple[bool, bool, int]:
    return part.layout is not None, part.role is not Role.LABEL, part.size
