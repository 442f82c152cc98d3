"""SnowPEx's layers by cell."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.geography import greenland
from isccp2snowpex.snowpex.codes import (
    FULL_COVER,
    NO_DATA,
    NOT_VALID,
    POLAR_NIGHT,
    SNOW_FREE,
    SNOW_THRESHOLD,
    Quality,
)
from isccp2snowpex.translate.cover import Cover
from isccp2snowpex.translate.sun import polar_night


@dataclass(frozen=True, eq=False)
class SnowLayers:
    cover: Cover
    grid: CellGrid
    centre: date
    observed_only: bool

    @cached_property
    def fraction(self) -> Bytes:
        snow = self.cover.snow
        if not self.observed_only:
            return snow
        latitude = self.grid.latitude
        assumed = [polar_night(latitude, self.centre), (latitude < 0) | greenland(self.grid)]
        mapped = snow <= FULL_COVER
        codes = [np.uint8(POLAR_NIGHT), np.uint8(NO_DATA)]
        return np.select([mapped & where for where in assumed], codes, snow)

    @cached_property
    def quality(self) -> Bytes:
        land, latitude = self.cover.land, self.grid.latitude
        bits = np.zeros(self.grid.size, dtype=np.uint8)
        for bit, where in (
            (Quality.MIXED_LAND_AND_WATER, (land > 0) & (land < FULL_COVER)),
            (Quality.POLAR_NIGHT, polar_night(latitude, self.centre)),
            (Quality.SOUTHERN_LAND_ASSUMED, latitude < 0),
            (Quality.CODE_AND_MASK_DISAGREE, self.cover.disagrees),
            (Quality.GREENLAND_ASSUMED, greenland(self.grid)),
            (Quality.MAY_BE_SEA_ICE, self.cover.may_be_sea_ice),
        ):
            if where is not None:
                bits |= where * np.uint8(bit)
        bits[self.fraction == NOT_VALID] = NOT_VALID
        return bits

    @property
    def mapped_land(self) -> Bytes:
        mapped: Bytes = self.cover.land * (self.fraction <= FULL_COVER)
        return mapped

    @cached_property
    def has_values(self) -> bool:
        return bool(self.fraction.min() <= FULL_COVER)


def _from_fraction(values: Bytes | int, otherwise: Bytes | int) -> Bytes:
    return np.where(_BYTES <= FULL_COVER, values, otherwise).astype(np.uint8)


# Look-up tables from SCF. They hold for a pixel as for a cell.
_BYTES = np.arange(256, dtype=np.uint8)
BINARY = _from_fraction(np.where(_BYTES >= SNOW_THRESHOLD, FULL_COVER, SNOW_FREE), _BYTES)
# NOAA calls a cell snow from 50 % cover. Halves round up, so that these stay bounds.
UPPER_BOUND = _from_fraction((FULL_COVER + 1 - _BYTES) // 2, NOT_VALID)
LOWER_BOUND = _from_fraction((_BYTES + 1) // 2, NOT_VALID)
THRESHOLD = _from_fraction(SNOW_THRESHOLD, NOT_VALID)
UNSPECIFIED = _from_fraction(NOT_VALID, NOT_VALID)
