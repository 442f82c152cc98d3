"""Sums one strip of one period into areas, for each zone."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isccp2snowpex.analysis.zones import Partition, Zone, Zoning, partition
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.delivery.raster_grid import centres_in_degrees
from isccp2snowpex.delivery.snow import Footprint, Snow
from isccp2snowpex.snowpex.codes import FULL_COVER, NO_DATA, NOT_VALID, RETRIEVAL_FAILED

# The concentration in per cent from which water counts towards the extent of sea ice.
ICE_EDGE = 15
# Ice charts cover all seas from here to the poles. Warmer seas are often left without a value.
CHARTED_FROM_LATITUDE = 50


class Areas(NamedTuple):
    """What a map of snow or of sea ice shows in one zone, in km²."""

    # The area weighted by its cover, and the area whose cover is at least ICE_EDGE.
    covered: float = 0
    extent: float = 0
    # The parts of the valid area that have a value, and that have none.
    mapped: float = 0
    unmapped: float = 0
    # The area that should always have a value, and the part of it for which that has failed.
    expected: float = 0
    failed: float = 0


class StripAreas(NamedTuple):
    """The areas in one strip of one period."""

    zones: list[Zone]
    # By zone, the fields of `Areas`.
    areas: Floats
    highest_cover: int
    # As in `Partition`.
    places: frozenset[tuple[str | None, str | None]]


def measure(strip: Snow, zoning: Zoning, is_sea_ice: bool) -> StripAreas:
    """Return the areas of each zone that has a valid pixel in the strip."""
    parts, totals = _totals(strip.footprint, zoning, is_sea_ice)
    cover = strip.cover.take(parts.pixels)
    bounds = parts.run_bounds([cover])
    values = cover.take(bounds[:-1])
    valid, mappable, expected = np.diff(totals.take(bounds, axis=0), axis=0).T
    if strip.footprint.vaa is None:
        valid, expected = valid * (values != NOT_VALID), expected * (values != NOT_VALID)
    has_value = values <= FULL_COVER
    mapped = mappable * has_value
    # Cloud and darkness are normal in a map of snow. A map of sea ice has no such excuse.
    has_failed = ~has_value if is_sea_ice else (values >= RETRIEVAL_FAILED) & (values <= NO_DATA)
    by_run = (
        mapped * values / FULL_COVER,
        mapped * (values >= ICE_EDGE),
        mapped,
        valid - mapped,
        expected,
        expected * has_failed,
    )
    highest = int(values[has_value].max(initial=0))
    return StripAreas(parts.zones, parts.zone_sums(bounds, np.array(by_run)), highest, parts.places)


def fraction_warnings(title: str, highest_cover: float) -> list[Notice]:
    """Return a warning if a product's highest cover suggests that it is not in per cent."""
    text = (
        f"the cover of {title} never exceeds 1, so it is probably a fraction, and is counted at a "
        "hundredth of its true amount. Ask the provider for values in per cent."
    )
    return [Notice.warning(Kind.DOUBTFUL_UNITS, text)] if 0 < highest_cover <= 1 else []


@lru_cache(maxsize=2)  # most periods stand on the static layers
def _totals(footprint: Footprint, zoning: Zoning, is_sea_ice: bool) -> tuple[Partition, Floats]:
    """Return the valid pixels, and running totals of their valid, mappable and expected area."""
    grid, rows = footprint.grid, footprint.rows
    parts = partition(grid, rows, footprint.valid > 0, zoning)
    valid, mappable = (share.take(parts.pixels) for share in (footprint.valid, footprint.mappable))
    expected = valid
    if is_sea_ice:
        latitudes = centres_in_degrees(grid, rows)[1].take(parts.pixels)
        expected = valid * (abs(latitudes) >= CHARTED_FROM_LATITUDE)
    shares = (valid, mappable, expected)
    return parts, np.column_stack([parts.running_totals(share) for share in shares])
