"""The outcome of testing a tape by a rule of its documents. The rules are in `layouts/`."""

import enum
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from isccp2snowpex.isccp.cells import Bytes, CellGrid
from isccp2snowpex.isccp.dates import first_few
from isccp2snowpex.isccp.headers.contents import Entry
from isccp2snowpex.isccp.maps import Map


class Status(enum.StrEnum):
    PASS = "pass"
    FAIL = "fail"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Check:
    """The fields are part of `inspect`'s JSON."""

    rule: str
    section: str
    status: Status
    found: str

    def describe(self) -> str:
        return f"check {self.rule} (section {self.section}) failed: {self.found}"


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a tape's rules are tested on."""

    maps: Sequence[Map]
    grid: CellGrid
    # Per cent by cell, UNKNOWN_LAND where it is damaged; None without a land mask.
    land: Bytes | None
    contents: Sequence[Entry]
    # From the designator.
    version: str | None
    # The user's, in place of the detected one.
    snow_full_scale: int | None


class Measurement(NamedTuple):
    start: date
    amount: float
    # What sets this one apart, if the period does not.
    detail: str = ""


@dataclass(frozen=True)
class Rule:
    name: str
    section: str
    # What is measured, in words that follow a number.
    measure: str
    # A real tape has a few unreconciled coasts and islands.
    allowance: float

    def judge(self, measurements: Iterable[Measurement], lacking: str, note: str = "") -> Check:
        """`lacking` says why there may be nothing to measure."""
        measured = list(measurements)
        if not measured:
            return Check(self.name, self.section, Status.SKIPPED, lacking)
        worst = max(measured, key=lambda each: each.amount)
        failed = sorted({each.start for each in measured if each.amount > self.allowance})
        remarks = ", ".join(
            filter(None, (note, worst.detail if failed else "", f"{self.allowance:g} allowed"))
        )
        found = f"up to {round(worst.amount, 1):,g} {self.measure} ({remarks})"
        if failed:
            return Check(self.name, self.section, Status.FAIL, f"{found}, in {first_few(failed)}")
        return Check(self.name, self.section, Status.PASS, found)
