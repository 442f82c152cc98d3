"""Turns a layer's pixels into colours, and draws the legend that explains them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.snowpex.codes import NOT_VALID
from isccp2snowpex.snowpex.layers import (
    BACKGROUND,
    BARE,
    SCF,
    SEA,
    SEB,
    SEQUENTIAL_RAMP,
    SNOW,
    Colour,
    Layer,
    blend,
)

# The GeoTIFFs' own colours suit a screen. On paper, white snow would be the page.
_ON_PAPER = {SNOW: (216, 234, 255), SEA: (104, 132, 160), BARE: (168, 156, 106)}
_WATER = _ON_PAPER[SEA]
# Dark, so that a strip of it along a coast catches the eye.
_LAND_WITHOUT_VALUE = (50, 40, 40)
_UNDEFINED = (255, 0, 255)
_FLAG_COLOURS = (
    (245, 240, 225), (230, 159, 0), (86, 180, 233), (0, 114, 178),
    (0, 158, 115), (150, 200, 90), (120, 90, 170), (60, 40, 110),
    (213, 94, 0), (150, 30, 20), (204, 121, 167), (110, 20, 80),
    (240, 228, 66), (140, 110, 40), (110, 110, 110), (0, 0, 0),
)  # fmt: skip
_BAR_INCHES, _ROW_INCHES = 0.6, 0.2
_LETTERS_A_ROW = 110


@dataclass(frozen=True)
class Scale:
    """A colour bar."""

    ramp: tuple[Colour, ...]
    low: float
    high: float
    label: str


class LegendEntry(NamedTuple):
    colour: Colour
    label: str
    # The pixel value that it stands for, if there is just one.
    code: int | None = None


@dataclass(frozen=True)
class Coloured:
    """A picture's pixels, and what its legend must explain."""

    rgb: Bytes
    scale: Scale | None = None
    # Only the classes that occur.
    classes: list[LegendEntry] = field(default_factory=list)


def _bar_label(quantity: str, unit: str) -> str:
    """Return a label such as "Snow cover fraction (%)". A unit of 1 means that there is none."""
    return quantity if unit in ("", "1") else f"{quantity} ({unit})"


def _for_print(layer: Layer) -> Layer:
    """Return the layer with colours that can be told from white paper."""

    def swap(colour: Colour) -> Colour:
        return _ON_PAPER.get(colour, colour)

    classes = {
        code: replace(kind, colour=swap(kind.colour)) for code, kind in layer.classes.items()
    }
    return replace(layer, ramp=tuple(map(swap, layer.ramp)), classes=classes)


def colour_codes(pixels: Pixels, layer: Layer) -> Coloured:
    """Colour a layer whose values and classes SnowPEx defines."""
    values = np.unique(pixels).tolist()
    if layer is SCF and SEB.values.issuperset(values):
        layer = SEB  # a colour bar would promise fractions that the map does not have
    layer = _for_print(layer)
    table = np.zeros((max(values) + 1, 3), dtype=np.uint8)
    classes = []
    for value in values:
        colour = layer.colour(value)
        table[value] = colour or _UNDEFINED
        if not colour:
            classes.append(LegendEntry(_UNDEFINED, "undefined code"))
        elif value in layer.classes:
            classes.append(LegendEntry(colour, f"{layer.classes[value].meaning} ({value})", value))
    bar_label = _bar_label(layer.description, layer.unit)
    scale = Scale(layer.ramp, 0, layer.scale[-1], bar_label) if layer.scale else None
    return Coloured(table[pixels], scale, list(dict.fromkeys(classes)))


def colour_flags(pixels: Pixels, meanings: Mapping[int, str]) -> Coloured:
    """Give each combination of quality flags a colour of its own."""
    table = np.zeros((NOT_VALID + 1, 3), dtype=np.uint8)
    classes = []
    for value, colour in zip(np.unique(pixels).tolist(), cycle(_FLAG_COLOURS)):
        meaning = " + ".join(words for bit, words in meanings.items() if value & bit) or "no flag"
        if value == NOT_VALID:
            colour, meaning = BACKGROUND, "sea, or not valid"
        table[value] = colour
        classes.append(LegendEntry(colour, f"{meaning} ({value})", value))
    return Coloured(table[pixels], None, classes)


def colour_values(pixels: Pixels, nodata: float | None, quantity: str, unit: str) -> Coloured:
    """Colour measured values from their lowest to their highest, or from 0 to 100 %."""
    known = np.isfinite(pixels) & (pixels != nodata)
    rgb = np.full((*pixels.shape, 3), BACKGROUND, dtype=np.uint8)
    classes = [] if known.all() else [LegendEntry(BACKGROUND, "no value")]
    if not known.any():
        return Coloured(rgb, None, classes)
    values = pixels[known].astype(np.float64)
    low, high = (
        (0.0, 100.0) if unit == "%" else (values.min(), max(values.max(), values.min() + 1e-3))
    )
    table = np.array([blend(SEQUENTIAL_RAMP, step / 255) for step in range(256)], dtype=np.uint8)
    rgb[known] = table[np.clip((values - low) / (high - low) * 255, 0, 255).astype(np.intp)]
    return Coloured(rgb, Scale(SEQUENTIAL_RAMP, low, high, _bar_label(quantity, unit)), classes)


def with_water_apart(coloured: Coloured, not_valid: Flags, land: Flags) -> Coloured:
    """Split the code "not valid" into water, where it is expected, and land that lacks a value."""
    rgb = coloured.rgb.copy()
    classes = [entry for entry in coloured.classes if entry.code != NOT_VALID]
    for where, colour, meaning in (
        (not_valid & ~land, _WATER, "water"),
        (not_valid & land, _LAND_WITHOUT_VALUE, "land that the map leaves out"),
    ):
        if where.any():
            rgb[where] = colour
            classes.append(LegendEntry(colour, f"{meaning} ({NOT_VALID})", NOT_VALID))
    return replace(coloured, rgb=rgb, classes=classes)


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
