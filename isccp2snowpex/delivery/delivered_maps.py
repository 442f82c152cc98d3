"""The maps that are measured or compared: a series' snow, or its sea ice."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows
from isccp2snowpex.delivery.rasters import Raster, open_raster
from isccp2snowpex.delivery.series import Series, SeriesEntry
from isccp2snowpex.delivery.snow import (
    Footprint,
    Snow,
    check_codes,
    check_fits,
    footprint_of,
    open_snow,
)
from isccp2snowpex.snowpex.codes import FULL_COVER
from isccp2snowpex.snowpex.layers import SIC
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.provenance import Provenance


@dataclass(frozen=True)
class DeliveredMap:
    """One period's snow in a delivery, or its sea ice."""

    # The period's snow file, beside which its valid area is found.
    name: FileName
    sea_ice: Path | None = None

    def read(self, grid: RasterGrid, rows: Rows) -> Snow:
        """Return a strip of the map, with the area that its values stand for."""
        with self._open(grid, rows) as (strip, _):
            return strip

    def read_with_provenance(self, grid: RasterGrid, rows: Rows) -> tuple[Snow, Provenance | None]:
        """Return a strip, and what the map was made from."""
        with self._open(grid, rows) as (strip, raster):
            return strip, raster.provenance

    @contextmanager
    def _open(self, grid: RasterGrid, rows: Rows) -> Iterator[tuple[Snow, Raster]]:
        """Yield a strip with its raster, which is still open."""
        if self.sea_ice is None:
            with open_snow(self.name, grid) as file:
                yield file.read(rows), file.raster
        else:
            with about(self.sea_ice), open_raster(self.sea_ice) as raster:
                check_fits(raster, SIC, grid)
                cover = raster.read(rows)
                check_codes(cover, SIC)
                yield Snow(cover, _water(footprint_of(self.name, grid, rows))), raster


@lru_cache(maxsize=2)
def _water(land: Footprint) -> Footprint:
    """Return the part of each pixel that sea ice can occupy, which is all that is not land."""
    return Footprint(
        land.grid, land.rows, None if land.vaa is None else FULL_COVER - land.vaa, None
    )


def delivered_maps(series: Series, sea_ice: bool) -> dict[SeriesEntry, DeliveredMap | None]:
    """Return each period's map, or None if it has none. Raises InputError if no SIC is there."""
    if not sea_ice:
        return {
            entry: DeliveredMap(entry.name) if entry.has_raster else None
            for entry in series.entries
        }
    ours = {start: path for (start, _), path in series.extras(SIC.name).items()}
    maps: dict[SeriesEntry, DeliveredMap | None] = {}
    for entry in series.entries:
        path = ours.get(entry.start) or entry.name.sibling(SIC.name)
        maps[entry] = DeliveredMap(entry.name, path) if path.is_file() else None
    if not any(maps.values()):
        raise InputError(
            f"{series.title} has no sea ice concentration (SIC), which --sea-ice needs. "
            "Repeat the convert command with --layers SCF,SEB,QUM,SIC",
            kind=Kind.MISSING_LAYER,
        )
    return maps


def maps_by_period(
    series: Series, sea_ice: bool, dates: DateRange
) -> list[tuple[Period, DeliveredMap | None]]:
    """Return every period in a range with its map, even the periods that have no file."""
    series.check_has_any(dates)
    by_start: dict[date, list[DeliveredMap | None]] = {}
    for entry, delivered in delivered_maps(series, sea_ice).items():
        by_start.setdefault(entry.start, []).append(delivered)
    periods = (step.period for step in series.steps if step.period.start in dates)
    return [(period, (by_start.get(period.start) or [None]).pop(0)) for period in periods]
