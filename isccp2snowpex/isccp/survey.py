"""Reads the inputs, and says for each volume which ISCCP tapes it holds."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.block_counts import check_block_counts
from isccp2snowpex.isccp.findings import Findings, at
from isccp2snowpex.isccp.grouping import ANONYMOUS_ROLES, anonymous_headers, sequences, tapes_among
from isccp2snowpex.isccp.layouts import LAYOUTS, layout_at
from isccp2snowpex.isccp.parts import LARGEST_HEADER, Part, recognise, split
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.isccp.tape import Tape, TapeReader, locate
from isccp2snowpex.tape.model import TapeFile, Unreadable, Volume
from isccp2snowpex.tape.volumes import VolumeReader

NO_DATA_FILES = "holds no ISCCP data files"
_STRAY_ROLES = (Role.TEXT, Role.EMPTY, Role.UNKNOWN)
# Content decides what a file is. Its name only decides whether to complain that it is nothing.
_PROMISING_NAME = re.compile(r"\.(tap|aws|het|cos|zip|tar|tgz|gz|bz2|xz|z)$", re.I)
_WEB_PAGE = re.compile(
    rb"\s*(\xef\xbb\xbf)?\s*<(!doctype html|html|head|\?xml[^>]*>\s*<error)", re.I
)


@dataclass(frozen=True)
class Survey:
    """One volume. `findings` are those that concern no single tape in it."""

    volume: Volume
    parts: list[Part] = field(default_factory=list)
    tapes: list[Tape] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    @property
    def is_other_tape(self) -> bool:
        """A tape image with nothing of ISCCP's on it."""
        framed = any(file.framed for file in self.volume.files)
        return framed and all(part.layout is None for part in self.parts) and not self.tapes


def survey(inputs: Sequence[str], limit: int, skip: Iterable[Path] = ()) -> Iterator[Survey]:
    reader = VolumeReader(limit, recognise, skip)
    # True for each folder or archive that has so far shown nothing but strays.
    barren: dict[str, bool] = {}
    for found in reader.read(inputs):
        result = _failure(found) if isinstance(found, Unreadable) else _survey(found, reader)
        strays = result.volume.nested and not (result.tapes or result.findings.damage)
        barren[found.origin] = barren.get(found.origin, True) and strays
        yield result
    for origin in (origin for origin, nothing in barren.items() if nothing):
        yield _failure(Unreadable(origin, NO_DATA_FILES))


def _failure(found: Unreadable) -> Survey:
    result = Survey(Volume(found.name, (), ()))
    result.findings.damaged(found.reason)
    return result


def _survey(volume: Volume, reader: VolumeReader) -> Survey:
    by_file = [split(file) for file in volume.files]
    result = Survey(volume, [part for parts in by_file for part in parts])
    findings = result.findings
    for fault in volume.faults:
        findings.damaged(fault)
    beside = cache(partial(_beside, volume, reader))
    for parts in sequences(result.parts) if volume.sequential else [result.parts]:
        for layout, members in tapes_among(parts):
            try:
                headers = anonymous_headers(parts, layout, members[0], findings)
                if volume.beside:
                    roles = {part.role for part in headers}
                    near = [part for part in beside() if part.role not in roles]
                    headers += anonymous_headers(near, layout, members[0], findings)
                result.tapes.append(TapeReader(volume, layout, headers + members).read())
            except InputError as error:
                findings.damaged(str(error))
    check_block_counts(volume, result.parts, findings)
    for parts in by_file:
        _report_file(result, parts)
    headers_only = any(part.role is Role.CONTENTS for part in result.parts)
    explained = result.tapes or findings.damage or result.is_other_tape
    if not explained and (headers_only or not volume.nested):
        findings.damaged(NO_DATA_FILES)
    return result


def _beside(volume: Volume, reader: VolumeReader) -> list[Part]:
    """The header files in the folder of some loose data files."""
    assert volume.beside
    given = {Path(file.name) for file in volume.files}
    parts: list[Part] = []
    with suppress(OSError):
        for path in sorted(volume.beside.iterdir()):
            if path in given or not _may_be_header(path):
                continue
            for found in reader.read_files([str(path.absolute())], None):
                if isinstance(found, Volume) and not found.sequential and not found.nested:
                    parts += (
                        part for part in split(found.files[0]) if part.role in ANONYMOUS_ROLES
                    )
    return parts


def _may_be_header(path: Path) -> bool:
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_HEADER:
            return False
        with path.open("rb") as file:
            head = file.read(128)
    except OSError:
        return False
    layout = layout_at(head, 0)
    return layout is None or layout.data_type(head) != 0


def _report_file(result: Survey, parts: list[Part]) -> None:
    """Report the damage that no record accounts for, and files that are no part of a tape."""
    volume, findings, file = result.volume, result.findings, parts[0].file
    where = locate(volume, parts[0])
    for fault in dict.fromkeys([*file.faults, *(fault for part in parts for fault in part.faults)]):
        findings.damaged(at(where, fault))
    unknown = sum(part.size for part in parts if part.role is Role.UNKNOWN and not part.faults)
    if any(part.records for part in parts):
        if unknown:
            findings.damaged(at(where, f"{unknown:,} bytes belong to no record"))
    elif volume.sequential:
        if unknown and result.tapes:
            findings.warn(at(where, f"left out: {describe_stray(file, Role.UNKNOWN)}"))
    elif result.is_other_tape and not volume.nested:
        return
    elif all(part.role in _STRAY_ROLES and not part.faults for part in parts):
        _report_stray(result, parts[0], where)


def _report_stray(result: Survey, part: Part, where: str) -> None:
    file, findings = part.file, result.findings
    message = describe_stray(file, part.role)
    harmless = part.role is Role.TEXT and not _WEB_PAGE.match(file.blocks[0].data)
    promising = _PROMISING_NAME.search(file.name) and not (file.wrappers or file.framed)
    named = not result.volume.nested and not (harmless and result.tapes)
    if promising or named:
        findings.damaged(at(where, message))
    elif harmless or file.blocks[0].data.startswith((b"II*\0", b"%PDF", b"\x89PNG")):
        findings.notes.append(at(where, f"left out: {message}"))
    else:
        findings.warn(at(where, f"left out: {message}"))


def describe_stray(file: TapeFile, role: Role) -> str:
    head, size = file.blocks[0].data[:512], file.size
    if not size:
        return "the file is empty"
    if _WEB_PAGE.match(head):
        return "not ISCCP data but a web page, as a failed download leaves"
    if role is Role.TEXT:
        return "not ISCCP data but text"
    if all(block.data.count(0) == len(block.data) for block in file.blocks):
        return f"not ISCCP data but {size:,} zero bytes"
    for layout in LAYOUTS:
        if size == layout.record_size * layout.records:
            return (
                f"not ISCCP data: it has the size of a {layout.name} file, but no valid record "
                f"prefix (the first reads {layout.describe(head)})"
            )
    return f"not ISCCP data: no record prefix, header text or known container in {size:,} bytes"
