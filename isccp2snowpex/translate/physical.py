"""C2 counts to physical values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.isccp.headers.conversion import NO_DATA, OVERFLOW, UNDERFLOW, Tables
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.translate.variables import Scaling, Variable

_HALF_PER_CENT_SCALE = 200


@dataclass(frozen=True, eq=False)
class Physical:
    # NaN where there is no number.
    values: NDArray[np.float32]
    # How many cells are NaN for each reason.
    blanks: dict[str, int]


def _by_count(
    variable: Variable, hour: int | None, tables: Tables | None, snow_scale: int
) -> Floats | None:
    if isinstance(variable.conversion, Quantity):
        return tables.columns.get(variable.conversion) if tables else None
    values = np.arange(256, dtype=np.float64)
    if variable.unit_in(hour) == "%":
        is_snow = variable.conversion is Scaling.SNOW_SCALE
        scale = snow_scale if is_snow else _HALF_PER_CENT_SCALE
        values = np.where(values <= scale, values * 100 / scale, OVERFLOW)
    values[255] = NO_DATA
    return values


def physical_values(
    source: Map, variable: Variable, tables: Tables | None, snow_scale: int
) -> Physical:
    table = _by_count(variable, source.hour, tables, snow_scale)
    if table is None:
        size = source.grid.size
        return Physical(np.full(size, np.nan, dtype=np.float32), {"no_table": size})
    counts = source.values[:, variable.number - 1].astype(np.intp)
    kept = table.take(counts[~source.lost_cells])
    markers = {"no_data": NO_DATA, "underflow": UNDERFLOW, "overflow": OVERFLOW}
    blanks = {name: int(np.count_nonzero(kept == marker)) for name, marker in markers.items()}
    blanks["lost"] = len(counts) - len(kept)
    return Physical(np.where(table < 0, np.nan, table).astype(np.float32).take(counts), blanks)
