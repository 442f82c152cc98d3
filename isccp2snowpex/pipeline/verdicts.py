"""How a raster that a run would write compares with the one that is stored."""

import enum

import numpy as np

from isccp2snowpex.isccp.headers.volume_id import read_designator
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.store.provenance import BUILT_IN_MASK, Provenance, Source

ANOTHER_MAP = "another map"


class Verdict(enum.Enum):
    SAME = enum.auto()
    BETTER = enum.auto()
    # Or damaged elsewhere, so that neither copy has all that the other has.
    WORSE = enum.auto()
    CONFLICT = enum.auto()


def other_version(stored: str | None, new: str | None) -> str | None:
    """If two designators name two versions of one tape: which is which, in words."""
    old, given = read_designator(stored or ""), read_designator(new or "")
    if not (old and given) or old.version == given.version or old.sequence != given.sequence:
        return None
    is_later = (len(given.version), given.version) > (len(old.version), old.version)
    return (
        f"the delivery has version {old.version} of this tape, and this is the "
        f"{'later' if is_later else 'earlier'} version {given.version}"
    )


def are_copies(stored: Source, new: Source, found: Map) -> bool:
    """Whether they agree wherever both have data. `found` is the map that `new` describes."""
    if stored.origins.get("north_snow") != new.origins.get("north_snow"):
        return False
    if stored.digest == new.digest:
        return True
    # What a revision has changed may lie in just the records that one copy has lost.
    if other_version(stored.designator, new.designator):
        return False
    if stored.layout == new.layout and stored.record_checksums:
        pairs = zip(stored.record_checksums, new.record_checksums, strict=False)
        return all(ours == theirs for ours, theirs in pairs if ours and theirs)
    layout = (by_name := {each.name: each for each in LAYOUTS}).get(
        stored.layout, by_name[found.layout_name]
    )
    lost = np.isin(layout.record_of_each_cell(found.grid), stored.lost_records)
    # Where the new copy has lost more, nothing can be compared, and it will not be used.
    return bool((found.lost_cells & ~lost).any()) or found.digest_without(lost) == stored.digest


def _aids(made: Provenance) -> dict[str, object]:
    return {
        "another land mask": made.land_mask_digest,
        "other conversion tables": made.tables_digest,
        "another snow scale": made.snow_scale,
    }


def _settings(made: Provenance) -> dict[str, object]:
    return {
        "another --resampling": made.resampling,
        "another --observed-only": made.observed_only,
        "other --variables": made.variables,
    }


def _differing(before: dict[str, object], after: dict[str, object]) -> list[str]:
    return [words for words, value in before.items() if after[words] != value]


def compare(stored: Provenance, new: Provenance, found: Map) -> tuple[Verdict, list[str]]:
    """With what differs. A copy with more records wins, and then one with more of its headers."""
    if stored == new or stored.source is None or new.source is None:
        return Verdict.SAME, []
    aids, settings = (
        _differing(_aids(stored), _aids(new)),
        _differing(_settings(stored), _settings(new)),
    )
    if not are_copies(stored.source, new.source, found):
        return Verdict.CONFLICT, [ANOTHER_MAP, *aids, *settings]
    lost_before, lost_now = set(stored.source.lost_records), set(new.source.lost_records)
    if lost_before != lost_now:
        has_more = (
            lost_now < lost_before if stored.source.layout == new.source.layout else not lost_now
        )
    elif aids and (has_better_headers(stored, new) or has_better_headers(new, stored)):
        has_more = has_better_headers(stored, new)
    elif aids or settings:
        return Verdict.CONFLICT, [*aids, *settings]
    else:
        return Verdict.BETTER if _says_more(stored, new) else Verdict.SAME, []
    if not has_more:
        return Verdict.WORSE, []
    return Verdict.CONFLICT if settings else Verdict.BETTER, settings


def _says_more(stored: Provenance, new: Provenance) -> bool:
    """For the same pixels: whether the tags should be brought up to date."""
    # CIH and CIL follow when SCF joins a delivery that had only SEB.
    if stored.interval_of != new.interval_of:
        return True
    names_tape = bool(
        stored.source and not stored.source.designator and new.source and new.source.designator
    )
    return stored.rules == new.rules and (names_tape or has_better_headers(stored, new))


def has_better_headers(old: Provenance, new: Provenance) -> bool:
    return _lacks(new) < _lacks(old)


def _lacks(made: Provenance) -> set[str]:
    """The built-in mask is worse than a tape's, even a damaged one."""
    without_mask = (
        {"land mask", "any of the land mask"} if made.land_mask == BUILT_IN_MASK else set()
    )
    return set(made.lost_headers or ()) | without_mask
