"""The step "plan": decides what to write for each deliverable, from the files already there.

A period is one thing across all its layers and grids: all of it is replaced, or none.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from isccp2snowpex.pipeline.copies import other_version
from isccp2snowpex.pipeline.standing import Standing, compare, with_better_verdict
from isccp2snowpex.pipeline.translate import CloudFile, Deliverable, MissingPeriod, SnowPeriod
from isccp2snowpex.snowpex.layers import (
    CIH,
    CIL,
    CLD,
    DATED,
    MAA,
    SCF,
    SEB,
    SIC,
    VAA,
    WITH_METADATA,
    Layer,
)
from isccp2snowpex.snowpex.names import Tree
from isccp2snowpex.snowpex.provenance import Provenance, Source
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.snowpex.xml_writer import (
    Metadata,
    is_cut_short,
    says_available,
    with_stored_contact,
)
from isccp2snowpex.store.files import Store
from isccp2snowpex.store.stored import Stored, Unusable
from isccp2snowpex.translate.variables import VARIABLES, Variable

NOT_OURS = "comes from another program or a later release, or is damaged beyond recognition"
REWRITTEN = "was changed by another program, and this run has a better copy"


@dataclass(frozen=True)
class PeriodRequest:
    """What the user wants of every period."""

    layers: frozenset[Layer]
    variables: tuple[Variable, ...]
    provider: Provider
    overwrite: bool


@dataclass(frozen=True)
class Destination:
    """A tree that this run was asked for, or one that earlier runs made and we keep in step."""

    tree: Tree
    is_requested: bool
    resampling: str
    # The provenance of its static valid area, if it has one.
    static: Provenance | None


@dataclass(frozen=True)
class PlannedRaster:
    """A GeoTIFF to write. Its provenance holds all the settings that it is rendered with."""

    path: str
    tree: Tree
    layer: Layer
    provenance: Provenance

    @property
    def by_area(self) -> bool:
        return self.provenance.resampling == "area"


@dataclass(frozen=True)
class Conflict:
    """A difference from the stored files that keeps a period from being written."""

    # Conflicts with the same cause are reported together.
    cause: str
    # The cause as it shows in one file.
    example: str
    # True if the tape is another version of one in the delivery.
    is_of_versions: bool = False
    # What to do, if --overwrite cannot settle it.
    remedy: str = ""


@dataclass
class Plan:
    """The files to write and to remove for one deliverable, or why there are none."""

    deliverable: Deliverable
    rasters: list[PlannedRaster] = field(default_factory=list)
    metadata: dict[str, Metadata] = field(default_factory=dict)
    obsolete: list[str] = field(default_factory=list)
    conflict: Conflict | None = None
    # What the deliverable lacks, if the delivery has a better copy.
    lacking: tuple[str, ...] = ()
    # True if it would take the place of a NO file.
    fills_gap: bool = False
    # True if none of its stored rasters was made by an earlier release's rules.
    follows_current_rules: bool = False
    # The paths of the damaged rasters that it writes again.
    repairs: list[str] = field(default_factory=list)
    # The failed checks of the map that it replaces, and the settings that it changes.
    mended: tuple[str, ...] = ()
    changed_settings: tuple[str, ...] = ()

    @property
    def has_work(self) -> bool:
        return bool(self.rasters or self.metadata or self.obsolete)

    @property
    def is_accepted(self) -> bool:
        """Whether the delivery will hold this very copy."""
        return not (self.conflict or self.lacking)

    @property
    def trees(self) -> set[Tree]:
        """The trees into which it writes."""
        with_rasters = {raster.tree for raster in self.rasters}
        return with_rasters | {metadata.tree for metadata in self.metadata.values()}

    @property
    def paths(self) -> list[str]:
        return [*(raster.path for raster in self.rasters), *self.metadata]


class _RasterPair(NamedTuple):
    new: PlannedRaster
    stored: Stored


class _XmlPair(NamedTuple):
    path: str
    new: Metadata
    stored: str | None


@dataclass
class _Inventory:
    """The files that a deliverable should have, each beside what the delivery has there."""

    wanted: list[_RasterPair] = field(default_factory=list)
    # Stored rasters that the period should no longer have.
    unwanted: list[_RasterPair] = field(default_factory=list)
    xml: list[_XmlPair] = field(default_factory=list)

    def provenances(self) -> Iterator[Provenance]:
        """Yield those of the stored rasters."""
        for _, stored in (*self.wanted, *self.unwanted):
            if isinstance(stored, Provenance):
                yield stored

    @property
    def has_stored_files(self) -> bool:
        has_xml = any(pair.stored is not None for pair in self.xml)
        return has_xml or any(pair.stored for pair in (*self.wanted, *self.unwanted))


class Planner:
    """Plans deliverables for the trees of one product, as they are at one moment."""

    def __init__(
        self, store: Store, destinations: list[Destination], request: PeriodRequest
    ) -> None:
        self._store = store
        self._destinations = destinations
        self._request = request
        self._names_by_folder: dict[str, set[str]] = {}
        self._takes_synthetic: dict[bool, bool] = {}

    def plans(self, deliverables: Iterable[Deliverable]) -> list[Plan]:
        """Return a plan for each deliverable of one tape."""
        plans = list(map(self._plan, deliverables))
        for plan in plans:
            if plan.conflict and plan.conflict.is_of_versions:
                # Another version of a stored tape must not slip into the gaps of that tape.
                plans = [
                    _refused(each, plan.conflict) if each.fills_gap else each for each in plans
                ]
                break
        of_snow = [plan for plan in plans if isinstance(plan.deliverable, SnowPeriod)]
        if of_snow and all(plan.conflict for plan in of_snow):
            # Nor do the gaps of a refused tape begin a new grid.
            return [
                _refused(plan, of_snow[0].conflict)
                if plan.has_work and isinstance(plan.deliverable, MissingPeriod)
                else plan
                for plan in plans
            ]
        return plans

    def plans_if_idle(self, deliverables: Iterable[Deliverable]) -> list[Plan] | None:
        """Return the plans if none has work or a conflict, and otherwise None at the first."""
        plans = []
        for plan in map(self._plan, deliverables):
            if plan.has_work or plan.conflict:
                return None
            plans.append(plan)
        return plans

    def _plan(self, deliverable: Deliverable) -> Plan:
        is_synthetic = _is_synthetic(deliverable)
        if is_synthetic is not None and not self._has_maps_like(is_synthetic):
            return Plan(deliverable, conflict=_conflict_of_natures(is_synthetic))
        inventory = self._inventory(deliverable, self._destinations)
        if not isinstance(deliverable, MissingPeriod):
            provenance = with_better_verdict(deliverable.provenance, inventory.provenances())
            if provenance is not deliverable.provenance:
                deliverable = replace(deliverable, provenance=provenance)
                inventory = self._inventory(deliverable, self._destinations)
        plan = self._decide(deliverable, inventory)
        if not plan.lacking:
            return plan
        # On a grid that has nothing for the period, a worse copy is still better than a hole.
        empty = []
        for destination in self._destinations:
            if not self._inventory(deliverable, [destination]).has_stored_files:
                empty.append(destination)
        for_empty_grids = self._decide(deliverable, self._inventory(deliverable, empty))
        conflict = plan.conflict or self._with_metadata(Plan(deliverable), inventory).conflict
        if not (conflict and for_empty_grids.has_work):
            return replace(for_empty_grids, lacking=plan.lacking)
        # The period would differ from grid to grid.
        return replace(plan, conflict=None) if self._request.overwrite else _refused(plan, conflict)

    # What there should be, and what there is

    def _has_maps_like(self, is_synthetic: bool) -> bool:
        """Return whether the product is new, or has maps that are as real or synthetic as this."""
        original = self._destinations[0]
        if original.static and original.static.is_synthetic is not None:
            return original.static.is_synthetic == is_synthetic
        if is_synthetic not in self._takes_synthetic:
            # The static layers are lost, or from another release, so only the maps can tell.
            folder = original.tree.folder
            names = (name for name in self._store.names_in(folder) if name.endswith(".tif"))
            rasters = (self._store.provenance(f"{folder}/{name}") for name in names)
            natures = (
                bool(each.is_synthetic)
                for each in rasters
                if isinstance(each, Provenance) and each.source
            )
            first = next(natures, is_synthetic)
            self._takes_synthetic[is_synthetic] = first == is_synthetic or is_synthetic in natures
        return self._takes_synthetic[is_synthetic]

    def _is_stored(self, path: str) -> bool:
        """Return whether a file exists. One listing of its folder serves many such calls."""
        folder, _, name = path.rpartition("/")
        if folder not in self._names_by_folder:
            self._names_by_folder[folder] = self._store.names_in(folder)
        return name in self._names_by_folder[folder]

    def _inventory(self, deliverable: Deliverable, destinations: list[Destination]) -> _Inventory:
        inventory = _Inventory()
        for destination in destinations:
            if isinstance(deliverable, CloudFile):
                self._list_clouds(deliverable, destination, inventory)
            else:
                self._list_snow(deliverable, destination, inventory)
        return inventory

    def _list_clouds(
        self, clouds: CloudFile, destination: Destination, inventory: _Inventory
    ) -> None:
        tree, resampling = destination.tree, destination.resampling
        path = tree.cloud_path(clouds.period, clouds.map.hour)
        stored = self._store.provenance(path)
        variables = VARIABLES if tree.is_original else self._request.variables
        if tree.is_original or (destination.is_requested and variables):
            numbers = tuple(variable.number for variable in variables)
        elif isinstance(stored, Provenance) and stored.variables:
            numbers = stored.variables
            if not destination.is_requested:
                resampling = stored.resampling or resampling
        else:
            return
        provenance = clouds.provenance.changed(resampling=resampling, variables=numbers)
        inventory.wanted.append(_RasterPair(PlannedRaster(path, tree, CLD, provenance), stored))

    def _list_snow(
        self, snow: SnowPeriod | MissingPeriod, destination: Destination, inventory: _Inventory
    ) -> None:
        tree = destination.tree
        paths = tree.dated_paths(snow.period)
        stored: dict[Layer, Stored] = {}
        for layer, path in paths.items():
            if self._is_stored(path) and (provenance := self._store.provenance(path)):
                stored[layer] = provenance
        # A period keeps the layers that it has, besides gaining those that are asked for.
        layers = {layer for layer in stored if not _is_placeholder(stored[layer])} - {VAA}
        if stored.get(MAA) is Unusable.DAMAGED and VAA in stored:
            layers.remove(MAA)  # it was most likely there only for the sake of that VAA
        if destination.is_requested:
            layers |= self._request.layers
        for layer in WITH_METADATA:
            xml_path = paths[layer].removesuffix("tif") + "xml"
            content = self._store.content(xml_path) if self._is_stored(xml_path) else None
            if content is not None or layer in layers:
                layers.add(layer)
                xml = None if content is None else content.decode(errors="replace")
                metadata = self._metadata(snow, tree, layer, paths[layer], xml)
                inventory.xml.append(_XmlPair(xml_path, metadata, xml))

        wanted = {}
        if isinstance(snow, SnowPeriod):
            provenance = snow.provenance.changed(resampling=_resampling(destination, stored))
            wanted = _wanted_layers(snow, provenance, layers, destination.static)
        else:
            provenance = Provenance()
        for layer in DATED:
            if layer in wanted:
                raster = PlannedRaster(paths[layer], tree, layer, wanted[layer])
                inventory.wanted.append(_RasterPair(raster, stored.get(layer)))
            elif layer in stored:
                raster = PlannedRaster(
                    paths[layer], tree, layer, _for_layer(provenance, layer, layers)
                )
                inventory.unwanted.append(_RasterPair(raster, stored[layer]))

    def _metadata(
        self,
        snow: SnowPeriod | MissingPeriod,
        tree: Tree,
        layer: Layer,
        raster_path: str,
        stored_xml: str | None,
    ) -> Metadata:
        provider = self._request.provider
        if stored_xml and (not self._request.overwrite or _is_filler(snow)):
            provider = with_stored_contact(provider, stored_xml)
        has_raster = isinstance(snow, SnowPeriod) and snow.has_values
        raster_name = raster_path.rpartition("/")[2] if has_raster else ""
        return Metadata(tree, layer, snow.period, raster_name, provider)

    # What to do about the difference

    def _decide(self, deliverable: Deliverable, inventory: _Inventory) -> Plan:
        if isinstance(deliverable, MissingPeriod):
            return self._decide_gap(deliverable, inventory)
        overwrite = self._request.overwrite
        outdated: set[str] = set()
        conflicts: list[Conflict] = []
        standings: list[Standing] = []
        for raster, stored in (*inventory.wanted, *inventory.unwanted):
            if stored is Unusable.FOREIGN:
                outdated.add(raster.path)
                conflicts.append(self._conflict_of_file(raster, NOT_OURS))
            elif isinstance(stored, Provenance) and stored.source and raster.provenance.source:
                standing = compare(stored, raster.provenance, deliverable.map, overwrite)
                standings.append(standing)
                if standing.newly_failed:
                    return Plan(deliverable, conflict=_conflict_of_verdicts(standing))
                if standing.differences:
                    conflicts.append(_conflict(stored.source, raster.provenance.source, standing))
                elif standing.is_better and stored.is_rewritten:
                    conflicts.append(self._conflict_of_file(raster, REWRITTEN))
                if standing.differences or standing.is_better:
                    outdated.add(raster.path)
        lacking = next((each.lacking for each in standings if each.lacking), ())
        if lacking or (conflicts and not overwrite):
            return Plan(deliverable, conflict=next(iter(conflicts), None), lacking=lacking)
        plan = Plan(deliverable, obsolete=[pair.new.path for pair in inventory.unwanted])
        for standing in standings:
            plan.mended = plan.mended or standing.mended
            plan.changed_settings = max(plan.changed_settings, standing.changed_settings, key=len)
        for raster, stored in inventory.wanted:
            if not isinstance(stored, Provenance) or _must_renew(
                raster, stored, outdated, overwrite
            ):
                plan.rasters.append(raster)
            if stored is Unusable.DAMAGED:
                plan.repairs.append(raster.path)
        plan.follows_current_rules = not any(
            each.has_older_rules for each in inventory.provenances()
        )
        return self._with_metadata(plan, inventory, outdated)

    def _conflict_of_file(self, raster: PlannedRaster, cause: str) -> Conflict:
        return Conflict(cause, f"{self._store.path(raster.path)} {cause}")

    def _decide_gap(self, gap: MissingPeriod, inventory: _Inventory) -> Plan:
        """Return the plan for a gap, which displaces only a map of another version of its tape."""
        for _, stored in inventory.unwanted:
            source = stored.source if isinstance(stored, Provenance) else None
            if source and (versions := other_version(source.designator, gap.designator)):
                if self._request.overwrite:
                    obsolete = [pair.new.path for pair in inventory.unwanted]
                    return self._with_metadata(Plan(gap, obsolete=obsolete), inventory)
                example = f"{versions}, which has no map there"
                return Plan(gap, conflict=Conflict(versions, example, is_of_versions=True))
        has_snow = any(pair.new.layer is not SIC for pair in inventory.unwanted)
        whole_xml = [xml for _, _, xml in inventory.xml if xml and not is_cut_short(xml)]
        if has_snow or any(map(says_available, whole_xml)):
            return Plan(gap, lacking=("records",))
        return self._with_metadata(Plan(gap), inventory)

    def _with_metadata(
        self, plan: Plan, inventory: _Inventory, outdated: Container[str] = ()
    ) -> Plan:
        """Return the plan with its XML files added, or a conflict if stored XML says otherwise."""
        for path, metadata, stored in inventory.xml:
            if stored is None or is_cut_short(stored):
                plan.metadata[path] = metadata
                continue
            changes = metadata.changes(stored)
            # An empty element may be filled, and a period may gain or lose its raster.
            contested = [
                change for change in changes if change.before and not change.is_availability
            ]
            if contested and not self._request.overwrite:
                if _is_filler(plan.deliverable):
                    continue
                cause = contested[0].describe()
                conflict = Conflict(cause, f"{self._store.path(path)}: {cause}")
                return Plan(plan.deliverable, conflict=conflict)
            plan.fills_gap |= bool(metadata.raster_name) and not says_available(stored)
            if changes or path.removesuffix("xml") + "tif" in outdated:
                plan.metadata[path] = metadata
        return plan


def _refused(plan: Plan, conflict: Conflict | None) -> Plan:
    return Plan(plan.deliverable, conflict=conflict)


def _conflict(stored: Source, new: Source, standing: Standing) -> Conflict:
    """Return the conflict between a stored map and a new one."""
    if versions := other_version(stored.designator, new.designator):
        return Conflict(versions, versions, is_of_versions=True)
    words = f"the delivery's files were made from {stored.designator or 'an unnamed tape'}"
    tape = new.designator if new.designator not in (None, stored.designator) else "this run"
    words += f", and {tape} has {' and '.join(standing.differences)}"
    return Conflict(words, words)


def _conflict_of_verdicts(standing: Standing) -> Conflict:
    words = f"this tape fails the check {standing.newly_failed[0]}, and the delivery does not,"
    remedy = "To force it, first take the stored maps out with 'isccp2snowpex withdraw'"
    return Conflict(words, words, remedy=remedy)


def _is_synthetic(deliverable: Deliverable) -> bool | None:
    """Return whether a snow map or a gap is from a synthetic tape, or None for anything else."""
    if isinstance(deliverable, SnowPeriod):
        return bool(deliverable.provenance.is_synthetic)
    return deliverable.is_synthetic if isinstance(deliverable, MissingPeriod) else None


def _conflict_of_natures(is_synthetic: bool) -> Conflict:
    words = "the delivery's maps are synthetic, and this tape's are not,"
    if is_synthetic:
        words = "this tape's maps are synthetic, and the delivery's are not,"
    return Conflict(
        words, words, remedy="Give another folder after -o, or another --product-version"
    )


def _wanted_layers(
    snow: SnowPeriod, provenance: Provenance, chosen: set[Layer], static: Provenance | None
) -> dict[Layer, Provenance]:
    """Return the layers that a period should have in one tree, each with its provenance."""
    layers = set(chosen)
    if not snow.has_values:
        layers &= {SIC}
    elif layers - {SIC} and (static is None or static.valid_area != provenance.valid_area):
        layers |= {VAA, MAA}
    return {layer: _for_layer(provenance, layer, chosen) for layer in layers}


def _for_layer(provenance: Provenance, layer: Layer, chosen: set[Layer]) -> Provenance:
    """Return a period's provenance with only the settings that bear on one of its layers."""
    if layer in (SIC, VAA):
        return provenance.changed(observed_only=None)
    if layer in (CIH, CIL):
        bounded = SEB if SEB in chosen and SCF not in chosen else SCF
        return provenance.changed(interval_of=bounded.name)
    if layer is MAA and MAA not in chosen:
        return provenance.changed(only_beside_vaa=True)
    return provenance


def _must_renew(
    raster: PlannedRaster, stored: Provenance, outdated: set[str], overwrite: bool
) -> bool:
    """Return whether a stored raster must be written again, given the period's outdated ones."""
    if not _is_static_copy(stored):
        return raster.path in outdated or (overwrite and stored != raster.provenance)
    if overwrite and not stored.is_as_written_today:
        return True
    is_asked_for = raster.layer is MAA and not raster.provenance.only_beside_vaa
    return is_asked_for or bool(outdated) or stored.valid_area != raster.provenance.valid_area


def _is_filler(deliverable: Deliverable) -> bool:
    """Return whether it is from --fill-gaps, which never erases or contests stored NO files."""
    return isinstance(deliverable, MissingPeriod) and deliverable.is_filler


def _is_static_copy(stored: Stored) -> bool:
    """Return whether it is a dated copy of a static VAA or MAA that has since been replaced."""
    return isinstance(stored, Provenance) and stored.source is None


def _is_placeholder(stored: Stored) -> bool:
    """Return whether it is there only because the period's valid area is not the static one."""
    return _is_static_copy(stored) or (isinstance(stored, Provenance) and stored.only_beside_vaa)


def _resampling(destination: Destination, stored: Mapping[Layer, Stored]) -> str | None:
    """Return the resampling for a period. In a tree that is only kept in step, it stays."""
    if not destination.is_requested:
        for provenance in stored.values():
            if isinstance(provenance, Provenance):
                return provenance.resampling
    return destination.resampling
