"""Reads the list that --files-from names."""

import codecs
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.text import decode_strictly, utf16_encoding

_LINE = re.compile(r"""(?:"([^"]*)"|'([^']*)'|(.*?))(?:\s+#.*)?""")


def read_input_list(name: str) -> list[str]:
    """Return the paths in a list, which has one on each line or NUL bytes between them."""
    try:
        content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        return _paths_in(_without_utf16(content))
    except OSError as error:
        raise InputError(f"--files-from {name}: {reason(error)}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"--files-from {name}: {error}") from None


def _without_utf16(content: bytes) -> bytes:
    """Return a list as UTF-8 if it is UTF-16, and otherwise unchanged.

    Without a byte-order mark, UTF-16 can look like the output of `find -print0`, since both are
    full of NUL bytes. The reading that names real files is then the right one.
    """
    if utf16_encoding(content) != "utf-16":
        for encoding in ("utf-16-le", "utf-16-be"):
            with suppress(UnicodeError):
                recoded = content.decode(encoding).encode()
                if any(map(os.path.lexists, _paths_in(recoded))):
                    return recoded
        with suppress(UnicodeError):
            if all(map(os.path.lexists, _paths_in(content))):
                return content
    return decode_strictly(content).encode() if utf16_encoding(content) else content


def _paths_in(content: bytes) -> list[str]:
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content:
        return [os.fsdecode(name) for name in content.split(b"\0") if name.strip()]
    return list(filter(None, map(_named_in, content.rstrip(b"\x1a").splitlines())))


def _named_in(line: bytes) -> str:
    """Return a line's path. It is read in Windows' encoding if only that names a file."""
    # On Windows, os.fsdecode would raise for such a line.
    name = _path_in(line.decode(sys.getfilesystemencoding(), "surrogateescape"))
    from_windows = _path_in(line.decode("cp1252", "replace"))
    return from_windows if not os.path.lexists(name) and os.path.lexists(from_windows) else name


def _path_in(line: str) -> str:
    """Return a line without blanks, quotes or a comment, unless a file has that very name."""
    for name in (line, line.strip()):
        if os.path.lexists(name):
            return name
    match = None if name.startswith("#") else _LINE.fullmatch(name)
    return "".join(match.groups("")) if match else ""
