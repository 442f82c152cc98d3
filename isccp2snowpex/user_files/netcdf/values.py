"""Turns the values of a netCDF variable into per cent of cover: shares, classes or amounts."""

import re
from collections.abc import Iterable
from itertools import zip_longest
from math import inf, isclose
from typing import Any

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.snowpex.codes import COVERING_DEPTH, COVERING_WATER, FULL_COVER
from isccp2snowpex.user_files.netcdf.file import correction, text_of
from isccp2snowpex.user_files.netcdf.hints import Hints
from isccp2snowpex.user_files.netcdf.quantity import BINARY_NAME, DEPTH_NAMES, WATER_NAMES
from isccp2snowpex.user_files.netcdf.storage import Storage
from isccp2snowpex.user_files.units import factor

# Section 3.1 of the SnowPEx document.
_THRESHOLDS_MM = {"snow depth": COVERING_DEPTH, "water equivalent": COVERING_WATER}
# Units that are in use, but that UDUNITS does not know.
_FULL_COVER_BY_UNITS = {
    **dict.fromkeys(("per cent", "percentage", "0-100"), 100.0),
    **dict.fromkeys(("tenth", "tenths"), 10.0),
    **dict.fromkeys(("fraction", "0-1", "(0 - 1)"), 1.0),
}
_OF_WATER = re.compile(r"\s+(of water( equivalent)?|water equivalent|w\.?e\.?)$", re.I)
# The whole names of flags that need no --classes, with their shares of cover.
_PLAIN_SNOW_FLAGS = {
    **dict.fromkeys(("no_snow", "not_snow", "snow_free", "no_snow_cover", "not_snow_covered"), 0),
    **dict.fromkeys(("land", "bare_land", "bare_ground", "snow_free_land"), 0),
    **dict.fromkeys(("snow", "snow_cover", "snow_covered", "snow_covered_land"), 1),
}
_PLAIN_ICE_FLAGS = {
    **dict.fromkeys(("no_ice", "no_sea_ice", "ice_free", "water", "open_water"), 0),
    **dict.fromkeys(("ice", "sea_ice", "ice_covered"), 1),
}
# Rounding and interpolation leave values a little outside their range.
_SLACK_PER_CENT, _SLACK_MM = 2, 0.1


class Values:
    """The meaning of one variable's values, in a file that is open."""

    storage: Storage
    # How they are read, in words that follow the variable's name.
    description: str

    def cover(self, stored: Any) -> Floats:
        """Return the cover that stored numbers stand for, from 0 to 100 %, or NaN."""
        raise NotImplementedError


def values_of(variable: Any, hints: Hints) -> Values:
    """Return the way to read a variable, or refuse it."""
    if sum(hint is not None for hint in (hints.classes, hints.threshold, hints.full_cover)) > 1:
        raise OptionError("--classes, --threshold and --full-cover exclude each other. Give one.")
    if hints.classes:
        return _Classes(variable, hints.classes)
    if text_of(variable, "flag_masks"):
        raise InputError(
            f"{variable.name} has flag_masks, so it holds bits and not a cover. Choose another "
            "with --variable, or give the cover for each stored value with --classes."
        )
    is_amount = text_of(variable, "standard_name") in DEPTH_NAMES + WATER_NAMES
    is_amount |= not hints.full_cover and _millimetres(text_of(variable, "units")) is not None
    if is_amount or hints.threshold is not None:
        return _Amounts(variable, hints)
    return _Shares(variable, hints)


class _Classes(Values):
    """Stored values for which the user gives the cover. That outranks what the file says."""

    def __init__(self, variable: Any, classes: dict[float, float]) -> None:
        self.storage, self._classes = Storage(variable), classes
        pairs = (f"{value:g} as {cover:g} %" for value, cover in classes.items())
        self.description = f"with {', '.join(pairs)} and other values left out"

    def cover(self, stored: Any) -> Floats:
        cover = np.full(stored.shape, np.nan)
        for value, per_cent in self._classes.items():
            cover[self.storage.is_among(stored, [value])] = per_cent
        return cover


class _Shares(Values):
    """Values from 0 to that of full cover."""

    def __init__(self, variable: Any, hints: Hints) -> None:
        self._name, self._leaves_out_codes = variable.name, bool(hints.full_cover)
        full_cover = hints.full_cover or _full_cover(variable)
        self.storage = Storage(variable, full_cover or 1)
        flags = _flags(variable, self.storage)
        plain = _PLAIN_ICE_FLAGS if hints.sea_ice else _PLAIN_SNOW_FLAGS
        units = text_of(variable, "units")
        # Flags without units may be classes, or a plain 0 and 1.
        if full_cover or not units:
            self._codes = _codes(variable, self.storage, flags, full_cover or 1, plain)
        if not full_cover and (units or len(flags) - len(self._codes) < 2):
            described = f"the units '{units}'" if units else "no units"
            raise InputError(
                f"{variable.name} has {described}. Say with --full-cover which value means full "
                "cover, such as 100 for per cent or 1 for a fraction. For a chart, give --classes."
            )
        self._full_cover = full_cover or 1
        usual = {100.0: "in per cent", 1.0: "as a fraction"}
        self.description = usual.get(self._full_cover, f"with {self._full_cover:g} for full cover")
        if self._codes:
            self.description += f" (leaving out {_listed(flags, self._codes)})"

    def cover(self, stored: Any) -> Floats:
        cover = self.storage.unpacked(stored) * (FULL_COVER / self._full_cover)
        cover[self.storage.is_among(stored, self._codes)] = np.nan
        # Among whole numbers, any value beyond the range is a code.
        slack = 1e-3 if self.storage.holds_whole_numbers else _SLACK_PER_CENT
        is_beyond = (cover < -slack) | (cover > FULL_COVER + slack)
        if is_beyond.any() and not self._leaves_out_codes:
            example = cover[is_beyond][0] * self._full_cover / FULL_COVER
            raise InputError(
                f"{self._name} has the value {example:g}, but its units allow 0 to "
                f"{self._full_cover:g}. Give the value of full cover with --full-cover, and values "
                "beyond it are left out as codes."
            )
        cover[is_beyond] = np.nan
        return np.clip(cover, 0, FULL_COVER)


class _Amounts(Values):
    """Depths or water equivalents, which count as full cover from a threshold."""

    def __init__(self, variable: Any, hints: Hints) -> None:
        self._variable, units = variable, text_of(variable, "units")
        millimetres = _millimetres(units)
        if millimetres is None:
            raise InputError(
                f"{variable.name} has the units '{units}', but --threshold and amounts of snow "
                f"need a length or a mass per area. {correction(variable, 'units')}"
            )
        if hints.sea_ice or hints.full_cover:
            option = "--sea-ice" if hints.sea_ice else "--full-cover"
            raise InputError(
                f"{variable.name} is an amount in '{units}', but {option} needs a share of the "
                "area. Leave that option out, or choose another with --variable."
            )
        quantity = _amount_name(variable)
        threshold = _THRESHOLDS_MM.get(quantity) if hints.threshold is None else hints.threshold
        if threshold is None:
            raise InputError(
                f"{variable.name} is in '{units}', but its names leave open whether it is snow "
                "depth or water equivalent. Give --threshold 20 for depth, or 5 for water."
            )
        self._millimetres, self._threshold = millimetres, threshold
        self.storage = Storage(variable)
        self._codes = _codes(variable, self.storage, _flags(variable, self.storage), inf, {})
        self.description = f"as {quantity} in {units}, with full cover from {threshold:g} mm"

    def cover(self, stored: Any) -> Floats:
        amounts = self.storage.unpacked(stored) * self._millimetres
        amounts[self.storage.is_among(stored, self._codes)] = np.nan
        is_code = (amounts < -_SLACK_MM) | np.isinf(amounts)
        if is_code.any():
            name = self._variable.name
            raise InputError(
                f"{name} has the value {amounts[is_code][0] / self._millimetres:g}, which is no "
                f"amount of snow. Leave such codes out with 'ncatted -a valid_min,{name},o,f,0'."
            )
        # 0.005 m is a little less than 5 mm once it is stored in 32 bits.
        is_covered = (amounts >= self._threshold * (1 - 1e-6)) & (amounts > 0)
        return np.where(np.isnan(amounts), np.nan, FULL_COVER * is_covered)


def _full_cover(variable: Any) -> float | None:
    """Return the value that means full cover by a variable's units, if they tell."""
    units = text_of(variable, "units")
    if not units:
        return 1.0 if text_of(variable, "standard_name") == BINARY_NAME else None
    if known := _FULL_COVER_BY_UNITS.get(units.lower()):
        return known
    share = factor(units, "1")
    return round(1 / share, 9) if share and 0 < share <= 1 else None


def _millimetres(units: str) -> float | None:
    """Return the millimetres in one unit of an amount. A kilogram of water on 1 m² is 1 mm."""
    units = _OF_WATER.sub("", units)
    return factor(units, "mm") or factor(units, "kg m-2")


def _amount_name(variable: Any) -> str:
    name, units = text_of(variable, "standard_name"), text_of(variable, "units")
    # Files from GRIB may say "snow depth" of both, so the two names then contradict each other.
    is_called_depth = text_of(variable, "long_name").lower() == "snow depth"
    is_in_water = _OF_WATER.search(units) or factor(units, "kg m-2")
    if is_in_water or (name in WATER_NAMES and not is_called_depth):
        return "water equivalent"
    return "snow depth" if name in DEPTH_NAMES else "an amount"


def _flags(variable: Any, storage: Storage) -> dict[float, str]:
    """Return the name of each stored value that has one (CF 3.5), or is of an enumeration."""
    if members := getattr(variable.datatype, "enum_dict", None):
        return {float(value): name for name, value in members.items()}
    values = storage.listed("flag_values")
    text = " ".join(map(str, np.ravel(getattr(variable, "flag_meanings", ""))))
    names = [name.strip() for name in text.split("," if "," in text else None)]
    if names and not values:
        raise InputError(
            f"{variable.name} has the flag_meanings '{text}', but no flag_values. Give the cover "
            f"for each stored value with --classes. {correction(variable, 'flag_meanings')}"
        )
    return dict(zip_longest(values, names[: len(values)], fillvalue=""))  # type: ignore[arg-type]


def _listed(flags: dict[float, str], values: Iterable[float]) -> str:
    return ", ".join(f"{value:g} {flags[value]}".strip() for value in values)


def _codes(
    variable: Any, storage: Storage, flags: dict[float, str], highest: float, plain: dict[str, int]
) -> list[float]:
    """Return the flags that lie outside the range of values. Refuse any that could be a cover."""
    codes = []
    for flag, name in flags.items():
        value = float(storage.unpacked(np.float64(flag)))
        share = plain.get("_".join(re.findall("[a-z0-9]+", name.lower())))
        is_inside = -1e-6 <= value <= highest * (1 + 1e-6)
        if not is_inside and (share != 1 or np.isnan(value)):
            codes.append(flag)
            continue
        agreeing = (0, 1) if not name else () if share is None else (share,)
        if not any(isclose(value, own and highest, abs_tol=1e-5) for own in agreeing):
            raise InputError(
                f"{variable.name} has the flag_values {_listed(flags, flags)}. Give the cover of "
                "those that have one with --classes, as in 2=0,4=100. If they only mark gaps, add "
                "them to its missing_value."
            )
    return codes
