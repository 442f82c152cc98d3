"""Sums one strip of one period into areas, for each zone."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isccp2snowpex.analysis.zones import Partition, Zone, Zoning, partition
from isccp2snowpex.arrays import Floats
from isccp2snowpex.codes import FULL_COVER, NO_DATA, NOT_VALID, RETRIEVAL_FAILED
from isccp2snowpex.reading.snow import Footprint, Snow


class Areas(NamedTuple):
    """What a map shows in one zone, in km²."""

    # The area weighted by its cover.
    covered: float = 0
    # The parts of the valid area that have a value, and that have none.
    mapped: float = 0
    unmapped: float = 0
    # The part of the unmapped area that is coded as an error or as no data.
    failed: float = 0

    @property
    def failed_share(self) -> float:
        return self.failed / (self.mapped + self.unmapped) if self.failed else 0


class Measurement(NamedTuple):
    """The areas in one strip of one period."""

    zones: list[Zone]
    # By zone, the fields of `Areas`.
    areas: Floats
    highest_cover: int


def measure(snow: Snow, zoning: Zoning) -> Measurement:
    """Return the areas of each zone that has a valid pixel in the strip."""
    totals = _totals(snow.footprint, zoning)
    parts = totals.partition
    cover = snow.cover.take(parts.pixels)
    bounds = parts.run_bounds([cover])
    values = cover.take(bounds[:-1])
    has_value = values <= FULL_COVER
    valid = np.diff(totals.valid.take(bounds))
    if snow.footprint.vaa is None:
        valid *= values != NOT_VALID
    mapped = np.diff(totals.mappable.take(bounds)) * has_value
    has_failed = (values >= RETRIEVAL_FAILED) & (values <= NO_DATA)
    by_run = np.array([mapped * values / FULL_COVER, mapped, valid - mapped, valid * has_failed])
    highest = int(values[has_value].max(initial=0))
    return Measurement(parts.zones, parts.zone_sums(bounds, by_run), highest)


@dataclass(frozen=True, eq=False)
class _Totals:
    """A strip's valid pixels, with running totals of their valid and their mappable area."""

    partition: Partition
    valid: Floats
    mappable: Floats


@lru_cache(maxsize=2)  # most periods stand on the static layers
def _totals(footprint: Footprint, zoning: Zoning) -> _Totals:
    parts = partition(footprint.grid, footprint.rows, footprint.valid > 0, zoning)
    valid, mappable = (share.take(parts.pixels) for share in (footprint.valid, footprint.mappable))
    valid_totals = parts.running_totals(valid)
    is_all_mappable = np.array_equal(valid, mappable)
    return _Totals(
        parts, valid_totals, valid_totals if is_all_mappable else parts.running_totals(mappable)
    )
