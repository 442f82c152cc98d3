"""Scores one series against a reference, for each period, month or pool."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from itertools import product

from isccp2snowpex.analysis import matching
from isccp2snowpex.analysis.matching import DatedMaps, Match
from isccp2snowpex.analysis.monthly import months_touched
from isccp2snowpex.analysis.pairing import Reference
from isccp2snowpex.analysis.pooling import pooled, pools_of
from isccp2snowpex.analysis.scores import TERM_COUNT, ScoreRow, Scores, scores_of
from isccp2snowpex.analysis.summing import Scorer, Sums, sum_up
from isccp2snowpex.analysis.zones import (
    ICE_EDGE,
    Zone,
    Zoning,
    empty_region_error,
    fraction_warnings,
    static_mask_of,
)
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.caveats import Caveat, UsedMaps, area_caveats, caveats_of, notices_of
from isccp2snowpex.delivery.pixel_areas import NORTH, SOUTH, hemispheres
from isccp2snowpex.delivery.series import Series, maps_by_period
from isccp2snowpex.snowpex.codes import SNOW_THRESHOLD
from isccp2snowpex.user_files.regions import Region

_BOTH = "both"


@dataclass(frozen=True)
class CompareRequest:
    """What the user wants compared."""

    by_class: bool = False
    with_map: bool = False
    regions: tuple[Region, ...] = ()
    dates: DateRange = field(default_factory=DateRange)
    sea_ice: bool = False
    # "all", "season", "month" or "year".
    pool: str | None = None
    monthly: bool = False
    hemisphere: str | None = None

    @property
    def threshold(self) -> int:
        """Return the cover in per cent from which a pixel counts as snow, or as ice."""
        return ICE_EDGE if self.sea_ice else SNOW_THRESHOLD

    @property
    def columns(self) -> dict[str, str]:
        """Return the CSV's headings, each with its field of `ScoreRow`. Newer ones come last."""
        optional = {"class": self.by_class, "region": self.regions, "class_name": self.by_class}
        optional |= dict.fromkeys(("pool", "periods", "grid", "hemisphere"), bool(self.pool))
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


def compare(
    a: Series, b: Reference, request: CompareRequest, workers: Workers = ALONE
) -> Comparison:
    """Return the scores of `a` against the reference `b`."""
    deliveries = [a, b.series] if b.series else [a]
    sides = _scored_hemispheres(a, request.hemisphere)
    zoning = Zoning(
        by_hemisphere=False,
        only_hemisphere=request.hemisphere,
        static_mask=static_mask_of(*deliveries) if request.by_class else None,
        regions=request.regions,
    )
    scorer = Scorer(
        a.grid,
        b.read,
        zoning,
        request.threshold,
        request.with_map,
        has_both_hemispheres=len(sides) > 1,
        looks_for_values=request.monthly,
    )
    score = _score_months if request.monthly else _score_periods
    scored = score(a, b, request, scorer, workers)
    total = scored.total

    names: list[str | None] = [region.name for region in request.regions]
    empty = [name for name in names if name and (request.hemisphere, name) not in total.places]
    rows: list[ScoreRow] = []
    for region, zones in _zones_by_region(total, names or [None]).items():
        if region not in empty and request.pool:
            rows += _pool_rows(scored, zones, a.grid_name, sides)
        elif region not in empty:
            rows += _period_rows(scored, zones)

    warnings = [each for series in deliveries for each in area_caveats(series, request.hemisphere)]
    warnings += [*b.caveats, *scored.warnings, *_both_hemispheres_warnings(total, sides)]
    caveats = _caveats(a, b, total)
    warnings += notices_of(caveats)
    for title, side in zip((a.title, b.title), total.sides, strict=True):
        warnings += fraction_warnings(title, side.highest_cover)
    if rows and total.by_period and not any(row.area_km2 for row in rows):
        text = f"no pixel has a value in both {a.title} and {b.title}. Check that they overlap."
        warnings.append(Notice.warning(Kind.NOTHING_IN_COMMON, text))
    where = f"{a.title} in the {request.hemisphere}" if request.hemisphere else a.title
    errors = [empty_region_error(empty, where)] if empty else []
    return Comparison(rows, total.mean_difference(), list(dict.fromkeys(warnings)), errors, caveats)


def _scored_hemispheres(series: Series, chosen: str | None) -> list[str]:
    """Return the hemispheres to score. Raises OptionError if the grid lacks the chosen one."""
    covered = hemispheres(series.grid)
    if chosen and chosen not in covered:
        raise OptionError(
            f"{series.title} does not reach the {chosen}ern hemisphere. Leave out --hemisphere, "
            "or choose another grid with --grid.",
            kind=Kind.OUTSIDE_GRID,
        )
    return [chosen] if chosen else covered


def _caveats(a: Series, b: Reference, total: Sums) -> list[Caveat]:
    used = [UsedMaps(a.name, total.sides[0].maps)]
    if b.series:
        is_itself = b.series.name == a.name and b.series.folder.samefile(a.folder)
        name = a.name if is_itself else f"the reference {b.series.name}"
        used.append(UsedMaps(name, total.sides[1].maps))
    return caveats_of(used)


# From maps to sums


@dataclass(frozen=True)
class _Scored:
    """The sums of the periods or the months."""

    total: Sums
    # Each period or month that gets a row, with the row's days.
    days: dict[Period, int]
    # As `pools_of` gives them. Empty without --pool.
    pools: dict[str, dict[Period, float]]
    warnings: list[Notice]


def _score_periods(
    a: Series, b: Reference, request: CompareRequest, scorer: Scorer, workers: Workers
) -> _Scored:
    maps = maps_by_period(a, request.sea_ice, request.dates)
    matches = matching.match_periods(maps, b.maps)
    _check_has_any(matches, a.title, maps, b)
    return _Scored(
        sum_up(scorer, matches, a.title, b, workers),
        days={period: period.days for period, _ in maps},
        pools=pools_of(matches, request.pool) if request.pool else {},
        warnings=matching.thin_overlap_warnings(matches, b.title)
        + matching.long_reference_warnings(matches, b.maps, b.title),
    )


def _score_months(
    a: Series, b: Reference, request: CompareRequest, scorer: Scorer, workers: Workers
) -> _Scored:
    # The dates choose whole months, so that a period that begins earlier still gives its days.
    maps = maps_by_period(a, request.sea_ice, DateRange())
    touched = months_touched([period for period, _ in maps])
    months = [month for month in touched if month.start in request.dates]
    if not months:
        raise InputError(
            f"no month of {a.title} ({_span(maps)}) begins between --start and --end. Choose "
            "whole months within those dates.",
            kind=Kind.NO_PERIODS,
        )
    hoped = matching.match_months(months, maps, b.maps)
    _check_has_any(hoped, a.title, [(month, None) for month in months], b)
    total = sum_up(scorer, hoped, a.title, b, workers)

    # Only reading shows a map without any value, which is how netCDF stores a missing period.
    used = {key for match in hoped for key in matching.members(match.own | match.theirs)}
    blank = used - total.sides[0].with_values - total.sides[1].with_values
    matches = matching.match_months(months, maps, b.maps, blank) if blank else hoped
    complete = [match for match in matches if match.is_complete]
    if request.with_map and blank:
        total.differences[:] = 0
        if complete:
            total.differences = sum_up(scorer, complete, a.title, b, workers).differences
    # As in `stats`, a month that lacks many days has its own row, but enters no summary.
    scored = complete if request.pool else matches
    total.by_period = {match.period: total.by_period[match.period] for match in scored}

    shared = [month for month in months if hoped[0].period <= month <= hoped[-1].period]
    return _Scored(
        total,
        days=dict.fromkeys(months, 0) | {match.period: match.days for match in matches},
        pools=pools_of(complete or hoped, request.pool) if request.pool else {},
        warnings=matching.incomplete_month_warnings(shared, matches)
        + matching.long_reference_warnings(hoped, b.maps, b.title),
    )


def _check_has_any(matches: list[Match], title: str, maps: DatedMaps, reference: Reference) -> None:
    if not matches:
        raise InputError(
            f"{title} ({_span(maps)}) and {reference.title} ({_span(reference.maps)}) have no "
            "mapped day in common. Choose a reference for the same dates.",
            kind=Kind.NOTHING_IN_COMMON,
        )


def _span(maps: DatedMaps) -> str:
    return f"{maps[0][0].start} to {maps[-1][0].end}"


# From sums to rows


def _zones_by_region(total: Sums, regions: list[str | None]) -> dict[str | None, list[Zone]]:
    """Return each region's classes in order. A region without any gets one empty zone."""
    zones: dict[str | None, list[Zone]] = {region: [] for region in regions}
    for zone in {zone for by_zone in total.by_period.values() for zone in by_zone}:
        zones[zone.region].append(zone)
    return {region: sorted(own) or [Zone(None, region, None)] for region, own in zones.items()}


def _period_rows(scored: _Scored, zones: list[Zone]) -> Iterator[ScoreRow]:
    """Yield a row for each period or month, and for each class of one region."""
    for (period, days), zone in product(scored.days.items(), zones):
        sums = scored.total.by_period.get(period, {}).get(zone)
        yield ScoreRow(
            **vars(Scores() if sums is None else scores_of(sums)),
            start=period.start,
            days=days,
            surface_class=zone.surface_class,
            region=zone.region,
        )


def _pool_rows(
    scored: _Scored, zones: list[Zone], grid: str, sides: list[str]
) -> Iterator[ScoreRow]:
    """Yield a row for each pool, and for each class of one region."""
    by_period = scored.total.by_period
    for (name, weights), zone in product(scored.pools.items(), zones):
        periods, days, sums = pooled(
            (weight, by_period.get(period, {}).get(zone)) for period, weight in weights.items()
        )
        yield ScoreRow(
            **vars(Scores() if sums is None else scores_of(sums)),
            start=min(weights).start,
            days=days,
            surface_class=zone.surface_class,
            region=zone.region,
            pool=name,
            periods=periods,
            grid=grid,
            hemisphere=_hemisphere_of(sums, sides),
        )


def _hemisphere_of(sums: Floats | None, sides: list[str]) -> str | None:
    """Return where the compared pixels lie, or None if a global grid has none."""
    if len(sides) == 1:
        return sides[0]
    if sums is None or not sums[0]:
        return None
    north, south = sums[TERM_COUNT:]
    return _BOTH if north and south else NORTH if north else SOUTH


def _both_hemispheres_warnings(total: Sums, sides: list[str]) -> list[Notice]:
    """Return a warning if any zone has compared pixels in both hemispheres."""
    if len(sides) < 2:
        return []
    over_time: dict[Zone, Floats] = {}
    for by_zone in total.by_period.values():
        for zone, sums in by_zone.items():
            over_time[zone] = over_time.get(zone, 0) + sums
    text = (
        "the scores take both hemispheres together, although their seasons are opposite. Choose "
        "one with --hemisphere north or --hemisphere south."
    )
    is_mixed = any(_hemisphere_of(sums, sides) == _BOTH for sums in over_time.values())
    return [Notice.warning(Kind.BOTH_HEMISPHERES, text)] if is_mixed else []
