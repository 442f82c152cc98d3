"""Parallels, meridians and coasts for a picture of a raster."""

from contextlib import suppress
from typing import Any

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from isccp2snowpex.grid.definitions import GEOGRAPHIC
from isccp2snowpex.isccp.cells import ICE_SNOW_ZONES, Flags
from isccp2snowpex.isccp.geography import built_in_geography
from isccp2snowpex.pictures.colouring import Pixels
from isccp2snowpex.pictures.figure import Graticule, Point
from isccp2snowpex.reading.projections import projection_of_wkt

Dataset = Any


def pole_of(dataset: Dataset) -> int:
    return projection_of_wkt(dataset.crs.to_wkt()).pole if dataset.crs else 0


def coastline(dataset: Dataset, height: int, width: int) -> Flags:
    """The picture's pixels that lie on the built-in mask's coast."""
    left, bottom, right, top = dataset.bounds
    x = left + (np.arange(width) + 0.5) * (right - left) / width
    y = top - (np.arange(height) + 0.5) * (top - bottom) / height
    transformer = Transformer.from_crs(dataset.crs.to_wkt(), GEOGRAPHIC, always_xy=True)
    across, down = np.meshgrid(x, y)
    longitudes, latitudes = np.nan_to_num(transformer.transform(across, down), posinf=0)
    mask = built_in_geography(ICE_SNOW_ZONES)
    land = mask.land[mask.grid.cell_in_zone(mask.grid.zone_at(latitudes), longitudes % 360)] >= 50
    return np.diff(land, axis=0, prepend=land[:1]) | np.diff(land, axis=1, prepend=land[:, :1])


def graticule_of(dataset: Dataset, height: int, width: int) -> Graticule:
    graticule = Graticule([], [])
    if dataset.crs is None:
        return graticule
    left, right = dataset.bounds.left, dataset.bounds.right
    bottom, top = sorted((dataset.bounds.bottom, dataset.bounds.top))
    pole = pole_of(dataset)
    reach = np.linspace(0, 90 * pole, 91) if pole else np.linspace(-90, 90, 181)
    with suppress(ProjError):
        transformer = Transformer.from_crs(GEOGRAPHIC, dataset.crs.to_wkt(), always_xy=True)

        def trace(longitudes: Pixels | float, latitudes: Pixels | float) -> list[Point]:
            degrees = np.array(np.broadcast_arrays(longitudes, latitudes), dtype=float)
            x, y = transformer.transform(degrees[0], degrees[1])
            points = zip(
                (x - left) / (right - left) * width,
                (top - y) / (top - bottom) * height,
                strict=True,
            )
            return [(float(a), float(b)) for a, b in points if abs(a) < 1e5 and abs(b) < 1e5]

        for longitude in range(-180, 181, 30):
            if line := trace(longitude, reach):
                graticule.lines.append(line)
                _label(
                    graticule,
                    line,
                    _degrees(longitude, "EW"),
                    (width, height),
                    meridian=True,
                    pole=pole,
                )
        for latitude in range(-60, 61, 30):
            if pole * latitude >= 0 and (line := trace(np.linspace(-180, 180, 361), latitude)):
                graticule.lines.append(line)
                if not pole:
                    _label(
                        graticule,
                        line,
                        _degrees(latitude, "NS"),
                        (width, height),
                        meridian=False,
                        pole=0,
                    )
    return graticule


def _label(
    graticule: Graticule, line: list[Point], text: str, size: Point, meridian: bool, pole: int
) -> None:
    """Name a line where it leaves the frame at a right angle."""
    (x, y), (end_x, end_y), (width, height) = line[0], line[-1], size
    if abs(x - end_x) < 1 and meridian and -1 <= x <= width + 1:
        below = not pole or y > end_y
        graticule.labels.append((text, (x, height + 10), "ma") if below else (text, (x, -6), "mb"))
    elif abs(y - end_y) < 1 and 0 <= y <= height:
        graticule.labels.append(
            (text, (-8, y), "rm") if x < end_x else (text, (width + 8, y), "lm")
        )


def _degrees(value: int, letters: str) -> str:
    return f"{abs(value)}°" + ("" if value % 180 == 0 else letters[value < 0])
