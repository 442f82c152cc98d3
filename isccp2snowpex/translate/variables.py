"""The 72 variables of a C2 cell (Description of Monthly Mean Cloud Data, table 2.3)."""

import difflib
import enum
import re
from collections.abc import Iterable
from dataclasses import dataclass

from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.isccp.quantities import Quantity


class Scaling(enum.StrEnum):
    STORED = "as stored"
    HALF_PER_CENT = "0.5 % a count"
    DAYS_OR_FREQUENCY = "as stored; 0.5 % a count in the monthly mean"
    SNOW_SCALE = "snow scale"


# A quantity stands for that column of the tape's tables.
Conversion = Scaling | Quantity


@dataclass(frozen=True)
class Variable:
    number: int
    name: str
    long_name: str
    # In the monthly mean.
    unit: str
    conversion: Conversion

    def unit_in(self, hour: int | None) -> str:
        counts_days = hour is not None and self.conversion is Scaling.DAYS_OR_FREQUENCY
        return "1" if counts_days else self.unit

    @property
    def is_label(self) -> bool:
        """Indices and class codes, of which a mean would mean nothing."""
        return self.number <= 5


_STORED = ("1", Scaling.STORED)
_AMOUNT = ("%", Scaling.HALF_PER_CENT)
_PRESSURE = ("hPa", Quantity.PRESSURE)
_TEMPERATURE = ("K", Quantity.TEMPERATURE)
_SPREAD = ("K", Quantity.TEMPERATURE_VARIANCE)
_THICKNESS = ("1", Quantity.OPTICAL_THICKNESS)

_Row = tuple[str, str, str, Conversion]


def _cloud_type(name: str, infrared_only: bool) -> list[_Row]:
    cloud = f"{name.replace('_', ' ')} cloud" + (" (infrared only)" if infrared_only else "")
    rows: list[_Row] = [
        (f"{name}_amount", f"Amount of {cloud}", *_AMOUNT),
        (f"{name}_pc", f"Top pressure of {cloud}", *_PRESSURE),
        (f"{name}_tc", f"Top temperature of {cloud}", *_TEMPERATURE),
        (f"{name}_tau", f"Optical thickness of {cloud}", *_THICKNESS),
    ]
    return rows[:3] if infrared_only else rows


_LEVELS = ("low", "middle", "high")
_DAYTIME_TYPES = (
    "cumulus",
    "stratus",
    "altocumulus",
    "nimbostratus",
    "cirrus",
    "cirrostratus",
    "deep_convective",
)
_ROWS: list[_Row] = [
    ("lat_index", "Equal-area latitude index", *_STORED),
    ("lon_index", "Equal-area longitude index", *_STORED),
    ("west_column", "Westernmost 2.5 degree column", *_STORED),
    ("east_column", "Easternmost 2.5 degree column", *_STORED),
    ("surface_type", "Surface type (1 water, 2 land, 3 coast)", *_STORED),
    ("samples", "Days averaged (hours in the monthly mean)", *_STORED),
    ("daytime_samples", "Days averaged by daylight (hours in the monthly mean)", *_STORED),
    ("cloud_amount", "Cloud amount", *_AMOUNT),
    (
        "cloudy_days",
        "Cloudy days (their frequency in the monthly mean)",
        "%",
        Scaling.DAYS_OR_FREQUENCY,
    ),
    ("marginal_amount", "Marginal VIS/IR cloud amount", *_AMOUNT),
    ("pc", "Cloud top pressure", *_PRESSURE),
    ("pc_time_sigma", "Cloud top pressure, deviation over time (infrared only)", *_PRESSURE),
    ("pc_space_sigma", "Cloud top pressure, mean deviation over space (infrared only)", *_PRESSURE),
    ("tc", "Cloud top temperature", *_TEMPERATURE),
    ("tc_time_sigma", "Cloud top temperature, deviation over time (infrared only)", *_SPREAD),
    (
        "tc_space_sigma",
        "Cloud top temperature, mean deviation over space (infrared only)",
        *_SPREAD,
    ),
    ("tau", "Cloud optical thickness, radiative mean", *_THICKNESS),
    ("tau_time_sigma", "Cloud optical thickness, deviation over time", *_THICKNESS),
    ("tau_space_sigma", "Cloud optical thickness, mean deviation over space", *_THICKNESS),
    ("path", "Water path as optical thickness (x 6.292 gives g/m2)", *_THICKNESS),
    ("path_time_sigma", "Water path as optical thickness, deviation over time", *_THICKNESS),
    ("path_space_sigma", "Water path as optical thickness, mean deviation over space", *_THICKNESS),
    *(row for level in _LEVELS for row in _cloud_type(level, infrared_only=True)),
    *(row for kind in _DAYTIME_TYPES for row in _cloud_type(kind, infrared_only=False)),
    ("ts", "Clear-sky surface temperature", *_TEMPERATURE),
    ("ts_time_sigma", "Clear-sky surface temperature, deviation over time", *_SPREAD),
    ("rs", "Clear-sky surface reflectance", "1", Quantity.REFLECTANCE),
    ("snow_ice", "Snow or sea ice cover", "%", Scaling.SNOW_SCALE),
    ("ps", "Surface pressure (TOVS)", *_PRESSURE),
    ("t_air", "Near-surface air temperature (TOVS)", *_TEMPERATURE),
    ("t_500", "Temperature at 500 hPa (TOVS)", *_TEMPERATURE),
    ("p_tropopause", "Tropopause pressure (TOVS)", *_PRESSURE),
    ("t_tropopause", "Tropopause temperature (TOVS)", *_TEMPERATURE),
    ("t_stratosphere", "Temperature at 15 hPa (TOVS)", *_TEMPERATURE),
    ("precipitable_water", "Precipitable water column (TOVS)", "cm", Quantity.HUMIDITY),
    ("ozone", "Ozone column (TOVS)", "DU", Quantity.OZONE),
    ("unadjusted_amount", "Cloud amount, unadjusted", *_AMOUNT),
]
VARIABLES = tuple(Variable(number, *row) for number, row in enumerate(_ROWS, 1))


def find_variables(word: str) -> tuple[Variable, ...]:
    """By number, short name, a range of numbers, or `all`."""
    key = word.strip().lower()
    if key == "all":
        return VARIABLES
    if (span := re.fullmatch(r"(\d\d?)-(\d\d?)", key)) and 1 <= int(span[1]) <= int(span[2]) <= 72:
        return VARIABLES[int(span[1]) - 1 : int(span[2])]
    for variable in VARIABLES:
        if key in (variable.name, str(variable.number), f"{variable.number:02}"):
            return (variable,)
    close = difflib.get_close_matches(key, [variable.name for variable in VARIABLES], n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    raise OptionError(
        f"unknown variable {word!r}; {hint}'isccp2snowpex list variables' shows the names and "
        "numbers of all 72"
    )


def parse_variables(words: str | int | Iterable[str | int]) -> tuple[Variable, ...]:
    """In the order given, each once. Any word may be a list with commas."""
    given = [words] if isinstance(words, str | int) else words
    parts = (part for word in given for part in str(word).replace(",", " ").split())
    return tuple(dict.fromkeys(variable for part in parts for variable in find_variables(part)))
