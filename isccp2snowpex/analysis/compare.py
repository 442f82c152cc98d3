"""Scores each period of one series against a reference on the same grid."""

from collections import Counter
from dataclasses import dataclass, fields
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from isccp2snowpex.analysis.areas import UNCLASSIFIED
from isccp2snowpex.analysis.scores import Scores, scores_of, weighted_sums
from isccp2snowpex.arrays import Floats, Indices
from isccp2snowpex.codes import FULL_COVER
from isccp2snowpex.errors import InputError
from isccp2snowpex.periods import Period
from isccp2snowpex.reading.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.reading.series import Series, Step
from isccp2snowpex.reading.snow import open_snow, read_layer
from isccp2snowpex.snowpex.layers import STM
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.workers import ALONE, Workers

# The map of differences has at most this many pixels a side.
_MAP_SIDE = 1500
# The reference's rasters within a period, each with the days that it has there.
_Overlaps = list[tuple[FileName, int]]


@dataclass(frozen=True, kw_only=True)
class Row(Scores):
    start: date
    days: int
    surface_class: int | None


def columns(by_class: bool) -> dict[str, str]:
    """The CSV's headings, each with its field of `Row`."""
    names = ["start", "days", *(each.name for each in fields(Scores))]
    return {name: name for name in names} | ({"class": "surface_class"} if by_class else {})


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    # A less B, over all periods, at every nth pixel. NaN where they were never both mapped.
    mean_difference: Floats


@dataclass(frozen=True)
class _Matched:
    """One period."""

    sums: dict[int, Floats]
    difference: Floats | None


def compare(
    a: Series, b: Series, by_class: bool = False, with_map: bool = False, workers: Workers = ALONE
) -> Comparison:
    static_mask = (a.static(STM.name) or b.static(STM.name)) if by_class else None
    if by_class and not static_mask:
        raise InputError(f"neither {a.title} nor {b.title} has a static STM for --by-class")
    tasks = _overlaps(a, b)
    sums, total, days = [], np.zeros((1, 1)), np.zeros((1, 1))
    matches = workers.map_in_runs(
        a.title, partial(_match, a.grid, static_mask, with_map), tasks, 0.005
    )
    for step, matched in zip(a.steps, matches, strict=True):
        sums.append(matched.sums)
        if matched.difference is not None:
            known = np.isfinite(matched.difference)
            total = total + np.where(known, matched.difference, 0) * step.period.days
            days = days + known * step.period.days
    classes = sorted({code for each in sums for code in each}) or [UNCLASSIFIED]
    rows = [
        Row(
            **vars(scores_of(own[code]) if code in own else Scores()),
            start=step.period.start,
            days=step.period.days,
            surface_class=None if code == UNCLASSIFIED else code,
        )
        for step, own in zip(a.steps, sums, strict=True)
        for code in classes
    ]
    return Comparison(rows, total / np.where(days, days, np.nan))


def _overlaps(a: Series, b: Series) -> list[tuple[Step, _Overlaps]]:
    by_day: dict[date, list[FileName]] = {}
    for step in b.steps:
        if step.name:
            for day in step.period.dates():
                by_day.setdefault(day, []).append(step.name)

    def within(period: Period) -> _Overlaps:
        names = (name for day in period.dates() for name in by_day.get(day, ()))
        return list(Counter(names).items())

    tasks = [(step, within(step.period) if step.name else []) for step in a.steps]
    if not any(overlaps for _, overlaps in tasks):
        spans = (
            f"{s.title} has {s.steps[0].period.start} to {s.steps[-1].period.end}" for s in (a, b)
        )
        raise InputError(f"there is no day that both have mapped: {', and '.join(spans)}")
    return tasks


def _match(
    grid: RasterGrid, static_mask: Path | None, with_map: bool, task: tuple[Step, _Overlaps]
) -> _Matched:
    step, overlaps = task
    if not step.name or not overlaps:
        return _Matched({}, None)
    sums: dict[int, Floats] = {}
    thinned, nth = [], max(grid.shape) // _MAP_SIDE + 1
    for rows in strips(grid.shape):
        with open_snow(step.name, grid) as file:
            snow = file.read(rows)
        pixels = np.flatnonzero(snow.has_value & (snow.footprint.mappable_km2 > 0))
        a = snow.cover.take(pixels).astype(float)
        b, b_km2 = _mean_of(overlaps, grid, rows, pixels)
        km2 = np.minimum(snow.footprint.mappable_km2.take(pixels), b_km2)
        if static_mask:
            classes = read_layer(static_mask, STM, grid, rows).take(pixels)
            parts = {code: classes == code for code in np.unique(classes).tolist()}
        else:
            parts = {UNCLASSIFIED: slice(None)}
        for code, own in parts.items():
            sums[code] = sums.get(code, 0) + weighted_sums(a[own], b[own], km2[own])
        if with_map:
            difference = np.full(snow.cover.shape, np.nan, np.float32)
            difference.put(pixels, np.where(km2 > 0, a - b, np.nan))
            thinned.append(difference[-rows.start % nth :: nth, ::nth].copy())
    return _Matched(sums, np.concatenate(thinned) if thinned else None)


def _mean_of(
    overlaps: _Overlaps, grid: RasterGrid, rows: Rows, pixels: Indices
) -> tuple[Floats, Floats]:
    """Cover and mapped area, each over the days on which the pixel is mapped. 0 if on none."""
    cover, km2, days = np.zeros((3, len(pixels)))
    for name, length in overlaps:
        with open_snow(name, grid) as file:
            snow = file.read(rows)
        own_cover, own_km2 = snow.cover.take(pixels), snow.footprint.mappable_km2.take(pixels)
        weight = ((own_cover <= FULL_COVER) & (own_km2 > 0)) * float(length)
        cover += weight * own_cover
        km2 += weight * own_km2
        days += weight
    np.maximum(days, 1, out=days)
    return cover / days, km2 / days
