"""A map of one delivered layer."""

from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.common.errors import InputError, OptionError, about
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.delivery.catalogue import name_of, period_days
from isccp2snowpex.delivery.caveats import Caveat, UsedMaps, caveats_of, notices_of
from isccp2snowpex.delivery.raster_grid import Bounds, RasterGrid
from isccp2snowpex.delivery.rasters import Pixels, Raster, open_raster
from isccp2snowpex.delivery.traits import traits_of
from isccp2snowpex.pictures.charts import check_can_draw, new_figure, save_figure
from isccp2snowpex.pictures.colouring import (
    Coloured,
    colour_codes,
    colour_flags,
    colour_values,
    draw_legend,
    legend_height,
    with_water_apart,
)
from isccp2snowpex.pictures.map_view import (
    is_land,
    show_pixels,
    view_of,
)
from isccp2snowpex.snowpex.codes import NOT_VALID
from isccp2snowpex.snowpex.layers import CIH, CIL, CLD, LAYERS, QUM, SCF, SEB, Layer
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.translate.variables import find_variables

_DEFAULT_BAND = "cloud_amount"
_POINTS = 1440
_WIDTH_INCHES = 7.5
_ON_LAND = (SCF, SEB, QUM, CIH, CIL)


def draw_preview(
    path: Path, output: Path, band: str | None, bounds: Bounds | None = None
) -> list[Notice]:
    """Draw one band of the raster at `path`, save the picture as `output`, and return warnings."""
    check_can_draw(output)
    figure, caveats = preview_figure(path, band, bounds), _caveats_of_raster(path)
    save_figure(figure, output, caveats)
    return notices_of(caveats)


def _caveats_of_raster(path: Path) -> list[Caveat]:
    """Return the caveats of one raster. Rough coasts are none, since a picture gives no area."""
    with about(path, Kind.BAD_RASTER), open_raster(path) as raster:
        traits = traits_of(raster)._replace(has_rough_coasts=False)
        source = raster.provenance.source if raster.provenance else None
    name = name_of(path)
    product = f"{name.product} {name.version}" if name else path.name
    return caveats_of([UsedMaps(product, [(source.period.start if source else None, traits)])])


def preview_figure(path: Path, band: str | None, bounds: Bounds | None) -> Any:
    """Return a map of one band under the real coastlines.

    No value is hidden, not even over the sea, since that would make a shifted map look right.
    """
    name = name_of(path)
    with about(path, Kind.BAD_RASTER), open_raster(path) as raster:
        _check_is_snowpex(raster, name)
        if not _has_place(raster) and not bounds:
            return _plain_figure(raster, band, name)
        view = view_of(raster.grid, bounds)
        index, layer = _band_index(raster, band), _layer_of(raster, name)
        pixels, has_pixel = view.sample(raster, _POINTS, index)
        longitudes, latitudes = view.degrees(_POINTS)
        shown = np.isfinite(latitudes) & has_pixel
        if not shown.any():
            return _plain_figure(raster, band, name)
        # What is not shown must not appear in the legend.
        pixels[~shown] = pixels[shown][0]
        coloured = _colour(pixels, raster, index, layer)
        if layer in _ON_LAND and pixels.dtype == np.uint8:
            not_valid = shown & (pixels == NOT_VALID)
            coloured = with_water_apart(coloured, not_valid, is_land(longitudes, latitudes))
        titles = _title(raster, index, layer, name), _subtitle(raster, name)
    figure, axes = _page(coloured, view.aspect, *titles)
    show_pixels(axes, view, np.dstack((coloured.rgb, shown * np.uint8(255))))
    corners = shown[:: len(shown) - 1, :: shown.shape[1] - 1]
    # A whole hemisphere is framed by its equator.
    axes.set_frame_on(bounds is not None or bool(corners.any()))
    return figure


def _check_is_snowpex(raster: Raster, name: FileName | None) -> None:
    """Refuse a file that neither its name nor its content shows to be a SnowPEx layer."""
    if raster.band_count and (name or _is_renamed_layer(raster)):
        return
    if raster.path.suffix.lower() == ".nc" or not raster.band_count:
        content = "a NetCDF file that is not a single SnowPEx map"
    else:
        bands = counted(raster.band_count, "band")
        content = f"not a SnowPEx raster, but an image with {bands} of {raster.dtype}"
    raise InputError(
        f"it is {content}. Give preview one layer of a "
        "delivery, such as ISCCP_V01_19970101_SCF.tif.",
        kind=Kind.OTHER_FORMAT,
    )


def _is_renamed_layer(raster: Raster) -> bool:
    """Return whether a file is a GeoTIFF of ours, or has the form of another provider's layer."""
    if raster.path.suffix.lower() == ".nc":
        return False
    is_ours = raster.provenance is not None
    return is_ours or (raster.band_count == 1 and raster.dtype in ("uint8", "uint16"))


def _page(coloured: Coloured, aspect: float, title: str, subtitle: str) -> tuple[Any, Any]:
    """Return a figure with its titles and legend, and the axes that are left for the map."""
    heights = 0.85 + (_WIDTH_INCHES - 0.5) * min(aspect, 1), legend_height(coloured)
    figure = new_figure(_WIDTH_INCHES, sum(heights))
    above, below = figure.subfigures(2, height_ratios=heights)
    axes = above.subplots()
    # Names are the user's own text, in which a dollar starts no formula.
    above.suptitle(title, fontsize=12, parse_math=False)
    axes.set_title(subtitle, fontsize=9, color="0.3", parse_math=False)
    draw_legend(below, coloured)
    return figure, axes


def _has_place(raster: Raster) -> bool:
    """Return whether the raster says where on Earth it lies, in a way that we can draw."""
    try:
        return bool(raster.grid)
    except InputError:
        return False


def _plain_figure(raster: Raster, band: str | None, name: FileName | None) -> Any:
    """Return plain rows and columns, for a raster that is rotated or lies off the map."""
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
    """Return the layer that a raster holds. A renamed file of ours still says what it is."""
    if name:
        return LAYERS.get(name.layer)
    description = raster.descriptions[0]
    return next((layer for layer in LAYERS.values() if layer.description == description), None)


def _band_index(raster: Raster, band: str | None) -> int:
    """Return the number of the band that the user asked for, counted from 1."""
    names = list(raster.descriptions)
    if band is None:
        return names.index(_DEFAULT_BAND) + 1 if _DEFAULT_BAND in names else 1
    if band.isdecimal() and 1 <= int(band) <= len(names):
        return int(band)
    wanted = [] if band.isdecimal() else [variable.name for variable in find_variables(band)]
    if len(wanted) != 1 or wanted[0] not in names:
        advice = f"Give --band a number from 1 to {len(names)}" if names[1:] else "Leave --band out"
        raise OptionError(f"this file has no band {band!r}. {advice}.")
    return names.index(wanted[0]) + 1


def _colour(pixels: Pixels, raster: Raster, index: int, layer: Layer | None) -> Coloured:
    """Colour the pixels in the way that suits their layer."""
    if layer and layer.dtype == pixels.dtype.name:
        if layer.values:
            return colour_codes(pixels, layer)
        if layer is QUM and (meanings := raster.quality_bits):
            return colour_flags(pixels, meanings)
    quantity, unit = _quantity(raster, index, layer), raster.dataset.units[index - 1] or ""
    return colour_values(pixels, raster.dataset.nodata, quantity, unit)


def _quantity(raster: Raster, index: int, layer: Layer | None) -> str:
    """Return the name of what a band measures."""
    stated = raster.dataset.tags(index).get("LONG_NAME") or raster.descriptions[index - 1]
    return stated or (layer.description if layer else raster.path.stem)


def _title(raster: Raster, index: int, layer: Layer | None, name: FileName | None) -> str:
    """Return what the map shows, and for which days."""
    title = _quantity(raster, index, layer)
    if raster.provenance and raster.provenance.source:
        period = raster.provenance.source.period
    elif name and name.start:
        period = Period(name.start, name.days or period_days(name) or 1)
    else:
        return title
    return f"{title}, {period.start}" + (f" to {period.end}" if period.days > 1 else "")


def _subtitle(raster: Raster, name: FileName | None) -> str:
    """Return the map's product, layer and grid."""
    facts = [f"{name.product} {name.version} {name.layer}" if name else raster.path.name]
    if name and name.layer == CLD.name and name.specifier:
        hour = name.specifier[1:]
        facts.append("monthly mean" if name.specifier == "ALL" else f"mean at {hour} GMT")
    return ", ".join([*facts, _grid_in_words(raster.grid)])


def _grid_in_words(grid: RasterGrid) -> str:
    """Return a grid's name, or else its pixel size and projection."""
    if grid.projection.is_geographic:
        return f"{abs(grid.width):g}° latitude and longitude grid"
    if grid.ease_name:
        return f"EASE-Grid 2.0 {grid.ease_name}"
    operation = grid.projection.crs.coordinate_operation
    method = operation.method_name.partition(" (")[0] if operation else "projected"
    return f"{abs(grid.width) * grid.projection.unit_size / 1000:.4g} km {method} grid"
