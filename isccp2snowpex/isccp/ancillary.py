"""The ancillary tables of the 1996 and C2 layouts, and the three ancillary files of 1991."""

from dataclasses import replace
from functools import lru_cache
from itertools import takewhile

import numpy as np

from isccp2snowpex.isccp.cells import (
    C2_ZONES,
    ICE_SNOW_ZONES,
    Bytes,
    CellGrid,
    Flags,
    Floats,
    Indices,
    grid_from_places,
    standard_grid,
)
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography
from isccp2snowpex.isccp.layouts import IS_1991, IS_1996
from isccp2snowpex.isccp.records import BinaryFile
from isccp2snowpex.isccp.roles import LONGITUDE_PREFIX, Section
from isccp2snowpex.isccp.text import CARD, numbers

_NO_GRID = "its grid table describes no valid grid, so the documented grid is used"
_LAND_OF_CLASS = {1: 0, 2: 100, 3: 50}  # water, land, coast
_ZONES_PER_LONGITUDE_RECORD = 6
_METRES_PER_CODE, _SEA_LEVEL_CODE = 50, 20


@lru_cache(maxsize=4)
def read_ancillary_table(section: Section) -> Geography:
    is_1996 = section.layout is IS_1996
    rows = _rows(section.lines, width=9 if is_1996 else 11)
    warnings = _find_land(rows, documented=8 if is_1996 else 9)
    return replace(_read_1996_table(rows) if is_1996 else _read_c2_table(rows), warnings=warnings)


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


def _within(values: Floats, low: float, high: float) -> Flags:
    return (values >= low) & (values <= high)


def _read_1996_table(rows: Floats) -> Geography:
    """A row for each cell: number, zone, place, columns, centre, area, land (table 6.2.3)."""
    zones, size = ICE_SNOW_ZONES, standard_grid(ICE_SNOW_ZONES).size
    bounds = ((1, size), (1, zones), *[(1, 2 * zones)] * 3, (-90, 180), (-180, 360))
    valid = _within(rows[:, 8], 0, 100)
    for column, (low, high) in enumerate(bounds):
        valid &= _within(rows[:, column], low, high)
    rows = rows[valid & (rows[:, 3] <= rows[:, 4])]
    cell, zone, place, west, east = (rows[:, :5].astype(np.intp) - 1).T
    widths = east - west + 1
    offsets = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
    places = np.full((zones, 2 * zones), -1, dtype=np.intp)
    places[np.repeat(zone, widths), np.repeat(west, widths) + offsets] = np.repeat(place, widths)
    grid, faults = _grid(places)
    fits = (grid.zone[cell] == zone) & (grid.place_in_zone[cell] == place)
    return _geography(grid, cell[fits], rows[fits, 8], None, faults)


def _read_c2_table(rows: Floats) -> Geography:
    """A row for each 2.5° square; its cell, land and height are columns 6, 10 and 11."""
    zones, size = C2_ZONES, standard_grid(C2_ZONES).size
    valid = _within(rows[:, 0], 1, zones) & _within(rows[:, 1], 1, 2 * zones)
    rows = rows[valid & _within(rows[:, 5], 1, size) & _within(rows[:, 9], 0, 100)]
    zone, column, cell = (rows[:, [0, 1, 5]].astype(np.intp) - 1).T
    cells = np.full((zones, 2 * zones), -1, dtype=np.intp)
    cells[zone, column] = cell
    complete = (cells >= 0).all(axis=1, keepdims=True)
    grid, faults = _grid(np.where(complete, cells - cells[:, :1], -1))
    fits = grid.column_cells[zone, column] == cell
    return _geography(grid, cell[fits], rows[fits, 9], rows[fits, 10], faults)


def _grid(places: Indices) -> tuple[CellGrid, tuple[str, ...]]:
    grid = grid_from_places(places)
    return (grid, ()) if grid else (standard_grid(len(places)), (_NO_GRID,))


def _geography(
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


@lru_cache(maxsize=2)
def read_longitudes(section: Section) -> tuple[CellGrid, tuple[str, ...]]:
    """File 3 of the 1991 layout: the centre of the cell that each 1° square shows."""
    zones, per_record = ICE_SNOW_ZONES, _ZONES_PER_LONGITUDE_RECORD
    text = "".join(line.ljust(CARD) for line in section.lines if line)
    prefixes = list(LONGITUDE_PREFIX.finditer(text))
    places = np.full((zones, 2 * zones), -1, dtype=np.intp)
    for prefix, following in zip(prefixes, [*prefixes[1:], None], strict=False):
        record, first, last = map(int, prefix.groups())
        fields = text[prefix.end() : following.start() if following else None].split()
        in_place = (first, last) == ((record - 1) * per_record + 1, record * per_record)
        if in_place and 1 <= first <= last <= zones and len(fields) == per_record * 2 * zones:
            degrees = [int(field) / 100 if field.isdecimal() else -1 for field in fields]
            for zone, row in enumerate(np.reshape(degrees, (per_record, -1)), first - 1):
                places[zone] = _places_of_centres(row)
    grid, faults = _grid(places)
    if lost := sorted({int(zone) // per_record + 1 for zone in np.flatnonzero(places[:, 0] < 0)}):
        listed = ", ".join(map(str, lost))
        faults += (f"record {listed} is missing or damaged; the documented grid is used there",)
    return grid, faults


def _places_of_centres(longitudes: Floats) -> Indices | int:
    centres, places = np.unique(longitudes, return_inverse=True)
    expected = (np.arange(len(centres)) + 0.5) * 360 / len(centres)
    return places if np.abs(centres - expected).max() < 0.02 else -1


def equal_angle_map(file: BinaryFile) -> tuple[Bytes, Flags]:
    """A 1991 binary file as zones by columns, and which zones are lost."""
    layout = IS_1991
    values = np.full((layout.zones, 2 * layout.zones), 255, dtype=np.uint8)
    lost = np.ones(layout.zones, dtype=bool)
    for number, record in file.good.items():
        first, last = layout.zone_ranges[number - 1]
        squares = np.frombuffer(record, np.uint8, offset=layout.prefix_size)
        values[first - 1 : last] = squares.reshape(-1, 2 * layout.zones)
        lost[first - 1 : last] = False
    return values, lost


def _cell_means(grid: CellGrid, squares: Floats) -> Floats:
    cells = grid.column_cells.ravel()
    means: Floats = np.bincount(cells, squares.ravel()) / np.bincount(cells)
    return means


def read_surface(grid: CellGrid, surface: BinaryFile, topography: BinaryFile | None) -> Geography:
    """Files 4 and 5 of the 1991 layout."""
    land_of_class = np.full(256, np.nan)
    land_of_class[list(_LAND_OF_CLASS)] = list(_LAND_OF_CLASS.values())
    classes, lost = equal_angle_map(surface)
    land = _cell_means(grid, land_of_class[classes])
    faults: tuple[str, ...] = ()
    if strange := np.count_nonzero(np.isnan(land) & ~lost[grid.zone]):
        faults = (f"expected surface types 1, 2 or 3, found others in {strange:,} cells",)
    height = None
    if topography:
        codes, _ = equal_angle_map(topography)
        metres = (codes.astype(np.float64) - _SEA_LEVEL_CODE) * _METRES_PER_CODE
        height = _cell_means(grid, np.where(codes == 255, np.nan, metres))
    fractions = np.nan_to_num(np.floor(land + 0.5), nan=UNKNOWN_LAND).astype(np.uint8)
    return Geography(grid, fractions, height, faults)
