"""What a tape gives a delivery: the snow of a period, a gap, or a file of C2 variables."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

from isccp2snowpex.isccp.cells import Bytes, CellGrid
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.headers.conversion import Tables
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.snowpex.names import hour_suffix
from isccp2snowpex.store.provenance import Provenance
from isccp2snowpex.translate.snow_layers import SnowLayers


@dataclass(frozen=True, eq=False)
class Surface:
    """The valid area that a period's snow stands on, and where it came from."""

    family: str
    grid: CellGrid
    land: Bytes
    origin: str
    # True if the tape should have given all of it, but did not.
    patched: bool
    # The digest of a wrong valid area that format 1 could make from the same mask.
    corrects: str | None = None

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.land.tobytes() + self.grid.digest.encode()).hexdigest()

    def recorded_in(self, provenance: Provenance) -> Provenance:
        return replace(
            provenance,
            family=self.family,
            land_mask=self.origin,
            land_mask_digest=self.digest,
            lost_headers=("land mask",) if self.patched else (),
        )


@dataclass(frozen=True, eq=False)
class MissingPeriod:
    period: Period
    # Of the tape that lacks it.
    designator: str | None = None
    # True if it comes from --fill-gaps, and not from a tape.
    is_filler: bool = False
    content = "snow"
    quality = "missing"


@dataclass(frozen=True, eq=False)
class MapDeliverable:
    source: Map
    provenance: Provenance

    @property
    def period(self) -> Period:
        return self.source.period

    @property
    def quality(self) -> str:
        return "salvaged" if self.source.lost_records else "whole"


@dataclass(frozen=True, eq=False)
class SnowPeriod(MapDeliverable):
    surface: Surface
    layers: SnowLayers
    content = "snow"

    @property
    def quality(self) -> str:
        return super().quality if self.layers.has_values else "missing"


@dataclass(frozen=True, eq=False)
class CloudFile(MapDeliverable):
    tables: Tables | None
    snow_scale: int

    @property
    def content(self) -> str:
        return hour_suffix(self.source.hour)


Deliverable = SnowPeriod | MissingPeriod | CloudFile
