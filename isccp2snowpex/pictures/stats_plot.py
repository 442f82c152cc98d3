"""Draws the area of snow, or the extent of sea ice, over time."""

from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from isccp2snowpex.analysis.stats import AreaRow, Statistics, StatsRequest
from isccp2snowpex.common.periods import Period
from isccp2snowpex.delivery.series import ORIGINAL
from isccp2snowpex.pictures.charts import (
    as_label,
    label_dates,
    line_style,
    new_figure,
    save_figure,
    style_panel,
)


def broken_line(rows: list[AreaRow], field: str = "snow_km2") -> tuple[list[Any], list[float]]:
    """Return the periods' centres and millions of km², with NaN where one is not complete."""
    days, areas = [], []
    expected = None
    for row in rows:
        if expected and row.start > expected:
            days.append(expected)
            areas.append(float("nan"))
        km2 = getattr(row, field)
        days.append(_centre(row))
        areas.append(float("nan") if km2 is None or row.is_incomplete else km2 / 1e6)
        expected = row.start + timedelta(row.days) if row.days else None
    return days, areas


def _centre(row: AreaRow) -> date:
    return row.start + timedelta((row.days or 1) // 2)


def _valid_km2(rows: list[AreaRow]) -> float:
    """Return the valid area of the period that has most, over all classes."""
    by_period: dict[date, float] = defaultdict(float)
    for row in rows:
        by_period[row.start] += (row.mapped_km2 or 0) + (row.unmapped_km2 or 0)
    return max(by_period.values())


def lines_of(rows: list[AreaRow]) -> dict[str, list[AreaRow]]:
    """Return one hemisphere's lines by their labels: one for each product, region and class.

    A product's grids would nearly coincide, so only one of them is drawn.
    """
    by_grid: dict[tuple[str, str, str | None], dict[str, list[AreaRow]]] = {}
    for row in rows:
        grids = by_grid.setdefault((row.product, row.version, row.region), {})
        grids.setdefault(row.grid, []).append(row)
    lines: dict[str, list[AreaRow]] = {}
    for grids in by_grid.values():
        # The grid that covers most, to a per cent, and then an EASE grid, whose areas are truer.
        valid = {name: _valid_km2(own) for name, own in grids.items()}
        best = max(
            grids,
            key=lambda name: (
                valid[name] >= 0.99 * max(valid.values()),
                len({row.start for row in grids[name]}),
                name != ORIGINAL,
            ),
        )
        for row in grids[best]:
            words = (f"{row.product} {row.version}", row.region, row.class_name)
            name = ", ".join(filter(None, words))
            lines.setdefault(name, []).append(row)
    return lines


def draw_series(statistics: Statistics, request: StatsRequest, path: Path) -> None:
    """Draw a panel for each hemisphere, and one for the anomalies of monthly rows."""
    rows = statistics.rows
    quantity = "Sea ice extent" if request.sea_ice else "Snow area"
    reference_name = request.against.name if request.against else ""
    if request.monthly:
        rows = [row._replace(days=Period.month_of(row.start).days) for row in rows]
    by_hemisphere = {
        side: lines_of([row for row in rows if row.hemisphere == side])
        for side in sorted({row.hemisphere for row in rows})
    }
    panels = [(side, request.main_field) for side in by_hemisphere]
    if request.monthly:
        panels.insert(1, (panels[0][0], "anomaly_km2"))
    names = list(dict.fromkeys(name for lines in by_hemisphere.values() for name in lines))
    figure = new_figure(8, 0.8 + 2.4 * len(panels) + 0.08 * len(names))
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (hemisphere, field) in zip(all_axes, panels, strict=True):
        lines = by_hemisphere[hemisphere]
        for name, own in lines.items():
            _draw_line(axes, own, field, name, names.index(name))
        title = f"{hemisphere.title()}ern Hemisphere"
        if any(own[0].region for own in lines.values()):
            title = f"Regions in the {title}"
        if field == "anomaly_km2":
            axes.axhline(0, color="0.4", linewidth=0.6)
            title += ", difference from the same month's mean of all years"
            style_panel(axes, title, "Anomaly (10⁶ km²)")
            continue
        _draw_reference(axes, [row for own in lines.values() for row in own], reference_name)
        axes.set_ylim(0, 1.1 * max(axes.dataLim.y1, 0) or 1)
        if assumed := [name for name, own in lines.items() if own[0].is_assumed]:
            whose = "" if len(assumed) == len(lines) else f" by {', '.join(assumed)}"
            title += f" (assumed{whose}, not observed)"
        style_panel(axes, title, f"{quantity} (10⁶ km²)")
    label_dates(all_axes[-1])
    _legend_below(figure)
    save_figure(figure, path, statistics.caveats)


def _draw_line(axes: Any, rows: list[AreaRow], field: str, name: str, number: int) -> None:
    days, areas = broken_line(rows, field)
    style = line_style(len(days), number)
    axes.plot(days, areas, label=as_label(name), **style)
    # A band from bottom to top has no height that could be read as an area.
    if spans := {(row.start, row.days or 1) for row in rows if row.is_incomplete}:
        from matplotlib import dates

        calendar: Any = dates
        axes.broken_barh(
            [(calendar.date2num(start), days) for start, days in sorted(spans)],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor=(style["color"], 0.08),
            edgecolor=(style["color"], 0.3),
            hatch="///",
            linewidth=0.4,
            zorder=0.8,
            label="No value drawn: the data is incomplete",
        )


def _draw_reference(axes: Any, rows: list[AreaRow], name: str) -> None:
    months = {
        row.start: row._replace(is_incomplete=False)
        for row in rows
        if row.reference_km2 is not None
    }
    if months:
        days, areas = broken_line([months[start] for start in sorted(months)], "reference_km2")
        style = line_style(len(days)) | {"color": "0.15", "linestyle": "--", "linewidth": 0.7}
        axes.plot(days, areas, label=as_label(name), zorder=1.5, **style)


def _legend_below(figure: Any) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=min(len(entries), 3),
        frameon=False,
    )
