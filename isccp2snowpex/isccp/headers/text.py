"""Header text in any of the forms in which people keep it."""

import codecs
import re

from isccp2snowpex.common.text import UTF16_MARKS, as_utf8, with_plain_line_ends

CARD = 80
# Cards may be numbered in the columns after these.
CARD_WITHOUT_NUMBER = 72
# Wider lines than a line printer's are blocks of cards.
_WIDEST_LINE = 132
_TEXT_CONTROLS = b"\0\t\n\f\r\x15\x1a"
_BINARY = bytes(byte for byte in (*range(32), 255) if byte not in _TEXT_CONTROLS)
_SAMPLE = 1 << 16
_SEQUENCE_NUMBER = re.compile(r"[A-Za-z]*(\d{3,})", re.A)
_SEQUENCE_STEPS = (1, 10, 100, 1000)
_DELIMITED = re.compile("[,;\t]")


def is_text(data: bytes) -> bool:
    sample = data[:_SAMPLE].rstrip(b"\0")
    if sample.startswith(UTF16_MARKS):
        return True
    if b" " in sample or b"@" in sample:  # a blank in ASCII or EBCDIC; no Ice/Snow code is one
        sample = sample.replace(b"\0", b"")  # padding
    elif len(sample) >= CARD and b"\n" not in sample and b"\r" not in sample:
        return False
    binary = len(sample) - len(sample.translate(None, _BINARY + b"\0"))
    return bool(sample) and binary <= len(sample) // 50


def _is_ebcdic(data: bytes) -> bool:
    """Blanks are 0x40 there, and letters and digits lie above 127."""
    sample = data[:_SAMPLE]
    return sum(map(sample.count, b"\x40\xf0\xf1\xc5\x4b")) > sum(map(sample.count, b" 01Ee."))


def _as_utf8_lines(data: bytes) -> str | None:
    if data.isascii() or not (b"\n" in data or b"\r" in data):
        return None
    return as_utf8(data)


def decode(data: bytes) -> str:
    if data.startswith(UTF16_MARKS):
        text = data.decode("utf-16", errors="replace")
    elif _is_ebcdic(data):
        # NEL is EBCDIC's line end; U+008E and U+0092 are an ASCII LF and Ctrl-Z added later.
        text = data.decode("cp037").replace("\x85", "\n").replace("\x8e", "\n").replace("\x92", "")
    elif (utf8 := _as_utf8_lines(data)) is not None:
        text = utf8
    else:
        # One character a byte keeps the cards aligned, whatever else the text holds.
        text = data.decode("latin-1").replace(codecs.BOM_UTF8.decode("latin-1"), "")
    return with_plain_line_ends(text)


def cards(data: bytes) -> list[str]:
    """The lines of a header file, whether it has line ends or is cut every 80 characters."""
    lines = []
    pieces = decode(data).split("\n")
    for line in pieces:
        if len(line) > _WIDEST_LINE and not (len(pieces) > 200 and _DELIMITED.search(line)):
            lines += [line[start : start + CARD] for start in range(0, len(line), CARD)]
        else:
            lines.append(line)
    return _without_sequence_numbers(lines)


def _without_sequence_numbers(lines: list[str]) -> list[str]:
    """Columns 73 to 80 may number the cards, and then touch a table's last field in every row."""
    numbers = {
        index: int(match[1])
        for index, line in enumerate(lines)
        if len(line) == CARD
        and line[-1] != " "
        and (match := _SEQUENCE_NUMBER.fullmatch(line, CARD_WITHOUT_NUMBER))
    }
    steps = {
        index: numbers[index + 1] - number
        for index, number in numbers.items()
        if index + 1 in numbers
    }
    for index, step in steps.items():
        is_steady = step in (steps.get(index - 1), steps.get(index + 1, step))
        if step in _SEQUENCE_STEPS and is_steady:
            lines[index] = lines[index][:CARD_WITHOUT_NUMBER]
            lines[index + 1] = lines[index + 1][:CARD_WITHOUT_NUMBER]
    return lines
