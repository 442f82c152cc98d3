"""Tells the tape stage what ISCCP's bytes look like, and tells users what other bytes are."""

import re

from isccp2snowpex.isccp.assembly.logical_files import split
from isccp2snowpex.isccp.headers.text import CARD, decode, is_text
from isccp2snowpex.isccp.headers.volume_id import DESIGNATOR
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.records.search import layout_at, next_record
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.foreign import foreign_format, swap_pairs
from isccp2snowpex.tape.framing import read_image
from isccp2snowpex.tape.labels import label_at
from isccp2snowpex.tape.limits import MIB
from isccp2snowpex.tape.model import Block, Stray, TapeFile
from isccp2snowpex.tape.unwrap import HEAD_SIZE, Content

_WEB_PAGE = re.compile(
    rb"\s*(\xef\xbb\xbf)?\s*<(!doctype html|html|head|\?xml[^>]*>\s*<error)", re.I
)
SWAPPED = "its bytes are swapped in pairs; 'dd conv=swab' swaps them back"
_SAMPLE = MIB // 4
_PICTURES = (b"II*\0", b"%PDF", b"\x89PNG", b"\xff\xd8\xff")
STRAY_ROLES = (Role.TEXT, Role.EMPTY, Role.UNKNOWN)


class Recogniser:
    def content_of(self, data: bytes) -> Content:
        """Spares the tape stage from trying framings on bytes that plainly have none."""
        if layout_at(LAYOUTS, data, 0):
            return Content.TAPE_FILE
        position = 0
        while found := label_at(data, position):
            position = found[1]
        head = data[position : position + 2 * CARD]
        # A framing's header would pass for blanks in front of the designator.
        if b"\0" not in head[:8] and is_text(head[:8]) and DESIGNATOR.match(decode(head)):
            joined = next_record(LAYOUTS, data, position) < len(data)
            return Content.JOINED_TAPE if joined else Content.TAPE_FILE
        return Content.TAPE_FILE if position else Content.UNKNOWN

    def record_length(self, data: bytes) -> int | None:
        layout = layout_at(LAYOUTS, data, 0)
        return layout.record_size if layout else None

    def as_stray(self, data: bytes, size: int) -> Stray | None:
        if self.content_of(data) is not Content.UNKNOWN:
            return None
        files = split(TapeFile("", (Block(data),)))
        if any(file.role not in STRAY_ROLES or file.faults for file in files):
            return None
        return describe_stray(data, size)


def is_swapped(data: bytes) -> bool:
    """Whether it would be ISCCP's with each pair of bytes exchanged, within any framing."""
    restored = swap_pairs(data[:_SAMPLE])
    image = read_image(restored, 2 * _SAMPLE)
    starts = [blocks[0].data for blocks in image.files if blocks] if image else [restored]
    return any(Recogniser().content_of(start) is not Content.UNKNOWN for start in starts)


def describe_stray(data: bytes, size: int) -> Stray:
    """`data` may be only the file's start."""
    if not size:
        return Stray(size, "the file is empty")
    if foreign := foreign_format(data):
        return Stray(size, f"it is {foreign.description}", is_promising=foreign.may_hold_tapes)
    if is_swapped(data):
        return Stray(size, SWAPPED, is_promising=True)
    if _WEB_PAGE.match(data[:HEAD_SIZE]):
        return Stray(
            size, "not ISCCP data but a web page, as a failed download leaves", is_text=True
        )
    if is_text(data):
        return Stray(size, "not ISCCP data but text", is_text=True, is_harmless=True)
    if data.count(0) == len(data):
        return Stray(size, f"not ISCCP data but {size:,} zero bytes")
    for layout in LAYOUTS:
        if size == layout.record_size * layout.records:
            description = (
                f"not ISCCP data: it has the size of a {layout.name} file, but no valid record "
                f"prefix (the first reads {layout.describe(data)})"
            )
            return Stray(size, description, is_promising=True)
    description = (
        f"not ISCCP data: no record prefix, header text or known container in {size:,} bytes"
    )
    return Stray(size, description, is_harmless=data.startswith(_PICTURES))
