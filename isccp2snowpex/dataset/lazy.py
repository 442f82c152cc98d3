"""A series as a lazy xarray dataset."""

from itertools import product
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from isccp2snowpex.dataset.conventions import GRID_MAPPING
from isccp2snowpex.dataset.description import DatasetDescription, MapVariable
from isccp2snowpex.delivery.raster_grid import strips
from isccp2snowpex.delivery.rasters import Pixels


def lazy_dataset(
    record: DatasetDescription, decode_times: Any, use_cftime: Any, decode_coords: bool
) -> xarray.Dataset:
    """Return the record as a dataset. The options mean what they do in `xarray.open_dataset`."""
    variables = {}
    for coordinate in record.coordinates:
        variables[coordinate.name] = xarray.Variable(
            coordinate.dimensions, coordinate.values, coordinate.attributes, {"_FillValue": None}
        )
    dataset = xarray.decode_cf(
        xarray.Dataset(coords=variables, attrs=record.attributes),
        decode_times=decode_times,
        use_cftime=use_cftime,
        decode_timedelta=False,
    )
    dataset = dataset.assign_coords({place.name: _lazy_variable(place) for place in record.places})

    maps = {}
    for field in record.fields:
        variable = maps[field.name] = _lazy_variable(field)
        description = variable.encoding if decode_coords else variable.attrs
        description["grid_mapping"] = GRID_MAPPING
    dataset = dataset.assign(maps)
    return dataset if decode_coords else dataset.reset_coords()


def _lazy_variable(field: MapVariable) -> xarray.Variable:
    one_map = [*[1] * field.sources.ndim, *field.grid.shape]
    encoding = {"preferred_chunks": dict(zip(field.dimensions, one_map, strict=True))}
    values = indexing.LazilyIndexedArray(_LazyArray(field))
    return xarray.Variable(field.dimensions, values, field.attributes, encoding)


class _LazyArray(BackendArray):
    """Reads only the strips of a field that xarray asks for."""

    def __init__(self, field: MapVariable) -> None:
        self._field = field
        self.shape = field.shape
        self.dtype = np.dtype(field.dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Pixels:
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *leading, rows, columns = map(np.atleast_1d, chosen)
        values = np.empty([*map(len, leading), len(rows), len(columns)], self.dtype)
        for strip in strips(self._field.grid.shape, small=True):
            in_strip = (rows >= strip.start) & (rows < strip.stop)
            if not in_strip.any():
                continue
            targets = np.ndindex(values.shape[:-2])
            for target, index in zip(targets, product(*leading), strict=True):
                chosen_rows = self._field.read(index, strip)[rows[in_strip] - strip.start]
                values[target][in_strip] = chosen_rows.take(columns, axis=1)
        # A single index takes its dimension away.
        return values.reshape([len(indices) for indices in chosen if indices.ndim])
