"""Decides what to write for a deliverable, from the provenance of the files already there."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from isccp2snowpex.pipeline.deliverables import CloudFile, Deliverable, MissingPeriod, SnowPeriod
from isccp2snowpex.pipeline.planned_files import Destination, Plan, Raster
from isccp2snowpex.pipeline.verdicts import Verdict, compare, differences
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
from isccp2snowpex.snowpex.xml_writer import Metadata, is_cut_short, says_available
from isccp2snowpex.store.files import Store, Stored, Unusable
from isccp2snowpex.store.provenance import Provenance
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

    def plan(self, deliverable: Deliverable) -> Plan:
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
        layers = {layer for layer, found in stored.items() if not _is_static_copy(found)}
        layers |= xml.keys() | (self._request.layers if destination.requested else set())
        layers.discard(VAA)
        has_values = isinstance(deliverable, SnowPeriod) and deliverable.layers.has_values
        for layer in WITH_METADATA:
            if layer in layers:
                raster_name = paths[layer].rpartition("/")[2] if has_values else ""
                metadata = Metadata(tree, layer, period, raster_name, self._request.provider)
                text = xml[layer].decode(errors="replace") if layer in xml else None
                files.metadata.append((xml_paths[layer], metadata, text))

        if isinstance(deliverable, MissingPeriod):
            files.unwanted += (
                (Raster(paths[layer], tree, layer, Provenance()), found)
                for layer, found in stored.items()
            )
            return
        provenance = replace(deliverable.provenance, resampling=_resampling(destination, stored))
        static = destination.static
        if not has_values:
            layers &= {SIC}
        elif layers - {SIC} and (static is None or static.valid_area != provenance.valid_area):
            layers |= {VAA, MAA}
        of_snow = replace(provenance, observed_only=deliverable.layers.observed_only)
        for layer in DATED:
            if layer in layers or layer in stored:
                # Each raster records only the settings that bear on it.
                own = provenance if layer in (SIC, VAA) else of_snow
                if layer in (CIH, CIL):
                    bounded = SEB if SEB in layers and SCF not in layers else SCF
                    own = replace(own, interval_of=bounded.name)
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
                conflict = conflict or f"{self._store.path(raster.path)} {stored.value}"
            elif isinstance(stored, Provenance) and stored.source:
                verdict = verdicts[raster.path] = compare(stored, raster.provenance)
                if verdict is Verdict.WORSE:
                    return Plan(deliverable, kept_better=True)
                if verdict is Verdict.CONFLICT:
                    conflict = conflict or self._describe(raster, stored)
        if conflict and not overwrite:
            return Plan(deliverable, conflict=conflict)

        renewed = {path for path, verdict in verdicts.items() if verdict is not Verdict.SAME}
        plan = Plan(deliverable, obsolete=[raster.path for raster, _ in files.unwanted])
        for raster, stored in files.wanted:
            if not isinstance(stored, Provenance):
                plan.rasters.append(raster)
            elif _is_static_copy(stored):
                if renewed or stored.valid_area != raster.provenance.valid_area:
                    plan.rasters.append(raster)
            elif raster.path in renewed:
                plan.rasters.append(raster)
            elif overwrite:
                plan.rasters.append(replace(raster, only_if_different=True))
        return self._add_metadata(plan, files, renewed)

    def _decide_gap(self, deliverable: Deliverable, files: _Comparison) -> Plan:
        """A period that this tape lacks never displaces one that another tape had."""
        has_snow = any(raster.layer is not SIC for raster, _ in files.unwanted)
        texts = (text for _, _, text in files.metadata if text and not is_cut_short(text))
        if has_snow or any(map(says_available, texts)):
            return Plan(deliverable, kept_better=True)
        return self._add_metadata(Plan(deliverable), files, set())

    def _add_metadata(self, plan: Plan, files: _Comparison, renewed: set[str]) -> Plan:
        for path, metadata, stored in files.metadata:
            if (
                stored is None
                or is_cut_short(stored)
                or path.removesuffix("xml") + "tif" in renewed
            ):
                plan.metadata[path] = metadata
            elif difference := metadata.difference(stored):
                fills_gap = metadata.raster_name and not says_available(stored)
                if not fills_gap and not self._request.overwrite:
                    return Plan(
                        plan.deliverable, conflict=f"{self._store.path(path)}: {difference}"
                    )
                plan.metadata[path] = metadata
        return plan

    def _describe(self, raster: Raster, stored: Provenance) -> str:
        before, after = (
            made.source and made.source.describe() for made in (stored, raster.provenance)
        )
        difference = " and ".join(differences(stored, raster.provenance)) or "other damage"
        path = self._store.path(raster.path)
        return f"{path} came from {before}, and this is {after} with {difference}"


def _is_static_copy(stored: Stored) -> bool:
    """A dated VAA or MAA that was the tree's static one, until that was replaced."""
    return isinstance(stored, Provenance) and stored.source is None


def _resampling(destination: Destination, stored: Mapping[Layer, Stored]) -> str | None:
    """A tree that this run only keeps in step keeps the period's own resampling."""
    if destination.requested:
        return destination.resampling
    earlier = (found.resampling for found in stored.values() if isinstance(found, Provenance))
    return next(earlier, destination.resampling)
