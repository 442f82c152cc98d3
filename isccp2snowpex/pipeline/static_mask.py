"""The SnowPEx team's own STM raster, taken onto our grids by nearest neighbour."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import Transformer
from rasterio.windows import Window

from isccp2snowpex.errors import InputError
from isccp2snowpex.grid.sampler import Sampler
from isccp2snowpex.grid.windows import levels
from isccp2snowpex.isccp.cells import Bytes, Floats
from isccp2snowpex.reading.rasters import Dataset, histogram, open_raster, read, strips
from isccp2snowpex.snowpex.layers import STM
from isccp2snowpex.translate.codes import NOT_VALID


@dataclass(frozen=True)
class StaticMask:
    path: Path
    digest: str

    def tiles(self, sampler: Sampler) -> Iterator[Bytes]:
        grid = sampler.grid
        with open_raster(self.path) as dataset:
            transformer = Transformer.from_crs(grid.epsg, dataset.crs.to_wkt(), always_xy=True)
            for window in (window for level in levels(grid) for window in level.windows):
                rows, columns = np.nonzero(sampler.inside(window))
                at_rows, at_columns = window.pixels(grid)
                x = grid.left + (at_columns[columns] + 0.5) * grid.pixel_size
                y = grid.top - (at_rows[rows] + 0.5) * grid.pixel_size
                tile = np.full((window.size, window.size), NOT_VALID, dtype=np.uint8)
                if len(rows):
                    tile[rows, columns] = _look_up(dataset, *transformer.transform(x, y))
                yield tile.ravel()


def _look_up(dataset: Dataset, x: Floats, y: Floats) -> Bytes:
    with np.errstate(invalid="ignore"):
        if dataset.crs.is_geographic:
            west = min(dataset.bounds.left, dataset.bounds.right)
            x = (x - west) % 360 + west
        a, b, c, d, e, f = (~dataset.transform)[:6]
        columns, rows = np.floor(a * x + b * y + c), np.floor(d * x + e * y + f)
    values = np.full(len(x), NOT_VALID, dtype=np.uint8)
    in_width = (columns >= 0) & (columns < dataset.width)
    for strip in strips(dataset):
        here = in_width & (rows >= strip.row_off) & (rows < strip.row_off + strip.height)
        if here.any():
            r, c = rows[here].astype(np.intp), columns[here].astype(np.intp)
            window = Window(c.min(), r.min(), np.ptp(c) + 1, np.ptp(r) + 1)
            values[here] = read(dataset, window)[r - r.min(), c - c.min()]
    if dataset.nodata is not None and dataset.nodata not in STM.values:
        values[values == dataset.nodata] = NOT_VALID
    return values


def read_static_mask(path: Path) -> StaticMask:
    try:
        with open_raster(path) as dataset:
            if dataset.dtypes != ("uint8",):
                raise InputError(f"expected one band of uint8, found {', '.join(dataset.dtypes)}")
            if dataset.crs is None:
                raise InputError("it has no coordinate reference system")
            present = set(np.flatnonzero(histogram(dataset)).tolist())
            if strange := sorted(present - STM.values - {dataset.nodata}):
                raise InputError(f"expected SnowPEx's STM codes, found {strange[:5]}")
            with path.open("rb") as file:
                return StaticMask(path, hashlib.file_digest(file, "sha256").hexdigest())
    except InputError as error:
        raise InputError(f"static mask {path}: {error}") from None
