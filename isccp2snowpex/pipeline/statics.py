"""The static layers of a tree. They are those of the first ingest, and periods rely on them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from isccp2snowpex.errors import InputError
from isccp2snowpex.pipeline.deliverables import Surface
from isccp2snowpex.pipeline.planned_files import Destination, Raster
from isccp2snowpex.pipeline.verdicts import has_better_headers
from isccp2snowpex.snowpex.layers import MAA, STATIC, STM, UID, VAA, Layer
from isccp2snowpex.snowpex.names import Tree
from isccp2snowpex.store.files import Store, Unusable
from isccp2snowpex.store.provenance import Provenance

_SNOW_RASTER = re.compile(r"_(SCF|SEB|QUM|CIH|CIL)(?=(_\d{8}_D\d\d_[A-Z]{3})?\.tif$)")


@dataclass
class StaticPlan:
    rasters: list[Raster] = field(default_factory=list)
    # Trees whose valid area changes, so that their periods need a copy of the old one first.
    replaced: list[Tree] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def static_reference(store: Store, tree: Tree) -> Provenance | None:
    """That of the valid area that the tree's periods rely on, even if its file is gone."""
    for layer in (VAA, MAA):
        if isinstance(found := store.provenance(tree.static_path(layer)), Provenance):
            return found
    for snow, _ in _relying_on_static(store, tree):
        if isinstance(found := store.provenance(snow), Provenance):
            return found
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


def _intact(store: Store, tree: Tree, *layers: Layer) -> str | None:
    """The first of these static layers that is whole."""
    paths = map(tree.static_path, layers)
    return next((path for path in paths if isinstance(store.provenance(path), Provenance)), None)


def valid_area_copies(store: Store, tree: Tree) -> Iterator[tuple[str, list[str]]]:
    """The static MAA and then VAA, with the dated copies that periods need before those change."""
    relying = [match for _, match in _relying_on_static(store, tree)]
    # They have the same pixels, so each can stand in for the other.
    for layer, other in ((MAA, VAA), (VAA, MAA)):
        if static := _intact(store, tree, layer, other):
            copies = {_as_layer(match, layer.name) for match in relying}
            yield static, sorted(path for path in copies if not store.exists(path))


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
        made = self.surface.recorded_in(Provenance(resampling=resampling))
        if reference and reference.family != made.family:
            raise InputError(
                f"product {tree.product.stem} holds {reference.family} data, and this "
                f"tape is {made.family}; give it another --product-id"
            )
        replacing = reference is not None and self._replaces(reference, made)
        if replacing:
            if reference and reference.valid_area != made.valid_area:
                plan.replaced.append(tree)
                if not _intact(self.store, tree, VAA, MAA):
                    plan.warnings.append(
                        f"the static VAA and MAA of {self.store.path(tree.folder)} were lost, and "
                        "the new ones differ; convert the tapes of its other periods again"
                    )
        elif not destination.requested and not (reference and self._renews(reference)):
            return
        elif reference and reference.resampling != resampling:
            plan.warnings.append(
                f"the static layers of {self.store.path(tree.folder)} were made with "
                f"--resampling {reference.resampling}; a series should not mix the two"
            )
            made = replace(made, resampling=reference.resampling)
        can_remake = replacing or not reference or reference.valid_area == made.valid_area
        without_land_mask = {UID: Provenance(family=made.family)}
        if self.static_mask_digest:
            without_land_mask[STM] = Provenance(static_mask_digest=self.static_mask_digest)
        for layer in STATIC:
            raster = Raster(
                tree.static_path(layer), tree, layer, without_land_mask.get(layer, made)
            )
            if layer in without_land_mask:
                self._plan_layer(plan, raster, can_remake=True, replacing=False)
            else:
                self._plan_layer(plan, raster, can_remake=can_remake, replacing=replacing)

    def _renews(self, stored: Provenance) -> bool:
        return self.overwrite and stored.has_older_rules

    def _replaces(self, reference: Provenance, made: Provenance) -> bool:
        if reference.resampling != made.resampling:
            return self.overwrite
        if reference.valid_area == made.valid_area and reference.has_older_rules:
            return False
        is_wrong = reference.land_mask_digest == self.surface.corrects != made.land_mask_digest
        return is_wrong or has_better_headers(reference, made)

    def _plan_layer(
        self, plan: StaticPlan, raster: Raster, *, can_remake: bool, replacing: bool
    ) -> None:
        stored, path = self.store.provenance(raster.path), self.store.path(raster.path)
        wanted_mask = raster.provenance.static_mask_digest
        difference = None
        if stored is Unusable.FOREIGN:
            difference = stored.value
        elif isinstance(stored, Provenance):
            if wanted_mask and wanted_mask != stored.static_mask_digest:
                difference = "was not made from this --static-mask"
            elif (stored.static_mask_digest and not wanted_mask) or (
                not replacing and not (can_remake and self._renews(stored))
            ):
                return
        if difference and not self.overwrite:
            plan.conflicts.append(f"{path} {difference}")
        elif can_remake:
            plan.rasters.append(raster)
        else:
            plan.warnings.append(
                f"{path} can be made again only from a tape with its first land mask"
            )
