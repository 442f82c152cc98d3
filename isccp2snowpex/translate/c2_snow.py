"""C2's variable 63 to cover. It is snow on land and sea ice on water, in an undocumented scale."""

from dataclasses import dataclass

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags
from isccp2snowpex.isccp.layouts.c2_cells import (
    COAST,
    LAND,
    MISSING,
    SNOW,
    SURFACE,
    WATER,
    counts_of,
    surface_by_land,
)
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.snowpex.codes import FULL_COVER, INPUT_ERROR, NO_DATA, NOT_VALID


@dataclass(frozen=True, eq=False)
class C2Cover:
    land: Bytes
    snow: Bytes
    sea_ice: Bytes
    disagrees: Flags
    may_be_sea_ice: Flags
    snow_without_land: int
    is_from_binary_chart = False


def c2_cover(source: Map, land: Bytes, full_scale: int) -> C2Cover:
    counts = np.arange(256)
    table = np.where(
        counts <= full_scale, (200 * counts + full_scale) // (2 * full_scale), INPUT_ERROR
    )
    table[MISSING] = NO_DATA
    cover = table.astype(np.uint8)[counts_of(source, SNOW)]
    cover[source.lost_cells] = INPUT_ERROR

    by_mask, stated = surface_by_land(land), counts_of(source, SURFACE)
    surface = np.where(np.isin(stated, (WATER, LAND, COAST)), stated, by_mask)
    water = surface == WATER
    valid = np.where(water, 0, land).astype(np.uint8)

    snow = np.where(valid > 0, cover, NOT_VALID).astype(np.uint8)
    unseen_water = np.where(land == FULL_COVER, NOT_VALID, NO_DATA)
    sea_ice = np.where(water | source.lost_cells, cover, unseen_water).astype(np.uint8)
    covered = (cover > 0) & (cover <= FULL_COVER)
    may_be_sea_ice = covered & (land < FULL_COVER) & source.grid.beside(water & covered)
    without_land = int(np.count_nonzero(covered & ~water & (land == 0)))
    return C2Cover(valid, snow, sea_ice, surface != by_mask, may_be_sea_ice, without_land)
