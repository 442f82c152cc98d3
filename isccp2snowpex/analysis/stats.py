"""The area of snow or of sea ice for each period or month of a delivery."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from itertools import compress, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from isccp2snowpex.analysis import monthly
from isccp2snowpex.analysis.areas import Areas, StripAreas, measure
from isccp2snowpex.analysis.zones import Zone, Zoning, class_name, empty_region_message
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.caveats import (
    Meaning,
    area_caveats,
    assumes_southern_snow,
    mixture_caveats,
)
from isccp2snowpex.delivery.choice import SeriesChoice
from isccp2snowpex.delivery.delivered_maps import DeliveredMap, delivered_maps
from isccp2snowpex.delivery.pixel_areas import NORTH, SOUTH, hemispheres
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, memory_to_read, strips
from isccp2snowpex.delivery.series import Series, SeriesEntry, find_series
from isccp2snowpex.snowpex.layers import STM
from isccp2snowpex.user_files.regions import Region

# A period in which more of the area has failed would pass for a melt.
MOST_FAILED = 0.05
# Coastal water never has a sea-ice value in some products, so there the share above counts from
# the series' best period. But no coast explains more than this.
_MOST_ALWAYS_UNCHARTED = 0.25
_SECONDS_A_FILE, _SECONDS_A_PIXEL = 5e-4, 1e-9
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
    # Areas in km², by the first day of the month.
    reference: dict[date, float] | None = None
    by_class: bool = False
    regions: tuple[Region, ...] = ()
    dates: DateRange = field(default_factory=DateRange)
    sea_ice: bool = False

    @property
    def main_field(self) -> str:
        """Return the field of `AreaRow` that anomalies and plots are of."""
        return "extent_km2" if self.sea_ice else "snow_km2"

    @property
    def columns(self) -> dict[str, str]:
        """Return the CSV's headings, each with its field of `AreaRow`. Newer ones come last."""
        optional = {
            "anomaly_km2": self.monthly,
            "reference_km2": self.reference is not None,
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
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def measure_delivery(
    root: Path, request: StatsRequest | None = None, workers: Workers = ALONE
) -> Statistics:
    """Return the areas of every chosen series. A file that cannot be read does not stop others."""
    request, statistics = request or StatsRequest(), Statistics()
    tables: list[_Table] = []
    chosen = request.choice.among(find_series(root, statistics.errors), root)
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
            statistics.errors.append(str(error))
    # By warning, the series, hemispheres and regions to which it applies. Most apply to all.
    subjects: dict[str, list[str]] = defaultdict(list)
    for table in tables:
        rows, warnings = _monthly_rows(table) if request.monthly else _period_rows(table)
        statistics.rows += rows
        for warning in warnings:
            subjects[warning].append(table.title)
    statistics.warnings += (f"{first_few(names)}: {text}" for text, names in subjects.items())
    with_pixels = {table.region for table in tables}
    empty = [region.name for region in request.regions if region.name not in with_pixels]
    if empty and measured:
        statistics.errors.append(empty_region_message(empty, " or ".join(measured)))
    statistics.rows.sort(key=lambda row: (row.product, row.version, row.grid, row.hemisphere))
    return statistics


def fraction_warnings(title: str, highest_cover: float) -> list[str]:
    """Return a warning if a product's highest cover suggests that it is not in per cent."""
    if not 0 < highest_cover <= 1:
        return []
    return [
        f"{title}: its cover never exceeds 1, so it is probably a fraction, whereas per cent are "
        "expected. If so, its snow is counted at a hundredth of the true amount. Ask the provider "
        "for values from 0 to 100."
    ]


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
    def is_ever_mapped(self) -> bool:
        return any(areas is not None and _mapped_km2(areas) for areas in self.areas.values())


def _share(part: ArrayLike, whole: ArrayLike) -> Floats:
    return np.divide(part, np.where(whole, whole, 1))


def _mapped_km2(by_class: Floats) -> float:
    return float(Areas(*by_class.sum(axis=0)).mapped)


def _measure_series(
    series: Series, request: StatsRequest, workers: Workers, statistics: Statistics
) -> list[_Table]:
    grid, static_mask = series.grid, series.static(STM.name) if request.by_class else None
    if request.by_class and static_mask is None:
        raise InputError(
            f"{series.title} has no static mask (STM), so it cannot be divided into classes. "
            "Run the command without --by-class."
        )
    if not hemispheres(grid):
        raise InputError(f"{series.title} lies off its map: {grid.describe()}")
    if request.monthly and series.mixture:
        raise InputError(series.mixture)
    series.check_has_any(request.dates)
    maps = delivered_maps(series, request.sea_ice)
    # Only the other periods can show that a chosen one lacks an ice chart.
    entries = [entry for entry in series.entries if request.sea_ice or entry.start in request.dates]

    # Strip by strip, so that the static layers of each are read only once.
    tasks = [(rows, entry, maps[entry]) for rows in strips(grid.shape) for entry in entries]
    seconds_each = _SECONDS_A_FILE + len(tasks[0][0]) * grid.columns * _SECONDS_A_PIXEL
    work = partial(
        _measure_strip, grid, Zoning(True, static_mask, request.regions), request.sea_ice
    )
    measured: dict[SeriesEntry, list[StripAreas]] = {entry: [] for entry in entries}
    meanings = set()
    workers.fit_memory(memory_to_read(grid))
    outcomes = workers.map_in_runs(series.title, work, tasks, seconds_each)
    for (_, entry, _), outcome in zip(tasks, outcomes, strict=True):
        if isinstance(outcome, InputError):
            if measured.pop(entry, None) is not None and entry.start in request.dates:
                statistics.errors.append(str(outcome))
        elif outcome and entry in measured:
            measured[entry].append(outcome[0])
            meanings.add(outcome[1])
    if not measured:
        return []
    highest = max((strip.highest_cover for own in measured.values() for strip in own), default=0)
    statistics.warnings += area_caveats(series) + mixture_caveats(series, meanings)
    statistics.warnings += fraction_warnings(series.title, highest)
    return _tables(series, request, measured)


def _measure_strip(
    grid: RasterGrid,
    zoning: Zoning,
    is_sea_ice: bool,
    task: tuple[Rows, SeriesEntry, DeliveredMap | None],
) -> tuple[StripAreas, Meaning] | InputError | None:
    """Return a strip's areas and how its values were made, or None if there is no product."""
    rows, entry, delivered = task
    try:
        if delivered:
            strip, meaning = delivered.read_with_meaning(grid, rows)
            return measure(strip, zoning, is_sea_ice), meaning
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


def _period_rows(table: _Table) -> tuple[list[AreaRow], list[str]]:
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
    starts = sorted(entry.start for entry in table.incomplete)
    return rows, [
        f"in the periods from {first_few(starts)}, a part of the sea has no ice chart or is "
        "lost. That would look like a melt, so extent_km2 and ice_km2 are left empty. A "
        "--region that the chart does cover still gets its figures."
    ]


def _monthly_rows(table: _Table) -> tuple[list[AreaRow], list[str]]:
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
    reference = (request.reference or {}) if applies else {}
    rows = [
        row._replace(
            anomaly_km2=anomalies[row.surface_class].get(row.start),
            reference_km2=reference.get(row.start),
        )
        for row in rows
    ]

    if not table.is_ever_mapped:
        return rows, _never_mapped_warnings(table)
    warnings = _left_out_warnings(sorted(entry.start for entry in table.incomplete))
    warnings += monthly.partial_month_warnings(months)
    mapped_km2 = {start: _mapped_km2(mean) for start, mean in complete.items()}
    return rows, warnings + monthly.mapped_area_warnings(mapped_km2)


def _never_mapped_warnings(table: _Table) -> list[str]:
    """Return a warning for a region without any value. For a whole hemisphere, that is normal."""
    if table.region is None:
        return []
    surface = "water with an ice chart" if table.request.sea_ice else "land with a snow value"
    return [f"the region holds no {surface}, so its rows are empty. Check its coordinates."]


def _left_out_warnings(starts: list[date]) -> list[str]:
    if not starts:
        return []
    return [
        f"the periods from {first_few(starts)} are left out of the monthly means, because they "
        f"show nothing, or because over {100 * MOST_FAILED:g} % of their area is lost or has no "
        "data. That would look like a melt. Run the command without --monthly to see them."
    ]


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
