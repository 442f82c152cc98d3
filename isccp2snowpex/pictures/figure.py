"""Lays out a map with its title, legend and graticule."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass

from PIL import Image, ImageDraw, ImageFont

from isccp2snowpex.pictures.colouring import Coloured, Scale
from isccp2snowpex.snowpex.layers import blend

MAP_WIDTH = 1440
Point = tuple[float, float]
_MARGIN, _HEADER, _LINE, _SWATCH, _BAR_WIDTH = 96, 140, 46, 28, 520
_INK, _SOFT_INK = (25, 25, 25), (90, 90, 90)
_GRATICULE = (128, 128, 128, 130)


@dataclass(frozen=True)
class Graticule:
    """In the map's own pixels."""

    lines: list[list[Point]]
    # Text, place, and Pillow's anchor for it.
    labels: list[tuple[str, Point, str]]


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def compose(title: str, subtitle: str, coloured: Coloured, graticule: Graticule) -> bytes:
    picture = Image.fromarray(coloured.rgb)
    lines = ImageDraw.Draw(picture, "RGBA")
    for line in graticule.lines:
        lines.line(line, fill=_GRATICULE, width=1)
    places = list(_legend_places(coloured))
    legend_top = _HEADER + picture.height + 70
    legend_height = max([80 if coloured.scale else 0, *(y + _LINE for _, y in places)])
    page = Image.new("RGB", (MAP_WIDTH + 2 * _MARGIN, legend_top + legend_height + 24), "white")
    left = (page.width - picture.width) // 2
    page.paste(picture, (left, _HEADER))
    draw = ImageDraw.Draw(page)
    draw.rectangle(
        (left - 1, _HEADER - 1, left + picture.width, _HEADER + picture.height), outline=_INK
    )
    draw.text((_MARGIN, 24), title, _INK, _font(40))
    draw.text((_MARGIN, 76), subtitle, _SOFT_INK, _font(26))
    for text, (x, y), anchor in graticule.labels:
        draw.text((left + x, _HEADER + y), text, _SOFT_INK, _font(22), anchor=anchor)
    if coloured.scale:
        _draw_scale(draw, coloured.scale, legend_top)
    for (colour, label), (x, y) in zip(coloured.classes, places, strict=True):
        x, y = x + _MARGIN, y + legend_top
        draw.rectangle((x, y, x + _SWATCH, y + _SWATCH), colour, _INK)
        draw.text((x + _SWATCH + 10, y + _SWATCH / 2), label, _INK, _font(24), anchor="lm")
    buffer = io.BytesIO()
    page.save(buffer, "PNG", dpi=(200, 200))
    return buffer.getvalue()


def _legend_places(coloured: Coloured) -> Iterator[tuple[int, int]]:
    first = _BAR_WIDTH + 110 if coloured.scale else 0
    x, y = first, 0
    for _, label in coloured.classes:
        width = _SWATCH + 10 + math.ceil(_font(24).getlength(label))
        if x > first and x + width > MAP_WIDTH:
            x, y = first, y + _LINE
        yield x, y
        x += width + 40


def _draw_scale(draw: ImageDraw.ImageDraw, scale: Scale, top: int) -> None:
    for step in range(_BAR_WIDTH):
        x = _MARGIN + step
        draw.line((x, top, x, top + _SWATCH), blend(scale.ramp, step / (_BAR_WIDTH - 1)))
    draw.rectangle((_MARGIN, top, _MARGIN + _BAR_WIDTH, top + _SWATCH), outline=_INK)
    for value in _ticks(scale.low, scale.high):
        x = _MARGIN + round((value - scale.low) / (scale.high - scale.low) * _BAR_WIDTH)
        draw.line((x, top + _SWATCH, x, top + _SWATCH + 6), _INK)
        draw.text((x, top + _SWATCH + 10), f"{value:g}", _INK, _font(22), anchor="ma")
    draw.text(
        (_MARGIN + _BAR_WIDTH + 12, top + _SWATCH / 2), scale.unit, _INK, _font(24), anchor="lm"
    )


def _ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [
        step * index for index in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)
    ]
