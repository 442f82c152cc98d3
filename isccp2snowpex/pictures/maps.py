"""Draws pixels on their grid, with a labelled graticule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from isccp2snowpex.arrays import Floats
from isccp2snowpex.errors import OptionError
from isccp2snowpex.reading.raster_grid import Bounds, RasterGrid, strips
from isccp2snowpex.reading.rasters import Pixels, Raster

_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60)
_LINE = {"color": "0.2", "linewidth": 0.3, "alpha": 0.55}
_LABEL = {"fontsize": 7.5, "color": "0.15"}


@dataclass(frozen=True)
class View:
    """The part of a grid that a map shows."""

    grid: RasterGrid
    # In the grid's own units, with north up.
    box: Bounds

    @property
    def aspect(self) -> float:
        """Height over width."""
        return (self.box.top - self.box.bottom) / (self.box.right - self.box.left)

    def centres(self, side: int) -> tuple[Floats, Floats]:
        """x and y of evenly spread points, `side` along the longer edge, from the upper left."""
        left, bottom, right, top = self.box
        columns = max(round(side / max(self.aspect, 1)), 2)
        rows = max(round(columns * self.aspect), 2)
        x = left + (np.arange(columns) + 0.5) * (right - left) / columns
        return x, top - (np.arange(rows) + 0.5) * (top - bottom) / rows

    def degrees(self, side: int) -> tuple[Floats, Floats]:
        """Of those points; NaN off the Earth, and beyond a polar map's equator."""
        longitudes, latitudes = self.grid.projection.to_degrees(*np.meshgrid(*self.centres(side)))
        return longitudes, np.where(latitudes * self.grid.projection.pole >= 0, latitudes, np.nan)

    def sample(self, raster: Raster, side: int, band: int = 1) -> Pixels:
        """The raster's value at each of those points."""
        grid, (x, y) = self.grid, self.centres(side)
        if grid.projection.is_geographic:  # the view may cross the raster's seam
            west = min(grid.bounds[::2])
            x = (x - west) % 360 + west
        rows = np.clip((grid.top - y) // grid.height, 0, grid.rows - 1).astype(np.intp)
        columns = np.clip((x - grid.left) // grid.width, 0, grid.columns - 1).astype(np.intp)
        values = np.empty((len(y), len(x)), raster.dtype)
        for strip in strips(grid.shape):
            if (here := (rows >= strip.start) & (rows < strip.stop)).any():
                values[here] = raster.read(strip, band=band)[
                    np.ix_(rows[here] - strip.start, columns)
                ]
        return values

    def shows(self, x: Floats, y: Floats) -> Pixels:
        left, bottom, right, top = self.box
        return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)


def view_of(grid: RasterGrid, degrees: Bounds | None = None) -> View:
    """All the grid, or a box around the part of it that lies within `degrees`."""
    (left, right), (bottom, top) = sorted(grid.bounds[::2]), sorted(grid.bounds[1::2])
    if degrees is None:
        return View(grid, Bounds(left, bottom, right, top))
    west, south, east, north = degrees
    if not -90 <= south < north <= 90:
        raise OptionError("--bounds takes WEST,SOUTH,EAST,NORTH, with south below north")
    east += 360 * (east <= west)
    places = np.meshgrid(np.linspace(west, east, 361), np.linspace(south, north, 181))
    inside = (grid.pixels_at(places[1], places[0])[0] >= 0) & (
        places[1] * grid.projection.pole >= 0
    )
    x, y = grid.projection.to_map(places[0][inside], places[1][inside])
    if not inside.any() or not np.ptp(x) or not np.ptp(y):
        raise OptionError("--bounds lies outside the raster; it takes WEST,SOUTH,EAST,NORTH")
    return View(grid, Bounds(x.min(), y.min(), x.max(), y.max()))


def show_pixels(axes: Any, view: View, pixels: Pixels, **style: Any) -> Any:
    """`pixels` fill the view, from its upper left."""
    left, bottom, right, top = view.box
    image = axes.imshow(pixels, extent=(left, right, bottom, top), interpolation="none", **style)
    axes.set(xticks=[], yticks=[], xlim=(left, right), ylim=(bottom, top), autoscale_on=False)
    axes.spines[:].set(linewidth=0.5, color="0.3")
    return image


def _name(degrees: float, letters: str) -> str:
    degrees = round((float(degrees) + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees % 180 == 0 else letters[degrees < 0])


def _round_values(low: float, high: float, most: int) -> Floats:
    step = next((step for step in _STEPS if (high - low) / step <= most), _STEPS[-1])
    return np.arange(np.ceil(low / step - 0.02), np.floor(high / step + 0.02) + 1) * step


def draw_graticule(axes: Any, view: View) -> None:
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
        x, y = _draw_line(axes, view, np.full_like(across, longitude), across)
        _label_meridian(axes, view, x, y, _name(longitude, "EW"), ticks["x"], is_all_round)
    for latitude in parallels:
        x, y = _draw_line(axes, view, along, np.full_like(along, latitude))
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


def _draw_line(
    axes: Any, view: View, longitudes: Floats, latitudes: Floats
) -> tuple[Floats, Floats]:
    """Returns the points of it that are seen."""
    projection = view.grid.projection
    x, y = projection.to_map(longitudes, latitudes)
    seen = view.shows(x, y) & (latitudes * projection.pole >= 0)
    with np.errstate(invalid="ignore"):
        seen[1:] &= ~(abs(np.diff(x)) > (view.box.right - view.box.left) / 2)  # it wraps around
    axes.plot(np.where(seen, x, np.nan), np.where(seen, y, np.nan), **_LINE)
    return x[seen], y[seen]


def _at_edge(position: float, edge: float, view: View) -> bool:
    return abs(position - edge) < 0.01 * (view.box.right - view.box.left)


def _label_meridian(
    axes: Any, view: View, x: Floats, y: Floats, name: str, ticks: dict[float, str], is_round: bool
) -> None:
    if not len(x):
        return
    lowest = y.argmin()
    if is_round:
        outer = -len(x) // 11 if view.grid.projection.pole < 0 else len(x) // 11
        _write(axes, x[outer], y[outer], name)
    elif _at_edge(y[lowest], view.box.bottom, view):
        ticks[x[lowest]] = name
    elif len(x) > 100:
        _write(axes, x[len(x) // 6], y[len(x) // 6], name)


def _write(axes: Any, x: float, y: float, text: str) -> None:
    from matplotlib.patheffects import withStroke

    across, up = axes.transLimits.transform((x, y))
    if max(abs(across - 0.5), abs(up - 0.5)) > 0.475:  # the frame would cut it
        return
    halo = [withStroke(linewidth=1.6, foreground="white")]
    axes.text(x, y, text, ha="center", va="center", path_effects=halo, clip_on=True, **_LABEL)
