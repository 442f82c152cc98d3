"""A PNG of one delivered layer."""

from datetime import timedelta
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling

from isccp2snowpex.analysis.saving import check_extension, whole_file
from isccp2snowpex.errors import InputError, OptionError
from isccp2snowpex.pictures.colouring import (
    Coloured,
    Pixels,
    colour_codes,
    colour_flags,
    colour_values,
)
from isccp2snowpex.pictures.figure import MAP_WIDTH, compose
from isccp2snowpex.pictures.graticule import Dataset, coastline, graticule_of, pole_of
from isccp2snowpex.reading.catalogue import name_of
from isccp2snowpex.reading.rasters import Raster, open_raster
from isccp2snowpex.snowpex.layers import CLD, LAYERS, QUM
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.translate.variables import find_variables

_DEFAULT_BAND = "cloud_amount"
# Of EASE-Grid 2.0's polar maps, in metres.
_EQUATOR_RADIUS = 9_009_965


def draw_preview(raster: Path, output: Path, band: str | None) -> None:
    check_extension(output, ("png",))
    try:
        name = name_of(raster)
        with open_raster(raster) as opened:
            dataset = opened.dataset
            index = _band_index(dataset, band)
            pixels = _read_north_up(dataset, index)
            coloured = _colour(pixels, opened, index, name)
            if _layer_name(dataset, name) == CLD.name and dataset.crs:
                _draw_coast(coloured, coastline(dataset, *pixels.shape))
            _blank_other_hemisphere(coloured, dataset)
            title, subtitle = _titles(dataset, index, name, raster)
            graticule = graticule_of(dataset, *pixels.shape)
    except InputError as error:
        raise InputError(f"{raster}: {error}") from None
    with whole_file(output) as temporary:
        temporary.write_bytes(compose(title, subtitle, coloured, graticule))


def _layer_name(dataset: Dataset, name: FileName | None) -> str | None:
    """A renamed file of ours still says what it is."""
    described = (
        layer.name for layer in LAYERS.values() if layer.description == dataset.descriptions[0]
    )
    return name.layer if name else next(described, None)


def _band_index(dataset: Dataset, band: str | None) -> int:
    names = list(dataset.descriptions)
    if band is None:
        return names.index(_DEFAULT_BAND) + 1 if _DEFAULT_BAND in names else 1
    if band.isdecimal() and 1 <= int(band) <= dataset.count:
        return int(band)
    wanted = band if band.isdecimal() else find_variables(band)[0].name
    if wanted not in names or band.lower() == "all":
        raise OptionError(f"there is no band {band!r}; the file has bands 1 to {dataset.count}")
    return names.index(wanted) + 1


def _read_north_up(dataset: Dataset, index: int) -> Pixels:
    scale = MAP_WIDTH / max(dataset.shape)
    shape = tuple(max(round(length * scale), 1) for length in dataset.shape)
    pixels: Pixels = dataset.read(index, out_shape=shape, resampling=Resampling.nearest)
    return pixels[::-1] if dataset.crs and dataset.transform.e > 0 else pixels


def _colour(pixels: Pixels, raster: Raster, index: int, name: FileName | None) -> Coloured:
    dataset = raster.dataset
    layer = LAYERS.get(_layer_name(dataset, name) or "")
    if layer and layer.dtype == pixels.dtype.name:
        if layer.values:
            return colour_codes(pixels, layer)
        if layer is QUM and (meanings := raster.quality_bits):
            return colour_flags(pixels, meanings)
    return colour_values(pixels, dataset.nodata, dataset.units[index - 1] or "")


def _draw_coast(coloured: Coloured, coast: Pixels) -> None:
    on_dark = coloured.rgb[coast].mean(axis=1, keepdims=True) < 100
    coloured.rgb[coast] = np.where(on_dark, 220, 0)


def _blank_other_hemisphere(coloured: Coloured, dataset: Dataset) -> None:
    if pole_of(dataset):
        left, bottom, right, top = dataset.bounds
        x, y = (
            np.linspace(left, right, coloured.rgb.shape[1]),
            np.linspace(top, bottom, len(coloured.rgb)),
        )
        coloured.rgb[np.hypot(x[None, :], y[:, None]) > _EQUATOR_RADIUS] = 255
        coloured.classes[:] = [
            (colour, label)
            for colour, label in coloured.classes
            if (coloured.rgb == colour).all(axis=2).any()
        ]


def _titles(dataset: Dataset, index: int, name: FileName | None, raster: Path) -> tuple[str, str]:
    layer, tags = LAYERS.get(_layer_name(dataset, name) or ""), dataset.tags()
    title = dataset.tags(index).get("LONG_NAME") or (layer.description if layer else raster.stem)
    if "PERIOD_START" in tags:
        title += f", {tags['PERIOD_START']} to {tags.get('PERIOD_END')}"
    elif name and name.start:
        several = name.days and name.days > 1
        title += f", {name.start}" + (
            f" to {name.start + timedelta(name.days - 1)}" if name.days and several else ""
        )
    facts = [f"{name.product} {name.version} {name.layer}" if name else raster.name]
    if name and name.layer == CLD.name and name.specifier:
        facts.append(
            "monthly mean" if name.specifier == "ALL" else f"mean at {name.specifier[1:]} GMT"
        )
    if dataset.crs and dataset.crs.is_geographic:
        facts.append(f"{abs(dataset.transform.a):g}° latitude and longitude grid")
    elif dataset.crs:
        grid = Raster(raster, dataset, None, None).grid
        facts.append(f"grid {grid.ease_name or grid.projection.name}")
    return title, ", ".join(facts)
