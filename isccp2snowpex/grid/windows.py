"""Cuts a grid and its overviews into the square windows in which it is computed and stored."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from isccp2snowpex.common.arrays import Indices
from isccp2snowpex.grid.definitions import Grid

_LARGE_FROM = 2048


@dataclass(frozen=True)
class Window:
    """`row` and `column` count the level's own pixels. A window may overhang the grid's edge."""

    step: int
    row: int
    column: int
    size: int

    def pixels(self, grid: Grid) -> tuple[Indices, Indices]:
        """Return the full-resolution rows and columns that it shows. Overviews never mix pixels."""
        return self._picks(self.row, grid.rows), self._picks(self.column, grid.columns)

    def _picks(self, first: int, length: int) -> Indices:
        reduced = -(-length // self.step)
        own = np.arange(first, min(first + self.size, reduced))
        return (2 * own + 1) * length // (2 * reduced)


@dataclass(frozen=True)
class ZoomLevel:
    rows: int
    columns: int
    windows: tuple[Window, ...]


def _snug_size(length: int) -> int:
    """Return the tile size with the least overhang: at most 256, and a multiple of 16 for TIFF."""
    count = max(-(-length // 256), 2)
    return -(-length // (16 * count)) * 16


@cache
def levels(grid: Grid) -> tuple[ZoomLevel, ...]:
    """Return the full resolution and, for large grids, overviews of half the size each."""
    longest = max(grid.rows, grid.columns)
    size = 512 if longest > _LARGE_FROM else _snug_size(longest)
    steps = [1]
    while longest > _LARGE_FROM and longest / steps[-1] > 2 * size:
        steps.append(2 * steps[-1])
    pyramid = []
    for step in steps:
        rows, columns = -(-grid.rows // step), -(-grid.columns // step)
        windows = tuple(
            Window(step, row, column, size)
            for row in range(0, rows, size)
            for column in range(0, columns, size)
        )
        pyramid.append(ZoomLevel(rows, columns, windows))
    return tuple(pyramid)


def all_windows(grid: Grid) -> list[Window]:
    """Return the windows of all levels, in the order of `levels`."""
    return [window for level in levels(grid) for window in level.windows]
