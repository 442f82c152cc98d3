"""The share of each pixel that each cell covers, for the pixels that more than one cell touches."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.isccp.cells import Bytes, Flags, Floats, Indices

# Smaller shares are rounding noise along an edge that a pixel and a cell have in common.
_SMALLEST_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Overlaps:
    """A sparse matrix of mixed pixels by cells. Entries are sorted by pixel."""

    pixels: Indices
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
            pixels[starts],
            starts.astype(np.int32),
            cells[kept].astype(np.uint16),
            shares[kept].astype(np.float32),
        )

    @cached_property
    def _by_cell(self) -> tuple[Indices, Indices, NDArray[np.int32]]:
        """The matrix turned over: its cells, where each one's entries start, and their pixels."""
        order = np.argsort(self.cells, kind="stable")
        cells, starts = np.unique(self.cells[order], return_index=True)
        owners = np.repeat(np.arange(len(self.pixels), dtype=np.int32), self._counts)
        return cells.astype(np.intp), np.append(starts, len(order)), owners[order]

    @cached_property
    def _counts(self) -> NDArray[np.int32]:
        return np.diff(self.starts, append=np.int32(len(self.cells)))

    def touching(self, selected: Flags) -> Indices:
        """Which of the mixed pixels touch any of the selected cells."""
        cells, starts, owners = self._by_cell
        hits = selected.take(cells).nonzero()[0]
        if not len(hits):
            return hits
        is_touched = np.zeros(len(self.pixels), bool)
        is_touched[owners.take(_runs(starts[hits], starts[hits + 1] - starts[hits])[0])] = True
        return is_touched.nonzero()[0]

    def only(self, which: Indices) -> "Overlaps":
        entries, starts = _runs(self.starts.take(which), self._counts.take(which))
        cells, shares = self.cells.take(entries), self.shares.take(entries)
        return Overlaps(self.pixels.take(which), starts, cells, shares)

    def total(self, by_cell: Floats | Bytes) -> Floats:
        """The area-weighted sum for each pixel."""
        weighted = np.multiply(by_cell.take(self.cells), self.shares, dtype=np.float64)
        sums: Floats = np.add.reduceat(weighted, self.starts)
        return sums

    def joined_bits(self, by_cell: Bytes) -> Bytes:
        bits: Bytes = np.bitwise_or.reduceat(by_cell.take(self.cells), self.starts)
        return bits


def _runs(firsts: NDArray[Any], counts: NDArray[Any]) -> tuple[Indices, NDArray[Any]]:
    """For [5, 20] and [2, 3]: the numbers [5, 6, 20, 21, 22], and where each run starts in them."""
    ends = counts.cumsum()
    starts = ends - counts
    return (firsts - starts).repeat(counts) + np.arange(ends[-1]), starts


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """For `counts` [2, 3]: the owners [0, 0, 1, 1, 1] and their offsets [0, 1, 0, 1, 2]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def flat_positions(selected: Flags, width: int) -> tuple[Indices, Indices, Indices]:
    """The selected pixels' rows, columns and positions in a window of `width`."""
    rows, columns = np.nonzero(selected)
    return rows, columns, rows * width + columns
