"""Ice/Snow as in Rossow and Zhang (1991): five records of 1° squares, which repeat the cells."""

import re
from functools import lru_cache

import numpy as np

from isccp2snowpex.isccp.cells import (
    ICE_SNOW_ZONES,
    Bytes,
    CellGrid,
    Floats,
    Indices,
    standard_grid,
)
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography
from isccp2snowpex.isccp.headers.ancillary import (
    described_grid,
)
from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.text import CARD
from isccp2snowpex.isccp.layout import HeaderFiles
from isccp2snowpex.isccp.layouts.ice_snow import (
    DATE,
    LISTED_CHART,
    LISTED_DATE,
    NAVY_CHARTS,
    Charts,
    IceSnowLayout,
    prefix_pattern,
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
_LONGITUDE_VALUES = re.compile(r"\d{0,5}( +\d{1,5}){12,} *", re.A)
_CHARTS = (*NAVY_CHARTS, "north_snow", "south_snow")
_ROLE_OF_DATA_TYPE = {2: Role.SURFACE, 3: Role.TOPOGRAPHY}
_LAND_OF_CLASS = {1: 0, 2: 100, 3: 50}  # water, land, coast
_ZONES_PER_RECORD, _ZONES_PER_LONGITUDE_RECORD = 36, 6
_METRES_PER_CODE, _SEA_LEVEL_CODE = 50, 20


class IceSnow1991(IceSnowLayout):
    name = "IS 1991"
    record_size = 13040
    records = 5
    prefix = _PREFIX
    zone_ranges = ((1, 36), (37, 72), (73, 108), (109, 144), (145, 180))
    pattern = prefix_pattern(zone_ranges, rb"\x00\x02\x03", fields=18, fill=57)
    shared_fields = ("file", "data_type", "date", *_CHARTS)
    contents_row = re.compile(
        rf"\s*(\d{{1,3}}){LISTED_DATE}((?:{LISTED_CHART}){{5}}|(?:\s+\d{{6}}){{4}})()\s*", re.A
    )

    def role_of(self, record: bytes) -> Role:
        (data_type,) = self.fields(record, "data_type")
        return _ROLE_OF_DATA_TYPE.get(data_type, Role.DATA)

    def record_of_each_cell(self, grid: CellGrid) -> Indices:
        return grid.zone // _ZONES_PER_RECORD + 1

    def charts(self, prefix: np.void) -> Charts:
        return {name: tuple(prefix[name].tolist()) for name in _CHARTS}

    def as_stored(self, grid: CellGrid, by_cell: Bytes) -> Bytes:
        return by_cell.take(grid.column_cells.ravel())

    def codes(self, file: BinaryFile, grid: CellGrid) -> tuple[Bytes, list[str]]:
        squares = self.joined(file)
        codes = squares.take(grid.centre_pixels)
        if uneven := np.count_nonzero(self.as_stored(grid, codes) != squares):
            return codes, [
                f"{uneven:,} squares differ from the centre of the cell that they should repeat; "
                "the centre's value is used"
            ]
        return codes, []

    def header_role(self, line: str) -> Role | None:
        if self.contents_row.fullmatch(line):
            return Role.CONTENTS
        if _LONGITUDE_VALUES.fullmatch(line) or _LONGITUDE_PREFIX.match(line):
            return Role.LONGITUDES
        return None

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        grid = standard_grid(self.zones)
        if longitudes := headers.text(Role.LONGITUDES):
            grid, faults = _read_longitudes(longitudes)
            headers.damaged(Role.LONGITUDES, faults)
        topography, surface = headers.binary(Role.TOPOGRAPHY), headers.binary(Role.SURFACE)
        if surface is None:
            return grid, None
        geography = _read_surface(grid, surface, topography)
        headers.damaged(Role.SURFACE, geography.faults)
        return grid, geography


IS_1991 = IceSnow1991()


@lru_cache(maxsize=2)
def _read_longitudes(section: Section) -> tuple[CellGrid, tuple[str, ...]]:
    """File 3 of the 1991 layout: the centre of the cell that each 1° square shows."""
    zones, per_record = ICE_SNOW_ZONES, _ZONES_PER_LONGITUDE_RECORD
    text = "".join(line.ljust(CARD) for line in section.lines if line)
    prefixes = list(_LONGITUDE_PREFIX.finditer(text))
    places = np.full((zones, 2 * zones), -1, dtype=np.intp)
    for prefix, following in zip(prefixes, [*prefixes[1:], None], strict=False):
        record, first, last = map(int, prefix.groups())
        fields = text[prefix.end() : following.start() if following else None].split()
        in_place = (first, last) == ((record - 1) * per_record + 1, record * per_record)
        if in_place and 1 <= first <= last <= zones and len(fields) == per_record * 2 * zones:
            degrees = [int(field) / 100 if field.isdecimal() else -1 for field in fields]
            for zone, row in enumerate(np.reshape(degrees, (per_record, -1)), first - 1):
                places[zone] = _places_of_centres(row)
    grid, faults = described_grid(places)
    if lost := sorted({int(zone) // per_record + 1 for zone in np.flatnonzero(places[:, 0] < 0)}):
        listed = ", ".join(map(str, lost))
        faults += (f"record {listed} is missing or damaged; the documented grid is used there",)
    return grid, faults


def _places_of_centres(longitudes: Floats) -> Indices | int:
    centres, places = np.unique(longitudes, return_inverse=True)
    expected = (np.arange(len(centres)) + 0.5) * 360 / len(centres)
    return places if np.abs(centres - expected).max() < 0.02 else -1


def _cell_means(grid: CellGrid, squares: Floats) -> Floats:
    cells = grid.column_cells.ravel()
    means: Floats = np.bincount(cells, squares.ravel()) / np.bincount(cells)
    return means


def _read_surface(grid: CellGrid, surface: BinaryFile, topography: BinaryFile | None) -> Geography:
    """Files 4 and 5 of the 1991 layout."""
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
    height = None
    if topography:
        codes = IS_1991.joined(topography)
        metres = (codes.astype(np.float64) - _SEA_LEVEL_CODE) * _METRES_PER_CODE
        height = _cell_means(grid, np.where(codes == 255, np.nan, metres))
    fractions = np.nan_to_num(np.floor(land + 0.5), nan=UNKNOWN_LAND).astype(np.uint8)
    return Geography(grid, fractions, height, faults)
