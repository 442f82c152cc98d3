"""Makes the process independent of whatever environment cron or a cluster hands it."""

import gc
import logging
import os
import sys
import warnings
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

# Where rasterio's wheel keeps its data, and the variables that would lead it to another version's.
_BUNDLED = {"proj_data": ("PROJ_LIB", "PROJ_DATA"), "gdal_data": ("GDAL_DATA",)}
# glibc's settings: the variable that a new process reads, the number for `mallopt`, and bytes.
_MALLOC_SETTINGS = (
    ("MALLOC_TRIM_THRESHOLD_", -1, 64 << 20),
    ("MALLOC_MMAP_THRESHOLD_", -3, 32 << 20),
)
_NO_PLACE_WARNING = "Dataset has no geotransform"


def prepare_environment() -> None:
    """Make the settings that hold for the whole process and its workers.

    Call this before numpy, pyproj or rasterio is imported.
    """
    prepare_speed()
    os.environ["PROJ_NETWORK"] = "OFF"
    # In MB. GDAL's default is a twentieth of the machine's memory for each process.
    os.environ["GDAL_CACHEMAX"] = "64"
    silence_rasterio()
    # Workers start with these options. They set up no logging, so they print no log records.
    sys.warnoptions.append(f"ignore:{_NO_PLACE_WARNING}")
    for folder, variables in _BUNDLED.items():
        present = [name for name in variables if name in os.environ]
        spec = find_spec("rasterio") if present else None
        # Builds from conda or a distribution bundle nothing, and need these variables.
        if spec and spec.origin and (Path(spec.origin).parent / folder).is_dir():
            for name in present:
                del os.environ[name]


def silence_rasterio() -> None:
    """Hide rasterio's messages, since we report the same faults in our own words."""
    logging.getLogger("rasterio").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", message=_NO_PLACE_WARNING)


def prepare_speed() -> None:
    """Set threads, garbage collection and memory allocation to suit our work."""
    # Nothing here multiplies large matrices, and idle BLAS threads cost start-up time and memory.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(50_000)  # the work makes many objects and almost no cycles
    # By default glibc returns freed arrays to the system, which must then clear new pages for
    # every map. That can take longer than the arithmetic on them.
    if sys.platform != "linux":
        return
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        for variable, number, size in _MALLOC_SETTINGS:
            if variable not in os.environ:
                os.environ[variable] = str(size)
                ctypes.CDLL(None).mallopt(number, size)
