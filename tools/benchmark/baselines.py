"""The two ways to convert without us: `… baselines gdalwarp|tuned ARCHIVE OUT [METRES]`.

Each writes SCF and SEB in both trees, deflated and tiled. Neither writes XML or static layers,
checks its input, or waits for the disk.
"""

import subprocess
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.crs import CRS
from rasterio.transform import Affine

Array = NDArray[Any]
COUNTS = np.rint(360 * np.cos(np.radians(np.arange(180) - 89.5))).astype(int)
STARTS = np.cumsum(COUNTS) - COUNTS
OUTSIDE = int(COUNTS.sum())
SNOW = np.full(256, 253, dtype=np.uint8)
SNOW[0:11], SNOW[20:31], SNOW[40:51], SNOW[[60, 70, 255]] = 255, 0, 100, (0, 100, 254)
ORIGINAL = {"crs": CRS.from_epsg(4326), "transform": Affine(1, 0, -180, 0, -1, 90)}
WARP = (
    "gdalwarp -q -r near -t_srs EPSG:6931 -te -9000000 -9000000 9000000 9000000 -tr 25000 25000 "
    "-co TILED=YES -co COMPRESS=DEFLATE"
)


def snow_maps(archive: Path) -> Iterator[tuple[str, Array]]:
    """The first day of each map, and its snow by cell with one more entry for outside."""
    sea = None
    for tape in sorted(archive.iterdir()):
        files = sorted(tape.iterdir())
        if sea is None:  # the tapes share one mask, and a tuned script would know it
            sea = np.loadtxt(np.fromfile(files[3], "S80")[1 : OUTSIDE + 1], usecols=8) == 0
        for file in files[4:]:
            records = np.fromfile(file, np.uint8).reshape(4, 10400)
            year, month, day = records[0, 5:8].tolist()
            start = date(year + (1900 if year > 82 else 2000), month, day) - timedelta(2)
            snow = SNOW[records[:, 87:].ravel()]
            snow[sea] = 255
            yield f"{start:%Y%m%d}", np.append(snow, np.uint8(255))


def original_index() -> Array:
    index = STARTS[:, None] + (2 * np.arange(360) + 1) * COUNTS[:, None] // 720
    return np.ascontiguousarray(np.roll(index[::-1], 180, axis=1))


def ease_index(metres: int) -> Array:
    centres = (np.arange(18_000_000 // metres) + 0.5) * metres - 9e6
    x, y = np.meshgrid(centres, -centres)
    longitude, latitude = Transformer.from_crs(6931, 4326, always_xy=True).transform(x, y)
    zone = (latitude + 90).astype(int)
    cell = STARTS[zone] + (longitude % 360 * COUNTS[zone] / 360).astype(int)
    return np.where(latitude >= 0, cell, OUTSIDE)


def write(path: Path, pixels: Array, place: dict[str, Any]) -> None:
    height, width = pixels.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, dtype="uint8", nodata=255,
        tiled=True, compress="deflate", zlevel=1, **place,
    ) as raster:  # fmt: skip
        raster.write(pixels, 1)


def convert(method: str, archive: Path, out: Path, metres: int = 25000) -> None:
    out.mkdir(parents=True)
    original = original_index()
    ease = ease_index(metres) if method == "tuned" else None
    place = {"crs": CRS.from_epsg(6931), "transform": Affine(metres, 0, -9e6, 0, -metres, 9e6)}
    # Without this, GDAL lists the growing folder for every file that it creates.
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
        for start, snow in snow_maps(archive):
            squares = snow.take(original)
            pixels = None if ease is None else snow.take(ease)
            for layer in ("SCF", "SEB"):
                source = out / f"ISCCP_V01_{layer}_{start}_D05_COM.tif"
                target = out / f"ISCCP_V01_{start}_{layer}.tif"
                write(source, squares, ORIGINAL)
                if pixels is None:
                    subprocess.run([*WARP.split(), source, target], check=True)
                else:
                    write(target, pixels, place)


if __name__ == "__main__":
    convert(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), *map(int, sys.argv[4:]))
