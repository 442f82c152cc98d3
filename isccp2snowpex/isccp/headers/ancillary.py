"""Ancillary tables: a tape's own grid, and the land fraction of its cells."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile

import numpy as np

from isccp2snowpex.isccp.cells import (
    CellGrid,
    Flags,
    Floats,
    Indices,
    grid_from_places,
    standard_grid,
)
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography
from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.text import numbers
from isccp2snowpex.isccp.layout import HeaderFiles
from isccp2snowpex.isccp.roles import Role

_NO_GRID = "its grid table describes no valid grid, so the documented grid is used"


@lru_cache(maxsize=4)
def _read_table(
    section: Section, width: int, land_column: int, read_rows: Callable[[Floats], Geography]
) -> Geography:
    rows = _rows(section.lines, width)
    warnings = _find_land(rows, land_column)
    return replace(read_rows(rows), warnings=warnings)


def read_ancillary_table(
    headers: HeaderFiles, width: int, land_column: int, read_rows: Callable[[Floats], Geography]
) -> Geography | None:
    section = headers.text(Role.ANCILLARY)
    if section is None:
        return None
    geography = _read_table(section, width, land_column, read_rows)
    headers.damaged(Role.ANCILLARY, geography.faults)
    headers.warn(Role.ANCILLARY, geography.warnings)
    return geography


def _find_land(rows: Floats, documented: int) -> tuple[str, ...]:
    """Bring the land fraction, in per cent, into its documented column. Reports any guess."""
    if not len(rows):
        return ()
    ranked = np.sort(rows[:: len(rows) // 2000 + 1], axis=0)
    stray = len(ranked) // 50  # a few damaged rows do not speak for a column
    low, high = ranked[stray], ranked[-1 - stray]
    name = f"column {documented + 1}"
    if high[documented] == 0 or (low[documented] >= 0 and 10 < high[documented] <= 100):
        return ()
    if (low[documented], high[documented]) == (0, 1):
        rows[:, documented] *= 100
        return (f"{name} runs from 0 to 1, so it is read as a fraction and not as per cent",)
    others = np.flatnonzero((low == 0) & (high == 100))
    if len(others) != 1:
        rows[:, documented] = -1
        return (f"{name} should be the land fraction in per cent, but its values are not",)
    rows[:, [documented, others[0]]] = rows[:, [others[0], documented]]
    return (f"by their values, column {others[0] + 1} and not {name} is the land fraction",)


def _rows(lines: list[str], width: int) -> Floats:
    """The lines of numbers that have the usual count of them, which must be at least `width`."""
    start = next((index for index, line in enumerate(lines) if numbers(line)), 0)
    # The leading indices parse far quicker as integers, and this is most of a short run's reading.
    fields = lines[start].split()
    indices = len(list(takewhile(str.isdigit, fields[:5])))
    kinds = ["i4"] * indices + ["f8"] * (len(fields) - indices)
    try:
        if len(kinds) >= width:
            table = np.loadtxt(lines[start:], dtype=",".join(kinds), ndmin=1, comments=None)
            return np.array([table[name] for name in table.dtype.names or ()], dtype=np.float64).T
    except ValueError:
        pass  # a damaged or tightly set line; only the slow way can leave it out
    rows = [row for line in lines if (row := numbers(line))]
    usual = int(np.median([len(row) for row in rows]))
    whole = [row for row in rows if len(row) == usual >= width]
    return np.array(whole, dtype=np.float64).reshape(-1, max(usual, width))


def within(values: Floats, low: float, high: float) -> Flags:
    return (values >= low) & (values <= high)


def described_grid(places: Indices) -> tuple[CellGrid, tuple[str, ...]]:
    grid = grid_from_places(places)
    return (grid, ()) if grid else (standard_grid(len(places)), (_NO_GRID,))


def geography_of(
    grid: CellGrid, cells: Indices, land: Floats, metres: Floats | None, faults: tuple[str, ...]
) -> Geography:
    fractions = np.full(grid.size, UNKNOWN_LAND, dtype=np.uint8)
    fractions[cells] = np.floor(land + 0.5)
    fractions[cells[fractions[cells] != np.floor(land + 0.5)]] = UNKNOWN_LAND  # rows at odds
    height = None
    if metres is not None:
        height = np.full(grid.size, np.nan)
        height[cells] = metres
    if missing := np.count_nonzero(fractions == UNKNOWN_LAND):
        faults += (f"expected rows for {grid.size:,} cells, found none usable for {missing:,}",)
    return Geography(grid, fractions, height, faults)
