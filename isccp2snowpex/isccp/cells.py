"""ISCCP's equal-area cells. Zones run north from the south pole, cells east from Greenwich."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats, Indices

ICE_SNOW_ZONES = 180
C2_ZONES = 72


@dataclass(frozen=True)
class CellGrid:
    """The cells of a map, and the equal-angle raster that shows them. All indices are from 0."""

    counts: Indices = field(compare=False, repr=False)
    # By zone and equal-angle column from Greenwich: the cell shown there.
    column_cells: Indices = field(compare=False, repr=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        content = self.column_cells.astype("<u2").tobytes()
        object.__setattr__(self, "digest", hashlib.sha256(content).hexdigest())

    def __reduce__(self) -> tuple[Callable[..., "CellGrid"], tuple[object, ...]]:
        """Pickle a standard grid as its number of zones, and any grid without cached arrays."""
        if self == standard_grid(self.zones):
            return standard_grid, (self.zones,)
        return CellGrid, (self.counts, self.column_cells)

    @property
    def zones(self) -> int:
        return len(self.counts)

    @property
    def degrees(self) -> float:
        return 180 / self.zones

    @cached_property
    def size(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def zone_starts(self) -> Indices:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def zone(self) -> Indices:
        return np.repeat(np.arange(self.zones), self.counts)

    @cached_property
    def place_in_zone(self) -> Indices:
        return np.arange(self.size) - self.zone_starts[self.zone]

    @cached_property
    def latitude(self) -> Floats:
        return (self.zone + 0.5) * self.degrees - 90

    @cached_property
    def longitude(self) -> Floats:
        """Of each cell's centre, 0 to 360."""
        return (self.place_in_zone + 0.5) * 360 / self.counts[self.zone]

    @cached_property
    def column_ranges(self) -> tuple[Indices, Indices]:
        """The westernmost and easternmost column that shows each cell."""
        shown, cells, columns = self.column_cells.ravel(), np.arange(self.size), 2 * self.zones
        return (
            np.searchsorted(shown, cells) % columns,
            (np.searchsorted(shown, cells, side="right") - 1) % columns,
        )

    @cached_property
    def centre_pixels(self) -> Indices:
        """Where to read each cell in a flat equal-angle map: the column that holds its centre."""
        centre = (2 * self.place_in_zone + 1) * self.zones // self.counts[self.zone]
        return self.zone * 2 * self.zones + np.clip(centre, *self.column_ranges)

    @cached_property
    def edge_squares(self) -> Flags:
        """By zone and column: the squares whose centre lies on the edge between two cells."""
        columns = 2 * self.zones
        return (2 * np.arange(columns) + 1) * self.counts[:, None] % (2 * columns) == 0

    @cached_property
    def neighbour_across_edge(self) -> Indices:
        """Like `column_cells`, but with the other of the two cells in each of `edge_squares`."""
        columns = 2 * self.zones
        places = (2 * np.arange(columns) + 1) * self.counts[:, None] // (2 * columns)
        eastern = self.zone_starts[:, None] + places
        return np.where(self.edge_squares, 2 * eastern - 1 - self.column_cells, self.column_cells)

    @property
    def is_documented(self) -> bool:
        """Whether it is the documents' grid. They leave open which cell an edge square shows."""
        documented = standard_grid(self.zones)
        if self == documented:
            return True
        allowed = (documented.column_cells, documented.neighbour_across_edge)
        return bool(np.any([self.column_cells == cells for cells in allowed], axis=0).all())

    def cell_in_zone(self, zone: Indices, longitude: Floats) -> Indices:
        """The cell that holds a longitude of 0 to 360. An edge belongs to the cell east of it."""
        counts = self.counts[zone]
        place = np.minimum((longitude * counts / 360).astype(np.intp), counts - 1)
        return self.zone_starts[zone] + place

    def beside(self, chosen: Flags) -> Flags:
        """The cells that are chosen, or that touch a chosen one on the equal-angle map."""
        squares = chosen[self.column_cells]
        squares = squares | np.roll(squares, 1, axis=1) | np.roll(squares, -1, axis=1)
        grown = squares.copy()
        grown[1:] |= squares[:-1]
        grown[:-1] |= squares[1:]
        return np.bincount(self.column_cells[grown], minlength=self.size) > 0

    def zone_at(self, latitude: Floats) -> Indices:
        return np.clip(((latitude + 90) / self.degrees).astype(np.intp), 0, self.zones - 1)


@cache
def standard_grid(zones: int) -> CellGrid:
    """The grid that reproduces the zone tables printed in the ISCCP documents."""
    columns = 2 * zones
    latitudes = np.radians((np.arange(zones) + 0.5) * 180 / zones - 90)
    counts = np.rint(columns * np.cos(latitudes)).astype(np.intp)
    places = (2 * np.arange(columns) + 1) * counts[:, None] // (2 * columns)
    return CellGrid(counts, (np.cumsum(counts) - counts)[:, None] + places)


def grid_from_places(places: Indices) -> CellGrid | None:
    """The grid that a tape's table describes, or None if the table describes no valid grid.

    `places` gives, by zone and column, the cell's place in its zone; -1 where the table is silent.
    """
    standard = standard_grid(len(places))
    by_rule = standard.column_cells - standard.zone_starts[:, None]
    places = np.where((places < 0).any(axis=1, keepdims=True), by_rule, places)
    if np.array_equal(places, by_rule):
        return standard
    counts = places[:, -1] + 1
    in_order = not places[:, 0].any() and np.isin(np.diff(places), (0, 1)).all()
    if not in_order or counts.sum() != standard.size:
        return None
    return CellGrid(counts, (np.cumsum(counts) - counts)[:, None] + places)
