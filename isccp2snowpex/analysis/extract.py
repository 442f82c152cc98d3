"""A series at single places."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from isccp2snowpex.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.errors import OptionError
from isccp2snowpex.reading.raster_grid import RasterGrid, strips
from isccp2snowpex.reading.series import ORIGINAL, Series, Step
from isccp2snowpex.reading.snow import open_snow, read_layer
from isccp2snowpex.snowpex.layers import QUM
from isccp2snowpex.workers import ALONE, Workers

# Latitude and longitude.
Place = tuple[float, float]
_Pixel = tuple[int, int]


@dataclass(frozen=True)
class Sample:
    lat: float
    lon: float
    start: date
    days: int
    scf: int | None = None
    code: int | None = None
    qum: int | None = None
    valid_percent: int | None = None


def extract(
    series: Series, places: Sequence[Place], workers: Workers = ALONE
) -> tuple[list[Sample], list[str]]:
    """Return a sample for each place and period, place by place, and warnings."""
    pixels = {place: _find(series, *place) for place in places}
    by_step = list(
        workers.map_in_runs(
            series.title, partial(_samples, series.grid, pixels), series.steps, 0.002
        )
    )
    warnings = []
    for place in pixels:
        if {samples[place].code for samples in by_step} - {None} == {NOT_VALID}:
            warnings.append(
                f"{place[0]:g},{place[1]:g} lies in a cell that {series.title} counts as water or "
                "not valid, so it has no snow values; try a place further inland"
            )
    return [samples[place] for place in pixels for samples in by_step], warnings


def _pixel_at(grid: RasterGrid, latitude: float, longitude: float) -> _Pixel | None:
    """A polar grid's corners reach beyond the equator, but do not stand for that hemisphere."""
    is_usable = abs(latitude) <= 90 and abs(longitude) <= 360
    return (
        grid.pixel_at(latitude, longitude)
        if is_usable and latitude * grid.projection.pole >= 0
        else None
    )


def _find(series: Series, latitude: float, longitude: float) -> _Pixel:
    if pixel := _pixel_at(series.grid, latitude, longitude):
        return pixel
    message = f"{latitude:g},{longitude:g} is outside the grid of {series.title}"
    if _pixel_at(series.grid, longitude, latitude):
        message += f"; if latitude and longitude are swapped, use --at {longitude:g},{latitude:g}"
    elif series.grid_name != ORIGINAL:
        message += "; another --grid may cover it"
    raise OptionError(message)


def _samples(grid: RasterGrid, pixels: dict[Place, _Pixel], step: Step) -> dict[Place, Sample]:
    when = step.period.start, step.period.days
    if step.name is None:
        return {place: Sample(*place, *when) for place in pixels}
    samples, quality = {}, step.name.sibling(QUM.name)
    with open_snow(step.name, grid) as file:
        for rows in strips(grid.shape):
            here = {place: (r - rows.start, c) for place, (r, c) in pixels.items() if r in rows}
            if not here:
                continue
            snow = file.read(rows)
            flags = read_layer(quality, QUM, grid, rows) if quality.is_file() else None
            for place, pixel in here.items():
                code = int(snow.cover[pixel])
                samples[place] = Sample(
                    *place,
                    *when,
                    scf=code if code <= FULL_COVER and snow.footprint.mappable[pixel] else None,
                    code=code,
                    qum=None if flags is None else int(flags[pixel]),
                    valid_percent=int(snow.valid[pixel]),
                )
    return samples
