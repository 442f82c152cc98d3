"""Made-up snow and sea ice on real coastlines."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Data, and the only thing that is shared with the reader.
_COASTLINES = Path(__file__).parents[1] / "isccp" / "land_fraction.npz"
# Degrees east, and the latitude of the midwinter snow line and sea ice edge there.
_SNOW_LINE = ((0, 55), (15, 49), (40, 44), (62, 42), (80, 32), (100, 33), (118, 40), (140, 38),
              (200, 55), (235, 49), (245, 38), (265, 40), (285, 40), (310, 48), (345, 61),
              (360, 55))  # fmt: skip
_ICE_EDGE = ((0, 78), (30, 76), (55, 69), (130, 55), (150, 50), (165, 59), (195, 58), (215, 66),
             (265, 51), (300, 50), (312, 60), (330, 65), (350, 72), (360, 78))  # fmt: skip


@dataclass(frozen=True, eq=False)
class Cells:
    """An equal-area grid. Indices count from 1, as on the tapes."""

    zone: Array
    place: Array
    latitude: Array
    longitude: Array
    land: Array
    # By zone and equal-angle column: the cell shown, counted from 0.
    shown: Array

    @property
    def west_and_east(self) -> tuple[Array, Array]:
        columns = self.shown.shape[1]
        _, first, widths = np.unique(self.shown, return_index=True, return_counts=True)
        return first % columns + 1, first % columns + widths


@cache
def cells(zones: int) -> Cells:
    """Return the grid with so many latitude zones: 180 for Ice/Snow, or 72 for C2."""
    centres = (np.arange(zones) + 0.5) * 180 / zones - 90
    counts = [round(2 * zones * np.cos(np.radians(centre))) for centre in centres]
    zone = np.repeat(np.arange(1, zones + 1), counts)
    place = np.concatenate([np.arange(1, count + 1) for count in counts])
    starts = np.cumsum(counts) - counts
    shown = starts[:, None] + np.outer(counts, np.arange(1, 4 * zones, 2)) // (4 * zones)
    with np.load(_COASTLINES) as masks:
        land = masks[f"zones_{zones}"]
    longitude = (place - 0.5) * 360 / np.repeat(counts, counts)
    return Cells(zone, place, centres[zone - 1], longitude, land, shown)


def _roughness(grid: Cells, random: np.random.Generator) -> Array:
    """Return waves and some speckle, in degrees. Smooth lines would compress too well."""
    total = random.normal(0, 0.7, len(grid.zone))
    for waves in (3, 5, 8, 13, 21, 34, 55):
        east, north = random.uniform(0, 2 * np.pi, 2)
        along = np.sin(waves * np.radians(grid.longitude) + east)
        total += 5 / np.sqrt(waves) * along * np.cos(waves * np.radians(grid.latitude) + north)
    return total


def snow_and_ice(grid: Cells, day: date) -> tuple[Array, Array]:
    """Return snow cover and sea ice concentration by cell, each from 0 to 1."""
    rough = _roughness(grid, np.random.default_rng(day.toordinal()))
    summer = (1 - np.cos(2 * np.pi * (day.timetuple().tm_yday - 30) / 365)) / 2
    snow_line = np.interp(grid.longitude, *np.transpose(_SNOW_LINE)) * (1 - summer) + 78 * summer
    ice_edge = np.interp(grid.longitude, *np.transpose(_ICE_EDGE)) * (1 - summer) + 78 * summer
    snow = np.clip((grid.latitude - snow_line + rough) / 6 + 0.5, 0, 1)
    greenland = (grid.latitude > 60) & (abs(grid.longitude - 320) < 18)
    snow[(grid.latitude < -60) | greenland] = 1
    ice = np.maximum(grid.latitude - ice_edge, -grid.latitude - 69 + 11 * summer)
    return snow, np.clip((ice + rough / 2) / 4, 0, 1)


def weekly_chart(day: date) -> date:
    """Return the date of the weekly snow chart, which is the nearest Thursday."""
    return day + timedelta(3 - day.weekday())


def ice_snow_codes(day: date, weekly_snow: bool = False, land: Array | None = None) -> Array:
    """Return the Ice/Snow code of each cell, for the five days around `day`."""
    grid = cells(180) if land is None else replace(cells(180), land=land)
    snow, ice = snow_and_ice(grid, day)
    if weekly_snow:
        snow, _ = snow_and_ice(grid, weekly_chart(day))
    tenths, snowy = np.rint(ice * 10), snow >= 0.5
    charted = (grid.latitude > 45) | (grid.latitude < -50)
    codes = np.select(
        [(grid.land == 0) & charted, grid.land == 0, (grid.land < 100) & charted],
        [tenths, 60, tenths + np.where(snowy, 40, 20)],
        np.where(snowy, np.where(grid.land < 100, 40, 70), 60),
    )
    return codes.astype(np.uint8)
