"""The files that a deliverable can become, and the trees that they go into."""

from dataclasses import dataclass, field

from isccp2snowpex.pipeline.deliverables import Deliverable
from isccp2snowpex.snowpex.layers import Layer
from isccp2snowpex.snowpex.names import Tree
from isccp2snowpex.snowpex.xml_writer import Metadata
from isccp2snowpex.store.provenance import Provenance


@dataclass(frozen=True)
class Destination:
    """A tree that this run was asked for, or one that earlier runs made and we keep in step."""

    tree: Tree
    requested: bool
    resampling: str
    # That of its static valid area, if it has one.
    static: Provenance | None


@dataclass(frozen=True)
class Raster:
    path: str
    tree: Tree
    layer: Layer
    provenance: Provenance
    # With --overwrite, a file that should be the same is made again and compared.
    only_if_different: bool = False

    @property
    def by_area(self) -> bool:
        return self.provenance.resampling == "area"


@dataclass(frozen=True)
class Conflict:
    # Conflicts with the same cause are reported together.
    cause: str
    # For one file.
    example: str
    # True if the tape is another version of one in the delivery.
    is_of_versions: bool = False


@dataclass
class Plan:
    deliverable: Deliverable
    rasters: list[Raster] = field(default_factory=list)
    metadata: dict[str, Metadata] = field(default_factory=dict)
    obsolete: list[str] = field(default_factory=list)
    conflict: Conflict | None = None
    # True if it would take the place of a NO file.
    fills_gap: bool = False
    kept_better: bool = False
    # True if none of its rasters was found to be made by an earlier release's rules.
    is_current: bool = False

    @property
    def has_work(self) -> bool:
        return bool(self.rasters or self.metadata or self.obsolete)

    @property
    def paths(self) -> list[str]:
        return [*(raster.path for raster in self.rasters), *self.metadata]
