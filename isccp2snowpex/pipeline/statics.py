"""The static layers of a tree. They are those of the first ingest, and periods rely on them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from isccp2snowpex.errors import InputError
from isccp2snowpex.pipeline.targets import Destination, Raster, valid_area_key
from isccp2snowpex.pipeline.units import Surface
from isccp2snowpex.snowpex import provenance as tag
from isccp2snowpex.snowpex.layers import MAA, STATIC, STM, UID, VAA
from isccp2snowpex.snowpex.names import Tree
from isccp2snowpex.snowpex.provenance import SOFTWARE_TAGS, Tags
from isccp2snowpex.snowpex.store import Batch, Store, Unusable

_SNOW_RASTER = re.compile(r"_(SCF|SEB|QUM|CIH|CIL)(?=(_\d{8}_D\d\d_[A-Z]{3})?\.tif$)")


@dataclass
class StaticPlan:
    rasters: list[Raster] = field(default_factory=list)
    # Trees whose valid area changes, so that their periods need a copy of the old one first.
    replaced: list[Tree] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def static_reference(store: Store, tree: Tree) -> Tags | None:
    """The tags of the valid area that the tree's periods rely on, even if its file is gone."""
    for layer in (VAA, MAA):
        if isinstance(tags := store.tags(tree.static_path(layer)), dict):
            return tags
    for snow, _ in _relying_on_static(store, tree):
        if isinstance(tags := store.tags(snow), dict):
            return tags
    return None


def _relying_on_static(store: Store, tree: Tree) -> Iterator[tuple[str, re.Match[str]]]:
    """The snow rasters that have no dated valid area."""
    years = (f"{tree.folder}/{name}" for name in store.names_in(tree.folder) if name.isdigit())
    for folder in (tree.folder, *years):
        for name in store.names_in(folder):
            path = f"{folder}/{name}"
            match = _SNOW_RASTER.search(path)
            if match and not store.exists(_as_layer(match, VAA.name)):
                yield path, match


def _as_layer(match: re.Match[str], layer: str) -> str:
    return match.string[: match.start(1)] + layer + match.string[match.end(1) :]


def keep_valid_area(store: Store, tree: Tree, batch: Batch) -> None:
    """Give the periods that rely on the static VAA and MAA dated copies, before those change."""
    for layer in (MAA, VAA):
        content = store.content(tree.static_path(layer))
        copies = {_as_layer(match, layer.name) for _, match in _relying_on_static(store, tree)}
        for path in sorted(copies):
            if content and not store.exists(path):
                batch.add(path, content)
        batch.commit()


@dataclass(frozen=True)
class StaticPlanner:
    store: Store
    surface: Surface
    static_mask_digest: str | None
    overwrite: bool

    def plan(self, destinations: list[Destination]) -> StaticPlan:
        plan = StaticPlan()
        for destination in destinations:
            self._plan_tree(plan, destination)
        return plan

    def _plan_tree(self, plan: StaticPlan, destination: Destination) -> None:
        tree, resampling, reference = destination.tree, destination.resampling, destination.static
        tags = {**self.surface.tags, tag.RESAMPLING: resampling}
        if reference and reference[tag.DATA_TYPE] != self.surface.family:
            raise InputError(
                f"product {tree.product.stem} holds {reference[tag.DATA_TYPE]} data, and this "
                f"tape is {self.surface.family}; give it another --product-id"
            )
        replacing = reference is not None and self._replaces(reference, tags)
        if replacing:
            plan.replaced.append(tree)
        elif not destination.requested:
            return
        elif reference:
            if reference[tag.RESAMPLING] != resampling:
                plan.warnings.append(
                    f"the static layers of {self.store.path(tree.folder)} were made with "
                    f"--resampling {reference[tag.RESAMPLING]}; a series should not mix the two"
                )
            tags[tag.RESAMPLING] = reference[tag.RESAMPLING]
        can_remake = replacing or not reference or valid_area_key(reference) == valid_area_key(tags)
        for layer in STATIC:
            raster = Raster(tree.static_path(layer), tree, layer, tags)
            if layer is UID:
                own = {**SOFTWARE_TAGS, tag.DATA_TYPE: self.surface.family}
                self._plan_layer(plan, Raster(raster.path, tree, layer, own), True, False)
            elif layer is STM and self.static_mask_digest:
                own = {**SOFTWARE_TAGS, tag.STATIC_MASK_DIGEST: self.static_mask_digest}
                self._plan_layer(plan, Raster(raster.path, tree, layer, own), True, False)
            else:
                self._plan_layer(plan, raster, can_remake, replacing)

    def _replaces(self, reference: Tags, tags: Tags) -> bool:
        if reference[tag.RESAMPLING] != tags[tag.RESAMPLING]:
            return self.overwrite
        return tag.has_better_headers(reference, tags)

    def _plan_layer(
        self, plan: StaticPlan, raster: Raster, can_remake: bool, replacing: bool
    ) -> None:
        stored, path = self.store.tags(raster.path), self.store.path(raster.path)
        wanted_mask = raster.tags.get(tag.STATIC_MASK_DIGEST)
        difference = None
        if stored is Unusable.FOREIGN:
            difference = stored.value
        elif isinstance(stored, dict):
            stored_mask = stored.get(tag.STATIC_MASK_DIGEST)
            if wanted_mask and wanted_mask != stored_mask:
                difference = "was not made from this --static-mask"
            elif stored_mask or not replacing:
                return
        if difference and not self.overwrite:
            plan.conflicts.append(f"{path} {difference}")
        elif can_remake:
            plan.rasters.append(raster)
        else:
            plan.warnings.append(
                f"{path} can be made again only from a tape with its first land mask"
            )
