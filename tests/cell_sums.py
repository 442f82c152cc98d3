"""Areas as sums over the Ice/Snow cells themselves, without any raster."""

import numpy as np

from isccp2snowpex.synthetic.weather import cells

# The radius of the sphere that has the area of WGS 84's ellipsoid.
RADIUS_KM = 6371.0072
CELLS = cells(180)


def cell_areas():
    north, south = (np.sin(np.radians(CELLS.latitude + half)) for half in (0.5, -0.5))
    return 2 * np.pi * RADIUS_KM**2 * (north - south) / np.bincount(CELLS.zone)[CELLS.zone]


def ice_by_cells(codes, land):
    """Return the northern extent and area. The codes from 0, 20 and 40 count tenths of ice."""
    tenths = np.where(codes <= 50, codes % 20, 0)
    water = cell_areas() * (100 - land) / 100 * (CELLS.latitude > 0)
    return water[tenths >= 1.5].sum(), (water * tenths / 10).sum()
