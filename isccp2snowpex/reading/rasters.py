"""Opens any provider's raster."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from isccp2snowpex.errors import InputError, reason
from isccp2snowpex.reading.geotiff_tags import place_key
from isccp2snowpex.reading.raster_grid import RasterGrid, Rows, grid_at

Pixels = NDArray[Any]
_BIT_TAG = re.compile(r"BIT_(\d{1,3})")
_SETTINGS = {
    "GDAL_CACHEMAX": 64 << 20,
    # No side files are read or left behind: the raster must stand alone.
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
}
_GRIDS: dict[bytes | None, RasterGrid] = {}
_MOST_GRIDS = 256
# We say in our own words what these would.
logging.getLogger("rasterio").setLevel(logging.CRITICAL)
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


class Raster:
    """Raises InputError for whatever cannot be read."""

    def __init__(
        self, path: Path, dataset: Any, key: bytes | None, grid: RasterGrid | None
    ) -> None:
        self.path = path
        # It may have been opened without its place: ask `grid` for that.
        self.dataset = dataset
        self._key, self._grid = key, grid

    @property
    def shape(self) -> tuple[int, int]:
        return self.dataset.height, self.dataset.width

    @property
    def dtype(self) -> str:
        return self.dataset.dtypes[0] if self.dataset.count else "without a band"

    @property
    def tags(self) -> dict[str, str]:
        return self.dataset.tags()

    @property
    def quality_bits(self) -> dict[int, str]:
        """The meaning of each bit of a QUM that describes itself as ours do."""
        named = ((_BIT_TAG.fullmatch(name), words) for name, words in self.tags.items())
        return dict(sorted((int(match[1]), words) for match, words in named if match))

    @property
    def grid(self) -> RasterGrid:
        if self._grid is None:
            self._grid = _grid_of(self.dataset)
            if self._key and len(_GRIDS) < _MOST_GRIDS:
                _GRIDS[self._key] = self._grid
        return self._grid

    def read(self, rows: Rows | None = None, columns: range | None = None, band: int = 1) -> Pixels:
        rows, columns = rows or range(self.shape[0]), columns or range(self.shape[1])
        is_all = (len(rows), len(columns)) == self.shape
        window = None if is_all else Window(columns.start, rows.start, len(columns), len(rows))
        try:
            return self.dataset.read(band, window=window)
        except RasterioError as error:
            raise _unreadable(error) from None


class PlaceError(InputError):
    """A raster has no usable place on Earth."""


def _grid_of(dataset: Any) -> RasterGrid:
    transform = dataset.transform
    if dataset.crs is None or transform.is_identity or transform.is_degenerate:
        raise PlaceError("it has no map projection or no position")
    if transform.b or transform.d:
        raise InputError("it is rotated, not north up")
    return grid_at(
        dataset.crs.to_wkt(), *dataset.shape, transform.c, transform.f, transform.a, -transform.e
    )


class _ReaderWithoutPlace(DatasetReader):  # type: ignore[misc]
    def __init__(self, path: str, driver: str) -> None:
        super().__init__(path, driver=driver, GEOREF_SOURCES="NONE")

    def read_transform(self) -> list[float]:
        """rasterio would warn that there is none."""
        return [0, 1, 0, 0, 0, 1]


@contextmanager
def open_raster(path: Path) -> Iterator[Raster]:
    """Only as GeoTIFF or NetCDF: other formats, such as VRT, can point at anything."""
    try:
        if not os.path.isfile(path):
            path.stat()
            raise InputError("it is not a file")
        key = place_key(path)
        known = _GRIDS.get(key)
        driver = "netCDF" if path.suffix.lower() == ".nc" else "GTiff"
        reader = _ReaderWithoutPlace if known else DatasetReader
        with rasterio.Env(**_SETTINGS), reader(os.path.abspath(path), driver=driver) as dataset:
            yield Raster(path, dataset, key, known)
    except (RasterioError, CRSError, UnicodeError) as error:
        raise _unreadable(error) from None
    except OSError as error:
        raise InputError(reason(error)) from None


def _unreadable(error: Exception) -> InputError:
    return InputError(f"it is cut short, corrupt or no GeoTIFF ({error.__cause__ or error})")
