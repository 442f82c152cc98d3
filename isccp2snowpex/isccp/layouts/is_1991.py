"""Ice/Snow as in Rossow and Zhang (1991): five records of 1° squares, which repeat the cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Floats, Indices
from isccp2snowpex.isccp.cells import ICE_SNOW_ZONES, CellGrid, standard_grid
from isccp2snowpex.isccp.checks import Check, CheckRule, Deviation, Evidence
from isccp2snowpex.isccp.geography import HALF_LAND, UNKNOWN_LAND, Geography
from isccp2snowpex.isccp.headers.ancillary import described_grid
from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.text import CARD
from isccp2snowpex.isccp.layout import HeaderFiles
from isccp2snowpex.isccp.layouts.ice_snow import (
    ANY_DATE,
    DATE,
    NAVY_CHARTS,
    Charts,
    IceSnowLayout,
    signatures_of,
)
from isccp2snowpex.isccp.records.trust import BinaryFile
from isccp2snowpex.isccp.roles import Role

# Section 4.5. Files 4 and 5 fill all after last_zone.
_PREFIX = np.dtype(
    [
        ("file", "u1"),
        ("record", "u1"),
        ("data_type", "u1"),
        ("first_zone", "u1"),
        ("last_zone", "u1"),
        ("date", *DATE),
        ("north_east_ice", *DATE),
        ("north_west_ice", *DATE),
        ("south_ice", *DATE),
        ("north_snow", *DATE),
        ("south_snow", *DATE),
        ("fill", "u1", 57),
    ]
)
# The prefix of a longitude record has five numbers: file 3, record, type 1, first and last zone.
_LONGITUDE_PREFIX = re.compile(
    r"\W{1,9}".join(
        rf"[A-Z][A-Z ]{{0,30}}{number}"
        for number in ("0*3", r"(\d\d?)", "0*1", r"(\d{1,3})", r"(\d{1,3})")
    ),
    re.I | re.A,
)
_CARDS_IN_TWO_RECORDS = 326
_SQUARES = CheckRule(
    "squares",
    "1991, 3.2",
    "square",
    "of 1° with another value than the cell that they should repeat",
    0,
    "If they are few, single bytes are damaged. If they are many, the map is probably shifted.",
    "Each cell is delivered with the value at its centre. Look for another copy of the tape.",
)
_CHARTS = (*NAVY_CHARTS, "north_snow", "south_snow")
_ROLE_OF_DATA_TYPE = {2: Role.SURFACE, 3: Role.TOPOGRAPHY}
_LAND_OF_CLASS = {1: 0, 2: 100, 3: HALF_LAND}  # water, land, coast
_ZONES_PER_RECORD, _ZONES_PER_LONGITUDE_RECORD = 36, 6


class IceSnow1991(IceSnowLayout):
    name = "IS 1991"
    record_size = 13040
    records = 5
    prefix = _PREFIX
    zone_ranges = ((1, 36), (37, 72), (73, 108), (109, 144), (145, 180))
    signatures = (
        *signatures_of(zone_ranges, data_type=[[0]], date=ANY_DATE),
        *signatures_of(zone_ranges, data_type=[[2]], file=[[4]]),
        *signatures_of(zone_ranges, data_type=[[3]], file=[[5]]),
    )
    shared_fields = ("file", "data_type", "date", *_CHARTS)

    def role_of(self, record: bytes) -> Role:
        (data_type,) = self.fields(record, "data_type")
        return _ROLE_OF_DATA_TYPE.get(data_type, Role.DATA)

    def record_of_each_cell(self, grid: CellGrid) -> Indices:
        return grid.zone // _ZONES_PER_RECORD + 1

    def charts(self, prefix: np.void) -> Charts:
        return {name: tuple(prefix[name].tolist()) for name in _CHARTS}

    def as_stored(self, grid: CellGrid, by_cell: Bytes) -> Bytes:
        return by_cell.take(grid.column_cells.ravel())

    def codes(self, file: BinaryFile, grid: CellGrid) -> tuple[Bytes, int]:
        squares = self.joined(file)
        codes = squares.take(grid.centre_pixels)
        uneven = np.flatnonzero(self.as_stored(grid, codes) != squares)
        if len(uneven):  # a square on the edge between two cells may repeat either
            uneven = uneven[squares[uneven] != codes[grid.neighbour_across_edge.ravel()[uneven]]]
        return codes, len(uneven)

    def checks(self, evidence: Evidence) -> list[Check]:
        uneven = (Deviation(tape_map, tape_map.uneven_squares) for tape_map in evidence.maps)
        return [*super().checks(evidence), _SQUARES.judge(uneven, "there is no map")]

    def text_role(self, lines: Sequence[str]) -> Role | None:
        has_prefix = any(map(_LONGITUDE_PREFIX.match, lines[:_CARDS_IN_TWO_RECORDS]))
        return Role.LONGITUDES if has_prefix else None

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        grid, lacks_grid = standard_grid(self.zones), True
        if longitudes := headers.text(Role.LONGITUDES):
            grid, faults = _read_longitudes(longitudes)
            headers.damaged(Role.LONGITUDES, faults)
            lacks_grid = bool(faults)
        headers.binary(Role.TOPOGRAPHY)  # no layer needs it, but its damage is the tape's
        surface = headers.binary(Role.SURFACE)
        if surface is None:
            return grid, None
        geography = _read_surface(grid, surface)
        headers.damaged(Role.SURFACE, geography.faults)
        return grid, replace(geography, lacks_grid=lacks_grid)


IS_1991 = IceSnow1991()


@lru_cache(maxsize=2)
def _read_longitudes(section: Section) -> tuple[CellGrid, tuple[str, ...]]:
    """File 3: the centre of the cell that each 1° square shows."""
    zones, per_record = ICE_SNOW_ZONES, _ZONES_PER_LONGITUDE_RECORD
    text = "".join(line.ljust(CARD) for line in section.lines if line)
    prefixes = list(_LONGITUDE_PREFIX.finditer(text))
    places = np.full((zones, 2 * zones), -1, dtype=np.intp)
    for prefix, following in zip(prefixes, [*prefixes[1:], None], strict=False):
        record, first, last = map(int, prefix.groups())
        in_place = (first, last) == ((record - 1) * per_record + 1, record * per_record)
        if in_place and 1 <= first <= last <= zones:
            fields = text[prefix.end() : following.start() if following else None]
            for zone, row in enumerate(_places_in_record(fields), first - 1):
                places[zone] = row
    grid, faults = described_grid(places)
    if lost := sorted({int(zone) // per_record + 1 for zone in np.flatnonzero(places[:, 0] < 0)}):
        listed = ", ".join(map(str, lost))
        faults += (f"record {listed} is missing or damaged; the documented grid is used there",)
    return grid, faults


# Damaged copies of the file differ in a record or two.
@lru_cache(maxsize=64)
def _places_in_record(text: str) -> list[Indices | int]:
    """Return the places in each of a record's zones, or none if it has lost or gained a field."""
    degrees = [int(field) / 100 if field.isdecimal() else -1 for field in text.split()]
    if len(degrees) != _ZONES_PER_LONGITUDE_RECORD * 2 * ICE_SNOW_ZONES:
        return []
    return list(map(_places_of_centres, np.reshape(degrees, (_ZONES_PER_LONGITUDE_RECORD, -1))))


def _places_of_centres(longitudes: Floats) -> Indices | int:
    centres, places = np.unique(longitudes, return_inverse=True)
    expected = (np.arange(len(centres)) + 0.5) * 360 / len(centres)
    return places if np.abs(centres - expected).max() < 0.02 else -1


def _cell_means(grid: CellGrid, squares: Floats) -> Floats:
    cells = grid.column_cells.ravel()
    means: Floats = np.bincount(cells, squares.ravel()) / np.bincount(cells)
    return means


def _read_surface(grid: CellGrid, surface: BinaryFile) -> Geography:
    """File 4."""
    land_of_class = np.full(256, np.nan)
    land_of_class[list(_LAND_OF_CLASS)] = list(_LAND_OF_CLASS.values())
    classes, lost = (
        IS_1991.joined(surface),
        np.isin(IS_1991.record_of_each_cell(grid), list(surface.lost)),
    )
    land = _cell_means(grid, land_of_class[classes])
    faults: tuple[str, ...] = ()
    if strange := np.count_nonzero(np.isnan(land) & ~lost):
        faults = (f"expected surface types 1, 2 or 3, found others in {strange:,} cells",)
    fractions = np.nan_to_num(np.floor(land + 0.5), nan=UNKNOWN_LAND).astype(np.uint8)
    return Geography(grid, fractions, faults)
