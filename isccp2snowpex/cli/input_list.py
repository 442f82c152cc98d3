"""Reads the list that --files-from names."""

import codecs
import os
import re
import sys
from pathlib import Path

from isccp2snowpex.cli.config import decode_text
from isccp2snowpex.errors import InputError, reason

_LINE = re.compile(r"""(?:"([^"]*)"|'([^']*)'|(.*?))(?:\s+#.*)?""")


def read_input_list(name: str) -> list[str]:
    """One path a line, or separated by NUL as `find -print0` writes them."""
    try:
        content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = decode_text(content).encode()
    except (OSError, ValueError) as error:
        cause = reason(error) if isinstance(error, OSError) else error
        raise InputError(f"--files-from {name}: {cause}") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content:
        return [os.fsdecode(name) for name in content.split(b"\0") if name.strip()]
    return list(filter(None, map(_named_in, content.rstrip(b"\x1a").splitlines())))


def _named_in(line: bytes) -> str:
    """In the file system's encoding, or in that of Windows if only that names a file."""
    # On Windows, os.fsdecode would raise for such a line.
    name = _path_in(line.decode(sys.getfilesystemencoding(), "surrogateescape"))
    from_windows = _path_in(line.decode("cp1252", "replace"))
    return from_windows if not os.path.lexists(name) and os.path.lexists(from_windows) else name


def _path_in(line: str) -> str:
    """Without blanks, quotes or a comment, unless a file has that very name."""
    for name in (line, line.strip()):
        if os.path.lexists(name):
            return name
    match = None if name.startswith("#") else _LINE.fullmatch(name)
    return "".join(match.groups("")) if match else ""
