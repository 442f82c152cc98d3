"""The baseline for reading: `python -m tools.benchmark.counting DELIVERY PATTERN`."""

import sys
from pathlib import Path

import numpy as np
import rasterio

if __name__ == "__main__":
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
        for path in Path(sys.argv[1]).rglob(sys.argv[2]):
            with rasterio.open(path) as raster:
                np.bincount(raster.read(1).ravel())
