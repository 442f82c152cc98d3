"""The gridded variables of a series. Each reads one strip of one map when it is asked to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.analysis import conventions
from isccp2snowpex.codes import FULL_COVER, NO_DATA, NOT_VALID
from isccp2snowpex.errors import InputError, OptionError, about
from isccp2snowpex.reading.pixel_areas import pixel_areas
from isccp2snowpex.reading.raster_grid import RasterGrid, Rows
from isccp2snowpex.reading.rasters import Pixels, open_raster
from isccp2snowpex.reading.series import Series, Step
from isccp2snowpex.reading.snow import Snow, check_fits, open_snow, read_layer
from isccp2snowpex.snowpex.layers import CLD, QUM, SIC, STM, UID, VAA, Layer
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.names import hour_suffix
from isccp2snowpex.translate.variables import Variable

HOURS = tuple(range(0, 24, 3))


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    dtype: str
    attributes: dict[str, Any]
    grid: RasterGrid
    # What each map is read from, by time and perhaps by hour. None for a map that is missing.
    sources: Pixels
    # Takes a source, the grid and the rows. It can be pickled, for dask's processes.
    reader: Callable[[Any, RasterGrid, Rows], Pixels]
    # Stands for a map that is missing.
    blank: float = np.nan

    @property
    def dimensions(self) -> tuple[str, ...]:
        return (*("time", "hour")[: self.sources.ndim], "y", "x")

    def read(self, at: tuple[int, ...], rows: Rows) -> Pixels:
        if (source := self.sources[at]) is None:
            return np.full((len(rows), self.grid.columns), self.blank, self.dtype)
        return self.reader(source, self.grid, rows).astype(self.dtype)


def _snow(part: Callable[[Snow], Pixels], name: FileName, grid: RasterGrid, rows: Rows) -> Pixels:
    with open_snow(name, grid) as file:
        return part(file.read(rows))


def _per_cent(pixels: Pixels) -> Pixels:
    return np.where(pixels <= FULL_COVER, pixels, np.float32("nan"))


def _cover(snow: Snow) -> Pixels:
    return _per_cent(snow.cover)


def _code(snow: Snow) -> Pixels:
    return snow.cover


def _mapped_km2(snow: Snow) -> Pixels:
    return snow.mapped_km2


def _valid(source: FileName | Path, grid: RasterGrid, rows: Rows) -> Pixels:
    """From a period, or from a static VAA."""
    if isinstance(source, Path):
        return read_layer(source, VAA, grid, rows)
    with open_snow(source, grid) as file:
        return file.read(rows).valid


def _valid_km2(source: FileName | Path, grid: RasterGrid, rows: Rows) -> Pixels:
    return _valid(source, grid, rows) * pixel_areas(grid, rows) / FULL_COVER


def _layer(layer: Layer, path: Path, grid: RasterGrid, rows: Rows) -> Pixels:
    return read_layer(path, layer, grid, rows)


def _beside(layer: Layer, name: FileName, grid: RasterGrid, rows: Rows) -> Pixels:
    if (path := name.sibling(layer.name)).is_file():
        return read_layer(path, layer, grid, rows)
    return np.full((len(rows), grid.columns), layer.nodata, layer.dtype)


def _sea_ice(path: Path, grid: RasterGrid, rows: Rows) -> Pixels:
    return _per_cent(read_layer(path, SIC, grid, rows))


def _band(variable: Variable, path: Path, grid: RasterGrid, rows: Rows) -> Pixels:
    with about(path), open_raster(path) as raster:
        check_fits(raster, CLD, grid)
        if variable.name not in raster.dataset.descriptions:
            raise InputError(
                f"it has no {variable.name}; convert with --variables {variable.name}, "
                "or choose the grid 'original'"
            )
        return raster.read(rows, band=raster.dataset.descriptions.index(variable.name) + 1)


def _field(
    series: Series,
    name: str,
    dtype: str,
    sources: object,
    reader: Callable[[Any, RasterGrid, Rows], Pixels],
    blank: float = np.nan,
    attributes: dict[str, Any] | None = None,
) -> Field:
    described = attributes or conventions.ATTRIBUTES[name]
    return Field(name, dtype, described, series.grid, np.array(sources, object), reader, blank)


def snow_fields(series: Series, steps: Sequence[Step]) -> Iterator[Field]:
    field, names = partial(_field, series), [step.name for step in steps]
    yield field("scf", "float32", names, partial(_snow, _cover))
    yield field("code", "uint8", names, partial(_snow, _code), NO_DATA)
    yield field("mapped_area", "float32", names, partial(_snow, _mapped_km2), 0)
    if QUM.name in series.dated_layers:
        flags = conventions.quality_attributes(_quality_bits(series))
        yield field("qum", "uint8", names, partial(_beside, QUM), NOT_VALID, flags)
    static_vaa = series.static(VAA.name)
    by_period = [name or static_vaa for name in names]
    valid = static_vaa if static_vaa and VAA.name not in series.dated_layers else by_period
    yield field("valid_area", "float32", valid, _valid_km2, 0)
    yield field("valid_percent", "uint8", valid, _valid, 0)
    for layer in (STM, UID):
        name, static = layer.name.lower(), series.static(layer.name)
        if static:
            yield field(name, layer.dtype, static, partial(_layer, layer))
        elif layer.name in series.dated_layers:
            yield field(name, layer.dtype, names, partial(_beside, layer), layer.nodata)
    if sea_ice := {start: path for (start, _), path in series.extras(SIC.name).items()}:
        yield field("sic", "float32", [sea_ice.get(step.period.start) for step in steps], _sea_ice)


def _quality_bits(series: Series) -> dict[int, str]:
    """From the first and the last QUM, as later releases know more bits."""
    bits: dict[int, str] = {}
    for entries in (series.entries, reversed(series.entries)):
        paths = (entry.name.sibling(QUM.name) for entry in entries)
        if path := next(filter(Path.is_file, paths), None):
            with about(path), open_raster(path) as raster:
                bits |= raster.quality_bits
    return bits


def cloud_fields(
    series: Series, steps: Sequence[Step], variables: Sequence[Variable]
) -> Iterator[Field]:
    files = series.extras(CLD.name)
    if not files:
        raise OptionError(
            f"{series.title} has no C2 variables; convert a C2 tape with --variables, "
            "or choose the grid 'original'"
        )
    starts = [step.period.start for step in steps]
    monthly = [files.get((start, hour_suffix(None))) for start in starts]
    hourly = [[files.get((start, hour_suffix(hour))) for hour in HOURS] for start in starts]
    for variable in variables:
        reader = partial(_band, variable)
        reader(next(iter(files.values())), series.grid, range(1))  # fail now, not halfway
        for suffix, sources, hour in (("", monthly, None), ("_hourly", hourly, 0)):
            described = conventions.cloud_attributes(variable, hour)
            yield _field(
                series, variable.name + suffix, "float32", sources, reader, np.nan, described
            )


def _degrees(axis: int, grid: RasterGrid, rows: Rows) -> Pixels:
    return grid.projection.to_degrees(*np.meshgrid(grid.x, grid.y[rows]))[axis]


def place_fields(series: Series) -> Iterator[Field]:
    """For a projected grid."""
    for axis, name in enumerate(("longitude", "latitude")):
        yield _field(series, name, "float32", axis, _degrees)
