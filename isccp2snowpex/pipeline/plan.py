"""Decides what to write for a unit, from the provenance in the files that are already there."""

from dataclasses import dataclass, field, replace

from isccp2snowpex.pipeline.targets import Destination, Plan, Raster, valid_area_key
from isccp2snowpex.pipeline.units import CloudUnit, SnowUnit, Unit
from isccp2snowpex.snowpex import provenance as tag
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
from isccp2snowpex.snowpex.metadata import Metadata, is_cut_short, says_available
from isccp2snowpex.snowpex.provenance import (
    Tags,
    Verdict,
    compare,
    describe_difference,
    describe_source,
)
from isccp2snowpex.snowpex.provider import Provider
from isccp2snowpex.snowpex.store import Store, Unusable
from isccp2snowpex.translate.variables import VARIABLES, Variable

Stored = Tags | Unusable | None


@dataclass(frozen=True)
class Request:
    layers: frozenset[Layer]
    variables: tuple[Variable, ...]
    provider: Provider
    overwrite: bool


@dataclass
class _Comparison:
    """What a unit should have, each beside what the delivery has."""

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

    def plan(self, unit: Unit) -> Plan:
        plan = self._decide(unit, self._compare(unit, self._destinations))
        if not plan.kept_better:
            return plan
        # On a grid that has nothing for the period, this copy is still better than a hole.
        empty = [each for each in self._destinations if self._compare(unit, [each]).is_empty]
        return replace(self._decide(unit, self._compare(unit, empty)), kept_better=True)

    def _compare(self, unit: Unit, destinations: list[Destination]) -> _Comparison:
        files = _Comparison()
        for destination in destinations:
            if isinstance(unit, CloudUnit):
                self._list_clouds(unit, destination, files)
            else:
                self._list_snow(unit, destination, files)
        return files

    def _list_clouds(self, unit: CloudUnit, destination: Destination, files: _Comparison) -> None:
        tree, resampling = destination.tree, destination.resampling
        path = tree.cloud_path(unit.period, unit.source.hour)
        stored = self._store.tags(path)
        if tree.is_original:
            variables = VARIABLES
        elif destination.requested and self._request.variables:
            variables = self._request.variables
        elif isinstance(stored, dict):
            variables = tuple(
                VARIABLES[int(number) - 1] for number in stored[tag.VARIABLES].split(",")
            )
            resampling = resampling if destination.requested else stored[tag.RESAMPLING]
        else:
            return
        numbers = ",".join(str(variable.number) for variable in variables)
        tags = {**unit.source_tags, tag.RESAMPLING: resampling, tag.VARIABLES: numbers}
        files.wanted.append((Raster(path, tree, CLD, tags, variables), stored))

    def _list_snow(self, unit: SnowUnit, destination: Destination, files: _Comparison) -> None:
        tree, period, store = destination.tree, unit.period, self._store
        paths = tree.dated_paths(period)
        stored = {layer: tags for layer, path in paths.items() if (tags := store.tags(path))}
        xml_paths = {layer: paths[layer].removesuffix("tif") + "xml" for layer in WITH_METADATA}
        xml = {
            layer: found
            for layer, path in xml_paths.items()
            if (found := store.content(path)) is not None
        }
        layers = {layer for layer, tags in stored.items() if _is_dated_original(tags)} | xml.keys()
        layers |= self._request.layers if destination.requested else set()
        layers.discard(VAA)
        for layer in WITH_METADATA:
            if layer in layers:
                raster_name = paths[layer].rpartition("/")[2] if unit.has_values else ""
                metadata = Metadata(tree, layer, period, raster_name, self._request.provider)
                text = xml[layer].decode(errors="replace") if layer in xml else None
                files.metadata.append((xml_paths[layer], metadata, text))

        resampling = destination.resampling
        if not destination.requested:
            earlier = (tags[tag.RESAMPLING] for tags in stored.values() if isinstance(tags, dict))
            resampling = next(earlier, resampling)
        tags = {**(unit.source_tags or {}), tag.RESAMPLING: resampling}
        if not unit.has_values:
            layers &= {SIC} if unit.layers else set()
        elif layers - {SIC} and valid_area_key(destination.static or {}) != valid_area_key(tags):
            layers |= {VAA, MAA}
        for layer in DATED:
            if layer in layers or layer in stored:
                raster = Raster(paths[layer], tree, layer, _layer_tags(unit, layer, layers, tags))
                (files.wanted if layer in layers else files.unwanted).append(
                    (raster, stored.get(layer))
                )

    def _decide(self, unit: Unit, files: _Comparison) -> Plan:
        overwrite = self._request.overwrite
        if unit.source_tags is None:
            return self._decide_gap(unit, files)
        verdicts = {}
        conflict = None
        for raster, stored in (*files.wanted, *files.unwanted):
            if stored is Unusable.FOREIGN:
                verdicts[raster.path] = Verdict.CONFLICT
                conflict = conflict or f"{self._store.path(raster.path)} {stored.value}"
            elif isinstance(stored, dict) and tag.MAP_DIGEST in stored:
                verdict = verdicts[raster.path] = compare(stored, raster.tags)
                if verdict is Verdict.WORSE:
                    return Plan(unit, kept_better=True)
                if verdict is Verdict.CONFLICT:
                    conflict = conflict or self._describe(raster, stored)
        if conflict and not overwrite:
            return Plan(unit, conflict=conflict)

        renewed = {path for path, verdict in verdicts.items() if verdict is not Verdict.SAME}
        plan = Plan(unit, obsolete=[raster.path for raster, _ in files.unwanted])
        for raster, stored in files.wanted:
            if not isinstance(stored, dict):
                plan.rasters.append(raster)
            elif tag.MAP_DIGEST not in stored:  # a copy of an earlier static layer
                if renewed or valid_area_key(stored) != valid_area_key(raster.tags):
                    plan.rasters.append(raster)
            elif raster.path in renewed:
                plan.rasters.append(raster)
            elif overwrite:
                plan.rasters.append(replace(raster, only_if_different=True))
        return self._add_metadata(plan, files, renewed)

    def _decide_gap(self, unit: Unit, files: _Comparison) -> Plan:
        """A period that this tape lacks never displaces one that another tape had."""
        has_snow = any(raster.layer is not SIC for raster, _ in files.unwanted)
        texts = (text for _, _, text in files.metadata if text and not is_cut_short(text))
        if has_snow or any(map(says_available, texts)):
            return Plan(unit, kept_better=True)
        return self._add_metadata(Plan(unit), files, set())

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
                    return Plan(plan.unit, conflict=f"{self._store.path(path)}: {difference}")
                plan.metadata[path] = metadata
        return plan

    def _describe(self, raster: Raster, stored: Tags) -> str:
        return (
            f"{self._store.path(raster.path)} came from {describe_source(stored)}, and this is "
            f"{describe_source(raster.tags)} with {describe_difference(stored, raster.tags)}"
        )


def _is_dated_original(stored: Stored) -> bool:
    return not isinstance(stored, dict) or tag.MAP_DIGEST in stored


def _layer_tags(unit: SnowUnit, layer: Layer, layers: set[Layer], tags: Tags) -> Tags:
    """Each raster records only the settings that bear on it."""
    if layer in (SIC, VAA) or unit.layers is None:
        return tags
    own = {**tags, tag.OBSERVED_ONLY: "yes" if unit.layers.observed_only else "no"}
    if layer in (CIH, CIL):
        own[tag.INTERVAL_OF] = SEB.name if SEB in layers and SCF not in layers else SCF.name
    return own
