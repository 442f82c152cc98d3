"""Snow, mapped and unmapped area for each period or month of a delivery."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isccp2snowpex.analysis import monthly
from isccp2snowpex.analysis.areas import Areas, Measurement, measure
from isccp2snowpex.analysis.zones import Zone, Zoning
from isccp2snowpex.arrays import Floats
from isccp2snowpex.errors import InputError
from isccp2snowpex.periods import first_few
from isccp2snowpex.reading.caveats import (
    Meaning,
    area_caveats,
    assumes_southern_snow,
    meaning_of,
    mixture_caveats,
)
from isccp2snowpex.reading.choice import Choice
from isccp2snowpex.reading.pixel_areas import NORTH, SOUTH, hemispheres
from isccp2snowpex.reading.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.reading.series import Entry, Series, find_series
from isccp2snowpex.reading.snow import open_snow
from isccp2snowpex.snowpex.layers import STM
from isccp2snowpex.workers import ALONE, Workers

# A period with more of its valid area lost or without data would pass for a melt.
MOST_FAILED = 0.05
_SECONDS_A_FILE, _SECONDS_A_PIXEL = 5e-4, 1e-9
_RELEASED_COLUMNS = "product version grid hemisphere start days snow_km2 mapped_km2 unmapped_km2"


class Row(NamedTuple):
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
    anomaly_km2: float | None = None
    reference_km2: float | None = None
    surface_class: int | None = None
    # For the plot.
    is_incomplete: bool = False
    is_assumed: bool = False


@dataclass(frozen=True)
class Request:
    """What the user wants measured."""

    choice: Choice = field(default_factory=Choice)
    monthly: bool = False
    # Northern snow area in km², by the first day of the month.
    reference: dict[date, float] | None = None
    by_class: bool = False

    @property
    def columns(self) -> dict[str, str]:
        """Return the CSV's headings, each with its field of `Row`."""
        columns = {name: name for name in _RELEASED_COLUMNS.split()}
        if self.monthly:
            columns["anomaly_km2"] = "anomaly_km2"
        if self.reference is not None:
            columns["reference_km2"] = "reference_km2"
        if self.by_class:
            columns["class"] = "surface_class"
        return columns


@dataclass
class Statistics:
    """The results for a delivery."""

    rows: list[Row] = field(default_factory=list)
    # One for each file that could not be measured.
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def measure_delivery(
    root: Path, request: Request | None = None, workers: Workers = ALONE
) -> Statistics:
    """Return the areas of every chosen series. A file that cannot be read does not stop others."""
    request, statistics = request or Request(), Statistics()
    # By warning, the series and hemispheres to which it applies. Most apply to all.
    subjects: dict[str, list[str]] = defaultdict(list)
    for series in request.choice.among(find_series(root, statistics.errors), root):
        try:
            for table in _measure_series(series, request, workers, statistics):
                rows, warnings = _monthly_rows(table, request) if request.monthly else _rows(table)
                statistics.rows += rows
                for warning in warnings:
                    subjects[warning].append(table.title)
        except InputError as error:
            statistics.errors.append(str(error))
    statistics.warnings += (f"{first_few(names)}: {text}" for text, names in subjects.items())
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
    """The areas of one series in one hemisphere."""

    series: Series
    hemisphere: str
    classes: list[int | None]
    # By period: the fields of `Areas` for each class, or None if the period has no product.
    areas: dict[Entry, Floats | None]

    @property
    def title(self) -> str:
        return f"{self.series.title} ({self.hemisphere})"


def _measure_series(
    series: Series, request: Request, workers: Workers, statistics: Statistics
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

    # Strip by strip, so that the static layers of each are read only once.
    tasks = [(rows, entry) for rows in strips(grid.shape) for entry in series.entries]
    seconds_each = _SECONDS_A_FILE + len(tasks[0][0]) * grid.columns * _SECONDS_A_PIXEL
    work = partial(_measure_strip, grid, Zoning(True, static_mask))
    measured: dict[Entry, list[Measurement]] = {entry: [] for entry in series.entries}
    meanings = set()
    outcomes = workers.map_in_runs(series.title, work, tasks, seconds_each)
    for (_, entry), outcome in zip(tasks, outcomes, strict=True):
        if isinstance(outcome, InputError):
            if measured.pop(entry, None) is not None:
                statistics.errors.append(str(outcome))
        elif outcome and entry in measured:
            measured[entry].append(outcome[0])
            meanings.add(outcome[1])
    if not measured:
        return []
    highest = max((strip.highest_cover for own in measured.values() for strip in own), default=0)
    statistics.warnings += area_caveats(series) + mixture_caveats(series, meanings)
    statistics.warnings += fraction_warnings(series.title, highest)
    return _tables(series, measured)


def _measure_strip(
    grid: RasterGrid, zoning: Zoning, task: tuple[Rows, Entry]
) -> tuple[Measurement, Meaning] | InputError | None:
    """Return a strip's areas and how its values were made, or None if there is no product."""
    rows, entry = task
    try:
        if not entry.has_raster:
            entry.check_is_marked_missing()
            return None
        with open_snow(entry.name, grid) as file:
            return measure(file.read(rows), zoning), meaning_of(file.raster.tags)
    except InputError as error:
        return error


def _tables(series: Series, measured: dict[Entry, list[Measurement]]) -> list[_Table]:
    """Return a table for each hemisphere, with the strips of each period added up."""
    numbers: dict[Zone, int] = {}
    sums: dict[Entry, list[tuple[list[int], Floats]]] = {}
    for entry, own_strips in measured.items():
        sums[entry] = [
            ([numbers.setdefault(zone, len(numbers)) for zone in strip.zones], strip.areas)
            for strip in own_strips
        ]
    # The last zone stays empty. It stands for a hemisphere without any valid pixel.
    areas = np.zeros((len(measured), len(numbers) + 1, len(Areas._fields)))
    for of_period, own_sums in zip(areas, sums.values(), strict=True):
        for zone_numbers, strip_areas in own_sums:
            of_period[zone_numbers] += strip_areas
    tables = []
    for hemisphere in hemispheres(series.grid):
        zones = sorted(zone for zone in numbers if zone.hemisphere == hemisphere)
        own_areas = areas[:, [numbers[zone] for zone in zones] or [-1]]
        by_period = {
            entry: of_period if measured[entry] else None
            for entry, of_period in zip(measured, own_areas, strict=True)
        }
        classes = [zone.surface_class for zone in zones] or [None]
        tables.append(_Table(series, hemisphere, classes, by_period))
    return tables


# From areas to rows


def _total(by_class: Floats) -> Areas:
    return Areas(*by_class.sum(axis=0).tolist())


def _is_usable(by_class: Floats) -> bool:
    total = _total(by_class)
    return total.mapped > 0 and total.failed_share <= MOST_FAILED


def _rows(table: _Table) -> tuple[list[Row], list[str]]:
    """Return the rows for each period, and no warnings."""
    spans = [
        _Span(entry.start, entry.days, areas, areas is not None and not _is_usable(areas))
        for entry, areas in table.areas.items()
    ]
    return _as_rows(table, spans), []


def _monthly_rows(table: _Table, request: Request) -> tuple[list[Row], list[str]]:
    """Return the rows for each month, and warnings about the months that could mislead."""
    with_product = {entry: areas for entry, areas in table.areas.items() if areas is not None}
    usable = {entry.name: areas for entry, areas in with_product.items() if _is_usable(areas)}
    months = monthly.monthly_means(
        [(step.period, usable.get(step.name) if step.name else None) for step in table.series.steps]
    )
    complete = {
        month.start: month.mean for month in months if month.is_complete and month.mean is not None
    }
    spans = [
        _Span(month.start, month.days, month.mean, bool(month.days) and not month.is_complete)
        for month in months
    ]
    rows = _as_rows(table, spans)

    anomalies = {}
    for surface_class in table.classes:
        own = (row for row in rows if row.surface_class == surface_class and row.start in complete)
        anomalies[surface_class] = monthly.anomalies(
            {row.start: row.snow_km2 for row in own if row.snow_km2 is not None}
        )
    # The reference is for all classes together.
    applies = table.hemisphere == NORTH and not request.by_class
    reference = (request.reference or {}) if applies else {}
    rows = [
        row._replace(
            anomaly_km2=anomalies[row.surface_class].get(row.start),
            reference_km2=reference.get(row.start),
        )
        for row in rows
    ]

    # A hemisphere that is never mapped has no figure that could mislead.
    if not any(_total(areas).mapped for areas in with_product.values()):
        return rows, []
    left_out = [entry.start for entry in with_product if entry.name not in usable]
    warnings = _left_out_warnings(left_out) + monthly.partial_month_warnings(months)
    mapped_km2 = {start: _total(mean).mapped for start, mean in complete.items()}
    return rows, warnings + monthly.mapped_area_warnings(mapped_km2)


def _left_out_warnings(starts: list[date]) -> list[str]:
    if not starts:
        return []
    return [
        f"the periods from {first_few(starts)} are left out of the monthly means, because they "
        f"show nothing, or because over {100 * MOST_FAILED:g} % of their area is lost or has no "
        "data. That would look like a melt. Run the command without --monthly to see them."
    ]


class _Span(NamedTuple):
    """A period or a month, with its areas by class."""

    start: date
    days: int | None
    areas: Floats | None
    is_incomplete: bool


def _as_rows(table: _Table, spans: list[_Span]) -> list[Row]:
    series = table.series
    labels = (series.product, series.version, series.grid_name, table.hemisphere)
    is_assumed = table.hemisphere == SOUTH and assumes_southern_snow(series)
    rows = []
    for span in spans:
        by_class = [] if span.areas is None else [Areas(*own) for own in span.areas.tolist()]
        for number, surface_class in enumerate(table.classes):
            areas = by_class[number] if by_class else None
            rows.append(
                Row(
                    *labels,
                    span.start,
                    span.days,
                    snow_km2=areas.covered if areas and areas.mapped else None,
                    mapped_km2=areas.mapped if areas else None,
                    unmapped_km2=areas.unmapped if areas else None,
                    surface_class=surface_class,
                    is_incomplete=span.is_incomplete,
                    is_assumed=is_assumed,
                )
            )
    return rows
