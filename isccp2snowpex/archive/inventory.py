"""Lists what a delivery holds: each period with its state, its tape and its input file."""

import enum
import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from isccp2snowpex.archive.period_files import (
    SNOW_LAYERS,
    PeriodFiles,
    VersionFiles,
    find_versions,
    not_a_delivery,
)
from isccp2snowpex.common.csv_text import as_csv
from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.delivery.catalogue import read_document
from isccp2snowpex.snowpex.provenance import NONE
from isccp2snowpex.snowpex.receipts import RECEIPT_FOLDER
from isccp2snowpex.store.stored import Unusable

# In bytes. That of a whole record in one folder has less than 1 MiB.
_LARGEST_RECEIPT = 8 << 20
_SHA256 = re.compile("[0-9a-f]{64}")


class PeriodState(enum.StrEnum):
    COMPLETE = "complete"
    # Its map has lost records, or one of its rasters is damaged or gone.
    PARTIAL = "partial"
    # It has a NO file.
    NO_MAP = "no-map"
    # A whole gap, in which there is neither a snow map nor a NO file.
    MISSING = "missing"


@dataclass(frozen=True)
class InventoryRow:
    """One period of a product version, or one gap. None stands for what is not recorded."""

    product: str
    version: str
    start: date
    days: int | None
    state: PeriodState
    tape: str | None = None
    lost_records: tuple[int, ...] | None = None
    failed_checks: tuple[str, ...] | None = None
    synthetic: bool | None = None
    input: str | None = None
    input_sha256: str | None = None


class Inventory(NamedTuple):
    rows: list[InventoryRow]
    notices: list[Notice]


class _Supply(NamedTuple):
    """When a map came, and in which file."""

    time: datetime
    name: str
    sha256: str


# A map's product, version, first day and MAP_SHA256.
_MapKey = tuple[str, str, date, str]


def take_inventory(root: Path) -> Inventory:
    """Return a delivery's rows, by product, version and date. Raises InputError if it has none."""
    versions = find_versions(root)
    if not any(version.periods for version in versions):
        raise not_a_delivery(root)
    notices: list[Notice] = []
    supplies = _earliest_supplies(root / RECEIPT_FOLDER, notices)
    rows: list[InventoryRow] = []
    damaged: list[Path] = []
    lost: list[Path] = []
    for version in versions:
        own_rows = []
        for period in version.periods:
            own_damaged = [name.path for name, each in period.rasters if each is Unusable.DAMAGED]
            own_lost = _xml_without_its_raster(period)
            row = _row(version, period, supplies)
            if own_damaged or own_lost:
                has_map = row.state in (PeriodState.COMPLETE, PeriodState.PARTIAL)
                row = replace(row, state=PeriodState.PARTIAL if has_map else PeriodState.MISSING)
            own_rows.append(row)
            damaged += own_damaged
            lost += own_lost
        rows += _with_gaps(own_rows)
    remedy = "Run 'isccp2snowpex validate' for the details"
    if damaged:
        text = f"found {counted(len(damaged), 'damaged raster')}: {first_few(damaged)}. {remedy}"
        notices.append(Notice.warning(Kind.BAD_RASTER, text))
    if lost:
        text = f"there is no raster beside {first_few(lost)}. {remedy}"
        notices.append(Notice.warning(Kind.MISSING_LAYER, text))
    return Inventory(rows, notices)


def _row(
    version: VersionFiles, period: PeriodFiles, supplies: dict[_MapKey, _Supply]
) -> InventoryRow:
    """Return a period's row. Its tape and its lost records are those of its snow map."""
    snow_forms = {name.extension for name in period.names if name.layer in SNOW_LAYERS}
    state = PeriodState.NO_MAP if snow_forms else PeriodState.MISSING
    if snow_forms - {"xml"}:
        state = PeriodState.COMPLETE
    row = InventoryRow(version.product, version.version, period.start, period.days, state)
    provenances = period.provenances
    sources = [each.source for each in provenances if each.source]
    if not sources:
        return row
    source = sources[0]
    supply = supplies.get((version.product, version.version, period.start, source.digest))
    failed = {check for each in sources for check in each.failed_checks or ()}
    is_partial = state is PeriodState.COMPLETE and source.lost_records
    return replace(
        row,
        state=PeriodState.PARTIAL if is_partial else state,
        tape=source.designator,
        lost_records=source.lost_records,
        failed_checks=tuple(sorted(failed)) or source.failed_checks,
        synthetic=provenances[0].is_synthetic,
        input=supply.name if supply else None,
        input_sha256=supply.sha256 if supply else None,
    )


def _xml_without_its_raster(period: PeriodFiles) -> list[Path]:
    """Return a period's XML files that are no NO files, and yet have no raster."""
    stems = {os.fspath(name.path).rpartition(".")[0] for name, _ in period.rasters}
    return [
        name.path
        for name in period.names
        if os.fspath(name.path).rpartition(".")[0] not in stems and not is_no_file(name.path)
    ]


def is_no_file(path: Path) -> bool:
    """Return whether a file is XML that says that no product was made."""
    try:
        return read_document(path).says_missing
    except InputError:
        return False


def _with_gaps(rows: list[InventoryRow]) -> Iterator[InventoryRow]:
    """Yield a version's rows, and one between them for each stretch of days that none covers."""
    # The ordinal of the first day that no period so far covers, or None if that is unknown.
    uncovered = None
    for row in rows:
        start = row.start.toordinal()
        if uncovered and uncovered < start:
            first, days = date.fromordinal(uncovered), start - uncovered
            yield InventoryRow(row.product, row.version, first, days, PeriodState.MISSING)
        yield row
        uncovered = max(uncovered or 0, start + row.days) if row.days else None


def _earliest_supplies(folder: Path, notices: list[Notice]) -> dict[_MapKey, _Supply]:
    """Return the first file that supplied each map, and add a warning for each bad receipt."""

    def warn(path: Path, cause: str) -> None:
        text = f"{cause}, so some maps may lack their input. Restore it from a backup, or remove it"
        notices.append(Notice.warning(Kind.BAD_RECEIPT, text).about(path))

    try:
        names = sorted(os.listdir(folder)) if os.path.lexists(folder) else []
    except OSError as error:
        warn(folder, f"the receipts cannot be read ({reason(error)})")
        return {}
    supplies: dict[_MapKey, _Supply] = {}
    for name in names:
        if name.startswith(".") or not name.endswith(".json"):
            continue
        try:
            for key, supply in _supplies_in(folder / name):
                supplies[key] = min(supply, supplies.get(key, supply))
        except OSError as error:
            warn(folder / name, f"this receipt cannot be read ({reason(error)})")
        except (ValueError, TypeError, KeyError, RecursionError):
            warn(folder / name, "this receipt is damaged")
    return supplies


def _supplies_in(path: Path) -> list[tuple[_MapKey, _Supply]]:
    """Return what a receipt records. Raises ValueError, TypeError or KeyError if it is damaged."""
    if not path.is_file() or path.stat().st_size > _LARGEST_RECEIPT:
        raise ValueError
    receipt = json.loads(path.read_bytes())
    product, version = _text(receipt["product"]), _text(receipt["version"])
    time = datetime.fromisoformat(receipt["time"])
    supplies = []
    for file in receipt["files"]:
        supply = _Supply(time, _text(file["name"]), file["sha256"])
        if not _SHA256.fullmatch(supply.sha256):
            raise ValueError
        for supplied in file["maps"]:
            start = date.fromisoformat(supplied["start"])
            supplies.append(((product, version, start, _text(supplied["sha256"])), supply))
    if not supplies or not time.tzinfo:
        raise ValueError
    return supplies


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def inventory_csv(rows: Iterable[InventoryRow]) -> str:
    """Return the rows as CSV under a line of headings. The text can always be saved as UTF-8."""
    columns = {field.name: field.name for field in fields(InventoryRow)}
    cells = (
        SimpleNamespace(**{name: _in_words(value) for name, value in vars(row).items()})
        for row in rows
    )
    text = "\n".join(as_csv(columns, cells)) + "\n"
    return text.encode(errors="backslashreplace").decode()


def _in_words(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ",".join(map(str, value)) or NONE
    return value


def summary(rows: list[InventoryRow]) -> str:
    """Return one line that counts the periods in each state, the gaps and the failed checks."""
    states = Counter(row.state for row in rows)
    gaps = states.pop(PeriodState.MISSING, 0)
    by_state = ", ".join(f"{states[state]:,} {state}" for state in PeriodState if state in states)
    parts = [counted(states.total(), "period") + (f" ({by_state})" if states else "")]
    parts.append(counted(gaps, "gap"))
    if failed := sum(bool(row.failed_checks) for row in rows):
        parts.append(f"{failed:,} with failed checks")
    if synthetic := sum(bool(row.synthetic) for row in rows):
        parts.append(f"{synthetic:,} synthetic")
    return ", ".join(parts) + "."
