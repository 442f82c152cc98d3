"""Reads and compresses the chunks of an export. This is all that its workers need to import."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from zlib_ng import zlib_ng as zlib

from isccp2snowpex.common.arrays import Flags
from isccp2snowpex.dataset.description import DatasetDescription, MapVariable
from isccp2snowpex.delivery.pixel_areas import pixel_areas
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.delivery.rasters import Pixels
from isccp2snowpex.delivery.series import Step
from isccp2snowpex.delivery.snow import open_snow, read_snow
from isccp2snowpex.delivery.traits import Traits, traits_in
from isccp2snowpex.snowpex.codes import FULL_COVER
from isccp2snowpex.snowpex.provenance import Provenance

# zlib-ng's level 1 is little quicker, and makes much larger files.
COMPRESSION_LEVEL = 2
_PLACES = ("longitude", "latitude")


@dataclass(frozen=True)
class Task:
    """The same strip of one map of each of some fields, which are cheapest to read together."""

    names: tuple[str, ...]
    # The map's position in time and perhaps by hour. Empty for a static map.
    index: tuple[int, ...]
    rows: Rows


@dataclass
class TaskResult:
    """What a task gives."""

    # Compressed, in the order of the task's names.
    chunks: list[bytes]
    # That of the period's snow raster, if the task was to read its first strip.
    provenances: list[Provenance | None]
    # Those of the period's snow and sea ice, if the task was to read its snow.
    traits: Traits | None
    # The least and the greatest latitude and longitude that the task adds to the file's extent.
    extremes: dict[str, tuple[float, float]]


def tasks_of(record: DatasetDescription) -> list[Task]:
    """Return tasks that cover every map once. Those that may give equal chunks are neighbours."""
    from_snow = [field for field in record.fields if field.from_snow]
    others = [[field] for field in record.fields if not field.from_snow]
    tasks = []
    for fields in filter(None, (record.places, record.corners, from_snow, *others)):
        names = tuple(field.name for field in fields)
        for rows in strips(fields[0].grid.shape, small=True):
            for index in np.ndindex(fields[0].sources.shape):
                tasks.append(Task(names, index, rows))
    return tasks


@lru_cache(maxsize=1)
def _is_off_map(grid: RasterGrid, rows: Rows) -> Flags:
    """Return which pixels have no area, such as a polar grid's corners beyond the equator."""
    return np.broadcast_to(pixel_areas(grid, rows) == 0, (len(rows), grid.columns))


@lru_cache(maxsize=len(_PLACES))
def _degrees(place: MapVariable, rows: Rows) -> Pixels:
    return place.read((), rows)


class ChunkMaker:
    """Does tasks, and remembers the last one's chunks so as not to compress the same again."""

    def __init__(self, fields: Sequence[MapVariable], steps: Sequence[Step]) -> None:
        self._fields = {field.name: field for field in fields}
        self._steps = steps
        self._grid = fields[0].grid
        self._chunk_rows = len(strips(self._grid.shape, small=True)[0])
        # By the field's name: the plain and the compressed bytes.
        self._previous: dict[str, tuple[bytes, bytes]] = {}

    def __call__(self, task: Task) -> TaskResult:
        fields = [self._fields[name] for name in task.names]
        snow, traits, provenances, extremes = None, None, [], {}
        if task.names == _PLACES:
            extremes = self._extremes(task.rows, ~_is_off_map(self._grid, task.rows))
        if fields[0].from_snow and (file_name := self._steps[task.index[0]].name):
            with open_snow(file_name, self._grid) as raster:
                snow = read_snow(raster, file_name, self._grid, task.rows)
                provenance = raster.provenance
            if task.rows.start == 0:
                provenances.append(provenance)
            has_ice = "sic" in self._fields and self._fields["sic"].sources[task.index] is not None
            traits = traits_in(provenance, has_ice) if provenance else Traits()
            traits = snow.footprint.with_clipping(traits, snow.cover)
            if provenance is None:  # another provider may have values even off the map
                has_value = snow.cover <= FULL_COVER
                extremes = self._extremes(task.rows, has_value & _is_off_map(self._grid, task.rows))

        chunks = {}
        for field in fields:
            pixels = field.read(task.index, task.rows, snow)
            # HDF5 wants even the last strip at the full height of a chunk.
            plain = pixels.tobytes().ljust(self._chunk_rows * pixels[0].nbytes, b"\0")
            previous_plain, compressed = self._previous.get(field.name, (b"", b""))
            if plain != previous_plain:
                compressed = zlib.compress(plain, COMPRESSION_LEVEL)
            chunks[field.name] = plain, compressed
        self._previous = chunks
        all_compressed = [compressed for _, compressed in chunks.values()]
        return TaskResult(all_compressed, provenances, traits, extremes)

    def _extremes(self, rows: Rows, chosen: Flags) -> dict[str, tuple[float, float]]:
        """Return the least and the greatest longitude and latitude of some pixels of a strip."""
        extremes = {}
        if chosen.any():
            for name in _PLACES:
                degrees = _degrees(self._fields[name], rows)[chosen]
                if not np.isnan(degrees).all():
                    extremes[name] = float(np.nanmin(degrees)), float(np.nanmax(degrees))
        return extremes
