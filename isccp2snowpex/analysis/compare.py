"""Scores each period of one series against a reference."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from functools import lru_cache
from itertools import chain, product
from math import sqrt
from typing import NamedTuple

import numpy as np

from isccp2snowpex.analysis.pairing import MapReader, Reference
from isccp2snowpex.analysis.zones import (
    ICE_EDGE,
    Partition,
    Zone,
    Zoning,
    class_name,
    empty_region_error,
    fraction_warnings,
    partition,
    static_mask_of,
)
from isccp2snowpex.common.arrays import Bytes, Floats, Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Calendar, DateRange, Period
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.caveats import Caveat, UsedMaps, area_caveats, caveats_of, notices_of
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, memory_to_read, strips
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.series import Series, maps_by_period
from isccp2snowpex.delivery.snow import DeliveredMap, Footprint, Snow
from isccp2snowpex.delivery.traits import Traits
from isccp2snowpex.snowpex.codes import FULL_COVER, SNOW_THRESHOLD
from isccp2snowpex.user_files.regions import Region

# A variance, in per cent squared, that is only rounding.
_NO_VARIANCE = 1e-8
# A mean of exactly half cover can come out a hair under.
_ROUNDING = 1e-4
# The map of differences has at most this many pixels a side.
_MAP_SIDE = 1500
_PERIODS_IN_A_TASK = 40
_SECONDS_A_MAP, _SECONDS_A_PIXEL = 5e-4, 1.5e-9
# A netCDF map takes about this many times as long to read as a delivered one.
_NETCDF_SLOWNESS = 20


@dataclass(frozen=True)
class Scores:
    """How well two maps agree. A score is None where it is not defined."""

    area_km2: float = 0.0
    bias: float | None = None
    rmse: float | None = None
    unbiased_rmse: float | None = None
    correlation: float | None = None
    accuracy: float | None = None
    recall: float | None = None
    precision: float | None = None
    f_score: float | None = None


def weighted_terms(a: Floats, b: Floats, km2: Floats, threshold: int) -> Floats:
    """Return by term and pixel all that the scores need. The terms of any pixels can be added."""
    in_a, in_b = a >= threshold, b >= threshold - _ROUNDING
    terms = (np.ones_like(a), a, b, a * a, b * b, (a - b) ** 2, in_a, in_b, in_a & in_b)
    return np.array(terms, np.float64) * km2


def scores_of(sums: Floats) -> Scores:
    """Return the scores that the sums of `weighted_terms` give."""
    area = float(sums[0])
    if not area:
        return Scores()
    a, b, a_squared, b_squared, error_squared, in_a, in_b, in_both = (sums[1:] / area).tolist()
    of_a, of_b = a_squared - a * a, b_squared - b * b
    of_errors = max(error_squared - (a - b) ** 2, 0)
    both_vary = min(of_a, of_b) > _NO_VARIANCE
    return Scores(
        area,
        bias=a - b,
        rmse=sqrt(error_squared),
        unbiased_rmse=sqrt(of_errors),
        correlation=(of_a + of_b - of_errors) / 2 / sqrt(of_a * of_b) if both_vary else None,
        accuracy=1 - (in_a - in_both) - (in_b - in_both),
        recall=in_both / in_b if in_b else None,
        precision=in_both / in_a if in_a else None,
        f_score=2 * in_both / (in_a + in_b) if in_a + in_b else None,
    )


@dataclass(frozen=True, kw_only=True)
class ScoreRow(Scores):
    """The scores of one period in one zone."""

    start: date
    days: int
    surface_class: int | None
    region: str | None

    @property
    def class_name(self) -> str | None:
        return class_name(self.surface_class)


@dataclass(frozen=True)
class CompareRequest:
    """What the user wants compared."""

    by_class: bool = False
    with_map: bool = False
    regions: tuple[Region, ...] = ()
    dates: DateRange = field(default_factory=DateRange)
    sea_ice: bool = False

    @property
    def threshold(self) -> int:
        """Return the cover in per cent from which a pixel counts as snow, or as ice."""
        return ICE_EDGE if self.sea_ice else SNOW_THRESHOLD

    @property
    def columns(self) -> dict[str, str]:
        """Return the CSV's headings, each with its field of `ScoreRow`. Newer ones come last."""
        optional = {"class": self.by_class, "region": self.regions, "class_name": self.by_class}
        scores = (score.name for score in fields(Scores))
        headings = ["start", "days", *scores, *filter(optional.__getitem__, optional)]
        return {heading: "surface_class" if heading == "class" else heading for heading in headings}


@dataclass(frozen=True)
class Comparison:
    """The results of a comparison."""

    rows: list[ScoreRow]
    # A less B, over all periods, at every nth pixel. NaN where they were never both mapped.
    mean_difference: Floats
    warnings: list[Notice]
    errors: list[Notice]
    # For the plot. Their notices are among the warnings.
    caveats: list[Caveat]


class _Pairing(NamedTuple):
    """A period of A, with the reference's maps that cover its days."""

    period: Period
    map: DeliveredMap
    # Each group of maps that cover some days together, with the number of those days.
    shares: dict[tuple[Hashable, ...], int]


def compare(
    a: Series, b: Reference, request: CompareRequest, workers: Workers = ALONE
) -> Comparison:
    """Return the scores of each period of `a` against the reference `b`."""
    deliveries = [a, b.series] if b.series else [a]
    static_mask = static_mask_of(*deliveries) if request.by_class else None
    maps = maps_by_period(a, request.sea_ice, request.dates)
    pairings = _pairings(a.title, maps, b)
    zoning = Zoning(by_hemisphere=False, static_mask=static_mask, regions=request.regions)
    total = _sum_up(_Scorer(a.grid, b.read, zoning, request), pairings, a.title, b, workers)

    names: list[str | None] = [region.name for region in request.regions]
    empty = [name for name in names if name and (None, name) not in total.places]
    rows: list[ScoreRow] = []
    for region in names or [None]:
        if region not in empty:
            rows += _score_rows(total, [period for period, _ in maps], region)

    warnings = [*area_caveats(a), *b.caveats, *_thin_overlap_warnings(pairings, b.title)]
    used = [UsedMaps(a.name, total.sides[0].maps)]
    if b.series:
        is_itself = b.series.name == a.name and b.series.folder.samefile(a.folder)
        name = a.name if is_itself else f"the reference {b.series.name}"
        used.append(UsedMaps(name, total.sides[1].maps))
    caveats = caveats_of(used)
    warnings += notices_of(caveats)
    for title, side in zip((a.title, b.title), total.sides, strict=True):
        warnings += fraction_warnings(title, side.highest_cover)
    if rows and not any(row.area_km2 for row in rows):
        text = f"no pixel has a value in both {a.title} and {b.title}. Check that they overlap."
        warnings.append(Notice.warning(Kind.NOTHING_IN_COMMON, text))
    errors = [empty_region_error(empty, a.title)] if empty else []
    return Comparison(rows, total.mean_difference(), list(dict.fromkeys(warnings)), errors, caveats)


def _score_rows(total: "_Sums", periods: list[Period], region: str | None) -> Iterator[ScoreRow]:
    """Yield a row for each period and class of one region."""
    zones = {zone for own in total.by_period.values() for zone in own if zone.region == region}
    for period, zone in product(periods, sorted(zones) or [Zone(None, region, None)]):
        terms = total.by_period.get(period, {}).get(zone)
        scores = Scores() if terms is None else scores_of(terms)
        yield ScoreRow(
            **vars(scores), **vars(period), surface_class=zone.surface_class, region=region
        )


def _pairings(
    title: str, maps: list[tuple[Period, DeliveredMap | None]], reference: Reference
) -> list[_Pairing]:
    """Return the periods that share a day with the reference. Raises InputError if none does."""
    calendar = Calendar((period, key) for period, key in reference.maps if key)
    pairings = []
    for period, delivered in maps:
        if delivered and (shares := calendar.shares(period)):
            pairings.append(_Pairing(period, delivered, shares))
    if not pairings:
        own, theirs = (
            f"{side[0][0].start} to {side[-1][0].end}" for side in (maps, reference.maps)
        )
        raise InputError(
            f"{title} ({own}) and {reference.title} ({theirs}) have no mapped day in common. "
            "Choose a reference for the same dates.",
            kind=Kind.NOTHING_IN_COMMON,
        )
    return pairings


def _sum_up(
    scorer: "_Scorer", pairings: list[_Pairing], title: str, reference: Reference, workers: Workers
) -> "_Sums":
    """Return the sums over all strips and periods."""
    grid = scorer.grid
    # Strip by strip, so that the static layers of each are read only once.
    tasks = [
        (rows, pairings[first : first + _PERIODS_IN_A_TASK])
        for rows in strips(grid.shape)
        for first in range(0, len(pairings), _PERIODS_IN_A_TASK)
    ]
    rows, first_pairings = tasks[0]
    map_count = sum(1 + len(pairing.shares) for pairing in first_pairings)
    seconds_a_map = _SECONDS_A_MAP + len(rows) * grid.columns * _SECONDS_A_PIXEL
    seconds_each = map_count * seconds_a_map * (1 if reference.series else _NETCDF_SLOWNESS)
    total = _Sums(scorer.map_shape)
    workers.fit_memory(2 * memory_to_read(grid))
    # A worker would only repeat the preparations for a single task.
    for sums in (workers if tasks[1:] else ALONE).map_in_runs(title, scorer, tasks, seconds_each):
        total.add(sums)
    return total


def _thin_overlap_warnings(pairings: list[_Pairing], title: str) -> list[Notice]:
    thin = []
    for period, _, shares in pairings:
        if 2 * (days := sum(shares.values())) < period.days:
            thin.append(f"{period.start} ({days} of {period.days} days)")
    text = (
        f"{title} covers less than half of the periods from {first_few(thin)}. Their scores "
        "compare different days, so leave them out of any summary."
    )
    return [Notice.warning(Kind.INCOMPLETE_PERIODS, text)] if thin else []


@dataclass
class _Side:
    """What the maps of the delivery, or those of the reference, have shown of themselves."""

    highest_cover: float = 0
    maps: set[tuple[date | None, Traits]] = field(default_factory=set)

    def note(self, key: Hashable, strip: Snow) -> None:
        """Remember the traits of a map that is used. A netCDF map has none."""
        if isinstance(key, DeliveredMap) and strip.traits:
            self.maps.add((key.name.start, strip.traits))


@dataclass
class _Sums:
    """What some periods add to the results, within some rows of the map of differences."""

    map_shape: tuple[int, int]
    first_map_row: int = 0
    # The terms of `scores.weighted_terms`, summed.
    by_period: dict[Period, dict[Zone, Floats]] = field(default_factory=dict)
    # As in `Partition`.
    places: set[tuple[str | None, str | None]] = field(default_factory=set)
    sides: tuple[_Side, _Side] = field(default_factory=lambda: (_Side(), _Side()))

    def __post_init__(self) -> None:
        # For each pixel of the map: the differences times their days, and the days.
        self.differences = np.zeros((2, *self.map_shape), np.float32)

    def add(self, other: "_Sums") -> None:
        for period, by_zone in other.by_period.items():
            own = self.by_period.setdefault(period, {})
            for zone, terms in by_zone.items():
                own[zone] = own.get(zone, 0) + terms
        self.places |= other.places
        for side, other_side in zip(self.sides, other.sides, strict=True):
            side.highest_cover = max(side.highest_cover, other_side.highest_cover)
            side.maps |= other_side.maps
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
class _Scorer:
    """The work of a worker: compares one strip of some periods."""

    grid: RasterGrid
    read_reference: MapReader
    zoning: Zoning
    request: CompareRequest

    @property
    def _nth(self) -> int:
        return max(self.grid.shape) // _MAP_SIDE + 1

    @property
    def map_shape(self) -> tuple[int, int]:
        rows, columns = (len(range(0, size, self._nth)) for size in self.grid.shape)
        return (rows, columns) if self.request.with_map else (0, 0)

    def __call__(self, task: tuple[Rows, Sequence[_Pairing]]) -> _Sums:
        rows, pairings = task
        shown_rows = [row for row in rows if self.request.with_map and row % self._nth == 0]
        first_map_row = shown_rows[0] // self._nth if shown_rows else 0
        sums = _Sums((len(shown_rows), self.map_shape[1]), first_map_row)
        maps: dict[Hashable, _Map] = {}
        last_parts = None
        painter = _DifferencePainter(sums.differences, rows, self.grid.columns, self._nth)
        for period, delivered, shares in pairings:
            strip = delivered.read(self.grid, rows)
            sums.sides[0].note(delivered, strip)
            parts, area_totals = _partition(strip.footprint, self.zoning)
            a = _at_pixels(strip, parts)
            # A map of the reference often reaches into the next period too.
            kept: dict[Hashable, _Map] = maps if parts is last_parts else {}
            maps = {}
            for member in dict.fromkeys(chain(*shares)):
                if member not in kept:
                    theirs = self.read_reference(member, rows, strip.footprint)
                    sums.sides[1].note(member, theirs)
                    kept[member] = _at_pixels(theirs, parts)
                maps[member] = kept[member]
            last_parts = parts
            sums.places |= parts.places
            bounds = parts.run_bounds(layer for own in (a, *maps.values()) for layer in own)
            a = a.at(bounds[:-1])
            b = _mean_over_days({key: own.at(bounds[:-1]) for key, own in maps.items()}, shares)
            share = np.minimum(a.mappable * a.is_mapped, b.mappable) / FULL_COVER
            km2 = np.diff(area_totals.take(bounds)) * share
            by_zone = parts.zone_sums(
                bounds, weighted_terms(a.cover.astype(float), b.cover, km2, self.request.threshold)
            )
            sums.by_period[period] = dict(zip(parts.zones, by_zone, strict=True))
            for side, own in zip(sums.sides, (a, b), strict=True):
                highest = float(own.cover[own.is_mapped].max(initial=0))
                side.highest_cover = max(side.highest_cover, highest)
            if shown_rows:
                painter.add(parts, bounds, a.cover - b.cover, (km2 > 0) * period.days)
        painter.finish()
        return sums


@lru_cache(maxsize=2)  # most periods stand on the static layers
def _partition(footprint: Footprint, zoning: Zoning) -> tuple[Partition, Floats]:
    """Return the pixels that a footprint lets be mapped, and the running total of their areas."""
    parts = partition(footprint.grid, footprint.rows, footprint.mappable > 0, zoning)
    return parts, parts.running_totals(FULL_COVER)


def _at_pixels(snow: Snow, parts: Partition) -> _Map:
    return _Map(snow.cover.take(parts.pixels), _mappable_at(snow.footprint, parts))


@lru_cache(maxsize=4)
def _mappable_at(footprint: Footprint, parts: Partition) -> Bytes:
    return footprint.mappable.take(parts.pixels)


def _mean_over_days(maps: dict[Hashable, _Map], shares: dict[tuple[Hashable, ...], int]) -> _Map:
    """Return the mean of the days on which each pixel is mapped. It is 0 where there are none."""
    total, days = np.zeros((2, 1)), np.zeros(1)
    for group, length in shares.items():
        is_mapped = np.array([maps[member].is_mapped for member in group])
        count = is_mapped.sum(axis=0)
        weights = is_mapped * (length / np.maximum(count, 1))
        for member, weight in zip(group, weights, strict=True):
            total = total + np.array(maps[member]) * weight
        days = days + length * (count > 0)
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
