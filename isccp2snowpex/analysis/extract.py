"""A series at single places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.raster_grid import RasterGrid, memory_to_read, strips
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.series import ORIGINAL, Series, Step
from isccp2snowpex.delivery.snow import open_snow, read_layer
from isccp2snowpex.snowpex.codes import NOT_VALID
from isccp2snowpex.snowpex.layers import QUM
from isccp2snowpex.user_files.stations import Place

# What one period has at one place. The last three fields say which of the others are known.
SAMPLE = np.dtype(
    [(name, np.uint8) for name in ("code", "qum", "valid_percent")]
    + [(name, np.bool_) for name in ("has_map", "has_qum", "is_mapped")]
)
_SECONDS_A_PERIOD = 0.002


@dataclass(frozen=True)
class Extraction:
    """The values of a series at the places that lie on its grid."""

    places: list[Place]
    periods: list[Period]
    # Of the type SAMPLE, by place and period.
    samples: Pixels
    warnings: list[str]
    # One for each station that is left out.
    errors: list[str]


def extract(
    series: Series,
    places: Sequence[Place],
    dates: DateRange | None = None,
    workers: Workers = ALONE,
) -> Extraction:
    """Return a sample for each place and period.

    A station outside the grid is left out. A place from the command line raises OptionError.
    """
    dates = dates or DateRange()
    series.check_has_any(dates)
    steps = [step for step in series.steps if step.period.start in dates]
    latitudes, longitudes = np.array([place[:2] for place in places], float).reshape(-1, 2).T
    rows, columns, is_inside = _pixels_at(series.grid, latitudes, longitudes)
    errors = []
    for number in np.flatnonzero(~is_inside).tolist():
        message = _describe_outside(series, places[number])
        if not places[number].origin:
            raise OptionError(message)
        errors.append(f"{places[number].origin}: {message}")
    inside = [place for place, is_kept in zip(places, is_inside, strict=True) if is_kept]

    samples = np.zeros((len(inside), len(steps)), SAMPLE)
    work = partial(_samples, series.grid, rows[is_inside], columns[is_inside])
    workers.fit_memory(memory_to_read(series.grid))
    by_period = workers.map_in_runs(series.title, work, steps if inside else [], _SECONDS_A_PERIOD)
    for number, own in enumerate(by_period):
        samples[:, number] = own
    periods = [step.period for step in steps]
    return Extraction(inside, periods, samples, _water_warnings(series, inside, samples), errors)


def _pixels_at(
    grid: RasterGrid, latitudes: Floats, longitudes: Floats
) -> tuple[Indices, Indices, Flags]:
    """Return the row and the column of each place, and whether it lies on the grid."""
    is_on_earth = (abs(latitudes) <= 90) & (abs(longitudes) <= 360)
    rows, columns = grid.pixels_at(latitudes * is_on_earth, longitudes * is_on_earth)
    # A polar grid's corners reach beyond the equator, but do not stand for that hemisphere.
    return rows, columns, is_on_earth & (rows >= 0) & (latitudes * grid.projection.pole >= 0)


def _describe_outside(series: Series, place: Place) -> str:
    message = f"{place.describe()} is outside the grid of {series.title}, so it has no values."
    swapped = np.array([place.longitude]), np.array([place.latitude])
    if _pixels_at(series.grid, *swapped)[2][0]:
        remedy = (
            "exchange them" if place.origin else f"use --at {place.longitude:g},{place.latitude:g}"
        )
        return f"{message} If latitude and longitude are swapped, {remedy}."
    if series.grid_name != ORIGINAL:
        return f"{message} Another grid may cover it: try --grid original."
    return message


def _water_warnings(series: Series, places: list[Place], samples: Pixels) -> list[str]:
    has_map = samples["has_map"]
    is_water = has_map.any(axis=1) & ((samples["code"] == NOT_VALID) | ~has_map).all(axis=1)
    if not is_water.any():
        return []
    names = [places[number].describe() for number in np.flatnonzero(is_water)]
    subject = f"{names[0]} lies" if len(names) == 1 else f"each of {first_few(names, 10)} lies"
    return [
        f"{subject} in a cell that {series.title} counts as water or as not valid, so it has no "
        "snow values. Try a place further inland."
    ]


def _samples(grid: RasterGrid, rows: Indices, columns: Indices, step: Step) -> Pixels:
    """Return one period's sample at each pixel."""
    samples = np.zeros(len(rows), SAMPLE)
    if step.name is None:
        return samples
    quality = step.name.sibling(QUM.name)
    samples["has_map"], samples["has_qum"] = True, (has_qum := quality.is_file())
    with open_snow(step.name, grid) as file:
        for strip in strips(grid.shape):
            here = (rows >= strip.start) & (rows < strip.stop)
            if here.any():
                snow, pixels = file.read(strip), (rows[here] - strip.start, columns[here])
                samples["code"][here] = snow.cover[pixels]
                samples["valid_percent"][here] = snow.valid[pixels]
                samples["is_mapped"][here] = snow.footprint.mappable[pixels] > 0
                if has_qum:
                    samples["qum"][here] = read_layer(quality, QUM, grid, strip)[pixels]
    return samples
