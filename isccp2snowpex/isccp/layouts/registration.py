"""Tells whether an Ice/Snow map lies where it should on the Earth, and if not, what went wrong.

A map's codes say which cells are water, coast or snowy land. Their *misfit* is how badly they
agree with the built-in land mask. That mask has errors of its own, so the misfit alone means
little. But a map in the right place fits far better than it would if it were moved by one cell,
and a misplaced or scrambled map does not.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Indices
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.geography import ANTARCTICA_SOUTH_OF, built_in_geography
from isccp2snowpex.isccp.layouts.ice_snow_codes import COAST, SNOWY_LAND, WATER, bits_of, where

# The misfit in per cent of the least that a move by one cell gives.
HIGHEST_SOUND_MISFIT = 80
_MISFIT_OF_A_WRONG_CELL = 100
# If no move makes as many as 100 cells wrong, a map shows too little coast to be judged.
_LEAST_MISFIT_OF_A_MOVE = 100 * _MISFIT_OF_A_WRONG_CELL
_KINDS = (WATER, COAST, SNOWY_LAND)
_ONE_CELL_MOVES = ((1, 0), (-1, 0), (0, 1), (0, -1))
_FARTHEST_MOVE_TRIED = 3
_NUMBER_WORDS = {1: "one cell", 2: "two cells", 3: "three cells"}
# The first code and the size of each range of codes that could be taken for another.
_EXCHANGES = ((0, 20, 11), (0, 40, 11), (60, 70, 1))


def relative_misfit(grid: CellGrid, bits: Bytes) -> float | None:
    """Return a map's misfit in per cent of its best neighbour's, or None if that cannot tell."""
    in_place, *moved = _gauge(grid).misfits(bits)
    if max(moved) < _LEAST_MISFIT_OF_A_MOVE:
        return None
    return 100 * in_place / max(min(moved), _MISFIT_OF_A_WRONG_CELL)


def is_misplaced(grid: CellGrid, bits: Bytes) -> bool:
    """Return whether a map shows enough coast to be judged, and does not fit it."""
    return (relative_misfit(grid, bits) or 0) > HIGHEST_SOUND_MISFIT


def diagnose(grid: CellGrid, codes: Bytes) -> str | None:
    """Return a sentence on the misreading that would explain a misplaced map, if one does."""
    fitting = []
    for sentence, corrected in _corrections(grid, codes):
        misfit = relative_misfit(grid, bits_of(corrected))
        if misfit is not None and misfit <= HIGHEST_SOUND_MISFIT:
            fitting.append((misfit, sentence))
    return min(fitting)[1] if fitting else None


class _Gauge:
    """Measures the misfit of maps on one grid, where they are and after each move."""

    def __init__(self, grid: CellGrid) -> None:
        land = built_in_geography(grid.zones).land_on(grid)
        # Moving the mask one way is as good as moving the map the other.
        masks = np.array([land, *(land[_cells_at(grid, *move)] for move in _ONE_CELL_MOVES)])
        # The built-in mask takes Antarctica's ice shelves for sea.
        counted = grid.latitude > ANTARCTICA_SOUTH_OF
        all_land, all_water = (masks == 100).all(axis=0), (masks == 0).all(axis=0)
        # Far from a coast no move makes a difference, and a wrong code always costs 100.
        self._wrong_inland = where(counted & all_land, WATER | COAST)
        self._wrong_inland |= where(counted & all_water, SNOWY_LAND | COAST)
        self._near_coast = np.flatnonzero(counted & ~all_land & ~all_water)
        near = masks[:, self._near_coast].astype(np.float32)
        costs = {WATER: near, COAST: 100 * np.isin(near, (0, 100)), SNOWY_LAND: 100 - near}
        self._costs = np.hstack([costs[kind] for kind in _KINDS], dtype=np.float32)
        self._kinds = np.array(_KINDS, np.uint8)[:, None]

    def misfits(self, bits: Bytes) -> list[float]:
        """Return the misfit of a map in its place, and then after each move."""
        inland = _MISFIT_OF_A_WRONG_CELL * np.count_nonzero(bits & self._wrong_inland)
        has_kind = (bits.take(self._near_coast) & self._kinds) != 0
        return (inland + self._costs @ has_kind.ravel().astype(np.float32)).tolist()


_gauge = lru_cache(maxsize=2)(_Gauge)


def _cells_at(grid: CellGrid, cells_east: int, zones_north: int) -> Indices:
    """Return for each cell the one that lies so far from it."""
    zone = np.clip(grid.zone + zones_north, 0, grid.zones - 1)
    return grid.cell_in_zone(zone, (grid.longitude + cells_east * 360 / grid.counts[zone]) % 360)


def _corrections(grid: CellGrid, codes: Bytes) -> Iterator[tuple[str, Bytes]]:
    """Yield each likely misreading as a sentence, with the map that undoing it would give."""
    steps = range(-_FARTHEST_MOVE_TRIED, _FARTHEST_MOVE_TRIED + 1)
    for east, north in product(steps, steps):
        moves = ((east, "east" if east > 0 else "west"), (north, "north" if north > 0 else "south"))
        words = " and ".join(f"{_NUMBER_WORDS[abs(far)]} {way}" for far, way in moves if far)
        if words:
            moved = codes[_cells_at(grid, -east, -north)]
            yield f"The maps fit the coasts when moved {words}.", moved

    for southward, westward, from_date_line in product((False, True), repeat=3):
        zone = grid.zones - 1 - grid.zone if southward else grid.zone
        longitude = (360 - grid.longitude if westward else grid.longitude) + 180 * from_date_line
        oddities = (
            ("run from north to south", southward),
            ("run from east to west", westward),
            ("start at the date line and not at Greenwich", from_date_line),
        )
        if words := " and to ".join(oddity for oddity, applies in oddities if applies):
            yield f"The maps appear to {words}.", codes[grid.cell_in_zone(zone, longitude % 360)]

    unswapped = codes.reshape(-1, 2)[:, ::-1].ravel()
    yield "The maps fit the coasts when the cells of each pair are exchanged.", unswapped

    for first, second, size in _EXCHANGES:
        table = np.arange(256, dtype=np.uint8)
        one, other = np.arange(first, first + size), np.arange(second, second + size)
        table[one], table[other] = other, one
        names = (f"{run[0]} to {run[-1]}" if size > 1 else str(run[0]) for run in (one, other))
        yield (
            "The maps fit the coasts when the codes {} and {} are exchanged.".format(*names),
            table[codes],
        )
