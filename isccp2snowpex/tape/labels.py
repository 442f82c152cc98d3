"""IBM (EBCDIC) and ANSI (ASCII) tape labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

LABEL_SIZE = 80
_CODES = {"IBM": "cp037", "ANSI": "latin-1"}
_KINDS = ("VOL", "HDR", "EOF", "EOV", "UHL", "UTL", "UVL")
_STARTS = {kind.encode(codec): standard for standard, codec in _CODES.items() for kind in _KINDS}
_ANY_START = re.compile(b"|".join(map(re.escape, _STARTS)))
# Strict enough that prose which mentions a label is not taken for one.
_SHAPE = re.compile(
    r"VOL1\S.{4}.[ 0A-Z].*"
    r"|(HDR|EOF|EOV)1.{27}[\d ]{4}.{19}[\d ]{6}.*"
    r"|(HDR|EOF|EOV)2[FVUDS][\d ]{10}.*"
    r"|((HDR|EOF|EOV)[3-9]|U(HL|TL|VL)\d).*"
)
_LINE_END = re.compile(rb"\r?\n|")


@dataclass(frozen=True)
class Label:
    standard: str
    text: str

    @property
    def kind(self) -> str:
        return self.text[:4]

    @property
    def is_header(self) -> bool:
        return self.kind == "HDR1"

    @property
    def is_trailer(self) -> bool:
        return self.kind in ("EOF1", "EOV1")

    @property
    def serial(self) -> str | None:
        return self.text[4:10].strip() if self.kind == "VOL1" else None

    @property
    def file_name(self) -> str | None:
        return self.text[4:21].strip() if self.is_header or self.is_trailer else None

    @property
    def file_sequence(self) -> int | None:
        return self._number(31, 35) if self.is_header or self.is_trailer else None

    @property
    def block_count(self) -> int | None:
        return self._number(54, 60) if self.is_trailer else None

    @property
    def block_length(self) -> int | None:
        return self._number(5, 10) if self.kind in ("HDR2", "EOF2", "EOV2") else None

    def _number(self, start: int, end: int) -> int | None:
        field = self.text[start:end].strip()
        return int(field) if field.isdecimal() else None


def label_at(data: bytes, position: int) -> tuple[Label, int] | None:
    """The label that starts at `position`, and where it ends, with any line end after it."""
    standard = _STARTS.get(data[position : position + 3])
    if standard is None:
        return None
    card = data[position : position + LABEL_SIZE]
    if b"\n" in card:  # a text copy with its blanks trimmed
        card = card[: card.index(b"\n")].removesuffix(b"\r")
    elif len(card) < LABEL_SIZE:
        return None
    text = card.decode(_CODES[standard]).replace("\0", " ").ljust(LABEL_SIZE)
    if not text.isprintable() or not _SHAPE.fullmatch(text):
        return None
    line_end = _LINE_END.match(data, position + len(card))
    return Label(standard, text), line_end.end() if line_end else position + len(card)


def _occurs(word: bytes, data: bytes, start: int, end: int) -> bool:
    """Single bytes are found far quicker than words, and long tables have few letters."""
    first = data.find(word[0], start, end)
    return first >= 0 and data.find(word, first, data.rfind(word[0], first, end) + len(word)) >= 0


def find_labels(data: bytes, start: int, end: int) -> Iterator[tuple[Label, int, int]]:
    """Each label that starts in the range, with its start and end."""
    end += 2  # the rest of the three letters by which a label is found
    if not any(_occurs(kind, data, start, end) for kind in _STARTS):
        return
    position = start
    while match := _ANY_START.search(data, position, end):
        position = match.end()
        if found := label_at(data, match.start()):
            label, position = found
            yield label, match.start(), position
