"""The seal by which each of our rasters shows whether its bytes have changed.

The tag SEAL gives the file's length, and its CRC-32 with the checksum's own digits taken as zeros.
The file's last bytes give the length again. So whatever part of a file is damaged, the other part
still shows that it has its own length, and that no program has rewritten it.
"""

import enum
import os
import re
from collections.abc import Mapping
from typing import BinaryIO

from zlib_ng import zlib_ng as zlib

from isccp2snowpex.snowpex.name_parser import FileName

_ITEM = b'<Item name="SEAL">'
# GDAL indents its items, so only a header that we wrote begins like this.
_OWN_OPENING = b"<GDALMetadata>\n" + _ITEM
_VALUE = re.compile(rb"(\d{10}) bytes, CRC-32 ([0-9a-f]{8})<")
_BLANK_CHECKSUM = b"0" * 8
BLANK_SEAL = "0000000000 bytes, CRC-32 00000000"
# They have the same pixels, so a dated copy of one may stand in for the other.
_VALID_AREAS = {"VAA", "MAA"}


class Seal(enum.Enum):
    HOLDS = enum.auto()
    # The file has its own length, and another checksum.
    BROKEN = enum.auto()
    CUT_SHORT = enum.auto()
    # Another program has written the file anew or added to it, and kept the tags.
    REWRITTEN = enum.auto()
    # The file is of an older format, or another provider's.
    ABSENT = enum.auto()


def _ending(length: int) -> bytes:
    return b"sealed%010d" % length


def ends_as_sealed(file: BinaryIO) -> bool:
    """Return whether a file ends as a sealed one of its length does, and leave it at its end."""
    length = file.seek(0, os.SEEK_END)
    ending = _ending(length)
    file.seek(max(length - len(ending), 0))
    return file.read() == ending


def seal(content: bytearray) -> None:
    """Seal a file whose first tag is `BLANK_SEAL`."""
    content += _ending(len(content) + len(_ending(0)))
    value = _VALUE.match(content, content.index(_ITEM) + len(_ITEM))
    assert value
    content[slice(*value.span(1))] = b"%010d" % len(content)
    content[slice(*value.span(2))] = b"%08x" % zlib.crc32(content)


def check_seal(content: bytes) -> Seal:
    """Return what a raster's seal says about its bytes."""
    position = content.find(_ITEM)
    value = _VALUE.match(content, position + len(_ITEM)) if position >= 0 else None
    if value and int(value[1]) == len(content):
        view, (start, end) = memoryview(content), value.span(2)
        checksum = zlib.crc32(view[end:], zlib.crc32(_BLANK_CHECKSUM, zlib.crc32(view[:start])))
        return Seal.HOLDS if checksum == int(value[2], 16) else Seal.BROKEN
    if content.endswith(_ending(len(content))):
        return Seal.BROKEN
    if not value:
        return Seal.ABSENT
    has_own_header = content.endswith(_OWN_OPENING, 0, position + len(_ITEM))
    return Seal.CUT_SHORT if has_own_header and len(content) < int(value[1]) else Seal.REWRITTEN


def sealed_tag_text(content: bytes) -> bytes:
    """Return the unparsed tags of a file that has a seal, wherever another program has put them."""
    # A program that edits a file's tags adds them at its end.
    position = content.rindex(_ITEM)
    start = content.rfind(b"<GDALMetadata>", 0, position)
    return content[start : content.find(b"</GDALMetadata>", position)]


def other_content(name: FileName, tags: Mapping[str, str]) -> str | None:
    """Return in words what one of our rasters holds, if that is not what its name says."""
    layer = tags.get("LAYER", name.layer)
    start, hour = tags.get("PERIOD_START"), tags.get("HOUR", name.specifier)
    if start is None and {layer, name.layer} <= _VALID_AREAS:
        return None
    if layer != name.layer:
        return f"the layer {layer}"
    if start and start != str(name.start):
        return f"the map of the period from {start}"
    return None if hour == name.specifier else f"the cloud values {hour}"
