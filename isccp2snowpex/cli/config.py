"""Reads a TOML config file into the defaults of `convert`'s options."""

import difflib
import re
from datetime import date
from pathlib import Path
from typing import Any

import click

from isccp2snowpex.common.errors import OptionError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.text import decode_strictly
from isccp2snowpex.snowpex.provider import Uncertainty

UNCERTAINTY = "uncertainty"
_PATHS = ("output", "land_mask", "static_mask", "tables")
_NOT_SETTINGS = ("config", "files_from", "inputs")
_ALIASES = {"grid": "grids", "json": "as_json"}


def load_config(context: click.Context, _: click.Parameter, name: str | None) -> None:
    """Make a config file's settings the defaults of the command's options."""
    if name is None or context.resilient_parsing:
        return
    try:
        context.default_map = _defaults(context, Path(name))
    except OSError as error:
        fault = f"{reason(error)}. Check the path in --config or ISCCP2SNOWPEX_CONFIG."
        raise OptionError(f"config file {name}: {fault}", kind=Kind.BAD_CONFIG) from None
    except (ValueError, click.BadParameter) as error:
        raise OptionError(f"config file {name}: {error}", kind=Kind.BAD_CONFIG) from None


def _defaults(context: click.Context, path: Path) -> dict[str, Any]:
    options = {
        option.name: option
        for option in context.command.params
        if isinstance(option, click.Option) and option.name and option.name not in _NOT_SETTINGS
    }
    flags = {name for name, option in options.items() if option.is_flag} | {"json"}
    text = decode_strictly(path.read_bytes())
    defaults: dict[str, Any] = {}
    for key, value in _parse(text, flags).items():
        name = key.replace("-", "_").lower()
        name = _ALIASES.get(name, name)
        if name in defaults:
            raise ValueError(f"{key} is given twice, in two spellings. Remove one of the two.")
        if name == UNCERTAINTY:
            defaults[name] = _uncertainty(value)
        elif name in options:
            _refuse_control_characters(text, key, value)
            defaults[name] = _checked(context, options[name], key, value)
        else:
            raise ValueError(_unknown_key(key, value, [*options, *_ALIASES, UNCERTAINTY]))
        if name in _PATHS:
            defaults[name] = str(path.parent / Path(defaults[name]).expanduser())
    return defaults


def _parse(text: str, flags: set[str]) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        from isccp2snowpex.cli.config_advice import explain_syntax_error

        raise ValueError(explain_syntax_error(text, error, flags)) from None


def _unknown_key(key: str, value: Any, known: list[str]) -> str:
    """Return the message for a name that is not a setting."""
    name = key.replace("-", "_").lower().lstrip("_")
    if name in _NOT_SETTINGS:
        return f"{key} cannot be set in a config file. Give it on the command line."
    close = difflib.get_close_matches(name, [UNCERTAINTY] if isinstance(value, dict) else known)
    if close:
        return f"there is no setting named {key!r}; did you mean {close[0]}?"
    if isinstance(value, dict):
        return f"[{key}] is not a known heading. Remove that line, and keep the settings below it."
    return (
        f"there is no setting named {key!r}. The settings have the names of the options that "
        "'isccp2snowpex convert --help' lists, such as contact_name for --contact-name."
    )


def _refuse_control_characters(text: str, key: str, value: Any) -> None:
    """Raise ValueError for a tab or the like, which mostly comes from a Windows path."""
    if isinstance(value, str) and re.search("[\x00-\x1f]", value):
        from isccp2snowpex.cli.config_advice import explain_backslashes

        raise ValueError(
            explain_backslashes(text, key)
            or f"{key} holds a tab, a line break or another control character. Remove it."
        )


def _checked(context: click.Context, option: click.Option, key: str, value: Any) -> Any:
    """Return a value as the option's default. Raises ValueError if the option cannot take it."""
    values = value if option.multiple and isinstance(value, list) else [value]
    for item in values:
        if isinstance(item, bool) != option.is_flag or not isinstance(item, str | int | date):
            raise ValueError(_wrong_type(option, key, item))
        try:
            option.type.convert(item if option.is_flag else str(item), None, context)
        except click.BadParameter as error:
            raise ValueError(f"{key}: {error.message}") from None
    if option.multiple:
        return list(map(str, values))
    return value if option.is_flag else str(value)


def _wrong_type(option: click.Option, key: str, value: Any) -> str:
    """Return the message for a value of the wrong kind."""
    from isccp2snowpex.cli.config_advice import as_flag

    found = str(value).lower() if isinstance(value, bool) else repr(value)
    if option.is_flag:
        flag = as_flag(str(value))
        advice = f" Write it as `{key} = {flag}`." if flag else ""
        return f"{key} must be true or false without quotes, but it is {found}.{advice}"
    if isinstance(value, list):
        return f"{key} takes only one value, but it is the list {found}. Remove the brackets."
    if isinstance(option.type, click.types.IntParamType):
        return f"{key} must be a number without decimals, but it is {found}."
    return f"{key} must be text in quotes, but it is {found}."


def _uncertainty(value: Any) -> Uncertainty:
    fields = value if isinstance(value, dict) else {"value": value}
    if others := sorted(fields.keys() - {"value", "measure", "unit"}):
        raise ValueError(
            f"{others[0]} stands below the heading [uncertainty], which takes a value, a measure "
            "and a unit only. Move other settings above that heading."
        )
    if "value" not in fields:
        raise ValueError("[uncertainty] has no value. Add a line such as `value = 20`.")
    if isinstance(fields["value"], str):
        raise ValueError(
            f"the uncertainty's value is the text {fields['value']!r}, but it must be a number "
            "without quotes or a unit, such as 12.5."
        )
    return Uncertainty(**fields)
