"""Reads the matched maps of a comparison strip by strip, and sums what the scores need."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, reduce
from typing import NamedTuple, cast

import numpy as np

from isccp2snowpex.analysis.matching import Match, Shares, members
from isccp2snowpex.analysis.pairing import MapReader, Reference
from isccp2snowpex.analysis.scores import weighted_terms
from isccp2snowpex.analysis.zones import Partition, Zone, Zoning, partition
from isccp2snowpex.common.arrays import Bytes, Floats, Indices
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.pixel_areas import NORTH, SOUTH, pixel_areas
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, memory_to_read, strips
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.snow import DeliveredMap, Footprint, Snow
from isccp2snowpex.delivery.traits import Traits
from isccp2snowpex.snowpex.codes import FULL_COVER

# The map of differences has at most this many pixels a side.
_MAP_SIDE = 1500
_PERIODS_IN_A_TASK = 40
_SECONDS_A_MAP, _SECONDS_A_PIXEL = 5e-4, 1.5e-9
# A netCDF map takes about this many times as long to read as a delivered one.
_NETCDF_SLOWNESS = 20


def sum_up(
    scorer: "Scorer", matches: list[Match], title: str, reference: Reference, workers: Workers
) -> "Sums":
    """Return the sums over all strips and periods."""
    grid = scorer.grid
    own_count = sum(len(match.own) for match in matches)
    length = max(_PERIODS_IN_A_TASK * len(matches) // own_count, 1)
    # Strip by strip, so that the static layers of each are read only once.
    tasks = [
        (rows, matches[first : first + length])
        for rows in strips(grid.shape)
        for first in range(0, len(matches), length)
    ]
    rows, first_matches = tasks[0]
    map_count = sum(len(match.own) + len(match.theirs) for match in first_matches)
    seconds_a_map = _SECONDS_A_MAP + len(rows) * grid.columns * _SECONDS_A_PIXEL
    seconds_each = map_count * seconds_a_map * (1 if reference.series else _NETCDF_SLOWNESS)
    total = Sums(scorer.map_shape)
    workers.fit_memory(2 * memory_to_read(grid))
    # A worker would only repeat the preparations for a single task.
    for sums in (workers if tasks[1:] else ALONE).map_in_runs(title, scorer, tasks, seconds_each):
        total.add(sums)
    return total


@dataclass
class _Side:
    """What the maps of the delivery, or those of the reference, have shown of themselves."""

    highest_cover: float = 0
    maps: set[tuple[date | None, Traits]] = field(default_factory=set)
    # The maps that have a value anywhere, if that is asked for.
    with_values: set[Hashable] = field(default_factory=set)

    def note(self, key: Hashable, strip: Snow, looks_for_values: bool) -> None:
        """Remember a map that is used, with its traits. A netCDF map has none."""
        if looks_for_values and strip.cover.min() <= FULL_COVER:
            self.with_values.add(key)
        if isinstance(key, DeliveredMap) and strip.traits:
            self.maps.add((key.name.start, strip.traits))


@dataclass
class Sums:
    """What some periods add to the results, within some rows of the map of differences."""

    map_shape: tuple[int, int]
    first_map_row: int = 0
    # The terms of `scores.weighted_terms`, summed. With both hemispheres, the area in each follows.
    by_period: dict[Period, dict[Zone, Floats]] = field(default_factory=dict)
    # As in `Partition`.
    places: set[tuple[str | None, str | None]] = field(default_factory=set)
    sides: tuple[_Side, _Side] = field(default_factory=lambda: (_Side(), _Side()))

    def __post_init__(self) -> None:
        # For each pixel of the map: the differences times their days, and the days.
        self.differences = np.zeros((2, *self.map_shape), np.float32)

    def add(self, other: "Sums") -> None:
        for period, by_zone in other.by_period.items():
            own = self.by_period.setdefault(period, {})
            for zone, terms in by_zone.items():
                own[zone] = own.get(zone, 0) + terms
        self.places |= other.places
        for side, other_side in zip(self.sides, other.sides, strict=True):
            side.highest_cover = max(side.highest_cover, other_side.highest_cover)
            side.maps |= other_side.maps
            side.with_values |= other_side.with_values
        first = other.first_map_row
        self.differences[:, first : first + other.map_shape[0]] += other.differences

    def mean_difference(self) -> Floats:
        total, days = self.differences
        return total / np.where(days, days, np.nan)


class _Map(NamedTuple):
    """A map's cover and mappable share in per cent, at the pixels or runs that are compared."""

    cover: Pixels
    mappable: Pixels

    def at(self, positions: Indices) -> "_Map":
        return _Map(self.cover.take(positions), self.mappable.take(positions))

    @property
    def is_mapped(self) -> Pixels:
        return (self.cover <= FULL_COVER) & (self.mappable > 0)


@dataclass(frozen=True, eq=False)
class Scorer:
    """The work of a worker: compares one strip of some periods."""

    grid: RasterGrid
    read_reference: MapReader
    zoning: Zoning
    # The cover in per cent from which a pixel counts as snow, or as ice.
    threshold: int
    with_map: bool
    has_both_hemispheres: bool
    looks_for_values: bool

    @property
    def _nth(self) -> int:
        return max(self.grid.shape) // _MAP_SIDE + 1

    @property
    def map_shape(self) -> tuple[int, int]:
        rows, columns = (len(range(0, size, self._nth)) for size in self.grid.shape)
        return (rows, columns) if self.with_map else (0, 0)

    def __call__(self, task: tuple[Rows, Sequence[Match]]) -> Sums:
        rows, matches = task
        shown_rows = [row for row in rows if self.with_map and row % self._nth == 0]
        first_map_row = shown_rows[0] // self._nth if shown_rows else 0
        sums = Sums((len(shown_rows), self.map_shape[1]), first_map_row)
        painter = _DifferencePainter(sums.differences, rows, self.grid.columns, self._nth)
        # A map often reaches into the next period or month too, so the latest ones are kept.
        own: dict[Hashable, Snow] = {}
        theirs: dict[Hashable, _Map] = {}
        last_parts = None
        for match in matches:
            own = {
                key: own.get(key) or self._read_own(key, rows, sums) for key in members(match.own)
            }
            footprint = _union({strip.footprint for strip in own.values()})
            parts, totals = _partition(footprint, self.zoning, self.has_both_hemispheres)
            kept: dict[Hashable, _Map] = theirs if parts is last_parts else {}
            theirs = {
                key: kept.get(key) or _at_pixels(self._read_theirs(key, footprint, sums), parts)
                for key in members(match.theirs)
            }
            last_parts = parts
            sums.places |= parts.places

            maps = {key: _at_pixels(strip, parts) for key, strip in own.items()}
            layers = (layer for each in (*maps.values(), *theirs.values()) for layer in each)
            bounds = parts.run_bounds(layers)
            a = _mean_over_days(maps, match.own, bounds[:-1], sums.sides[0])
            b = _mean_over_days(theirs, match.theirs, bounds[:-1], sums.sides[1])
            share = np.minimum(a.mappable, b.mappable) / FULL_COVER
            km2, *by_hemisphere = np.diff(totals.take(bounds, axis=1)) * share
            terms = np.vstack(
                [weighted_terms(a.cover, b.cover, km2, self.threshold), *by_hemisphere]
            )
            by_zone = parts.zone_sums(bounds, terms)
            sums.by_period[match.period] = dict(zip(parts.zones, by_zone, strict=True))
            if shown_rows and match.is_complete:
                painter.add(parts, bounds, a.cover - b.cover, (km2 > 0) * match.days)
        painter.finish()
        return sums

    def _read_own(self, key: Hashable, rows: Rows, sums: Sums) -> Snow:
        strip = cast(DeliveredMap, key).read(self.grid, rows)
        sums.sides[0].note(key, strip, self.looks_for_values)
        return strip

    def _read_theirs(self, key: Hashable, footprint: Footprint, sums: Sums) -> Snow:
        strip = self.read_reference(key, footprint.rows, footprint)
        sums.sides[1].note(key, strip, self.looks_for_values)
        return strip


def _union(footprints: set[Footprint]) -> Footprint:
    """Return a footprint that holds all that any of some footprints holds."""
    first, *others = footprints
    if not others:
        return first
    valid = reduce(np.maximum, (footprint.valid for footprint in footprints))
    mappable = reduce(np.maximum, (footprint.mappable for footprint in footprints))
    return Footprint(first.grid, first.rows, valid, mappable)


@lru_cache(maxsize=2)  # most periods stand on the static layers
def _partition(footprint: Footprint, zoning: Zoning, is_global: bool) -> tuple[Partition, Floats]:
    """Return the pixels that a footprint lets be mapped, and running totals of their areas.

    The totals are of the whole area, and on a global grid also of its northern and southern part.
    """
    grid, rows = footprint.grid, footprint.rows
    parts = partition(grid, rows, footprint.mappable > 0, zoning)
    totals = [parts.running_totals(FULL_COVER)]
    for hemisphere in (NORTH, SOUTH) if is_global else ():
        km2 = pixel_areas(grid, rows, hemisphere).take(parts.pixels)
        totals.append(np.concatenate(([0.0], km2.cumsum())))
    return parts, np.array(totals)


def _at_pixels(snow: Snow, parts: Partition) -> _Map:
    return _Map(snow.cover.take(parts.pixels), _mappable_at(snow.footprint, parts))


@lru_cache(maxsize=4)
def _mappable_at(footprint: Footprint, parts: Partition) -> Bytes:
    return footprint.mappable.take(parts.pixels)


def _mean_over_days(maps: dict[Hashable, _Map], shares: Shares, runs: Indices, side: _Side) -> _Map:
    """Return the mean of the days on which each run is mapped. It is 0 where there are none."""
    at_runs = {key: own.at(runs) for key, own in maps.items()}
    is_mapped = {key: own.is_mapped for key, own in at_runs.items()}
    for key, own in at_runs.items():
        highest = float((own.cover * is_mapped[key]).max(initial=0))
        side.highest_cover = max(side.highest_cover, highest)
    total, days = np.zeros((2, len(runs))), np.zeros(len(runs))
    for group, length in shares.items():
        count = sum(is_mapped[member] for member in group) if group[1:] else 1
        each_weighs = length / np.maximum(count, 1)
        for member in group:
            weight = is_mapped[member] * each_weighs
            total[0] += at_runs[member].cover * weight
            total[1] += at_runs[member].mappable * weight
        days += length * (np.greater(count, 0) if group[1:] else is_mapped[group[0]])
    return _Map(*(total / np.maximum(days, 1)))


class _DifferencePainter:
    """Adds the differences of one period after another to a strip of the map."""

    def __init__(self, differences: Pixels, rows: Rows, columns: int, nth: int) -> None:
        self._differences, self._rows, self._columns, self._nth = differences, rows, columns, nth
        self._parts: Partition | None = None
        # Steps from one counted pixel to the next, which are summed up only at the end.
        self._steps = np.zeros((2, 0))

    def add(self, parts: Partition, bounds: Indices, difference: Floats, days: Pixels) -> None:
        """Add one period, given its difference and its days for each run."""
        if parts is not self._parts:
            self.finish()
            self._parts, self._steps = parts, np.zeros((2, len(parts.pixels)))
        self._steps[:, bounds[:-1]] += np.diff([difference * days, days], prepend=0)

    def finish(self) -> None:
        """Put what has been added onto the map."""
        if self._parts is not None:
            strip = np.zeros((2, len(self._rows) * self._columns), np.float32)
            strip[:, self._parts.pixels] = self._steps.cumsum(axis=1)
            first = -self._rows.start % self._nth
            self._differences += strip.reshape(2, -1, self._columns)[
                :, first :: self._nth, :: self._nth
            ]
            self._parts = None
