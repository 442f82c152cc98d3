"""A map of one delivered layer."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.arrays import Flags
from isccp2snowpex.codes import NOT_VALID
from isccp2snowpex.errors import InputError, OptionError, about
from isccp2snowpex.pictures.charts import check_can_draw, new_figure, save_figure
from isccp2snowpex.pictures.coasts import built_in_land, land_by_vaa
from isccp2snowpex.pictures.colouring import Coloured, colour_codes, colour_flags, colour_values
from isccp2snowpex.pictures.legend import draw_legend, legend_height
from isccp2snowpex.pictures.maps import View, draw_graticule, show_pixels, view_of
from isccp2snowpex.reading.catalogue import name_of
from isccp2snowpex.reading.documents import period_days
from isccp2snowpex.reading.raster_grid import Bounds, RasterGrid
from isccp2snowpex.reading.rasters import Pixels, Raster, open_raster
from isccp2snowpex.snowpex.layers import CIH, CIL, CLD, LAYERS, QUM, SCF, SEB, SIC, Layer
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.translate.variables import find_variables

_DEFAULT_BAND = "cloud_amount"
_POINTS = 1440
_WIDTH_INCHES = 7.5
_ON_LAND = (SCF, SEB, QUM, CIH, CIL)


def draw_preview(path: Path, output: Path, band: str | None, bounds: Bounds | None = None) -> None:
    check_can_draw(output)
    save_figure(preview_figure(path, band, bounds), output)


def preview_figure(path: Path, band: str | None, bounds: Bounds | None) -> Any:
    name = name_of(path)
    with about(path), open_raster(path) as raster:
        _check_is_snowpex(raster, name)
        if not _has_place(raster) and not bounds:
            return _plain_figure(raster, band, name)
        view = view_of(raster.grid, bounds)
        index, layer = _band_index(raster, band), _layer_of(raster, name)
        pixels = view.sample(raster, _POINTS, index)
        land = land_by_vaa(name, view, _POINTS) if name else None
        if land is None and layer in (CLD, SIC):
            land = built_in_land(view, _POINTS)
        if land is not None and layer in _ON_LAND:
            pixels[~land] = NOT_VALID
        on_earth = np.isfinite(view.degrees(_POINTS)[1])
        if not on_earth.any():
            return _plain_figure(raster, band, name)
        # What is not shown must not appear in the legend.
        pixels[~on_earth] = pixels[on_earth][0]
        coloured = _colour(pixels, raster, index, layer)
        if land is not None and layer in _ON_LAND:
            coloured = _with_water_named(coloured)
        titles = _title(raster, index, layer, name), _subtitle(raster, name)
    figure, axes = _page(coloured, view.aspect, *titles)
    _draw_map(axes, view, coloured.rgb, on_earth, land)
    return figure


def _check_is_snowpex(raster: Raster, name: FileName | None) -> None:
    """Refuse a file that neither its name nor its content shows to be a SnowPEx layer."""
    if raster.band_count and (name or _is_renamed_layer(raster)):
        return
    if raster.path.suffix.lower() == ".nc" or not raster.band_count:
        content = "a NetCDF file that is not a single SnowPEx map"
    else:
        bands = "one band" if raster.band_count == 1 else f"{raster.band_count} bands"
        content = f"an image with {bands} of {raster.dtype}, and without a SnowPEx name"
    raise InputError(
        f"it is not a SnowPEx raster, so no picture was drawn. It is {content}. "
        "Give preview one layer of a delivery, such as ISCCP_V01_19970101_SCF.tif"
    )


def _is_renamed_layer(raster: Raster) -> bool:
    """Return whether a file is a GeoTIFF of ours, or has the form of another provider's layer."""
    if raster.path.suffix.lower() == ".nc":
        return False
    is_ours = raster.tags.get("SOFTWARE") == "isccp2snowpex"
    return is_ours or (raster.band_count == 1 and raster.dtype in ("uint8", "uint16"))


def _with_water_named(coloured: Coloured) -> Coloured:
    """Pixels that are mostly water are drawn like code 255, though the file has values there."""
    classes = [
        (colour, "mostly water, or no value" if label.endswith(f"({NOT_VALID})") else label)
        for colour, label in coloured.classes
    ]
    return replace(coloured, classes=classes)


def _page(coloured: Coloured, aspect: float, title: str, subtitle: str) -> tuple[Any, Any]:
    """A figure with its titles and legend, and the axes that are left for the map."""
    heights = 0.85 + (_WIDTH_INCHES - 0.5) * min(aspect, 1), legend_height(coloured)
    figure = new_figure(_WIDTH_INCHES, sum(heights))
    above, below = figure.subfigures(2, height_ratios=heights)
    axes = above.subplots()
    # Names are the user's own text, in which a dollar starts no formula.
    above.suptitle(title, fontsize=12, parse_math=False)
    axes.set_title(subtitle, fontsize=9, color="0.3", parse_math=False)
    draw_legend(below, coloured)
    return figure, axes


def _draw_map(axes: Any, view: View, rgb: Pixels, on_earth: Flags, land: Flags | None) -> None:
    show_pixels(axes, view, np.dstack((rgb, on_earth * np.uint8(255))))
    if land is not None and land.any() and not land.all():
        shown = np.ma.masked_array(land, ~on_earth, float)
        axes.contour(*view.centres(_POINTS), shown, [0.5], colors="0.1", linewidths=0.35)
    draw_graticule(axes, view)
    corners = on_earth[:: len(on_earth) - 1, :: on_earth.shape[1] - 1]
    axes.set_frame_on(bool(corners.any()))  # a whole hemisphere is framed by its equator


def _has_place(raster: Raster) -> bool:
    try:
        return bool(raster.grid)
    except InputError:
        return False


def _plain_figure(raster: Raster, band: str | None, name: FileName | None) -> Any:
    """Rows and columns as they are, for a raster that is rotated or lies off the map."""
    index, layer = _band_index(raster, band), _layer_of(raster, name)
    nth = max(raster.shape) // _POINTS + 1
    pixels = raster.dataset.read(index, out_shape=tuple(-(-size // nth) for size in raster.shape))
    coloured = _colour(pixels, raster, index, layer)
    title = _title(raster, index, layer, name)
    figure, axes = _page(
        coloured, len(pixels) / pixels.shape[1], title, "in rows and columns, not on a map"
    )
    axes.imshow(coloured.rgb, interpolation="none")
    axes.set(xticks=[], yticks=[])
    return figure


def _layer_of(raster: Raster, name: FileName | None) -> Layer | None:
    """A renamed file of ours still says what it is."""
    if name:
        return LAYERS.get(name.layer)
    description = raster.descriptions[0]
    return next((layer for layer in LAYERS.values() if layer.description == description), None)


def _band_index(raster: Raster, band: str | None) -> int:
    names = list(raster.descriptions)
    if band is None:
        return names.index(_DEFAULT_BAND) + 1 if _DEFAULT_BAND in names else 1
    if band.isdecimal() and 1 <= int(band) <= len(names):
        return int(band)
    wanted = [] if band.isdecimal() else [variable.name for variable in find_variables(band)]
    if len(wanted) != 1 or wanted[0] not in names:
        raise OptionError(f"there is no band {band!r}; the file has bands 1 to {len(names)}")
    return names.index(wanted[0]) + 1


def _colour(pixels: Pixels, raster: Raster, index: int, layer: Layer | None) -> Coloured:
    if layer and layer.dtype == pixels.dtype.name:
        if layer.values:
            return colour_codes(pixels, layer)
        if layer is QUM and (meanings := raster.quality_bits):
            return colour_flags(pixels, meanings)
    return colour_values(pixels, raster.dataset.nodata, raster.dataset.units[index - 1] or "")


def _title(raster: Raster, index: int, layer: Layer | None, name: FileName | None) -> str:
    title = raster.dataset.tags(index).get("LONG_NAME") or raster.descriptions[index - 1]
    title = title or (layer.description if layer else raster.path.stem)
    if "PERIOD_START" in (tags := raster.tags):
        return f"{title}, {tags['PERIOD_START']} to {tags.get('PERIOD_END')}"
    if not name or not name.start:
        return title
    days = name.days or period_days(name) or 1
    return f"{title}, {name.start}" + (
        f" to {name.start + timedelta(days - 1)}" if days > 1 else ""
    )


def _subtitle(raster: Raster, name: FileName | None) -> str:
    facts = [f"{name.product} {name.version} {name.layer}" if name else raster.path.name]
    if name and name.layer == CLD.name and name.specifier:
        hour = name.specifier[1:]
        facts.append("monthly mean" if name.specifier == "ALL" else f"mean at {hour} GMT")
    return ", ".join([*facts, _grid_in_words(raster.grid)])


def _grid_in_words(grid: RasterGrid) -> str:
    if grid.projection.is_geographic:
        return f"{abs(grid.width):g}° latitude and longitude grid"
    if grid.ease_name:
        return f"EASE-Grid 2.0 {grid.ease_name}"
    operation = grid.projection.crs.coordinate_operation
    method = operation.method_name.partition(" (")[0] if operation else "projected"
    return f"{abs(grid.width) * grid.projection.unit_size / 1000:.4g} km {method} grid"
