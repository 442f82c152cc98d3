"""Recognises binary data that was copied as if it were text."""

from isccp2snowpex.common.notices import Kind, Notice

_FILL = 6


def describe_text_mode(change: str) -> Notice:
    text = f"it was damaged by a text-mode transfer ({change}). Copy it again in binary mode"
    return Notice.error(Kind.BAD_TRANSFER, text)


ADDED_CARRIAGE_RETURNS = describe_text_mode("every LF became CR LF")


def text_mode_damage(data: bytes) -> Notice | None:
    """What a text-mode transfer did to `data`, if it shows. Ask only about damaged binary data."""
    line_feeds = data.count(b"\n")
    if line_feeds and data.count(b"\r\n") == line_feeds:
        return ADDED_CARRIAGE_RETURNS
    if b"\xc3\xbf" * _FILL in data or b"\xef\xbf\xbd" * _FILL in data:
        return describe_text_mode("bytes above 127 were recoded as UTF-8")
    return dropped_top_bits(data)


def dropped_top_bits(data: bytes) -> Notice | None:
    if b"\x7f" * _FILL in data and data.isascii():
        return describe_text_mode("the top bit of each byte was dropped")
    return None
