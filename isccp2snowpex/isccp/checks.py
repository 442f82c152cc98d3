"""The outcome of testing a tape by a rule of its documents. The rules are in `layouts/`."""

import enum
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from isccp2snowpex.common.arrays import Bytes
from isccp2snowpex.common.notices import Kind, Level, Notice
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.headers.contents import ContentsEntry
from isccp2snowpex.isccp.maps import Map

# The next step wherever the likeliest cause is that we read the tape wrongly.
REPORT_IT = (
    "Do not use these maps yet. Show the output of 'isccp2snowpex inspect -v' to whoever gave you "
    "this program."
)


class Status(enum.StrEnum):
    PASS = "pass"
    FAIL = "fail"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Check:
    """What one rule found on one tape. All fields but the last are in `inspect`'s JSON."""

    rule: str
    section: str
    status: Status
    found: str
    # Sentences on the likeliest cause and the next step. They are empty unless it failed.
    cause: str = ""
    advice: str = ""
    failed_maps: tuple[Map, ...] = ()

    def as_json(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "failed_maps"}

    def notice(self, level: Level) -> Notice:
        """Return the message for a failed check."""
        text = f"the check {self.rule} found {self.found}. {self.cause} {self.advice}"
        return Notice(Kind.FAILED_CHECK, level, text)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a tape's rules are tested on."""

    maps: Sequence[Map]
    grid: CellGrid
    # Per cent by cell, UNKNOWN_LAND where it is damaged; None without a land mask.
    land: Bytes | None
    contents: Sequence[ContentsEntry]
    # From the designator.
    version: str | None
    # The user's, in place of the detected one.
    snow_full_scale: int | None


class Deviation(NamedTuple):
    """How far one map is from obeying a rule."""

    map: Map
    amount: float
    # What sets this one apart, if the period does not.
    detail: str = ""


@dataclass(frozen=True)
class CheckRule:
    """Something that holds on every sound tape, and what it means if it does not."""

    name: str
    section: str
    # What is counted, in the singular, or "%". Then the words that follow the amount.
    unit: str
    measure: str
    # A real tape has a few unreconciled coasts and islands.
    allowance: float
    cause: str
    advice: str = REPORT_IT

    def judge(self, measurements: Iterable[Deviation], why_none: str) -> Check:
        """Return the check for all maps. `why_none` says why there may be nothing to measure."""
        measured = list(measurements)
        if not measured:
            return Check(self.name, self.section, Status.SKIPPED, why_none)
        worst = max(measured, key=lambda measurement: measurement.amount)
        seen = f"{self._in_words(worst.amount)} {self.measure}"
        limit = f"the limit is {self._in_words(self.allowance)}"
        failed = tuple(tape_map for tape_map, amount, _ in measured if amount > self.allowance)
        if not failed:
            return Check(self.name, self.section, Status.PASS, f"{seen} ({limit})")
        remarks = f"{limit}; {worst.detail}" if worst.detail else limit
        starts = sorted({tape_map.period.start for tape_map in failed})
        maps = "the worst of the maps that begin" if len(starts) > 1 else "the map that begins"
        found = f"{seen} ({remarks}), in {maps} on {first_few(starts)}"
        return Check(self.name, self.section, Status.FAIL, found, self.cause, self.advice, failed)

    def _in_words(self, amount: float) -> str:
        rounded = round(amount, 1)
        plural = "" if rounded == 1 or self.unit == "%" else "s"
        return f"{rounded:,g} {self.unit}{plural}"
