"""Divides a strip of a grid into the zones that get a row each, and sums over runs of pixels.

Neighbouring pixels mostly have the same value. So sums are taken over runs of equal pixels, of
which there are far fewer, and a run's area is a difference of two running totals.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isccp2snowpex.arrays import Flags, Floats, Indices
from isccp2snowpex.reading.pixel_areas import hemispheres, pixel_areas
from isccp2snowpex.reading.raster_grid import RasterGrid, Rows
from isccp2snowpex.reading.rasters import Pixels
from isccp2snowpex.reading.snow import read_layer
from isccp2snowpex.snowpex.layers import STM


class Zone(NamedTuple):
    """The pixels that one row of results stands for. None means that it is not split that way."""

    hemisphere: str | None
    surface_class: int | None


@dataclass(frozen=True)
class Zoning:
    """How the user wants the pixels of a grid divided."""

    by_hemisphere: bool
    # The STM raster, if they are divided by its classes.
    static_mask: Path | None = None


@dataclass(frozen=True, eq=False)
class Partition:
    """The counted pixels of a strip, sorted into parts. Each zone is made up of whole parts."""

    # Positions in the flat strip. A pixel on the equator is there once for each hemisphere.
    pixels: Indices
    # The area of each, whatever share of it is land.
    km2: Floats
    # Where in `pixels` each part starts.
    part_starts: Indices
    zones: list[Zone]
    # By zone and part: 1 if the zone has that part, and otherwise 0.
    membership: Floats

    def running_totals(self, per_cent: Pixels | int) -> Floats:
        """Return the running total, from 0, of a share of each counted pixel's area."""
        return np.concatenate(([0.0], np.cumsum(self.km2 * per_cent / 100)))

    def run_bounds(self, layers: Iterable[Pixels]) -> Indices:
        """Return where the runs start in which no layer and no part changes, and then the end."""
        is_bound = np.zeros(len(self.pixels) + 1, bool)
        is_bound[self.part_starts] = is_bound[-1] = True
        for values in layers:
            is_bound[1:-1] |= values[1:] != values[:-1]
        return is_bound.nonzero()[0]

    def zone_sums(self, bounds: Indices, by_run: Floats) -> Floats:
        """Return sums by zone and quantity, given amounts by quantity and run."""
        if not self.zones:
            return np.zeros((0, len(by_run)))
        by_part = np.add.reduceat(by_run, np.searchsorted(bounds, self.part_starts), axis=1)
        return self.membership @ by_part.T


def partition(grid: RasterGrid, rows: Rows, counted: Flags, zoning: Zoning) -> Partition:
    """Return the partition of those pixels of a strip that are `counted`."""
    classes = read_layer(zoning.static_mask, STM, grid, rows) if zoning.static_mask else None
    sides: list[str | None] = [*hemispheres(grid)] if zoning.by_hemisphere else [None]
    pixels, areas = [], []
    starts: list[int] = []
    parts_by_zone: dict[Zone, list[int]] = {}
    first = 0
    for hemisphere in sides:
        km2 = pixel_areas(grid, rows, hemisphere)
        own = np.flatnonzero(counted & (km2 > 0))
        kinds = np.zeros(len(own), np.uint8) if classes is None else classes.take(own)
        order = np.argsort(kinds, kind="stable")
        own, kinds = own[order], kinds[order]
        for start in np.flatnonzero(np.diff(kinds.astype(int), prepend=-1)).tolist():
            zone = Zone(hemisphere, None if classes is None else int(kinds[start]))
            parts_by_zone.setdefault(zone, []).append(len(starts))
            starts.append(first + start)
        pixels.append(own)
        areas.append(km2[np.divmod(own, grid.columns)])
        first += len(own)
    membership = np.zeros((len(parts_by_zone), len(starts)))
    for row, parts in zip(membership, parts_by_zone.values(), strict=True):
        row[parts] = 1
    return Partition(
        np.concatenate(pixels),
        np.concatenate(areas),
        np.array(starts, np.intp),
        list(parts_by_zone),
        membership,
    )
