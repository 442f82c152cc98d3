"""Reads a product of snow or ice cover from netCDF files, by what the CF conventions say of them.

netCDF4 unpacks and masks the values, cftime decodes the dates, and pyproj the projection. No
product is recognised by its name.
"""

import mmap
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import chain, pairwise, repeat
from pathlib import Path
from typing import Any, NamedTuple

import cftime
import netCDF4
import numpy as np
import pyproj
from pyproj.exceptions import CRSError

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError, OptionError, about, reason
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import MONTHS, Period
from isccp2snowpex.common.phrases import counted

MOST_CELLS = 2_000_000_000
_SNOW_NAMES = (
    "surface_snow_area_fraction",
    "surface_snow_binary_mask",
    "snow_area_fraction_viewable_from_above",
)
_ICE_NAMES = ("sea_ice_area_fraction",)
_FULL_COVER_BY_UNITS = {
    **dict.fromkeys(("%", "percent", "per cent", "percentage"), 100.0),
    **dict.fromkeys(("1", "1.0", "fraction", "0-1", "(0 - 1)", "m2 m-2", "m2/m2"), 1.0),
}
_METRES_BY_UNITS = {"km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0}
_WKT_ATTRIBUTES = ("crs_wkt", "spatial_ref", "esri_pe_string")
_PROJ_ATTRIBUTES = ("proj4text", "proj4_string", "proj4", "epsg_code")
# For each axis: its standard names, its units if it is in degrees, and the names that it often has.
_AXES = {
    "X": (
        "longitude|projection_x_coordinate|grid_longitude",
        "degrees?_?e(ast)?",
        "x|xc|xgrid|easting|lon|longitude",
    ),
    "Y": (
        "latitude|projection_y_coordinate|grid_latitude",
        "degrees?_?n(orth)?",
        "y|yc|ygrid|northing|lat|latitude",
    ),
}
_MEANS_NO_VALUE = re.compile("missing|fill|outside|no.?data|invalid|cloud|night|mask", re.I)
_CALENDAR_NAMES = {"": "standard", "360": "360_day", "365": "365_day", "366": "366_day"}
# Rounding and interpolation leave values a little outside 0 to 100 %.
_SLACK_PER_CENT = 2
_WGS_84 = 4326
_ONE_PRODUCT = "Give each product a folder of its own."


@dataclass(frozen=True)
class Hints:
    """What the user says of a product, where its files do not tell."""

    sea_ice: bool = False
    variable: str | None = None
    full_cover: float | None = None
    crs: str | None = None


@dataclass(frozen=True, eq=False)
class SourceGrid:
    """Where a file's cells lie. The centres need not be evenly spaced, and may rise or fall."""

    crs: pyproj.CRS
    # In the units of the CRS.
    x: Floats
    y: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def describe(self) -> str:
        """Return the grid's size, spacing and projection in words."""
        step = abs(float(np.median(np.diff(self.x))))
        size = f"{len(self.x):,} x {len(self.y):,} cells"
        if self.crs.is_geographic and not self.crs.is_derived:
            return (
                f"{size} of {step:.4g}° between latitudes {self.y.min():.4g} and {self.y.max():.4g}"
            )
        operation = self.crs.coordinate_operation
        name = (
            operation.method_name
            if operation and self.crs.name in ("undefined", "unknown")
            else self.crs.name
        )
        unit = self.crs.axis_info[0].unit_name
        return f"{size} of {step:.6g} {unit}s in the projection {name}"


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
        grid, full_cover = first.grid(), first.full_cover
    times: list[tuple[_Time, NetcdfStep]] = []
    for path in paths:
        with open_file(path) as file:
            maps = Maps(file, name, hints)
            if not maps.has_centres_of(first):
                raise InputError(f"its grid differs from that of {paths[0].name}. {_ONE_PRODUCT}")
            times += ((time, NetcdfStep(path, index)) for index, time in enumerate(maps.times()))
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
    periods = _periods([time for time, _ in times])
    steps = list(zip(periods, (step for _, step in times), strict=True))
    return NetcdfProduct(
        name, hints, grid, steps, full_cover, _spacing_caveats(times[0][0], periods)
    )


def _spacing_caveats(first: "_Time", periods: list[Period]) -> tuple[Notice, ...]:
    """Return a warning if the maps' lengths rest on a spacing that may only be a selection."""
    days = periods[0].days
    if first.bounds or first.is_month or days == 1 or (len(periods) > 2 and days <= max(MONTHS)):
        return ()
    text = (
        f"the reference has no time bounds, so each map is taken to last {days} days, as its dates "
        "suggest. If that is wrong, add bounds with 'cdo settbounds'."
    )
    return (Notice.warning(Kind.DOUBTFUL_REFERENCE, text),)


@contextmanager
def open_file(path: Path) -> Iterator[Any]:
    """Open a netCDF file. Whatever is wrong with it is raised as InputError, with its name."""
    with about(path, Kind.BAD_REFERENCE):
        try:
            with (
                path.open("rb") as raw,
                mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as content,
            ):
                # On Windows, the library cannot open a name with letters outside ASCII.
                by_content = {} if str(path.absolute()).isascii() else {"memory": content}
                name = "reference.nc" if by_content else path.absolute()
                with netCDF4.Dataset(name, **by_content) as file:  # type: ignore[arg-type]
                    _check_is_whole(file, len(content))
                    yield file
        except (OSError, RuntimeError, ValueError) as error:
            if isinstance(error, OptionError):
                raise
            cause = reason(error) if isinstance(error, OSError) else error
            raise InputError(
                f"it cannot be read as netCDF ({cause}). If it is a download, fetch it again."
            ) from None


def _check_is_whole(file: Any, size: int) -> None:
    """Refuse a classic file that is cut short, in which the library would read zeros."""
    if file.data_model.startswith("NETCDF3"):
        needed = sum(
            int(variable.size) * variable.dtype.itemsize for variable in file.variables.values()
        )
        if size < needed:
            raise InputError(
                f"it is cut short, at {size:,} of at least {needed:,} bytes. Fetch it again.",
                kind=Kind.CUT_SHORT,
            )


def _text(variable: Any, attribute: str) -> str:
    return str(getattr(variable, attribute, "")).strip()


def _coordinate(file: Any, variable: Any, axis: str) -> Any:
    """Return the variable that gives the centres along one horizontal axis of another, or None."""
    standard_names, units, usual_names = _AXES[axis]
    candidates = [
        other
        for other in file.variables.values()
        if other.ndim == 1 and other.dimensions[0] in variable.dimensions
    ]
    # A dimension's own variable goes before any other that runs along it.
    for other in sorted(candidates, key=lambda other: other.name != other.dimensions[0]):
        if (
            re.fullmatch(standard_names, _text(other, "standard_name"))
            or re.fullmatch(units, _text(other, "units"), re.I)
            or _text(other, "axis").upper() == axis
            or re.fullmatch(usual_names, other.name, re.I)
        ):
            return other
    return None


def _time_coordinate(file: Any, variable: Any) -> Any:
    """Return the variable that gives the dates of another's maps, or None."""
    bounds = {
        _text(other, key) for other in file.variables.values() for key in ("bounds", "climatology")
    }
    candidates = [
        other
        for other in file.variables.values()
        if " since " in _text(other, "units").lower()
        and other.name not in bounds
        and other.ndim <= 1
        and (set(other.dimensions) <= set(variable.dimensions) or other.size == 1)
    ]

    def likelihood(other: Any) -> tuple[bool, bool]:
        is_named_so = "time" in (_text(other, "standard_name"), other.name.lower())
        return bool(set(other.dimensions) & set(variable.dimensions)), is_named_so

    return max(candidates, key=likelihood, default=None)


def _is_map(file: Any, variable: Any) -> bool:
    if variable.ndim < 2 or not np.issubdtype(variable.dtype, np.number):
        return False
    x, y = _coordinate(file, variable, "X"), _coordinate(file, variable, "Y")
    is_position = _text(variable, "standard_name") in ("latitude", "longitude")
    is_position |= _text(variable, "units").startswith("degree")
    return x is not None and y is not None and x.dimensions != y.dimensions and not is_position


def _choose_variable(file: Any, hints: Hints) -> str:
    maps = {name: variable for name, variable in file.variables.items() if _is_map(file, variable)}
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
    fitting = [name for name in maps if _text(maps[name], "standard_name") in wanted]
    over_time = [name for name in maps if maps[name].ndim > 2] or list(maps)
    choices = fitting or over_time
    of_other_kind = [name for name in choices if _text(maps[name], "standard_name") in other_kind]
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


class _Time(NamedTuple):
    """What a file says of the time of one map."""

    moment: datetime
    bounds: tuple[datetime, datetime] | None
    is_month: bool


class Maps:
    """One variable of a file that is open."""

    def __init__(self, file: Any, name: str, hints: Hints) -> None:
        if name not in file.variables or not _is_map(file, file[name]):
            raise InputError(f"it lacks {name}, which the files before it have. {_ONE_PRODUCT}")
        self._file, self._variable, self._hints = file, file[name], hints
        self._x, self._y = (_coordinate(file, self._variable, axis) for axis in "XY")
        self._time = _time_coordinate(file, self._variable)
        self.centres = [np.ma.filled(axis[:].astype(float), np.nan) for axis in (self._x, self._y)]
        self._check_dimensions()
        self.full_cover = self._full_cover()

    def _check_dimensions(self) -> None:
        known = {*self._x.dimensions, *self._y.dimensions}
        known.update(() if self._time is None else self._time.dimensions)
        for dimension, size in zip(self._variable.dimensions, self._variable.shape, strict=True):
            if dimension not in known and size != 1:
                raise InputError(
                    f"{self._variable.name} has {size} maps along '{dimension}', which has no "
                    f"dates. Pick one with 'ncks -d {dimension},0', or give it units such as "
                    "'days since 1970-01-01'."
                )
        if self._x.size * self._y.size > MOST_CELLS:
            raise InputError(
                f"its maps have over {MOST_CELLS:,} cells. Cut out what you need with 'ncks -d'.",
                kind=Kind.TOO_LARGE,
            )

    def _full_cover(self) -> float:
        units = _text(self._variable, "units")
        full_cover = self._hints.full_cover or _FULL_COVER_BY_UNITS.get(units.lower())
        if not units and _text(self._variable, "standard_name") == "surface_snow_binary_mask":
            full_cover = full_cover or 1
        if full_cover is None:
            described = f"the units '{units}'" if units else "no units"
            raise InputError(
                f"{self._variable.name} has {described}. Say with --full-cover which value means "
                "full cover, such as 100 for per cent or 1 for a fraction."
            )
        return full_cover

    def has_centres_of(self, other: "Maps") -> bool:
        """Return whether the cells of two files are the same."""
        return all(
            own.shape == theirs.shape and np.allclose(own, theirs, rtol=1e-6, atol=1e-6)
            for own, theirs in zip(self.centres, other.centres, strict=True)
        )

    # The grid

    def grid(self) -> SourceGrid:
        """Return where the cells lie."""
        crs, (x, y) = self._crs(), self.centres
        if crs.is_geographic:
            x = np.unwrap(x, period=360)  # it may run from 180 to 360 and on from 0
        else:
            unit = _text(self._x, "units").lower().removesuffix("s")
            if unit.startswith("degree"):
                raise InputError(
                    f"its coordinates are in degrees, which does not fit the projection {crs.name}."
                )
            scale = _METRES_BY_UNITS.get(unit, 1) / crs.axis_info[0].unit_conversion_factor
            x, y = x * scale, y * scale
        for axis, centres in ((self._x, x), (self._y, y)):
            steps = np.diff(centres)
            if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
                raise InputError(
                    f"its coordinate {axis.name} does not rise or fall steadily over two or more "
                    "cells. If it is a cut across 0°, make it with 'cdo sellonlatbox'."
                )
        if crs.is_geographic and abs(y).max() > 90.001:
            raise InputError(
                f"its coordinate {self._y.name} reaches {abs(y).max():,.0f}, which is no latitude. "
                "Give its projection with --crs, such as --crs EPSG:6931."
            )
        return SourceGrid(crs, x, y)

    def _crs(self) -> pyproj.CRS:
        if self._hints.crs:
            try:
                return pyproj.CRS.from_user_input(self._hints.crs)
            except CRSError:
                raise OptionError(
                    f"--crs {self._hints.crs} is not a projection that PROJ knows. Give a code "
                    "such as EPSG:6931, a PROJ string or WKT."
                ) from None
        described = f"{_text(self._y, 'units')} {_text(self._y, 'standard_name')} {self._y.name}"
        if re.search(r"degrees?_?n|\blat", described, re.I):
            return pyproj.CRS.from_epsg(_WGS_84)
        # CF also allows the form "crs: x y".
        mapping = self._file.variables.get(_text(self._variable, "grid_mapping").partition(":")[0])
        attributes = (
            {} if mapping is None else {key: mapping.getncattr(key) for key in mapping.ncattrs()}
        )
        # WKT comes first, because it is complete and leaves less room for mistakes.
        definitions = [attributes[key] for key in _WKT_ATTRIBUTES if key in attributes]
        definitions += [attributes] * ("grid_mapping_name" in attributes)
        definitions += [attributes[key] for key in _PROJ_ATTRIBUTES if key in attributes]
        for definition in definitions:
            try:
                if isinstance(definition, dict):
                    return pyproj.CRS.from_cf(
                        {key: definition[key] for key in definition.keys() - _WKT_ATTRIBUTES}
                    )
                return pyproj.CRS.from_user_input(definition)
            except (CRSError, KeyError):
                continue
        raise InputError(
            f"{self._variable.name} has neither latitudes and longitudes nor a usable grid "
            "mapping. Give its projection with --crs, such as --crs EPSG:6931."
        )

    # The dates

    def times(self) -> list[_Time]:
        """Return the time of each map."""
        if self._time is None:
            raise InputError(
                f"{self._variable.name} has no time coordinate with units such as 'days since "
                "1970-01-01'. Add one with 'cdo settaxis', or from YYYYMMDD with 'cdo -r copy'."
            )
        moments = self._moments(self._time[...])
        is_month = _text(self._time, "units").lower().startswith("month")
        bounds = self._file.variables.get(_text(self._time, "bounds"))
        if bounds is None or bounds.size != 2 * len(moments):
            return [_Time(moment, None, is_month) for moment in moments]
        ends = self._moments(bounds[...])
        pairs = zip(moments, ends[::2], ends[1::2], strict=True)
        return [
            _Time(moment, (min(one, other), max(one, other)), is_month)
            for moment, one, other in pairs
        ]

    def _moments(self, numbers: Any) -> list[datetime]:
        units, calendar = _text(self._time, "units"), _text(self._time, "calendar").lower()
        calendar = _CALENDAR_NAMES.get(calendar, calendar)
        numbers = np.ma.filled(np.ravel(numbers).astype(float), np.nan)
        unit, _, origin = units.lower().partition(" since ")
        try:
            if not np.isfinite(numbers).all():
                raise ValueError("a date is missing")
            if unit.startswith("month"):
                first = cftime.num2date(0, f"days since {origin.upper()}", calendar)
                months = (
                    12 * first.year + first.month - 1 + np.floor(numbers + 1e-6).astype(int)
                ).tolist()
                return [datetime(month // 12, month % 12 + 1, 1) for month in months]
            return list(map(_as_datetime, cftime.num2date(numbers, units, calendar)))
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"its dates cannot be read from the units '{units}' ({error}). Set them with "
                "'cdo settaxis'."
            ) from None

    # The values

    def read(self, index: int, rows: range) -> Floats:
        """Return some rows of one map in per cent, with NaN where there is no value."""
        variable = self._variable
        positions: dict[str, int | slice] = dict.fromkeys(variable.dimensions, 0)
        if self._time is not None and self._time.size > 1:
            positions[self._time.dimensions[0]] = index
        (x,), (y,) = self._x.dimensions, self._y.dimensions
        positions |= {x: slice(None), y: slice(rows.start, rows.stop)}
        unpacked_range = self._unpacked_range()
        variable.set_auto_mask(unpacked_range is None)
        values = np.ma.filled(variable[tuple(positions.values())].astype(np.float32), np.nan)
        no_values = self._flags()
        if unpacked_range:
            low, high = unpacked_range
            slack = float(getattr(variable, "scale_factor", 1)) / 2
            values[(values < low - slack) | (values > high + slack)] = np.nan
            no_values += self._unpacked("_FillValue") + self._unpacked("missing_value")
        if variable.dimensions.index(x) < variable.dimensions.index(y):
            values = values.T
        for flag in no_values:
            values[np.isclose(values, flag, rtol=1e-5, atol=0)] = np.nan
        return values * np.float32(100 / self.full_cover)

    @property
    def slack(self) -> float:
        """Return how far beyond 0 to 100 % a value may lie. Among whole numbers it is a code."""
        is_whole = self._variable.dtype.kind in "iu" and not self._is_packed
        return 1e-3 if is_whole else _SLACK_PER_CENT

    @property
    def _is_packed(self) -> bool:
        return not {"scale_factor", "add_offset"}.isdisjoint(self._variable.ncattrs())

    def _unpacked_range(self) -> tuple[float, float] | None:
        """Return the valid range if it is given in unpacked values, against CF's rule.

        xarray writes such files. The sign of it is that the range's type is not the stored one.
        """
        variable = self._variable
        names = {"valid_range", "valid_min", "valid_max"}.intersection(variable.ncattrs())
        types = [np.asarray(variable.getncattr(name)).dtype for name in names]
        is_other = (own.kind == "f" or own.itemsize != variable.dtype.itemsize for own in types)
        if not (self._is_packed and variable.dtype.kind in "iu" and any(is_other)):
            return None
        ends = getattr(variable, "valid_min", -np.inf), getattr(variable, "valid_max", np.inf)
        low, high = getattr(variable, "valid_range", ends)
        return float(low), float(high)

    def _unpacked(self, attribute: str) -> list[float]:
        """Return the values that an attribute lists, unpacked as the map's own are."""
        variable = self._variable
        stored = np.ravel(getattr(variable, attribute, ()))
        if stored.dtype.kind == "U":
            stored = np.array(re.findall(r"-?\d[\d.]*", " ".join(stored)), float)
        if _text(variable, "_Unsigned").lower() == "true" and stored.dtype.kind == "i":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        scale, offset = getattr(variable, "scale_factor", 1), getattr(variable, "add_offset", 0)
        return (stored.astype(float) * scale + offset).tolist()

    def _flags(self) -> list[float]:
        """Return the unpacked values that stand for something else than an amount of cover."""
        stated = _text(self._variable, "flag_meanings")
        meanings = stated.split("," if "," in stated else None)
        cover, other_surface = (
            ("ice", "land") if self._hints.sea_ice else ("snow", "water|sea|ocean")
        )
        flags = []
        padded = chain(meanings, repeat(""))
        for value, meaning in zip(self._unpacked("flag_values"), padded, strict=False):
            share = round(value / self.full_cover, 6)
            # A binary map names its two values as flags, as in "no_snow snow".
            if share == 1 and re.search(f"^$|(?<!no.){cover}(?!.free)", meaning, re.I):
                continue
            is_other_surface = share == 0 and re.search(other_surface, meaning, re.I)
            if not 0 <= share <= 1 or is_other_surface or _MEANS_NO_VALUE.search(meaning):
                flags.append(value)
            elif share:
                raise InputError(
                    f"{self._variable.name} holds classes ({stated}), and not an amount of cover. "
                    "Make a variable that is 1 for cover and 0 for none, as with 'cdo eqc'."
                )
        return flags


def _as_datetime(moment: Any) -> datetime:
    """Return a moment of any calendar in ours, to the nearest minute. 30 February is the 28th."""
    last_day = Period.month_of(date(moment.year, moment.month, 1)).days
    day = datetime(moment.year, moment.month, min(moment.day, last_day))
    minutes = 60 * moment.hour + moment.minute + round(moment.second / 60)
    # The 30th stays after the 28th, so that the two are not taken for one map given twice.
    return day + timedelta(minutes=minutes, seconds=max(moment.day - last_day, 0))


def _periods(times: list[_Time]) -> list[Period]:
    """Return each map's days: from its bounds, or else from the spacing of the maps."""
    distances = [round((b.moment - a.moment) / timedelta(1)) for a, b in pairwise(times)]
    counts = Counter(distances)
    usual = max(min(counts, key=lambda days: (-counts[days], days), default=1), 1)
    # Some products give the last day's midnight as the end, and not that of the day after.
    gaps = Counter(b.bounds[0] - a.bounds[1] for a, b in pairwise(times) if a.bounds and b.bounds)
    names_last_day = bool(gaps) and gaps.most_common(1)[0][0] == timedelta(1)
    periods = []
    for time, distance in zip(times, [*distances, usual], strict=True):
        day = time.moment.date()
        if time.bounds and time.bounds[0] < time.bounds[1]:
            first, last = time.bounds
            days = max(round((last - first) / timedelta(1)), 1)
            if last - first > timedelta(0.5):  # a day from 23:30 to 23:30 is the later one
                first += timedelta(hours=11, minutes=59)
            month = Period.month_of(first.date())
            is_month_to_its_last_day = (first.day, last.date()) == (1, month.end)
            # Maps of one day may be there for every other day only.
            own = Period(first.date(), days + (names_last_day and days > 1))
            periods.append(month if is_month_to_its_last_day else own)
        elif time.is_month or usual in MONTHS:
            periods.append(Period.month_of(day))
        else:
            # Thirds and halves of a month vary in length.
            periods.append(
                Period(day, distance if usual >= 10 and abs(distance - usual) <= 3 else usual)
            )
    return periods
