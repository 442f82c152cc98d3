"""Writes a series' dataset as one NetCDF-4 file, a strip at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from isccp2snowpex.analysis.conventions import Attributes
from isccp2snowpex.analysis.dataset import Record
from isccp2snowpex.analysis.fields import Field
from isccp2snowpex.analysis.saving import whole_file
from isccp2snowpex.errors import OutputError, about
from isccp2snowpex.reading.caveats import meaning_of, mixture_caveats
from isccp2snowpex.reading.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.reading.rasters import Pixels, open_raster
from isccp2snowpex.reading.series import Series
from isccp2snowpex.snowpex.xml_writer import now
from isccp2snowpex.version import __version__
from isccp2snowpex.workers import Workers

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
_Piece = tuple[Field, tuple[int, ...], Rows]


def export(series: Series, record: Record, path: Path, workers: Workers) -> list[str]:
    """Returns warnings."""
    rasters = [step.name.path for step in record.steps if step.name]
    tags = list(workers.map_in_runs("provenance", _provenance_of, rasters, 0.001))
    created = f"{now():%Y-%m-%dT%H:%M:%SZ}"
    frame = record.frame.reset_coords().assign_attrs(
        _provenance(tags) | _extent(series.grid),
        date_created=created,
        history=f"{created} isccp2snowpex {__version__} export",
    )
    with whole_file(path) as temporary:
        try:
            frame.to_netcdf(temporary, engine="netcdf4")
            with netCDF4.Dataset(temporary, "a") as file:
                _write_fields(file, record, workers)
        except RuntimeError as error:  # netCDF4's, and seldom more than "HDF error"
            raise OutputError(f"cannot write {path}: {error}; is the disk full?") from None
    return mixture_caveats(series, map(meaning_of, tags))


def _provenance_of(path: Path) -> dict[str, str]:
    with about(path), open_raster(path) as raster:
        return {name: value for name, value in raster.tags.items() if name in _PROVENANCE}


def _provenance(tags: list[dict[str, str]]) -> Attributes:
    values = {
        name: dict.fromkeys(each[name] for each in tags if name in each) for name in _PROVENANCE
    }
    return {f"source_{name.lower()}": ", ".join(own) for name, own in values.items() if own}


def _extent(grid: RasterGrid) -> Attributes:
    """Of the pixels' centres. A large grid is sampled, with its edges."""
    x, y = (np.append(each[:: len(each) // 1000 + 1], each[-1]) for each in (grid.x, grid.y))
    degrees = zip(("lon", "lat"), grid.projection.to_degrees(*np.meshgrid(x, y)), strict=True)
    return {
        f"geospatial_{axis}_{end}": float(extreme(values))
        for axis, values in degrees
        for end, extreme in (("min", np.nanmin), ("max", np.nanmax))
    }


def _write_fields(file: Any, record: Record, workers: Workers) -> None:
    for field in record.fields:
        _define(file, field, is_place=field.name in record.places)
    pieces = list(_pieces(record.fields))
    read = workers.map_in_runs("maps", _read, pieces, 0.005)
    for (field, at, rows), pixels in zip(pieces, read, strict=True):
        file[field.name][*at, rows.start : rows.stop] = pixels


def _define(file: Any, field: Field, is_place: bool) -> None:
    strip = len(next(strips(field.grid.shape)))
    variable = file.createVariable(
        field.name,
        field.dtype,
        field.dimensions,
        compression="zlib",
        complevel=1,
        shuffle=False,
        chunksizes=(*[1] * field.sources.ndim, strip, field.grid.columns),
        # Without False, readers would take the code 255 for a missing byte.
        fill_value=np.nan if field.dtype == "float32" else False,
    )
    # Each chunk is written whole and once, so a cache would only take memory.
    variable.set_var_chunk_cache(size=1)
    variable.setncatts(field.attributes)
    if not is_place:
        variable.setncatts({"grid_mapping": "crs", "coordinates": "latitude longitude"})


def _pieces(fields: list[Field]) -> Iterator[_Piece]:
    for field in fields:
        for rows in strips(field.grid.shape):
            yield from ((field, at, rows) for at in np.ndindex(field.sources.shape))


def _read(piece: _Piece) -> Pixels:
    field, at, rows = piece
    return field.read(at, rows)
