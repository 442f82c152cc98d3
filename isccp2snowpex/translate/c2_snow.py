"""C2's variable 63 to cover. It is snow on land and sea ice on water, in an undocumented scale."""

from dataclasses import dataclass

import numpy as np

from isccp2snowpex.isccp.cells import Bytes, Flags
from isccp2snowpex.isccp.layouts.c2 import MISSING
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.translate.codes import FULL_COVER, INPUT_ERROR, NO_DATA, NOT_VALID

SURFACE_VARIABLE, SNOW_VARIABLE = 5, 63
_WATER, _LAND, _COAST = 1, 2, 3
# The most land that ISCCP still calls water, and the least that it calls land.
_WATER_UP_TO, _LAND_FROM = 35, 65
_PER_CENT, _HALF_PER_CENT = 100, 200


@dataclass(frozen=True, eq=False)
class C2Cover:
    land: Bytes
    snow: Bytes
    sea_ice: Bytes
    disagrees: Flags
    is_from_binary_chart = False


def snow_counts(source: Map) -> Bytes:
    return source.values[:, SNOW_VARIABLE - 1]


def detect_full_scale(source: Map) -> int:
    """The ice sheets always show full scale, and they are well over 1 % of all cells."""
    counts = snow_counts(source)[~source.lost_cells]
    above = np.count_nonzero((counts > _PER_CENT) & (counts <= _HALF_PER_CENT))
    return _HALF_PER_CENT if above > len(counts) / 100 else _PER_CENT


def c2_cover(source: Map, land: Bytes, full_scale: int) -> C2Cover:
    counts = np.arange(256)
    table = np.where(
        counts <= full_scale, (200 * counts + full_scale) // (2 * full_scale), INPUT_ERROR
    )
    table[MISSING] = NO_DATA
    cover = table.astype(np.uint8)[snow_counts(source)]
    cover[source.lost_cells] = INPUT_ERROR

    by_mask = np.select([land <= _WATER_UP_TO, land >= _LAND_FROM], [_WATER, _LAND], _COAST)
    stated = source.values[:, SURFACE_VARIABLE - 1]
    surface = np.where(np.isin(stated, (_WATER, _LAND, _COAST)), stated, by_mask)
    water = surface == _WATER
    valid = np.where(water, 0, land).astype(np.uint8)

    snow = np.where(valid > 0, cover, NOT_VALID).astype(np.uint8)
    unseen_water = np.where(land == FULL_COVER, NOT_VALID, NO_DATA)
    sea_ice = np.where(water | source.lost_cells, cover, unseen_water).astype(np.uint8)
    return C2Cover(valid, snow, sea_ice, surface != by_mask)
