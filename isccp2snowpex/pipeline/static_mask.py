"""The SnowPEx team's own STM raster, taken onto our grids by nearest neighbour."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Floats
from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.raster_grid import RasterGrid, strips
from isccp2snowpex.delivery.rasters import Raster, open_raster, values_at
from isccp2snowpex.delivery.snow import undefined_codes
from isccp2snowpex.grid.projections import to_map
from isccp2snowpex.grid.sampler import Sampler
from isccp2snowpex.grid.windows import levels
from isccp2snowpex.snowpex.codes import NOT_VALID
from isccp2snowpex.snowpex.layers import STM

_ADVICE = "Give --static-mask the SnowPEx team's static mask (STM), or leave the option out."


@dataclass(frozen=True)
class StaticMask:
    path: Path
    digest: str

    def tiles(self, sampler: Sampler) -> Iterator[Bytes]:
        """Yield the mask's classes for each tile of a sampler's grid."""
        grid = sampler.grid
        with open_raster(self.path) as raster:
            for window in (window for level in levels(grid) for window in level.windows):
                rows, columns = np.nonzero(sampler.inside(window))
                at_rows, at_columns = window.pixels(grid)
                x = grid.left + (at_columns[columns] + 0.5) * grid.pixel_size
                y = grid.top - (at_rows[rows] + 0.5) * grid.pixel_size
                tile = np.full((window.size, window.size), NOT_VALID, dtype=np.uint8)
                if len(rows):
                    tile[rows, columns] = _look_up(raster, *to_map(grid.epsg, x, y, inverse=True))
                yield tile.ravel()


def _look_up(raster: Raster, longitudes: Floats, latitudes: Floats) -> Bytes:
    rows, columns = raster.grid.pixels_at(latitudes, longitudes)
    values = values_at(raster, rows, columns, outside=NOT_VALID)
    nodata = raster.dataset.nodata
    if nodata is not None and nodata not in STM.values:
        values[values == nodata] = NOT_VALID
    return values


def read_static_mask(path: Path) -> StaticMask:
    """Return the mask in a GeoTIFF. Raises InputError if it is not a usable STM."""
    with about(f"static mask {path}", Kind.BAD_STATIC_MASK), open_raster(path) as raster:
        if raster.dataset.dtypes != ("uint8",):
            types = ", ".join(raster.dataset.dtypes)
            raise InputError(f"expected one band of uint8, found {types}. {_ADVICE}")
        _check_is_on_earth(raster.grid)
        for rows in strips(raster.shape):
            undefined = np.unique(undefined_codes(raster.read(rows), STM)).tolist()
            if strange := [code for code in undefined if code != raster.dataset.nodata]:
                raise InputError(f"expected SnowPEx's STM codes, found {strange[:5]}. {_ADVICE}")
        with path.open("rb") as file:
            return StaticMask(path, hashlib.file_digest(file, "sha256").hexdigest())


def _check_is_on_earth(grid: RasterGrid) -> None:
    """Raise InputError if a mask's coordinates are in the wrong unit for its projection.

    Metres taken for degrees lie beyond the poles, and degrees taken for metres span only a field.
    """
    x, y = (axis[:: len(axis) // 50 + 1] for axis in (grid.x, grid.y))
    on_earth = np.isfinite(grid.projection.to_degrees(*np.meshgrid(x, y))[1])
    if grid.projection.is_geographic:
        is_usable = on_earth.all() and abs(grid.width) * (grid.columns - 1) <= 360
    else:
        is_usable = (
            on_earth.any() and abs(grid.width) * grid.columns * grid.projection.unit_size > 1000
        )
    if not is_usable:
        raise InputError(
            f"its coordinates do not fit its projection: {grid.describe()}. Check whether metres "
            "and degrees were mixed up"
        )
