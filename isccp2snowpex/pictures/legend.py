"""A map's colour bar and its list of classes."""

from math import ceil
from typing import Any

import numpy as np

from isccp2snowpex.pictures.colouring import Coloured

_BAR_INCHES, _ROW_INCHES = 0.6, 0.2
_LETTERS_A_ROW = 110


def _columns(coloured: Coloured) -> int:
    """Return how many classes fit side by side."""
    longest = max(len(entry.label) for entry in coloured.classes)
    return max(min(_LETTERS_A_ROW // (longest + 8), len(coloured.classes)), 1)


def legend_height(coloured: Coloured) -> float:
    """Return the height that the legend needs, in inches."""
    rows = ceil(len(coloured.classes) / _columns(coloured)) if coloured.classes else 0
    return 0.15 + rows * _ROW_INCHES + _BAR_INCHES * bool(coloured.scale)


def draw_legend(figure: Any, coloured: Coloured) -> None:
    """Draw the colour bar and the classes into a figure of their own."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.patches import Patch

    if scale := coloured.scale:
        ramp = LinearSegmentedColormap.from_list("ramp", np.array(scale.ramp) / 255)
        thickness = 0.13 / legend_height(coloured)
        axes = figure.add_axes((0.2, 1 - 1.3 * thickness, 0.6, thickness))
        values = ScalarMappable(Normalize(scale.low, scale.high), ramp)
        figure.colorbar(values, cax=axes, orientation="horizontal")
        axes.set_xlabel(scale.label, fontsize=9, labelpad=1, parse_math=False)
        axes.tick_params(labelsize=8)
    if coloured.classes:
        patches = [
            Patch(facecolor=np.array(colour) / 255, edgecolor="0.3", linewidth=0.4, label=label)
            for colour, label, _ in coloured.classes
        ]
        figure.legend(
            handles=patches, loc="lower center", ncols=_columns(coloured), frameon=False, fontsize=9
        )
