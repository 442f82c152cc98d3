"""Finds the bytes by which a GeoTIFF says where it lies.

GDAL takes longer to look a projection up than to read a whole map. Files in which these bytes are
equal lie on one grid, so only the first of them needs that.
"""

import struct
from pathlib import Path

_BYTE_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
# Width and length; then the scale, tie points, matrix, keys, and the keys' numbers and texts.
_SIZE_TAGS, _PLACE_TAGS = (256, 257), (33550, 33922, 34264, 34735, 34736, 34737)
# By type: ASCII, SHORT, LONG and DOUBLE.
_VALUE_SIZES = {2: 1, 3: 2, 4: 4, 12: 8}
_LARGEST_TAG = 1 << 16


def place_key(path: Path) -> bytes | None:
    """None for any file that is not plainly such a TIFF."""
    try:
        with open(path, "rb") as file:
            key = file.read(4)
            order = _BYTE_ORDERS[key]
            file.seek(*struct.unpack(f"{order}I", file.read(4)))
            (count,) = struct.unpack(f"{order}H", file.read(2))
            for code, kind, length, value in struct.iter_unpack(
                f"{order}HHI4s", file.read(12 * count)
            ):
                if code in _SIZE_TAGS or code in _PLACE_TAGS:
                    size = _VALUE_SIZES[kind] * length
                    if size > _LARGEST_TAG:
                        return None
                    if size > len(value):
                        file.seek(*struct.unpack(f"{order}I", value))
                        value = file.read(size)
                    key += struct.pack("HHI", code, kind, length) + value
            return key
    except (KeyError, struct.error):
        return None
