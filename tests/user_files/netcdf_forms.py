"""Writes small synthetic netCDF references, with every attribute of their place in our hands."""

import netCDF4
import numpy as np

from isccp2snowpex.analysis.compare import CompareRequest, compare
from isccp2snowpex.analysis.pairing import Selection, pair_up

DAY = {"units": "days since 2014-09-25"}


def write(path, variables, format="NETCDF4", **storage):
    """`variables` has the dimensions, the stored values and the attributes for each name."""
    path.parent.mkdir(exist_ok=True)
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, (dimensions, values, attributes) in (
            {"time": ("time", [0.5], DAY)} | variables
        ).items():
            values, dimensions = np.asarray(values), dimensions.split()
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions, **storage)
            variable[...] = values
            variable.setncatts(attributes)
    return path


def outcome(delivery, *references, crs=None):
    """Return the first period's scores, and the warnings about the reference."""
    series, reference = pair_up(delivery, references, Selection(), False, {"crs": crs})
    row = compare(series, reference, CompareRequest()).rows[0]
    return row, [notice for notice in reference.caveats if notice.kind == "doubtful-reference"]
