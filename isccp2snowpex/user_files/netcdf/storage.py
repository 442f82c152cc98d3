"""Turns the numbers that a netCDF variable stores into those that it means (CF 2.5.1 and 8.1).

netCDF4 can do this too, but it passes over any attribute whose type it does not expect.
"""

from math import isclose, prod
from typing import Any

import netCDF4
import numpy as np

from isccp2snowpex.common.arrays import Flags, Floats
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.user_files.netcdf.file import correction, text_of

MOST_CHUNK_BYTES = 1_000_000_000
_RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")


class Storage:
    """How one variable's values are packed, and which of them are missing."""

    def __init__(self, variable: Any, highest: float | None = None) -> None:
        """`highest` is the greatest value that makes sense, if there is one."""
        self._variable = variable
        self._check_chunks()
        (self.scale,) = self._exactly(1, "scale_factor") or [1.0]
        (self._offset,) = self._exactly(1, "add_offset") or [0.0]
        if not self.scale or not np.isfinite([self.scale, self._offset]).all():
            raise self._unusable(
                "add_offset" if np.isfinite(self.scale or np.nan) else "scale_factor"
            )
        self._is_packed = (self.scale, self._offset) != (1, 0)
        self._own_type = np.dtype(variable.dtype).newbyteorder("=")
        self._type = np.dtype(f"{self._number_kind()}{self._own_type.itemsize}")
        self._missing = self._fill_values() + self.listed("missing_value")
        self._low, self._high = self._valid_range(highest)

    @property
    def holds_whole_numbers(self) -> bool:
        return self._type.kind in "iu" and not self._is_packed

    def stored(self, where: Any = ...) -> Any:
        """Return a part of the variable as it is stored, with the sign that it is meant to have."""
        self._variable.set_auto_maskandscale(False)
        return np.asarray(self._variable[where], self._own_type).view(self._type)

    def unpacked(self, stored: Any) -> Floats:
        """Return what stored numbers mean, with NaN for those that are missing or not valid."""
        numbers = np.asarray(stored, float)
        is_missing = self.is_among(stored, self._missing)
        is_missing |= (numbers < self._low) | (numbers > self._high)
        return np.where(is_missing, np.nan, numbers * self.scale + self._offset)

    def is_among(self, stored: Any, numbers: list[float]) -> Flags:
        """Return which stored numbers are among some others, to the precision of the type."""
        found = np.zeros(np.shape(stored), bool)
        for number in numbers:
            found |= stored == self._rounded(number)
        return found

    def listed(self, attribute: str) -> list[float]:
        """Return the stored numbers that an attribute lists."""
        numbers = self._numbers(attribute)
        is_alike = numbers.dtype.itemsize == self._type.itemsize or self._type != self._own_type
        if is_alike and {numbers.dtype.kind, self._type.kind} == {"i", "u"}:
            fits = abs(numbers.astype(float)) < 256**self._type.itemsize
            numbers = np.where(fits, numbers.astype(self._type), numbers.astype(float))
        return [self._rounded(number) for number in numbers.astype(float).tolist()]

    def _rounded(self, number: float) -> float:
        return float(self._type.type(number)) if self._type.kind == "f" else number

    def _numbers(self, attribute: str) -> Any:
        """Return an attribute's numbers, also if they are written as text."""
        if attribute not in self._variable.ncattrs():
            return np.array([])
        numbers = np.ravel(self._variable.getncattr(attribute))
        if numbers.dtype.kind in "iuf":
            return numbers
        words = " ".join(map(str, numbers)).replace(",", " ").strip("[]() ").split()
        try:
            # CDL marks a number's type with a last letter, as in 255UB.
            return np.array([word.rstrip("bBsSfFuUlL") for word in words], float)
        except ValueError:
            raise self._unusable(attribute) from None

    def _exactly(self, count: int, attribute: str) -> list[float]:
        numbers = self._numbers(attribute)
        if len(numbers) not in (0, count):
            raise self._unusable(attribute)
        return numbers.astype(float).tolist()

    def _unusable(self, attribute: str, why: str = "cannot be used") -> InputError:
        variable = self._variable
        return InputError(
            f"the {attribute} of {variable.name}, '{text_of(variable, attribute)}', {why}. "
            f"{correction(variable, attribute)}"
        )

    def _number_kind(self) -> str:
        """Return numpy's letter for the numbers. Classic files have no unsigned types."""
        kind = self._own_type.kind
        if kind == "f":
            return kind
        if stated := text_of(self._variable, "_Unsigned").lower():
            if stated not in ("true", "false"):
                raise self._unusable("_Unsigned")
            return "u" if stated == "true" else "i"
        # The netCDF User's Guide marks bytes as unsigned by a valid range that only they reach.
        ends = np.concatenate([self._numbers(name) for name in _RANGE_ATTRIBUTES])
        is_wider = len(ends) and ends.min() >= 0 and 127 < ends.max() <= 255
        return "u" if self._own_type.itemsize == 1 and is_wider and not self._offset else kind

    def _fill_values(self) -> list[float]:
        if "_FillValue" in self._variable.ncattrs():
            return self.listed("_FillValue")
        is_recast = self._type != self._own_type
        if self._type.itemsize == 1 and (is_recast or self._variable.get_fill_value() is None):
            return []  # the default is then an ordinary value, such as 129
        default = np.array(netCDF4.default_fillvals[self._own_type.str[1:]], self._own_type)
        return [float(default.view(self._type))]

    def _valid_range(self, highest: float | None) -> tuple[float, float]:
        """Return the lowest and the highest valid number, as stored."""
        given = [name for name in _RANGE_ATTRIBUTES if len(self._numbers(name))]
        for name in given:
            self._exactly(2 if name == "valid_range" else 1, name)
        low, high = self.listed("valid_range") or (-np.inf, np.inf)
        low, high = max([low, *self.listed("valid_min")]), min([high, *self.listed("valid_max")])
        if low > high:
            raise self._unusable(given[0], "leaves no valid value")
        if given and self._is_packed and self._is_range_unpacked(given[-1], high, highest):
            low, high = sorted((end - self._offset) / self.scale for end in (low, high))
            return low - 0.5, high + 0.5
        return low, high

    def _is_range_unpacked(self, attribute: str, high: float, highest: float | None) -> bool:
        """Return whether the valid range is in unpacked values, against CF's rule.

        xarray writes such files. The sign of it is that the range's type is not the stored one.
        """
        own = self._numbers(attribute).dtype
        if highest and isclose(high * self.scale + self._offset, highest, rel_tol=1e-3):
            return False
        is_other = own.kind == "f" or own.itemsize != self._type.itemsize
        if self._type.kind == "f" or not is_other:
            if high != highest or abs(self.scale) >= 1:
                return False
        elif highest or own.kind == "f" or (high == np.inf and not self._offset):
            return True
        raise self._unusable(attribute, "may be meant before or after scale_factor is applied")

    def _check_chunks(self) -> None:
        """Refuse chunks that would fill the memory, since each is unpacked as a whole."""
        chunks = self._variable.chunking()
        size = prod(chunks) * self._variable.dtype.itemsize if isinstance(chunks, list) else 0
        if size > MOST_CHUNK_BYTES:
            raise InputError(
                f"{self._variable.name} is stored in chunks of over {MOST_CHUNK_BYTES:,} bytes. "
                "Store it in smaller ones with 'nccopy -c'.",
                kind=Kind.TOO_LARGE,
            )
