"""Opens rasters with GDAL. rasterio is slow to import, so only files that need it import this.

Nothing here changes GDAL's cache size, a logger or the warning filters, which belong to the
program that calls us. The command line sets them in `cli/environment.py`.
"""

import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray
from rasterio.env import env_ctx_if_needed
from rasterio.errors import CRSError, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind

ERRORS = (RasterioError, CRSError, UnicodeError)


def settings() -> AbstractContextManager[object]:
    """Return a context in which no side files are read or left behind."""
    return rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR")


class _ReaderWithoutPlace(DatasetReader):  # type: ignore[misc]
    """Skips the projection, which GDAL takes longer to look up than to read a small map."""

    def __init__(self, path: str, driver: str) -> None:
        super().__init__(path, driver=driver, GEOREF_SOURCES="NONE")

    def read_transform(self) -> list[float]:
        """Return the identity, where rasterio would warn that there is no transform."""
        return [0, 1, 0, 0, 0, 1]


def open_dataset(path: Path, descriptor: int, with_place: bool) -> Any:
    """Open a file as GeoTIFF or NetCDF only, since formats such as VRT can point at anything."""
    name = os.path.abspath(path)
    try:
        if name.encode() != os.fsencode(name) and os.name == "posix":
            raise UnicodeError
    except UnicodeError:
        # rasterio takes only UTF-8 names. This one leads to the file that is already open.
        name = f"/dev/fd/{descriptor}"
    reader = DatasetReader if with_place else _ReaderWithoutPlace
    try:
        return reader(name, driver="netCDF" if path.suffix.lower() == ".nc" else "GTiff")
    except ERRORS as error:
        raise unreadable(error) from None


def read_window(dataset: Any, rows: range, columns: range, band: int) -> NDArray[Any]:
    """Return some rows and columns of one band."""
    is_all = (len(rows), len(columns)) == dataset.shape
    window = None if is_all else Window(columns.start, rows.start, len(columns), len(rows))
    try:
        with env_ctx_if_needed():  # without one, GDAL prints its own messages
            return dataset.read(band, window=window)
    except RasterioError as error:
        raise unreadable(error) from None


def unreadable(error: Exception) -> InputError:
    """Return our error for one of GDAL's."""
    return InputError(
        f"it is cut short, corrupt or no GeoTIFF ({error.__cause__ or error}). Copy it again",
        kind=Kind.BAD_RASTER,
    )
