"""Recognises binary data that was copied as if it were text."""

import re

from isccp2snowpex.common.notices import Kind, Notice

_FILL = 6
_BARE_LINE_FEED = re.compile(rb"\n(?<!\r\n)")


def describe_text_mode(change: str) -> Notice:
    text = f"it was damaged by a text-mode transfer ({change}). Copy it again in binary mode"
    return Notice.error(Kind.BAD_TRANSFER, text)


ADDED_CARRIAGE_RETURNS = describe_text_mode("every LF became CR LF")


def text_mode_damage(data: bytes) -> Notice | None:
    """What a text-mode transfer did to `data`, if it shows. Ask only about damaged binary data."""
    if b"\n" in data and not _BARE_LINE_FEED.search(data):
        return ADDED_CARRIAGE_RETURNS
    if b"\xc3\xbf" * _FILL in data or b"\xef\xbf\xbd" * _FILL in data:
        return describe_text_mode("bytes above 127 were recoded as UTF-8")
    return dropped_top_bits(data)


def dropped_top_bits(data: bytes) -> Notice | None:
    if data.isascii() and b"\x7f" * _FILL in data:
        return describe_text_mode("the top bit of each byte was dropped")
    return None
