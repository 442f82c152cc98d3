"""Where a number from a series is not what it seems."""

from collections.abc import Iterable, Mapping

from isccp2snowpex.delivery.catalogue import companion
from isccp2snowpex.delivery.pixel_areas import (
    HEMISPHERE_KM2,
    NORTH,
    SOUTH,
    covered_km2,
    hemispheres,
)
from isccp2snowpex.delivery.series import Series

# The global grids end near 85°, where the north has no land but the south has.
_LEAST_COVERAGE = {NORTH: 0.98, SOUTH: 0.997}
_MEANINGS = {
    "TRANSLATION_RULES": "by releases with different rules",
    "OBSERVED_ONLY": "with different --observed-only settings",
    "RESAMPLING": "with different --resampling settings",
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
                f"{series.title}: no VAA (valid area) file was found for {lacking:,} periods. "
                "Pixels on a coast therefore count as all land, and the areas are too large. Add "
                "the product's VAA file to its version folder, if there is one"
            )
    for hemisphere in hemispheres(series.grid):
        share = covered_km2(series.grid, hemisphere) / HEMISPHERE_KM2
        if share < _LEAST_COVERAGE[hemisphere]:
            caveats.append(
                f"{series.title}: the grid covers only {100 * share:.3g} % of the {hemisphere}ern "
                "hemisphere, so its areas are for that part alone. Do not compare them with "
                "totals for the hemisphere"
            )
    return caveats


def meaning_of(tags: Mapping[str, str]) -> Meaning:
    """Return the settings on which the values of one of our own rasters depend."""
    return tuple(map(tags.get, _MEANINGS))


def mixture_caveats(series: Series, meanings: Iterable[Meaning]) -> list[str]:
    """Return a warning for each setting in which a series' periods differ."""
    by_tag = zip(_MEANINGS.values(), zip(*set(meanings), strict=True), strict=False)
    return [
        f"{series.title}: its periods were made {words}, so a change over time may not be real. "
        "To make them alike, run convert --overwrite on all the tapes with the same settings"
        for words, values in by_tag
        if len(set(values)) > 1
    ]


def assumes_southern_snow(series: Series) -> bool:
    """Return whether southern snow is assumed, because ISCCP has no chart of it."""
    return "ISCCP_DATA_TYPE" in series.tags and series.tags.get("OBSERVED_ONLY") != "yes"
