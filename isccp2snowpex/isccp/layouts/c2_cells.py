"""The 72 counts of a C2 cell, as far as reading and checking a tape depend on them (table 2.3)."""

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.isccp.geography import MOSTLY_LAND_FROM, MOSTLY_WATER_UP_TO
from isccp2snowpex.isccp.maps import Map

MISSING = 255
HOURS = range(0, 24, 3)
# Variables by number.
SURFACE, SAMPLES, DAYTIME_SAMPLES, CLOUD_AMOUNT, CLOUDY_DAYS, SNOW = 5, 6, 7, 8, 9, 63
WATER, LAND, COAST = 1, 2, 3
_PER_CENT, _HALF_PER_CENT = 100, 200


def counts_of(source: Map, variable: int) -> Bytes:
    return source.values[:, variable - 1]


def surface_by_land(land: Bytes) -> Bytes:
    kinds = np.select([land <= MOSTLY_WATER_UP_TO, land >= MOSTLY_LAND_FROM], [WATER, LAND], COAST)
    return kinds.astype(np.uint8)


def detect_full_scale(source: Map) -> int:
    """The count for full cover. The ice sheets show it, and are well over 1 % of all cells."""
    counts = counts_of(source, SNOW)[~source.lost_cells]
    above = np.count_nonzero((counts > _PER_CENT) & (counts <= _HALF_PER_CENT))
    return _HALF_PER_CENT if above > len(counts) / 100 else _PER_CENT
