"""Checks the block counts in trailer labels against what was read."""

from isccp2snowpex.common.notices import Kind
from isccp2snowpex.isccp.assembly.logical_files import LabelFile, LogicalFile, RecordFile
from isccp2snowpex.isccp.assembly.tape_reader import locate
from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.labels import Label
from isccp2snowpex.tape.model import Volume


def check_block_counts(volume: Volume, files: list[LogicalFile], findings: Findings) -> None:
    pairs = _by_position(files, findings) if volume.sequential else _by_file_number(files)
    for labels, body in pairs:
        trailer = next(label for label in labels if label.is_trailer)
        counts = _blocks_read(body, labels)
        if counts is None:
            continue
        distinct, with_repeats = counts
        # Some systems leave the count at zero, and the label does not count a retry's copy.
        if trailer.block_count and not distinct <= trailer.block_count <= with_repeats:
            message = (
                f"the {trailer.kind} label, which closes the file {trailer.file_name}, gives a "
                f"block count of {trailer.block_count}, but {with_repeats} blocks were read"
            )
            findings.damaged(Kind.DAMAGED, at(locate(volume, body[0]) if body else "", message))


_Labelled = tuple[tuple[Label, ...], list[LogicalFile]]


def _has_trailer(file: LabelFile) -> bool:
    return any(label.is_trailer for label in file.labels)


def _by_position(files: list[LogicalFile], findings: Findings) -> list[_Labelled]:
    pairs: list[_Labelled] = []
    opened: Label | None = None
    body: list[LogicalFile] = []
    for file in files:
        if not isinstance(file, LabelFile):
            body += [file] if file.role is not Role.EMPTY else []
            continue
        if opened and _has_trailer(file):
            pairs.append((file.labels, body))
        opened, body = next((label for label in file.labels if label.is_header), None), []
    last_faults = [block.fault for file in body for block in file.tape_file.blocks[-1:]]
    is_known_to_be_cut = any(fault and fault.kind is Kind.CUT_SHORT for fault in last_faults)
    if opened and not is_known_to_be_cut:
        findings.warn(
            Kind.CUT_SHORT,
            f"the label that closes the file {opened.file_name} is missing, so this copy may be "
            "cut short. If it lacks the last dates that you expect, copy it again",
        )
    return pairs


def _by_file_number(files: list[LogicalFile]) -> list[_Labelled]:
    """Pair trailer labels with files by the number in their prefixes, as a folder requires."""
    numbered: dict[int | None, list[LogicalFile]] = {}
    for file in files:
        if isinstance(file, RecordFile):
            numbered.setdefault(file.layout.file_number(file.records[-1].data), []).append(file)
    pairs: list[_Labelled] = []
    for file in files:
        if not isinstance(file, LabelFile):
            continue
        for label in file.labels:
            body = numbered.get(label.file_sequence, [])
            if label.is_trailer and len(body) == 1:
                pairs.append((file.labels, body))
    return pairs


def _blocks_read(body: list[LogicalFile], labels: tuple[Label, ...]) -> tuple[int, int] | None:
    """Return the count without and with repeats, or None if the blocks' bounds were not kept."""
    if not body:
        return 0, 0
    records = [record for file in body if isinstance(file, RecordFile) for record in file.records]
    numbers = {record.layout.record_number(record.data) for record in records}
    repeats = len(records) - len(numbers)
    if all(file.tape_file.framed and file.alone for file in body):
        blocks = sum(len(file.tape_file.blocks) for file in body)
        return blocks - repeats, blocks
    lengths = {label.block_length for label in labels if label.block_length}
    if records and lengths <= {records[0].layout.record_size}:
        return len(numbers), len(records)
    return None
