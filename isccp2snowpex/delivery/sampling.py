"""Reads a raster at scattered pixels, one strip at a time."""

from collections.abc import Iterator

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.delivery.rasters import Pixels, Raster


def is_on_map(grid: RasterGrid, latitudes: Floats, longitudes: Floats) -> Flags:
    """Return whether a grid maps each place. A polar grid does not beyond the equator."""
    rows, _ = grid.pixels_at(latitudes, longitudes)
    return (rows >= 0) & (latitudes * grid.projection.pole >= 0)


def strips_holding(shape: tuple[int, int], rows: Indices) -> Iterator[tuple[Rows, Flags]]:
    """Yield each strip that holds any of some pixels, and which of them it holds."""
    for strip in strips(shape):
        here = (rows >= strip.start) & (rows < strip.stop)
        if here.any():
            yield strip, here


def values_at(
    raster: Raster, rows: Indices, columns: Indices, band: int = 1, outside: int = 0
) -> Pixels:
    """Return a band's value at each pixel, or `outside` where the row is -1."""
    values = np.full(rows.shape, outside, raster.dtype)
    for _, here in strips_holding(raster.shape, rows):
        own_rows, own_columns = rows[here], columns[here]
        top, left = own_rows.min(), own_columns.min()
        window = range(top, own_rows.max() + 1), range(left, own_columns.max() + 1)
        values[here] = raster.read(*window, band)[own_rows - top, own_columns - left]
    return values
