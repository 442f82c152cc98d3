"""A period's snow or sea ice, with the valid and the mapped area that apply to it."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.catalogue import companion
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, whole_tile_rows
from isccp2snowpex.delivery.rasters import Pixels, Raster, open_raster
from isccp2snowpex.delivery.traits import Traits, traits_of
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.snowpex.layers import LAYERS, MAA, SIC, VAA, Layer, explained
from isccp2snowpex.snowpex.name_parser import FileName


def read_layer(layer: Layer, path: Path, grid: RasterGrid, rows: Rows) -> Pixels:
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
        _check_fits(raster, layer, grid)
        pixels = raster.read(rows)
    if layer in (VAA, MAA):
        pixels[pixels > FULL_COVER] = 0  # out of range, or unmapped
    pixels.flags.writeable = False
    return pixels


def _check_fits(raster: Raster, layer: Layer, grid: RasterGrid) -> None:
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


def _read_codes(raster: Raster, layer: Layer, rows: Rows) -> Bytes:
    """Return a strip. Raises InputError if any pixel has a value that its layer lacks."""
    pixels = raster.read(rows)
    if len(undefined := undefined_codes(pixels, layer)):
        shown = ", ".join(map(str, np.unique(undefined)[:5]))
        raise InputError(
            f"it has values such as {shown}, which mean nothing in SnowPEx's coding of "
            f"{explained(layer.name)}. Recode it, and check it with validate",
            kind=Kind.BAD_RASTER,
        )
    return pixels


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
    def _has_maa_above_vaa(self) -> bool:
        return self.maa is not None and bool((self.maa > self.valid).any())

    @cached_property
    def _hiding(self) -> Bytes:
        """All bits set where a pixel is valid, and none elsewhere."""
        return (self.valid > 0) * np.uint8(NOT_VALID)

    def _excludes_snow(self, cover: Bytes) -> bool:
        """Return whether a strip has snow on a pixel that has no valid area."""
        if self.vaa is None:
            return False
        outside = cover | self._hiding
        # The first test is the quicker, and settles it for a sound map.
        return bool(outside.min() <= FULL_COVER and outside[outside <= FULL_COVER].any())

    def with_clipping(self, traits: Traits, cover: Bytes) -> Traits:
        """Return a map's traits, with what a strip of its snow has beyond the valid area."""
        outside, above = self._excludes_snow(cover), self._has_maa_above_vaa
        if outside or above:
            return traits._replace(has_snow_outside_vaa=outside, has_maa_above_vaa=above)
        return traits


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
        read_layer(layer, path, grid, rows) if path else None
        for path, layer in ((vaa, VAA), (maa, MAA))
    )
    return Footprint(grid, rows, valid, mapped)


@dataclass(frozen=True, eq=False)
class Snow:
    """One strip of one period."""

    # As delivered: 0 to 100, or a code.
    cover: Bytes
    footprint: Footprint
    # Only a `DeliveredMap` looks them up.
    traits: Traits | None = None

    @property
    def valid(self) -> Bytes:
        """In per cent."""
        valid = self.footprint.valid
        return valid * (self.cover != NOT_VALID) if self.footprint.vaa is None else valid


@contextmanager
def open_layer(path: Path, layer: Layer, grid: RasterGrid) -> Iterator[Raster]:
    """Open a layer that must lie on `grid`. Any error in the block names its path."""
    with about(path), open_raster(path) as raster:
        _check_fits(raster, layer, grid)
        yield raster


def open_snow(name: FileName, grid: RasterGrid) -> AbstractContextManager[Raster]:
    """Open a period's SCF or SEB."""
    return open_layer(name.path, LAYERS[name.layer], grid)


def read_snow(raster: Raster, name: FileName, grid: RasterGrid, rows: Rows) -> Snow:
    """Return a strip of a period's open SCF or SEB."""
    return Snow(_read_codes(raster, LAYERS[name.layer], rows), footprint_of(name, grid, rows))


@dataclass(frozen=True)
class DeliveredMap:
    """One period's snow in a delivery, or its sea ice."""

    # The period's snow file, beside which its valid area is found.
    name: FileName
    sea_ice: Path | None = None

    def read(self, grid: RasterGrid, rows: Rows) -> Snow:
        """Return a strip of the map, with the area that its values stand for."""
        layer = SIC if self.sea_ice else LAYERS[self.name.layer]
        with open_layer(self.sea_ice or self.name.path, layer, grid) as raster:
            cover = _read_codes(raster, layer, rows)
            land = footprint_of(self.name, grid, rows)
            if self.sea_ice:
                return Snow(cover, _water(land), traits_of(raster, with_sea_ice=True))
            return Snow(cover, land, land.with_clipping(traits_of(raster), cover))


@lru_cache(maxsize=2)
def _water(land: Footprint) -> Footprint:
    """Return the part of each pixel that sea ice can occupy, which is all that is not land."""
    return Footprint(
        land.grid, land.rows, None if land.vaa is None else FULL_COVER - land.vaa, None
    )
