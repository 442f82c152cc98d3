"""The step "render": makes the bytes of planned files and stages them, in worker processes."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.grid.definitions import Grid
from isccp2snowpex.grid.sampler import DerivedField, Field, Sampler
from isccp2snowpex.grid.tiles import TileMaker
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.pipeline.plan import Plan, PlannedRaster
from isccp2snowpex.pipeline.translate import CloudFile, SnowPeriod, Surface
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID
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
from isccp2snowpex.snowpex.provenance import Provenance, as_tags
from isccp2snowpex.snowpex.xml_writer import generation_time
from isccp2snowpex.store.files import Changes, NewFile, Stager
from isccp2snowpex.store.geotiff import Band, compress, deflate, encode, tag_text
from isccp2snowpex.translate import snow_layers as lookups
from isccp2snowpex.translate.mixing import (
    area_field,
    bits_field,
    cover_field,
    derived_field,
    measured_field,
)
from isccp2snowpex.translate.physical import physical_values
from isccp2snowpex.translate.snow_layers import SnowLayers
from isccp2snowpex.translate.surface_types import surface_types
from isccp2snowpex.translate.variables import VARIABLES

if TYPE_CHECKING:
    from isccp2snowpex.pipeline.static_mask import StaticMask

# Neighbouring periods share many tiles, so a worker gets a run of them.
_PERIODS_IN_A_RUN = 16
# Enough to keep a worker busy while the main process commits.
_RUNS_AHEAD = 8
# Rough costs on one core, by which it is decided whether to share the work.
_SECONDS_A_FILE = 1e-4
_SECONDS_A_PIXEL = {"snow": 1e-9, "clouds": 7e-9, "static": 3e-8}
_SECONDS_WORTH_A_RUN = 0.02

_QUALITY_TAGS = {f"BIT_{bit.value}": meaning for bit, meaning in QUALITY_BITS.items()}
_INTERVAL_TAGS = {"MEANING": "bounds from NOAA's rule that 50 % cover is snow; not measured errors"}


class Rendered(NamedTuple):
    """What a worker has staged for some plans."""

    changes: Changes
    plan_count: int = 0
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _PeriodsTask:
    plans: Sequence[Plan]
    stager: Stager


@dataclass(frozen=True)
class _StaticTask:
    raster: PlannedRaster
    surface: Surface
    stager: Stager


class Renderer:
    """Shares the rendering of a run among workers."""

    def __init__(self, workers: Workers, static_mask: "StaticMask | None") -> None:
        self._workers = workers
        self._painter = _Painter(static_mask)

    def periods(self, plans: Sequence[Plan], stager: Stager) -> Generator[Rendered, None, None]:
        """Stage the files of the plans, and yield the changes in order of date."""
        seconds = sum(map(_seconds_for, plans))
        sharers = max(1, min(self._workers.jobs, int(seconds / _SECONDS_WORTH_A_RUN)))
        # A multiple of the workers, so that they all finish at about the same time.
        run_count = sharers * math.ceil(len(plans) / _PERIODS_IN_A_RUN / sharers)
        bounds = sorted({len(plans) * run // run_count for run in range(run_count + 1)})
        runs = (plans[start:end] for start, end in pairwise(bounds))
        return self._workers.map(
            self._painter, (_PeriodsTask(run, stager) for run in runs), seconds, _RUNS_AHEAD
        )

    def statics(
        self, rasters: Sequence[PlannedRaster], surface: Surface, stager: Stager
    ) -> Rendered:
        """Stage static layers, and return the changes in the order given."""
        seconds = sum(map(_pixels_of, rasters)) * _SECONDS_A_PIXEL["static"]
        tasks = [_StaticTask(raster, surface, stager) for raster in rasters]
        changes = Changes()
        warnings: list[Notice] = []
        with closing(self._workers.map(self._painter, tasks, seconds)) as outcomes:
            for rendered in outcomes:
                changes.extend(rendered.changes)
                warnings += rendered.warnings
        return Rendered(changes, warnings=tuple(warnings))


def _pixels_of(raster: PlannedRaster) -> int:
    bands = len(raster.provenance.variables or "1")
    return raster.tree.grid.rows * raster.tree.grid.columns * bands


def _seconds_for(plan: Plan) -> float:
    rate = _SECONDS_A_PIXEL["clouds" if isinstance(plan.deliverable, CloudFile) else "snow"]
    files = len(plan.rasters) + len(plan.metadata)
    return files * _SECONDS_A_FILE + sum(map(_pixels_of, plan.rasters)) * rate


class _Painter:
    """The work of a worker. It keeps each grid's index, and its latest tiles, between tasks."""

    def __init__(self, static_mask: "StaticMask | None") -> None:
        self._static_mask = static_mask
        self._samplers: dict[tuple[Grid, CellGrid], Sampler] = {}
        self._tile_makers: dict[tuple[Grid, CellGrid], TileMaker] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the indices, which a worker builds for itself."""
        return _Painter, (self._static_mask,)

    def __call__(self, task: _PeriodsTask | _StaticTask) -> Rendered:
        if isinstance(task, _StaticTask):
            tiles, warnings = self._static_tiles(task.raster, task.surface)
            file = task.raster.path, _single_band(task.raster, tiles)
            return Rendered(task.stager.stage([file]), warnings=warnings)
        changes = task.stager.stage(file for plan in task.plans for file in self._files(plan))
        changes.obsolete = [path for plan in task.plans for path in plan.obsolete]
        return Rendered(changes, len(task.plans))

    def _files(self, plan: Plan) -> Iterator[NewFile]:
        """Yield the path and the content of each file of a plan."""
        yield from zip((raster.path for raster in plan.rasters), self._rasters(plan), strict=True)
        now = generation_time()
        for path, metadata in plan.metadata.items():
            yield path, metadata.render(now)

    def _rasters(self, plan: Plan) -> Iterator[bytearray]:
        if isinstance(plan.deliverable, CloudFile):
            for raster in plan.rasters:
                yield self._cloud_raster(raster, plan.deliverable)
        elif isinstance(plan.deliverable, SnowPeriod) and plan.rasters:
            layers = plan.deliverable.layers()
            # A layer's values by cell are the same on every grid.
            fields: dict[tuple[Layer, str | None], Field] = {}
            for raster in plan.rasters:
                meaning = raster.layer, raster.provenance.interval_of
                if meaning not in fields:
                    fields[meaning] = _snow_field(layers, *meaning)
                yield self._snow_raster(raster, fields[meaning], layers)

    def _snow_raster(self, raster: PlannedRaster, field: Field, layers: SnowLayers) -> bytearray:
        key = raster.tree.grid, layers.grid
        if key not in self._tile_makers:
            self._tile_makers[key] = TileMaker(self._sampler(*key), deflate)
        source = SCF.name if isinstance(field, DerivedField) else None
        tiles = self._tile_makers[key].tiles(raster.layer.name, field, raster.by_area, source)
        if raster.layer is QUM:
            return _single_band(raster, tiles, _QUALITY_TAGS)
        has_bounds = raster.layer in (CIH, CIL) and layers.cover.is_from_binary_chart
        return _single_band(raster, tiles, _INTERVAL_TAGS if has_bounds else None)

    def _cloud_raster(self, raster: PlannedRaster, clouds: CloudFile) -> bytearray:
        sampler = self._sampler(raster.tree.grid, clouds.map.grid)
        bands = []
        for number in raster.provenance.variables or ():
            variable = VARIABLES[number - 1]
            physical = physical_values(clouds.map, variable, clouds.tables, clouds.snow_scale)
            values, unit = physical.values, variable.unit_in(clouds.map.hour)
            field = Field(values, np.nan) if variable.is_label else measured_field(values)
            tags = {"VARIABLE": str(number), "LONG_NAME": variable.long_name, "units": unit}
            for cause, count in physical.blanks.items():
                tags[f"CELLS_{cause.upper()}"] = str(count)
            tiles = compress(sampler.tiles(field, raster.by_area))
            bands.append(Band(variable.name, unit, tiles, tags))
        hour = tag_text({"HOUR": clouds.content})
        return encode(raster.tree.grid, raster.layer, bands, hour + _tag_text(raster.provenance))

    def _static_tiles(
        self, raster: PlannedRaster, surface: Surface
    ) -> tuple[list[bytes], tuple[Notice, ...]]:
        """Return the compressed tiles of a static layer, and any warning about it."""
        grid, mask = raster.tree.grid, self._static_mask
        sampler = self._sampler(grid, surface.grid)
        if not (mask and raster.provenance.static_mask_digest):
            return compress(sampler.tiles(_static_field(surface, raster.layer), raster.by_area)), ()
        tiles, has_classes = [], False
        for tile in mask.tiles(sampler):
            has_classes |= bool(tile.min() != NOT_VALID)
            tiles.append(deflate(tile))
        miss = Notice.warning(
            Kind.BAD_STATIC_MASK,
            f"--static-mask {mask.path} misses the {grid.name} grid, so the static mask (STM) "
            "there has no classes. Give a mask that covers the grid.",
        )
        return tiles, () if has_classes else (miss,)

    def _sampler(self, grid: Grid, cells: CellGrid) -> Sampler:
        if (grid, cells) not in self._samplers:
            self._samplers[grid, cells] = Sampler(grid, cells)
        return self._samplers[grid, cells]


@lru_cache(maxsize=8)  # the layers of a period mostly have the same tags
def _tag_text(provenance: Provenance) -> str:
    return tag_text(as_tags(provenance))


def _single_band(
    raster: PlannedRaster, tiles: list[bytes], more_tags: Mapping[str, str] | None = None
) -> bytearray:
    band = Band(raster.layer.description, raster.layer.unit, tiles)
    tags = _tag_text(raster.provenance) + tag_text(more_tags or {})
    return encode(raster.tree.grid, raster.layer, [band], tags)


def _snow_field(layers: SnowLayers, layer: Layer, interval_of: str | None) -> Field:
    """Return a dated layer's values by cell, with the rule for mixing them within a pixel."""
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
    if layer is SEB:
        return derived_field(snow, lookups.BINARY)
    return derived_field(snow, _interval_table(layers, layer, interval_of))


def _interval_table(layers: SnowLayers, layer: Layer, interval_of: str | None) -> Bytes:
    if not layers.cover.is_from_binary_chart:
        return lookups.UNSPECIFIED
    if interval_of == SEB.name:
        return lookups.THRESHOLD
    return lookups.UPPER_BOUND if layer is CIH else lookups.LOWER_BOUND


def _static_field(surface: Surface, layer: Layer) -> Field:
    if layer is UID:
        return Field(np.arange(1, surface.grid.size + 1, dtype=np.uint16), 0)
    if layer is STM:
        return Field(surface_types(surface.grid, surface.land), NOT_VALID)
    return area_field(surface.land)
