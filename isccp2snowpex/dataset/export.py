"""Writes a series' dataset as one NetCDF-4 file, a strip at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from isccp2snowpex.common.errors import OutputError, reason
from isccp2snowpex.common.notices import Notice
from isccp2snowpex.common.saving import whole_file
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.dataset import netcdf_writer
from isccp2snowpex.dataset.chunks import COMPRESSION_LEVEL, ChunkMaker, Task, TaskResult, tasks_of
from isccp2snowpex.dataset.conventions import GRID_MAPPING, Attributes
from isccp2snowpex.dataset.description import DatasetDescription
from isccp2snowpex.dataset.fields import MapVariable, small_strips
from isccp2snowpex.delivery.caveats import mixture_caveats
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.snowpex.provenance import Provenance, stored_tags
from isccp2snowpex.snowpex.xml_writer import now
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


def export(
    series: Series, record: DatasetDescription, path: Path, workers: Workers
) -> list[Notice]:
    """Write the record to `path`, whole or not at all, and return warnings about its content."""
    with whole_file(path) as temporary:
        try:
            with netcdf_writer.new_file(temporary) as (file, check_writes):
                _define_variables(file, record)
                provenances, extent = _write_maps(file, record, workers, check_writes)
                netcdf_writer.set_attributes(
                    file, record.attributes | extent | _history(provenances)
                )
        except OSError as error:
            raise OutputError(
                f"cannot write {path}: {reason(error)}. Check that the disk has room"
            ) from None
    return mixture_caveats(series, provenances)


def _define_variables(file: Any, record: DatasetDescription) -> None:
    for coordinate in record.coordinates:
        values = coordinate.values
        variable = netcdf_writer.create_variable(
            file, coordinate.name, coordinate.dimensions, values.shape, values.dtype, data=values
        )
        netcdf_writer.set_attributes(variable, coordinate.attributes)

    # xarray also takes coordinates from the file's own list. CDO ignores that list, whereas it
    # warns of each name in a variable's list that it cannot use.
    unlisted = ["crs", GRID_MAPPING]
    location = {"grid_mapping": GRID_MAPPING}
    if record.corners:
        location["coordinates"] = "latitude longitude"
        unlisted += [corners.name for corners in record.corners]
    else:
        unlisted += [place.name for place in record.places]
    netcdf_writer.set_attributes(file, {"coordinates": " ".join(unlisted)})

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
    strip = small_strips(field.grid)[0]
    variable = netcdf_writer.create_variable(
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
    netcdf_writer.set_attributes(variable, attributes)


def _write_maps(
    file: Any, record: DatasetDescription, workers: Workers, check_writes: Callable[[], None]
) -> tuple[list[Provenance | None], Attributes]:
    """Store all maps, and return the periods' provenances and the grid's extent."""
    fields = [*record.fields, *record.places, *record.corners]
    variables = {field.name: file[field.name] for field in fields}
    provenances = []
    extent: Attributes = {}
    for task, outcome in _make_chunks(fields, record, workers):
        for name, chunk in zip(task.names, outcome.chunks, strict=True):
            origin = [0] * variables[name].ndim
            origin[: len(task.index) + 1] = *task.index, task.rows.start
            variables[name].id.write_direct_chunk(tuple(origin), chunk)
        check_writes()
        provenances += outcome.provenances
        for name, (least, greatest) in outcome.extremes.items():
            low, high = f"geospatial_{name[:3]}_min", f"geospatial_{name[:3]}_max"
            extent[low] = min(least, extent.get(low, least))
            extent[high] = max(greatest, extent.get(high, greatest))
    return provenances, extent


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
