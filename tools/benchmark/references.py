"""Synthetic netCDF references of a million cells."""

from pathlib import Path

import netCDF4
import numpy as np

_SIDE = 1000


def million_cells(path: Path, maps: int, with_positions: bool) -> Path:
    """Write five-day maps from 1984 on, with two axes or else with a position for each cell."""
    axes = {"lat": np.linspace(0.045, 89.955, _SIDE), "lon": np.linspace(-179.82, 179.82, _SIDE)}
    latitudes, longitudes = np.meshgrid(*axes.values(), indexing="ij")
    dimensions = ("row", "column") if with_positions else ("lat", "lon")
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip(("time", *dimensions), (maps, _SIDE, _SIDE), strict=True):
            file.createDimension(name, size)
        time = file.createVariable("time", "f8", ("time",))
        time.units, time[:] = "days since 1984-01-01", 5 * np.arange(maps)
        for name, units, positions in (
            ("lat", "degrees_north", latitudes),
            ("lon", "degrees_east", longitudes),
        ):
            variable = file.createVariable(name, "f8", dimensions if with_positions else (name,))
            variable.units, variable[:] = units, positions if with_positions else axes[name]
        snow = file.createVariable(
            "snow", "i1", ("time", *dimensions), zlib=True, chunksizes=(1, _SIDE, _SIDE)
        )
        snow.standard_name, snow.units = "surface_snow_area_fraction", "%"
        snow.coordinates = "lat lon"
        for number in range(maps):
            edge = 55 - 15 * np.cos(number / 11.6) + 4 * np.sin(np.radians(5 * longitudes))
            snow[number] = 100 * (latitudes > edge)
    return path
