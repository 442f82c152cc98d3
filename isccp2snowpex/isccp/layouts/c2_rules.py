"""The rules that the C2 document states for every tape."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from isccp2snowpex.common.arrays import Flags
from isccp2snowpex.isccp.checks import Check, CheckRule, Deviation, Evidence
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, antarctic_plateau
from isccp2snowpex.isccp.layouts.c2_cells import (
    CLOUD_AMOUNT,
    CLOUDY_DAYS,
    DAYTIME_SAMPLES,
    HOURS,
    MISSING,
    SAMPLES,
    SNOW,
    SURFACE,
    counts_of,
    detect_full_scale,
    surface_by_land,
)
from isccp2snowpex.isccp.maps import Map

SURFACE_TYPE = CheckRule(
    "surface-type",
    "3.8",
    "cell",
    "whose surface type (variable 5) contradicts the land mask",
    60,
    "The land mask probably belongs to another tape, or was misread.",
    "Convert again with --overwrite, and with --land-mask and a tape that passes this check.",
)
DAY_COUNTS = CheckRule(
    "day-counts",
    "table 2.3",
    "cell",
    "with more days or hours of data than are possible",
    5,
    "The variables of a cell are probably not in the documented order.",
)
HOUR_COUNT = CheckRule(
    "hour-count",
    "2.1",
    "cell",
    "in which a monthly mean miscounts the hours that it averages",
    20,
    "The monthly mean and the hour files probably come from different versions of the data.",
    "Check that all files of the month come from one tape.",
)
MONTHLY_MEAN = CheckRule(
    "monthly-mean",
    "2.1 and 2.2.3",
    "cell",
    "in which a monthly mean is not the mean of its eight hours",
    60,
    "One of the month's nine files is probably damaged, or comes from another version of the data.",
    "Check that all files of the month come from one tape, and look for another copy of it.",
)
GOOD_CELLS = CheckRule(
    "good-cells",
    "3.3",
    "percentage point",
    "between the share of cells with data and the table of contents' figure",
    1,
    "The table of contents probably describes another version of the data.",
    "Check that all files come from one tape.",
)
SNOW_SCALE = CheckRule(
    "snow-scale",
    "inferred",
    "%",
    "of the Antarctic plateau without full snow cover",
    10,
    "The plateau is always covered, so the snow was probably misread.",
)

_FEWEST_DAYS = 3
_DAYTIME_TYPES = range(32, 60, 4)
# Snow, the unadjusted cloud amount, and the amounts of the ten cloud types.
_UNADJUSTED = (SNOW, 72, 23, 26, 29, *_DAYTIME_TYPES)

# A monthly mean, and those of its hour files that the tape has.
_Month = tuple[Map, list[Map]]


def c2_checks(evidence: Evidence) -> list[Check]:
    """Return the outcome of each rule of the C2 document."""
    hours: dict[date, dict[int, Map]] = {}
    for tape_map in evidence.maps:
        if tape_map.hour is not None:
            hours.setdefault(tape_map.date, {})[tape_map.hour] = tape_map
    means = [tape_map for tape_map in evidence.maps if tape_map.hour is None]
    months = [(mean, list(hours[mean.date].values())) for mean in means if mean.date in hours]
    whole = [month for month in months if len(month[1]) == len(HOURS)]
    return [
        SURFACE_TYPE.judge(_surface_types(evidence), "there is no land mask"),
        DAY_COUNTS.judge(map(_day_counts, evidence.maps), "there is no map"),
        HOUR_COUNT.judge(map(_hour_count, months), "no monthly mean has an hour file"),
        MONTHLY_MEAN.judge(map(_monthly_mean, whole), "no monthly mean has all eight hour files"),
        GOOD_CELLS.judge(_good_cells(evidence), "there is no table of contents with %GOOD"),
        _snow_scale(means, evidence),
    ]


def _cells(tape_map: Map, wrong: Flags) -> Deviation:
    return Deviation(tape_map, int(np.count_nonzero(wrong)), f"data file {tape_map.file_number}")


def _surface_types(evidence: Evidence) -> Iterator[Deviation]:
    if evidence.land is None:
        return
    expected, known = surface_by_land(evidence.land), evidence.land != UNKNOWN_LAND
    for tape_map in evidence.maps:
        stated = counts_of(tape_map, SURFACE)
        yield _cells(tape_map, known & (stated != MISSING) & (stated != expected))


def _day_counts(tape_map: Map) -> Deviation:
    """The monthly mean counts hours in place of days, and gives cloudy days as a frequency."""
    is_mean = tape_map.hour is None
    samples = counts_of(tape_map, SAMPLES)
    wrong = (samples != MISSING) & (samples > (len(HOURS) if is_mean else tape_map.period.days))
    for variable in (DAYTIME_SAMPLES,) if is_mean else (DAYTIME_SAMPLES, CLOUDY_DAYS):
        some = counts_of(tape_map, variable)
        wrong |= (some != MISSING) & (some > samples)
    return _cells(tape_map, wrong)


def _has_enough_days(hour: Map, variable: int = SAMPLES) -> Flags:
    days = counts_of(hour, variable)
    return (days >= _FEWEST_DAYS) & (days != MISSING)


def _hour_count(month: _Month) -> Deviation:
    """An hour that is missing or lost may have counted or not."""
    mean, hours = month
    fewest = np.sum([_has_enough_days(hour) for hour in hours], axis=0)
    unknown = len(HOURS) - len(hours) + np.sum([hour.lost_cells for hour in hours], axis=0)
    stated = np.where(counts_of(mean, SAMPLES) == MISSING, 0, counts_of(mean, SAMPLES))
    return _cells(mean, ~mean.lost_cells & ((stated < fewest) | (stated > fewest + unknown)))


def _monthly_mean(month: _Month) -> Deviation:
    """The document leaves open whether three days by daylight are needed, so either will do."""
    mean, hours = month
    columns = np.array(_UNADJUSTED) - 1
    stated = mean.values[:, columns]
    by_hour = np.array([hour.values[:, columns] for hour in hours])
    fits = np.zeros(stated.shape, dtype=bool)
    for variable in (SAMPLES, DAYTIME_SAMPLES):
        enough = np.array([_has_enough_days(hour, variable) for hour in hours])
        counted = enough[:, :, None] & (by_hour != MISSING)
        count = counted.sum(axis=0, dtype=np.int16)
        total = (by_hour * counted).sum(axis=0, dtype=np.int16)
        is_mean = (stated != MISSING) & (abs(total - stated * count) <= count)
        applies = (variable == SAMPLES) | np.isin(_UNADJUSTED, _DAYTIME_TYPES)
        fits |= applies & (is_mean | (count == 0) & (stated == MISSING))
    whole = ~np.any([tape_map.lost_cells for tape_map in (mean, *hours)], axis=0)
    wrong = ~fits & whole[:, None]
    worst = _UNADJUSTED[int(wrong.sum(axis=0).argmax())]
    return _cells(mean, wrong.any(axis=1))._replace(detail=f"most in variable {worst}")


def _good_cells(evidence: Evidence) -> Iterator[Deviation]:
    """The document does not say whether it counts cells or squares, so either will do."""
    listed = {(entry.date, entry.hour): entry.good for entry in evidence.contents}
    squares = np.bincount(evidence.grid.column_cells.ravel())
    for tape_map in evidence.maps:
        if (stated := listed.get((tape_map.date, tape_map.hour))) is None:
            continue
        good = counts_of(tape_map, CLOUD_AMOUNT) != MISSING
        misses = []
        for weights in (None, squares):
            least, most = (
                100 * np.average(cells, weights=weights)
                for cells in (good, good | tape_map.lost_cells)
            )
            misses.append(max(least - stated, stated - most, 0))
        yield Deviation(tape_map, min(misses), f"data file {tape_map.file_number} lists {stated:g}")


def _snow_scale(means: list[Map], evidence: Evidence) -> Check:
    plateau = antarctic_plateau(evidence.grid)
    measurements, counts_that_fail = [], []
    for mean in means:
        scale = evidence.snow_full_scale or detect_full_scale(mean)
        counts = counts_of(mean, SNOW)[plateau]
        if len(counts := counts[counts != MISSING]):
            share = 100 * float(np.mean(counts != scale))
            measurements.append(Deviation(mean, share))
            if share > SNOW_SCALE.allowance:
                counts_that_fail.append(counts)
                assumed = scale
    check = SNOW_SCALE.judge(measurements, "no monthly mean has the plateau's snow")
    if not counts_that_fail:
        return check
    counts = np.concatenate(counts_that_fail)
    commonest = int(np.bincount(counts).argmax())
    if commonest == 0 or 100 * np.mean(counts != commonest) > SNOW_SCALE.allowance:
        return check
    return replace(
        check,
        cause=f"This tape stores full cover as {commonest}, not {assumed}, so its snow is misread.",
        advice=f"Convert it again by itself, with --snow-full-scale {commonest} --overwrite.",
    )
