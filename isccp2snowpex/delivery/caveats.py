"""Where a number from a series is not what it seems."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.catalogue import companion
from isccp2snowpex.delivery.pixel_areas import (
    HEMISPHERE_KM2,
    NORTH,
    SOUTH,
    covered_km2,
    hemispheres,
)
from isccp2snowpex.delivery.rasters import open_raster
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.delivery.traits import NAVY, SSMI, Traits, traits_of
from isccp2snowpex.snowpex.layers import SIC

# The global grids end near 85°, where the north has no land but the south has.
_LEAST_COVERAGE = {NORTH: 0.98, SOUTH: 0.997}
# The fields of `Traits` on which a raster's values depend, and their names in a message.
_SETTINGS = {
    "rules": "rules (from different releases)",
    "observed_only": "--observed-only settings",
    "resampling": "--resampling settings",
}
_CLIPPINGS = {
    "has_snow_outside_vaa": "snow outside its valid area (VAA)",
    "has_maa_above_vaa": "a mapped area (MAA) above its valid area (VAA)",
}
_SECONDS_A_HEADER = 1e-4


class UsedMaps(NamedTuple):
    """The maps of one series that a command has used."""

    # Such as "ISCCP V01". The grids of a product share it, so that they share one message.
    product: str
    # The first day of each map's period, which is None for a static layer, with its traits.
    maps: Iterable[tuple[date | None, Traits]]


# The periods' first days in order, by product and by detail. The detail is a check's name, a
# setting, a source of sea ice or what was clipped, and is empty for the other kinds.
DatesByCause = dict[tuple[str, str], list[date]]
# One series' product, and its periods by their traits, of which there are few.
_Grouped = tuple[str, dict[Traits, list[date]]]


@dataclass(frozen=True)
class Caveat:
    """One kind of caveat. Its notice names a few periods at most, and `dates` has all."""

    notice: Notice
    dates: DatesByCause


def caveats_of(used: Iterable[UsedMaps]) -> list[Caveat]:
    """Return the caveats of the maps that a command has used, with one of each kind at most."""
    groups = list(map(_grouped, used))
    caveats = []
    for kind, details_of, describe in (
        (Kind.SYNTHETIC, _synthetic, _describe_synthetic),
        (Kind.FAILED_CHECK, _failed_checks, _describe_failed_checks),
        (Kind.MIXED_SETTINGS, _mixed_settings, _describe_mixed_settings),
        (Kind.ROUGH_COASTS, _rough_coasts, _describe_rough_coasts),
        (Kind.CHANGE_OF_SOURCE, _ice_sources, _describe_ice_sources),
        (Kind.CLIPPED_VALUES, _clippings, _describe_clippings),
    ):
        if dates := _dates_by_cause(groups, details_of):
            caveats.append(Caveat(Notice.warning(kind, describe(dates)), dates))
    return caveats


def notices_of(caveats: Iterable[Caveat]) -> list[Notice]:
    return [caveat.notice for caveat in caveats]


def delivery_caveats(series_list: Iterable[Series], workers: Workers = ALONE) -> list[Notice]:
    """Return the warnings for all periods of some series. No pixel is read."""
    return notices_of(dated_caveats(series_list, workers))


def dated_caveats(series_list: Iterable[Series], workers: Workers = ALONE) -> list[Caveat]:
    """Return the caveats of all periods of some series, with their sea ice. No pixel is read."""
    return caveats_of(_all_maps(series, workers) for series in series_list)


def _all_maps(series: Series, workers: Workers) -> UsedMaps:
    with_sea_ice = {start for start, _ in series.extras(SIC.name)}
    entries = [entry for entry in series.entries if entry.has_raster]
    tasks = [(entry.name.path, entry.start in with_sea_ice) for entry in entries]
    all_traits = workers.map_in_runs(series.title, _read_traits, tasks, _SECONDS_A_HEADER)
    maps = zip(entries, all_traits, strict=True)
    return UsedMaps(series.name, [(entry.start, traits) for entry, traits in maps if traits])


def _read_traits(task: tuple[Path, bool]) -> Traits | None:
    path, with_sea_ice = task
    try:
        with open_raster(path) as raster:
            return traits_of(raster, with_sea_ice)
    except InputError:  # whoever reads its pixels is told
        return None


def _grouped(used: UsedMaps) -> _Grouped:
    by_traits: dict[Traits, list[date]] = {}
    for start, traits in used.maps:
        by_traits.setdefault(traits, []).extend([start] if start else [])
    return used.product, by_traits


def _dates_by_cause(
    groups: list[_Grouped], details_of: Callable[[Traits, Sequence[Traits]], Iterable[str]]
) -> DatesByCause:
    """Return the periods with a caveat. `details_of` takes a map's traits and all its series'."""
    dates: dict[tuple[str, str], set[date]] = {}
    for product, by_traits in groups:
        for traits, starts in by_traits.items():
            for detail in details_of(traits, list(by_traits)):
                dates.setdefault((product, detail), set()).update(starts)
    return {cause: sorted(dates[cause]) for cause in sorted(dates)}


def _products(dates: DatesByCause) -> str:
    return " and ".join(dict.fromkeys(product for product, _ in dates))


def _in_periods(starts: list[date]) -> str:
    if not starts:
        return ""
    return f" in the period{'s' if starts[1:] else ''} from {first_few(starts)}"


def _synthetic(traits: Traits, _: Sequence[Traits]) -> list[str]:
    return [""] if traits.is_synthetic else []


def _describe_synthetic(dates: DatesByCause) -> str:
    return (
        f"the maps of {_products(dates)} are synthetic, made up by the command 'sample'. Use them "
        "only to try the program"
    )


def _failed_checks(traits: Traits, _: Sequence[Traits]) -> tuple[str, ...]:
    return traits.failed_checks


def _describe_failed_checks(dates: DatesByCause) -> str:
    failures = "; ".join(
        f"{product} failed the check '{check}'{_in_periods(starts)}"
        for (product, check), starts in dates.items()
    )
    return f"{failures}. Such a map may be wrong, so leave it out. 'inventory' lists them all"


def _mixed_settings(traits: Traits, of_series: Sequence[Traits]) -> Iterator[str]:
    for setting, words in _SETTINGS.items():
        if len({getattr(other, setting) for other in of_series}) > 1:
            value = getattr(traits, setting)
            value = ("no", "yes")[value] if isinstance(value, bool) else value or "not recorded"
            yield f"{words}: {value}"


def _describe_mixed_settings(dates: DatesByCause) -> str:
    settings = " and ".join(dict.fromkeys(detail.partition(":")[0] for _, detail in dates))
    return (
        f"the periods of {_products(dates)} were made with different {settings}, so a change over "
        "time may not be real. Convert all the tapes again with --overwrite and the same settings"
    )


def _rough_coasts(traits: Traits, _: Sequence[Traits]) -> list[str]:
    return [""] if traits.has_rough_coasts else []


def _describe_rough_coasts(dates: DatesByCause) -> str:
    return (
        f"the land mask of {_products(dates)} counts every coastal cell as half land, so areas "
        "along coasts are rough. Convert again with --overwrite and either --land-mask built-in "
        "or --land-mask TAPE, for a tape of the 1996 layout"
    )


def _ice_sources(traits: Traits, of_series: Sequence[Traits]) -> list[str]:
    has_both = {NAVY, SSMI} <= {other.ice_source for other in of_series}
    return [traits.ice_source] if has_both and traits.ice_source else []


def _describe_ice_sources(dates: DatesByCause) -> str:
    first = min(starts[0] for (_, source), starts in dates.items() if source == SSMI)
    return (
        f"the sea ice of {_products(dates)} comes from both {NAVY} and {SSMI} (first on {first}), "
        "so a change over time may not be real. Study the two parts separately"
    )


def _clippings(traits: Traits, _: Sequence[Traits]) -> list[str]:
    return [words for trait, words in _CLIPPINGS.items() if getattr(traits, trait)]


def _describe_clippings(dates: DatesByCause) -> str:
    clippings = "; ".join(
        f"{product} has {words}{_in_periods(starts)}" for (product, words), starts in dates.items()
    )
    return f"{clippings}. Only the valid area is counted. Run 'validate' to find the files"


def area_caveats(series: Series, only_hemisphere: str | None = None) -> list[Notice]:
    """Return warnings about whatever makes a series' areas less than reliable."""
    caveats = [Notice.warning(Kind.OVERLAP, series.mixture)] if series.mixture else []
    if lacking := _periods_without_vaa(series):
        text = (
            f"{series.title} has no VAA (valid area) file for {counted(lacking, 'period')}, so "
            "coastal pixels count as all land and the areas are too large. Add the product's VAA "
            "file to its version folder"
        )
        caveats.append(Notice.warning(Kind.NO_VALID_AREA, text))
    for hemisphere in [only_hemisphere] if only_hemisphere else hemispheres(series.grid):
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


def assumes_southern_snow(series: Series) -> bool:
    """Return whether southern snow is assumed, because ISCCP has no chart of it."""
    provenance = series.provenance
    return bool(provenance and provenance.family and not provenance.observed_only)
