"""Divides a strip of a grid into the zones that get a row each, and sums their areas.

Neighbouring pixels mostly have the same value. So sums are taken over runs of equal pixels, of
which there are far fewer, and a run's area is a difference of two running totals.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.delivery.pixel_areas import SOUTH, hemispheres, pixel_areas
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, centres_in_degrees
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.delivery.snow import Footprint, Snow, read_layer
from isccp2snowpex.snowpex.codes import FULL_COVER, NO_DATA, NOT_VALID, RETRIEVAL_FAILED
from isccp2snowpex.snowpex.layers import STM
from isccp2snowpex.user_files.regions import Region

# The concentration in per cent from which water counts towards the extent of sea ice.
ICE_EDGE = 15
# Ice charts cover all seas from here to the poles. Warmer seas are often left without a value.
CHARTED_FROM_LATITUDE = 50


class Zone(NamedTuple):
    """The pixels that one row of results stands for. None means that it is not split that way."""

    hemisphere: str | None
    region: str | None
    surface_class: int | None


@dataclass(frozen=True, kw_only=True)
class Zoning:
    """How the user wants the pixels of a grid divided."""

    by_hemisphere: bool
    # The one that counts, if they are not divided by hemisphere. None is both.
    only_hemisphere: str | None = None
    # The STM raster, if they are divided by its classes.
    static_mask: Path | None = None
    # They may overlap. Without any, the whole grid counts.
    regions: tuple[Region, ...] = ()


@dataclass(frozen=True, eq=False)
class Partition:
    """The counted pixels of a strip, sorted into parts. Each zone is made up of whole parts."""

    # Positions in the flat strip. A pixel on the equator is there once for each hemisphere.
    pixels: Indices
    # The area of each, whatever share of it is land.
    km2: Floats
    # Where in `pixels` each part starts.
    part_starts: Indices
    zones: list[Zone]
    # The parts of one zone after another, and where each zone's parts start among them.
    zone_parts: Indices
    zone_starts: Indices
    # Each hemisphere and region that has a pixel in the strip, even if none is counted.
    places: frozenset[tuple[str | None, str | None]]

    def running_totals(self, per_cent: Pixels | int) -> Floats:
        """Return the running total, from 0, of a share of each counted pixel's area."""
        return np.concatenate(([0.0], np.cumsum(self.km2 * per_cent / 100)))

    def run_bounds(self, layers: Iterable[Pixels]) -> Indices:
        """Return where the runs start in which no layer and no part changes, and then the end."""
        is_bound = np.zeros(len(self.pixels) + 1, bool)
        is_bound[self.part_starts] = is_bound[-1] = True
        for values in layers:
            is_bound[1:-1] |= values[1:] != values[:-1]
        return is_bound.nonzero()[0]

    def zone_sums(self, bounds: Indices, by_run: Floats) -> Floats:
        """Return sums by zone and quantity, given amounts by quantity and run."""
        if not self.zones:
            return np.zeros((0, len(by_run)))
        by_part = np.add.reduceat(by_run, np.searchsorted(bounds, self.part_starts), axis=1)
        return np.add.reduceat(by_part.T[self.zone_parts], self.zone_starts)


def partition(grid: RasterGrid, rows: Rows, counted: Flags, zoning: Zoning) -> Partition:
    """Return the partition of those pixels of a strip that are `counted`."""
    classes = read_layer(STM, zoning.static_mask, grid, rows) if zoning.static_mask else None
    sides: list[str | None] = [zoning.only_hemisphere]
    if zoning.by_hemisphere:
        sides = [*hemispheres(grid)]
    pixels: list[Indices] = []
    areas: list[Floats] = []
    starts: list[int] = []
    parts_by_zone: dict[Zone, list[int]] = {}
    places = set()
    for hemisphere in sides:
        km2 = pixel_areas(grid, rows, hemisphere)
        has_area = (km2 > 0).ravel()
        regions = _regions_in(grid, rows, zoning.regions, hemisphere)
        places |= {(hemisphere, name) for name in regions if has_area[regions[name]].any()}
        own, own_starts = _sorted_into_parts(has_area & counted.ravel(), classes, regions.values())
        # A part lies wholly within a region or wholly outside, so its first pixel speaks for it.
        first_pixels = own[own_starts]
        for name, inside in regions.items():
            for part in np.flatnonzero(np.isin(first_pixels, inside, kind="table")).tolist():
                surface_class = None if classes is None else int(classes.flat[first_pixels[part]])
                zone = Zone(hemisphere, name, surface_class)
                parts_by_zone.setdefault(zone, []).append(len(starts) + part)
        starts += (own_starts + sum(map(len, pixels))).tolist()
        pixels.append(own)
        areas.append(km2[np.divmod(own, grid.columns)])
    part_counts = np.array([len(parts) for parts in parts_by_zone.values()], np.intp)
    return Partition(
        pixels=np.concatenate(pixels),
        km2=np.concatenate(areas),
        part_starts=np.array(starts, np.intp),
        zones=list(parts_by_zone),
        zone_parts=np.array([part for parts in parts_by_zone.values() for part in parts], np.intp),
        zone_starts=part_counts.cumsum() - part_counts,
        places=frozenset(places),
    )


def _sorted_into_parts(
    counted: Flags, classes: Pixels | None, regions: Iterable[Indices]
) -> tuple[Indices, Indices]:
    """Return the counted pixels that lie in any region, and where each part starts among them.

    The pixels of a part have the same class and the same regions. So each pixel is summed once,
    however many regions overlap there.
    """
    labels = np.zeros(len(counted), np.intp) if classes is None else classes.ravel().astype(np.intp)
    first_label_in_a_region = next_label = int(labels.max(initial=0)) + 1
    for inside in regions:
        # Each part that the region touches is split into what lies inside it and the rest.
        is_touched = np.bincount(labels[inside], minlength=1) > 0
        labels[inside] = (next_label - 1 + is_touched.cumsum())[labels[inside]]
        next_label += int(is_touched.sum())
    pixels = np.flatnonzero(counted & (labels >= first_label_in_a_region))
    pixels = pixels[np.argsort(labels[pixels], kind="stable")]
    return pixels, np.flatnonzero(np.diff(labels[pixels], prepend=-1))


@lru_cache(maxsize=2)
def _regions_in(
    grid: RasterGrid, rows: Rows, regions: tuple[Region, ...], hemisphere: str | None
) -> dict[str | None, Indices]:
    """Return by name the pixels of a strip that each region holds. Without regions, it is all."""
    if not regions:
        return {None: np.arange(len(rows) * grid.columns)}
    longitudes, latitudes = map(np.ravel, centres_in_degrees(grid, rows))
    pixels: dict[str | None, Indices] = {}
    for region in regions:
        if not (region.is_only_northern and hemisphere == SOUTH):
            with np.errstate(invalid="ignore"):
                inside = region.contains(longitudes, latitudes)
            if region.is_only_northern and hemisphere is None:
                inside &= latitudes >= 0
            pixels[region.name] = np.flatnonzero(inside)
    return pixels


def class_name(code: int | None) -> str | None:
    """Return what a code of the static mask stands for, or None if SnowPEx does not define it."""
    known = None if code is None else STM.classes.get(code)
    return known.meaning if known else None


def static_mask_of(*candidates: Series) -> Path:
    """Return the STM of the first series that has one. Raises InputError if none has."""
    for series in candidates:
        if path := series.static(STM.name):
            return path
    titles = " or ".join(series.title for series in candidates)
    raise InputError(
        f"there is no static mask (STM) in {titles} to take classes from. Leave out --by-class.",
        kind=Kind.MISSING_LAYER,
    )


def empty_region_error(names: list[str], where: str) -> Notice:
    """Return the error for regions that hold no pixel of some grid."""
    return Notice.error(
        Kind.OUTSIDE_GRID,
        f"--region {first_few(names)}: no pixel of {where} has its centre there. Check that "
        "longitude comes before latitude, or choose a finer or wider --grid.",
    )


class Areas(NamedTuple):
    """What a map of snow or of sea ice shows in one zone, in km²."""

    # The area weighted by its cover, and the area whose cover is at least ICE_EDGE.
    covered: float = 0
    extent: float = 0
    # The parts of the valid area that have a value, and that have none.
    mapped: float = 0
    unmapped: float = 0
    # The area that should always have a value, and the part of it for which that has failed.
    expected: float = 0
    failed: float = 0


class StripAreas(NamedTuple):
    """The areas in one strip of one period."""

    zones: list[Zone]
    # By zone, the fields of `Areas`.
    areas: Floats
    highest_cover: int
    # As in `Partition`.
    places: frozenset[tuple[str | None, str | None]]


def measure(strip: Snow, zoning: Zoning, is_sea_ice: bool) -> StripAreas:
    """Return the areas of each zone that has a valid pixel in the strip."""
    parts, totals = _totals(strip.footprint, zoning, is_sea_ice)
    cover = strip.cover.take(parts.pixels)
    bounds = parts.run_bounds([cover])
    values = cover.take(bounds[:-1])
    valid, mappable, expected = np.diff(totals.take(bounds, axis=0), axis=0).T
    if strip.footprint.vaa is None:
        valid, expected = valid * (values != NOT_VALID), expected * (values != NOT_VALID)
    has_value = values <= FULL_COVER
    mapped = mappable * has_value
    # Cloud and darkness are normal in a map of snow. A map of sea ice has no such excuse.
    has_failed = ~has_value if is_sea_ice else (values >= RETRIEVAL_FAILED) & (values <= NO_DATA)
    by_run = (
        mapped * values / FULL_COVER,
        mapped * (values >= ICE_EDGE),
        mapped,
        valid - mapped,
        expected,
        expected * has_failed,
    )
    highest = int(values[has_value].max(initial=0))
    return StripAreas(parts.zones, parts.zone_sums(bounds, np.array(by_run)), highest, parts.places)


def fraction_warnings(title: str, highest_cover: float) -> list[Notice]:
    """Return a warning if a product's highest cover suggests that it is not in per cent."""
    text = (
        f"the cover of {title} never exceeds 1, so it is probably a fraction, and is counted at a "
        "hundredth of its true amount. Ask the provider for values in per cent."
    )
    return [Notice.warning(Kind.DOUBTFUL_UNITS, text)] if 0 < highest_cover <= 1 else []


@lru_cache(maxsize=2)  # most periods stand on the static layers
def _totals(footprint: Footprint, zoning: Zoning, is_sea_ice: bool) -> tuple[Partition, Floats]:
    """Return the valid pixels, and running totals of their valid, mappable and expected area."""
    grid, rows = footprint.grid, footprint.rows
    parts = partition(grid, rows, footprint.valid > 0, zoning)
    valid, mappable = (share.take(parts.pixels) for share in (footprint.valid, footprint.mappable))
    expected = valid
    if is_sea_ice:
        latitudes = centres_in_degrees(grid, rows)[1].take(parts.pixels)
        expected = valid * (abs(latitudes) >= CHARTED_FROM_LATITUDE)
    shares = (valid, mappable, expected)
    return parts, np.column_stack([parts.running_totals(share) for share in shares])
