"""Reads a period's XML file."""

import os
import re
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.xml_parser import Document, parse_document

# Sizes in bytes.
_USUAL, _LARGEST = 1 << 16, 1 << 20
_PERIOD_IN_DAYS = re.compile(rb'<period(?: unit="days")?>\s*0*([1-9]\d{0,3})\s*<')


def read_document(path: Path) -> Document:
    """Return a metadata file's content. Raises InputError if it cannot be read."""
    try:
        if not os.path.isfile(path):
            raise InputError("it is a folder, a broken link or the like, and not an XML file")
        with open(path, "rb") as file:
            content = file.read(_USUAL)
            if len(content) == _USUAL:
                content += file.read(_LARGEST)
    except OSError as error:
        raise InputError(reason(error)) from None
    if len(content) > _LARGEST:
        raise InputError(
            "it is over 1 MiB, too large for SnowPEx metadata. Check that it is the right file",
            kind=Kind.TOO_LARGE,
        )
    return parse_document(content)


def period_days(name: FileName) -> int | None:
    """Return the length of a raster's period according to its XML, or None if unknown."""
    path = os.fspath(name.path)[:-3] + "xml"
    try:
        with open(path, "rb", buffering=0) as file:
            content = file.read(_USUAL)
        # A record has thousands of these files, so one in the usual form is only searched.
        plain = b"<!--" not in content and _PERIOD_IN_DAYS.search(content)
        return int(plain[1]) if plain else read_document(Path(path)).days_from(name.start)
    except (OSError, InputError):
        return None
