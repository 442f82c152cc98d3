"""Joins the place, the dates and the values of some netCDF files into one series of maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from isccp2snowpex.common.arrays import Floats, Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.user_files.netcdf.file import open_file, text_of
from isccp2snowpex.user_files.netcdf.hints import Hints
from isccp2snowpex.user_files.netcdf.place import Place, SourceGrid, is_map
from isccp2snowpex.user_files.netcdf.times import Time, TimeAxis, periods_of, spacing_caveats
from isccp2snowpex.user_files.netcdf.values import Values

_SNOW_NAMES = (
    "surface_snow_area_fraction",
    "surface_snow_binary_mask",
    "snow_area_fraction_viewable_from_above",
)
_ICE_NAMES = ("sea_ice_area_fraction",)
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
    full_cover: float
    caveats: tuple[Notice, ...]

    def describe(self) -> str:
        """Return what was understood, so that the user can see a wrong guess."""
        units = {100.0: "in per cent", 1.0: "as a fraction"}.get(self.full_cover)
        lengths = sorted({period.days for period, _ in self.periods})
        days = str(lengths[0]) if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}"
        first, last = self.periods[0][0].start, max(period.end for period, _ in self.periods)
        maps = counted(len(self.periods), "map")
        return (
            f"the variable {self.variable}, {units or f'with {self.full_cover:g} for full cover'}, "
            f"on {self.grid.describe()}; {maps} of {days} day{'s' * (days != '1')} "
            f"from {first} to {last}"
        )


def read_product(paths: Sequence[Path], hints: Hints) -> NetcdfProduct:
    """Return the series that some files hold together. No map is read yet."""
    with open_file(paths[0]) as file:
        name = _choose_variable(file, hints)
        first = Maps(file, name, hints)
        grid, full_cover = first.place.grid(), first.values.full_cover
    times: list[tuple[Time, NetcdfStep]] = []
    for path in paths:
        with open_file(path) as file:
            maps = Maps(file, name, hints)
            if not maps.place.is_same_as(first.place):
                raise InputError(f"its grid differs from that of {paths[0].name}. {_ONE_PRODUCT}")
            times += (
                (time, NetcdfStep(path, index)) for index, time in enumerate(maps.time.times())
            )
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
    periods = periods_of([time for time, _ in times])
    steps = list(zip(periods, (step for _, step in times), strict=True))
    return NetcdfProduct(
        name, hints, grid, steps, full_cover, spacing_caveats(times[0][0], periods)
    )


def _choose_variable(file: Any, hints: Hints) -> str:
    maps = {name: variable for name, variable in file.variables.items() if is_map(variable)}
    if not maps:
        raise InputError(
            "no variable in it has axes of latitude and longitude, or of x and y. If it has only "
            "a position for each cell, bring it onto a regular grid with 'cdo remapnn'."
        )
    if hints.variable:
        if hints.variable not in maps:
            raise InputError(
                f"it has no map named {hints.variable}. Give --variable one of: {', '.join(maps)}."
            )
        return hints.variable
    wanted, other_kind = (_ICE_NAMES, _SNOW_NAMES) if hints.sea_ice else (_SNOW_NAMES, _ICE_NAMES)
    fitting = [name for name in maps if text_of(maps[name], "standard_name") in wanted]
    over_time = [name for name in maps if maps[name].ndim > 2] or list(maps)
    choices = fitting or over_time
    of_other_kind = [name for name in choices if text_of(maps[name], "standard_name") in other_kind]
    if of_other_kind:
        kind, advice = ("snow", "Leave out") if hints.sea_ice else ("sea ice", "Add")
        raise InputError(
            f"its variable {of_other_kind[0]} is {kind}. {advice} --sea-ice to compare that, or "
            f"give --variable one of: {', '.join(choices)}."
        )
    if len(choices) > 1:
        raise InputError(
            f"several variables could be the cover. Choose with --variable: {', '.join(choices)}."
        )
    return choices[0]


class Maps:
    """One variable of a file that is open."""

    def __init__(self, file: Any, name: str, hints: Hints) -> None:
        if name not in file.variables or not is_map(file[name]):
            raise InputError(f"it lacks {name}, which the files before it have. {_ONE_PRODUCT}")
        self._variable = variable = file[name]
        self.place, self.time = Place(variable, hints.crs), TimeAxis(variable)
        self._check_dimensions()
        self.values = Values(variable, hints)

    def _check_dimensions(self) -> None:
        known = {*self.place.dimensions, *self.time.dimensions}
        for dimension, size in zip(self._variable.dimensions, self._variable.shape, strict=True):
            if dimension not in known and size != 1:
                raise InputError(
                    f"{self._variable.name} has {size} maps along '{dimension}', which has no "
                    f"dates. Pick one with 'ncks -d {dimension},0', or give it units such as "
                    "'days since 1970-01-01'."
                )

    def read(self, index: int, rows: range, cells: Indices) -> Floats:
        """Return the cover of some cells of one map, from 0 to 100 %, or NaN where it has none.

        The cells are counted row by row from the start of `rows`.
        """
        dimensions = self._variable.dimensions
        y, x = self.place.dimensions
        positions: dict[str, int | slice] = dict.fromkeys(self.time.dimensions, index)
        positions |= {x: slice(None), y: slice(rows.start, rows.stop)}
        values = self.values.read(tuple(positions.get(name, 0) for name in dimensions))
        if dimensions.index(x) < dimensions.index(y):
            values = values.T
        return self.values.checked(values.take(cells))
