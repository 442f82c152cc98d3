"""A series as a lazy xarray dataset."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise, product
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from isccp2snowpex.analysis import conventions
from isccp2snowpex.analysis.fields import HOURS, Field, cloud_fields, place_fields, snow_fields
from isccp2snowpex.errors import InputError
from isccp2snowpex.reading.raster_grid import strips
from isccp2snowpex.reading.rasters import Pixels
from isccp2snowpex.reading.series import Series, Step
from isccp2snowpex.translate.variables import Variable

_TIME_ENCODING = {"units": "days since 1970-01-01", "calendar": "standard", "dtype": "int32"}


@dataclass(frozen=True)
class Record:
    """A series' dataset in two parts: what is small and at hand, and the maps that must be read."""

    steps: list[Step]
    frame: xarray.Dataset
    fields: list[Field]
    # The names of the fields that are coordinates.
    places: list[str]


def record_of(
    series: Series,
    variables: Sequence[Variable] = (),
    start: date | None = None,
    end: date | None = None,
) -> Record:
    steps = _steps_between(series, start or date.min, end or date.max)
    places = [] if series.grid.projection.is_geographic else list(place_fields(series))
    clouds = cloud_fields(series, steps, variables) if variables else ()
    fields = [*snow_fields(series, steps), *clouds, *places]
    return Record(steps, _frame(series, steps, bool(variables)), fields, [p.name for p in places])


def _steps_between(series: Series, start: date, end: date) -> list[Step]:
    steps = [step for step in series.steps if start <= step.period.start <= end]
    if not steps:
        first, last = series.steps[0].period.start, series.steps[-1].period.start
        raise InputError(f"no period is in that range; {series.title} has {first} to {last}")
    for one, other in pairwise(steps):
        if one.period.start == other.period.start:
            raise InputError(f"{series.title} has the period from {one.period.start} twice")
    return steps


def _frame(series: Series, steps: list[Step], has_hours: bool) -> xarray.Dataset:
    grid, described = series.grid, conventions.ATTRIBUTES
    starts = np.array([step.period.start for step in steps], "datetime64[D]")
    ends = starts + np.array([step.period.days for step in steps], "timedelta64[D]")
    bounds = np.stack([starts, ends], axis=1).astype("datetime64[ns]")
    no_fill = {"_FillValue": None}
    coordinates: dict[str, Any] = {
        "time": ("time", bounds[:, 0], described["time"], _TIME_ENCODING),
        "time_bnds": (("time", "bnds"), bounds, {}, _TIME_ENCODING),
        "y": ("y", grid.y, conventions.axis_attributes(grid.projection, "y"), no_fill),
        "x": ("x", grid.x, conventions.axis_attributes(grid.projection, "x"), no_fill),
        "crs": ((), np.int32(0), conventions.grid_mapping(grid.projection)),
    }
    if grid.projection.is_geographic:
        # For code that serves every grid. CF lets only y and x have the standard names.
        for name, axis, values in (("latitude", "y", grid.y), ("longitude", "x", grid.x)):
            alias = {"long_name": f"The same as {axis}", "units": "degrees"}
            coordinates[name] = (axis, values, alias, no_fill)
    if has_hours:
        coordinates["hour"] = ("hour", np.array(HOURS, np.int32), described["hour"])
    return xarray.Dataset(coords=coordinates, attrs=conventions.global_attributes(series, steps))


class _LazyArray(BackendArray):
    def __init__(self, field: Field) -> None:
        self._field = field
        self.shape = (*field.sources.shape, *field.grid.shape)
        self.dtype = np.dtype(field.dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Pixels:
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *leading, rows, columns = map(np.atleast_1d, chosen)
        values = np.empty([*map(len, leading), len(rows), len(columns)], self.dtype)
        for strip in strips(self._field.grid.shape):
            here = (rows >= strip.start) & (rows < strip.stop)
            if here.any():
                for to, at in zip(np.ndindex(values.shape[:-2]), product(*leading), strict=True):
                    pixels = self._field.read(at, strip)
                    values[to][here] = pixels[rows[here] - strip.start].take(columns, axis=1)
        # A single index takes its dimension away.
        return values.reshape([len(each) for each in chosen if each.ndim])


def lazy_dataset(record: Record, without: Iterable[str] = ()) -> xarray.Dataset:
    variables = {}
    for field in record.fields:
        one_map = [*[1] * field.sources.ndim, *field.grid.shape]
        encoding: dict[str, Any] = {
            "preferred_chunks": dict(zip(field.dimensions, one_map, strict=True))
        }
        if field.name not in record.places:
            encoding["grid_mapping"] = "crs"
        data = indexing.LazilyIndexedArray(_LazyArray(field))
        variables[field.name] = xarray.Variable(field.dimensions, data, field.attributes, encoding)
    dataset = record.frame.assign(variables).set_coords(record.places)
    return dataset.drop_vars(list(without), errors="ignore")
