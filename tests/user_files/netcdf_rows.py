"""Writes small synthetic netCDF files, and reads them as `compare` does."""

from contextlib import contextmanager

import netCDF4
import numpy as np

from isccp2snowpex.user_files.netcdf.file import open_file
from isccp2snowpex.user_files.netcdf.hints import Hints
from isccp2snowpex.user_files.netcdf.product import Maps, read_product
from tests.support import fails_with


def add(group, name, dimensions, values, dtype="f8", **attributes):
    """Add a variable with these stored values. An attribute that is None is left out."""
    fill = attributes.pop("_FillValue", None)
    variable = group.createVariable(name, dtype, dimensions, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable[...] = values
    variable.setncatts({key: value for key, value in attributes.items() if value is not None})
    return variable


def add_axes(group, columns=2, times=(0,), **time):
    for name, size in (("lon", columns), ("lat", 2), ("time", len(times)), ("ends", 2)):
        group.createDimension(name, size)
    add(group, "lon", "lon", np.arange(columns), units="degrees_east")
    add(group, "lat", "lat", [60, 61], units="degrees_north")
    add(group, "time", "time", times, **{"units": "days since 2000-01-01", **time})


def write(path, row=(0, 100), dtype="f4", times=(0,), time=(), spans=None, file=(), **attributes):
    """Write a file in which every row of every map has the same stored values."""
    with netCDF4.Dataset(path, "w") as root:
        root.setncatts(dict(file))
        add_axes(root, len(row), times, **dict(time))
        if spans:
            add(root, "spans", ("time", "ends"), spans)
        add(root, "cover", ("time", "lat", "lon"), row, dtype, **{"units": "%", **attributes})
    return path


def product_of(*paths, **hints):
    return read_product(paths, Hints(**hints))


def cover_of(path, **hints):
    """Return the first row of the first map in per cent, with None for no value."""
    product = product_of(path, **hints)
    with open_file(path) as file:
        maps = Maps(file, product.variable, product.hints)
        row = maps.read(0, range(1), np.arange(product.grid.shape[1]))
    return [None if np.isnan(value) else round(value, 3) for value in row.tolist()]


def assert_doubt(product, datum):
    (caveat,) = product.caveats
    assert caveat.kind == "doubtful-reference" and datum in caveat.text


@contextmanager
def refused(datum, kind="bad-reference"):
    with fails_with(kind) as raised:
        yield
    assert raised.match(datum)
