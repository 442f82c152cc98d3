"""A period's snow, with the valid and the mapped area that apply to it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Floats
from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.catalogue import companion
from isccp2snowpex.delivery.pixel_areas import pixel_areas
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, whole_tile_rows
from isccp2snowpex.delivery.rasters import Pixels, Raster, open_raster
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.snowpex.layers import LAYERS, MAA, VAA, Layer, explained
from isccp2snowpex.snowpex.name_parser import FileName


def read_layer(path: Path, layer: Layer, grid: RasterGrid, rows: Rows) -> Pixels:
    """Return a strip of a layer that must lie on `grid`. Static layers are remembered."""
    with about(f"its {explained(layer.name)} file, {path.name}"):
        try:
            stamp = os.stat(path).st_mtime_ns
        except OSError:
            stamp = 0  # opening it will name the cause
        # On a fine grid, several strips share one row of tiles, which is then unpacked only once.
        unpacked = whole_tile_rows(rows, grid.shape)
        pixels = _read_layer(path, stamp, layer, grid, unpacked)
    if unpacked == rows:
        return pixels
    return pixels[rows.start - unpacked.start : rows.stop - unpacked.start]


@lru_cache(maxsize=6)
def _read_layer(path: Path, stamp: int, layer: Layer, grid: RasterGrid, rows: Rows) -> Pixels:
    with open_raster(path) as raster:
        check_fits(raster, layer, grid)
        pixels = raster.read(rows)
    if layer in (VAA, MAA):
        pixels[pixels > FULL_COVER] = 0  # out of range, or unmapped
    pixels.flags.writeable = False
    return pixels


def check_fits(raster: Raster, layer: Layer, grid: RasterGrid) -> None:
    """Raise InputError unless a raster has its layer's data type and lies on `grid`."""
    if raster.dtype != layer.dtype:
        raise InputError(
            f"its data type is {raster.dtype}, but SnowPEx's coding of {explained(layer.name)} is "
            f"{layer.dtype}. Recode it, and check it with validate",
            kind=Kind.BAD_RASTER,
        )
    if not raster.grid.is_same_as(grid):
        raise InputError(
            f"it lies on another grid ({raster.grid.describe()}) than the product's other files "
            f"({grid.describe()}). Resample it, or move it out of the delivery",
            kind=Kind.BAD_RASTER,
        )


@lru_cache
def _undefined_runs(layer: Layer) -> list[tuple[int, int]]:
    """Return the first and the last value of each run of values that a layer lacks."""
    edges = [-1, *sorted(layer.values), np.iinfo(layer.dtype).max + 1]
    return [(low + 1, high - 1) for low, high in pairwise(edges) if high > low + 1]


def undefined_codes(pixels: Pixels, layer: Layer) -> Pixels:
    """Return the pixels whose value the SnowPEx specification does not define for a layer."""
    # Below `first`, unsigned values wrap around. This is many times quicker than a look-up.
    if all((pixels - first).min() > last - first for first, last in _undefined_runs(layer)):
        return pixels.ravel()[:0]
    return pixels[~np.isin(pixels, list(layer.values))]


def check_codes(pixels: Pixels, layer: Layer) -> None:
    """Raise InputError if any pixel has a value that its layer lacks."""
    if len(undefined := undefined_codes(pixels, layer)):
        shown = ", ".join(map(str, np.unique(undefined)[:5]))
        raise InputError(
            f"it has values such as {shown}, which mean nothing in SnowPEx's coding of "
            f"{explained(layer.name)}. Recode it, and check it with validate",
            kind=Kind.BAD_RASTER,
        )


@dataclass(frozen=True, eq=False)
class Footprint:
    """In a strip, the per cent of each pixel that snow can occupy, and that can be mapped."""

    grid: RasterGrid
    rows: Rows
    # None without a VAA: each pixel that is not coded 255 then counts whole.
    vaa: Bytes | None
    maa: Bytes | None

    @cached_property
    def valid(self) -> Bytes:
        whole = np.broadcast_to(np.uint8(FULL_COVER), (len(self.rows), self.grid.columns))
        return whole if self.vaa is None else self.vaa

    @cached_property
    def mappable(self) -> Bytes:
        return self.valid if self.maa is None else np.minimum(self.maa, self.valid)

    @cached_property
    def mappable_km2(self) -> Floats:
        return self.mappable * (pixel_areas(self.grid, self.rows) / FULL_COVER)


def footprint_of(name: FileName, grid: RasterGrid, rows: Rows) -> Footprint:
    """Return a period's valid and mappable area. Periods with the same files share one."""
    paths = companion(name, VAA.name), companion(name, MAA.name)
    stamps = tuple(path and os.stat(path).st_mtime_ns for path in paths)
    return _footprint(*paths, stamps, grid, rows)


@lru_cache(maxsize=2)
def _footprint(
    vaa: Path | None, maa: Path | None, stamps: object, grid: RasterGrid, rows: Rows
) -> Footprint:
    valid, mapped = (
        read_layer(path, layer, grid, rows) if path else None
        for path, layer in ((vaa, VAA), (maa, MAA))
    )
    return Footprint(grid, rows, valid, mapped)


@dataclass(frozen=True, eq=False)
class Snow:
    """One strip of one period."""

    # As delivered: 0 to 100, or a code.
    cover: Bytes
    footprint: Footprint

    @property
    def has_value(self) -> Pixels:
        return self.cover <= FULL_COVER

    @property
    def valid(self) -> Bytes:
        """In per cent."""
        valid = self.footprint.valid
        return valid * (self.cover != NOT_VALID) if self.footprint.vaa is None else valid

    @property
    def mapped_km2(self) -> Floats:
        return self.footprint.mappable_km2 * self.has_value


class SnowFile:
    """A period's SCF or SEB, open."""

    def __init__(self, name: FileName, raster: Raster, grid: RasterGrid) -> None:
        self._name, self._layer, self._grid = name, LAYERS[name.layer], grid
        self.raster = raster
        check_fits(raster, self._layer, grid)

    def cover(self, rows: Rows, columns: range | None = None) -> Bytes:
        """Return a window's values. Raises InputError if any is not a SnowPEx code."""
        cover = self.raster.read(rows, columns)
        check_codes(cover, self._layer)
        return cover

    def read(self, rows: Rows) -> Snow:
        return Snow(self.cover(rows), footprint_of(self._name, self._grid, rows))


@contextmanager
def open_snow(name: FileName, grid: RasterGrid) -> Iterator[SnowFile]:
    """Open a period's SCF or SEB. Errors in it, its VAA or its MAA name its path."""
    with about(name.path), open_raster(name.path) as raster:
        yield SnowFile(name, raster, grid)
