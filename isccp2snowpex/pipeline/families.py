"""What differs between the families of layouts once their maps are read, in one table."""

from dataclasses import dataclass, replace

import numpy as np

from isccp2snowpex.isccp.headers.conversion import Tables
from isccp2snowpex.isccp.layouts import c2, ice_snow
from isccp2snowpex.isccp.layouts.c2_cells import (
    MISSING,
    SNOW,
    WATER,
    counts_of,
    detect_full_scale,
    surface_by_land,
)
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.pipeline.deliverables import CloudFile, Deliverable, Surface
from isccp2snowpex.pipeline.translation import Translator
from isccp2snowpex.store.provenance import NONE, Provenance
from isccp2snowpex.translate.c2_snow import c2_cover
from isccp2snowpex.translate.ice_snow import IceSnowCover
from isccp2snowpex.translate.variables import VARIABLES


class _IceSnowTranslator(Translator):
    def translate_maps(self) -> list[Deliverable]:
        return [
            self.snow_period(
                found, IceSnowCover(found, self.surface.land), self.surface, provenance
            )
            for found, provenance in self.maps.items()
        ]


class _CloudTranslator(Translator):
    def translate_maps(self) -> list[Deliverable]:
        tables = self.overrides.tables or self.tape.tables
        self._warn_about_tables(tables)
        deliverables: list[Deliverable] = []
        means = {found.date: found for found in self.maps if found.hour is None}
        lost_tables = tuple(f"{name} table" for name in (tables.missing if tables else Quantity))
        for found, provenance in self.maps.items():
            # An hour file may lack the ice sheets, so the monthly mean decides for its month.
            deciding = found if found.hour is None else means.get(found.date, found)
            given = self.overrides.snow_full_scale
            scale = given or detect_full_scale(deciding)
            provenance = replace(
                provenance,
                snow_scale=scale,
                snow_scale_from="--snow-full-scale" if given else "detected",
            )
            if found.hour is None:
                deliverables.append(self._snow(found, scale, provenance))
            is_sure = (
                given or found.hour is None or (deciding.hour is None and not deciding.lost_records)
            )
            provenance = replace(
                provenance,
                tables_digest=tables.digest if tables else NONE,
                lost_headers=lost_tables if is_sure else (*lost_tables, "monthly mean"),
            )
            deliverables.append(CloudFile(found, provenance, tables, scale))
        return deliverables

    @property
    def static_surface(self) -> Surface:
        """Without the cells that count as water. A month whose variable 5 differs gets its own."""
        land = self.surface.land
        valid = land * (surface_by_land(land) != WATER)
        return replace(self.surface, land=valid, corrects=self.surface.digest)

    def _snow(self, mean: Map, scale: int, provenance: Provenance) -> Deliverable:
        counts = counts_of(mean, SNOW)
        if above := np.count_nonzero((counts > scale) & (counts < MISSING)):
            self.warn_about(
                mean,
                f"{above:,} cells hold snow counts above the full scale of {scale} and become "
                "253; --snow-full-scale sets the scale",
            )
        cover = c2_cover(mean, self.surface.land, scale)
        return self.snow_period(mean, cover, replace(self.surface, land=cover.land), provenance)

    def _warn_about_tables(self, tables: Tables | None) -> None:
        warn = self.tape.findings.warn
        if tables is None:
            warn(
                "no usable conversion tables were found, so the variables that need one are NaN; "
                "--tables FILE supplies them"
            )
            return
        for warning in tables.warnings:
            warn(f"conversion tables: {warning}")
        for name, cause in tables.missing.items():
            numbers = ", ".join(str(each.number) for each in VARIABLES if each.conversion is name)
            warn(
                f"conversion tables: {cause}, so variables {numbers} are NaN; "
                "--tables FILE supplies others"
            )


@dataclass(frozen=True)
class Family:
    default_product_id: str
    # How the product combines its days, as SnowPEx's file names say it.
    specifier: str
    translator: type[Translator]


FAMILIES = {
    ice_snow.FAMILY: Family("ISCCP", "COM", _IceSnowTranslator),
    c2.FAMILY: Family("ISCC2", "AVG", _CloudTranslator),
}
