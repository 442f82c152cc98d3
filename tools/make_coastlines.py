"""Makes the coastlines of the pictures from Natural Earth's 1:50m land polygons.

Run `make coastlines`. Natural Earth (naturalearthdata.com) is in the public domain. We use its
version 2.0.0, as Debian's package libmagics++-data holds it.
"""

import struct
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.pictures.map_view import COASTLINES, STEPS_PER_DEGREE

_FILE_HEADER_BYTES = 100
_POLYGON = 5


def read_rings(shapefile: bytes) -> Iterator[Floats]:
    """Yield the longitudes and latitudes of each ring (ESRI's shapefile description, table 8)."""
    position = _FILE_HEADER_BYTES
    while position < len(shapefile):
        _, words = struct.unpack_from(">ii", shapefile, position)
        record = shapefile[position + 8 : position + 8 + 2 * words]
        position += 8 + len(record)
        if struct.unpack_from("<i", record) != (_POLYGON,):
            continue
        ring_count, point_count = struct.unpack_from("<ii", record, 36)
        starts = np.frombuffer(record, "<i4", ring_count, 44)
        points = np.frombuffer(record, "<f8", 2 * point_count, 44 + 4 * ring_count)
        yield from np.split(points.reshape(-1, 2), starts[1:])


def main(shapefile: Path) -> None:
    """Write the rings as steps from point to point, which compress better than the points."""
    rings = list(read_rings(shapefile.read_bytes()))
    points = np.rint(np.concatenate(rings).T * STEPS_PER_DEGREE).astype(np.int32)
    np.savez_compressed(
        COASTLINES,
        steps=np.diff(points, prepend=0).astype(np.int32),
        lengths=np.array([len(ring) for ring in rings], np.int32),
        credit="Made with Natural Earth (1:50m land, version 2.0.0). Public domain.",
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
