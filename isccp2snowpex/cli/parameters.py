"""Option types, and the options that several commands share."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import click

from isccp2snowpex.common.periods import first_day, last_day
from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.tape.limits import DEFAULT_MAX_MIB
from isccp2snowpex.translate.variables import VARIABLES

Command = TypeVar("Command", bound=Callable[..., Any])
# For the shell to complete. Whether a path can be used is for each command to say.
PATH = click.Path(readable=False)
# The one setting of a config file that is no option.
UNCERTAINTY = "uncertainty"


def completing(words: Iterable[str]) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    """Return a function that completes the last word of a list with commas."""

    def complete(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
        before, comma, last = typed.rpartition(",")
        return [before + comma + word for word in words if word.lower().startswith(last.lower())]

    return complete


complete_grids = completing([*EASE_GRIDS, "original"])
complete_variables = completing([*(variable.name for variable in VARIABLES), "all"])


def setting(*flags: str, **attributes: Any) -> Callable[[Command], Command]:
    """Return an option that an ISCCP2SNOWPEX_* variable of the same name can also set."""
    name = next(flag for flag in flags if flag.startswith("--"))
    variable = f"ISCCP2SNOWPEX_{name.removeprefix('--').replace('-', '_').upper()}"
    return click.option(*flags, envvar=variable, **attributes)


file_option = partial(click.option, metavar="FILE", type=PATH)
flag_setting = partial(setting, is_flag=True)
file_setting = partial(setting, metavar="FILE", type=PATH)


def parse_version(text: str) -> int:
    """Return the number in a product version such as 1 or V01."""
    if not re.fullmatch(r"[Vv]?[0-9]{1,9}", text.strip()):
        raise ValueError(f"expected a number such as 1 or V01, found {text!r}")
    return int(text.strip().lstrip("Vv"))


max_size_option = setting(
    "--max-size",
    type=click.IntRange(min=1),
    default=DEFAULT_MAX_MIB,
    metavar="MIB",
    help="Refuse a tape that is larger than this many MiB when unpacked. "
    f"[default: {DEFAULT_MAX_MIB}]",
)
json_option = click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the results as JSON, with one object on each line.",
)
jobs_option = setting(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Use this many processor cores. The result does not depend on it. [default: all]",
)


def parse_numbers(text: str, form: str) -> tuple[float, ...]:
    """Return one number for each name in `form`, which is a text such as LAT,LON."""
    try:
        numbers = tuple(map(float, text.replace("\N{MINUS SIGN}", "-").split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != len(form.split(",")) or not all(map(math.isfinite, numbers)):
        raise ValueError(
            f"expected {form} in degrees, but found {text!r}. Separate the numbers by commas, "
            "and write south and west as negative numbers."
        )
    return numbers


def series_options(command: Command) -> Command:
    """Add --product, --version and --grid, which choose among the maps of a delivery."""
    for flag, metavar, words, complete in (
        (
            "--grid",
            "NAME",
            "Use only the maps on this grid, such as N25km. The product's own grid "
            "is called original.",
            complete_grids,
        ),
        ("--version", "N", "Use only this version of the product, such as 1.", None),
        ("--product", "ID", "Use only this product, such as ISCCP.", None),
    ):
        command = click.option(flag, metavar=metavar, help=words, shell_complete=complete)(command)
    return command


def examples(*commands: str) -> str:
    """Return the end of a command's help, with lines that click will not wrap."""
    return "\b\nExample:\n" + "\n".join(f"  isccp2snowpex {command}" for command in commands)


def date_options(declare: Callable[..., Any] = click.option) -> Callable[[Command], Command]:
    """Return a decorator that adds --start and --end."""
    text = "Take only periods that begin in or {} this year, month or day"
    after = f"{text.format('after')}, such as 1984, 1984-01 or 1984-01-15."
    start = declare("--start", type=first_day, metavar="DATE", help=after)
    end = declare("--end", type=last_day, metavar="DATE", help=f"{text.format('before')}.")
    return lambda command: start(end(command))
