"""Reads a period's XML file."""

from pathlib import Path

from isccp2snowpex.errors import InputError, reason
from isccp2snowpex.snowpex.xml_parser import Document, parse_document

_LARGEST = 1 << 20


def read_document(path: Path) -> Document:
    try:
        if not path.is_file():
            raise InputError("it is not a file")
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(reason(error)) from None
    if len(content) > _LARGEST:
        raise InputError("it is over 1 MiB, which no metadata file is")
    return parse_document(content)
