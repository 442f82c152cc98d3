"""The options of a conversion. Kept light, so that the command line starts quickly."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.grid.definitions import DEFAULT_GRID, Grid, find_grid
from isccp2snowpex.snowpex.layers import DEFAULT_LAYERS, SELECTABLE, STATIC, Layer
from isccp2snowpex.snowpex.provider import Uncertainty, check_text
from isccp2snowpex.tape.limits import DEFAULT_MAX_MIB
from isccp2snowpex.translate.variables import parse_variables

FilePath = str | os.PathLike[str]
FILE_OPTIONS = ("land_mask", "static_mask", "tables")
# In place of the file for `land_mask`.
BUILT_IN = "built-in"
RESAMPLINGS = ("nearest", "area")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the `convert` flag of that name. Raises OptionError for a wrong value."""

    grids: Sequence[str] = (DEFAULT_GRID,)
    resampling: str = RESAMPLINGS[0]
    layers: Sequence[str] = tuple(layer.name for layer in DEFAULT_LAYERS)
    start: date | str | None = None
    end: date | str | None = None
    observed_only: bool = False
    variables: Sequence[str | int] = ()
    tables: FilePath | None = None
    snow_full_scale: int | None = None
    land_mask: FilePath | None = None
    static_mask: FilePath | None = None
    product_id: str | None = None
    product_version: int = 1
    contact_name: str = ""
    contact_email: str = ""
    affiliation: str = ""
    facility: str = ""
    uncertainty: Uncertainty | None = None
    max_size: int = DEFAULT_MAX_MIB
    fill_gaps: bool = False
    strict: bool = False
    accept_known_damage: bool = False
    overwrite: bool = False
    dry_run: bool = False
    jobs: int | None = None

    def __post_init__(self) -> None:
        chosen_grids(self), chosen_layers(self), parse_variables(self.variables)
        if self.resampling not in RESAMPLINGS:
            raise OptionError(f"--resampling must be nearest or area, not {self.resampling!r}")
        DateRange.of(self.start, self.end)
        _check_product_id(self.product_id)
        _check_range("--product-version", self.product_version, 99)
        _check_range("--snow-full-scale", self.snow_full_scale, 254)
        _check_range("--max-size", self.max_size, 2**30)
        _check_range("--jobs", self.jobs, 4096)
        for name in ("contact_name", "contact_email", "affiliation", "facility"):
            check_text(f"--{name.replace('_', '-')}", getattr(self, name))


def _check_product_id(name: str | None) -> None:
    if name is not None and (not re.fullmatch("[A-Za-z0-9]{4,7}", name) or name.lower() == "extra"):
        raise OptionError(
            f"--product-id must be 4 to 7 letters or digits, and not 'extra'; found {name!r}"
        )


def _check_range(flag: str, value: int | None, highest: int) -> None:
    if value is not None and (not isinstance(value, int) or not 1 <= value <= highest):
        raise OptionError(f"{flag} must be a whole number from 1 to {highest}, not {value!r}")


def _words(values: Sequence[str | int]) -> list[str]:
    """Return the words of a list, which may be one string or have commas in its items."""
    joined = values if isinstance(values, str) else ",".join(map(str, values))
    return joined.replace(",", " ").split()


def chosen_grids(options: Options) -> tuple[Grid, ...]:
    names = _words(options.grids)
    real = [name for name in names if name.lower() != "none"]
    if real and real != names:
        raise OptionError("--grid none cannot be combined with a grid. Leave one of them out.")
    return tuple(dict.fromkeys(map(find_grid, real)))


def chosen_layers(options: Options) -> frozenset[Layer]:
    choices = {layer.name: layer for layer in SELECTABLE}
    words = [word.upper() for word in _words(options.layers)]
    names = [name for word in words for name in (choices if word == "ALL" else [word])]
    listed = ", ".join(choices)
    for name in names:
        if name not in choices and name not in (layer.name for layer in STATIC):
            raise OptionError(
                f"unknown layer {name!r}. Give one or more of {listed}. For snow cover in per "
                "cent, use SCF; 'isccp2snowpex list layers' explains the others."
            )
    if not choices.keys() & names:
        raise OptionError(f"--layers needs at least one of {listed}")
    return frozenset(choices[name] for name in names if name in choices)


def expanded(path: str | os.PathLike[str]) -> str:
    """Return a path with `~` as the home folder, unless a file has that very name."""
    text = os.fspath(path)
    return text if os.path.lexists(text) else os.path.expanduser(text)
