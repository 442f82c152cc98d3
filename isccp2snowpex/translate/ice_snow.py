"""Ice/Snow codes to cover. Code 60 is both bare land and open sea, so it takes a land fraction."""

import numpy as np

from isccp2snowpex.isccp.cells import Bytes
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.translate.codes import FULL_COVER, INPUT_ERROR, NO_DATA, NOT_VALID, SNOW_FREE
from isccp2snowpex.translate.cover import Cover

_WATER, _BARE_COAST, _SNOWY_COAST = 0, 20, 40  # each plus the sea ice in tenths
_NO_SNOW, _SNOWY_LAND, _MISSING = 60, 70, 255
_ALL_WATER, _MIXED, _ALL_LAND = range(3)
_LOST = 256


def _tables() -> tuple[Bytes, Bytes, Bytes]:
    """Snow, sea ice and disagreement, by kind of surface and code."""
    snow = np.full((3, _LOST + 1), INPUT_ERROR, dtype=np.uint8)
    ice = snow.copy()
    disagrees = np.zeros_like(snow)
    for base, value in ((_WATER, NOT_VALID), (_BARE_COAST, SNOW_FREE), (_SNOWY_COAST, FULL_COVER)):
        snow[:, base : base + 11] = value
        ice[:, base : base + 11] = np.arange(0, 101, 10)
        disagrees[_ALL_LAND, base : base + 11] = True
    snow[:, [_NO_SNOW, _SNOWY_LAND, _MISSING]] = SNOW_FREE, FULL_COVER, NO_DATA
    snow[_ALL_WATER] = NOT_VALID
    ice[:, [_NO_SNOW, _MISSING]] = NO_DATA
    ice[_ALL_LAND, [_NO_SNOW, _MISSING]] = ice[:, _SNOWY_LAND] = NOT_VALID
    disagrees[_MIXED, _SNOWY_LAND] = True
    return snow, ice, disagrees


_SNOW, _SEA_ICE, _DISAGREES = _tables()


def ice_snow_cover(source: Map, land: Bytes) -> Cover:
    key = source.values.astype(np.intp)
    if source.lost_records:
        key[source.lost_cells] = _LOST
    key += ((land > 0).view(np.uint8) + (land == FULL_COVER)) * np.uint16(_LOST + 1)
    snow = _SNOW.take(key)
    if not source.has_northern_chart:
        snow[(source.grid.latitude > 0) & (snow <= FULL_COVER)] = NO_DATA
    return Cover(land, snow, _SEA_ICE.take(key), _DISAGREES.take(key).view(np.bool_))
