"""Joins the place, the dates and the values of some netCDF files into one series of maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from isccp2snowpex.common.arrays import Floats, Indices
from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.user_files.netcdf.choice import choose_variable
from isccp2snowpex.user_files.netcdf.file import open_file, text_of, variable_at
from isccp2snowpex.user_files.netcdf.hints import Hints
from isccp2snowpex.user_files.netcdf.place import Placement, SourceGrid, is_map
from isccp2snowpex.user_files.netcdf.quantity import check_quantity
from isccp2snowpex.user_files.netcdf.times import Time, TimeAxis, check_map_count, periods_of
from isccp2snowpex.user_files.netcdf.values import values_of

_ONE_PRODUCT = "Give each product a folder of its own."


class NetcdfStep(NamedTuple):
    """One map in one file."""

    path: Path
    # Its place along the file's time dimension.
    position: int


@dataclass(frozen=True)
class NetcdfProduct:
    """A series of maps in netCDF files, as we understand them."""

    variable: str
    hints: Hints
    grid: SourceGrid
    periods: list[tuple[Period, NetcdfStep]]
    # How the values are read, in words.
    reading: str
    caveats: tuple[Notice, ...]

    def describe(self) -> str:
        """Return what was understood, so that the user can see a wrong guess."""
        lengths = sorted({period.days for period, _ in self.periods})
        days = str(lengths[0]) if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}"
        first, last = self.periods[0][0].start, max(period.end for period, _ in self.periods)
        maps = counted(len(self.periods), "map")
        return (
            f"the variable {self.variable}, {self.reading}, "
            f"on {self.grid.describe()}; {maps} of {days} day{'s' * (days != '1')} "
            f"from {first} to {last}"
        )


def read_product(paths: Sequence[Path], hints: Hints) -> NetcdfProduct:
    """Return the series that some files hold together. No map is read yet."""
    with open_file(paths[0]) as file:
        name = choose_variable(file, hints)
        first = Maps(file, name, hints)
        grid, reading = first.place.grid(), first.describe()
    times: list[tuple[Time, NetcdfStep]] = []
    doubts: dict[str, None] = {}
    for path in paths:
        with open_file(path) as file:
            maps = Maps(file, name, hints)
            if not maps.place.is_same_as(first.place):
                raise InputError(f"its grid differs from that of {paths[0].name}. {_ONE_PRODUCT}")
            if type(maps.values) is not type(first.values):
                raise InputError(
                    f"its {name} is another quantity than that of {paths[0].name}. {_ONE_PRODUCT}"
                )
            own_times, time_doubts = maps.time.read()
            doubts |= dict.fromkeys([*maps.doubts, *time_doubts])
            times += ((time, NetcdfStep(path, index)) for index, time in enumerate(own_times))
            check_map_count(len(times))
    if not times:
        raise InputError(f"{paths[0]}: its time dimension is empty.", kind=Kind.BAD_REFERENCE)
    times.sort(key=lambda pair: pair[0].moment)
    for (earlier, one), (later, other) in pairwise(times):
        if earlier.moment == later.moment:
            raise InputError(
                f"{one.path} and {other.path} both have a map for {later.moment:%Y-%m-%d}. "
                "Keep one product, and one copy of it, in the folder.",
                kind=Kind.BAD_REFERENCE,
            )
    with about(paths[0], Kind.BAD_REFERENCE):
        periods, period_doubts = periods_of([time for time, _ in times])
    steps = list(zip(periods, (step for _, step in times), strict=True))
    caveats = (Notice.warning(Kind.DOUBTFUL_REFERENCE, text) for text in (*doubts, *period_doubts))
    return NetcdfProduct(name, hints, grid, steps, reading, tuple(caveats))


class Maps:
    """One variable of a file that is open."""

    def __init__(self, file: Any, name: str, hints: Hints) -> None:
        self._variable = variable = variable_at(file, name)
        if variable is None or not is_map(variable):
            raise InputError(f"it lacks {name}, which the files before it have. {_ONE_PRODUCT}")
        self.doubts = check_quantity(variable, hints)
        self.place = Placement(variable, hints.crs)
        self.time = TimeAxis(variable, self.place.dimensions)
        self._check_dimensions()
        self.values = values_of(variable, hints)

    def describe(self) -> str:
        """Return how the values are read, in words that follow the variable's name."""
        ancillary = ", ".join(text_of(self._variable, "ancillary_variables").split())
        return self.values.description + f" (not screened by {ancillary})" * bool(ancillary)

    def _check_dimensions(self) -> None:
        known = {*self.place.dimensions, *self.time.dimensions}
        for dimension, size in zip(self._variable.dimensions, self._variable.shape, strict=True):
            if dimension not in known and size != 1:
                raise InputError(
                    f"{self._variable.name} has {size} maps along '{dimension}', which has no "
                    f"dates. Pick one with 'ncks -d {dimension},0', or take their mean with "
                    f"'ncwa -a {dimension}'."
                )

    def read(self, index: int, rows: range, cells: Indices) -> Floats:
        """Return the cover of some cells of one map, from 0 to 100 %, or NaN where it has none.

        The cells are counted row by row from the start of `rows`.
        """
        dimensions = self._variable.dimensions
        y, x = self.place.dimensions
        positions: dict[str, int | slice] = dict.fromkeys(self.time.dimensions, index)
        positions |= {x: slice(None), y: slice(rows.start, rows.stop)}
        stored = self.values.storage.stored(tuple(positions.get(name, 0) for name in dimensions))
        if dimensions.index(x) < dimensions.index(y):
            stored = stored.T
        return self.values.cover(stored.take(cells))
