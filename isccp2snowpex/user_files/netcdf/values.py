"""Turns the stored values of a netCDF variable into per cent of cover."""

import re
from itertools import chain, repeat
from typing import Any

import numpy as np

from isccp2snowpex.common.arrays import Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.user_files.netcdf.file import text_of
from isccp2snowpex.user_files.netcdf.hints import Hints

_FULL_COVER_BY_UNITS = {
    **dict.fromkeys(("%", "percent", "per cent", "percentage"), 100.0),
    **dict.fromkeys(("1", "1.0", "fraction", "0-1", "(0 - 1)", "m2 m-2", "m2/m2"), 1.0),
}
_MEANS_NO_VALUE = re.compile("missing|fill|outside|no.?data|invalid|cloud|night|mask", re.I)
# Rounding and interpolation leave values a little outside 0 to 100 %.
_SLACK_PER_CENT = 2


class Values:
    """The meaning of one variable's values, in a file that is open."""

    def __init__(self, variable: Any, hints: Hints) -> None:
        self._variable, self._hints = variable, hints
        self.full_cover = self._full_cover()

    def _full_cover(self) -> float:
        units = text_of(self._variable, "units")
        full_cover = self._hints.full_cover or _FULL_COVER_BY_UNITS.get(units.lower())
        if not units and text_of(self._variable, "standard_name") == "surface_snow_binary_mask":
            full_cover = full_cover or 1
        if full_cover is None:
            described = f"the units '{units}'" if units else "no units"
            raise InputError(
                f"{self._variable.name} has {described}. Say with --full-cover which value means "
                "full cover, such as 100 for per cent or 1 for a fraction."
            )
        return full_cover

    def read(self, where: tuple[int | slice, ...]) -> Floats:
        """Return a part of the variable in per cent, with NaN where there is no value."""
        variable = self._variable
        unpacked_range = self._unpacked_range()
        variable.set_auto_mask(unpacked_range is None)
        values = np.ma.filled(variable[where].astype(np.float32), np.nan)
        no_values = self._flags()
        if unpacked_range:
            low, high = unpacked_range
            slack = float(getattr(variable, "scale_factor", 1)) / 2
            values[(values < low - slack) | (values > high + slack)] = np.nan
            no_values += self._unpacked("_FillValue") + self._unpacked("missing_value")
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
        if text_of(variable, "_Unsigned").lower() == "true" and stored.dtype.kind == "i":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        scale, offset = getattr(variable, "scale_factor", 1), getattr(variable, "add_offset", 0)
        return (stored.astype(float) * scale + offset).tolist()

    def _flags(self) -> list[float]:
        """Return the unpacked values that stand for something else than an amount of cover."""
        stated = text_of(self._variable, "flag_meanings")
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

    def checked(self, values: Floats) -> Floats:
        """Return values within 0 to 100 %, or refuse those that the units do not allow."""
        is_beyond = (values < -self.slack) | (values > 100 + self.slack)
        if is_beyond.any() and not self._hints.full_cover:
            example = values[is_beyond][0] * self.full_cover / 100
            raise InputError(
                f"{self._variable.name} has the value {example:g}, but its units allow 0 to "
                f"{self.full_cover:g}. Give the value of full cover with --full-cover, and values "
                "beyond it are left out as codes."
            )
        values[is_beyond] = np.nan
        return np.clip(values, 0, 100)
