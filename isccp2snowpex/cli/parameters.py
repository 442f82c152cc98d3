"""Option types, and the options that several commands share."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.tape.limits import DEFAULT_MAX_MIB
from isccp2snowpex.translate.variables import VARIABLES

Command = TypeVar("Command", bound=Callable[..., Any])
# For the shell to complete. Whether a path can be used is for each command to say.
PATH = click.Path(readable=False)


def completing(words: Iterable[str]) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    """Completes the last word of a list with commas."""

    def complete(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
        before, comma, last = typed.rpartition(",")
        return [before + comma + word for word in words if word.lower().startswith(last.lower())]

    return complete


complete_grids = completing([*EASE_GRIDS, "original"])
complete_variables = completing([*(variable.name for variable in VARIABLES), "all"])


def setting(*flags: str, **attributes: Any) -> Callable[[Command], Command]:
    """An option that an ISCCP2SNOWPEX_* variable of the same name can also set."""
    name = next(flag for flag in flags if flag.startswith("--"))
    variable = f"ISCCP2SNOWPEX_{name.removeprefix('--').replace('-', '_').upper()}"
    return click.option(*flags, envvar=variable, **attributes)


def parse_version(text: str) -> int:
    if not re.fullmatch(r"[Vv]?[0-9]{1,9}", text.strip()):
        raise ValueError(f"expected a number such as 1 or V01, found {text!r}")
    return int(text.strip().lstrip("Vv"))


max_size_option = setting(
    "--max-size",
    type=click.IntRange(min=1),
    default=DEFAULT_MAX_MIB,
    metavar="MIB",
    help=f"Refuse a tape that unpacks to more than this. [default: {DEFAULT_MAX_MIB}]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
jobs_option = setting(
    "-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Cores to use. [default: all]"
)


def parse_numbers(text: str, form: str) -> tuple[float, ...]:
    """As many as `form`, such as LAT,LON, has names."""
    try:
        numbers = tuple(map(float, text.replace("\N{MINUS SIGN}", "-").split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != len(form.split(",")) or not all(map(math.isfinite, numbers)):
        raise ValueError(f"expected {form} in degrees, north and east positive; found {text!r}")
    return numbers


def series_options(command: Command) -> Command:
    """The command takes `product`, `version` and `grid`."""
    for flag, metavar, words, complete in (
        ("--grid", "NAME", "Only this grid, such as N25km or original.", complete_grids),
        ("--version", "N", "Only this version of the product.", None),
        ("--product", "ID", "Only this product.", None),
    ):
        command = click.option(flag, metavar=metavar, help=words, shell_complete=complete)(command)
    return command
