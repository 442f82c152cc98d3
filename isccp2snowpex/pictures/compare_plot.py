"""Draws a comparison: its scores over time, and a map of the mean difference."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.analysis.compare import Comparison, Row
from isccp2snowpex.pictures.charts import (
    COLOURS,
    label_dates,
    line_style,
    new_figure,
    save_figure,
    style_panel,
)
from isccp2snowpex.pictures.maps import draw_graticule, show_pixels, view_of
from isccp2snowpex.reading.raster_grid import RasterGrid
from isccp2snowpex.reading.series import Series
from isccp2snowpex.snowpex.layers import STM

_PANELS = {
    ("Difference in snow cover", "Percentage points"): {
        "bias": "Bias",
        "rmse": "RMSE",
        "unbiased_rmse": "Unbiased RMSE",
    },
    ("Agreement, with snow from 50 %", "Score"): {
        "f_score": "F-score",
        "accuracy": "Accuracy",
        "recall": "Recall",
        "precision": "Precision",
        "correlation": "Correlation",
    },
}


def draw_comparison(a: Series, b: Series, found: Comparison, path: Path) -> None:
    figure = new_figure(11, 5.6)
    figure.suptitle(f"{a.product} {a.version} against {b.title}", x=0.01, ha="left")
    panels = figure.subplot_mosaic([["top", "map"], ["bottom", "map"]])
    panels["top"].sharex(panels["bottom"])
    panels["top"].axhline(0, color="0.4", linewidth=0.6)
    compared = [row.start for row in found.rows if row.area_km2]
    rows = [row for row in found.rows if not compared or compared[0] <= row.start <= compared[-1]]
    for name, (words, scores) in zip(("top", "bottom"), _PANELS.items(), strict=True):
        _draw_scores(panels[name], rows, scores)
        style_panel(panels[name], *words)
    label_dates(panels["bottom"])
    panels["top"].tick_params(labelbottom=False)
    image = _draw_map(panels["map"], a.grid, found.mean_difference)
    panels["map"].set_title(f"Mean difference, {a.product} less {b.product}", loc="left", size=11)
    figure.colorbar(image, label="Percentage points (grey: not compared)", shrink=0.7)
    save_figure(figure, path)


def _draw_scores(axes: Any, rows: list[Row], scores: dict[str, str]) -> None:
    """Every score; or by class, only the first."""
    classes = list(dict.fromkeys(row.surface_class for row in rows))
    shown = list(scores.items())[: 1 if classes != [None] else None]
    lines = [(code, field, label) for code in classes for field, label in shown]
    for number, (code, field, label) in enumerate(lines):
        own = [row for row in rows if row.surface_class == code]
        kind = STM.classes.get(code or 0)
        axes.plot(
            [row.start + timedelta(row.days // 2) for row in own],
            np.array([getattr(row, field) for row in own], float),
            color=COLOURS[number % len(COLOURS)],
            label=f"{label}, {kind.meaning}" if kind else label,
            **line_style(len(own)),
        )
    axes.legend(frameon=False, fontsize=8, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.12))


def _draw_map(axes: Any, grid: RasterGrid, difference: Any) -> Any:
    from matplotlib import colormaps

    north_up = difference[:: int(np.sign(grid.height)), :: int(np.sign(grid.width))]
    limit = max(float(np.nan_to_num(abs(difference)).max()), 1)
    colours = colormaps["RdBu"].with_extremes(bad="0.8")
    view = view_of(grid)
    image = show_pixels(axes, view, north_up, cmap=colours, vmin=-limit, vmax=limit)
    draw_graticule(axes, view)
    return image
