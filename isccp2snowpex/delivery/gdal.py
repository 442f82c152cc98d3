"""Opens rasters with GDAL. rasterio is slow to import, so only files that need it import this.

Nothing here changes GDAL's cache size, a logger or the warning filters, which belong to the
program that calls us. The command line sets them in `cli/environment.py`. Only the
traceback that rasterio prints for a message that it cannot decode is hidden, in every process.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.env import env_ctx_if_needed
from rasterio.errors import CRSError, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.raster_grid import strips

ERRORS = (RasterioError, CRSError, CPLE_BaseError, UnicodeError)


def _hide_undecodable_messages() -> None:
    """Stop the traceback for a GDAL message that quotes bytes which are not UTF-8.

    It arises in a callback, where no `except` can catch it, and goes to both of Python's hooks.
    """
    on_uncaught, on_unraisable = sys.excepthook, sys.unraisablehook

    def uncaught(kind: type[BaseException], error: BaseException, traceback: Any) -> None:
        # An error that really ends the program has passed through Python code.
        if kind is not UnicodeDecodeError or traceback is not None:
            on_uncaught(kind, error, traceback)

    def unraisable(event: Any) -> None:
        is_rasterio = isinstance(event.object, str) and event.object.startswith("rasterio.")
        if event.exc_type is not UnicodeDecodeError or not is_rasterio:
            on_unraisable(event)

    sys.excepthook, sys.unraisablehook = uncaught, unraisable


_hide_undecodable_messages()


@contextmanager
def own_errors() -> Iterator[None]:
    """Turn GDAL's errors in a block into ours."""
    try:
        with env_ctx_if_needed():  # without one, GDAL prints its own messages
            yield
    except ERRORS as error:
        raise unreadable(error) from None


def settings() -> AbstractContextManager[object]:
    """Return a context in which no side files are read or left behind."""
    return rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR")


class _ReaderWithoutPlace(DatasetReader):  # type: ignore[misc]
    """Skips the projection, which GDAL takes longer to look up than to read a small map."""

    def __init__(self, path: str, driver: str, **options: int) -> None:
        super().__init__(path, driver=driver, GEOREF_SOURCES="NONE", **options)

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
    with own_errors():
        return reader(name, driver="netCDF" if path.suffix.lower() == ".nc" else "GTiff")


def read_window(dataset: Any, rows: range, columns: range, band: int) -> NDArray[Any]:
    """Return some rows and columns of one band."""
    is_all = (len(rows), len(columns)) == dataset.shape
    window = None if is_all else Window(columns.start, rows.start, len(columns), len(rows))
    with own_errors():
        return dataset.read(band, window=window)


def read_bands(dataset: Any, first: int = 1) -> None:
    """Read the bands from `first` on, only to see that they can be read."""
    for band in range(first, dataset.count + 1):
        for rows in strips(dataset.shape):
            read_window(dataset, rows, range(dataset.width), band)


def read_overviews(dataset: Any) -> None:
    """Read the coarser copies that a GeoTIFF holds, only to see that they can be read."""
    if dataset.driver != "GTiff":
        return
    with settings(), own_errors():
        for level in range(len(dataset.overviews(1))):
            with _ReaderWithoutPlace(dataset.name, "GTiff", OVERVIEW_LEVEL=level) as overview:
                read_bands(overview)


def unreadable(error: Exception) -> InputError:
    """Return our error for one of GDAL's."""
    return InputError(
        f"it is cut short, corrupt or no GeoTIFF ({error.__cause__ or error}). Copy it again",
        kind=Kind.BAD_RASTER,
    )
