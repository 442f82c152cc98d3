"""A series at single places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats, Indices
from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.common.notices import Kind, Level, Notice
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.caveats import UsedMaps, caveats_of, notices_of
from isccp2snowpex.delivery.choice import SeriesChoice, one_series
from isccp2snowpex.delivery.raster_grid import RasterGrid, is_on_map, memory_to_read, strips_holding
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.series import ORIGINAL, Series, Step
from isccp2snowpex.delivery.snow import open_snow, read_layer, read_snow
from isccp2snowpex.delivery.traits import Traits, traits_of
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.snowpex.layers import QUM
from isccp2snowpex.user_files.stations import Place, read_stations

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
    warnings: list[Notice]
    # One for each station that is left out.
    errors: list[Notice]


def extract(
    root: Path,
    choice: SeriesChoice,
    positions: Sequence[tuple[float, float]],
    stations: Path | None,
    dates: DateRange,
    workers: Workers = ALONE,
    name_field: str | None = None,
) -> Extraction:
    """Return a sample for each period, at each latitude and longitude and each listed station.

    A station outside the grid is left out, whereas such a position raises OptionError.
    """
    listed, notices = read_stations(stations, name_field) if stations else ([], [])
    errors = [notice for notice in notices if notice.level is Level.ERROR]
    warnings = [notice for notice in notices if notice.level is not Level.ERROR]
    places = [*(Place(*position) for position in dict.fromkeys(positions)), *listed]
    series = one_series(root, choice)
    series.check_has_any(dates)
    steps = [step for step in series.steps if step.period.start in dates]
    latitudes, longitudes = np.array([place[:2] for place in places], float).reshape(-1, 2).T
    is_inside = _is_inside(series.grid, latitudes, longitudes)
    for place in compress(places, ~is_inside):
        text = _describe_outside(series, place)
        if not place.origin:
            raise OptionError(text, kind=Kind.OUTSIDE_GRID)
        errors.append(Notice.error(Kind.OUTSIDE_GRID, text).about(place.origin))
    inside = list(compress(places, is_inside))
    rows, columns = series.grid.pixels_at(latitudes[is_inside], longitudes[is_inside])

    samples = np.zeros((len(inside), len(steps)), SAMPLE)
    work = partial(_samples, series.grid, rows, columns)
    workers.fit_memory(memory_to_read(series.grid))
    by_period = workers.map_in_runs(series.title, work, steps if inside else [], _SECONDS_A_PERIOD)
    periods = [step.period for step in steps]
    used = []
    for number, (own, traits) in enumerate(by_period):
        samples[:, number] = own
        if traits:
            used.append((periods[number].start, traits))
    warnings += notices_of(caveats_of([UsedMaps(series.name, used)]))
    warnings += _water_warnings(series, inside, samples)
    return Extraction(inside, periods, samples, warnings, errors)


def _is_inside(grid: RasterGrid, latitudes: Floats, longitudes: Floats) -> Flags:
    """Return whether each place is on the Earth, and on the grid."""
    is_on_earth = (abs(latitudes) <= 90) & (abs(longitudes) <= 360)
    return is_on_earth & is_on_map(grid, latitudes * is_on_earth, longitudes * is_on_earth)


def _describe_outside(series: Series, place: Place) -> str:
    message = f"{place.describe()} is outside the grid of {series.title}."
    swapped = np.array([place.longitude]), np.array([place.latitude])
    if _is_inside(series.grid, *swapped)[0]:
        remedy = f"use --at {place.longitude:g},{place.latitude:g}"
        remedy = "exchange them" if place.origin else remedy
        return f"{message} If latitude and longitude are swapped, {remedy}."
    if series.grid_name != ORIGINAL:
        return f"{message} Another grid may cover it: try --grid original."
    return message


def _water_warnings(series: Series, places: list[Place], samples: Pixels) -> list[Notice]:
    has_map = samples["has_map"]
    is_water = has_map.any(axis=1) & ((samples["code"] == NOT_VALID) | ~has_map).all(axis=1)
    names = [place.describe() for place in compress(places, is_water)]
    text = (
        f"{series.title} has only water or invalid pixels at {first_few(names, 10)}, and so no "
        "snow values. Try a place further inland."
    )
    return [Notice.warning(Kind.NOT_ON_LAND, text)] if names else []


def _samples(
    grid: RasterGrid, rows: Indices, columns: Indices, step: Step
) -> tuple[Pixels, Traits | None]:
    """Return one period's sample at each pixel, and its map's traits if it has a map."""
    samples = np.zeros(len(rows), SAMPLE)
    if step.name is None:
        return samples, None
    quality = step.name.sibling(QUM.name)
    samples["has_map"], samples["has_qum"] = True, (has_qum := quality.is_file())
    with open_snow(step.name, grid) as raster:
        for strip, here in strips_holding(grid.shape, rows):
            snow = read_snow(raster, step.name, grid, strip)
            pixels = rows[here] - strip.start, columns[here]
            samples["code"][here] = snow.cover[pixels]
            samples["valid_percent"][here] = snow.valid[pixels]
            samples["is_mapped"][here] = snow.footprint.mappable[pixels] > 0
            if has_qum:
                samples["qum"][here] = read_layer(QUM, quality, grid, strip)[pixels]
        return samples, _traits_at(samples, traits_of(raster))


def _traits_at(samples: Pixels, traits: Traits) -> Traits:
    """Return a map's traits as far as they bear on its samples. Inland, coasts do not."""
    code, valid = samples["code"], samples["valid_percent"]
    if traits.has_rough_coasts and not ((valid > 0) & (valid < FULL_COVER)).any():
        traits = traits._replace(has_rough_coasts=False)
    if ((valid == 0) & (code > 0) & (code <= FULL_COVER)).any():
        traits = traits._replace(has_snow_outside_vaa=True)
    return traits
