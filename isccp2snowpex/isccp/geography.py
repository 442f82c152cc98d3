"""What a tape says about its cells: their grid and land fraction."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags
from isccp2snowpex.isccp.cells import CellGrid, standard_grid

UNKNOWN_LAND = 255
# The most land, in per cent, that ISCCP still calls water, and the least that C2 calls land.
MOSTLY_WATER_UP_TO, MOSTLY_LAND_FROM = 35, 65
# What a coast counts as where a mask gives no fractions.
HALF_LAND = 50
ANTARCTICA_SOUTH_OF = -60
# Lines through the seas around Greenland, as latitude and longitude.
_GREENLAND_WEST = (
    (59, -56),
    (66, -58),
    (70, -60),
    (75, -74),
    (78.2, -74),
    (80, -69),
    (82, -61),
    (84, -55),
)
_GREENLAND_EAST = ((59, -35), (66, -28), (68, -24), (70, -19), (75, -15), (80, -10), (84, -10))


@dataclass(frozen=True, eq=False)
class Geography:
    grid: CellGrid
    # Per cent by cell, UNKNOWN_LAND where the source is damaged.
    land: Bytes
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # True if the tape should have given its grid, and the documented one stands in.
    lacks_grid: bool = False

    @cached_property
    def unknown_cells(self) -> int:
        return int(np.count_nonzero(self.land == UNKNOWN_LAND))

    def unknown_runs(self) -> tuple[tuple[int, int], ...]:
        """Return the first and the last cell of each run of damaged cells, counted from 1."""
        edges = np.flatnonzero(np.diff(self.land == UNKNOWN_LAND, prepend=False, append=False))
        return tuple(zip((edges[::2] + 1).tolist(), edges[1::2].tolist(), strict=True))

    def agrees_with(self, other: "Geography") -> bool:
        """Return whether the two can be reads of one mask: equal wherever both are known."""
        if self.grid != other.grid:
            return False
        both_known = (self.land != UNKNOWN_LAND) & (other.land != UNKNOWN_LAND)
        return np.array_equal(self.land[both_known], other.land[both_known])

    def filled_from(self, other: "Geography") -> "Geography":
        """Return this mask with its damaged cells taken from a read that agrees with it."""
        land = np.where(self.land == UNKNOWN_LAND, other.land, self.land)
        return replace(self, land=land, lacks_grid=self.lacks_grid and other.lacks_grid)

    def land_on(self, grid: CellGrid) -> Bytes:
        """The land fraction for a grid of the same zones, whose cells may be cut otherwise."""
        if grid == self.grid:
            return self.land
        return self.land[self.grid.cell_in_zone(grid.zone, grid.longitude)]


def has_only_classes(land: Bytes) -> bool:
    """Return whether a mask knows only water, coast and land, as that of a 1991 tape does."""
    return not land.tobytes().translate(None, bytes([0, HALF_LAND, 100, UNKNOWN_LAND]))


@cache
def greenland(grid: CellGrid) -> Flags:
    """With the seas around it."""
    latitude, longitude = grid.latitude, grid.longitude - 360
    west_line, east_line = np.transpose(_GREENLAND_WEST), np.transpose(_GREENLAND_EAST)
    west = np.interp(latitude, west_line[0], west_line[1], left=np.inf, right=np.inf)
    east = np.interp(latitude, east_line[0], east_line[1])
    return (longitude > west) & (longitude < east)


def antarctic_plateau(grid: CellGrid) -> Flags:
    """Cells of East Antarctica that are all land by any mask."""
    return (grid.latitude < -72.5) & (grid.longitude > 5) & (grid.longitude < 150)


@cache
def built_in_geography(zones: int) -> Geography:
    """Land fractions from NOAA's GLOBE, made by tools/make_land_mask.py."""
    with np.load(Path(__file__).with_name("land_fraction.npz")) as masks:
        return Geography(standard_grid(zones), masks[f"zones_{zones}"])
