"""Turns a tape into units of work: the snow of one period, or one file of C2 variables."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import Bytes, CellGrid, Indices
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography, built_in_geography
from isccp2snowpex.isccp.layouts import C2
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.isccp.tables import Tables
from isccp2snowpex.isccp.tape import Tape
from isccp2snowpex.snowpex import provenance as tag
from isccp2snowpex.snowpex.names import hour_suffix
from isccp2snowpex.snowpex.provenance import NONE, SOFTWARE_TAGS, Tags, listed
from isccp2snowpex.translate.c2_snow import c2_cover, detect_full_scale, snow_counts
from isccp2snowpex.translate.codes import FULL_COVER
from isccp2snowpex.translate.ice_snow import IceSnowCover
from isccp2snowpex.translate.layers import SnowLayers
from isccp2snowpex.translate.variables import VARIABLES

_ALL_WATER_CODES = 10  # and below
# ISCCP left some coasts, islands and lakes unreconciled, but no more than this share.
_FEW_CELLS = 0.02


@dataclass(frozen=True, eq=False)
class Surface:
    """The valid area that a period's snow stands on, and where it came from."""

    family: str
    grid: CellGrid
    land: Bytes
    origin: str
    # True if the tape should have given all of it, but did not.
    patched: bool

    @cached_property
    def inland(self) -> Indices:
        return np.flatnonzero(self.land == FULL_COVER)

    @cached_property
    def tags(self) -> Tags:
        digest = hashlib.sha256(self.land.tobytes() + self.grid.digest.encode()).hexdigest()
        return {
            **SOFTWARE_TAGS,
            tag.DATA_TYPE: self.family,
            tag.LAND_MASK: self.origin,
            tag.LAND_MASK_DIGEST: digest,
            tag.LOST_HEADERS: "land mask" if self.patched else NONE,
        }


@dataclass(frozen=True, eq=False)
class SnowUnit:
    period: Period
    surface: Surface
    # None for a period that the tape lacks.
    layers: SnowLayers | None = None
    source_tags: Tags | None = None
    content = "snow"

    @cached_property
    def has_values(self) -> bool:
        return self.layers is not None and self.layers.has_values

    @property
    def quality(self) -> str:
        if self.source_tags is None or not self.has_values:
            return "missing"
        return _quality(self.source_tags)


@dataclass(frozen=True, eq=False)
class CloudUnit:
    source: Map
    tables: Tables | None
    snow_scale: int
    source_tags: Tags

    @property
    def period(self) -> Period:
        return self.source.period

    @property
    def content(self) -> str:
        return hour_suffix(self.source.hour)

    @property
    def quality(self) -> str:
        return _quality(self.source_tags)


Unit = SnowUnit | CloudUnit


def _quality(tags: Tags) -> str:
    return "whole" if tags[tag.LOST_RECORDS] == NONE else "salvaged"


@dataclass(frozen=True)
class Overrides:
    """What the user supplies in place of the tape's own content, or of our reading of it."""

    land_mask: Geography | None
    tables: Tables | None
    snow_full_scale: int | None
    observed_only: bool


class UnitMaker:
    def __init__(self, tape: Tape, overrides: Overrides) -> None:
        self._tape = tape
        self._overrides = overrides
        self._surface = self._choose_surface()
        self._tables = overrides.tables or tape.tables

    def units(self) -> list[Unit]:
        """In order of date. Warnings go into the tape's findings."""
        units: list[Unit] = [SnowUnit(gap, self._surface) for gap in self._tape.gaps]
        if self._tape.layout is C2:
            self._warn_about_tables()
            units += (unit for source in self._tape.maps for unit in self._c2_units(source))
        else:
            units += map(self._ice_snow_unit, self._tape.maps)
        return sorted(units, key=lambda unit: unit.period)

    def _choose_surface(self) -> Surface:
        tape, supplied = self._tape, self._overrides.land_mask
        family, grid = tape.layout.family, tape.grid
        if supplied:
            if supplied.grid.zones != grid.zones:
                raise InputError(
                    f"--land-mask has {supplied.grid.degrees:g}° cells, but this {family} tape has "
                    f"{grid.degrees:g}° cells"
                )
            for warning in supplied.warnings:
                tape.findings.warn(f"--land-mask: {warning}")
            return Surface(family, grid, supplied.land_on(grid), "--land-mask", patched=False)
        if tape.geography and not tape.geography.unknown_cells:
            return Surface(family, grid, tape.geography.land, "tape", patched=False)
        built_in = built_in_geography(grid.zones).land_on(grid)
        advice = "the built-in mask from GLOBE is used; --land-mask FILE gives the tape's own"
        if tape.geography is None:
            tape.findings.warn(f"no land mask was found, so {advice}")
            return Surface(
                family, grid, built_in, tag.BUILT_IN_MASK, patched=tape.contents is not None
            )
        cells, land = tape.geography.unknown_cells, tape.geography.land
        tape.findings.warn(f"the land mask is damaged in {cells:,} cells, where {advice}")
        land = np.where(land == UNKNOWN_LAND, built_in, land)
        return Surface(family, grid, land, "tape, patched with built-in (GLOBE)", patched=True)

    def _source_tags(self, source: Map) -> dict[str, str]:
        return {
            **SOFTWARE_TAGS,
            tag.DESIGNATOR: self._tape.designator or NONE,
            "TAPE_LAYOUT": source.layout.name,
            tag.FILE_NUMBER: str(source.file_number),
            tag.MAP_DIGEST: source.digest,
            tag.LOST_RECORDS: listed(list(map(str, source.lost_records))),
            "PERIOD_START": source.period.start.isoformat(),
            "PERIOD_END": source.period.end.isoformat(),
            **{f"SOURCE_{name.upper()}": value for name, value in source.sources.items()},
        }

    def _snow_unit(self, source: Map, surface: Surface, layers: SnowLayers, tags: Tags) -> SnowUnit:
        if layers.cover.snow.min() > FULL_COVER:
            tags = {**tags, tag.SNOW_VALUES: NONE}
        return SnowUnit(source.period, surface, layers, {**tags, **surface.tags})

    def _ice_snow_unit(self, source: Map) -> SnowUnit:
        cover = IceSnowCover(source, self._surface.land)
        inland = source.values.take(self._surface.inland)
        if (flooded := np.count_nonzero(inland <= _ALL_WATER_CODES)) > len(inland) * _FEW_CELLS:
            self._tape.findings.warn(
                f"data file {source.file_number}: {flooded:,} cells that the land mask has as all "
                "land are coded as all water; the map or the mask may be wrong",
                source.period.start,
            )
        layers = SnowLayers(cover, source.grid, source.date, self._overrides.observed_only)
        return self._snow_unit(source, self._surface, layers, self._source_tags(source))

    def _c2_units(self, source: Map) -> list[Unit]:
        scale, surface = self._snow_scale(source), self._surface
        tags = self._source_tags(source) | {
            tag.SNOW_FULL_SCALE: str(scale),
            "SNOW_FULL_SCALE_FROM": "--snow-full-scale"
            if self._overrides.snow_full_scale
            else "detected",
        }
        missing = list(self._tables.missing if self._tables else Quantity)
        table_tags = {
            tag.TABLES_DIGEST: self._tables.digest if self._tables else NONE,
            tag.LOST_HEADERS: listed([f"{name} table" for name in missing]),
        }
        clouds = CloudUnit(source, self._tables, scale, tags | table_tags)
        if source.hour is not None:
            return [clouds]
        counts = snow_counts(source)
        if above := np.count_nonzero((counts > scale) & (counts < 255)):
            self._tape.findings.warn(
                f"data file {source.file_number}: {above:,} cells hold snow counts above the full "
                f"scale of {scale} and become 253; --snow-full-scale sets the scale",
                source.period.start,
            )
        cover = c2_cover(source, surface.land, scale)
        surface = replace(surface, land=cover.land)
        layers = SnowLayers(cover, source.grid, source.period.centre, self._overrides.observed_only)
        return [self._snow_unit(source, surface, layers, tags), clouds]

    def _snow_scale(self, source: Map) -> int:
        """An hour file may lack the ice sheets, so the monthly mean decides for its month."""
        means = (m for m in self._tape.maps if m.date == source.date and m.hour is None)
        deciding = source if source.hour is None else next(means, source)
        return self._overrides.snow_full_scale or detect_full_scale(deciding)

    def _warn_about_tables(self) -> None:
        warn = self._tape.findings.warn
        if self._tables is None:
            warn("no usable conversion tables were found, so the variables that need one are NaN; "
                 "--tables FILE supplies them")  # fmt: skip
            return
        for warning in self._tables.warnings:
            warn(f"conversion tables: {warning}")
        for name, cause in self._tables.missing.items():
            numbers = ", ".join(str(v.number) for v in VARIABLES if v.conversion is name)
            warn(
                f"conversion tables: {cause}, so variables {numbers} are NaN; "
                "--tables FILE supplies others"
            )
