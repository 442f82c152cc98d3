"""Turns a tape's maps into deliverables. Each family of layouts has its translator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.isccp.geography import UNKNOWN_LAND, Geography, built_in_geography
from isccp2snowpex.isccp.headers.conversion import Tables
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.pipeline.deliverables import Deliverable, MissingPeriod, SnowPeriod, Surface
from isccp2snowpex.pipeline.merging import Merger
from isccp2snowpex.store.provenance import BUILT_IN_MASK, Provenance
from isccp2snowpex.translate.codes import FULL_COVER
from isccp2snowpex.translate.cover import Cover
from isccp2snowpex.translate.snow_layers import SnowLayers


@dataclass(frozen=True)
class Overrides:
    """What the user supplies in place of the tape's own content, or of our reading of it."""

    land_mask: Geography | None
    tables: Tables | None
    snow_full_scale: int | None
    observed_only: bool


class Translator(ABC):
    """Warnings go into the tape's findings."""

    def __init__(self, tape: Tape, overrides: Overrides, merger: Merger) -> None:
        self.tape = tape
        self.overrides = overrides
        # Each map, completed from earlier copies, with its provenance.
        completed = (merger.complete(found, tape.designator) for found in tape.maps)
        self.maps = {found: Provenance(source=source) for found, source in completed}
        self.surface = _choose_surface(tape, overrides.land_mask)

    def deliverables(self) -> list[Deliverable]:
        """In order of date."""
        gaps = (MissingPeriod(gap, self.tape.designator) for gap in self.tape.gaps)
        found: list[Deliverable] = [*gaps, *self.translate_maps()]
        self._warn_about_snow_without_land(found)
        return sorted(found, key=lambda each: each.period)

    def _warn_about_snow_without_land(self, found: list[Deliverable]) -> None:
        covers = (each.layers.cover for each in found if isinstance(each, SnowPeriod))
        if counts := [count for cover in covers if (count := cover.snow_without_land)]:
            self.tape.findings.warn(
                f"in {len(counts):,} of its maps, up to {max(counts):,} cells have snow where the "
                "land mask has no land, as on small islands; they stay 255"
            )

    @property
    def static_surface(self) -> Surface:
        """It must not depend on the maps, or on which of them have arrived."""
        return self.surface

    @abstractmethod
    def translate_maps(self) -> list[Deliverable]: ...

    def snow_period(
        self, found: Map, cover: Cover, surface: Surface, provenance: Provenance
    ) -> SnowPeriod:
        layers = SnowLayers(cover, found.grid, found.period.centre, self.overrides.observed_only)
        if cover.snow.min() > FULL_COVER:
            provenance = replace(provenance, has_snow_values=False)
        return SnowPeriod(found, surface.recorded_in(provenance), surface, layers)

    def warn_about(self, found: Map, message: str) -> None:
        self.tape.findings.warn(f"data file {found.file_number}: {message}", found.period.start)


def _choose_surface(tape: Tape, supplied: Geography | None) -> Surface:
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
        return Surface(family, grid, tape.geography.land, "tape", patched=tape.geography.lacks_grid)
    built_in = built_in_geography(grid.zones).land_on(grid)
    advice = "the built-in mask from GLOBE is used; --land-mask FILE gives the tape's own"
    if tape.geography is None:
        tape.findings.warn(f"no land mask was found, so {advice}")
        return Surface(family, grid, built_in, BUILT_IN_MASK, patched=tape.contents is not None)
    cells, land = tape.geography.unknown_cells, tape.geography.land
    tape.findings.warn(f"the land mask is damaged in {cells:,} cells, where {advice}")
    land = np.where(land == UNKNOWN_LAND, built_in, land)
    return Surface(family, grid, land, "tape, patched with built-in (GLOBE)", patched=True)
