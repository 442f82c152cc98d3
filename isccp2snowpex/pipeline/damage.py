"""Sums up a tape's damage: its cause, what became of the maps, and the next step."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from isccp2snowpex.common.notices import Kind, Level, Notice
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.isccp.findings import Finding
from isccp2snowpex.pipeline.results import PeriodResult

# The kinds of loss that a new copy may repair. Each can bring about those below it.
_LOSSES = {
    Kind.BAD_TRANSFER: "",  # its own message says how, and what to do
    Kind.CUT_SHORT: "it is cut short",
    Kind.CORRUPT_ARCHIVE: "its packed data is corrupt",
    Kind.DAMAGED: "it is damaged",
    Kind.DAMAGED_HEADER: "a header file, such as its land mask, is damaged",
    Kind.MISSING_FILE: "it lacks files that its table of contents lists",
}
# From the best to the worst.
_FATES = ("complete", "kept from a better copy", "in conflict", "partial", "missing")
_COMPLETE, _KEPT, _IN_CONFLICT, _PARTIAL, _MISSING = _FATES
_FATE_OF_ACTION = {"kept": _KEPT, "conflict": _IN_CONFLICT}
_FATE_OF_QUALITY = {"whole": _COMPLETE, "salvaged": _PARTIAL, "missing": _MISSING}
_MOST_OF_A_KIND = 5


class MapFate(NamedTuple):
    """What became of one map of a damaged tape."""

    result: PeriodResult
    # The southern and northern edge of each band of latitude that has lost cells.
    lost_bands: tuple[tuple[float, float], ...] = ()
    # True for a period that the tape neither has nor lists.
    is_unlisted: bool = False


def describe_damage(damage: Sequence[Finding], fates: Sequence[MapFate]) -> list[Notice]:
    """Return one error for all that is lost, after one for each input that was refused."""
    losses = [finding for finding in damage if finding.kind in _LOSSES]
    notices = _refusals([finding for finding in damage if finding.kind not in _LOSSES])
    if losses:
        notices.append(_summary(losses, fates))
    return notices


def _refusals(findings: list[Finding]) -> list[Notice]:
    """Return an error for each finding, except that a long run of one kind is only counted."""
    notices = []
    counts: Counter[Kind] = Counter()
    for finding in findings:
        counts[finding.kind] += 1
        if counts[finding.kind] <= _MOST_OF_A_KIND:
            notices.append(finding.notice(Level.ERROR))
    for kind, count in counts.items():
        if count > _MOST_OF_A_KIND:
            rest = counted(count - _MOST_OF_A_KIND, "more file")
            notices.append(Notice.error(kind, f"{rest} cannot be used; 'inspect -v' lists all"))
    return notices


def _summary(losses: list[Finding], fates: Sequence[MapFate]) -> Notice:
    cause = min(losses, key=lambda finding: list(_LOSSES).index(finding.kind))
    sentences = [(fates and _LOSSES[cause.kind]) or cause.message]
    if fates:
        sentences += _consequences(losses, fates)
    has_damaged_header = any(finding.kind is Kind.DAMAGED_HEADER for finding in losses)
    if has_damaged_header and cause.kind is not Kind.DAMAGED_HEADER:
        sentences.append("A header file is damaged too")
    if cause.kind is not Kind.BAD_TRANSFER:
        details = "; 'inspect -v' has the details" if fates or len(losses) > 1 else ""
        sentences.append(f"Copy it again and repeat the command{details}")
    return Notice.error(cause.kind, ". ".join(sentences))


def _consequences(losses: list[Finding], fates: Sequence[MapFate]) -> list[str]:
    """Return sentences on the snow maps and on any cloud maps that have lost cells."""
    snow = [fate for fate in fates if fate.result.content == "snow" and not fate.is_unlisted]
    # A period has a fate on each grid, and the worst one counts.
    by_start: dict[date, str] = {}
    for fate in sorted(snow, key=lambda fate: _FATES.index(_name_of(fate))):
        by_start[fate.result.start] = _name_of(fate)
    delivered = {fate.result.start for fate in fates}
    for finding in losses:
        if finding.start and finding.start not in delivered:
            by_start[finding.start] = _MISSING
    sentences = [_tally(by_start, snow)] if by_start else []
    clouds = [fate for fate in fates if fate.result.content != "snow"]
    if starts := {fate.result.start for fate in clouds if _name_of(fate) == _PARTIAL}:
        sentences.append(f"Some cloud maps are partial ({first_few(sorted(starts))})")
    return sentences


def _name_of(fate: MapFate) -> str:
    return _FATE_OF_ACTION.get(fate.result.action) or _FATE_OF_QUALITY[fate.result.quality]


def _tally(by_start: dict[date, str], snow: list[MapFate]) -> str:
    """Return a sentence such as "Of 3 snow maps, 2 are complete and 1 is missing (1997-01-04)"."""
    clauses = []
    for name in _FATES:
        starts = sorted(start for start in by_start if by_start[start] == name)
        if not starts:
            continue
        clause = f"{len(starts):,} {'is' if len(starts) == 1 else 'are'} {name}"
        if name == _PARTIAL:
            clause += f" ({first_few(starts)}{_lost_latitudes(snow)})"
        elif name == _MISSING and len(starts) <= 3:
            clause += f" ({first_few(starts)})"
        clauses.append(clause)
    *earlier, last = clauses
    listed = f"{', '.join(earlier)} and {last}" if earlier else last
    # Without a table of contents, a map can be lost without a trace.
    return f"Of {counted(len(by_start), 'known snow map')}, {listed}"


def _lost_latitudes(snow: list[MapFate]) -> str:
    """Return the lost part in words, if it is the same in all the partial maps."""
    distinct = {fate.lost_bands for fate in snow if _name_of(fate) == _PARTIAL}
    if len(distinct) > 1:
        return ""
    bands = [f"{_latitude(south)} to {_latitude(north)}" for south, north in distinct.pop()]
    return f", without {first_few(bands)}" if bands else ""


def _latitude(degrees: float) -> str:
    return f"{abs(degrees):g}° {'N' if degrees > 0 else 'S'}" if degrees else "the equator"
