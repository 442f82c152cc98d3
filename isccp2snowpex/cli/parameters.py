"""Option types, and the options that several commands share."""

import math
import re
from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

import click

from isccp2snowpex.tape.limits import DEFAULT_MAX_MIB

Command = TypeVar("Command", bound=Callable[..., Any])


def setting(*flags: str, **attributes: Any) -> Callable[[Command], Command]:
    """An option that an ISCCP2SNOWPEX_* variable of the same name can also set."""
    name = next(flag for flag in flags if flag.startswith("--"))
    variable = f"ISCCP2SNOWPEX_{name.removeprefix('--').replace('-', '_').upper()}"
    return click.option(*flags, envvar=variable, **attributes)


def parse_date(text: str) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d|\d{8}", text.strip()):
            return date.fromisoformat(text.strip())
    except ValueError as error:
        raise ValueError(f"{text!r} is no date: {error}") from None
    raise ValueError(f"expected a date as YYYY-MM-DD, found {text!r}")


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
    "-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Threads. [default: all cores]"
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
    for flag, metavar, words in (
        ("--grid", "NAME", "Only this grid, such as N25km or original."),
        ("--version", "N", "Only this version of the product."),
        ("--product", "ID", "Only this product."),
    ):
        command = click.option(flag, metavar=metavar, help=words)(command)
    return command
