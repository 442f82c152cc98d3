"""Reads a TOML config file into the defaults of `convert`'s options."""

import codecs
import difflib
import re
from datetime import date
from pathlib import Path
from typing import Any

import click

from isccp2snowpex.errors import OptionError, reason
from isccp2snowpex.snowpex.provider import Uncertainty

UNCERTAINTY = "uncertainty"
_PATHS = ("output", "land_mask", "static_mask", "tables")
_NOT_SETTINGS = ("config", "files_from", "inputs")
_ALIASES = {"grid": "grids", "json": "as_json"}
_BACKSLASHES = (
    'in "double quotes" a backslash starts an escape, '
    "so write a Windows path in 'single quotes' or with forward slashes"
)


def load_config(context: click.Context, _: click.Parameter, name: str | None) -> None:
    if name is None or context.resilient_parsing:
        return
    try:
        context.default_map = _defaults(context, Path(name))
    except OSError as error:
        raise OptionError(f"config file {name}: {reason(error)}") from None
    except (ValueError, click.BadParameter) as error:
        raise OptionError(f"config file {name}: {error}") from None


def _defaults(context: click.Context, path: Path) -> dict[str, Any]:
    options = {
        option.name: option
        for option in context.command.params
        if isinstance(option, click.Option) and option.name and option.name not in _NOT_SETTINGS
    }
    defaults: dict[str, Any] = {}
    for key, value in _parse(decode_text(path.read_bytes())).items():
        name = key.replace("-", "_").lower()
        name = _ALIASES.get(name, name)
        if name in defaults:
            raise ValueError(f"{key} is given twice")
        if name == UNCERTAINTY:
            defaults[name] = _uncertainty(value)
        elif name in options:
            defaults[name] = _checked(context, options[name], key, value)
        else:
            close = difflib.get_close_matches(name, [*options, UNCERTAINTY], n=1)
            raise ValueError(
                f"unknown key {key!r}" + (f"; did you mean {close[0]}?" if close else "")
            )
        if name in _PATHS:
            defaults[name] = str(path.parent / Path(defaults[name]).expanduser())
    return defaults


def _parse(text: str) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1 if at else -1]
        raise ValueError(f"{error}; {_BACKSLASHES}" if "\\" in line else str(error)) from None


def decode_text(content: bytes) -> str:
    """UTF-8, or UTF-16 where a byte-order mark says so. A code page is never guessed."""
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def _checked(context: click.Context, option: click.Option, key: str, value: Any) -> Any:
    values = value if option.multiple and isinstance(value, list) else [value]
    for each in values:
        if isinstance(each, bool) != option.is_flag or not isinstance(each, str | int | date):
            expected = "true or false" if option.is_flag else "text, a whole number or a date"
            raise ValueError(f"{key} must be {expected}, not {each!r}")
        if re.search("[\x00-\x1f]", str(each)):
            raise ValueError(f"{key} holds a control character; {_BACKSLASHES}")
        try:
            option.type.convert(each if option.is_flag else str(each), None, context)
        except click.BadParameter as error:
            raise ValueError(f"{key}: {error.message}") from None
    if option.multiple:
        return list(map(str, values))
    return value if option.is_flag else str(value)


def _uncertainty(value: Any) -> Uncertainty:
    fields = value if isinstance(value, dict) else {"value": value}
    if "value" not in fields or not fields.keys() <= {"value", "measure", "unit"}:
        raise ValueError("[uncertainty] takes a value, and optionally a measure and a unit")
    return Uncertainty(**fields)
