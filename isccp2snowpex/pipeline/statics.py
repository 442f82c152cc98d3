"""Plans the static layers of a product's trees, which hold what is the same for every period.

They are made from the first tape's land mask. A period without a dated valid area relies on them,
so it gets a copy of the old ones before they are replaced.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.pipeline.plan import NOT_OURS, Destination, PlannedRaster
from isccp2snowpex.pipeline.standing import has_better_headers, has_worse_mask
from isccp2snowpex.pipeline.translate import Surface
from isccp2snowpex.snowpex.layers import MAA, STATIC, STM, UID, VAA, Layer
from isccp2snowpex.snowpex.names import EASE_FOLDERS, EXTRA_FOLDER, Tree
from isccp2snowpex.snowpex.provenance import NONE, Provenance
from isccp2snowpex.store.files import Store
from isccp2snowpex.store.stored import Stored, Unusable

_SNOW_LAYER_IN_NAME = re.compile(r"_(SCF|SEB|QUM|CIH|CIL)(?=(_\d{8}_D\d\d_[A-Z]{3})?\.tif$)")


def find_destinations(
    store: Store, requested: Sequence[Tree], resampling: str
) -> list[Destination]:
    """Return the requested trees of a product, and then the others that the delivery has."""
    product = requested[0].product
    folders = store.names_in(product.id) | store.names_in(f"{EXTRA_FOLDER}/{product.id}")
    existing = [Tree(product, EASE_FOLDERS[name]) for name in sorted(folders & EASE_FOLDERS.keys())]
    destinations = []
    for tree in dict.fromkeys((*requested, *existing)):
        static = _static_provenance(store, tree)
        own_resampling = NONE if tree.is_original else resampling
        if static and static.resampling and tree not in requested:
            own_resampling = static.resampling
        destinations.append(Destination(tree, tree in requested, own_resampling, static))
    return destinations


def valid_area_copies(store: Store, tree: Tree) -> Iterator[tuple[str, list[str]]]:
    """Yield the static MAA and then VAA, each with the dated copies that periods need of it."""
    relying = list(_relying_on_static(store, tree))
    # They have the same pixels, so each can stand in for the other.
    for layer, other in ((MAA, VAA), (VAA, MAA)):
        if static := _first_intact(store, tree, layer, other):
            copies = {_as_layer(path, layer) for path in relying}
            yield static, sorted(path for path in copies if not store.exists(path))


def _static_provenance(store: Store, tree: Tree) -> Provenance | None:
    """Return that of the valid area that a tree's periods rely on, even if its file is gone."""
    for paths in (map(tree.static_path, (VAA, MAA)), _relying_on_static(store, tree)):
        for path in paths:
            if isinstance(provenance := store.provenance(path), Provenance):
                return provenance
    return None


def _relying_on_static(store: Store, tree: Tree) -> Iterator[str]:
    """Yield the paths of a tree's snow rasters that have no dated valid area."""
    years = [f"{tree.folder}/{name}" for name in store.names_in(tree.folder) if name.isdigit()]
    for folder in (tree.folder, *sorted(years)):
        for name in sorted(store.names_in(folder)):
            path = f"{folder}/{name}"
            if _SNOW_LAYER_IN_NAME.search(name) and not store.exists(_as_layer(path, VAA)):
                yield path


def _as_layer(snow_path: str, layer: Layer) -> str:
    return _SNOW_LAYER_IN_NAME.sub(f"_{layer.name}", snow_path)


def _first_intact(store: Store, tree: Tree, *layers: Layer) -> str | None:
    """Return the path of the first of these static layers that is whole."""
    for path in map(tree.static_path, layers):
        if isinstance(store.provenance(path), Provenance):
            return path
    return None


@dataclass
class StaticPlan:
    """The static layers to write, and what to tell the user about the others."""

    rasters: list[PlannedRaster] = field(default_factory=list)
    # Trees whose valid area changes, so that their periods need a copy of the old one first.
    replaced: list[Tree] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    # The paths of the damaged rasters that it writes again.
    repairs: list[str] = field(default_factory=list)

    @property
    def is_idle(self) -> bool:
        return not (self.rasters or self.notices)


@dataclass(frozen=True)
class StaticPlanner:
    """Compares the static layers that a tape's surface gives with the stored ones."""

    store: Store
    surface: Surface
    static_mask_digest: str | None
    overwrite: bool

    def plan(self, destinations: list[Destination]) -> StaticPlan:
        """Return the plan for all trees. Raises InputError if they hold another kind of tape."""
        plan = StaticPlan()
        for destination in destinations:
            self._plan_tree(plan, destination)
        return plan

    def _plan_tree(self, plan: StaticPlan, destination: Destination) -> None:
        tree, stored = destination.tree, destination.static
        folder = self.store.path(tree.folder)
        new = self.surface.recorded_in(
            Provenance(resampling=destination.resampling, is_synthetic=self.surface.is_synthetic)
        )
        if stored and stored.family != new.family:
            raise InputError(
                f"the product {tree.product.stem} holds {stored.family} data, and this tape is "
                f"{new.family}. Give the tape another --product-id.",
                kind=Kind.WRONG_FAMILY,
            )
        is_replacing = stored is not None and self._replaces(stored, new)
        layers = list(STATIC)
        if stored and is_replacing:
            if stored.valid_area != new.valid_area:
                plan.replaced.append(tree)
                if not _first_intact(self.store, tree, VAA, MAA):
                    text = (
                        f"the valid area (VAA and MAA) of {folder} was lost, and the new one "
                        "differs. Convert the tapes of its other periods again."
                    )
                    plan.notices.append(Notice.warning(Kind.STATIC_LAYERS, text))
        elif not destination.is_requested and not (stored and self._renews(stored)):
            layers = [layer for layer in STATIC if self._is_damaged(tree.static_path(layer))]
        elif stored and stored.resampling != new.resampling:
            text = (
                f"{folder} was begun with --resampling {stored.resampling}, and this run uses "
                f"{new.resampling}, which gives slightly different areas. Keep to one, or convert "
                "all its tapes again with --overwrite."
            )
            plan.notices.append(Notice.warning(Kind.MIXED_SETTINGS, text))
            new = replace(new, resampling=stored.resampling)

        can_remake = is_replacing or not stored or stored.valid_area == new.valid_area
        independent_of_land = {UID: Provenance(family=new.family)}
        if self.static_mask_digest:
            independent_of_land[STM] = Provenance(static_mask_digest=self.static_mask_digest)
        for layer in layers:
            raster = PlannedRaster(
                tree.static_path(layer), tree, layer, independent_of_land.get(layer, new)
            )
            if layer in independent_of_land:
                self._plan_layer(plan, raster, can_remake=True, is_replacing=False)
            else:
                self._plan_layer(plan, raster, can_remake=can_remake, is_replacing=is_replacing)

    def _is_damaged(self, path: str) -> bool:
        return self.store.provenance(path) is Unusable.DAMAGED

    def _renews(self, stored: Provenance) -> bool:
        return self.overwrite and not stored.is_as_written_today

    def _replaces(self, stored: Provenance, new: Provenance) -> bool:
        """Return whether the new valid area takes the place of the stored one."""
        if stored.resampling != new.resampling:
            return self.overwrite and not has_worse_mask(stored, new)
        if stored.valid_area == new.valid_area and stored.has_older_rules:
            return False
        is_wrong = stored.land_mask_digest == self.surface.corrects != new.land_mask_digest
        return is_wrong or has_better_headers(stored, new)

    def _plan_layer(
        self, plan: StaticPlan, raster: PlannedRaster, *, can_remake: bool, is_replacing: bool
    ) -> None:
        stored, path = self.store.provenance(raster.path), self.store.path(raster.path)
        wanted_mask = raster.provenance.static_mask_digest
        difference = None
        if stored is Unusable.FOREIGN:
            difference = NOT_OURS
        elif isinstance(stored, Provenance):
            is_outdated = is_replacing or (can_remake and self._renews(stored))
            if wanted_mask and wanted_mask != stored.static_mask_digest:
                difference = "was not made from this --static-mask"
            elif not is_outdated or (stored.static_mask_digest and not wanted_mask):
                return  # a run without --static-mask leaves the team's mask alone
        if difference and not self.overwrite:
            text = f"{path} {difference}. Add --overwrite to replace it."
            plan.notices.append(Notice.error(Kind.CONFLICT, text))
        elif can_remake and not self._has_lost_teams_mask(raster, stored):
            plan.rasters.append(raster)
            if stored is Unusable.DAMAGED:
                plan.repairs.append(raster.path)
        else:
            needed = "with its --static-mask" if can_remake else "the tape that began the delivery"
            text = f"{path} is missing or damaged, and this run cannot make it. Convert {needed}."
            plan.notices.append(Notice.warning(Kind.STATIC_LAYERS, text))

    def _has_lost_teams_mask(self, raster: PlannedRaster, stored: Stored) -> bool:
        """Return whether a damaged STM came from a --static-mask that this run lacks."""
        if stored is not Unusable.DAMAGED or raster.layer is not STM or self.static_mask_digest:
            return False
        return b"STATIC_MASK" in (self.store.content(raster.path) or b"")
