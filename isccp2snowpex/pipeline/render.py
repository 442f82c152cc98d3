"""Makes the bytes of each planned raster."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from isccp2snowpex.grid.definitions import Grid
from isccp2snowpex.grid.fields import (
    area_field,
    bits_field,
    cover_field,
    derived_field,
    measured_field,
)
from isccp2snowpex.grid.sampler import Field, Sampler
from isccp2snowpex.isccp.cells import Bytes, CellGrid
from isccp2snowpex.pipeline.deliverables import CloudFile, MissingPeriod, SnowPeriod, Surface
from isccp2snowpex.pipeline.planned_files import Plan, Raster
from isccp2snowpex.pipeline.tile_maker import TileMaker
from isccp2snowpex.snowpex.layers import (
    CIH,
    CIL,
    MAA,
    QUALITY_BITS,
    QUM,
    SCF,
    SEB,
    SIC,
    STM,
    UID,
    VAA,
    Layer,
)
from isccp2snowpex.store.geotiff import Band, compress, encode, tag_text
from isccp2snowpex.store.provenance import Provenance, as_tags
from isccp2snowpex.translate import snow_layers as lookups
from isccp2snowpex.translate.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.translate.physical import physical_values
from isccp2snowpex.translate.surface_types import surface_types
from isccp2snowpex.translate.variables import VARIABLES
from isccp2snowpex.workers import Deferred

_QUALITY_TAGS = {f"BIT_{bit.value}": meaning for bit, meaning in QUALITY_BITS.items()}
_INTERVAL_TAGS = {"MEANING": "bounds from NOAA's rule that 50 % cover is snow; not measured errors"}


class Draft(NamedTuple):
    raster: Raster
    # Its long steps, for other threads.
    work: list[Deferred]
    # Gives the file, once the work of this draft and of all earlier ones is done.
    finish: Callable[[], bytes]


class Renderer:
    """Holds each grid's index for the length of a run."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._samplers: dict[tuple[Grid, CellGrid], Sampler] = {}
        self._makers: dict[tuple[Grid, CellGrid], TileMaker] = {}

    def sampler(self, grid: Grid, cells: CellGrid) -> Sampler:
        if (grid, cells) not in self._samplers:
            self._samplers[grid, cells] = Sampler(grid, cells, self.jobs)
        return self._samplers[grid, cells]

    def drafts(self, plan: Plan) -> Iterator[Draft]:
        deliverable = plan.deliverable
        if isinstance(deliverable, MissingPeriod):
            return
        fields: dict[tuple[Layer, str | None], Field] = {}
        for raster in plan.rasters:
            grid, layer = raster.tree.grid, raster.layer
            if isinstance(deliverable, CloudFile):
                self.sampler(grid, deliverable.source.grid).prepare(raster.by_area)
                pixels = grid.rows * grid.columns * len(raster.provenance.variables or ())
                whole = Deferred(partial(self._clouds, deliverable, raster), pixels)
                yield Draft(raster, [whole], partial(getattr, whole, "content"))
                continue
            meaning = layer, raster.provenance.interval_of
            if meaning not in fields:
                fields[meaning] = _snow_field(deliverable, raster)
            maker = self._tile_maker(grid, deliverable.surface.grid)
            tiles, new = maker.tiles(layer, fields[meaning], raster.by_area)
            yield Draft(raster, new, partial(_snow_file, deliverable, raster, tiles))

    def _tile_maker(self, grid: Grid, cells: CellGrid) -> TileMaker:
        if (maker := self._makers.get((grid, cells))) is None:
            maker = self._makers[grid, cells] = TileMaker(self.sampler(grid, cells))
        return maker

    def static(self, surface: Surface, raster: Raster) -> bytes:
        sampler = self.sampler(raster.tree.grid, surface.grid)
        field = _static_field(surface, raster.layer)
        return single_band(raster, compress(sampler.tiles(field, raster.by_area)))

    def _clouds(self, deliverable: CloudFile, raster: Raster) -> bytes:
        source = deliverable.source
        sampler = self.sampler(raster.tree.grid, source.grid)
        bands = []
        for variable in (VARIABLES[number - 1] for number in raster.provenance.variables or ()):
            physical = physical_values(source, variable, deliverable.tables, deliverable.snow_scale)
            field = (
                Field(physical.values, np.nan)
                if variable.is_label
                else measured_field(physical.values)
            )
            tags = {
                "VARIABLE": str(variable.number),
                "LONG_NAME": variable.long_name,
                "units": variable.unit_in(source.hour),
                **{f"CELLS_{kind.upper()}": str(count) for kind, count in physical.blanks.items()},
            }
            tiles = compress(sampler.tiles(field, raster.by_area))
            bands.append(Band(variable.name, variable.unit_in(source.hour), tiles, tags))
        return encode(raster.tree.grid, raster.layer, bands, _tag_text(raster.provenance))


@lru_cache(maxsize=8)
def _tag_text(provenance: Provenance) -> str:
    """The layers of a period mostly have the same tags."""
    return tag_text(as_tags(provenance))


def single_band(
    raster: Raster, tiles: list[bytes], notes: Mapping[str, str] | None = None
) -> bytes:
    layer = raster.layer
    band = Band(layer.description, layer.unit, tiles)
    return encode(
        raster.tree.grid, layer, [band], _tag_text(raster.provenance) + tag_text(notes or {})
    )


def _snow_file(deliverable: SnowPeriod, raster: Raster, tiles: list[Deferred]) -> bytes:
    notes = _explanation(deliverable, raster.layer)
    return single_band(raster, [tile.content for tile in tiles], notes)


def _explanation(deliverable: SnowPeriod, layer: Layer) -> Mapping[str, str]:
    if layer is QUM:
        return _QUALITY_TAGS
    has_bounds = layer in (CIH, CIL) and deliverable.layers.cover.is_from_binary_chart
    return _INTERVAL_TAGS if has_bounds else {}


def _snow_field(deliverable: SnowPeriod, raster: Raster) -> Field:
    layers, layer = deliverable.layers, raster.layer
    land = layers.cover.land
    if layer is SIC:
        # A cell that reports sea ice has some water, whatever the land mask says.
        reports = layers.cover.sea_ice != NOT_VALID
        return cover_field(layers.cover.sea_ice, np.maximum(FULL_COVER - land, reports))
    if layer in (VAA, MAA):
        return area_field(land if layer is VAA else layers.mapped_land)
    snow = cover_field(layers.fraction, land)
    if layer is SCF:
        return snow
    if layer is QUM:
        return bits_field(layers.quality, snow)
    return derived_field(
        snow, lookups.BINARY if layer is SEB else _interval_table(deliverable, raster)
    )


def _interval_table(deliverable: SnowPeriod, raster: Raster) -> Bytes:
    if not deliverable.layers.cover.is_from_binary_chart:
        return lookups.UNSPECIFIED
    if raster.provenance.interval_of == SEB.name:
        return lookups.THRESHOLD
    return lookups.UPPER_BOUND if raster.layer is CIH else lookups.LOWER_BOUND


def _static_field(surface: Surface, layer: Layer) -> Field:
    if layer is UID:
        return Field(np.arange(1, surface.grid.size + 1, dtype=np.uint16), 0)
    if layer is STM:
        return Field(surface_types(surface.grid, surface.land), NOT_VALID)
    return area_field(surface.land)
