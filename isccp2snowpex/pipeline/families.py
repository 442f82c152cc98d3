"""What differs between the families of layouts once their maps are read, in one table."""

from dataclasses import dataclass, replace

import numpy as np

from isccp2snowpex.isccp.headers.conversion import Tables
from isccp2snowpex.isccp.layouts import c2, ice_snow
from isccp2snowpex.isccp.layouts.c2_cells import MISSING, SNOW, counts_of, detect_full_scale
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.pipeline.deliverables import CloudFile, Deliverable
from isccp2snowpex.pipeline.translation import Translator
from isccp2snowpex.store.provenance import NONE, Provenance
from isccp2snowpex.translate.c2_snow import c2_cover
from isccp2snowpex.translate.ice_snow import IceSnowCover
from isccp2snowpex.translate.variables import VARIABLES


class _IceSnowTranslator(Translator):
    def translate_maps(self) -> list[Deliverable]:
        return [
            self.snow_period(
                found,
                IceSnowCover(found, self.surface.land),
                self.surface,
                Provenance(source=self.source_of(found)),
            )
            for found in self.tape.maps
        ]


class _CloudTranslator(Translator):
    def translate_maps(self) -> list[Deliverable]:
        tables = self.overrides.tables or self.tape.tables
        self._warn_about_tables(tables)
        deliverables: list[Deliverable] = []
        for found in self.tape.maps:
            scale = self._snow_scale(found)
            provenance = Provenance(
                source=self.source_of(found),
                snow_scale=scale,
                snow_scale_from="--snow-full-scale"
                if self.overrides.snow_full_scale
                else "detected",
            )
            if found.hour is None:
                deliverables.append(self._snow(found, scale, provenance))
            provenance = replace(
                provenance,
                tables_digest=tables.digest if tables else NONE,
                lost_headers=tuple(
                    f"{name} table" for name in (tables.missing if tables else Quantity)
                ),
            )
            deliverables.append(CloudFile(found, provenance, tables, scale))
        return deliverables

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

    def _snow_scale(self, found: Map) -> int:
        """An hour file may lack the ice sheets, so the monthly mean decides for its month."""
        means = (each for each in self.tape.maps if each.date == found.date and each.hour is None)
        deciding = found if found.hour is None else next(means, found)
        return self.overrides.snow_full_scale or detect_full_scale(deciding)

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
