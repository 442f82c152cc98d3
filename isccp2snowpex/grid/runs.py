"""Finds a window's runs of equal pixels without visiting every pixel."""

from collections.abc import Callable

import numpy as np

from isccp2snowpex.common.arrays import Indices
from isccp2snowpex.grid.definitions import Grid
from isccp2snowpex.grid.windows import Window


def find_runs(
    grid: Grid, window: Window, labels_at: Callable[[Indices, Indices], Indices], padding: int
) -> tuple[Indices, Indices]:
    """Return where each run of equal labels starts in the flat window, and its label.

    `labels_at` labels pixels by their rows and columns in the grid. Pixels beyond the grid's edge
    are labelled `padding`. Within the left or right half of a row, a label must not come back once
    it has ended. That holds for cells, since latitude and longitude each change in one direction
    there. So a stretch whose ends agree is one run, and any other is halved until its ends meet.
    """
    rows, columns = window.pixels(grid)
    size, width = window.size, len(columns)

    def labels_of(positions: Indices) -> Indices:
        row = positions // size
        return labels_at(rows.take(row), columns.take(positions - row * size))

    middle = int(np.searchsorted(columns, grid.columns // 2))
    halves = [(first, end - 1) for first, end in ((0, middle), (middle, width)) if first < end]
    row_starts = np.arange(len(rows)) * size
    left, right = (np.add.outer(row_starts, ends).ravel() for ends in zip(*halves, strict=True))
    left_labels, right_labels = labels_of(left), labels_of(right)

    overhang = row_starts + width if width < size else row_starts[:0]
    if len(rows) < size:
        overhang = np.append(overhang, len(rows) * size)
    starts, labels = [left, overhang], [left_labels, np.full(len(overhang), padding)]
    while len(left):
        differ, apart = left_labels != right_labels, right - left > 1
        met, unsettled = (differ & ~apart).nonzero()[0], (differ & apart).nonzero()[0]
        starts.append(right.take(met))
        labels.append(right_labels.take(met))
        left, right = left.take(unsettled), right.take(unsettled)
        centre = (left + right) >> 1
        centre_labels = labels_of(centre)
        left, right = np.concatenate((left, centre)), np.concatenate((centre, right))
        left_labels = np.concatenate((left_labels.take(unsettled), centre_labels))
        right_labels = np.concatenate((centre_labels, right_labels.take(unsettled)))

    all_starts = np.concatenate(starts)
    order = np.argsort(all_starts)
    return all_starts.take(order), np.concatenate(labels).take(order)
