"""Draws pixels on their grid, under the real coasts and a labelled graticule.

The coasts are Natural Earth's 1:50m land polygons, which are in the public domain. They owe
nothing to a tape or a delivery, so a map that lies in the wrong place does not fit them.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.features import rasterize
from rasterio.transform import Affine
from shapely import Polygon

from isccp2snowpex.common.arrays import Flags, Floats
from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.delivery.raster_grid import Bounds, RasterGrid, is_on_map
from isccp2snowpex.delivery.rasters import Pixels, Raster, values_at

_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60)
_LINE = {"color": "0.2", "linewidth": 0.3, "alpha": 0.55}
_LABEL = {"fontsize": 7.5, "color": "0.15"}
COASTLINES = Path(__file__).with_name("coastlines.npz")
STEPS_PER_DEGREE = 100
# Of the raster in which places are looked up. It is finer than a picture's pixels.
_ROWS, _COLUMNS = 2400, 4800
# Of the view's height. The outline of a smaller island or lake would be only a dark speck.
_SMALLEST_OUTLINE = 1 / 120


@dataclass(frozen=True)
class View:
    """The part of a grid that a map shows."""

    grid: RasterGrid
    # In the grid's own units, along the edges of the page.
    box: Bounds
    # How far the grid is turned on the page, anticlockwise, in radians.
    turn: float = 0.0

    @property
    def aspect(self) -> float:
        """Its height over its width."""
        return (self.box.top - self.box.bottom) / (self.box.right - self.box.left)

    def centres(self, side: int) -> tuple[Floats, Floats]:
        """Return x and y of evenly spread points, `side` of them along the longer edge."""
        left, bottom, right, top = self.box
        columns = max(round(side / max(self.aspect, 1)), 2)
        rows = max(round(columns * self.aspect), 2)
        x = left + (np.arange(columns) + 0.5) * (right - left) / columns
        return x, top - (np.arange(rows) + 0.5) * (top - bottom) / rows

    def to_page(self, longitudes: Floats, latitudes: Floats) -> tuple[Floats, Floats]:
        """Return x and y on the page for each place."""
        return _turned(*self.grid.projection.to_map(longitudes, latitudes), self.turn)

    def _on_grid(self, side: int) -> tuple[Floats, Floats]:
        """Return the grid's own x and y for each point of `centres`."""
        x, y = np.meshgrid(*self.centres(side))
        return _turned(x, y, -self.turn)

    def degrees(self, side: int) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of each point of `centres`.

        The latitude is NaN off the Earth, and beyond a polar map's equator.
        """
        longitudes, latitudes = self.grid.projection.to_degrees(*self._on_grid(side))
        return longitudes, np.where(latitudes * self.grid.projection.pole >= 0, latitudes, np.nan)

    def sample(self, raster: Raster, side: int, band: int) -> tuple[Pixels, Flags]:
        """Return a band's value at each point of `centres`, and whether the grid reaches there."""
        grid, (x, y) = self.grid, self._on_grid(side)
        if grid.projection.is_geographic:  # the view may cross the raster's seam
            west = min(grid.bounds[::2])
            x = (x - west) % 360 + west
        places = np.floor([(grid.top - y) / grid.height, (x - grid.left) / grid.width])
        has_pixel = (places >= 0).all(axis=0) & (places[0] < grid.rows) & (places[1] < grid.columns)
        rows, columns = np.where(has_pixel, places, -1).astype(np.intp)
        return values_at(raster, rows, columns, band), has_pixel

    def shows(self, x: Floats, y: Floats) -> Pixels:
        """Return whether each point of the page is within the view."""
        left, bottom, right, top = self.box
        return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)


def _turned(x: Floats, y: Floats, angle: float) -> tuple[Floats, Floats]:
    """Return points turned anticlockwise about the origin."""
    if not angle:
        return x, y
    with np.errstate(invalid="ignore"):  # places that are not on the map are infinite
        return x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)


def view_of(grid: RasterGrid, degrees: Bounds | None = None) -> View:
    """Return a view of all the grid, or of the part within `degrees`, with north up."""
    (left, right), (bottom, top) = sorted(grid.bounds[::2]), sorted(grid.bounds[1::2])
    whole = View(grid, Bounds(left, bottom, right, top))
    if degrees is None:
        return whole
    west, south, east, north = degrees
    if not -90 <= south < north <= 90:
        raise OptionError(
            f"--bounds runs from latitude {south:g} to {north:g}. Give WEST,SOUTH,EAST,NORTH with "
            "south below north, both from -90 to 90. Europe is -12,34,45,72."
        )
    east += 360 * (east <= west)
    longitudes, latitudes = np.meshgrid(
        np.linspace(west, east, 361), np.linspace(south, north, 181)
    )
    inside = is_on_map(grid, latitudes, longitudes)
    longitudes, latitudes = longitudes[inside], latitudes[inside]
    if inside.any():
        view = replace(whole, turn=_turn_to_north(whole, longitudes, latitudes))
        x, y = view.to_page(longitudes, latitudes)
        if np.ptp(latitudes) and np.ptp(x) and np.ptp(y):
            return replace(view, box=Bounds(x.min(), y.min(), x.max(), y.max()))
    raise OptionError(
        "--bounds lies outside this file's area. Check that the order is WEST,SOUTH,EAST,NORTH.",
        kind=Kind.OUTSIDE_GRID,
    )


def _turn_to_north(whole: View, longitudes: Floats, latitudes: Floats) -> float:
    """Return the turn that makes the meridian in the middle of some places point straight up."""
    longitude = (longitudes.min() + longitudes.max()) / 2
    latitude = np.clip((latitudes.min() + latitudes.max()) / 2, -89.9, 89.9)
    x, y = whole.to_page(np.full(2, longitude), latitude + np.array([-0.01, 0.01]))
    if not np.isfinite([x, y]).all():
        return 0.0
    return round(float(np.arctan2(x[1] - x[0], y[1] - y[0])), 6)


def show_pixels(axes: Any, view: View, pixels: Pixels, **style: Any) -> Any:
    """Fill the view with `pixels` from its upper left, draw the lines, and return the image."""
    left, bottom, right, top = view.box
    image = axes.imshow(pixels, extent=(left, right, bottom, top), interpolation="none", **style)
    axes.set(xticks=[], yticks=[], xlim=(left, right), ylim=(bottom, top), autoscale_on=False)
    axes.spines[:].set(linewidth=0.5, color="0.3")
    draw_coasts(axes, view)
    draw_graticule(axes, view)
    return image


def _name(degrees: float, letters: str) -> str:
    """Return a label such as 30°W."""
    degrees = round((float(degrees) + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees % 180 == 0 else letters[degrees < 0])


def _round_values(low: float, high: float, most: int) -> Floats:
    """Return about `most` round numbers of degrees from `low` to `high`, or fewer."""
    step = next((step for step in _STEPS if (high - low) / step <= most), _STEPS[-1])
    return np.arange(np.ceil(low / step - 0.02), np.floor(high / step + 0.02) + 1) * step


def draw_graticule(axes: Any, view: View) -> None:
    """Draw meridians and parallels, and label them."""
    longitudes, latitudes = view.degrees(200)
    on_earth = np.isfinite(latitudes)
    if not on_earth.any():
        return
    if view.grid.projection.is_geographic:
        west, south, east, north = view.box
    else:
        # Of the two ways to count longitudes, the one in which the view has no jump.
        west, east = min(
            (
                (each.min(), each.max())
                for each in (longitudes[on_earth], longitudes[on_earth] % 360)
            ),
            key=lambda ends: round(ends[1] - ends[0], -1),
        )
        south, north = np.nanmin(latitudes), np.nanmax(latitudes)
    is_all_round = bool(view.grid.projection.pole) and east - west > 350
    meridians = np.arange(-180.0, 180, 30) if is_all_round else _round_values(west, east, 8)
    parallels = _round_values(south, north, 6)
    along = np.linspace(west - 2, east + 2, 1441)
    if not view.grid.projection.pole:
        along = np.linspace(west, east, 1441)
    across = np.linspace(max(south - 2, -90), min(north + 2, 90), 721)
    ticks: dict[str, dict[float, str]] = {"x": {}, "y": {}}
    for longitude in meridians:
        x, y = draw_line(axes, view, np.full_like(across, longitude), across, **_LINE)
        _label_meridian(axes, view, x, y, _name(longitude, "EW"), ticks["x"], is_all_round)
    for latitude in parallels:
        x, y = draw_line(axes, view, along, np.full_like(along, latitude), **_LINE)
        if len(x) and not view.grid.projection.pole and _at_edge(x[0], view.box.left, view):
            ticks["y"][y[0]] = _name(latitude, "NS")
        elif len(x) and latitude % 90:
            # Between two meridians, and over the Pacific on a whole hemisphere.
            at = len(x) // 24 if is_all_round else len(x) // 2
            _write(axes, x[at], y[at], _name(latitude, "NS"))
    axes.set_xticks(list(ticks["x"]), ticks["x"].values(), **_LABEL)
    axes.set_yticks(list(ticks["y"]), ticks["y"].values(), **_LABEL)
    axes.tick_params(length=2, width=0.5)
    axes.set(xlim=view.box[::2], ylim=view.box[1::2])


def draw_line(
    axes: Any, view: View, longitudes: Floats, latitudes: Floats, **style: Any
) -> tuple[Floats, Floats]:
    """Draw a line through places, and return x and y of those that are within the view."""
    x, y = view.to_page(longitudes, latitudes)
    on_map = np.isfinite(x) & (latitudes * view.grid.projection.pole >= 0)
    seen = view.shows(x, y) & on_map
    # With one more point at each end, the line reaches the frame.
    drawn = on_map & (np.convolve(seen, [1, 1, 1], "same") > 0)
    with np.errstate(invalid="ignore"):
        wraps_around = np.hypot(np.diff(x), np.diff(y)) > (view.box.right - view.box.left) / 2
    drawn[1:] &= ~wraps_around
    axes.plot(np.where(drawn, x, np.nan), np.where(drawn, y, np.nan), **style)
    return x[seen], y[seen]


def _at_edge(position: float, edge: float, view: View) -> bool:
    return abs(position - edge) < 0.01 * (view.box.right - view.box.left)


def _label_meridian(
    axes: Any, view: View, x: Floats, y: Floats, name: str, ticks: dict[float, str], is_round: bool
) -> None:
    """Add a meridian to `ticks` if it meets the lower edge, or else write its name on it."""
    if not len(x):
        return
    lowest = y.argmin()
    if is_round:
        outer = -len(x) // 11 if view.grid.projection.pole < 0 else len(x) // 11
        _write(axes, x[outer], y[outer], name)
    elif view.grid.projection.pole < 0:
        # Here the meridians crowd together at the lower edge.
        _write(axes, x[len(x) * 5 // 6], y[len(x) * 5 // 6], name)
    elif _at_edge(y[lowest], view.box.bottom, view):
        ticks[x[lowest]] = name
    elif len(x) > 100:
        _write(axes, x[len(x) // 6], y[len(x) // 6], name)


def _write(axes: Any, x: float, y: float, text: str) -> None:
    """Write a label on the map, with a white edge that keeps it legible."""
    from matplotlib.patheffects import withStroke

    across, up = axes.transLimits.transform((x, y))
    if max(abs(across - 0.5), abs(up - 0.5)) > 0.475:  # the frame would cut it
        return
    halo = [withStroke(linewidth=1.6, foreground="white")]
    axes.text(x, y, text, ha="center", va="center", path_effects=halo, clip_on=True, **_LABEL)


@cache
def _rings() -> list[Floats]:
    """Return the outline of each land mass and of each hole in one, as longitude and latitude."""
    with np.load(COASTLINES) as stored:
        points = stored["steps"].cumsum(axis=1).T / STEPS_PER_DEGREE
        return np.split(points, stored["lengths"].cumsum()[:-1])


def is_land(longitudes: Floats, latitudes: Floats) -> Flags:
    """Return whether each place is on land. A place whose latitude is NaN is not."""
    land = np.isfinite(latitudes)
    east, north = (longitudes[land] + 180) % 360 - 180, latitudes[land]
    width = max(np.ptp(east), 1) / (_COLUMNS - 1)
    height = max(np.ptp(north), 1) / (_ROWS - 1)
    corner = Affine(width, 0, east.min() - width / 2, 0, height, north.min() - height / 2)
    # Each ring turns water into land or land into water, so holes need no care of their own.
    everything = {"type": "Polygon", "coordinates": [ring.tolist() for ring in _rings()]}
    raster = rasterize([everything], (_ROWS, _COLUMNS), transform=corner, dtype="uint8")
    rows = np.rint((north - north.min()) / height).astype(np.intp)
    columns = np.rint((east - east.min()) / width).astype(np.intp)
    land[land.copy()] = raster[rows, columns] > 0
    return land


def _coastline(least_area: float) -> Floats:
    """Return the coasts as one line of longitudes and latitudes, with NaN at its breaks.

    Islands and lakes of less than `least_area`, in square degrees at the equator, are left out.
    """
    pieces = []
    for ring in _rings():
        if Polygon(ring).area * np.cos(np.radians(ring[0, 1].clip(-80, 80))) < least_area:
            continue
        # The polygons are cut open along the date line and the South Pole, where no coast is.
        on_cut = (abs(ring[:, 0]) >= 179.99) | (ring[:, 1] < -89)
        for piece in np.split(ring, np.flatnonzero(on_cut[:-1] & on_cut[1:]) + 1):
            if len(piece) > 1:
                pieces += [piece, np.full((1, 2), np.nan)]
    return np.concatenate(pieces).T


def draw_coasts(axes: Any, view: View) -> None:
    """Draw the coasts that lie in a view."""
    in_view = view.degrees(200)[1]
    in_view = in_view[np.isfinite(in_view)]
    span = np.ptp(in_view) if in_view.size else 0
    longitudes, latitudes = _coastline((span * _SMALLEST_OUTLINE) ** 2)
    # A map in degrees may count them from 0 to 360, or run across the date line.
    for offset in (-360, 0, 360) if view.grid.projection.is_geographic else (0,):
        draw_line(axes, view, longitudes + offset, latitudes, color="0.1", linewidth=0.35)
