"""What a series' dataset holds. Both the xarray backend and `export` build on this.

A gridded variable reads one strip of one map when it is asked to.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.common.errors import InputError, OptionError, about
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.dataset import conventions
from isccp2snowpex.dataset.conventions import Attributes
from isccp2snowpex.delivery.pixel_areas import pixel_areas
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, centres_in_degrees
from isccp2snowpex.delivery.rasters import Pixels, open_raster
from isccp2snowpex.delivery.series import Series, Step
from isccp2snowpex.delivery.snow import (
    Footprint,
    Snow,
    open_layer,
    open_snow,
    read_layer,
    read_snow,
)
from isccp2snowpex.snowpex.codes import FULL_COVER, NO_DATA, NOT_VALID
from isccp2snowpex.snowpex.layers import CLD, QUM, SIC, STM, UID, VAA, Layer
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.names import hour_suffix
from isccp2snowpex.translate.variables import Variable

HOURS = tuple(range(0, 24, 3))


@dataclass(eq=False)
class MapVariable:
    """A variable that consists of maps."""

    grid: RasterGrid
    name: str
    dtype: str
    # What each map is read from, by time and perhaps by hour. None for a map that is missing.
    sources: Any
    # Takes a source, the grid and the rows. It can be pickled, for dask's processes.
    reader: Callable[[Any, RasterGrid, Rows], Pixels]
    # Stands for a map that is missing.
    blank: float = np.nan
    # By default, those that the conventions give to its name.
    attributes: Attributes = dataclasses.field(default_factory=dict)
    # Gives the same as `reader` from a period's snow that was already read, if that is possible.
    from_snow: Callable[[Snow], Pixels] | None = None
    # Whether each pixel has four values, one for each corner.
    by_corner: bool = False

    def __post_init__(self) -> None:
        self.sources = np.array(self.sources, object)
        self.attributes = self.attributes or conventions.ATTRIBUTES.get(self.name, {})

    @property
    def dimensions(self) -> tuple[str, ...]:
        leading = ("time", "hour")[: self.sources.ndim]
        return (*leading, "y", "x", "corner") if self.by_corner else (*leading, "y", "x")

    @property
    def shape(self) -> tuple[int, ...]:
        shape = (*self.sources.shape, *self.grid.shape)
        return (*shape, 4) if self.by_corner else shape

    def read(self, index: tuple[int, ...], rows: Rows, snow: Snow | None = None) -> Pixels:
        """Return a strip of the map at `index`. Passing that strip's `snow` saves reading it."""
        if (source := self.sources[index]) is None:
            return np.full((len(rows), self.grid.columns), self.blank, self.dtype)
        if snow and self.from_snow:
            return self.from_snow(snow).astype(self.dtype, copy=False)
        return self.reader(source, self.grid, rows).astype(self.dtype, copy=False)


def _read_from_snow(
    from_snow: Callable[[Snow], Pixels], name: FileName, grid: RasterGrid, rows: Rows
) -> Pixels:
    with open_snow(name, grid) as raster:
        return from_snow(read_snow(raster, name, grid, rows))


def _per_cent(pixels: Pixels) -> Pixels:
    """Return the pixels as floats, with NaN in place of each code."""
    values = pixels.astype(np.float32)
    np.copyto(values, np.float32("nan"), where=pixels > FULL_COVER)
    return values


def _cover(snow: Snow) -> Pixels:
    return _per_cent(snow.cover)


@lru_cache(maxsize=1)
def _mappable_km2(footprint: Footprint) -> Pixels:
    """Return the areas in single precision, once for all the periods that share them."""
    km2 = footprint.mappable * (pixel_areas(footprint.grid, footprint.rows) / FULL_COVER)
    return km2.astype(np.float32)


def _mapped_km2(snow: Snow) -> Pixels:
    return _mappable_km2(snow.footprint) * (snow.cover <= FULL_COVER)


def _valid_km2(snow: Snow) -> Pixels:
    return snow.valid * pixel_areas(snow.footprint.grid, snow.footprint.rows) / FULL_COVER


def _read_valid_percent(source: FileName | Path, grid: RasterGrid, rows: Rows) -> Pixels:
    """Return the valid share of each pixel, of a period or from a static VAA."""
    if isinstance(source, Path):
        return read_layer(VAA, source, grid, rows)
    return _read_from_snow(attrgetter("valid"), source, grid, rows)


def _read_valid_km2(source: FileName | Path, grid: RasterGrid, rows: Rows) -> Pixels:
    return _read_valid_percent(source, grid, rows) * pixel_areas(grid, rows) / FULL_COVER


def _read_dated(layer: Layer, name: FileName, grid: RasterGrid, rows: Rows) -> Pixels:
    """Return a layer that lies beside a period's snow, or its no-data value if it is absent."""
    if (path := name.sibling(layer.name)).is_file():
        return read_layer(layer, path, grid, rows)
    return np.full((len(rows), grid.columns), layer.nodata, layer.dtype)


def _read_sea_ice(path: Path, grid: RasterGrid, rows: Rows) -> Pixels:
    return _per_cent(read_layer(SIC, path, grid, rows))


def _read_band(variable: Variable, path: Path, grid: RasterGrid, rows: Rows) -> Pixels:
    with open_layer(path, CLD, grid) as raster:
        if variable.name not in raster.descriptions:
            raise InputError(
                f"it has no {variable.name}. Convert the tape again with --variables "
                f"{variable.name}, or choose the grid 'original', which has all variables",
                kind=Kind.MISSING_LAYER,
            )
        return raster.read(rows, band=raster.descriptions.index(variable.name) + 1)


def snow_fields(
    series: Series, steps: Sequence[Step], cell_methods: str | None
) -> Iterator[MapVariable]:
    """Yield the fields of the SnowPEx layers that the series has, and of its sea ice."""
    field = partial(MapVariable, series.grid)
    names = [step.name for step in steps]
    over_time = {"cell_methods": cell_methods} if cell_methods else {}
    for name, dtype, from_snow, blank, more_attributes in (
        ("scf", "float32", _cover, np.nan, over_time),
        ("code", "uint8", attrgetter("cover"), NO_DATA, {}),
        ("mapped_area", "float32", _mapped_km2, 0, {}),
    ):
        attributes = conventions.ATTRIBUTES[name] | more_attributes
        reader = partial(_read_from_snow, from_snow)
        yield field(name, dtype, names, reader, blank, attributes, from_snow)

    if QUM.name in series.dated_layers:
        flags = conventions.quality_attributes(_quality_bits(series))
        yield field("qum", "uint8", names, partial(_read_dated, QUM), NOT_VALID, flags)

    yield from _valid_fields(series, names)

    # Readers of NetCDF take 65535 in 16 bits for a missing value, but it is a cell's number.
    for layer, dtype in ((STM, "uint8"), (UID, "int32")):
        name = layer.name.lower()
        if static := series.static(layer.name):
            yield field(name, dtype, static, partial(read_layer, layer))
        elif layer.name in series.dated_layers:
            yield field(name, dtype, names, partial(_read_dated, layer), layer.nodata)

    if sea_ice := {start: path for (start, _), path in series.extras(SIC.name).items()}:
        paths = [sea_ice.get(step.period.start) for step in steps]
        yield field("sic", "float32", paths, _read_sea_ice)


def _valid_fields(series: Series, names: list[FileName | None]) -> Iterator[MapVariable]:
    """Yield the valid area in km2 and in per cent. They have a time axis unless VAA is static."""
    static_vaa = series.static(VAA.name)
    for name, dtype, reader, from_snow in (
        ("valid_area", "float32", _read_valid_km2, _valid_km2),
        ("valid_percent", "uint8", _read_valid_percent, attrgetter("valid")),
    ):
        if static_vaa and VAA.name not in series.dated_layers:
            yield MapVariable(series.grid, name, dtype, static_vaa, reader)
        else:
            sources = [file_name or static_vaa for file_name in names]
            yield MapVariable(
                series.grid, name, dtype, sources, reader, blank=0, from_snow=from_snow
            )


def _quality_bits(series: Series) -> dict[int, str]:
    """Return the bits' meanings from the first and the last QUM, as later releases know more."""
    bits: dict[int, str] = {}
    for entries in (series.entries, reversed(series.entries)):
        paths = (entry.name.sibling(QUM.name) for entry in entries)
        if path := next(filter(Path.is_file, paths), None):
            with about(path), open_raster(path) as raster:
                bits |= raster.quality_bits
    return bits


def cloud_fields(
    series: Series, steps: Sequence[Step], variables: Sequence[Variable]
) -> Iterator[MapVariable]:
    """Yield two fields for each C2 variable: its monthly mean, and its means by hour."""
    files = series.extras(CLD.name)
    if not files:
        raise OptionError(
            f"{series.title} has no C2 variables. Convert a Stage C2 tape with --variables, or "
            "choose the grid 'original', which has all of them",
            kind=Kind.MISSING_LAYER,
        )
    starts = [step.period.start for step in steps]
    monthly = [files.get((start, hour_suffix(None))) for start in starts]
    hourly = [[files.get((start, hour_suffix(hour))) for hour in HOURS] for start in starts]
    for variable in variables:
        reader = partial(_read_band, variable)
        reader(next(iter(files.values())), series.grid, range(1))  # fail now, not halfway
        for suffix, sources, hour in (("", monthly, None), ("_hourly", hourly, 0)):
            attributes = conventions.cloud_attributes(variable, hour)
            name = variable.name + suffix
            yield MapVariable(series.grid, name, "float32", sources, reader, attributes=attributes)


def _read_degrees(axis: int, grid: RasterGrid, rows: Rows) -> Pixels:
    return centres_in_degrees(grid, rows)[axis]


def place_fields(grid: RasterGrid) -> Iterator[MapVariable]:
    """Yield the longitude and the latitude of every pixel.

    They are maps even on a geographic grid, since rioxarray cannot reproject an array that has a
    second coordinate along x or y alone.
    """
    for axis, (name, axis_name) in enumerate((("longitude", "x"), ("latitude", "y"))):
        if grid.projection.is_geographic:
            # CF lets only y and x have the standard names.
            alias = {"long_name": f"The same as {axis_name}", "units": "degrees"}
            yield MapVariable(grid, name, "float64", axis, _read_degrees, attributes=alias)
        else:
            yield MapVariable(grid, name, "float32", axis, _read_degrees)


@lru_cache(maxsize=1)
def _corner_degrees(grid: RasterGrid, rows: Rows) -> tuple[Pixels, Pixels]:
    """Return the longitudes and latitudes at which the edges of a strip's pixels cross."""
    x = grid.left + np.arange(grid.columns + 1) * grid.width
    y = grid.top - np.arange(rows.start, rows.stop + 1) * grid.height
    # Not `to_degrees`, which can reject a corner that lies right on the map's edge.
    longitudes, latitudes = grid.projection.proj(*np.meshgrid(x, y), inverse=True)
    return longitudes.astype(np.float32), latitudes.astype(np.float32)


def _read_corners(axis: int, grid: RasterGrid, rows: Rows) -> Pixels:
    """Return each pixel's corners, anticlockwise from the upper left. NaN is off the Earth."""
    crossings = _corner_degrees(grid, rows)[axis]
    crossings = np.where(np.isfinite(crossings), crossings, np.float32("nan"))
    upper, lower = crossings[:-1], crossings[1:]
    return np.stack([upper[:, :-1], lower[:, :-1], lower[:, 1:], upper[:, 1:]], axis=-1)


def corner_fields(grid: RasterGrid) -> Iterator[MapVariable]:
    """Yield the pixels' corners on a projected grid, without which CDO cannot remap by area."""
    if not grid.projection.is_geographic:
        for axis, name in enumerate(("longitude_bnds", "latitude_bnds")):
            yield MapVariable(grid, name, "float32", axis, _read_corners, by_corner=True)


@dataclass(frozen=True, eq=False)
class Coordinate:
    """A small variable whose values are at hand, such as an axis."""

    name: str
    dimensions: tuple[str, ...]
    values: Pixels
    attributes: Attributes


@dataclass(frozen=True)
class DatasetDescription:
    """A series' dataset, with its maps not yet read."""

    steps: list[Step]
    attributes: Attributes
    coordinates: list[Coordinate]
    fields: list[MapVariable]
    # The latitude and the longitude of every pixel.
    places: list[MapVariable]
    # The same for the pixels' corners, on a projected grid. Only an export has them.
    corners: list[MapVariable]


def record_of(
    series: Series,
    variables: Sequence[Variable] = (),
    start: date | None = None,
    end: date | None = None,
) -> DatasetDescription:
    """Return the record of the periods that begin from `start` to `end`, with C2's `variables`."""
    steps = _steps_between(series, start, end)
    document = conventions.first_document(steps)
    fields = list(snow_fields(series, steps, conventions.cell_methods(steps, document)))
    if variables:
        fields += cloud_fields(series, steps, variables)
    has_sea_ice = any(field.name == "sic" and any(field.sources) for field in fields)
    return DatasetDescription(
        steps,
        conventions.content_attributes(series, variables, has_sea_ice)
        | conventions.global_attributes(series, steps, document),
        _coordinates(series, steps, has_hours=bool(variables)),
        fields,
        list(place_fields(series.grid)),
        list(corner_fields(series.grid)),
    )


def _steps_between(series: Series, start: date | None, end: date | None) -> list[Step]:
    try:
        dates = DateRange(start, end)
    except OptionError as error:  # scripts know this failure of `export` by the exit code 1
        raise InputError(str(error), kind=error.kind) from None
    steps = [step for step in series.steps if step.period.start in dates]
    if not steps:  # a gap alone may be exported
        series.check_has_any(dates)
    for step, following in pairwise(steps):
        if step.period.start == following.period.start:
            raise InputError(
                f"{series.title} has the period from {step.period.start} twice. Move one of the "
                "two files out of the delivery",
                kind=Kind.DUPLICATE_FILES,
            )
    return steps


def _coordinates(series: Series, steps: list[Step], has_hours: bool) -> list[Coordinate]:
    grid = series.grid
    starts = np.array([step.period.start for step in steps], "datetime64[D]").astype(np.int32)
    lengths = np.array([step.period.days for step in steps], np.int32)
    mapping = conventions.grid_mapping(grid.projection)
    coordinates = [
        Coordinate("time", ("time",), starts, conventions.ATTRIBUTES["time"]),
        Coordinate("time_bnds", ("time", "bnds"), np.stack([starts, starts + lengths], 1), {}),
        Coordinate("y", ("y",), grid.y, conventions.axis_attributes(grid.projection, "y")),
        Coordinate("x", ("x",), grid.x, conventions.axis_attributes(grid.projection, "x")),
        Coordinate("crs", (), np.zeros((), np.int32), mapping),
        Coordinate(conventions.GRID_MAPPING, (), np.zeros((), np.int32), mapping),
    ]
    if has_hours:
        hours = np.array(HOURS, np.int32)
        coordinates.append(Coordinate("hour", ("hour",), hours, conventions.ATTRIBUTES["hour"]))
    return coordinates
