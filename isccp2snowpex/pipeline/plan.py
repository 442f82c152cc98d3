"""Decides what to write for a deliverable, from the provenance of the files already there."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from isccp2snowpex.pipeline.deliverables import CloudFile, Deliverable, MissingPeriod, SnowPeriod
from isccp2snowpex.pipeline.planned_files import Conflict, Destination, Plan, Raster
from isccp2snowpex.pipeline.verdicts import Verdict, compare, other_version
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
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.snowpex.xml_writer import (
    Metadata,
    is_cut_short,
    says_available,
    with_stored_contact,
)
from isccp2snowpex.store.files import Store, Stored, Unusable
from isccp2snowpex.store.provenance import Provenance, Source
from isccp2snowpex.translate.variables import VARIABLES, Variable


@dataclass(frozen=True)
class Request:
    layers: frozenset[Layer]
    variables: tuple[Variable, ...]
    provider: Provider
    overwrite: bool


@dataclass
class _Comparison:
    """What a deliverable should have, each beside what the delivery has."""

    wanted: list[tuple[Raster, Stored]] = field(default_factory=list)
    unwanted: list[tuple[Raster, Stored]] = field(default_factory=list)
    metadata: list[tuple[str, Metadata, str | None]] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return all(entry[-1] is None for entry in (*self.wanted, *self.unwanted, *self.metadata))


class Planner:
    """A period is one thing across all its layers and grids: all of it is replaced, or none."""

    def __init__(self, store: Store, destinations: list[Destination], request: Request) -> None:
        self._store = store
        self._destinations = destinations
        self._request = request

    def plans(self, deliverables: Iterable[Deliverable]) -> list[Plan]:
        """For one tape. If it is another version of a stored one, it does not fill its gaps."""
        plans = list(map(self._plan, deliverables))
        rival = next(
            (plan.conflict for plan in plans if plan.conflict and plan.conflict.is_of_versions),
            None,
        )
        return [
            Plan(plan.deliverable, conflict=rival) if rival and plan.fills_gap else plan
            for plan in plans
        ]

    def _plan(self, deliverable: Deliverable) -> Plan:
        plan = self._decide(deliverable, self._compare(deliverable, self._destinations))
        if not plan.kept_better:
            return plan
        # On a grid that has nothing for the period, this copy is still better than a hole.
        empty = [each for each in self._destinations if self._compare(deliverable, [each]).is_empty]
        return replace(
            self._decide(deliverable, self._compare(deliverable, empty)), kept_better=True
        )

    def _compare(self, deliverable: Deliverable, destinations: list[Destination]) -> _Comparison:
        files = _Comparison()
        for destination in destinations:
            if isinstance(deliverable, CloudFile):
                self._list_clouds(deliverable, destination, files)
            else:
                self._list_snow(deliverable, destination, files)
        return files

    def _list_clouds(
        self, deliverable: CloudFile, destination: Destination, files: _Comparison
    ) -> None:
        tree, resampling = destination.tree, destination.resampling
        path = tree.cloud_path(deliverable.period, deliverable.source.hour)
        stored = self._store.provenance(path)
        chosen = VARIABLES if tree.is_original else self._request.variables
        if tree.is_original or (destination.requested and chosen):
            numbers = tuple(variable.number for variable in chosen)
        elif isinstance(stored, Provenance) and stored.variables:
            numbers = stored.variables
            resampling = resampling if destination.requested else stored.resampling or resampling
        else:
            return
        provenance = replace(deliverable.provenance, resampling=resampling, variables=numbers)
        files.wanted.append((Raster(path, tree, CLD, provenance), stored))

    def _list_snow(
        self, deliverable: SnowPeriod | MissingPeriod, destination: Destination, files: _Comparison
    ) -> None:
        tree, period, store = destination.tree, deliverable.period, self._store
        paths = tree.dated_paths(period)
        stored = {
            layer: found for layer, path in paths.items() if (found := store.provenance(path))
        }
        xml_paths = {layer: paths[layer].removesuffix("tif") + "xml" for layer in WITH_METADATA}
        xml = {
            layer: content
            for layer, path in xml_paths.items()
            if (content := store.content(path)) is not None
        }
        layers = {layer for layer, found in stored.items() if not _stands_in(found)}
        layers |= xml.keys() | (self._request.layers if destination.requested else set())
        layers.discard(VAA)
        wants_maa = MAA in layers
        has_values = isinstance(deliverable, SnowPeriod) and deliverable.layers.has_values
        for layer in WITH_METADATA:
            if layer in layers:
                raster_name = paths[layer].rpartition("/")[2] if has_values else ""
                text = xml[layer].decode(errors="replace") if layer in xml else None
                provider = self._request.provider
                if text and (not self._request.overwrite or _is_filler(deliverable)):
                    provider = with_stored_contact(provider, text)
                metadata = Metadata(tree, layer, period, raster_name, provider)
                files.metadata.append((xml_paths[layer], metadata, text))

        if isinstance(deliverable, MissingPeriod):
            files.unwanted += (
                (Raster(paths[layer], tree, layer, Provenance()), found)
                for layer, found in stored.items()
            )
            return
        of_snow = replace(
            deliverable.provenance,
            resampling=_resampling(destination, stored),
            observed_only=deliverable.layers.observed_only,
        )
        static = destination.static
        if not has_values:
            layers &= {SIC}
        elif layers - {SIC} and (static is None or static.valid_area != of_snow.valid_area):
            layers |= {VAA, MAA}
        for layer in DATED:
            if layer in layers or layer in stored:
                # Each raster records only the settings that bear on it.
                own = of_snow
                if layer in (SIC, VAA):
                    own = replace(own, observed_only=None)
                elif layer in (CIH, CIL):
                    bounded = SEB if SEB in layers and SCF not in layers else SCF
                    own = replace(own, interval_of=bounded.name)
                elif layer is MAA and not wants_maa:
                    own = replace(own, only_beside_vaa=True)
                raster = Raster(paths[layer], tree, layer, own)
                listed = files.wanted if layer in layers else files.unwanted
                listed.append((raster, stored.get(layer)))

    def _decide(self, deliverable: Deliverable, files: _Comparison) -> Plan:
        overwrite = self._request.overwrite
        if isinstance(deliverable, MissingPeriod):
            return self._decide_gap(deliverable, files)
        verdicts = {}
        conflict = None
        for raster, stored in (*files.wanted, *files.unwanted):
            if stored is Unusable.FOREIGN:
                verdicts[raster.path] = Verdict.CONFLICT
                conflict = conflict or Conflict(
                    stored.value, f"{self._store.path(raster.path)} {stored.value}"
                )
            elif isinstance(stored, Provenance) and stored.source:
                verdict, differences = compare(stored, raster.provenance, deliverable.source)
                verdicts[raster.path] = verdict
                if verdict is Verdict.WORSE:
                    return Plan(deliverable, kept_better=True)
                if verdict is Verdict.CONFLICT and raster.provenance.source:
                    sources = stored.source, raster.provenance.source
                    conflict = conflict or self._conflict(raster, *sources, differences)
        if conflict and not overwrite:
            return Plan(deliverable, conflict=conflict)

        renewed = {path for path, verdict in verdicts.items() if verdict is not Verdict.SAME}
        plan = Plan(deliverable, obsolete=[raster.path for raster, _ in files.unwanted])
        for raster, stored in files.wanted:
            if not isinstance(stored, Provenance):
                plan.rasters.append(raster)
            elif _is_static_copy(stored):
                is_asked_for = raster.layer is MAA and not raster.provenance.only_beside_vaa
                if is_asked_for or renewed or stored.valid_area != raster.provenance.valid_area:
                    plan.rasters.append(raster)
            elif raster.path in renewed:
                plan.rasters.append(raster)
            elif overwrite:
                plan.rasters.append(replace(raster, only_if_different=True))
        plan.is_current = not any(
            isinstance(stored, Provenance) and stored.has_older_rules for _, stored in files.wanted
        )
        return self._add_metadata(plan, files, renewed)

    def _decide_gap(self, gap: MissingPeriod, files: _Comparison) -> Plan:
        """A period that a tape lacks displaces only that of another version of the same tape."""
        for raster, stored in files.unwanted:
            source = stored.source if isinstance(stored, Provenance) else None
            if source and (versions := other_version(source.designator, gap.designator)):
                if self._request.overwrite:
                    obsolete = [each.path for each, _ in files.unwanted]
                    return self._add_metadata(Plan(gap, obsolete=obsolete), files, set())
                example = f"{versions}, which lacks the map of {self._store.path(raster.path)}"
                return Plan(gap, conflict=Conflict(versions, example, is_of_versions=True))
        has_snow = any(raster.layer is not SIC for raster, _ in files.unwanted)
        texts = (text for _, _, text in files.metadata if text and not is_cut_short(text))
        if has_snow or any(map(says_available, texts)):
            return Plan(gap, kept_better=True)
        return self._add_metadata(Plan(gap), files, set())

    def _add_metadata(self, plan: Plan, files: _Comparison, renewed: set[str]) -> Plan:
        for path, metadata, stored in files.metadata:
            if stored is None or is_cut_short(stored):
                plan.metadata[path] = metadata
                continue
            changes = metadata.changes(stored)
            is_renewed = path.removesuffix("xml") + "tif" in renewed
            # An empty element may be filled, and a period may gain or lose its raster.
            contested = [each for each in changes if each.before and not each.is_availability]
            if contested and not self._request.overwrite:
                if _is_filler(plan.deliverable):
                    continue
                cause = contested[0].describe()
                return Plan(
                    plan.deliverable, conflict=Conflict(cause, f"{self._store.path(path)}: {cause}")
                )
            plan.fills_gap |= bool(metadata.raster_name) and not says_available(stored)
            if changes or is_renewed:
                plan.metadata[path] = metadata
        return plan

    def _conflict(
        self, raster: Raster, stored: Source, new: Source, differences: list[str]
    ) -> Conflict:
        difference = " and ".join(differences)
        example = (
            f"{self._store.path(raster.path)} came from {stored.describe()}, and this is "
            f"{new.describe()} with {difference}"
        )
        if versions := other_version(stored.designator, new.designator):
            return Conflict(versions, f"{versions}: {example}", is_of_versions=True)
        return Conflict(f"{stored.designator} {difference}", example)


def _is_filler(deliverable: Deliverable) -> bool:
    """Its NO files may be those of any earlier run, so it neither erases nor contests them."""
    return isinstance(deliverable, MissingPeriod) and deliverable.is_filler


def _is_static_copy(stored: Stored) -> bool:
    """A dated VAA or MAA that was the tree's static one, until that was replaced."""
    return isinstance(stored, Provenance) and stored.source is None


def _stands_in(stored: Stored) -> bool:
    """Whether it is there only because the period's valid area is not the static one."""
    return _is_static_copy(stored) or (isinstance(stored, Provenance) and stored.only_beside_vaa)


def _resampling(destination: Destination, stored: Mapping[Layer, Stored]) -> str | None:
    """A tree that this run only keeps in step keeps the period's own resampling."""
    if destination.requested:
        return destination.resampling
    earlier = (found.resampling for found in stored.values() if isinstance(found, Provenance))
    return next(earlier, destination.resampling)
