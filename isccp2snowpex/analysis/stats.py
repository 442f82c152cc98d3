"""Snow, mapped and unmapped area for each period or month of a delivery."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial, reduce
from pathlib import Path
from statistics import fmean

from isccp2snowpex.analysis.areas import UNCLASSIFIED, Areas, Measurement, measure
from isccp2snowpex.analysis.monthly import monthly_means
from isccp2snowpex.errors import InputError
from isccp2snowpex.reading.caveats import area_caveats, assumes_southern_snow, mixture_caveats
from isccp2snowpex.reading.choice import Choice
from isccp2snowpex.reading.pixel_areas import NORTH, SOUTH, hemispheres
from isccp2snowpex.reading.series import Entry, Series, find_series
from isccp2snowpex.workers import ALONE, Workers

# A period with more of its valid area lost or without data would pass for a melt.
MOST_FAILED = 0.05
# By class. None for a period without a product: a gap is not zero snow.
ByClass = dict[int, Areas] | None


@dataclass(frozen=True)
class Row:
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
    choice: Choice = field(default_factory=Choice)
    monthly: bool = False
    # Northern snow area in km², by the first day of the month.
    reference: dict[date, float] | None = None
    by_class: bool = False

    @property
    def columns(self) -> dict[str, str]:
        """The CSV's headings, each with its field of `Row`."""
        names = [
            "product",
            "version",
            "grid",
            "hemisphere",
            "start",
            "days",
            "snow_km2",
            "mapped_km2",
            "unmapped_km2",
        ]
        names += ["anomaly_km2"] * self.monthly + ["reference_km2"] * (self.reference is not None)
        return {name: name for name in names} | (
            {"class": "surface_class"} if self.by_class else {}
        )


@dataclass
class Statistics:
    rows: list[Row] = field(default_factory=list)
    # One for each file that could not be measured.
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def measure_delivery(
    root: Path, request: Request | None = None, workers: Workers = ALONE
) -> Statistics:
    request, found = request or Request(), Statistics()
    for series in request.choice.among(find_series(root, found.errors), root):
        try:
            _measure_series(series, request, workers, found)
        except InputError as error:
            found.errors.append(str(error))
    found.rows.sort(key=lambda row: (row.product, row.version, row.grid, row.hemisphere))
    return found


def _measure_series(series: Series, request: Request, workers: Workers, found: Statistics) -> None:
    static_mask = series.static("STM") if request.by_class else None
    if request.by_class and static_mask is None:
        raise InputError(f"{series.title} has no static STM, which --by-class needs")
    sides = hemispheres(series.grid)
    if not sides:
        raise InputError(f"{series.title} lies off its map: {series.grid.describe()}")
    if request.monthly and series.mixture:
        raise InputError(series.mixture)
    measured: dict[Entry, Measurement | None] = {}
    outcomes = workers.map_in_runs(
        series.title, partial(_measure_entry, series, static_mask), series.entries, 0.001
    )
    for entry, outcome in zip(series.entries, outcomes, strict=True):
        if isinstance(outcome, InputError):
            found.errors.append(str(outcome))
        else:
            measured[entry] = outcome
    if not measured:
        return
    found.warnings += area_caveats(series)
    found.warnings += mixture_caveats(series, (each.meaning for each in measured.values() if each))
    for hemisphere in sides:
        periods = {
            entry: each.by_class(hemisphere) if each else None for entry, each in measured.items()
        }
        found.rows += _rows(series, hemisphere, periods, request)


def _measure_entry(
    series: Series, static_mask: Path | None, entry: Entry
) -> Measurement | InputError | None:
    try:
        if entry.has_raster:
            return measure(entry.name, series.grid, static_mask)
        entry.check_is_marked_missing()
    except InputError as error:
        return error
    return None


def _total(by_class: dict[int, Areas]) -> Areas:
    return reduce(Areas.plus, by_class.values(), Areas())


def _is_usable(by_class: dict[int, Areas]) -> bool:
    total = _total(by_class)
    return total.mapped > 0 and total.failed_share <= MOST_FAILED


def _rows(
    series: Series, hemisphere: str, periods: dict[Entry, ByClass], request: Request
) -> list[Row]:
    classes = sorted({code for by_class in periods.values() for code in by_class or ()}) or [
        UNCLASSIFIED
    ]
    spans: Iterable[tuple[date, int | None, ByClass]]
    if request.monthly:
        by_name = {
            entry.name: by_class
            for entry, by_class in periods.items()
            if by_class and _is_usable(by_class)
        }
        spans = monthly_means(
            [(step.period, by_name.get(step.name) if step.name else None) for step in series.steps]
        )
    else:
        spans = ((entry.start, entry.days, by_class) for entry, by_class in periods.items())
    labels = (series.product, series.version, series.grid_name, hemisphere)
    is_assumed = hemisphere == SOUTH and assumes_southern_snow(series)
    rows = []
    for start, days, by_class in spans:
        for code in classes:
            areas = None if by_class is None else by_class.get(code, Areas())
            rows.append(
                Row(
                    *labels,
                    start,
                    days,
                    snow_km2=areas.snow if areas and areas.mapped else None,
                    mapped_km2=areas.mapped if areas else None,
                    unmapped_km2=areas.unmapped if areas else None,
                    surface_class=None if code == UNCLASSIFIED else code,
                    is_incomplete=by_class is not None and not _is_usable(by_class),
                    is_assumed=is_assumed,
                )
            )
    return list(_with_anomalies(rows, request)) if request.monthly else rows


def _with_anomalies(rows: list[Row], request: Request) -> Iterator[Row]:
    """Against the series' own mean of each calendar month."""
    years: dict[tuple[int, int | None], list[float]] = {}
    for row in rows:
        if row.snow_km2 is not None:
            years.setdefault((row.start.month, row.surface_class), []).append(row.snow_km2)
    for row in rows:
        if row.snow_km2 is not None:
            row = replace(
                row, anomaly_km2=row.snow_km2 - fmean(years[row.start.month, row.surface_class])
            )
        # The reference is for all classes together.
        if request.reference and row.hemisphere == NORTH and not request.by_class:
            row = replace(row, reference_km2=request.reference.get(row.start))
        yield row
