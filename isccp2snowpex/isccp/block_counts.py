"""Checks the block counts in trailer labels against what was read."""

from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.parts import Part
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.isccp.tape import locate
from isccp2snowpex.tape.labels import Label
from isccp2snowpex.tape.model import Volume


def check_block_counts(volume: Volume, parts: list[Part], findings: Findings) -> None:
    pairs = _by_position(parts, findings) if volume.sequential else _by_file_number(parts)
    for labels, body in pairs:
        trailer = next(label for label in labels if label.is_trailer)
        found = _blocks_read(body, labels)
        # Some systems leave the count at zero, and the label does not count a retry's copy.
        if trailer.block_count and found and not found[0] <= trailer.block_count <= found[1]:
            message = (
                f"the {trailer.kind} label of {trailer.file_name} gives a block count of "
                f"{trailer.block_count}, but {found[1]} blocks were read"
            )
            findings.damaged(at(locate(volume, body[0]) if body else "", message))


_Labelled = tuple[tuple[Label, ...], list[Part]]


def _has_trailer(part: Part) -> bool:
    return any(label.is_trailer for label in part.labels)


def _by_position(parts: list[Part], findings: Findings) -> list[_Labelled]:
    pairs: list[_Labelled] = []
    opened: Label | None = None
    body: list[Part] = []
    for part in parts:
        if part.role is not Role.LABEL:
            body += [part] if part.role is not Role.EMPTY else []
            continue
        if opened and _has_trailer(part):
            pairs.append((part.labels, body))
        opened, body = next((label for label in part.labels if label.is_header), None), []
    if opened:
        findings.warn(f"the tape ends before the trailer label of {opened.file_name}")
    return pairs


def _by_file_number(parts: list[Part]) -> list[_Labelled]:
    """In a folder, only the file number in a record's prefix ties it to a label."""
    numbered: dict[int | None, list[Part]] = {}
    for part in parts:
        if part.layout and part.records:
            numbered.setdefault(part.layout.file_number(part.records[-1].data), []).append(part)
    return [
        (part.labels, body)
        for part in parts
        for label in part.labels
        if label.is_trailer and len(body := numbered.get(label.file_sequence, [])) == 1
    ]


def _blocks_read(body: list[Part], labels: tuple[Label, ...]) -> tuple[int, int] | None:
    """Without and with repeated records; None where the blocks' bounds were not kept."""
    if not body:
        return 0, 0
    records = [record for part in body for record in part.records]
    numbers = {record.layout.record_number(record.data) for record in records}
    repeats = len(records) - len(numbers)
    if all(part.file.framed and part.alone for part in body):
        blocks = sum(len(part.file.blocks) for part in body)
        return blocks - repeats, blocks
    lengths = {label.block_length for label in labels if label.block_length}
    if records and lengths <= {records[0].layout.record_size}:
        return len(numbers), len(records)
    return None
