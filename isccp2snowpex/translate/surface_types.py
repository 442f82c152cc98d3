"""The classes of the static mask, STM."""

import numpy as np

from isccp2snowpex.isccp.cells import Bytes, CellGrid
from isccp2snowpex.translate.codes import ICE_SHEET, OPEN_LAND, SEA

_ANTARCTICA_SOUTH_OF = -60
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


def surface_types(grid: CellGrid, land: Bytes) -> Bytes:
    latitude, longitude = grid.latitude, grid.longitude - 360
    west_line, east_line = np.transpose(_GREENLAND_WEST), np.transpose(_GREENLAND_EAST)
    west = np.interp(latitude, west_line[0], west_line[1], left=np.inf, right=np.inf)
    east = np.interp(latitude, east_line[0], east_line[1])
    ice_sheet = (latitude < _ANTARCTICA_SOUTH_OF) | ((longitude > west) & (longitude < east))
    return np.select([land < 50, ice_sheet], [SEA, ICE_SHEET], OPEN_LAND).astype(np.uint8)
