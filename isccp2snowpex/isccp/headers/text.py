"""Header text in any of the forms in which people keep it."""

import codecs
import re

CARD = 80
# Wider lines than a line printer's are blocks of cards.
_WIDEST_LINE = 132
_TEXT_CONTROLS = b"\0\t\n\f\r\x15\x1a"
_BINARY = bytes(byte for byte in (*range(32), 255) if byte not in _TEXT_CONTROLS)
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SAMPLE = 1 << 16
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")


def is_text(data: bytes) -> bool:
    sample = data[:_SAMPLE].rstrip(b"\0")
    if sample.startswith(_UTF16_MARKS):
        return True
    binary = len(sample) - len(sample.translate(None, _BINARY + b"\0"))
    # Ice/Snow codes 60 and 70 are printable, but no code is a blank.
    spaced = b" " in sample or b"@" in sample or len(sample) < CARD or sample.count(b"\n") > 0
    return bool(sample) and spaced and binary <= len(sample) // 50


def _is_ebcdic(data: bytes) -> bool:
    """Blanks are 0x40 there, and letters and digits lie above 127."""
    sample = data[:_SAMPLE]
    return sum(map(sample.count, b"\x40\xf0\xf1\xc5\x4b")) > sum(map(sample.count, b" 01Ee."))


def decode(data: bytes) -> str:
    if data.startswith(_UTF16_MARKS):
        text = data.decode("utf-16", errors="replace")
    elif _is_ebcdic(data):
        # NEL is EBCDIC's line end; U+008E and U+0092 are an ASCII LF and Ctrl-Z added later.
        text = data.decode("cp037").replace("\x85", "\n").replace("\x8e", "\n").replace("\x92", "")
    else:
        # One character a byte keeps the cards aligned, whatever else the text holds.
        text = data.decode("latin-1").replace(codecs.BOM_UTF8.decode("latin-1"), "")
    for found, meant in (("\r\n", "\n"), ("\r", "\n"), ("\x1a", ""), ("\0", " ")):
        if found[0] in text:  # a single character is found at once, even in megabytes
            text = text.replace(found, meant)
    return text


def cards(data: bytes) -> list[str]:
    """The lines of a header file, whether it has line ends or is cut every 80 characters."""
    lines = []
    for line in decode(data).split("\n"):
        if len(line) > _WIDEST_LINE:
            lines += [line[start : start + CARD] for start in range(0, len(line), CARD)]
        else:
            lines.append(line)
    return lines


def number_fields(line: str) -> list[re.Match[str]] | None:
    """The numbers of a line that holds nothing else. A wide negative one may touch the last."""
    fields = list(_NUMBER.finditer(line))
    return fields if fields and not _NUMBER.sub("", line).strip(" \t\xa0,|") else None


def numbers(line: str) -> list[float] | None:
    fields = number_fields(line)
    if fields is None:
        return None
    return [float(field.group().lower().replace("d", "e")) for field in fields]
