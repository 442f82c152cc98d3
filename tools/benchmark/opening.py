"""Times `open_dataset` alone: `python -m tools.benchmark.opening DELIVERY`."""

import sys
import time

import xarray

# A session pays for imports once, whatever it opens.
import isccp2snowpex.dataset.lazy  # noqa: F401

if __name__ == "__main__":
    xarray.backends.list_engines()
    xarray.Dataset(coords={"x": [0]})  # the first one imports dask
    start = time.perf_counter()
    xarray.open_dataset(sys.argv[1], engine="snowpex")
    print(f"Opening the dataset took {time.perf_counter() - start:.2f} s, without imports.")
