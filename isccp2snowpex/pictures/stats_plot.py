"""Draws snow area over time. The only user of matplotlib, which is optional."""

import io
import logging
from datetime import timedelta
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from isccp2snowpex.analysis.stats import Row
from isccp2snowpex.errors import Error
from isccp2snowpex.pictures.saving import check_picture_name, save_picture

_FORMATS = ("png", "pdf", "svg")
# Grids of one product nearly coincide, so each gets its own marker, and later ones are smaller.
_MARKERS = "osD^v<>"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS_UP_TO = 150


def check_can_draw(path: Path) -> None:
    check_picture_name(path, _FORMATS)
    if find_spec("matplotlib") is None:
        raise Error(
            "--plot needs matplotlib: run 'pip install matplotlib', or install isccp2snowpex[plot] "
            "with 'pip install \".[plot]\"' in a clone"
        )


def broken_line(rows: list[Row]) -> tuple[list[Any], list[float]]:
    """Period centres and millions of km², with a NaN wherever a period is missing."""
    days, areas = [], []
    expected = None
    for row in rows:
        if expected and row.start > expected:
            days.append(expected)
            areas.append(float("nan"))
        days.append(row.start + timedelta((row.days or 1) // 2))
        areas.append(float("nan") if row.snow_km2 is None else row.snow_km2 / 1e6)
        expected = row.start + timedelta(row.days) if row.days else None
    return days, areas


def draw_series(rows: list[Row], path: Path) -> None:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of a missing HOME
    from matplotlib import dates
    from matplotlib.figure import Figure

    hemispheres = sorted({row.hemisphere for row in rows})
    names = list(dict.fromkeys(map(_series_name, rows)))
    figure = Figure(figsize=(8, 0.8 + 2.7 * len(hemispheres)), dpi=200, layout="constrained")
    panels = figure.subplots(len(hemispheres), sharex=True, squeeze=False)[:, 0]
    lines = {}
    for axes, hemisphere in zip(panels, hemispheres, strict=True):
        own = [row for row in rows if row.hemisphere == hemisphere]
        for name, series in groupby(own, _series_name):
            number = names.index(name)
            days, areas = broken_line(list(series))
            (lines[name],) = axes.plot(
                days,
                areas,
                color=_COLOURS[number % len(_COLOURS)],
                linewidth=1,
                marker=_MARKERS[number % len(_MARKERS)],
                markersize=max(5 - 1.5 * (number % 3), 2) if len(days) <= _MARKERS_UP_TO else 1,
                markerfacecolor="white",
                markeredgewidth=0.8,
            )
        top = max(row.snow_km2 or 0 for row in own) / 1e6
        axes.set_ylim(0, 1.1 * top or 1)
        axes.set_title(f"{hemisphere.title()}ern Hemisphere", loc="left", fontsize=11)
        axes.set_ylabel("Snow area (10⁶ km²)")
        axes.grid(color="0.9", linewidth=0.6)
        axes.spines[["top", "right"]].set_visible(False)
    calendar: Any = dates
    locator = calendar.AutoDateLocator()
    panels[-1].xaxis.set_major_locator(locator)
    panels[-1].xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    figure.legend(
        lines.values(), lines, loc="outside lower center", ncols=min(len(lines), 3), frameon=False
    )
    buffer = io.BytesIO()
    figure.savefig(buffer, format=check_picture_name(path, _FORMATS))
    save_picture(path, buffer.getvalue())


def _series_name(row: Row) -> str:
    return f"{row.product} {row.version}, {row.grid} grid"
