"""Finds the series to score, and the reference to score it against: a delivery, or netCDF."""

import itertools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from isccp2snowpex.analysis.netcdf_reference import GRIDDED_SUFFIXES, netcdf_files, regrid
from isccp2snowpex.analysis.water_equivalent import SweReader, daily_if_mixed
from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.delivery.choice import SeriesChoice, all_series, listed
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows
from isccp2snowpex.delivery.series import Series, find_series, maps_by_period
from isccp2snowpex.delivery.snow import DeliveredMap, Footprint, Snow
from isccp2snowpex.snowpex.codes import COVERING_WATER
from isccp2snowpex.snowpex.layers import SWE

# Returns a strip of one of a reference's maps, given the footprint that it is compared with.
MapReader = Callable[[Any, Rows, Footprint], Snow]


@dataclass(frozen=True)
class Reference:
    """What a series is scored against."""

    title: str
    # Each period with a key for its map, or with None if it has none.
    maps: Sequence[tuple[Period, Hashable]]
    read: MapReader
    # None for netCDF and for SWE, which may lie on another grid.
    series: Series | None = None
    caveats: Sequence[Notice] = ()
    # For netCDF and SWE: how the files were understood.
    description: Notice | None = None


class Selection(NamedTuple):
    """The user's choices among series. Of two products or versions, the second is for B."""

    products: Sequence[str] = ()
    versions: Sequence[str] = ()
    grid: str | None = None
    # The periods in which a netCDF reference is checked for gaps.
    dates: DateRange = DateRange()


def pair_up(
    a: Path, b: Sequence[Path], selection: Selection, sea_ice: bool, hints: dict[str, Any]
) -> tuple[Series, Reference]:
    """Return the series of `a` to score, and the reference in `b`.

    `hints` are the options that say how to read netCDF, with None for those not given.
    """
    if a.suffix.lower() in GRIDDED_SUFFIXES and a.is_file():
        raise OptionError(f"{a} can only be the reference. Name the SnowPEx delivery first.")
    if files := netcdf_files(b):
        product = next(iter(selection.products), None)
        version = next(iter(selection.versions), None)
        choice = SeriesChoice(product, version, selection.grid)
        series, title, periods, read_map, caveats, note = regrid(
            a, choice, files, hints | {"sea_ice": sea_ice}, selection.dates
        )
        return series, Reference(title, periods, read_map, None, caveats, note)
    given = [name for name in hints if hints[name] is not None]
    if unfit := [f"--{name.replace('_', '-')}" for name in given if name != "threshold"]:
        raise OptionError(
            f"{unfit[0]} is for a netCDF reference, but {b[0]} is a delivery. Leave it out."
        )
    # Of a delivery with both, the cover is taken unless a threshold asks for the amounts.
    threshold = hints.get("threshold")
    errors: list[Notice] = []
    of_cover = find_series(b[0], errors)
    if (threshold or not of_cover) and find_series(b[0], [], (SWE.name,)):
        return _pair_with_swe((a, b[0]), selection, sea_ice, threshold or COVERING_WATER)
    if threshold:
        raise OptionError(
            f"--threshold is for snow depth or water equivalent, but {b[0]} has no SWE raster. "
            "Leave it out."
        )
    own = all_series(a)
    if errors:
        raise InputError(errors[0].text, kind=errors[0].kind)
    series, other = _two_series([own, of_cover], (a, b[0]), selection)
    maps = maps_by_period(other, sea_ice, DateRange())
    read = partial(_read_delivered, other.grid)
    return series, Reference(other.title, maps, read, other)


def _pair_with_swe(
    roots: tuple[Path, Path], selection: Selection, sea_ice: bool, threshold_mm: float
) -> tuple[Series, Reference]:
    """Return a delivery's series, and a reference of snow water equivalent on any grid."""
    if sea_ice:
        raise OptionError(
            f"{roots[1]} holds snow water equivalent, and no sea ice. Leave out --sea-ice."
        )
    sides = _chosen([all_series(roots[0]), all_series(roots[1], (SWE.name,))], roots, selection)
    own = SeriesChoice(grid=selection.grid).among(sides[0], roots[0])
    pairs = list(itertools.product(own, map(daily_if_mixed, sides[1])))
    alike = [(one, other) for one, other in pairs if one.grid.is_same_as(other.grid)]
    have = f"{roots[0]} has {listed(own)}, and {roots[1]} has {listed(sides[1])}"
    series, other = _only_pair(alike or pairs, have)
    reader = SweReader(other.grid, series.grid, threshold_mm)
    note = Notice.note(Kind.READ_AS, f"{other.title} is read as {reader.describe()}")
    maps = maps_by_period(other, False, DateRange())
    return series, Reference(other.title, maps, reader.read, description=note)


def _read_delivered(grid: RasterGrid, delivered: DeliveredMap, rows: Rows, _: Footprint) -> Snow:
    return delivered.read(grid, rows)


def _two_series(
    sides: list[list[Series]], roots: tuple[Path, Path], selection: Selection
) -> tuple[Series, Series]:
    """Return the one series of each delivery that fits the choices and shares a grid."""
    sides = _chosen(sides, roots, selection)
    a, b = (
        SeriesChoice(grid=selection.grid).among(side, root)
        for side, root in zip(sides, roots, strict=True)
    )
    have = f"{roots[0]} has {listed(a)}, and {roots[1]} has {listed(b)}"
    pairs = [(one, other) for one in a for other in b if one.grid.is_same_as(other.grid)]
    if not pairs:
        raise InputError(
            f"there is no common grid: {have}. {_advice(sides, roots)}.", kind=Kind.NO_COMMON_GRID
        )
    return _only_pair(pairs, have)


def _only_pair(pairs: list[tuple[Series, Series]], have: str) -> tuple[Series, Series]:
    """Return the one pair, or the one on an EASE grid. `have` says what there is to choose."""
    pairs = [pair for pair in pairs if pair[0].is_ease] or pairs
    if len(pairs) > 1:
        raise OptionError(
            f"{have}. Choose one series of each with --product, --version and --grid.",
            kind=Kind.WHICH_SERIES,
        )
    for series in pairs[0]:
        series.check_is_whole()
    return pairs[0]


def _chosen(
    sides: list[list[Series]], roots: tuple[Path, Path], selection: Selection
) -> list[list[Series]]:
    """Return the series of each side that have the chosen product and version."""
    sides = _narrowed(sides, roots, [SeriesChoice(product=name) for name in selection.products])
    return _narrowed(sides, roots, [SeriesChoice(version=number) for number in selection.versions])


def _narrowed(
    sides: list[list[Series]], roots: tuple[Path, Path], choices: list[SeriesChoice]
) -> list[list[Series]]:
    """Return the series that fit. Of two choices each side gets one; one is for either side."""
    if len(choices) > 2:
        raise OptionError("give --product or --version twice at most, once for each side.")
    if len(choices) == 2:
        return [
            own.among(side, root) for own, side, root in zip(choices, sides, roots, strict=True)
        ]
    for choice in choices:
        taken = [list(filter(choice.takes, side)) for side in sides]
        if not any(taken):
            choice.among(sides[0], roots[0])  # raises, and says what there is
        sides = [own or side for own, side in zip(taken, sides, strict=True)]
    return sides


def _advice(sides: list[list[Series]], roots: tuple[Path, Path]) -> str:
    """Return how to get a common grid. Only our own deliveries can be converted again."""
    for side, other, root in zip(sides, reversed(sides), roots, strict=True):
        names = [series.grid.ease_name for series in other if series.grid.ease_name]
        if names and side[0].provenance:
            return f"Convert the tapes of {root} with --grid {names[0]}"
    return "Both need the same EASE grid, such as N25km"
