"""Writes a series' dataset as one NetCDF-4 file, a strip at a time.

h5py lays the file out, by "The NetCDF-4 Format" in the NetCDF User's Guide. The netCDF library
cannot store chunks that other processes have compressed, and on Windows it leaves an empty file if
the path has letters outside ASCII.
"""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from isccp2snowpex.common.notices import Notice
from isccp2snowpex.common.saving import check_extension, whole_file
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.dataset.chunks import COMPRESSION_LEVEL, ChunkMaker, Task, TaskResult, tasks_of
from isccp2snowpex.dataset.conventions import GRID_MAPPING, Attributes, caveat_attributes
from isccp2snowpex.dataset.description import (
    DatasetDescription,
    MapVariable,
    record_of,
)
from isccp2snowpex.delivery.caveats import UsedMaps, area_caveats, caveats_of, notices_of
from isccp2snowpex.delivery.choice import SeriesChoice, one_series
from isccp2snowpex.delivery.raster_grid import strips
from isccp2snowpex.delivery.traits import Traits
from isccp2snowpex.snowpex.provenance import Provenance, stored_tags
from isccp2snowpex.snowpex.xml_writer import now
from isccp2snowpex.translate.variables import parse_variables
from isccp2snowpex.version import __version__

# The tags of our rasters that become global attributes, each with all the values that it has.
_PROVENANCE = (
    "TAPE_LAYOUT",
    "TAPE_DESIGNATOR",
    "SOFTWARE_VERSION",
    "TRANSLATION_RULES",
    "RESAMPLING",
    "OBSERVED_ONLY",
    "SNOW_FULL_SCALE",
)
# What a task costs, roughly. Latitudes and longitudes need the most memory.
_SECONDS_PER_TASK = 0.001
_SECONDS_PER_PIXEL = 1e-8
_SECONDS_PER_STATIC_PIXEL = 3e-7
_BYTES_PER_PIXEL = 150
_UNLIMITED = "time"
# The format's own words, by which readers know a dimension that has no variable.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


def export(
    root: Path,
    choice: SeriesChoice,
    variables: Sequence[str],
    start: date | None,
    end: date | None,
    path: Path,
    workers: Workers,
) -> list[Notice]:
    """Write a delivery's series to `path`, whole or not at all, and return warnings about it."""
    check_extension(path, ("nc", "nc4"))
    series = one_series(root, choice)
    record = record_of(series, parse_variables(variables), start, end)
    with whole_file(path) as temporary, _new_file(temporary) as (file, check_writes):
        _define_variables(file, record)
        provenances, used, extent = _write_maps(file, record, workers, check_writes)
        caveats = area_caveats(series) + notices_of(caveats_of([UsedMaps(series.name, used)]))
        _set_attributes(file, record.attributes | caveat_attributes(caveats))
        _set_attributes(file, extent | _history(provenances))
    return caveats


def _define_variables(file: Any, record: DatasetDescription) -> None:
    for coordinate in record.coordinates:
        values = coordinate.values
        variable = _create_variable(
            file, coordinate.name, coordinate.dimensions, values.shape, values.dtype, data=values
        )
        _set_attributes(variable, coordinate.attributes)

    # xarray also takes coordinates from the file's own list. CDO ignores that list, whereas it
    # warns of each name in a variable's list that it cannot use.
    unlisted = ["crs", GRID_MAPPING]
    location = {"grid_mapping": GRID_MAPPING}
    if record.corners:
        location["coordinates"] = "latitude longitude"
        unlisted += [corners.name for corners in record.corners]
    else:
        unlisted += [place.name for place in record.places]
    _set_attributes(file, {"coordinates": " ".join(unlisted)})

    for field in record.fields:
        _define_field(file, field, field.attributes | location)
    for place in record.places:
        bounds = {"bounds": f"{place.name}_bnds"} if record.corners else {}
        _define_field(file, place, place.attributes | bounds)
    for corners in record.corners:
        _define_field(file, corners, {})


def _define_field(file: Any, field: MapVariable, attributes: Attributes) -> None:
    # Integers get no fill value, or readers would take the code 255 for a missing byte.
    # CF advises against one for bounds.
    has_fill_value = np.dtype(field.dtype).kind == "f" and not field.by_corner
    fill_value = np.array(np.nan, field.dtype) if has_fill_value else None
    row_shape = field.shape[field.sources.ndim + 1 :]
    strip = strips(field.grid.shape, small=True)[0]
    variable = _create_variable(
        file,
        field.name,
        field.dimensions,
        field.shape,
        field.dtype,
        chunks=(*[1] * field.sources.ndim, len(strip), *row_shape),
        compression="gzip",
        compression_opts=COMPRESSION_LEVEL,
        fillvalue=fill_value,
    )
    if fill_value is not None:
        attributes = {"_FillValue": fill_value} | attributes
    _set_attributes(variable, attributes)


def _write_maps(
    file: Any, record: DatasetDescription, workers: Workers, check_writes: Callable[[], None]
) -> tuple[list[Provenance | None], list[tuple[date, Traits]], Attributes]:
    """Store all maps, and return the periods' provenances and traits, and the grid's extent."""
    fields = [*record.fields, *record.places, *record.corners]
    variables = {field.name: file[field.name] for field in fields}
    provenances, used = [], []
    extent: Attributes = {}
    for task, outcome in _make_chunks(fields, record, workers):
        for name, chunk in zip(task.names, outcome.chunks, strict=True):
            origin = [0] * variables[name].ndim
            origin[: len(task.index) + 1] = *task.index, task.rows.start
            variables[name].id.write_direct_chunk(tuple(origin), chunk)
        check_writes()
        provenances += outcome.provenances
        if outcome.traits:
            used.append((record.steps[task.index[0]].period.start, outcome.traits))
        for name, (least, greatest) in outcome.extremes.items():
            low, high = f"geospatial_{name[:3]}_min", f"geospatial_{name[:3]}_max"
            extent[low] = min(least, extent.get(low, least))
            extent[high] = max(greatest, extent.get(high, greatest))
    return provenances, used, extent


def _make_chunks(
    fields: list[MapVariable], record: DatasetDescription, workers: Workers
) -> Iterator[tuple[Task, TaskResult]]:
    """Yield each task with its outcome, in an order that does not depend on the workers."""
    tasks = tasks_of(record)
    pixels = len(tasks[0].rows) * fields[0].grid.columns
    workers.fit_memory(pixels * _BYTES_PER_PIXEL)
    maker = ChunkMaker(fields, record.steps)
    # Static maps go separately, as a run of several slow ones would leave other workers idle.
    for title, batch, seconds_per_pixel in (
        ("grid", [task for task in tasks if not task.index], _SECONDS_PER_STATIC_PIXEL),
        ("maps", [task for task in tasks if task.index], _SECONDS_PER_PIXEL),
    ):
        seconds_each = _SECONDS_PER_TASK + pixels * seconds_per_pixel
        yield from zip(batch, workers.map_in_runs(title, maker, batch, seconds_each), strict=True)


def _history(provenances: list[Provenance | None]) -> Attributes:
    """Return the attributes that say from what and when the file was made."""
    attributes = {}
    all_tags = [stored_tags(provenance) for provenance in provenances if provenance]
    for name in _PROVENANCE:
        values = dict.fromkeys(tags[name] for tags in all_tags if name in tags)
        if values:
            attributes[f"source_{name.lower()}"] = ", ".join(values)
    created = f"{now():%Y-%m-%dT%H:%M:%SZ}"
    attributes["date_created"] = created
    attributes["history"] = f"{created} isccp2snowpex {__version__} export"
    return attributes


class _Output(io.FileIO):
    """A file that hides failed writes from HDF5, which cannot close a file cleanly after one."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        size = len(rest)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = self.failure or error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        """Raise the error of the first write that failed, if any did."""
        if self.failure:
            raise self.failure


@contextmanager
def _new_file(path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield a new file, and a function that raises an OSError once a write has failed.

    That error is raised at the end in any case. The function only lets a long job stop sooner.
    """
    with _Output(path, "w+") as output:
        try:
            # netCDF lets a file be changed only if it tracks the order of creation.
            with h5py.File(output, "w", libver=("earliest", "v108"), track_order=True) as file:
                yield file, output.check
        finally:
            output.check()


def _create_variable(
    file: Any,
    name: str,
    dimensions: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: Any,
    **storage: Any,
) -> Any:
    """Return a new variable. One that is named after its dimension must precede that one's users.

    `storage` is passed on to h5py's `create_dataset`.
    """
    if _UNLIMITED in dimensions:
        storage["maxshape"] = (None, *shape[1:])
    variable = file.create_dataset(name, shape, dtype, track_order=True, **storage)
    if dimensions == (name,):
        variable.make_scale(name)
        return variable
    for axis, (dimension, size) in enumerate(zip(dimensions, shape, strict=True)):
        if dimension not in file:
            scale = file.create_dataset(dimension, (size,), ">f4", track_order=True)
            scale.make_scale(f"{_BARE_DIMENSION}{size:10}")
        variable.dims[axis].attach_scale(file[dimension])
    return variable


def _set_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Give a file or a variable attributes, with text as characters, which every tool reads."""
    for name, value in attributes.items():
        if isinstance(value, str):
            owner.attrs[name] = np.bytes_(value.encode(errors="replace"))
        else:
            owner.attrs[name] = np.atleast_1d(value)
