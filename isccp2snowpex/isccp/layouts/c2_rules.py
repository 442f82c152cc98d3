"""The rules that the C2 document states for every tape."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from isccp2snowpex.isccp.cells import Flags
from isccp2snowpex.isccp.checks import Check, Evidence, Measurement, Rule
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

SURFACE_TYPE = Rule("surface-type", "3.8", "cells contradict the land fraction in variable 5", 60)
DAY_COUNTS = Rule("day-counts", "table 2.3", "cells count more days or hours than there are", 5)
HOUR_COUNT = Rule("hour-count", "2.1", "cells miscount their hours in variable 6", 20)
MONTHLY_MEAN = Rule("monthly-mean", "2.1 and 2.2.3", "cells are not the mean of their hours", 60)
GOOD_CELLS = Rule("good-cells", "3.3", "points lie between %GOOD and the data", 1)
SNOW_SCALE = Rule("snow-scale", "inferred", "% of the Antarctic plateau is not at full scale", 10)

_FEWEST_DAYS = 3
_DAYTIME_TYPES = range(32, 60, 4)
# Snow, the unadjusted cloud amount, and the amounts of the ten cloud types.
_UNADJUSTED = (SNOW, 72, 23, 26, 29, *_DAYTIME_TYPES)

# A monthly mean, and those of its hour files that the tape has.
_Month = tuple[Map, list[Map]]


def c2_checks(evidence: Evidence) -> list[Check]:
    hours: dict[date, dict[int, Map]] = {}
    for each in evidence.maps:
        if each.hour is not None:
            hours.setdefault(each.date, {})[each.hour] = each
    means = [each for each in evidence.maps if each.hour is None]
    months = [(mean, list(hours[mean.date].values())) for mean in means if mean.date in hours]
    whole = [month for month in months if len(month[1]) == len(HOURS)]
    return [
        SURFACE_TYPE.judge(_surface_types(evidence), "there is no land mask"),
        DAY_COUNTS.judge(map(_day_counts, evidence.maps), "there is no map"),
        HOUR_COUNT.judge(map(_hour_count, months), "no monthly mean has an hour file"),
        MONTHLY_MEAN.judge(map(_monthly_mean, whole), "no monthly mean has all eight hour files"),
        GOOD_CELLS.judge(_good_cells(evidence), "there is no table of contents with %GOOD"),
        SNOW_SCALE.judge(_snow_scale(means, evidence), "no monthly mean has the plateau's snow"),
    ]


def _cells(found: Map, wrong: Flags) -> Measurement:
    return Measurement(found.date, int(np.count_nonzero(wrong)), f"data file {found.file_number}")


def _surface_types(evidence: Evidence) -> Iterator[Measurement]:
    if evidence.land is None:
        return
    expected, known = surface_by_land(evidence.land), evidence.land != UNKNOWN_LAND
    for each in evidence.maps:
        stated = counts_of(each, SURFACE)
        yield _cells(each, known & (stated != MISSING) & (stated != expected))


def _day_counts(found: Map) -> Measurement:
    """The monthly mean counts hours in place of days, and gives cloudy days as a frequency."""
    is_mean = found.hour is None
    samples = counts_of(found, SAMPLES)
    wrong = (samples != MISSING) & (samples > (len(HOURS) if is_mean else found.period.days))
    for variable in (DAYTIME_SAMPLES,) if is_mean else (DAYTIME_SAMPLES, CLOUDY_DAYS):
        some = counts_of(found, variable)
        wrong |= (some != MISSING) & (some > samples)
    return _cells(found, wrong)


def _has_enough_days(hour: Map, variable: int = SAMPLES) -> Flags:
    days = counts_of(hour, variable)
    return (days >= _FEWEST_DAYS) & (days != MISSING)


def _hour_count(month: _Month) -> Measurement:
    """An hour that is missing or lost may have counted or not."""
    mean, hours = month
    fewest = np.sum([_has_enough_days(hour) for hour in hours], axis=0)
    unknown = len(HOURS) - len(hours) + np.sum([hour.lost_cells for hour in hours], axis=0)
    stated = np.where(counts_of(mean, SAMPLES) == MISSING, 0, counts_of(mean, SAMPLES))
    return _cells(mean, ~mean.lost_cells & ((stated < fewest) | (stated > fewest + unknown)))


def _monthly_mean(month: _Month) -> Measurement:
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
    whole = ~np.any([each.lost_cells for each in (mean, *hours)], axis=0)
    wrong = ~fits & whole[:, None]
    worst = _UNADJUSTED[int(wrong.sum(axis=0).argmax())]
    return _cells(mean, wrong.any(axis=1))._replace(detail=f"most in variable {worst}")


def _good_cells(evidence: Evidence) -> Iterator[Measurement]:
    """The document does not say whether it counts cells or squares, so either will do."""
    listed = {(entry.date, entry.hour): entry.good for entry in evidence.contents}
    squares = np.bincount(evidence.grid.column_cells.ravel())
    for each in evidence.maps:
        if (stated := listed.get((each.date, each.hour))) is None:
            continue
        good = counts_of(each, CLOUD_AMOUNT) != MISSING
        misses = []
        for weights in (None, squares):
            least, most = (
                100 * np.average(cells, weights=weights) for cells in (good, good | each.lost_cells)
            )
            misses.append(max(least - stated, stated - most, 0))
        yield Measurement(each.date, min(misses), f"data file {each.file_number} lists {stated:g}")


def _snow_scale(means: list[Map], evidence: Evidence) -> Iterator[Measurement]:
    for mean in means:
        scale = evidence.snow_full_scale or detect_full_scale(mean)
        counts = counts_of(mean, SNOW)[antarctic_plateau(evidence.grid)]
        if len(counts := counts[counts != MISSING]):
            detail = f"the scale is {scale}, and its median count {np.median(counts):g}"
            yield Measurement(mean.date, 100 * float(np.mean(counts != scale)), detail)
