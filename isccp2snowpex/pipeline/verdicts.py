"""How a raster that a run would write compares with the one that is stored."""

import enum

from isccp2snowpex.store.provenance import BUILT_IN_MASK, Provenance


class Verdict(enum.Enum):
    SAME = enum.auto()
    BETTER = enum.auto()
    WORSE = enum.auto()
    CONFLICT = enum.auto()


def _content(made: Provenance) -> dict[str, object]:
    return {
        "another map": made.source and made.source.digest,
        "another snow chart date": made.source and made.source.origins.get("north_snow"),
    }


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


def _lost_records(made: Provenance) -> set[int]:
    return set(made.source.lost_records if made.source else ())


def differences(stored: Provenance, new: Provenance) -> list[str]:
    before, after = (_content(each) | _aids(each) | _settings(each) for each in (stored, new))
    return [words for words, value in before.items() if after[words] != value]


def compare(stored: Provenance, new: Provenance) -> Verdict:
    """Whole beats salvaged, and salvaged beats empty. Any other difference is a conflict."""
    if stored == new:
        return Verdict.SAME
    same_damage = (_lost_records(stored), stored.lost_headers) == (
        _lost_records(new),
        new.lost_headers,
    )
    if same_damage and not differences(stored, new):
        # CIH and CIL follow when SCF joins a delivery that had only SEB.
        return Verdict.SAME if stored.interval_of == new.interval_of else Verdict.BETTER
    if _improves(new, stored):
        return Verdict.WORSE
    if _improves(stored, new) and _settings(stored) == _settings(new):
        return Verdict.BETTER
    return Verdict.CONFLICT


def _improves(old: Provenance, new: Provenance) -> bool:
    if old.has_snow_values != new.has_snow_values:
        return new.has_snow_values
    if _lost_records(old) != _lost_records(new):
        return _lost_records(new) < _lost_records(old)
    return _content(old) == _content(new) and has_better_headers(old, new)


def has_better_headers(old: Provenance, new: Provenance) -> bool:
    """A loose file has lost no land mask, but the built-in one is no better for that."""
    mended = set(new.lost_headers or ()) < set(old.lost_headers or ())
    return mended and new.land_mask != BUILT_IN_MASK
