"""Lays out a NetCDF-4 file with h5py, by "The NetCDF-4 Format" in the NetCDF User's Guide.

The netCDF library cannot store chunks that other processes have compressed. On Windows it also
leaves an empty file if the path has letters outside ASCII. h5py has neither problem.
"""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

_UNLIMITED = "time"
# The format's own words, by which readers know a dimension that has no variable.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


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
def new_file(path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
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


def create_variable(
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


def set_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Give a file or a variable attributes, with text as characters, which every tool reads."""
    for name, value in attributes.items():
        if isinstance(value, str):
            owner.attrs[name] = np.bytes_(value.encode(errors="replace"))
        else:
            owner.attrs[name] = np.atleast_1d(value)
