"""Sums one period's pixels into areas, by hemisphere and by class of the static mask."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.arrays import Floats, Indices
from isccp2snowpex.codes import FULL_COVER, NO_DATA, NOT_VALID, RETRIEVAL_FAILED
from isccp2snowpex.reading.caveats import Meaning, meaning_of
from isccp2snowpex.reading.pixel_areas import hemispheres, pixel_areas
from isccp2snowpex.reading.raster_grid import RasterGrid
from isccp2snowpex.reading.snow import Footprint, Snow, open_snow, read_layer
from isccp2snowpex.snowpex.layers import STM
from isccp2snowpex.snowpex.name_parser import FileName

# The class of every pixel where no static mask is asked for.
UNCLASSIFIED = -1
_VALUES = slice(FULL_COVER + 1)


@dataclass(frozen=True)
class Areas:
    """In km²."""

    snow: float = 0
    mapped: float = 0
    unmapped: float = 0
    # The part of the unmapped area that is coded as an error or as no data.
    failed: float = 0

    def plus(self, other: "Areas", weight: float = 1) -> "Areas":
        return Areas(
            self.snow + weight * other.snow,
            self.mapped + weight * other.mapped,
            self.unmapped + weight * other.unmapped,
            self.failed + weight * other.failed,
        )

    @property
    def failed_share(self) -> float:
        return self.failed / (self.mapped + self.unmapped) if self.failed else 0


@dataclass(frozen=True)
class Measurement:
    # By hemisphere and class.
    areas: dict[tuple[str, int], Areas]
    meaning: Meaning

    def by_class(self, hemisphere: str) -> dict[int, Areas]:
        return {code: areas for (side, code), areas in self.areas.items() if side == hemisphere}


@dataclass(frozen=True, eq=False)
class _Zone:
    """The valid pixels of one hemisphere and class in a strip, with their areas."""

    key: tuple[str, int]
    pixels: Indices
    # Running totals in km², from 0.
    valid_totals: Floats
    # None where all that is valid can be mapped.
    mappable_totals: Floats | None


def measure(name: FileName, grid: RasterGrid, static_mask: Path | None) -> Measurement:
    areas: dict[tuple[str, int], Areas] = {}
    with open_snow(name, grid) as file:
        for snow in file.strips():
            for zone in _zones(snow.footprint, static_mask):
                areas[zone.key] = areas.get(zone.key, Areas()).plus(_areas_in(zone, snow))
        return Measurement(areas, meaning_of(file.raster.tags))


def _areas_in(zone: _Zone, snow: Snow) -> Areas:
    if not len(zone.pixels):
        return Areas()
    cover = snow.cover.take(zone.pixels)
    # Pixels come in long runs of one value, and each run's area is a difference of running totals.
    edges = np.concatenate(([0], np.flatnonzero(cover[1:] != cover[:-1]) + 1, [len(cover)]))

    def by_value(totals: Floats) -> Floats:
        km2: Any = np.bincount(cover[edges[:-1]], np.diff(totals[edges]), minlength=256)
        return km2

    valid = by_value(zone.valid_totals)
    mappable = valid if zone.mappable_totals is None else by_value(zone.mappable_totals)
    if snow.footprint.vaa is None:
        valid[NOT_VALID] = 0
    mapped = mappable[_VALUES]
    return Areas(
        snow=float((mapped * np.arange(FULL_COVER + 1)).sum()) / FULL_COVER,
        mapped=float(mapped.sum()),
        unmapped=float((valid[_VALUES] - mapped).sum() + valid[FULL_COVER + 1 :].sum()),
        failed=float(valid[RETRIEVAL_FAILED : NO_DATA + 1].sum()),
    )


@lru_cache(maxsize=2)
def _zones(footprint: Footprint, static_mask: Path | None) -> list[_Zone]:
    grid, rows = footprint.grid, footprint.rows
    classes = read_layer(static_mask, STM, grid, rows) if static_mask else None
    has_own_maa = not np.array_equal(footprint.valid, footprint.mappable)
    zones = []
    for hemisphere in hemispheres(grid):
        km2 = pixel_areas(grid, rows, hemisphere)
        counted = (footprint.valid > 0) & (km2 > 0)
        for code in [UNCLASSIFIED] if classes is None else np.unique(classes[counted]).tolist():
            own = counted if classes is None else counted & (classes == code)
            per_cent = km2[own] / FULL_COVER
            mappable = _running_totals(footprint.mappable[own] * per_cent) if has_own_maa else None
            zones.append(
                _Zone(
                    (hemisphere, code),
                    np.flatnonzero(own),
                    _running_totals(footprint.valid[own] * per_cent),
                    mappable,
                )
            )
    return zones


def _running_totals(km2: Floats) -> Floats:
    return np.concatenate(([0.0], km2.cumsum()))
