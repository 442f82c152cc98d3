"""Ice/Snow codes to cover. Code 60 is both bare land and open sea, so it takes a land fraction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags, look_up
from isccp2snowpex.isccp.geography import MOSTLY_WATER_UP_TO, has_only_classes
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.snowpex.codes import FULL_COVER, INPUT_ERROR, NO_DATA, NOT_VALID, SNOW_FREE

_WATER, _BARE_COAST, _SNOWY_COAST = 0, 20, 40  # each plus the sea ice in tenths
_NO_SNOW, _SNOWY_LAND, _MISSING = 60, 70, 255
_SOME_WATER, _ALL_LAND = range(2)
_LOST = 256


def _tables() -> tuple[Bytes, Bytes, Bytes]:
    """By code: snow; sea ice, for each kind of surface; and whether it says that there is water."""
    snow = np.full(_LOST + 1, INPUT_ERROR, dtype=np.uint8)
    ice = np.array([snow, snow])
    says_water = np.zeros_like(snow)
    for base, value in ((_WATER, NOT_VALID), (_BARE_COAST, SNOW_FREE), (_SNOWY_COAST, FULL_COVER)):
        snow[base : base + 11] = value
        ice[:, base : base + 11] = np.arange(0, 101, 10)
        says_water[base : base + 11] = True
    snow[[_NO_SNOW, _SNOWY_LAND, _MISSING]] = SNOW_FREE, FULL_COVER, NO_DATA
    ice[:, [_NO_SNOW, _MISSING]] = NO_DATA
    ice[_ALL_LAND, [_NO_SNOW, _MISSING]] = ice[:, _SNOWY_LAND] = NOT_VALID
    return snow, ice, says_water


_SNOW, _SEA_ICE, _SAYS_WATER = _tables()


@dataclass(frozen=True, eq=False)
class IceSnowCover:
    source: Map
    land: Bytes
    is_from_binary_chart = True
    may_be_sea_ice = None

    @cached_property
    def snow(self) -> Bytes:
        snow = self._snow_by_code | (self.land == 0) * np.uint8(NOT_VALID)
        if not self.source.has_northern_chart:
            snow[(self.source.grid.latitude > 0) & (snow <= FULL_COVER)] = NO_DATA
        return snow

    @cached_property
    def sea_ice(self) -> Bytes:
        ice = self._by_surface(_SEA_ICE)
        if self.source.without_ice_chart is not None:
            ice[self.source.without_ice_chart & (ice <= FULL_COVER)] = NO_DATA
        return ice

    @cached_property
    def disagrees(self) -> Flags:
        """From 1992, a cell of over 35 % land is coded as all land (1996, 6.2.8)."""
        land_on_water = (self.source.values == _SNOWY_LAND) & (self.land <= MOSTLY_WATER_UP_TO)
        return land_on_water | (self._look_up(_SAYS_WATER) > 0) & (self.land == FULL_COVER)

    @property
    def snow_without_land(self) -> int:
        is_lost = (self._snow_by_code == FULL_COVER) & (self.land == 0)
        # A mask of classes may call up to 35 % land water, so a coast code is sound there.
        if is_lost.any() and has_only_classes(self.land):
            is_lost &= self.source.values == _SNOWY_LAND
        return int(np.count_nonzero(is_lost))

    @cached_property
    def _snow_by_code(self) -> Bytes:
        return self._look_up(_SNOW)

    def _by_surface(self, tables: Bytes) -> Bytes:
        on_land, elsewhere = self._look_up(tables[_ALL_LAND]), self._look_up(tables[_SOME_WATER])
        return np.where(self.land == FULL_COVER, on_land, elsewhere)

    def _look_up(self, table: Bytes) -> Bytes:
        values = look_up(table[:_LOST], self.source.values)
        if self.source.lost_records:
            values[self.source.lost_cells] = table[_LOST]
        return values
