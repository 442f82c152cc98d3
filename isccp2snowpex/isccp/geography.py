"""What a tape says about its cells: their grid and land fraction."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from isccp2snowpex.isccp.cells import Bytes, CellGrid, standard_grid

UNKNOWN_LAND = 255


@dataclass(frozen=True, eq=False)
class Geography:
    grid: CellGrid
    # Per cent by cell, UNKNOWN_LAND where the source is damaged.
    land: Bytes
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def unknown_cells(self) -> int:
        return int(np.count_nonzero(self.land == UNKNOWN_LAND))

    def land_on(self, grid: CellGrid) -> Bytes:
        """The land fraction for a grid of the same zones, whose cells may be cut otherwise."""
        if grid == self.grid:
            return self.land
        return self.land[self.grid.cell_in_zone(grid.zone, grid.longitude)]


@cache
def built_in_geography(zones: int) -> Geography:
    """Land fractions from NOAA's GLOBE, made by tools/make_land_mask.py."""
    with np.load(Path(__file__).with_name("land_fraction.npz")) as masks:
        return Geography(standard_grid(zones), masks[f"zones_{zones}"])
