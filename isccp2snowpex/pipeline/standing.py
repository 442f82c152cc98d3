"""The rule by which a new copy of a map replaces the stored one, or does not."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.pipeline.copies import Copy
from isccp2snowpex.snowpex.provenance import BUILT_IN_MASK, Provenance, Source

# Entries of `Provenance.lost_headers`. The others name a conversion table.
LOST_MASK, LOST_MONTHLY_MEAN = "land mask", "monthly mean"
# These judge a map together with its land mask or its snow scale.
_CHECKS_OF_HEADERS = {"land-mask", "surface-type", "snow-scale"}


@dataclass(frozen=True)
class Standing:
    """How the raster that a run would write compares with the stored one."""

    # What it lacks that the stored one has. It is then worse, whatever else it has.
    lacking: tuple[str, ...] = ()
    # What only --overwrite may settle.
    differences: tuple[str, ...] = ()
    is_better: bool = False
    # The checks that it fails and the stored one is not known to. --overwrite is no help.
    newly_failed: tuple[str, ...] = ()
    # The checks that the stored one failed, if the new one passes all.
    mended: tuple[str, ...] = ()
    # Those of the differences that come from options.
    changed_settings: tuple[str, ...] = ()


def with_better_verdict(new: Provenance, stored_rasters: Iterable[Provenance]) -> Provenance:
    """Return a provenance without the failed checks that the same map has passed before."""
    if not (new.source and new.source.failed_checks):
        return new
    failed = set(new.source.failed_checks)
    for stored in stored_rasters:
        source = stored.source
        if source and source.digest == new.source.digest and source.failed_checks is not None:
            judged_anew = _CHECKS_OF_HEADERS if _header_differences(stored, new) else set()
            failed &= {*source.failed_checks, *judged_anew}
    return replace(new, source=replace(new.source, failed_checks=tuple(sorted(failed))))


def compare(stored: Provenance, new: Provenance, tape_map: Map, overwrite: bool) -> Standing:
    """Return how a new raster stands against the stored one, by its content and its verdict."""
    if stored.source is None or new.source is None or stored == new:
        return Standing()
    is_same_map = Copy(tape_map, new.source).agrees_with(stored.source)
    other_settings = tuple(_setting_differences(stored, new))
    if is_same_map:
        standing = _between_copies(stored, new, overwrite)
        standing = replace(standing, changed_settings=standing.differences)
    else:
        differences = ("another map", *_header_differences(stored, new), *other_settings)
        standing = Standing(differences=differences, changed_settings=other_settings)
    before, now = stored.source.failed_checks, new.source.failed_checks or ()
    if standing.lacking:
        return standing
    if before is None:  # an older format, whose map may well have passed
        return standing if is_same_map else replace(standing, newly_failed=now)
    if before and not now:
        return Standing((), other_settings, True, mended=before, changed_settings=other_settings)
    # A fuller copy of a map that has failed already may show more of its faults.
    is_fuller = is_same_map and stored.source.lost_records != new.source.lost_records
    if before and is_fuller:
        return standing
    newly_failed = tuple(check for check in now if check not in before)
    return replace(
        standing, newly_failed=newly_failed, is_better=standing.is_better or now != before
    )


def _between_copies(stored: Provenance, new: Provenance, overwrite: bool) -> Standing:
    """Return how a raster stands against one from another copy of the same map.

    A new copy must be at least as good as the stored one in records, mask and tables. With
    `overwrite` it needs only more records, and not every record that the stored one has.
    """
    assert stored.source and new.source
    other_headers = _header_differences(stored, new)
    other_settings = _setting_differences(stored, new)
    has_other_records = stored.source.lost_records != new.source.lost_records
    gains_records = has_other_records and _has_more_records(stored.source, new.source, overwrite)
    lacking = _lacking_headers(stored, new)
    # Headers that differ because one copy has lost a part of them contradict nothing.
    if lacking or gains_records or has_better_headers(stored, new):
        differences = tuple(other_settings)
    else:
        differences = (*other_headers, *other_settings)
    if has_other_records and not gains_records:
        lacking.insert(0, "records")
    is_better = gains_records or bool(other_headers) or _needs_new_tags(stored, new)
    return Standing(tuple(lacking), differences, is_better and not (lacking or differences))


# Fields of `Provenance`, and how a message says that they differ.
_HEADER_FIELDS = {
    "land_mask_digest": "another land mask (--land-mask)",
    "tables_digest": "other conversion tables (--tables)",
    "snow_scale": "another snow scale (--snow-full-scale)",
}
_SETTING_FLAGS = {
    "resampling": "--resampling",
    "observed_only": "--observed-only",
    "variables": "--variables",
}


def _header_differences(stored: Provenance, new: Provenance) -> list[str]:
    return [
        words
        for name, words in _HEADER_FIELDS.items()
        if getattr(stored, name) != getattr(new, name)
    ]


def _setting_differences(stored: Provenance, new: Provenance) -> list[str]:
    """Return the words for each option that differs, with its two values."""
    differences = []
    for name, flag in _SETTING_FLAGS.items():
        before, now = getattr(stored, name), getattr(new, name)
        if before != now:
            differences.append(f"{flag} {_as_typed(now)} (was {_as_typed(before)})")
    return differences


def _as_typed(value: str | bool | tuple[int, ...] | None) -> str:
    if not value:
        return "off"
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return "on" if value is True else value


def _has_more_records(stored: Source, new: Source, overwrite: bool) -> bool:
    if stored.layout != new.layout:  # their records hold different cells
        return not new.lost_records
    if overwrite:
        return len(new.lost_records) < len(stored.lost_records)
    return set(new.lost_records) < set(stored.lost_records)


def _lacking_headers(stored: Provenance, new: Provenance) -> list[str]:
    """Return in words what the new copy lacks of its headers, if that changes any value."""
    lacking = []
    if has_worse_mask(stored, new):
        lacking.append("land mask")
    newly_lost = _lost_besides_mask(new) - _lost_besides_mask(stored)
    if newly_lost - {LOST_MONTHLY_MEAN}:
        lacking.append("conversion tables")
    if LOST_MONTHLY_MEAN in newly_lost and stored.snow_scale != new.snow_scale:
        lacking.append("monthly mean")
    return lacking


def has_worse_mask(stored: Provenance, new: Provenance) -> bool:
    """Return whether the new land mask differs, and lacks cells that the stored one has."""
    has_other_mask = stored.land_mask_digest != new.land_mask_digest
    return has_other_mask and not _lost_of_mask(new) <= _lost_of_mask(stored)


def has_better_headers(stored: Provenance, new: Provenance) -> bool:
    """Return whether the new headers have all that the stored ones have, and more."""
    before = _lost_of_mask(stored), _lost_besides_mask(stored)
    now = _lost_of_mask(new), _lost_besides_mask(new)
    return now != before and now[0] <= before[0] and now[1] <= before[1]


def _lost_of_mask(provenance: Provenance) -> frozenset[int]:
    """Return the cells for which a raster lacked its tape's land mask, with 0 for any damage.

    The 0 is all that is known of a damaged grid table, or of a raster from an older release.
    """
    if provenance.land_mask == BUILT_IN_MASK:
        return _cells_in(((1, np.iinfo(np.uint16).max),))
    if LOST_MASK in (provenance.lost_headers or ()):
        return _cells_in(provenance.land_mask_lost_cells)
    return frozenset()


@lru_cache(maxsize=4)
def _cells_in(runs: tuple[tuple[int, int], ...]) -> frozenset[int]:
    return frozenset([0]).union(*(range(first, last + 1) for first, last in runs))


def _lost_besides_mask(provenance: Provenance) -> set[str]:
    return set(provenance.lost_headers or ()) - {LOST_MASK}


def _needs_new_tags(stored: Provenance, new: Provenance) -> bool:
    """Return whether a raster should be written again although its map is the same."""
    # CIH and CIL follow when SCF joins a delivery that had only SEB.
    if stored.interval_of != new.interval_of:
        return True
    names_tape = bool(
        stored.source and not stored.source.designator and new.source and new.source.designator
    )
    return stored.rules == new.rules and (names_tape or has_better_headers(stored, new))
