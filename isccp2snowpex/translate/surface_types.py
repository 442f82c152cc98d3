"""The classes of the static mask, STM."""

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.geography import ANTARCTICA_SOUTH_OF, built_in_geography, greenland
from isccp2snowpex.snowpex.codes import ICE_SHEET, LAKE, OPEN_LAND, SEA

_LAND_FROM = 50
_WITHOUT_SEA_FROM = 95


def surface_types(grid: CellGrid, land: Bytes) -> Bytes:
    ice_sheet = (grid.latitude < ANTARCTICA_SOUTH_OF) | greenland(grid)
    water = land < _LAND_FROM
    # GLOBE counts lakes as land, so water where it has no sea is a lake.
    inland = built_in_geography(grid.zones).land_on(grid) >= _WITHOUT_SEA_FROM
    classes = {LAKE: water & inland & ~ice_sheet, SEA: water, ICE_SHEET: ice_sheet}
    return np.select(list(classes.values()), list(classes), OPEN_LAND).astype(np.uint8)
