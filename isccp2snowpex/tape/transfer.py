"""Recognises binary data that was copied as if it were text."""

_FILL = 6


def text_mode_damage(data: bytes) -> str | None:
    """What a text-mode transfer did to `data`, if it shows. Ask only about damaged binary data."""
    line_feeds = data.count(b"\n")
    if line_feeds and data.count(b"\r\n") == line_feeds:
        change = "every LF became CR LF"
    elif b"\xc3\xbf" * _FILL in data or b"\xef\xbf\xbd" * _FILL in data:
        change = "bytes above 127 were recoded as UTF-8"
    elif b"\x7f" * _FILL in data and data.isascii():
        change = "the top bit of each byte was dropped"
    else:
        return None
    return describe_text_mode(change)


def describe_text_mode(change: str) -> str:
    return f"damaged by a text-mode transfer ({change}); copy it again in binary mode"
