"""Where a number from a series is not what it seems."""

from collections.abc import Iterable

from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.delivery.catalogue import companion
from isccp2snowpex.delivery.pixel_areas import (
    HEMISPHERE_KM2,
    NORTH,
    SOUTH,
    covered_km2,
    hemispheres,
)
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.snowpex.provenance import Provenance

# The global grids end near 85°, where the north has no land but the south has.
_LEAST_COVERAGE = {NORTH: 0.98, SOUTH: 0.997}
# The fields of `Provenance` on which a raster's values depend, and their names in a message.
_SETTINGS = {
    "rules": "rules (from different releases)",
    "observed_only": "--observed-only settings",
    "resampling": "--resampling settings",
}


def area_caveats(series: Series) -> list[Notice]:
    """Return warnings about whatever makes a series' areas less than reliable."""
    caveats = [Notice.warning(Kind.OVERLAP, series.mixture)] if series.mixture else []
    if lacking := _periods_without_vaa(series):
        text = (
            f"{series.title} has no VAA (valid area) file for {counted(lacking, 'period')}, so "
            "coastal pixels count as all land and the areas are too large. Add the product's VAA "
            "file to its version folder"
        )
        caveats.append(Notice.warning(Kind.NO_VALID_AREA, text))
    for hemisphere in hemispheres(series.grid):
        share = covered_km2(series.grid, hemisphere) / HEMISPHERE_KM2
        if share < _LEAST_COVERAGE[hemisphere]:
            text = (
                f"{series.title} covers only {100 * share:.3g} % of the {hemisphere}ern "
                "hemisphere. Do not compare its areas with totals for the hemisphere"
            )
            caveats.append(Notice.warning(Kind.PARTIAL_GRID, text))
    return caveats


def _periods_without_vaa(series: Series) -> int:
    if series.static("VAA"):
        return 0
    return sum(entry.has_raster and not companion(entry.name, "VAA") for entry in series.entries)


def mixture_caveats(series: Series, provenances: Iterable[Provenance | None]) -> list[Notice]:
    """Return a warning if a series' periods were made with different settings."""
    values: dict[str, set[object]] = {setting: set() for setting in _SETTINGS}
    for provenance in provenances:
        for setting, seen in values.items():
            seen.add(getattr(provenance, setting, None))
    differing = [words for setting, words in _SETTINGS.items() if len(values[setting]) > 1]
    if not differing:
        return []
    text = (
        f"the periods of {series.title} were made with different {' and '.join(differing)}, so a "
        "change over time may not be real. Convert all the tapes again with --overwrite and the "
        "same settings"
    )
    return [Notice.warning(Kind.MIXED_SETTINGS, text)]


def assumes_southern_snow(series: Series) -> bool:
    """Return whether southern snow is assumed, because ISCCP has no chart of it."""
    provenance = series.provenance
    return bool(provenance and provenance.family and not provenance.observed_only)
