"""Gathers each period's files from all the grids of a delivery, and reads their rasters' tags."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.catalogue import name_of, period_days, product_folders
from isccp2snowpex.snowpex.layers import CLD
from isccp2snowpex.snowpex.name_parser import FileName, version_folder
from isccp2snowpex.snowpex.names import EASE_FOLDERS, EXTRA_FOLDER, ORIGINAL_FOLDER
from isccp2snowpex.snowpex.provenance import Provenance
from isccp2snowpex.snowpex.seals import Seal, check_seal
from isccp2snowpex.store.stored import Unusable, stored_in

SNOW_LAYERS = ("SCF", "SEB", "SWE")


@dataclass(eq=False)
class PeriodFiles:
    """All the files of one period. Those of its snow layers come first."""

    start: date
    # None if neither a name nor an XML file says.
    days: int | None
    names: list[FileName]

    @cached_property
    def rasters(self) -> list[tuple[FileName, Provenance | Unusable]]:
        """Each raster with the map that it was made from. Its settings may be a sibling's."""
        known: dict[bytes, Provenance] = {}
        return [(name, _examine(name, known)) for name in self.names if name.extension != "xml"]

    @property
    def is_only_xml(self) -> bool:
        return all(name.extension == "xml" for name in self.names)

    @property
    def provenances(self) -> list[Provenance]:
        """Those of the rasters that name a map on a tape."""
        return [each for _, each in self.rasters if isinstance(each, Provenance) and each.source]


@dataclass(frozen=True)
class VersionFiles:
    """All the files of one version of a product."""

    product: str
    version: str
    # In order of date.
    periods: list[PeriodFiles]
    static: list[FileName]

    @property
    def stem(self) -> str:
        return f"{self.product}_{self.version}"


def find_versions(root: Path) -> list[VersionFiles]:
    """Return the product versions in and below a folder. Raises InputError if it cannot be read."""
    # V01 and V001 are one version.
    by_version: dict[tuple[str, int], list[FileName]] = defaultdict(list)
    for name in _names_below(root):
        by_version[name.product, int(name.version[1:])].append(name)
    return [_version_of(by_version[key]) for key in sorted(by_version)]


def not_a_delivery(root: Path) -> InputError:
    """Return the error for a folder without any period."""
    return InputError(
        f"{root} holds no maps with SnowPEx names, such as ISCCP_V01_19970128_SCF.tif. Give the "
        "folder that convert wrote, or another SnowPEx delivery",
        kind=Kind.NOT_A_DELIVERY,
    )


def _names_below(root: Path) -> Iterator[FileName]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {reason(error)}. Check the path and your rights to it")

    extra = root / EXTRA_FOLDER
    for top in (root, extra) if os.path.isdir(extra) else (root,):
        for folder, file_names in product_folders(top, refuse):
            for file_name in file_names:
                if name := name_of(folder / file_name):
                    yield name


def _version_of(names: list[FileName]) -> VersionFiles:
    by_start: dict[date, list[FileName]] = defaultdict(list)
    for name in sorted(names, key=lambda name: name.layer not in SNOW_LAYERS):
        if name.start:
            by_start[name.start].append(name)
    periods = []
    for start in sorted(by_start):
        periods += _periods_from(start, by_start[start])
    static = [name for name in names if not name.start]
    return VersionFiles(names[0].product, names[0].version, periods, static)


def _periods_from(start: date, names: list[FileName]) -> list[PeriodFiles]:
    """Return the periods that begin on a day. A daily and a weekly product give two."""
    lengths = {name.days for name in names if name.days}
    if len(lengths) == 1:
        return [PeriodFiles(start, lengths.pop(), names)]
    own_days = [name.days or period_days(name) for name in names]
    usual = next(filter(None, own_days), None)
    by_days: dict[int | None, list[FileName]] = defaultdict(list)
    for name, days in zip(names, own_days, strict=True):
        by_days[days or usual].append(name)
    periods = [PeriodFiles(start, days, own) for days, own in by_days.items()]
    return sorted(periods, key=lambda period: period.days or 0)


def _examine(name: FileName, known: dict[bytes, Provenance]) -> Provenance | Unusable:
    """Return what a raster was made from, or why that cannot be known.

    Parsing tags is slow, so `known` keeps the answer for each text that has named a map.
    """
    path = os.fspath(name.path)
    if not os.path.isfile(path):
        return Unusable.DAMAGED
    try:
        with open(path, "rb", buffering=0) as file:
            content = file.read()
    except OSError:
        return Unusable.DAMAGED
    seal = check_seal(content)
    if seal in (Seal.BROKEN, Seal.CUT_SHORT):
        return Unusable.DAMAGED
    map_tags = _map_tags(content, name.layer) if seal is Seal.HOLDS else b""
    if map_tags in known:
        return known[map_tags]
    folder, file_name = os.path.split(path)
    tree = _own_tree(folder)
    stored = stored_in(f"{name.product}/{tree}/{file_name}", content) if tree else Unusable.FOREIGN
    if map_tags and isinstance(stored, Provenance):
        known[map_tags] = stored
    return _examine_any_raster(name.path) if stored is Unusable.FOREIGN else stored


def _map_tags(content: bytes, layer: str) -> bytes:
    """Return the unparsed tags that name a sealed raster's map, if it holds that layer of one."""
    start = content.find(b'"TAPE_DESIGNATOR"')
    if start < 0 or content.find(f'"LAYER">{layer}<'.encode(), 0, start) < 0 or layer == CLD.name:
        return b""
    return content[start : content.find(b'"PERIOD_END"', start)]


@lru_cache(maxsize=256)
def _own_tree(folder: str) -> str | None:
    """Return the name of the grid's folder in which a folder lies, if `convert` names one so."""
    tree = version_folder(Path(folder, "file")).parent.name
    return tree if tree == ORIGINAL_FOLDER or tree in EASE_FOLDERS else None


def _examine_any_raster(path: Path) -> Provenance | Unusable:
    from isccp2snowpex.delivery.rasters import open_raster  # our own deliveries do not need it

    try:
        with open_raster(path) as raster:
            if raster.band_count:
                rows = raster.shape[0]
                raster.read(range(rows - 1, rows))  # fails if the file is cut short
            return raster.provenance or Unusable.FOREIGN
    except InputError:
        return Unusable.DAMAGED
