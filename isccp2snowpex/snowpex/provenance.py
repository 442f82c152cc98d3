"""What a raster was made from, and the tags that record it.

Deliveries outlive releases: a tag's name or meaning may change only with a new FORMAT_VERSION
and a way to read the old one.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from isccp2snowpex.common.periods import Period
from isccp2snowpex.version import RULES_VERSION, __version__

FORMAT_VERSION = 3
# Format 1 lacks TRANSLATION_RULES, and was made by the first rules. Formats 1 and 2 lack the seal,
# FAILED_CHECKS, SYNTHETIC and COASTS.
_READABLE_FORMATS = ("1", "2", "3")
# These alone give a provenance with the settings on which a raster's values depend.
SETTING_TAGS = ("SOFTWARE", "DELIVERY_FORMAT", "TRANSLATION_RULES", "OBSERVED_ONLY", "RESAMPLING")
NONE = "none"
BUILT_IN_MASK = "built-in (GLOBE)"
# The name of the tape that `sample` writes. Earlier releases gave its maps no other mark.
SAMPLE_DESIGNATOR = "GPC.IS.0001.0.96216.97210.ISCCP"
_LOST = "lost"
_ROUGH, _FINE = "half land", "per cent land"
_SOFTWARE = "isccp2snowpex"
_CHART_PREFIX = "SOURCE_"
_BIT_TAG = re.compile(r"BIT_(\d{1,3})")


@dataclass(frozen=True)
class Source:
    """Identifies the map on the tape from which a raster was made."""

    designator: str | None
    layout: str
    file_number: int
    digest: str
    lost_records: tuple[int, ...]
    period: Period
    # Charts and their dates, or satellites and their corrections.
    origins: Mapping[str, str] = field(hash=False)
    # None for a lost record. Format 1 has none at all.
    record_checksums: tuple[str | None, ...] = ()
    # The damaged copies that it was joined from.
    merged_from: str | None = None
    # The names of the checks that it failed, or None if its format did not record them.
    failed_checks: tuple[str, ...] | None = None

    def describe(self) -> str:
        tape = self.designator or "an unnamed tape"
        return f"file {self.file_number} of {tape} (map {self.digest[:12]})"


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a raster was made from, and how. Fields that do not bear on it are None."""

    format_version: int = FORMAT_VERSION
    rules: int = RULES_VERSION
    # The release that wrote a stored raster. It has no bearing on the values.
    software_version: str = field(default=__version__, compare=False)
    # None for a static layer, and for a dated copy of one.
    source: Source | None = None
    # None if it is not recorded.
    is_synthetic: bool | None = None
    # True if another program has changed a stored raster.
    is_rewritten: bool = False
    snow_scale: int | None = None
    snow_scale_from: str | None = None
    has_snow_values: bool = True
    family: str | None = None
    land_mask: str | None = None
    land_mask_digest: str | None = None
    # Of a tape's damaged mask: the first and the last cell of each run that the built-in mask
    # filled, counted from 1. Older files lack it.
    land_mask_lost_cells: tuple[tuple[int, int], ...] = ()
    # True if the mask counts every coastal cell as half land.
    has_rough_coasts: bool | None = None
    tables_digest: str | None = None
    # Header content that the tape should have supplied, but did not.
    lost_headers: tuple[str, ...] | None = None
    resampling: str | None = None
    observed_only: bool | None = None
    # Which snow layer CIH and CIL refer to.
    interval_of: str | None = None
    variables: tuple[int, ...] | None = None
    static_mask_digest: str | None = None
    # A dated MAA that nobody asked for, which goes when its period needs no VAA of its own.
    only_beside_vaa: bool = False

    def changed(self, **changes: object) -> "Provenance":
        """Return a copy with some fields changed, far quicker than `dataclasses.replace` would."""
        assert changes.keys() <= vars(self).keys()
        copy = object.__new__(Provenance)
        vars(copy).update(vars(self), **changes)
        return copy

    @property
    def has_older_rules(self) -> bool:
        return self.rules < RULES_VERSION

    @property
    def is_as_written_today(self) -> bool:
        """Whether the raster has today's format and rules, and no other program has changed it."""
        is_current = self.format_version == FORMAT_VERSION and not self.has_older_rules
        return is_current and not self.is_rewritten

    @property
    def valid_area(self) -> tuple[str | None, str | None]:
        """Return a key that is equal for rasters that stand on the same valid area."""
        return self.land_mask_digest, self.resampling


def as_tags(provenance: Provenance) -> dict[str, str]:
    """Return the GeoTIFF tags that record a provenance."""
    lost_cells = (f"{first}-{last}" for first, last in provenance.land_mask_lost_cells)
    tags = {
        "SOFTWARE": _SOFTWARE,
        "SOFTWARE_VERSION": __version__,
        "DELIVERY_FORMAT": provenance.format_version,
        "TRANSLATION_RULES": provenance.rules,
        **(_source_tags(provenance.source) if provenance.source else {}),
        "SYNTHETIC": _in_words(provenance.is_synthetic),
        "SNOW_FULL_SCALE": provenance.snow_scale,
        "SNOW_FULL_SCALE_FROM": provenance.snow_scale_from,
        "SNOW_VALUES": None if provenance.has_snow_values else NONE,
        "ISCCP_DATA_TYPE": provenance.family,
        "LAND_MASK": provenance.land_mask,
        "LAND_MASK_SHA256": provenance.land_mask_digest,
        "LAND_MASK_LOST_CELLS": ",".join(lost_cells) or None,
        "COASTS": _in_words(provenance.has_rough_coasts, _ROUGH, _FINE),
        "TABLES_SHA256": provenance.tables_digest,
        "LOST_HEADERS": _listed(provenance.lost_headers),
        "RESAMPLING": provenance.resampling,
        "OBSERVED_ONLY": _in_words(provenance.observed_only),
        "INTERVAL_OF": provenance.interval_of,
        "VARIABLES": _listed(provenance.variables),
        "STATIC_MASK_SHA256": provenance.static_mask_digest,
        "ONLY_BESIDE_VAA": "yes" if provenance.only_beside_vaa else None,
    }
    return {name: str(value) for name, value in tags.items() if value is not None}


def stored_tags(provenance: Provenance) -> dict[str, str]:
    """Return a stored raster's tags, which name the release that wrote it and not this one."""
    return as_tags(provenance) | {"SOFTWARE_VERSION": provenance.software_version}


def _source_tags(source: Source) -> dict[str, object]:
    return {
        "TAPE_DESIGNATOR": source.designator or NONE,
        "TAPE_LAYOUT": source.layout,
        "TAPE_FILE_NUMBER": source.file_number,
        "MAP_SHA256": source.digest,
        "LOST_RECORDS": _listed(source.lost_records),
        "RECORD_CRC32": ",".join(checksum or _LOST for checksum in source.record_checksums),
        "MERGED_FROM": source.merged_from,
        "FAILED_CHECKS": _listed(source.failed_checks),
        "PERIOD_START": source.period.start,
        "PERIOD_END": source.period.end,
        **{_CHART_PREFIX + name.upper(): value for name, value in source.origins.items()},
    }


def _in_words(flag: bool | None, true: str = "yes", false: str = "no") -> str | None:
    return {True: true, False: false, None: None}[flag]


def _listed(items: Iterable[object] | None) -> str | None:
    return None if items is None else ",".join(map(str, items)) or NONE


def from_tags(tags: Mapping[str, str]) -> Provenance | None:
    """Return the provenance in a raster's tags, or None if they are foreign or too new."""
    if tags.get("SOFTWARE") != _SOFTWARE or tags.get("DELIVERY_FORMAT") not in _READABLE_FORMATS:
        return None
    try:
        return Provenance(
            format_version=int(tags["DELIVERY_FORMAT"]),
            is_synthetic=_is_synthetic(tags),
            has_rough_coasts=_has_rough_coasts(tags),
            rules=int(tags.get("TRANSLATION_RULES", 1)),
            software_version=tags.get("SOFTWARE_VERSION", ""),
            source=_read_source(tags) if "MAP_SHA256" in tags else None,
            snow_scale=int(tags["SNOW_FULL_SCALE"]) if "SNOW_FULL_SCALE" in tags else None,
            snow_scale_from=tags.get("SNOW_FULL_SCALE_FROM"),
            has_snow_values=tags.get("SNOW_VALUES") != NONE,
            family=tags.get("ISCCP_DATA_TYPE"),
            land_mask=tags.get("LAND_MASK"),
            land_mask_digest=tags.get("LAND_MASK_SHA256"),
            land_mask_lost_cells=tuple(map(_range, _words(tags.get("LAND_MASK_LOST_CELLS", NONE)))),
            tables_digest=tags.get("TABLES_SHA256"),
            lost_headers=_words(tags["LOST_HEADERS"]) if "LOST_HEADERS" in tags else None,
            resampling=tags.get("RESAMPLING"),
            observed_only=tags["OBSERVED_ONLY"] == "yes" if "OBSERVED_ONLY" in tags else None,
            interval_of=tags.get("INTERVAL_OF"),
            variables=_numbers(tags["VARIABLES"]) if "VARIABLES" in tags else None,
            static_mask_digest=tags.get("STATIC_MASK_SHA256"),
            only_beside_vaa="ONLY_BESIDE_VAA" in tags,
        )
    except (KeyError, ValueError):  # another program has edited the tags
        return None


def quality_bits_in(tags: Mapping[str, str]) -> dict[int, str]:
    """Return the meaning of each bit of a QUM whose tags describe it as ours do."""
    meanings = {}
    for name, meaning in tags.items():
        if match := _BIT_TAG.fullmatch(name):
            meanings[int(match[1])] = meaning
    return dict(sorted(meanings.items()))


def _is_synthetic(tags: Mapping[str, str]) -> bool | None:
    if "SYNTHETIC" in tags:
        return tags["SYNTHETIC"] == "yes"
    return True if tags.get("TAPE_DESIGNATOR") == SAMPLE_DESIGNATOR else None


def _has_rough_coasts(tags: Mapping[str, str]) -> bool | None:
    if "COASTS" in tags:
        return tags["COASTS"] == _ROUGH
    # In the older formats it shows only where a tape of the 1991 layout gave its own mask.
    has_own_mask = tags.get("LAND_MASK", "").startswith("tape")
    return True if has_own_mask and tags.get("TAPE_LAYOUT", "").endswith("1991") else None


def _read_source(tags: Mapping[str, str]) -> Source:
    start, end = date.fromisoformat(tags["PERIOD_START"]), date.fromisoformat(tags["PERIOD_END"])
    return Source(
        designator=None if tags["TAPE_DESIGNATOR"] == NONE else tags["TAPE_DESIGNATOR"],
        layout=tags["TAPE_LAYOUT"],
        file_number=int(tags["TAPE_FILE_NUMBER"]),
        digest=tags["MAP_SHA256"],
        lost_records=_numbers(tags["LOST_RECORDS"]),
        period=Period(start, (end - start).days + 1),
        record_checksums=tuple(
            None if word == _LOST else word for word in _words(tags.get("RECORD_CRC32", NONE))
        ),
        merged_from=tags.get("MERGED_FROM"),
        failed_checks=_words(tags["FAILED_CHECKS"]) if "FAILED_CHECKS" in tags else None,
        origins={
            name.removeprefix(_CHART_PREFIX).lower(): value
            for name, value in tags.items()
            if name.startswith(_CHART_PREFIX)
        },
    )


def _range(text: str) -> tuple[int, int]:
    first, last = text.split("-")
    return int(first), int(last)


def _words(listed: str) -> tuple[str, ...]:
    return () if listed == NONE else tuple(listed.split(","))


def _numbers(listed: str) -> tuple[int, ...]:
    return tuple(map(int, _words(listed)))
