"""Names for the kinds of numpy array that the program passes around."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def look_up(table: Bytes, codes: Bytes) -> Bytes:
    """Return the entry of a table of 256 for each code, quicker than `take` would."""
    return np.frombuffer(bytearray(codes.data).translate(table.data), np.uint8)
