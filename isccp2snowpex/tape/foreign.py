"""Formats that are not read, so that a message can name them and say what to do."""

import re
from dataclasses import replace

from isccp2snowpex.common.notices import Kind
from isccp2snowpex.tape.model import Stray


def _packing(name: str) -> Stray:
    """It may well hold a tape, so leaving it out is an error."""
    description = f"it is {name}, which this program cannot read"
    advice = "Unpack it first, and convert what it holds"
    return Stray(0, description, advice, Kind.OTHER_FORMAT, is_promising=True)


def _data(name: str) -> Stray:
    advice = "Ask the data's archive for the tape's original files, which it calls the native form"
    return Stray(0, f"it is {name}, not a tape", advice)


def _picture(name: str) -> Stray:
    return Stray(0, f"it is a {name} file, not a tape", is_harmless=True)


_BY_MAGIC = {
    rb"7z\xbc\xaf\x27\x1c": _packing("a 7z archive"),
    rb"Rar!\x1a\x07": _packing("a RAR archive"),
    rb"LZIP\x01": _packing("lzip data"),
    rb"\x04\x22\x4d\x18": _packing("LZ4 data"),
    rb"\x0e\x03\x13\x01": _data("an HDF4 file, perhaps of ISCCP's later product D2"),
    rb"\x89HDF\r\n\x1a\n": _data("a netCDF-4 or HDF5 file"),
    rb"CDF[\x01\x02\x05]": _data("a netCDF file"),
    rb"\xcd[\xf2\xf3][\x00\x60][\x01\x02]|(\0\0\xff\xff){2}": _data("a NASA CDF file"),
    rb"II[*+]\0|MM\0[*+]": _picture("TIFF"),
    rb"%PDF": _picture("PDF"),
    rb"\x89PNG": _picture("PNG"),
    rb"\xff\xd8\xff": _picture("JPEG"),
}


def foreign_file(head: bytes, size: int) -> Stray | None:
    """Return what a file is, if its first bytes name another format."""
    for magic, stray in _BY_MAGIC.items():
        if re.match(magic, head):
            return replace(stray, size=size)
    return None


def swap_pairs(data: bytes) -> bytes:
    swapped = bytearray(data[: len(data) // 2 * 2])
    swapped[::2], swapped[1::2] = swapped[1::2], swapped[::2]
    return bytes(swapped)
