"""Opens any provider's raster: directly if it is a plain TIFF, and otherwise with GDAL."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.common.arrays import Indices
from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.plain_tiff import (
    PlainImage,
    coded_place,
    lacks_a_directory,
    plain_image,
    read_directories,
)
from isccp2snowpex.delivery.projections import wkt_of_code
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, grid_at, strips, strips_holding
from isccp2snowpex.grid.definitions import EASE_CODES, GEOGRAPHIC
from isccp2snowpex.snowpex.provenance import Provenance, from_tags, quality_bits_in
from isccp2snowpex.snowpex.seals import Seal, check_seal, ends_as_sealed

Pixels = NDArray[Any]
# A map of the globe at 100 m has 80,000 million pixels, in rows of 400,000.
MOST_PIXELS, MOST_PIXELS_A_SIDE = 100_000_000_000, 2_000_000
# By the bytes with which a file says where it lies.
_GRIDS: dict[object, RasterGrid] = {}
_MOST_GRIDS = 256
# In bytes: a file that is read whole, the part read of any other, and our longest TIFF header.
_SMALL, _HEAD, _LONGEST_HEADER = 1 << 18, 1 << 16, 1 << 20
# Of large files, which are opened again for each strip. By device, inode, size and time.
_SEALS: dict[object, Seal] = {}
_MOST_SEALS = 4096
# Tags that begin so differ between the layers of a period, and are no part of its provenance.
_OWN_TAGS = ("SEAL", "LAYER", "GRID", "BIT_")
_DAMAGE = {
    Seal.BROKEN: "it is damaged: its bytes no longer match the checksum that it carries",
    Seal.CUT_SHORT: "it is cut short",
}


class PlaceError(InputError):
    """A raster has no usable place on Earth."""

    kind = Kind.BAD_RASTER


class RotationError(InputError):
    """A raster's rows do not follow its projection's x axis."""

    kind = Kind.BAD_RASTER


class Raster:
    """An open raster. Raises InputError for whatever cannot be read."""

    def __init__(self, path: Path, file: BinaryIO, cleanup: ExitStack) -> None:
        self.path = path
        self._file, self._cleanup = file, cleanup
        status = os.fstat(file.fileno())
        head = file.read(status.st_size if status.st_size <= _SMALL else _HEAD)
        self._seal = check_seal(head) if len(head) == status.st_size else _large_seal(file, status)
        if self._seal in _DAMAGE:
            message = f"{_DAMAGE[self._seal]}. Copy it again, or convert its tape again"
            raise InputError(message, kind=Kind.BAD_RASTER)
        is_netcdf = os.fspath(path)[-3:].lower() == ".nc"
        self._tiff = None if is_netcdf else read_directories(file, head, status.st_size)
        self._image = plain_image(self._tiff) if self._tiff else None
        self._grid = _GRIDS.get(self._tiff.place_key) if self._tiff else None
        self._dataset: Any = None
        if self._image is None:
            from isccp2snowpex.delivery import gdal

            cleanup.enter_context(gdal.settings())
            self._open_dataset()
        _check_size(*self.shape)

    @property
    def dataset(self) -> Any:
        """rasterio's dataset, which is slow to open. It may lack its place: ask `grid` for that."""
        if self._dataset is None:
            from isccp2snowpex.delivery import gdal

            # The settings end here, because rasters do not close in the order of this call.
            with gdal.settings():
                self._open_dataset()
        return self._dataset

    def _open_dataset(self) -> Any:
        from isccp2snowpex.delivery import gdal

        with_place = self._grid is None and (self._tiff is None or self._tiff.has_position)
        self._dataset = gdal.open_dataset(self.path, self._file.fileno(), with_place)
        self._cleanup.callback(self._dataset.close)
        with gdal.own_errors():
            # GDAL looks for side files when it is first asked, and rasterio decodes the texts.
            self._dataset.tags(), self._dataset.descriptions
        return self._dataset

    @property
    def uses_gdal(self) -> bool:
        """Whether GDAL has had to open the file so far."""
        return self._dataset is not None

    @property
    def shape(self) -> tuple[int, int]:
        return self._image.shape if self._image else (self.dataset.height, self.dataset.width)

    @property
    def band_count(self) -> int:
        return 1 if self._image else self.dataset.count

    @property
    def descriptions(self) -> tuple[str | None, ...]:
        """The name of each band."""
        return (self._image.description,) if self._image else self.dataset.descriptions

    @property
    def dtype(self) -> str:
        if self._image:
            return self._image.dtype
        return self.dataset.dtypes[0] if self.dataset.count else "without a band"

    @cached_property
    def tags(self) -> dict[str, str]:
        return self._image.tags if self._image else self.dataset.tags()

    @property
    def seal(self) -> Seal:
        """Whether its seal holds, is absent, or has been copied by another program."""
        # A large file is not searched for a seal that another program has moved.
        return Seal.REWRITTEN if self._seal is Seal.ABSENT and "SEAL" in self.tags else self._seal

    @property
    def provenance(self) -> Provenance | None:
        """What it was made from, or None if it is another provider's."""
        shared = [tag for tag in self.tags.items() if not tag[0].startswith(_OWN_TAGS)]
        return _provenance_in(tuple(shared))

    @cached_property
    def quality_bits(self) -> dict[int, str]:
        """The meaning of each bit of a QUM that describes itself as ours do."""
        return quality_bits_in(self.tags)

    @property
    def grid(self) -> RasterGrid:
        """Where its pixels lie. Raises PlaceError if the file does not say."""
        if self._grid is None:
            place = coded_place(self._tiff) if self._tiff else None
            if place and place[0] in (GEOGRAPHIC, *EASE_CODES):
                self._grid = grid_at(wkt_of_code(place[0]), *self.shape, *place[1:])
            else:
                from isccp2snowpex.delivery import gdal

                with gdal.own_errors():
                    self._grid = _grid_of(self.dataset)
            if self._tiff and len(_GRIDS) < _MOST_GRIDS:
                _GRIDS[self._tiff.place_key] = self._grid
        return self._grid

    def read(self, rows: Rows | None = None, columns: range | None = None, band: int = 1) -> Pixels:
        """Return the pixels of some rows and columns of one band, by default all of the first."""
        height, width = self.shape
        rows, columns = rows or range(height), columns or range(width)
        is_inside = min(rows.start, columns.start, height - rows.stop, width - columns.stop) >= 0
        if self._image and band == 1 and is_inside:
            pixels = self._image.read(rows, columns)
            if pixels is not None:
                return pixels
        from isccp2snowpex.delivery import gdal

        return gdal.read_window(self.dataset, rows, columns, band)

    def read_the_rest(self) -> None:
        """Read the overviews and all bands but the first. Raises InputError if any is damaged."""
        if self._image and all(map(_is_readable, self._image.overviews())):
            return
        size = os.fstat(self._file.fileno()).st_size
        if self._tiff.lacks_tiles if self._tiff else lacks_a_directory(self._file, size):
            raise InputError("it is cut short or corrupt. Copy it again", kind=Kind.BAD_RASTER)
        from isccp2snowpex.delivery import gdal

        gdal.read_bands(self.dataset, first=2)
        gdal.read_overviews(self.dataset)


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > MOST_PIXELS or max(rows, columns) > MOST_PIXELS_A_SIDE:
        raise InputError(
            f"it declares {columns:,} x {rows:,} pixels, and the limit is {MOST_PIXELS:,} in all "
            f"and {MOST_PIXELS_A_SIDE:,} a side. Copy it again if it is damaged, or cut it up",
            kind=Kind.TOO_LARGE,
        )


def _is_readable(image: PlainImage | None) -> bool:
    """Return whether an image can be read without GDAL. Raises InputError if it is damaged."""
    if image is None:
        return False
    columns = range(image.shape[1])
    return all(image.read(rows, columns) is not None for rows in strips(image.shape))


def _large_seal(file: BinaryIO, status: os.stat_result) -> Seal:
    """Return what a large file's seal says. It is read whole only if we wrote it, and only once."""
    key = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    seal = _SEALS.get(key)
    if seal is None:
        seal = Seal.ABSENT
        if _begins_or_ends_as_ours(file):
            file.seek(0)
            seal = check_seal(file.read())
        if len(_SEALS) >= _MOST_SEALS:
            _SEALS.clear()
        _SEALS[key] = seal
    return seal


def _begins_or_ends_as_ours(file: BinaryIO) -> bool:
    if ends_as_sealed(file):
        return True
    file.seek(0)
    return check_seal(file.read(_LONGEST_HEADER)) not in (Seal.ABSENT, Seal.REWRITTEN)


@lru_cache(maxsize=256)  # a raster may be opened again for each of its strips
def _provenance_in(tags: tuple[tuple[str, str], ...]) -> Provenance | None:
    return from_tags(dict(tags))


def _grid_of(dataset: Any) -> RasterGrid:
    transform = dataset.transform
    if dataset.crs is None or transform.is_identity or transform.is_degenerate:
        raise PlaceError("it has no map projection or no position. Write it again with both")
    if transform.b or transform.d:
        raise RotationError("its grid is rotated. Resample it to one that is north up")
    return grid_at(
        dataset.crs.to_wkt(), *dataset.shape, transform.c, transform.f, transform.a, -transform.e
    )


@contextmanager
def open_raster(path: Path) -> Iterator[Raster]:
    """Open a GeoTIFF or a NetCDF file for the length of a `with` block."""
    raster = None
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise InputError("it is a folder, a pipe or the like, and not a raster file")
        with open(path, "rb", buffering=0) as file, ExitStack() as cleanup:
            raster = Raster(path, file, cleanup)
            yield raster
    except Exception as error:
        if raster and raster.uses_gdal:
            from isccp2snowpex.delivery import gdal

            if isinstance(error, gdal.ERRORS):
                raise gdal.unreadable(error) from None
        if isinstance(error, OSError):
            raise InputError(reason(error)) from None
        raise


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
