"""Tells the tape stage what ISCCP's bytes look like."""

from isccp2snowpex.isccp.headers.text import CARD, decode, is_text
from isccp2snowpex.isccp.headers.volume_id import DESIGNATOR
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.records.search import layout_at, next_record
from isccp2snowpex.tape.labels import label_at
from isccp2snowpex.tape.model import Stray
from isccp2snowpex.tape.unwrap import Content


class TapeRecogniser:
    """Keeps every file. `strays.StrayRecogniser` leaves out those that are no part of a tape."""

    def content_of(self, data: bytes) -> Content:
        """Return what the bytes plainly are, so that no framing need be tried on them."""
        if layout_at(LAYOUTS, data, 0):
            return Content.TAPE_FILE
        position = 0
        while label_and_end := label_at(data, position):
            position = label_and_end[1]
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
        return None
