"""The tags that say what a raster was made from, and what they mean for running again.

Deliveries outlive releases: a tag's name or meaning may change only with a new FORMAT_VERSION
and a way to read the old one.
"""

import enum
from collections.abc import Mapping

from isccp2snowpex.version import __version__

Tags = Mapping[str, str]

FORMAT_VERSION = "1"
SOFTWARE_TAGS = {
    "SOFTWARE": "isccp2snowpex",
    "SOFTWARE_VERSION": __version__,
    "DELIVERY_FORMAT": FORMAT_VERSION,
}

DATA_TYPE = "ISCCP_DATA_TYPE"
DESIGNATOR = "TAPE_DESIGNATOR"
FILE_NUMBER = "TAPE_FILE_NUMBER"
MAP_DIGEST = "MAP_SHA256"
NORTHERN_CHART = "SOURCE_NORTH_SNOW"
SNOW_VALUES = "SNOW_VALUES"
LOST_RECORDS = "LOST_RECORDS"
# Header content that the tape should have supplied, but did not.
LOST_HEADERS = "LOST_HEADERS"
LAND_MASK = "LAND_MASK"
LAND_MASK_DIGEST = "LAND_MASK_SHA256"
STATIC_MASK_DIGEST = "STATIC_MASK_SHA256"
TABLES_DIGEST = "TABLES_SHA256"
SNOW_FULL_SCALE = "SNOW_FULL_SCALE"
RESAMPLING = "RESAMPLING"
OBSERVED_ONLY = "OBSERVED_ONLY"
VARIABLES = "VARIABLES"
# Which snow layer CIH and CIL refer to.
INTERVAL_OF = "INTERVAL_OF"
NONE = "none"
BUILT_IN_MASK = "built-in (GLOBE)"

_CONTENT = {MAP_DIGEST: "another map", NORTHERN_CHART: "another snow chart date"}
_AIDS = {
    LAND_MASK_DIGEST: "another land mask",
    TABLES_DIGEST: "other conversion tables",
    SNOW_FULL_SCALE: "another snow scale",
}
_SETTINGS = {
    RESAMPLING: "another --resampling",
    OBSERVED_ONLY: "another --observed-only",
    VARIABLES: "other --variables",
}
_DECISIVE = (*_CONTENT, *_AIDS, *_SETTINGS, LOST_RECORDS, LOST_HEADERS)


class Verdict(enum.Enum):
    """How a new raster compares with the stored one."""

    SAME = enum.auto()
    BETTER = enum.auto()
    WORSE = enum.auto()
    CONFLICT = enum.auto()


def is_ours(tags: Tags) -> bool:
    return tags.get("SOFTWARE") == SOFTWARE_TAGS["SOFTWARE"]


def listed(items: list[str]) -> str:
    return ",".join(items) or NONE


def _losses(tags: Tags, name: str) -> set[str]:
    return set(tags.get(name, NONE).split(",")) - {NONE}


def _differences(stored: Tags, new: Tags, kinds: Mapping[str, str]) -> list[str]:
    return [words for name, words in kinds.items() if stored.get(name) != new.get(name)]


def describe_difference(stored: Tags, new: Tags) -> str:
    found = _differences(stored, new, _CONTENT | _AIDS | _SETTINGS)
    return " and ".join(found) or "other damage"


def describe_source(tags: Tags) -> str:
    designator = tags.get(DESIGNATOR, NONE)
    tape = "a tape without designator" if designator == NONE else designator
    return f"file {tags.get(FILE_NUMBER)} of {tape} (map {tags.get(MAP_DIGEST, '')[:12]})"


def compare(stored: Tags, new: Tags) -> Verdict:
    """Whole beats salvaged, and salvaged beats empty. Any other difference is a conflict."""
    if list(map(stored.get, _DECISIVE)) == list(map(new.get, _DECISIVE)):
        # CIH and CIL follow when SCF joins a delivery that had only SEB.
        return Verdict.SAME if stored.get(INTERVAL_OF) == new.get(INTERVAL_OF) else Verdict.BETTER
    if _improves(new, stored):
        return Verdict.WORSE
    if _improves(stored, new) and not _differences(stored, new, _SETTINGS):
        return Verdict.BETTER
    return Verdict.CONFLICT


def _improves(old: Tags, new: Tags) -> bool:
    if old.get(SNOW_VALUES) != new.get(SNOW_VALUES):
        return old.get(SNOW_VALUES) == NONE
    if _losses(old, LOST_RECORDS) != _losses(new, LOST_RECORDS):
        return _losses(new, LOST_RECORDS) < _losses(old, LOST_RECORDS)
    same_map = not _differences(old, new, _CONTENT)
    return same_map and has_better_headers(old, new)


def has_better_headers(old: Tags, new: Tags) -> bool:
    """A loose file has lost no land mask, but the built-in one is no better for that."""
    mended = _losses(new, LOST_HEADERS) < _losses(old, LOST_HEADERS)
    return mended and new.get(LAND_MASK) != BUILT_IN_MASK
