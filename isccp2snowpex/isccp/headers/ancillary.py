"""Ancillary tables: a tape's own grid, and the land fraction of its cells.

Columns are known by what they hold, since the documents give their order but not their format.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags, Floats, Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.isccp.cells import CellGrid, grid_from_places, standard_grid
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography, built_in_geography
from isccp2snowpex.isccp.headers.table import Column, HeaderTable
from isccp2snowpex.isccp.layout import HeaderFiles
from isccp2snowpex.isccp.roles import Role

SHORTEST_TABLE = 100
_NO_GRID = "its grid table describes no valid grid, so the documented grid is used"
# No cell is smaller, and no other column is as large throughout.
_SMALLEST_AREA_KM2 = 10_000


@dataclass(frozen=True, eq=False)
class Keys:
    """The columns that say which cell a row is about."""

    cell: Column
    zone: Column


def find_keys(table: HeaderTable, zones: int) -> Keys | None:
    if len(table) < SHORTEST_TABLE:
        return None
    grid = standard_grid(zones)
    for cell in table.columns:
        if within(cell.sample, zones + 1, grid.size).mean() > 0.5:
            expected = grid.zone[_indices(cell.sample, grid.size)] + 1
            if zone := column_like(table.columns, expected, allowance=0):
                return Keys(cell, zone)
    return None


def has_a_row_for_each(table: HeaderTable, count: int) -> bool:
    return abs(len(table) - count) < count / 50


def column_like(
    columns: Iterable[Column], expected: Floats | Indices, allowance: int = 1
) -> Column | None:
    """The first whose sample is mostly as expected. A tape's grid may differ a little."""
    return next(
        (each for each in columns if (abs(each.sample - expected) <= allowance).mean() > 0.8), None
    )


def within(values: Floats, low: float, high: float) -> Flags:
    return (values >= low) & (values <= high)


def _indices(numbers: Floats, size: int) -> Indices:
    return np.where(within(numbers, 1, size), numbers, 1).astype(np.intp) - 1


# From a table, its keys and the documented grid: the place in its zone of the cell that each
# square shows, or -1 where the table does not say.
PlaceReader = Callable[[HeaderTable, Keys, CellGrid], Indices]


def read_ancillary_table(
    headers: HeaderFiles, zones: int, read_places: PlaceReader
) -> tuple[CellGrid, Geography | None]:
    section = headers.text(Role.ANCILLARY)
    if section is None or section.table is None:
        return standard_grid(zones), None
    try:
        geography = _read_table(section.table, zones, read_places)
    except InputError as error:
        headers.damaged(Role.ANCILLARY, [str(error)])
        return standard_grid(zones), None
    headers.damaged(Role.ANCILLARY, geography.faults)
    headers.warn(Role.ANCILLARY, geography.warnings)
    return geography.grid, geography


@lru_cache(maxsize=4)
def _read_table(table: HeaderTable, zones: int, read_places: PlaceReader) -> Geography:
    standard, keys = standard_grid(zones), find_keys(table, zones)
    if keys is None:
        raise InputError(table.lacks("cell numbers and their latitude indices"))
    grid, faults = described_grid(read_places(table, keys, standard))
    column, per_cent, warnings = _find_land(table, keys, standard)
    cells = _indices(keys.cell.values, grid.size)
    is_placed = (keys.cell.values == cells + 1) & (keys.zone.values == grid.zone[cells] + 1)
    usable = is_placed & within(per_cent, 0, 100)
    rounded = np.floor(per_cent[usable] + 0.5)
    land = np.full(grid.size, UNKNOWN_LAND, dtype=np.uint8)
    land[cells[usable]] = rounded
    land[cells[usable][land[cells[usable]] != rounded]] = UNKNOWN_LAND  # rows at odds
    if missing := np.count_nonzero(land == UNKNOWN_LAND):
        fault = f"expected rows for {grid.size:,} cells, found none usable for {missing:,}"
        for row in np.flatnonzero(~usable)[:1].tolist():
            wrong = (column, "a per cent") if is_placed[row] else (keys.cell, "a cell of its zone")
            fault += f" ({table.fault_in(wrong[0], row, wrong[1])})"
        faults += (fault,)
    return Geography(grid, land, faults=faults, warnings=warnings)


def _find_land(
    table: HeaderTable, keys: Keys, grid: CellGrid
) -> tuple[Column, Floats, tuple[str, ...]]:
    """The land fraction's column, its values in per cent, and any guess that was needed.

    The documents put it after the cell's area. Another column is taken only if it alone shows
    the continents.
    """
    areas = (
        each for each in table.columns if within(each.sample, _SMALLEST_AREA_KM2, 1e5).mean() > 0.95
    )
    area = next(areas, None)
    documented = next((each for each in table.columns if area and each.number > area.number), None)
    coastlines = built_in_geography(grid.zones).land[_indices(keys.cell.sample, grid.size)]
    like_land = [
        each
        for each in table.columns
        if _holds_per_cents(each) and _correlation(_zero_if_blank(each.sample), coastlines) > 0.7
    ]
    if len(like_land) > 1 and not _are_equal(like_land):
        numbers = " and ".join(str(each.number) for each in like_land)
        raise InputError(
            f"line {table.line_numbers[0]} and on: columns {numbers} cannot be told apart as the "
            "land fraction"
        )
    if like_land and documented not in like_land:
        expected = f" and not column {documented.number}" if documented else ""
        guess = f"by their values, column {like_land[0].number}{expected} is the land fraction"
        return like_land[0], _values(like_land[0]), (guess,)
    if documented and _range_of(documented) == (0, 1):
        guess = f"column {documented.number} runs from 0 to 1, so it is read as a fraction"
        return documented, _values(documented) * 100, (guess,)
    if documented and (_holds_per_cents(documented) or _range_of(documented) == (0, 0)):
        return documented, _values(documented), ()
    raise InputError(table.lacks("the land fraction in per cent"))


def _values(column: Column) -> Floats:
    """A format may print zero as a blank, but then it does so in every row."""
    return column.values if (column.values == 0).any() else np.where(column.blank, 0, column.values)


def _zero_if_blank(sample: Floats) -> Floats:
    return np.where(within(sample, 0, 100), sample, 0)


def _range_of(column: Column) -> tuple[float, float]:
    """A few damaged rows do not speak for a column."""
    ranked = np.sort(np.nan_to_num(column.sample))
    stray = len(ranked) // 50
    return ranked[stray], ranked[-1 - stray]


def _holds_per_cents(column: Column) -> bool:
    low, high = _range_of(column)
    return low >= 0 and 10 < high <= 100


def _correlation(values: Floats, other: Bytes) -> float:
    return float(np.corrcoef(values, other)[0, 1]) if np.ptp(values) and np.ptp(other) else 0.0


def _are_equal(columns: list[Column]) -> bool:
    return all(np.array_equal(each.values, columns[0].values, equal_nan=True) for each in columns)


def places_by_cell(table: HeaderTable, keys: Keys, grid: CellGrid) -> Indices:
    """For a table with a row for each cell, which gives its place and its first and last column."""
    sampled = _indices(keys.cell.sample, grid.size)
    places = np.full((grid.zones, 2 * grid.zones), -1, dtype=np.intp)
    columns = [keys.zone]
    for by_cell in (grid.place_in_zone, *grid.column_ranges):
        column = column_like(table.columns[columns[-1].number :], by_cell[sampled] + 1)
        if column is None:
            return places
        columns.append(column)
    rows = np.array([column.values for column in columns])
    valid = (
        within(rows, 1, 2 * grid.zones).all(axis=0) & (rows[0] <= grid.zones) & (rows[2] <= rows[3])
    )
    zone, place, west, east = rows[:, valid].astype(np.intp) - 1
    widths = east - west + 1
    offsets = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
    places[np.repeat(zone, widths), np.repeat(west, widths) + offsets] = np.repeat(place, widths)
    return places


def places_by_square(table: HeaderTable, keys: Keys, grid: CellGrid) -> Indices:
    """For a table with a row for each square, which gives its column and the cell that it shows."""
    cells = np.full((grid.zones, 2 * grid.zones), -1, dtype=np.intp)
    zone = _indices(keys.zone.values, grid.zones)
    for column in table.columns[keys.zone.number : keys.cell.number - 1]:
        square = _indices(column.values, 2 * grid.zones)
        if (abs(grid.column_cells[zone, square] + 1 - keys.cell.values) <= 1).mean() > 0.8:
            valid = (keys.zone.values == zone + 1) & (column.values == square + 1)
            valid &= within(keys.cell.values, 1, grid.size)
            cells[zone[valid], square[valid]] = keys.cell.values[valid] - 1
            break
    return np.where((cells >= 0).all(axis=1, keepdims=True), cells - cells[:, :1], -1)


def described_grid(places: Indices) -> tuple[CellGrid, tuple[str, ...]]:
    grid = grid_from_places(places)
    return (grid, ()) if grid else (standard_grid(len(places)), (_NO_GRID,))
