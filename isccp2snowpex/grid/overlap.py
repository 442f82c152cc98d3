"""The share of each pixel that each cell covers, for the pixels that more than one cell touches."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.common.arrays import Bytes, Floats, Indices

# Pixels are worked on in batches of this many, whose arrays stay in the processor's cache.
BATCH = 8192


@dataclass(frozen=True, eq=False)
class Overlaps:
    """A batch of shared pixels, with one entry for each cell of each pixel, sorted by pixel."""

    # By pixel, where its entries start.
    starts: NDArray[Any]
    # By entry: the pixel's place in the batch, the cell, and its share of the pixel.
    owners: Indices
    cells: Indices
    shares: Floats

    def __len__(self) -> int:
        return len(self.starts)

    def total(self, by_cell: NDArray[Any]) -> Floats:
        """Return the area-weighted sum for each pixel."""
        weighted = by_cell.take(self.cells) * self.shares
        return np.bincount(self.owners, weighted).astype(np.float64, copy=False)

    def joined_bits(self, by_cell: Bytes) -> Bytes:
        """Return, for each pixel, the bits that any of its cells has."""
        bits: Bytes = np.bitwise_or.reduceat(by_cell.take(self.cells), self.starts)
        return bits


@dataclass(frozen=True, eq=False)
class SharedPixels:
    """All of a grid's pixels that cells share, numbered window after window."""

    # Where each pixel's entries start, and then the end of the last.
    bounds: NDArray[np.int32]
    # By entry.
    cells: NDArray[np.uint16]
    shares: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def batches(self) -> Iterator[tuple[slice, Overlaps]]:
        """Yield all pixels in batches, each after the pixels' numbers."""
        for first in range(0, len(self), BATCH):
            bounds = self.bounds[first : first + BATCH + 1]
            entries = slice(bounds[0], bounds[-1])
            owners = np.arange(len(bounds) - 1).repeat(np.diff(bounds))
            cells, shares = self.cells[entries].astype(np.intp), self.shares[entries].astype(float)
            yield (
                slice(first, first + BATCH),
                Overlaps(bounds[:-1] - bounds[0], owners, cells, shares),
            )

    def batches_touching(self, cells: Indices) -> Iterator[tuple[Indices, Overlaps]]:
        """Yield the pixels that touch any of `cells` in batches, each after the pixels' numbers."""
        cell_bounds, pixels_by_cell = self._by_cell
        repeated = pixels_by_cell.take(entries_of(cell_bounds, cells)[0])
        repeated.sort()
        touched = repeated.compress(np.diff(repeated, prepend=np.int32(-1)) > 0).astype(np.intp)
        for first in range(0, len(touched), BATCH):
            pixels = touched[first : first + BATCH]
            entries, owners, starts = entries_of(self.bounds, pixels)
            own_cells, shares = self.cells.take(entries), self.shares.take(entries)
            yield pixels, Overlaps(starts, owners, own_cells.astype(np.intp), shares.astype(float))

    @cached_property
    def _by_cell(self) -> tuple[Indices, NDArray[np.int32]]:
        """Return the entries' pixels sorted by cell, after the bounds of each cell's entries."""
        order = np.argsort(self.cells, kind="stable")
        every_cell = np.arange(np.iinfo(np.uint16).max + 1, dtype=np.uint16)
        owners = np.arange(len(self), dtype=np.int32).repeat(np.diff(self.bounds))
        return np.searchsorted(self.cells[order], every_cell), owners[order]


def entries_of(bounds: NDArray[Any], groups: Indices) -> tuple[Indices, Indices, Indices]:
    """Return the entries of some groups, each entry's place in `groups`, and where groups start.

    For the bounds [0, 2, 5, 8] and the groups [0, 2]: [0, 1, 5, 6, 7], [0, 0, 1, 1, 1] and [0, 2].
    """
    firsts = bounds.take(groups)
    counts = bounds.take(groups + 1) - firsts
    starts = counts.cumsum(dtype=np.intp) - counts
    owners = np.arange(len(groups)).repeat(counts)
    return (firsts - starts).take(owners) + np.arange(len(owners)), owners, starts


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """Return, for `counts` [2, 3], the owners [0, 0, 1, 1, 1] and their offsets [0, 1, 0, 1, 2]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
