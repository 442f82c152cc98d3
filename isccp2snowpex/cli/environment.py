"""Makes the process independent of whatever environment cron or a cluster hands it."""

import os
from importlib.util import find_spec
from pathlib import Path

# Where each wheel keeps its own data, and the variables that would lead it to another version's.
_BUNDLED = (
    ("rasterio", "proj_data", ("PROJ_LIB", "PROJ_DATA")),
    ("rasterio", "gdal_data", ("GDAL_DATA",)),
)


def prepare_environment() -> None:
    """Call before numpy, pyproj or rasterio is imported."""
    # Nothing here multiplies matrices, and idle BLAS threads cost start-up time and memory.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["PROJ_NETWORK"] = "OFF"
    for package, folder, variables in _BUNDLED:
        present = [name for name in variables if name in os.environ]
        spec = find_spec(package) if present else None
        # Builds from conda or a distribution bundle nothing, and need these variables.
        if spec and spec.origin and (Path(spec.origin).parent / folder).is_dir():
            for name in present:
                del os.environ[name]
