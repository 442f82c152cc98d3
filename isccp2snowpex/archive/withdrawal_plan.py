"""Decides which files leave a delivery, in which order, and which NO files take their place."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from isccp2snowpex.archive.inventory import is_no_file
from isccp2snowpex.archive.period_files import SNOW_LAYERS, PeriodFiles, VersionFiles
from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.delivery.catalogue import read_document
from isccp2snowpex.snowpex.name_parser import FileName, version_folder
from isccp2snowpex.snowpex.provenance import Provenance
from isccp2snowpex.snowpex.xml_parser import parse_document
from isccp2snowpex.store.stored import Unusable

# GIS programs leave these beside a raster. They must not pass to a later map of the same name.
_SIDE_FILES = (".aux.xml", ".ovr", ".msk")


@dataclass(frozen=True)
class PeriodChoice:
    """The periods to withdraw. All of its conditions must hold."""

    dates: DateRange
    # Designators, of which any may match.
    tapes: tuple[str, ...] = ()
    failed_checks: bool = False
    product: str | None = None
    version: int | None = None

    def __post_init__(self) -> None:
        if not (self.dates.first or self.dates.last or self.is_by_tags):
            raise OptionError(
                "no periods are chosen. Give --start and --end, --tape or --failed-checks"
            )

    @property
    def is_by_tags(self) -> bool:
        return bool(self.tapes or self.failed_checks)

    def takes_version(self, files: VersionFiles) -> bool:
        has_product = self.product is None or self.product.upper() == files.product.upper()
        return has_product and self.version in (None, int(files.version[1:]))

    def takes_raster(self, stored: Provenance | Unusable) -> bool:
        """Return whether a raster's tags have the chosen tape and verdict."""
        source = stored.source if isinstance(stored, Provenance) else None
        if source is None or (self.failed_checks and not source.failed_checks):
            return False
        tapes = {tape.strip().upper() for tape in self.tapes}
        return not tapes or (source.designator is not None and source.designator.upper() in tapes)

    def periods_of(self, files: VersionFiles) -> list[PeriodFiles]:
        """Return the chosen periods of a version, with the NO files that belong to them."""
        if not self.takes_version(files):
            return []
        chosen = {period for period in files.periods if period.start in self.dates}
        with_maps = [period for period in files.periods if not period.is_only_xml]
        if self.is_by_tags:
            chosen = {
                period
                for period in chosen
                if any(self.takes_raster(stored) for _, stored in period.rasters)
            }
            # NO files have no tags, so they go with the maps on both sides of them.
            places = {period: place for place, period in enumerate(files.periods)}
            for before, after in pairwise(with_maps):
                if before in chosen and after in chosen:
                    chosen.update(files.periods[places[before] : places[after]])
        if with_maps and chosen.issuperset(with_maps):
            return files.periods
        return [period for period in files.periods if period in chosen]


@dataclass
class WithdrawalPlan:
    """What happens to the files of one product version."""

    periods: list[PeriodFiles]
    # The files that leave, in steps. Each step ends before the next begins.
    steps: list[list[Path]] = field(default_factory=list)
    # Files that both folders need: static layers, and NO files in the midst of the record.
    shared_static: list[Path] = field(default_factory=list)
    shared_no_files: list[Path] = field(default_factory=list)
    # The content of each NO file to write, and the places for which none could be made.
    no_files: dict[Path, bytes] = field(default_factory=dict)
    unmarked: list[Path] = field(default_factory=list)

    @property
    def leaving(self) -> list[Path]:
        return [path for step in self.steps for path in step]


def plan_withdrawal(files: VersionFiles, choice: PeriodChoice) -> WithdrawalPlan:
    """Return the plan for a version. After any part of it is done, a new plan gives the rest."""
    plan = WithdrawalPlan(choice.periods_of(files))
    chosen = set(plan.periods)
    staying = [name for period in files.periods if period not in chosen for name in period.names]
    names = [name for period in plan.periods for name in period.names]
    _mark_gaps(plan, staying)

    static: list[Path] = []
    touched, in_use = _version_folders(names), _version_folders(staying)
    for name in files.static:
        if (folder := version_folder(name.path)) in touched:
            (plan.shared_static if folder in in_use else static).append(name.path)
    shared = set(plan.shared_no_files)
    xml = [name.path for name in names if name.extension == "xml" and name.path not in shared]
    rasters = [name.path for name in names if name.extension != "xml"]
    side_files = (f"{path}{ending}" for path in static + rasters for ending in _SIDE_FILES)
    beside = [Path(path) for path in side_files if os.path.lexists(path)]
    # These go last, so that the same choice finds their period again after a kill.
    deciding = set()
    for period in plan.periods if choice.is_by_tags else ():
        deciding |= {name.path for name, stored in period.rasters if choice.takes_raster(stored)}
    others = [path for path in rasters if path not in deciding]
    plan.steps = [beside, static, xml, others, sorted(deciding)]
    return plan


def _version_folders(names: Iterable[FileName]) -> set[Path]:
    return {version_folder(name.path) for name in names}


def _mark_gaps(plan: WithdrawalPlan, staying: list[FileName]) -> None:
    """Plan a NO file wherever a period leaves a hole, since SnowPEx allows no unmarked gap."""
    sequences: dict[tuple[Path, str], list[FileName]] = defaultdict(list)
    for name in staying:
        if name.layer in SNOW_LAYERS:
            sequences[version_folder(name.path), name.layer].append(name)
    for period in plan.periods:
        by_xml = {name.path.with_suffix(".xml"): name for name in period.names}
        for path, name in by_xml.items():
            others = sequences.get((version_folder(path), name.layer), [])
            first, last = (others[0].start, others[-1].start) if others else (None, None)
            if not (first and last and first < period.start < last):
                continue
            if is_no_file(path):
                plan.shared_no_files.append(path)
            elif content := no_file_from(path) or _no_file_like(others, period):
                plan.no_files[path] = content
            else:
                plan.unmarked.append(path)


def no_file_from(path: Path, period: Period | None = None) -> bytes | None:
    """Return an XML file changed to say that there is no map, or None if it cannot be used."""
    texts = {"productGenerated": "NO", "productFile": ""}
    if period:
        texts["startTime"] = f"{period.start:%Y%m%d}T000000"
        texts["endTime"] = f"{period.end:%Y%m%d}T235959"
        texts["period"] = str(period.days)
    with suppress(InputError, OSError):
        read_document(path)  # refuses what is no file, or far too large
        content = path.read_bytes()
        for element, text in texts.items():
            pattern = rf"(?i)(<{element}(?:\s[^<>]*)?(?<!/)>)[^<]*".encode()
            content = re.sub(pattern, rb"\g<1>" + text.encode(), content)
        document = parse_document(content)
        if document.says_missing and (not period or document.days_from(None) == period.days):
            return content
    return None


def _no_file_like(others: list[FileName], period: PeriodFiles) -> bytes | None:
    """Return a NO file for a period whose own XML is lost or damaged, made from another's."""
    if not period.days:
        return None
    span = Period(period.start, period.days)
    contents = (no_file_from(name.path, span) for name in others if name.extension == "xml")
    return next(filter(None, contents), None)
