"""Finds where a map has land."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from isccp2snowpex.arrays import Flags
from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import ICE_SNOW_ZONES
from isccp2snowpex.isccp.geography import built_in_geography
from isccp2snowpex.pictures.maps import View
from isccp2snowpex.reading.catalogue import companion
from isccp2snowpex.reading.rasters import open_raster
from isccp2snowpex.snowpex.layers import VAA
from isccp2snowpex.snowpex.name_parser import FileName, version_folder
from isccp2snowpex.snowpex.names import EXTRA_FOLDER

_MOSTLY = 50


def land_by_vaa(name: FileName, view: View, side: int) -> Flags | None:
    """None if the file has no VAA that can be used."""
    if path := companion(name, VAA.name) or _vaa_for_extra(name):
        with suppress(InputError), open_raster(path) as raster:
            if raster.grid.is_same_as(view.grid):
                valid = view.sample(raster, side)
                return (valid >= _MOSTLY) & (valid <= VAA.scale[-1])
    return None


def _vaa_for_extra(name: FileName) -> Path | None:
    parts = version_folder(name.path).parts
    if parts[-4:-3] != (EXTRA_FOLDER,):
        return None
    return Path(*parts[:-4], *parts[-3:], f"{name.product}_{name.version}_{VAA.name}.tif")


def built_in_land(view: View, side: int) -> Flags:
    longitudes, latitudes = np.nan_to_num(view.degrees(side))
    mask = built_in_geography(ICE_SNOW_ZONES)
    return (
        mask.land[mask.grid.cell_in_zone(mask.grid.zone_at(latitudes), longitudes % 360)] >= _MOSTLY
    )
