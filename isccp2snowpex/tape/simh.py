"""Records between two copies of their length: SIMH, E11 and Fortran sequential files."""

import re
import struct
from dataclasses import dataclass

from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.tape.builder import CUT_SHORT, READ_ERROR, ImageBuilder, broken_at
from isccp2snowpex.tape.model import Image, damage

_END_OF_MEDIUM = 0xFFFFFFFF
_GAP = 0xFFFFFFFE
_HALF_GAP = 0xFFFEFFFF
_GOOD, _BAD = 0x0, 0x8
_MARKER_CLASSES = (0x7, 0xF)
_LENGTH_BITS = 0x0FFFFFFF
# Short lengths occur by chance in data, so reading resumes only at a card or longer.
_SHORTEST_TO_RESUME = 80
# A zero byte in what may be a length, and its place there. A pattern that opens with a plain
# byte is searched for many times faster.
_MAYBE_LENGTH = {
    "<": (re.compile(rb"\0(?<=[\x50-\xff].\0|.[^\0]\0)(?=[\0\x80])", re.DOTALL), 2),
    ">": (re.compile(rb"\0(?<=[\0\x80]\0)(?=.[\x50-\xff]|[^\0].)", re.DOTALL), 1),
}
_NOT_FILL = re.compile(rb"[^\0\xff]")
_NOT_ZERO = re.compile(rb"[^\0]")


@dataclass(frozen=True, slots=True)
class _Frame:
    length: int
    kind: int
    padded: bool
    end: int


class _Reader:
    def __init__(self, data: bytes, order: str) -> None:
        self.data = data
        self.order = order
        self._unpack = struct.Struct(f"{order}I").unpack_from

    def word(self, position: int) -> int | None:
        return self._unpack(self.data, position)[0] if position + 4 <= len(self.data) else None

    def frame(self, position: int) -> _Frame | None:
        """The record at `position`, if its trailer confirms its header."""
        frame = self._between_lengths(position)
        if frame is None or self.word(frame.end) == self.word(position):
            return frame
        # With four bytes gone, the next record's header stands where the trailer should be.
        shifted = self._between_lengths(frame.end - 4) and not self._between_lengths(frame.end)
        return None if shifted else frame

    def _between_lengths(self, position: int) -> _Frame | None:
        word = self.word(position)
        if not word or word in (_END_OF_MEDIUM, _GAP):
            return None
        kind, length = word >> 28, word & _LENGTH_BITS
        if kind == 0xF:  # some recovery programs write a bad record's length as negative
            kind, length = _BAD, (1 << 32) - word
        for pad in (1, 0) if length % 2 else (0,):
            trailer = position + 4 + length + pad
            found = self.word(trailer)
            if found == word:
                return _Frame(length, kind, bool(pad), trailer + 4)
            if length and found in (length, length | 1 << 31, (1 << 32) - length):
                return _Frame(length, _BAD, bool(pad), trailer + 4)
        return None

    def resume(self, start: int, end: int) -> int | None:
        """The first record in the range that is confirmed and leads to another, or to the end."""
        zero_in_length, place = _MAYBE_LENGTH[self.order]
        for match in zero_in_length.finditer(self.data, start + place, end):
            frame = self.frame(match.start() - place)
            if frame is None or frame.length < _SHORTEST_TO_RESUME:
                continue
            after = frame.end
            while after < frame.end + 12 and self.word(after) == 0:
                after += 4
            if self.word(after) in (None, _END_OF_MEDIUM) or self.frame(after):
                return match.start() - place
        return None


def read_simh(data: bytes, limit: int, order: str) -> Image:
    reader, image = _Reader(data, order), ImageBuilder(limit)
    padded = unpadded = markers = False
    position = 0
    while position < len(data):
        word, frame = reader.word(position), reader.frame(position)
        if frame:
            if frame.kind in (_GOOD, _BAD):
                block = data[position + 4 : position + 4 + frame.length]
                image.add(block, READ_ERROR if frame.kind == _BAD else None)
            padded |= frame.padded
            unpadded |= frame.length % 2 == 1 and not frame.padded
            image.confirmed += frame.end - position
            position = frame.end
        elif word == 0:
            markers = True
            position = _tape_marks(image, data, position)
        elif word == _HALF_GAP:
            position += 2
        elif word == _GAP or (_is_marker(word) and _continues(reader, position + 4)):
            position += 4
        elif word == _END_OF_MEDIUM and image.confirmed:
            markers = True
            _end_of_medium(image, data, position)
            break
        else:
            position = _skip_break(image, reader, position)
    return image.finish(_name(order, padded, unpadded, markers))


def _is_marker(word: int | None) -> bool:
    return word is not None and word != _END_OF_MEDIUM and word >> 28 in _MARKER_CLASSES


def _continues(reader: _Reader, position: int) -> bool:
    """Tells a marker from damage that looks like one."""
    for after in range(position, position + 32, 4):
        word = reader.word(after)
        if word in (None, 0, _GAP, _HALF_GAP, _END_OF_MEDIUM) or reader.frame(after):
            return True
        if not _is_marker(word):
            break
    return False


def _tape_marks(image: ImageBuilder, data: bytes, position: int) -> int:
    """Take a run of zeros. A long one is padding or a wiped stretch, not thousands of files."""
    rest = _NOT_ZERO.search(data, position)
    marks = ((rest.start() if rest else len(data)) - position) // 4
    for _ in range(marks if marks <= 8 else 2):
        image.tape_mark()
    return position + 4 * marks if rest else len(data)


def _end_of_medium(image: ImageBuilder, data: bytes, position: int) -> None:
    """What follows is left from an older, longer tape in the same file."""
    if _NOT_FILL.search(data, position):
        rest = len(data) - position - 4
        text = f"{rest:,} bytes after the tape's end marker, at byte {position:,}, are left out"
        if image.files[-1]:  # inside a tape file, the marker is more likely damage
            image.faults.append(damage(text))
        else:
            image.warnings.append(Notice.warning(Kind.LEFT_OUT, text))
        image.confirmed += rest


def _skip_break(image: ImageBuilder, reader: _Reader, position: int) -> int:
    data = reader.data
    resumed = reader.resume(position + 1, image.search_end(position))
    word = reader.word(position)
    end = len(data) if resumed is None else resumed
    cut = resumed is None and (word is None or position + 8 + word > len(data))
    image.add(data[position + 4 : end], CUT_SHORT if cut else broken_at(position))
    return end


def _name(order: str, padded: bool, unpadded: bool, markers: bool) -> str:
    if order == "<" and not unpadded and (markers or padded):
        return "SIMH"
    family = "E11" if markers else "Fortran sequential"
    return f"{family} ({'little' if order == '<' else 'big'}-endian)"
