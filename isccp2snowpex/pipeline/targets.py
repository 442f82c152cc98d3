"""The files that a unit of work can become, and the trees that they go into."""

from dataclasses import dataclass, field

from isccp2snowpex.pipeline.units import Unit
from isccp2snowpex.snowpex.layers import Layer
from isccp2snowpex.snowpex.metadata import Metadata
from isccp2snowpex.snowpex.names import Tree
from isccp2snowpex.snowpex.provenance import LAND_MASK_DIGEST, RESAMPLING, Tags
from isccp2snowpex.translate.variables import Variable


@dataclass(frozen=True)
class Destination:
    """A tree that this run was asked for, or one that earlier runs made and we keep in step."""

    tree: Tree
    requested: bool
    resampling: str
    # The tags of its static valid area, if it has one.
    static: Tags | None


def valid_area_key(tags: Tags) -> tuple[str | None, str | None]:
    """Rasters with the same key stand on the same valid area."""
    return tags.get(LAND_MASK_DIGEST), tags.get(RESAMPLING)


@dataclass(frozen=True)
class Raster:
    path: str
    tree: Tree
    layer: Layer
    tags: Tags
    variables: tuple[Variable, ...] = ()
    # With --overwrite, a file that should be the same is made again and compared.
    only_if_different: bool = False

    @property
    def by_area(self) -> bool:
        return self.tags.get(RESAMPLING) == "area"


@dataclass
class Plan:
    unit: Unit
    rasters: list[Raster] = field(default_factory=list)
    metadata: dict[str, Metadata] = field(default_factory=dict)
    obsolete: list[str] = field(default_factory=list)
    conflict: str | None = None
    kept_better: bool = False

    @property
    def has_work(self) -> bool:
        return bool(self.rasters or self.metadata or self.obsolete)

    @property
    def paths(self) -> list[str]:
        return [*(raster.path for raster in self.rasters), *self.metadata]
