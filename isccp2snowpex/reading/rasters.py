"""Reads other people's rasters, in pieces small enough for any size."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from isccp2snowpex.errors import InputError, reason
from isccp2snowpex.grid.definitions import EASE_GRIDS, EASE_NORTH, EASE_SOUTH, current_epsg
from isccp2snowpex.translate.codes import FULL_COVER

Dataset = Any
_PIXELS_AT_ONCE = 4_000_000
_SETTINGS = {
    "GDAL_CACHEMAX": 128 << 20,
    # No side files are read or left behind: the raster must stand alone.
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
}


@contextmanager
def open_raster(path: Path) -> Iterator[Dataset]:
    """Only as GeoTIFF or NetCDF: other formats, such as VRT, can point at anything."""
    logging.getLogger("rasterio").setLevel(logging.CRITICAL)
    try:
        if not os.path.isfile(path):
            path.stat()
            raise InputError("it is not a file")
        with rasterio.Env(**_SETTINGS), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            driver = "netCDF" if path.suffix.lower() == ".nc" else "GTiff"
            with rasterio.open(path.absolute(), driver=driver) as dataset:
                yield dataset
    except (RasterioError, CRSError, UnicodeError) as error:
        raise _unreadable(error) from None
    except OSError as error:
        raise InputError(reason(error)) from None


def _unreadable(error: Exception) -> InputError:
    return InputError(f"it is cut short, corrupt or no GeoTIFF ({error.__cause__ or error})")


def strips(dataset: Dataset) -> Iterator[Window]:
    rows = max(_PIXELS_AT_ONCE // dataset.width, 1)
    block = dataset.block_shapes[0][0]
    rows = -(-rows // block) * block if block <= 4 * rows else rows
    for top in range(0, dataset.height, rows):
        yield Window(0, top, dataset.width, min(rows, dataset.height - top))


def read(dataset: Dataset, window: Window) -> NDArray[Any]:
    try:
        pixels: NDArray[Any] = dataset.read(1, window=window)
    except RasterioError as error:
        raise _unreadable(error) from None
    return pixels


def read_area(dataset: Dataset, window: Window) -> NDArray[Any]:
    """A VAA or MAA, in which a value above 100 means no area."""
    values = read(dataset, window)
    return np.where(values > FULL_COVER, 0, values)


def histogram(dataset: Dataset) -> NDArray[np.intp]:
    """How many pixels of an 8- or 16-bit unsigned raster hold each value."""
    counts = np.zeros(np.iinfo(dataset.dtypes[0]).max + 1, dtype=np.intp)
    for window in strips(dataset):
        counts += np.bincount(read(dataset, window).ravel(), minlength=len(counts))
    return counts


def same_grid(one: Dataset, other: Dataset) -> bool:
    slack = abs(one.transform.a) / 1000
    corners = np.allclose(one.bounds, other.bounds, rtol=0, atol=slack)
    return bool(one.shape == other.shape and corners and one.crs == other.crs)


def grid_name(dataset: Dataset) -> str:
    epsg = current_epsg(dataset.crs.to_epsg())
    if dataset.crs.is_geographic:
        return "original"
    shape = (epsg, *dataset.shape)
    named = (
        grid.name for grid in EASE_GRIDS.values() if (grid.epsg, grid.rows, grid.columns) == shape
    )
    return next(named, f"EPSG{epsg}_{abs(dataset.transform.a):g}m")


def pole_of(dataset: Dataset) -> int:
    """1 on the northern EASE grids, -1 on the southern, and 0 on any other."""
    epsg = current_epsg(dataset.crs.to_epsg()) if dataset.crs else None
    return {EASE_NORTH: 1, EASE_SOUTH: -1}.get(epsg or 0, 0)


def quality_bits(dataset: Dataset) -> dict[int, str]:
    """The meaning of each bit of a QUM that describes itself as ours do."""
    named = (
        (re.fullmatch(r"BIT_(\d{1,3})", name), words) for name, words in dataset.tags().items()
    )
    return dict(sorted((int(match[1]), words) for match, words in named if match))
