"""Cuts a tape file into records, labels and text, trusting only what its bytes confirm."""

import bisect
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.isccp.headers.text import CARD, decode, is_text
from isccp2snowpex.isccp.records.card_blocks import is_noise, with_whole_cards
from isccp2snowpex.isccp.records.format import RecordFormat
from isccp2snowpex.isccp.records.search import layout_at, next_record
from isccp2snowpex.tape.labels import Label, find_labels, label_at
from isccp2snowpex.tape.limits import MAX_HEADER_SIZE, MIB
from isccp2snowpex.tape.model import Block, TapeFile, damage

REACHED_BY_DAMAGE = damage("the damage at the start of the next record reaches into it")
_NOISE = damage("a block in the middle of its text is unreadable noise")
_TABLE_SIZES = range(MIB, MAX_HEADER_SIZE)
_SEPARATORS = (b"", b"\n", b"\r\n")
_WORDS = re.compile(r"[ -~\n]* [ -~\n]*")


@dataclass(frozen=True, slots=True)
class Record:
    layout: RecordFormat
    data: bytes
    fault: Notice | None = None
    # False for a record's worth of bytes among records, without a readable prefix.
    located: bool = True
    # The line end that some copiers put after each record.
    separator: bytes = b""
    before_damage: bool = False


@dataclass(frozen=True)
class Stretch:
    """Bytes that are neither record nor label: header text, or something unknown."""

    data: bytes
    size: int
    faults: tuple[Notice, ...]


Piece = Record | Label | Stretch


def scan(file: TapeFile, layouts: Sequence[RecordFormat]) -> tuple[bytes, Sequence[Piece]]:
    """The file's bytes, joined, and its pieces in order."""
    is_table_sized = not file.framed and file.size in _TABLE_SIZES
    return (_scan_once if is_table_sized else _scan)(file.blocks, file.framed, tuple(layouts))


def _scan(
    blocks: tuple[Block, ...], framed: bool, layouts: Sequence[RecordFormat]
) -> tuple[bytes, Sequence[Piece]]:
    scanner = _Scanner(blocks, framed, layouts)
    return scanner.data, tuple(scanner.pieces())


# Every tape of a series carries the same 3 MB table.
_scan_once = lru_cache(maxsize=2)(_scan)


def _is_words(card: bytes) -> bool:
    # Zero is a code, although header text may be padded with it.
    return b"\0" not in card and bool(_WORDS.fullmatch(decode(card)))


class _Scanner:
    def __init__(
        self, blocks: Sequence[Block], framed: bool, layouts: Sequence[RecordFormat]
    ) -> None:
        self._layouts = layouts
        blocks = with_whole_cards(blocks) if framed else blocks
        self.data = b"".join([block.data for block in blocks])
        ends = list(accumulate(len(block.data) for block in blocks))
        spans = list(zip([0, *ends], ends, strict=False))
        self._block_ends = dict(spans) if framed else {}
        self._bad = [
            (*span, block.fault) for span, block in zip(spans, blocks, strict=True) if block.fault
        ]
        self._lengths = {len(block.data) for block in blocks}
        self._ends = ends if framed else []
        self._bad_ends = [end for _, end, _ in self._bad]

    def pieces(self) -> Iterator[Piece]:
        data, position = self.data, 0
        previous: Record | None = None
        while position < len(data):
            if layout := layout_at(self._layouts, data, position):
                previous, position = self._record(layout, position)
                yield previous
            else:
                end = next_record(self._layouts, data, position + 1)
                yield from self._between(position, end, previous)
                position = end
        if not data and self._bad:
            yield Stretch(b"", 0, (self._bad[0][2],))

    def _bad_spans(self, start: int, end: int) -> list[tuple[int, int, Notice]]:
        spans = []
        for span in self._bad[bisect.bisect_right(self._bad_ends, start) :]:
            if span[0] >= end:
                break
            spans.append(span)
        return spans

    def _fault(self, start: int, end: int) -> Notice | None:
        return next((fault for _, _, fault in self._bad_spans(start, end)), None)

    def _record(self, layout: RecordFormat, start: int) -> tuple[Record, int]:
        """A record is whole only if the next thing starts exactly where it should end."""
        data, size = self.data, layout.record_size
        end = start + size
        content, flagged = data[start:end], self._fault(start, end)
        if self._block_ends.get(start) == end:
            return Record(layout, content, flagged), end
        is_padded = layout.used_size(layout.record_number(content)) < size
        for separator in _SEPARATORS:
            after = end + len(separator)
            if data[end:after] == separator and self._starts_something(end, after, is_padded):
                return Record(layout, content, flagged, separator=separator), after
        stop = next_record(self._layouts, data, start + 1)
        stop = next((at for _, at, _ in find_labels(data, start, stop)), stop)
        stop = min(stop, self._block_end(start, size))
        for separator in _SEPARATORS if stop > end else ():
            after = end + len(separator)
            if data[end:after] == separator and self._is_damaged_rest(layout, start, after, stop):
                return Record(layout, content, flagged, True, separator, True), after
        length = damage(f"expected {size:,} bytes, found {stop - start:,}")
        if stop == end:
            length = damage("it ends in text, so it is probably too short")
        elif stop == len(data) < end and not self._block_ends:
            length = Notice.error(Kind.CUT_SHORT, f"the file is cut short: {length.text}")
        with_prefix = data[start : max(stop, start + layout.prefix_size)]
        return Record(layout, with_prefix, self._fault(start, stop) or length), stop

    def _block_end(self, start: int, size: int) -> int:
        """A block that is not longer than two records was meant as one, unless all are short."""
        end = self._block_ends.get(start, start)
        is_one_record = size // 2 < end - start < 2 * size or (
            start < end < start + size and size in self._lengths
        )
        return end if is_one_record else len(self.data)

    def _starts_something(self, end: int, position: int, is_padded: bool) -> bool:
        data = self.data
        if position > len(data):
            return False
        if layout_at(self._layouts, data, position):
            return True
        # A short record would have taken in the text that follows it.
        ends_in_words = not is_padded and _is_words(data[end - CARD // 2 : end])
        if ends_in_words or any(find_labels(data, end - CARD, end)):
            return False
        if position == len(data) or label_at(data, position):
            return True
        # A long one would have pushed its last bytes in front of that text.
        card = data[position : position + CARD]
        if decode(card).startswith("GPC."):
            return True
        if card[0] in (data[end - 1], *b"\r\n") or any(find_labels(data, end, position + CARD)):
            return False
        around = decode(data[end - 4 : end] + card)
        return _is_words(card) and "GPC." not in around

    def _is_damaged_rest(self, layout: RecordFormat, start: int, after: int, stop: int) -> bool:
        """Whether what follows a record is damaged in itself, with no sign of a shift."""
        data, stride = self.data, after - start
        rest = data[after:stop]
        if rest and (
            len(rest) % stride == 0 or (len(rest) + stride - layout.record_size) % stride == 0
        ):
            return True
        if len(rest) >= CARD and not rest.strip(b"\0") and data[after - 1] and stop == len(data):
            return True  # padded to a whole disk block
        expected = bytearray(data[start : start + 2])
        expected[layout.spans["record"].start] += 1
        return 0 < len(rest) < layout.prefix_size and rest[:2] == expected[: len(rest)]

    def _between(self, start: int, end: int, previous: Record | None) -> Iterator[Piece]:
        position = start
        for label, label_start, label_end in find_labels(self.data, start, end):
            if not self._fault(label_start, label_end):
                yield from self._other(position, label_start, previous, end)
                yield label
                position, previous = label_end, None
        yield from self._other(position, end, previous, end)

    def _other(self, start: int, end: int, previous: Record | None, next_: int) -> Iterator[Piece]:
        data = self.data
        if start >= end:
            return
        chunk = data[start:end]
        layout = previous.layout if previous else layout_at(self._layouts, data, next_)
        if layout and not is_text(chunk):
            if not chunk.strip(b"\0") and end == len(data) and len(chunk) % layout.record_size:
                return  # padding
            for separator in _SEPARATORS:
                stride = layout.record_size + len(separator)
                if len(chunk) % stride == 0:
                    for at in range(start, end, stride):
                        content = data[at : at + layout.record_size]
                        yield Record(layout, content, self._fault(at, at + stride), located=False)
                    return
        yield self._stretch(start, end)

    def _stretch(self, start: int, end: int) -> Stretch:
        """Blocks hold whole cards, so leaving a bad one out of a text keeps the rest aligned."""
        data, bad = self.data, self._bad_spans(start, end)
        inner = self._ends[
            bisect.bisect_right(self._ends, start) : bisect.bisect_left(self._ends, end)
        ]
        bounds = sorted(
            {start, end, *inner, *(at for span in bad for at in span[:2] if start < at < end)}
        )
        blocks = [data[a:b] for a, b in pairwise(bounds) if not (bad and self._fault(a, b))]
        faults = [fault for _, _, fault in bad]
        noise = {block for block in blocks if is_noise(block)} if len(bounds) > 2 else set()
        texts = [block for block in blocks if block not in noise]
        if noise and len(texts) >= len(blocks) / 2:
            blocks, faults = texts, [*faults, _NOISE]
        return Stretch(b"".join(blocks), end - start, tuple(faults))
