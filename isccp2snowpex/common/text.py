"""Turns the bytes of a text file into text, whichever program saved it.

Tables and regions are read leniently, because their numbers survive a wrong guess. Settings and
paths would not, so they are read strictly.
"""

import codecs
import re
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind

UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_UTF32_MARKS = (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)
# How ZIP files (.xlsx, .ods) and old Excel files (.xls) begin.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, most_mib: int) -> str:
    """Return the text of a user's file, in whichever usual encoding it was saved."""
    largest = most_mib << 20
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"{reason(error)}. Check the path.") from None
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError("it is a workbook or a ZIP file. Save it as CSV.", kind=Kind.OTHER_FORMAT)
    if len(data) > largest:
        raise InputError(
            f"it is larger than {most_mib} MiB, the limit for such a file. Check that it is the "
            "right file, or remove what is not needed.",
            kind=Kind.TOO_LARGE,
        )
    return decode_leniently(data)


def decode_leniently(data: bytes) -> str:
    """Return the text of a file in Unicode, or else in Windows' western encoding."""
    if data.startswith(_UTF32_MARKS):
        return data.decode("utf-32", errors="replace")
    if data.startswith(UTF16_MARKS):
        return data.decode("utf-16", errors="replace")
    # Only the start can show UTF-16 without a mark, because a table may be padded with NULs.
    for encoding, high_bytes in (("utf-16-le", data[1:16:2]), ("utf-16-be", data[:16:2])):
        if high_bytes == bytes(8) and any(data[:16]):
            return data.decode(encoding, errors="replace")
    return as_utf8(data) or data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def decode_strictly(data: bytes) -> str:
    """Return the text of a UTF-8 or UTF-16 file, with Unix line ends. No code page is guessed."""
    utf16 = utf16_encoding(data)
    try:
        text = data.decode(utf16 or "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not {'UTF-16' if utf16 else 'UTF-8'} text. Open the file in a text "
            "editor, and save it with the encoding UTF-8."
        ) from None
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def utf16_encoding(data: bytes) -> str | None:
    """Return the codec for text that looks like UTF-16, with or without a byte-order mark."""
    if data.startswith(UTF16_MARKS):
        return "utf-16"
    # Latin letters, digits and line ends all have NUL as their high byte.
    even, odd = data[::2].count(0), data[1::2].count(0)
    encoding = "utf-16-le" if odd > even else "utf-16-be"
    if max(even, odd) > len(data) / 4 or "\n" in data.decode(encoding, "replace"):
        return encoding
    return None


def as_utf8(data: bytes) -> str | None:
    """Return the text without byte-order marks, or None if it is not UTF-8."""
    try:
        return data.decode().replace("\ufeff", "")
    except UnicodeDecodeError:
        return None


def with_plain_line_ends(text: str) -> str:
    """Return a text with Unix line ends, and without DOS's end mark or NUL padding."""
    for written, meant in (("\r\n", "\n"), ("\r", "\n"), ("\x1a", ""), ("\0", " ")):
        if written[0] in text:  # a single character is found at once, even in megabytes
            text = text.replace(written, meant)
    return text
