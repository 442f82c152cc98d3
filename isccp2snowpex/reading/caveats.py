"""Where a number from a series is not what it seems."""

from collections.abc import Iterable, Mapping

from isccp2snowpex.reading.catalogue import companion
from isccp2snowpex.reading.pixel_areas import HEMISPHERE_KM2, NORTH, SOUTH, covered_km2, hemispheres
from isccp2snowpex.reading.series import Series

# The global grids end near 85°, where the north has no land but the south has.
_LEAST_COVERAGE = {NORTH: 0.98, SOUTH: 0.997}
_MEANINGS = {
    "TRANSLATION_RULES": "releases with different rules",
    "OBSERVED_ONLY": "different --observed-only",
    "RESAMPLING": "different --resampling",
}
Meaning = tuple[str | None, ...]


def area_caveats(series: Series) -> list[str]:
    """Return warnings about whatever makes a series' areas less than reliable."""
    caveats = [series.mixture] if series.mixture else []
    if not series.static("VAA"):
        lacking = sum(
            1 for entry in series.entries if entry.has_raster and not companion(entry.name, "VAA")
        )
        if lacking:
            caveats.append(
                f"{series.title}: no VAA was found for {lacking:,} periods, so coast pixels count "
                "whole and the areas are too large"
            )
    for hemisphere in hemispheres(series.grid):
        share = covered_km2(series.grid, hemisphere) / HEMISPHERE_KM2
        if share < _LEAST_COVERAGE[hemisphere]:
            caveats.append(
                f"{series.title}: the grid covers only {100 * share:.3g} % of the {hemisphere}ern "
                "hemisphere, so its areas are not the hemisphere's"
            )
    return caveats


def meaning_of(tags: Mapping[str, str]) -> Meaning:
    """Return the settings on which the values of one of our own rasters depend."""
    return tuple(map(tags.get, _MEANINGS))


def mixture_caveats(series: Series, meanings: Iterable[Meaning]) -> list[str]:
    """Return a warning for each setting in which a series' periods differ."""
    by_tag = zip(_MEANINGS.values(), zip(*set(meanings), strict=True), strict=False)
    return [
        f"{series.title}: its periods were made by {words}; convert --overwrite makes them alike"
        for words, values in by_tag
        if len(set(values)) > 1
    ]


def assumes_southern_snow(series: Series) -> bool:
    """Return whether southern snow is assumed, because ISCCP has no chart of it."""
    return "ISCCP_DATA_TYPE" in series.tags and series.tags.get("OBSERVED_ONLY") != "yes"
