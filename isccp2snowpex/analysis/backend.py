"""`xarray.open_dataset(OUT, engine="snowpex")`.

xarray loads this whenever it looks for an engine, so the rest is imported only on use.
"""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint


class SnowPExBackend(BackendEntrypoint):
    description = "Open any provider's SnowPEx delivery as one time series"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        product: str | None = None,
        version: str | int | None = None,
        grid: str | None = None,
        variables: str | int | Iterable[str | int] = (),
    ) -> xarray.Dataset:
        from isccp2snowpex.analysis.dataset import lazy_dataset, record_of
        from isccp2snowpex.reading.caveats import area_caveats
        from isccp2snowpex.reading.choice import Choice, one_series
        from isccp2snowpex.translate.variables import parse_variables

        root = Path(filename_or_obj).expanduser().absolute()
        series = one_series(root, Choice(product, version, grid))
        record = record_of(series, parse_variables(variables))
        for caveat in area_caveats(series):
            warnings.warn(caveat, stacklevel=3)
        without = [drop_variables] if isinstance(drop_variables, str) else drop_variables
        return lazy_dataset(record, without or ())
