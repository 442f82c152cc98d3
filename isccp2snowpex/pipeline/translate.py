"""Turns the chosen maps of a tape into deliverables: a period's snow, a gap, or a cloud file."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.geography import (
    HALF_LAND,
    UNKNOWN_LAND,
    Geography,
    built_in_geography,
    has_only_classes,
)
from isccp2snowpex.isccp.headers.conversion import Tables
from isccp2snowpex.isccp.layouts import c2, c2_cells, ice_snow
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.pipeline.copies import ChosenCopies
from isccp2snowpex.pipeline.inputs import TapeSettings
from isccp2snowpex.pipeline.options import BUILT_IN
from isccp2snowpex.pipeline.standing import LOST_MASK, LOST_MONTHLY_MEAN
from isccp2snowpex.snowpex.codes import FULL_COVER
from isccp2snowpex.snowpex.names import hour_suffix
from isccp2snowpex.snowpex.provenance import BUILT_IN_MASK, NONE, Provenance
from isccp2snowpex.translate.c2_snow import c2_cover
from isccp2snowpex.translate.cover import Cover
from isccp2snowpex.translate.ice_snow import IceSnowCover
from isccp2snowpex.translate.snow_layers import SnowLayers
from isccp2snowpex.translate.variables import VARIABLES

_OTHER_TABLES = "If you need them, add --tables with the path of another Stage C2 tape."


@dataclass(frozen=True, eq=False)
class Surface:
    """The valid area that a period's snow stands on, and where it came from."""

    family: str
    grid: CellGrid
    # Per cent by cell.
    land: Bytes
    origin: str
    # True if the tape should have given all of it, but did not.
    is_patched: bool = False
    lost_cells: tuple[tuple[int, int], ...] = ()
    # The digest of a wrong valid area that format 1 could make from the same mask.
    corrects: str | None = None
    has_rough_coasts: bool = False
    # For the static layers: whether the maps that begin a product are synthetic.
    is_synthetic: bool | None = None

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.land.tobytes() + self.grid.digest.encode()).hexdigest()

    def recorded_in(self, provenance: Provenance) -> Provenance:
        """Return a provenance with this surface added to it."""
        return provenance.changed(
            family=self.family,
            land_mask=self.origin,
            land_mask_digest=self.digest,
            land_mask_lost_cells=self.lost_cells,
            has_rough_coasts=self.has_rough_coasts,
            lost_headers=(LOST_MASK,) if self.is_patched else (),
        )


@dataclass(frozen=True, eq=False)
class MissingPeriod:
    """A period without a map. It gets XML files that say productGenerated NO."""

    period: Period
    # Of the tape that lacks it.
    designator: str | None = None
    # True if it comes from --fill-gaps, and not from a tape.
    is_filler: bool = False
    # Whether its tape is synthetic. None for a filler, which has no tape.
    is_synthetic: bool | None = None
    content = "snow"
    quality = "missing"


@dataclass(frozen=True, eq=False)
class _FromMap:
    map: Map
    provenance: Provenance

    @property
    def period(self) -> Period:
        return self.map.period

    @property
    def quality(self) -> str:
        return "salvaged" if self.map.lost_records else "whole"


@dataclass(frozen=True, eq=False)
class SnowPeriod(_FromMap):
    """The snow and sea ice of one period."""

    surface: Surface
    # The land mask, of which the surface may leave out some cells.
    land: Bytes
    has_values: bool
    content = "snow"

    @property
    def quality(self) -> str:
        return super().quality if self.has_values else "missing"

    def layers(self) -> SnowLayers:
        """Return its layers by cell. Making them again is quicker than sending them to a worker."""
        return _snow_layers(self.surface.family, self.map, self.land, self.provenance)


@dataclass(frozen=True, eq=False)
class CloudFile(_FromMap):
    """The 72 variables of a C2 month, at one hour of the day or as their mean."""

    tables: Tables | None
    snow_scale: int

    @property
    def content(self) -> str:
        return hour_suffix(self.map.hour)


Deliverable = SnowPeriod | MissingPeriod | CloudFile


@dataclass(frozen=True)
class Translation:
    """A tape's deliverables in order of date, and the surface for its static layers."""

    deliverables: list[Deliverable]
    static_surface: Surface


def translate(
    tape: Tape, choice: ChosenCopies, settings: TapeSettings, findings: Findings
) -> Translation:
    """Return the deliverables of a tape that lie in the range of dates.

    Warnings go into `findings`. Raises InputError if the user's land mask does not fit the tape.
    """
    surface = _choose_surface(tape, choice.headers.geography, settings, findings)
    translator = _Translator(choice, surface, settings, findings)
    of_maps = FAMILIES[tape.layout.family].translate(translator)
    translator.warn_about_snow_without_land()
    with_snow = {item.period for item in of_maps.deliverables if isinstance(item, SnowPeriod)}
    is_synthetic = any(copy.is_synthetic for copy in choice.copies[:1])
    gaps = [
        MissingPeriod(gap, tape.designator, is_synthetic=is_synthetic)
        for gap in tape.gaps
        if gap not in with_snow
    ]
    wanted = [
        item for item in (*gaps, *of_maps.deliverables) if settings.includes(item.period.start)
    ]
    static_surface = replace(of_maps.static_surface, is_synthetic=is_synthetic)
    return Translation(sorted(wanted, key=lambda item: item.period), static_surface)


def _choose_surface(
    tape: Tape, own: Geography | None, settings: TapeSettings, findings: Findings
) -> Surface:
    """Return the user's land mask, or else the tape's own, or else the built-in one."""
    family, grid = tape.layout.family, tape.grid
    if settings.uses_built_in_mask:
        land = built_in_geography(grid.zones).land_on(grid)
        return Surface(family, grid, land, f"--land-mask {BUILT_IN}")
    if supplied := settings.land_mask:
        if supplied.grid.zones != grid.zones:
            raise InputError(
                f"--land-mask has {supplied.grid.degrees:g}° cells, but this {family} tape has "
                f"{grid.degrees:g}° cells. Give the mask of another {family} tape, or none.",
                kind=Kind.WRONG_FAMILY,
            )
        for warning in supplied.warnings:
            findings.warn(Kind.DOUBTFUL_HEADER, f"--land-mask: {warning}")
        land = supplied.land_on(grid)
        return Surface(family, grid, land, "--land-mask", has_rough_coasts=_is_rough(land))
    is_rough = own is not None and _is_rough(own.land)
    if own and not own.unknown_cells:
        return Surface(
            family, grid, own.land, "tape", is_patched=own.lacks_grid, has_rough_coasts=is_rough
        )
    built_in = built_in_geography(grid.zones).land_on(grid)
    advice = (
        "the built-in one is used, whose coasts differ a little from ISCCP's. If you have another "
        f"{FAMILIES[family].mask_source}, give its path after --land-mask."
    )
    if own is None:
        findings.warn(Kind.NO_LAND_MASK, f"no land mask was found, so {advice}")
        return Surface(family, grid, built_in, BUILT_IN_MASK, is_patched=tape.contents is not None)
    findings.warn(
        Kind.NO_LAND_MASK,
        f"the land mask is damaged in {own.unknown_cells:,} cells, where {advice}",
    )
    land = np.where(own.land == UNKNOWN_LAND, built_in, own.land)
    origin = "tape, patched with built-in (GLOBE)"
    return Surface(
        family,
        grid,
        land,
        origin,
        is_patched=True,
        lost_cells=own.unknown_runs(),
        has_rough_coasts=is_rough,
    )


def _is_rough(land: Bytes) -> bool:
    """Return whether a mask counts every coastal cell as half land."""
    return has_only_classes(land) and HALF_LAND in land


def _snow_layers(family: str, tape_map: Map, land: Bytes, provenance: Provenance) -> SnowLayers:
    cover = FAMILIES[family].cover(tape_map, land, provenance)
    return SnowLayers(cover, tape_map.grid, tape_map.period.centre, bool(provenance.observed_only))


class _Translator:
    """Translates the maps of one tape. Each family of layouts has its method."""

    def __init__(
        self, choice: ChosenCopies, surface: Surface, settings: TapeSettings, findings: Findings
    ) -> None:
        self._choice, self._surface = choice, surface
        self._settings, self._findings = settings, findings
        # For each map that has any, the cells with snow where the mask has no land.
        self._snow_without_land: list[int] = []

    def ice_snow(self) -> Translation:
        """Return a period of snow for each Ice/Snow map."""
        periods: list[Deliverable] = [
            self._snow_period(
                copy.map, Provenance(source=copy.source, is_synthetic=copy.is_synthetic)
            )
            for copy in self._choice.copies
        ]
        return Translation(periods, self._surface)

    def clouds(self) -> Translation:
        """Return a cloud file for each C2 map, and a period of snow for each monthly mean."""
        tables = self._settings.tables or self._choice.headers.tables
        self._warn_about_tables(tables)
        lost_tables = tuple(f"{name} table" for name in (tables.missing if tables else Quantity))
        given_scale = self._settings.snow_full_scale
        means = {copy.map.date: copy.map for copy in self._choice.copies if copy.map.hour is None}
        deliverables: list[Deliverable] = []
        for copy in self._choice.copies:
            # An hour file may lack the ice sheets, so the monthly mean decides for its month.
            is_mean = copy.map.hour is None
            mean = copy.map if is_mean else means.get(copy.map.date)
            scale = given_scale or c2_cells.detect_full_scale(mean or copy.map)
            provenance = Provenance(
                source=copy.source,
                is_synthetic=copy.is_synthetic,
                snow_scale=scale,
                snow_scale_from="--snow-full-scale" if given_scale else "detected",
            )
            if is_mean:
                self._warn_about_counts_above(scale, copy.map)
                deliverables.append(self._snow_period(copy.map, provenance))
            is_scale_sure = given_scale or is_mean or (mean and not mean.lost_records)
            provenance = provenance.changed(
                tables_digest=tables.digest if tables else NONE,
                lost_headers=lost_tables if is_scale_sure else (*lost_tables, LOST_MONTHLY_MEAN),
            )
            deliverables.append(CloudFile(copy.map, provenance, tables, scale))
        # The static layers must not depend on which months have arrived. A month whose own
        # surface types differ from the mask's gets a dated valid area.
        land = self._surface.land
        valid = land * (c2_cells.surface_by_land(land) != c2_cells.WATER)
        static_surface = replace(self._surface, land=valid, corrects=self._surface.digest)
        return Translation(deliverables, static_surface)

    def warn_about_snow_without_land(self) -> None:
        if counts := self._snow_without_land:
            self._findings.warn(
                Kind.SNOW_WITHOUT_LAND,
                f"up to {max(counts):,} cells in {counted(len(counts), 'map')} have snow where the "
                "land mask has no land, as on small islands. They are written as sea.",
            )

    def _snow_period(self, tape_map: Map, provenance: Provenance) -> SnowPeriod:
        surface, land = self._surface, self._surface.land
        provenance = provenance.changed(observed_only=self._settings.observed_only)
        layers = _snow_layers(surface.family, tape_map, land, provenance)
        if layers.cover.land is not land:
            surface = replace(surface, land=layers.cover.land)
        if count := layers.cover.snow_without_land:
            self._snow_without_land.append(count)
        if layers.cover.snow.min() > FULL_COVER:
            provenance = provenance.changed(has_snow_values=False)
        provenance = surface.recorded_in(provenance)
        return SnowPeriod(tape_map, provenance, surface, land, layers.has_values)

    def _warn_about_counts_above(self, scale: int, mean: Map) -> None:
        counts = c2_cells.counts_of(mean, c2_cells.SNOW)
        if above := np.count_nonzero((counts > scale) & (counts < c2_cells.MISSING)):
            self._findings.warn(
                Kind.ABOVE_FULL_SCALE,
                f"data file {mean.file_number}: {above:,} cells hold more than {scale}, which was "
                "taken to mean 100 % snow, and are written as errors (253). If another number "
                "means 100 %, add --snow-full-scale and --overwrite.",
                mean.period.start,
            )

    def _warn_about_tables(self, tables: Tables | None) -> None:
        warn = self._findings.warn
        if tables is None:
            warn(
                Kind.NO_TABLES,
                "no usable conversion tables were found, so cloud values such as temperatures are "
                f"missing. {_OTHER_TABLES}",
            )
            return
        for warning in tables.warnings:
            warn(Kind.DOUBTFUL_HEADER, f"conversion tables: {warning}")
        for quantity, cause in tables.missing.items():
            numbers = [
                str(variable.number) for variable in VARIABLES if variable.conversion is quantity
            ]
            warn(
                Kind.NO_TABLES,
                f"conversion tables: {cause}, so the cloud variables {', '.join(numbers)} are "
                f"missing. {_OTHER_TABLES}",
            )


def _ice_snow_cover(tape_map: Map, land: Bytes, _: Provenance) -> Cover:
    return IceSnowCover(tape_map, land)


def _c2_cover(tape_map: Map, land: Bytes, provenance: Provenance) -> Cover:
    assert provenance.snow_scale
    return c2_cover(tape_map, land, provenance.snow_scale)


@dataclass(frozen=True)
class Family:
    """What differs between the families of layouts once their maps are read."""

    # The kind of tape whose land mask we recommend to a user whose own tape has none.
    mask_source: str
    default_product_id: str
    # How the product combines its days, as SnowPEx's file names say it.
    specifier: str
    translate: Callable[[_Translator], Translation]
    cover: Callable[[Map, Bytes, Provenance], Cover]


FAMILIES = {
    # The mask of the 1991 layout is rougher than the built-in one, so it is not worth borrowing.
    ice_snow.FAMILY: Family(
        "tape of the format IS 1996", "ISCCP", "COM", _Translator.ice_snow, _ice_snow_cover
    ),
    c2.FAMILY: Family("Stage C2 tape", "ISCC2", "AVG", _Translator.clouds, _c2_cover),
}
