"""Notices a netCDF reference that has no value on much of what a delivery maps."""

from contextlib import suppress

import numpy as np

from isccp2snowpex.analysis.regridding import Regridder
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import Error
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Calendar, DateRange
from isccp2snowpex.delivery.pixel_areas import pixel_areas
from isccp2snowpex.delivery.raster_grid import RasterGrid, strips
from isccp2snowpex.delivery.series import Series, maps_by_period
from isccp2snowpex.delivery.snow import DeliveredMap
from isccp2snowpex.snowpex.codes import FULL_COVER
from isccp2snowpex.user_files.netcdf.product import NetcdfProduct, NetcdfStep

# Coasts that are drawn differently leave less than this without a value.
_MUCH = 0.25
# A sample is enough, since a surface that is stored as fill is so in every map.
_MOST_PERIODS, _MOST_STRIPS, _MOST_PIXELS = 3, 6, 20_000


def coverage_caveats(
    series: Series, product: NetcdfProduct, regridder: Regridder, dates: DateRange
) -> list[Notice]:
    """Return a warning if the product lacks values on much of the mapped area within its extent."""
    calendar, areas = Calendar(product.periods), np.zeros(2)
    # Whatever cannot be read is reported by the comparison, if its dates need it.
    with suppress(Error):
        pairs = []
        for period, delivered in maps_by_period(series, product.hints.sea_ice, dates):
            if delivered and (shares := calendar.shares(period)):
                pairs.append((delivered, next(iter(shares))[0]))
        for index in _spread(len(pairs), _MOST_PERIODS):
            areas += _areas(series.grid, *pairs[index], regridder)
    within, with_value = areas
    if within - with_value <= _MUCH * within:
        return []
    text = (
        f"the reference has no value on about {100 * (1 - with_value / within):.0f} % of what "
        f"{series.title} maps within its extent, and the scores leave that out. If it stores open "
        "water or bare land as missing, set those cells to 0."
    )
    return [Notice.warning(Kind.DOUBTFUL_REFERENCE, text)]


def _areas(
    grid: RasterGrid, delivered: DeliveredMap, step: NetcdfStep, regridder: Regridder
) -> Floats:
    """Return the km² of some mapped pixels that lie on a cell, and on one that has a value."""
    all_strips, sampled = strips(grid.shape), []
    chosen = [all_strips[index] for index in _spread(len(all_strips), _MOST_STRIPS)]
    nth = int(np.sqrt(sum(map(len, chosen)) * grid.columns / _MOST_PIXELS)) + 1
    for rows in chosen:
        snow = delivered.read(grid, rows)
        share = (snow.cover <= FULL_COVER) * snow.footprint.mappable
        km2 = (share * pixel_areas(grid, rows))[::nth, ::nth] / FULL_COVER
        at_rows, at_columns = np.nonzero(km2)
        sampled.append((rows.start + nth * at_rows, nth * at_columns, km2[at_rows, at_columns]))
    at_rows, at_columns, km2 = map(np.concatenate, zip(*sampled, strict=True))
    has_cell, has_value = regridder.probe(step, at_rows, at_columns)
    return np.array([km2[has_cell].sum(), km2[has_value].sum()])


def _spread(count: int, most: int) -> list[int]:
    """Return the middle index of each of up to `most` equal parts of so many."""
    parts = min(count, most)
    return [(2 * part + 1) * count // (2 * parts) for part in range(parts)]
