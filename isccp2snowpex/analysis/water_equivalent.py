"""Reads a SnowPEx delivery of snow water equivalent (SWE) as snow cover on another grid."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags, Indices
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, centres_in_degrees, strips_holding
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.delivery.snow import DeliveredMap, Footprint, Snow, open_snow, read_snow
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.snowpex.layers import SWE


def daily_if_mixed(series: Series) -> Series:
    """Return a series without the five-day maxima that SnowPEx delivers beside its daily maps."""
    daily = {
        folder: [name for name in names if "_D01_" in name]
        for folder, names in series.listing.items()
    }
    return replace(series, listing=daily) if series.mixture and any(daily.values()) else series


@dataclass(frozen=True, eq=False)
class SweReader:
    """Turns amounts on the grid `source` into cover on `grid`."""

    source: RasterGrid
    grid: RasterGrid
    threshold_mm: float

    def describe(self) -> str:
        """Return how the maps are read, for a message."""
        words = (
            f"snow water equivalent, with full cover from {self.threshold_mm:g} mm. Its codes, "
            "such as wet snow and mountains, are left out."
        )
        is_regridded = not self.source.is_same_as(self.grid)
        return f"{words} Each pixel takes the nearest of its cells." if is_regridded else words

    def read(self, delivered: DeliveredMap, rows: Rows, _: Footprint) -> Snow:
        """Return a strip of one map."""
        shape = len(rows), self.grid.columns
        cover, mappable = np.full(shape, NOT_VALID, np.uint8), np.zeros(shape, np.uint8)
        with open_snow(delivered.name, self.source) as raster:
            for source_rows, pixels, cells in _cells_under(self, rows):
                strip = read_snow(raster, delivered.name, self.source, source_rows)
                cover[pixels] = self._as_cover(strip.cover).take(cells)
                mappable[pixels] = strip.footprint.mappable.take(cells)
        return Snow(cover, Footprint(self.grid, rows, None, mappable))

    def _as_cover(self, amounts: Bytes) -> Bytes:
        cover = (amounts >= self.threshold_mm) * np.uint8(FULL_COVER)
        cover[amounts > SWE.scale[-1]] = NOT_VALID
        return cover


@lru_cache(maxsize=1)
def _cells_under(reader: SweReader, rows: Rows) -> list[tuple[Rows, Flags, Indices]]:
    """Return each strip of the source, with the pixels that lie in it and the cell under each."""
    source = reader.source
    if source.is_same_as(reader.grid):
        everywhere = np.ones((len(rows), source.columns), bool)
        return [(rows, everywhere, np.flatnonzero(everywhere))]
    longitudes, latitudes = centres_in_degrees(reader.grid, rows)
    at_rows, at_columns = source.pixels_at(latitudes, longitudes)
    # The corners of a polar grid reach into the other hemisphere, which it does not map.
    at_rows[latitudes * source.projection.pole < 0] = -1
    return [
        (strip, pixels, (at_rows[pixels] - strip.start) * source.columns + at_columns[pixels])
        for strip, pixels in strips_holding(source.shape, at_rows)
    ]
