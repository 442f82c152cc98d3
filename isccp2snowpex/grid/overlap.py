"""The share of each pixel that each cell covers, for the pixels that more than one cell touches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.isccp.cells import Bytes, Flags, Floats, Indices

# Smaller shares are rounding noise along an edge that a pixel and a cell have in common.
_SMALLEST_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Overlaps:
    """A sparse matrix of mixed pixels by cells. Entries are sorted by pixel."""

    pixels: NDArray[np.int32]
    # Where each pixel's entries start.
    starts: NDArray[np.int32]
    cells: NDArray[np.uint16]
    shares: NDArray[np.float32]

    @classmethod
    def from_entries(cls, pixels: Indices, cells: Indices, areas: Floats) -> "Overlaps":
        """Entries come sorted by pixel, with areas in any unit."""
        shares = areas / np.bincount(pixels, areas)[pixels] if len(pixels) else areas
        kept = shares > _SMALLEST_SHARE
        pixels = pixels[kept]
        starts = np.flatnonzero(np.diff(pixels, prepend=-1))
        return cls(
            pixels[starts].astype(np.int32),
            starts.astype(np.int32),
            cells[kept].astype(np.uint16),
            shares[kept].astype(np.float32),
        )

    def total(self, by_cell: Floats | Bytes) -> Floats:
        """The area-weighted sum for each pixel."""
        weighted = np.multiply(by_cell.take(self.cells), self.shares, dtype=np.float64)
        sums: Floats = np.add.reduceat(weighted, self.starts)
        return sums

    def joined_bits(self, by_cell: Bytes) -> Bytes:
        bits: Bytes = np.bitwise_or.reduceat(by_cell.take(self.cells), self.starts)
        return bits


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """For `counts` [2, 3]: the owners [0, 0, 1, 1, 1] and their offsets [0, 1, 0, 1, 2]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def flat_positions(selected: Flags, width: int) -> tuple[Indices, Indices, Indices]:
    """The selected pixels' rows, columns and positions in a window of `width`."""
    rows, columns = np.nonzero(selected)
    return rows, columns, rows * width + columns
