"""Makes the built-in land fractions from NOAA's GLOBE 30-arc-second land mask.

Run `make land-mask`. It needs the `global-land-mask` package and about 2 GB of memory.
"""

from pathlib import Path

import numpy as np
from global_land_mask import globe

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.isccp.cells import C2_ZONES, ICE_SNOW_ZONES, standard_grid

TARGET = Path(__file__).parent.parent / "isccp2snowpex" / "isccp" / "land_fraction.npz"
POINTS_PER_DEGREE = 120


def land_fractions(zones: int) -> Bytes:
    grid = standard_grid(zones)
    longitudes = (np.arange(360 * POINTS_PER_DEGREE) + 0.5) / POINTS_PER_DEGREE - 180
    latitudes = (np.arange(180 * POINTS_PER_DEGREE) + 0.5) / POINTS_PER_DEGREE - 90
    land, points = np.zeros(grid.size), np.zeros(grid.size)
    for zone, band in enumerate(np.split(latitudes, zones)):
        is_land = globe.is_land(band[:, None], longitudes[None, :])
        by_column = np.average(is_land, axis=0, weights=np.cos(np.radians(band)))
        cells = grid.cell_in_zone(np.array(zone), longitudes % 360)
        land += np.bincount(cells, by_column, grid.size)
        points += np.bincount(cells, minlength=grid.size)
    return np.rint(100 * land / points).astype(np.uint8)


if __name__ == "__main__":
    np.savez_compressed(
        TARGET, zones_180=land_fractions(ICE_SNOW_ZONES), zones_72=land_fractions(C2_ZONES)
    )
