"""`xarray.open_dataset(DELIVERY, engine="snowpex")`.

xarray loads this whenever it looks for an engine, so the rest is imported only on use.
"""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from isccp2snowpex.common.errors import OptionError


class SnowPExBackend(BackendEntrypoint):
    description = "Open any provider's SnowPEx delivery as one time series"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: Any = True,
        decode_times: Any = True,
        decode_timedelta: Any = None,
        decode_coords: bool | str = True,
        concat_characters: Any = True,
        use_cftime: Any = None,
        product: str | None = None,
        version: str | int | None = None,
        grid: str | None = None,
        variables: str | int | Iterable[str | int] = (),
    ) -> xarray.Dataset:
        """Return one series of a delivery as a dataset whose maps are read on demand.

        `product`, `version` and `grid` choose the series, and `variables` adds C2 variables.
        The other arguments are xarray's own. `mask_and_scale`, `decode_timedelta` and
        `concat_characters` find nothing to do, as no variable is packed, a time span or text.
        """
        from isccp2snowpex.dataset.conventions import caveat_attributes
        from isccp2snowpex.dataset.description import record_of
        from isccp2snowpex.dataset.lazy import lazy_dataset
        from isccp2snowpex.delivery.caveats import area_caveats, delivery_caveats
        from isccp2snowpex.delivery.choice import SeriesChoice, one_series
        from isccp2snowpex.translate.variables import parse_variables

        if not isinstance(filename_or_obj, str | os.PathLike):
            raise OptionError(
                f"the snowpex engine cannot open a {type(filename_or_obj).__name__}. Give it the "
                "path of a delivery's folder, or use xarray.open_mfdataset for several folders"
            )
        root = Path(filename_or_obj).expanduser().absolute()
        series = one_series(root, SeriesChoice(product, version, grid))
        record = record_of(series, parse_variables(variables))
        caveats = area_caveats(series) + delivery_caveats([series])
        for caveat in caveats:
            warnings.warn(str(caveat), stacklevel=3)

        dataset = lazy_dataset(record, decode_times, use_cftime, bool(decode_coords))
        dataset.attrs |= caveat_attributes(caveats)
        dropped = [drop_variables] if isinstance(drop_variables, str) else drop_variables
        dataset = dataset.drop_vars(list(dropped or ()), errors="ignore")
        dataset.set_close(_close)
        return dataset


def _close() -> None:
    """Do nothing, since no file stays open. `open_mfdataset` needs a function to call."""
