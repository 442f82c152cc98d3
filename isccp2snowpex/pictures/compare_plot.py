"""Draws a comparison: its scores over time, and a map of the mean difference."""

from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.analysis.compare import CompareRequest, Comparison
from isccp2snowpex.analysis.scores import ScoreRow
from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.delivery.raster_grid import RasterGrid
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.pictures.charts import (
    as_label,
    label_dates,
    line_style,
    new_figure,
    save_figure,
    style_panel,
)
from isccp2snowpex.pictures.map_view import show_pixels, view_of

_AGREEMENT = {
    "f_score": "F-score",
    "accuracy": "Accuracy",
    "recall": "Recall",
    "precision": "Precision",
    "correlation": "Correlation",
}
_MOST_POOL_LABELS = 12
# The colour scale spans this per cent of the pixels that differ.
_PER_CENT_ON_SCALE = 95
# In percentage points. A smaller difference is left over from rounding, and counts as none.
_LEAST_DIFFERENCE = 0.01
# In percentage points. A narrower scale would make maps that agree look as if they did not.
_LEAST_LIMIT = 1.0


def draw_comparison(
    a: Series, reference_name: str, request: CompareRequest, comparison: Comparison, path: Path
) -> None:
    """Draw the scores over time beside a map of the mean difference."""
    kind, reference_name = "sea ice" if request.sea_ice else "snow", as_label(reference_name)
    compared = [row.start for row in comparison.rows if row.area_km2] or [date.min, date.max]
    first, last = min(compared), max(compared)
    rows = [row for row in comparison.rows if row.pool or first <= row.start <= last]
    lines: dict[str, list[ScoreRow]] = {}
    for row in rows:
        words = (row.region, row.class_name)
        lines.setdefault(as_label(", ".join(filter(None, words))), []).append(row)

    figure = new_figure(11, 7 + 0.07 * len(lines))
    figure.suptitle(f"{a.name} against {reference_name}{_scope(request)}", x=0.01, ha="left")
    panels = figure.subplot_mosaic([["rmse", "map"], ["bias", "map"], ["agreement", "map"]])
    # The RMSE has a panel of its own, because a small bias makes it equal the unbiased one.
    _draw_scores(panels["rmse"], lines, ["rmse"])
    style_panel(panels["rmse"], f"Typical difference in {kind} cover (RMSE)", "Percentage points")
    panels["rmse"].set_ylim(0, 1.1 * max(panels["rmse"].dataLim.y1, 0) or 1)
    panels["bias"].axhline(0, color="0.4", linewidth=0.6)
    _draw_scores(panels["bias"], lines, ["bias"])
    style_panel(panels["bias"], f"Bias: above 0, {a.product} has more {kind}", "Percentage points")
    is_split = list(lines) != [""]
    _draw_scores(panels["agreement"], lines, ["f_score"] if is_split else list(_AGREEMENT))
    title = (
        f"{'F-score' if is_split else 'Agreement'} ({request.threshold} % or more counts as {kind})"
    )
    style_panel(panels["agreement"], title, "Score (1 is perfect)")
    panels["agreement"].legend(
        frameon=False, fontsize=8, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.15)
    )
    for name in ("rmse", "bias"):
        panels[name].sharex(panels["agreement"])
        panels[name].tick_params(labelbottom=False)
    if request.pool:
        _label_pools(panels["agreement"], list(dict.fromkeys(row.pool for row in rows)))
    else:
        label_dates(panels["agreement"])
    draw_difference_map(panels["map"], a.grid, comparison.mean_difference)
    panels["map"].set_title(
        f"Mean difference. Blue: {a.product} has more {kind}", loc="left", size=11
    )
    save_figure(figure, path, comparison.caveats)


def _scope(request: CompareRequest) -> str:
    """Return the end of the title, which says what was scored and how."""
    words = (
        request.hemisphere and f"{request.hemisphere.title()}ern Hemisphere",
        request.monthly and "monthly means",
        request.pool and ("pooled" if request.pool == "all" else f"pooled by {request.pool}"),
    )
    return "".join(f", {word}" for word in words if word)


def _label_pools(axes: Any, names: list[str | None]) -> None:
    step = len(names) // (_MOST_POOL_LABELS + 1) + 1
    axes.set_xticks(range(0, len(names), step), names[::step])
    axes.set_xlim(-0.5, len(names) - 0.5)


def _draw_scores(axes: Any, lines: dict[str, list[ScoreRow]], scores: list[str]) -> None:
    """Draw some scores for each region and class. Either there is one score, or one line."""
    for number, (label, score) in enumerate(product(lines, scores)):
        rows = lines[label]
        # Every line has a row for each pool, and the pools stand side by side.
        centres = [row.start + timedelta(row.days // 2) for row in rows]
        axes.plot(
            range(len(rows)) if rows[0].pool else centres,
            np.array([getattr(row, score) for row in rows], float),
            label=label or _AGREEMENT.get(score),
            **line_style(len(rows), number),
        )


def draw_difference_map(axes: Any, grid: RasterGrid, difference: Floats) -> None:
    """Draw differences in percentage points, with a colour bar. NaN is where none is known."""
    from matplotlib import colormaps

    north_up = difference[:: int(np.sign(grid.height)), :: int(np.sign(grid.width))]
    known = difference[np.isfinite(difference)]
    limit = _colour_limit(known)
    colours = colormaps["RdBu"].with_extremes(bad="0.8")
    image = show_pixels(axes, view_of(grid), north_up, cmap=colours, vmin=-limit, vmax=limit)
    _draw_colour_bar(image, known, limit)


def _colour_limit(differences: Floats) -> float:
    """Return the difference that gets the darkest colour.

    A few outliers must not make the rest of the map pale. Pixels that agree are not counted,
    because land that never has snow would otherwise shrink the scale to nothing.
    """
    sizes = abs(differences)
    sizes = sizes[sizes >= _LEAST_DIFFERENCE]
    if not len(sizes):
        return _LEAST_LIMIT
    limit = np.percentile(sizes, _PER_CENT_ON_SCALE, method="inverted_cdf")
    return max(float(limit), _LEAST_LIMIT)


def _draw_colour_bar(image: Any, differences: Floats, limit: float) -> None:
    """Draw a bar with an arrow at each end that some differences pass, and say how far they go."""
    lowest, highest = differences.min(initial=0), differences.max(initial=0)
    ends = {"min": lowest, "max": highest}
    passed = [end for end, value in ends.items() if abs(value) > limit]
    label, arrows = "Percentage points (grey: not compared)", "neither"
    if passed:
        arrows = "both" if len(passed) == 2 else passed[0]
        extremes = " and ".join(f"{ends[end]:+.3g}" for end in passed)
        label += f"\nBeyond the scale, values reach {extremes}".replace("-", "\N{MINUS SIGN}")
    image.figure.colorbar(image, label=label, extend=arrows, shrink=0.6)
