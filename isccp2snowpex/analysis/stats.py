"""The area of snow or of sea ice for each period or month of a delivery."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from itertools import compress, product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isccp2snowpex.analysis import monthly
from isccp2snowpex.analysis.zones import (
    Areas,
    StripAreas,
    Zone,
    Zoning,
    class_name,
    empty_region_error,
    fraction_warnings,
    measure,
    static_mask_of,
)
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.caveats import (
    Caveat,
    UsedMaps,
    area_caveats,
    assumes_southern_snow,
    caveats_of,
    notices_of,
)
from isccp2snowpex.delivery.choice import SeriesChoice
from isccp2snowpex.delivery.pixel_areas import NORTH, SOUTH, hemispheres
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, memory_to_read, strips
from isccp2snowpex.delivery.series import Series, SeriesEntry, delivered_maps, find_series
from isccp2snowpex.delivery.snow import DeliveredMap
from isccp2snowpex.delivery.traits import Traits
from isccp2snowpex.user_files.monthly_areas import read_reference
from isccp2snowpex.user_files.regions import Region

# A period in which more of the area has failed would pass for a melt.
MOST_FAILED = 0.05
# Coastal water never has a sea-ice value in some products, so there the share above counts from
# the series' best period. But no coast explains more than this.
_MOST_ALWAYS_UNCHARTED = 0.25
# Two products seldom differ by this factor, and a square mile is 2.59 km².
_FAR_APART = 2.5
_SECONDS_A_FILE, _SECONDS_A_PIXEL = 5e-4, 1e-9
# SCF and SEB, each with its XML.
_FILES_IN_A_PERIOD = 4
_RELEASED_COLUMNS = "product version grid hemisphere start days snow_km2 mapped_km2 unmapped_km2"


class AreaRow(NamedTuple):
    """One line of the results. An area is None where it is unknown, which is not zero."""

    product: str
    version: str
    grid: str
    hemisphere: str
    start: date
    days: int | None
    snow_km2: float | None = None
    mapped_km2: float | None = None
    unmapped_km2: float | None = None
    # Of the snow area, or of the sea ice's extent.
    anomaly_km2: float | None = None
    reference_km2: float | None = None
    surface_class: int | None = None
    region: str | None = None
    extent_km2: float | None = None
    ice_km2: float | None = None
    # For the plot.
    is_incomplete: bool = False
    is_assumed: bool = False

    @property
    def class_name(self) -> str | None:
        return class_name(self.surface_class)


@dataclass(frozen=True)
class StatsRequest:
    """What the user wants measured."""

    choice: SeriesChoice = field(default_factory=SeriesChoice)
    monthly: bool = False
    # A table of monthly areas, to print beside ours.
    against: Path | None = None
    by_class: bool = False
    regions: tuple[Region, ...] = ()
    dates: DateRange = field(default_factory=DateRange)
    sea_ice: bool = False

    def __post_init__(self) -> None:
        if self.against and not self.monthly:
            raise OptionError("--against gives an area for each month. Add --monthly.")
        if self.against and len(self.regions) > 1:
            raise OptionError("--against describes one area. Run the command once for each region.")

    @property
    def main_field(self) -> str:
        """Return the field of `AreaRow` that anomalies and plots are of."""
        return "extent_km2" if self.sea_ice else "snow_km2"

    @property
    def columns(self) -> dict[str, str]:
        """Return the CSV's headings, each with its field of `AreaRow`. Newer ones come last."""
        optional = {
            "anomaly_km2": self.monthly,
            "reference_km2": self.against,
            "class": self.by_class,
            "region": self.regions,
            "extent_km2": self.sea_ice,
            "ice_km2": self.sea_ice,
            "class_name": self.by_class,
        }
        headings = [*_RELEASED_COLUMNS.split(), *filter(optional.__getitem__, optional)]
        return {heading: "surface_class" if heading == "class" else heading for heading in headings}


@dataclass
class Statistics:
    """The results for a delivery."""

    rows: list[AreaRow] = field(default_factory=list)
    # One for each file, series or region that could not be measured.
    errors: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    used: list[UsedMaps] = field(default_factory=list)
    # For the plot. Their notices are among the warnings.
    caveats: list[Caveat] = field(default_factory=list)


def measure_delivery(
    root: Path, request: StatsRequest | None = None, workers: Workers = ALONE
) -> Statistics:
    """Return the areas of every chosen series. A file that cannot be read does not stop others."""
    request, statistics = request or StatsRequest(), Statistics()
    reference = read_reference(request.against) if request.against else {}
    tables: list[_Table] = []
    chosen = request.choice.among(find_series(root, statistics.errors), root)
    file_count = sum(len(names) for series in chosen for names in series.listing.values())
    workers.start_early(_measure_strip, file_count / _FILES_IN_A_PERIOD * _SECONDS_A_FILE)
    # A range need not reach every product of a delivery, as long as it reaches one.
    in_range = [
        series for series in chosen if any(entry.start in request.dates for entry in series.entries)
    ]
    measured = []
    for series in in_range or chosen:
        try:
            tables += _measure_series(series, request, workers, statistics)
            measured.append(series.title)
        except InputError as error:
            statistics.errors.append(error.notice)
    statistics.caveats = caveats_of(statistics.used)
    statistics.warnings += notices_of(statistics.caveats)
    # By warning, the series, hemispheres and regions to which it applies. Most apply to all.
    subjects: dict[Notice, list[str]] = defaultdict(list)
    for table in tables:
        rows, warnings = _monthly_rows(table, reference) if request.monthly else _period_rows(table)
        statistics.rows += rows
        for warning in warnings:
            subjects[warning].append(table.title)
    statistics.warnings += (warning.about(first_few(names)) for warning, names in subjects.items())
    if reference and statistics.rows:
        statistics.warnings += _unused_reference_warnings(request, reference, statistics.rows)
        statistics.warnings += _far_reference_warnings(request, statistics.rows)
    with_pixels = {table.region for table in tables}
    empty = [region.name for region in request.regions if region.name not in with_pixels]
    if empty and measured:
        statistics.errors.append(empty_region_error(empty, " or ".join(measured)))
    statistics.rows.sort(key=lambda row: (row.product, row.version, row.grid, row.hemisphere))
    return statistics


def _unused_reference_warnings(
    request: StatsRequest, reference: dict[date, float], rows: list[AreaRow]
) -> list[Notice]:
    """Return a warning if the column reference_km2 is empty in every row."""
    if any(row.reference_km2 is not None for row in rows):
        return []
    text = (
        f"it has {min(reference):%Y-%m} to {max(reference):%Y-%m}, and shares no month with the "
        "northern rows, so reference_km2 is empty. Give a table for the delivery's dates."
    )
    if request.by_class:
        text = "it has no area for each class, so reference_km2 is empty. Leave out --by-class."
    return [Notice.warning(Kind.NOTHING_IN_COMMON, text).about(f"--against {request.against}")]


def _far_reference_warnings(request: StatsRequest, rows: list[AreaRow]) -> list[Notice]:
    """Return a warning if the user's areas are far from those of every series."""
    own: dict[tuple[str, ...], float] = defaultdict(float)
    # By month, because a region across the equator has two rows for each.
    theirs: dict[tuple[str, ...], dict[date, float]] = defaultdict(dict)
    for row in rows:
        km2, series = getattr(row, request.main_field), (row.product, row.version, row.grid)
        if km2 is not None and row.reference_km2 is not None:
            own[series] += km2
            theirs[series][row.start] = row.reference_km2
    means = [(km2 / len(theirs[key]), fmean(theirs[key].values())) for key, km2 in own.items()]
    if not means or any(max(pair) <= _FAR_APART * min(pair) for pair in means):
        return []
    text = (
        f"its mean area in the shared months is {means[0][1]:,.0f}, but the delivery's is "
        f"{means[0][0]:,.0f} km². Check that the table is in km², not in thousands or millions, "
        "and describes the same region."
    )
    return [Notice.warning(Kind.DOUBTFUL_UNITS, text).about(f"--against {request.against}")]


# Measuring


@dataclass(frozen=True)
class _Table:
    """The areas of one series in one hemisphere and region."""

    series: Series
    request: StatsRequest
    hemisphere: str
    region: str | None
    classes: list[int | None]
    # By period: the fields of `Areas` for each class, or None if the period has no product.
    areas: dict[SeriesEntry, Floats | None]

    @property
    def title(self) -> str:
        return f"{self.series.title} ({', '.join(filter(None, (self.hemisphere, self.region)))})"

    @cached_property
    def incomplete(self) -> set[SeriesEntry]:
        """Return the periods that show nothing, or that lack so much as to pass for a melt."""
        with_product = {entry: areas for entry, areas in self.areas.items() if areas is not None}
        if not with_product:
            return set()
        totals = Areas(*np.sum(list(with_product.values()), axis=1).T)
        shares, usual = _share(totals.failed, totals.expected), 0.0
        if self.request.sea_ice and np.any(totals.expected):
            usual = min(shares.min(), _MOST_ALWAYS_UNCHARTED)
        elif self.request.sea_ice:  # a warmer sea, of which any part may always lack a chart
            shares = _share(totals.unmapped, totals.mapped + totals.unmapped)
            usual = shares.min()
        is_incomplete = np.equal(totals.mapped, 0) | (shares > usual + MOST_FAILED)
        entries = compress(with_product, is_incomplete)
        return {entry for entry in entries if entry.start in self.request.dates}

    @property
    def incomplete_dates(self) -> str:
        return first_few(sorted(entry.start for entry in self.incomplete))

    @property
    def is_ever_mapped(self) -> bool:
        return any(areas is not None and _mapped_km2(areas) for areas in self.areas.values())


def _share(part: ArrayLike, whole: ArrayLike) -> Floats:
    return np.divide(part, np.where(whole, whole, 1))


def _mapped_km2(by_class: Floats) -> float:
    return float(Areas(*by_class.sum(axis=0)).mapped)


def _measure_series(
    series: Series, request: StatsRequest, workers: Workers, statistics: Statistics
) -> list[_Table]:
    grid, static_mask = series.grid, static_mask_of(series) if request.by_class else None
    if not hemispheres(grid):
        text = f"{series.title} lies off the Earth: {grid.describe()}. Check its projection."
        raise InputError(text, kind=Kind.BAD_RASTER)
    if request.monthly and series.mixture:
        raise InputError(series.mixture, kind=Kind.OVERLAP)
    series.check_has_any(request.dates)
    maps = delivered_maps(series, request.sea_ice)
    # Only the other periods can show that a chosen one lacks an ice chart.
    entries = [entry for entry in series.entries if request.sea_ice or entry.start in request.dates]

    # Strip by strip, so that the static layers of each are read only once.
    tasks = [(rows, entry, maps[entry]) for rows in strips(grid.shape) for entry in entries]
    seconds_each = _SECONDS_A_FILE + len(tasks[0][0]) * grid.columns * _SECONDS_A_PIXEL
    zoning = Zoning(by_hemisphere=True, static_mask=static_mask, regions=request.regions)
    work = partial(_measure_strip, grid, zoning, request.sea_ice)
    measured: dict[SeriesEntry, list[StripAreas]] = {entry: [] for entry in entries}
    all_traits = []
    workers.fit_memory(memory_to_read(grid))
    outcomes = workers.map_in_runs(series.title, work, tasks, seconds_each)
    for (_, entry, _), outcome in zip(tasks, outcomes, strict=True):
        if isinstance(outcome, InputError):
            if measured.pop(entry, None) is not None and entry.start in request.dates:
                statistics.errors.append(outcome.notice)
        elif outcome and entry in measured:
            measured[entry].append(outcome[0])
            all_traits.append((entry, outcome[1]))
    if not measured:
        return []
    highest = max((strip.highest_cover for own in measured.values() for strip in own), default=0)
    statistics.warnings += area_caveats(series) + fraction_warnings(series.title, highest)
    used = [
        (entry.start, traits)
        for entry, traits in all_traits
        if traits and entry.start in request.dates and entry in measured
    ]
    statistics.used.append(UsedMaps(series.name, used))
    return _tables(series, request, measured)


def _measure_strip(
    grid: RasterGrid,
    zoning: Zoning,
    is_sea_ice: bool,
    task: tuple[Rows, SeriesEntry, DeliveredMap | None],
) -> tuple[StripAreas, Traits | None] | InputError | None:
    """Return a strip's areas and its map's traits, or None if there is no product."""
    rows, entry, delivered = task
    try:
        if delivered:
            strip = delivered.read(grid, rows)
            return measure(strip, zoning, is_sea_ice), strip.traits
        if not is_sea_ice:
            entry.check_is_marked_missing()
    except InputError as error:
        return error
    return None


def _tables(
    series: Series, request: StatsRequest, measured: dict[SeriesEntry, list[StripAreas]]
) -> list[_Table]:
    """Return a table for each hemisphere and region, with the strips of each period added up."""
    numbers: dict[Zone, int] = {}
    sums = []
    for period, own_strips in enumerate(measured.values()):
        for strip in own_strips:
            zone_numbers = [numbers.setdefault(zone, len(numbers)) for zone in strip.zones]
            sums.append((period, zone_numbers, strip.areas))
    # The last zone stays empty. It stands for a place without any valid pixel.
    areas = np.zeros((len(measured), len(numbers) + 1, len(Areas._fields)))
    for period, zone_numbers, strip_areas in sums:
        areas[period, zone_numbers] += strip_areas

    places = frozenset().union(*{strip.places for own in measured.values() for strip in own})
    names: list[str | None] = [region.name for region in request.regions]
    tables = []
    for hemisphere, region in product(hemispheres(series.grid), names or [None]):
        if region is None or (hemisphere, region) in places:
            zones = sorted(zone for zone in numbers if zone[:2] == (hemisphere, region))
            own_areas = areas[:, [numbers[zone] for zone in zones] or [-1]]
            by_period = {
                entry: of_period if own_strips else None
                for (entry, own_strips), of_period in zip(measured.items(), own_areas, strict=True)
            }
            classes = [zone.surface_class for zone in zones] or [None]
            tables.append(_Table(series, request, hemisphere, region, classes, by_period))
    return tables


# From areas to rows


class _Span(NamedTuple):
    """A period or a month, with its areas by class."""

    start: date
    days: int | None
    areas: Floats | None
    is_incomplete: bool


def _period_rows(table: _Table) -> tuple[list[AreaRow], list[Notice]]:
    """Return the rows for each period, and warnings about them."""
    spans = [
        _Span(entry.start, entry.days, areas, entry in table.incomplete)
        for entry, areas in table.areas.items()
        if entry.start in table.request.dates
    ]
    rows = _as_rows(table, spans)
    if not table.is_ever_mapped:
        return rows, _never_mapped_warnings(table)
    if not (table.request.sea_ice and table.incomplete):
        return rows, []
    # Unlike snow, the ice of a whole sector can be missing from a period that is otherwise sound.
    rows = [
        row._replace(extent_km2=None, ice_km2=None) if row.is_incomplete else row for row in rows
    ]
    text = (
        f"part of the sea has no ice chart in the periods from {table.incomplete_dates}, so their "
        "extent_km2 and ice_km2 are empty. To measure the rest, choose it with --region."
    )
    return rows, [Notice.warning(Kind.INCOMPLETE_PERIODS, text)]


def _monthly_rows(
    table: _Table, reference: dict[date, float]
) -> tuple[list[AreaRow], list[Notice]]:
    """Return the rows for each month, and warnings about the months that could mislead."""
    request = table.request
    usable = {
        entry.start: areas for entry, areas in table.areas.items() if entry not in table.incomplete
    }
    periods = (step.period for step in table.series.steps if step.period.start in request.dates)
    months = monthly.monthly_means([(period, usable.get(period.start)) for period in periods])
    complete = {
        month.start: month.mean for month in months if month.is_complete and month.mean is not None
    }
    spans = [
        _Span(month.start, month.days, month.mean, bool(month.days) and not month.is_complete)
        for month in months
    ]
    rows = _as_rows(table, spans)

    by_class: dict[int | None, dict[date, float]] = defaultdict(dict)
    for row in rows:
        if row.start in complete and (km2 := getattr(row, request.main_field)) is not None:
            by_class[row.surface_class][row.start] = km2
    anomalies = {code: monthly.anomalies(by_class[code]) for code in table.classes}
    # A table describes one area, with all its classes: the region if there is one, or the north.
    applies = (table.region is not None or table.hemisphere == NORTH) and not request.by_class
    rows = [
        row._replace(
            anomaly_km2=anomalies[row.surface_class].get(row.start),
            reference_km2=reference.get(row.start) if applies else None,
        )
        for row in rows
    ]

    if not table.is_ever_mapped:
        return rows, _never_mapped_warnings(table)
    warnings = []
    if table.incomplete:
        text = (
            f"the periods from {table.incomplete_dates} are left out of the monthly means, because "
            f"over {100 * MOST_FAILED:g} % of their area has no data. They are listed "
            "without --monthly."
        )
        warnings.append(Notice.warning(Kind.INCOMPLETE_PERIODS, text))
    mapped_km2 = {start: _mapped_km2(mean) for start, mean in complete.items()}
    return rows, [*warnings, *monthly.warnings(months, mapped_km2)]


def _never_mapped_warnings(table: _Table) -> list[Notice]:
    """Return a warning for a region without any value. For a whole hemisphere, that is normal."""
    surface = "water with an ice chart" if table.request.sea_ice else "land with a snow value"
    text = f"the region holds no {surface}, so its rows are empty. Check its coordinates."
    return [] if table.region is None else [Notice.warning(Kind.NOT_ON_LAND, text)]


def _as_rows(table: _Table, spans: list[_Span]) -> list[AreaRow]:
    series, is_sea_ice = table.series, table.request.sea_ice
    labels = (series.product, series.version, series.grid_name, table.hemisphere)
    is_assumed = table.hemisphere == SOUTH and not is_sea_ice and assumes_southern_snow(series)
    rows = []
    for span in spans:
        by_class = [] if span.areas is None else [Areas(*own) for own in span.areas.tolist()]
        for number, surface_class in enumerate(table.classes):
            areas = by_class[number] if by_class else None
            covered, extent = areas[:2] if areas and areas.mapped else (None, None)
            rows.append(
                AreaRow(
                    *labels,
                    span.start,
                    span.days,
                    snow_km2=None if is_sea_ice else covered,
                    mapped_km2=areas.mapped if areas else None,
                    unmapped_km2=areas.unmapped if areas else None,
                    surface_class=surface_class,
                    region=table.region,
                    extent_km2=extent if is_sea_ice else None,
                    ice_km2=covered if is_sea_ice else None,
                    is_incomplete=span.is_incomplete,
                    is_assumed=is_assumed,
                )
            )
    return rows
