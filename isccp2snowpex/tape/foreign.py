"""Formats that are not read, so that a message can name them and say what to do."""

import re
from dataclasses import dataclass

_UNPACK = "which this program cannot read; unpack it first, and then convert what it holds"
_NOT_A_TAPE = "not one of the tape's original files, which data archives call the native form"


@dataclass(frozen=True)
class ForeignFormat:
    magic: bytes
    description: str
    # An archive may well hold a tape, so leaving it out is an error.
    may_hold_tapes: bool = False


_FORMATS = (
    ForeignFormat(rb"7z\xbc\xaf\x27\x1c", f"a 7z archive, {_UNPACK}", may_hold_tapes=True),
    ForeignFormat(rb"Rar!\x1a\x07", f"a RAR archive, {_UNPACK}", may_hold_tapes=True),
    ForeignFormat(rb"LZIP\x01", f"lzip data, {_UNPACK}", may_hold_tapes=True),
    ForeignFormat(rb"\x04\x22\x4d\x18", f"LZ4 data, {_UNPACK}", may_hold_tapes=True),
    ForeignFormat(
        rb"\x0e\x03\x13\x01",
        "an HDF4 file (perhaps of ISCCP's later product D2, which is not converted), "
        f"{_NOT_A_TAPE}",
    ),
    ForeignFormat(rb"\x89HDF\r\n\x1a\n", f"a netCDF-4 or HDF5 file, {_NOT_A_TAPE}"),
    ForeignFormat(rb"CDF[\x01\x02\x05]", f"a netCDF file, {_NOT_A_TAPE}"),
    ForeignFormat(
        rb"\xcd[\xf2\xf3][\x00\x60][\x01\x02]|(\0\0\xff\xff){2}", f"a NASA CDF file, {_NOT_A_TAPE}"
    ),
)


def foreign_format(head: bytes) -> ForeignFormat | None:
    return next((each for each in _FORMATS if re.match(each.magic, head)), None)


def swap_pairs(data: bytes) -> bytes:
    swapped = bytearray(data[: len(data) // 2 * 2])
    swapped[::2], swapped[1::2] = swapped[1::2], swapped[::2]
    return bytes(swapped)
