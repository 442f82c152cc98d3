"""Reads a TOML config file into the defaults of `convert`'s options, or says what is wrong."""

import difflib
import json
import re
import tomllib
from datetime import date
from pathlib import Path
from typing import Any

import click

from isccp2snowpex.cli.parameters import UNCERTAINTY
from isccp2snowpex.common.errors import OptionError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.text import decode_strictly
from isccp2snowpex.pipeline.options import BUILT_IN, FILE_OPTIONS
from isccp2snowpex.snowpex.provider import Uncertainty

_NOT_SETTINGS = ("config", "files_from", "inputs")
_ALIASES = {"grid": "grids", "json": "as_json"}
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb\u00b4`"
_QUOTES = f"\"'{_CURLY_QUOTES}"
_TRUE_WORDS, _FALSE_WORDS = ("true", "yes", "on"), ("false", "no", "off")
_EMPTY_WORDS = ("", "none", "null")
_SETTING = re.compile(
    rf"(?P<dashes>-*)[{_QUOTES}]?"
    rf"(?:(?P<key>[A-Za-z][\w -]*?)[{_QUOTES}]?\s*(?P<sign>:=|=+|:(?![\\/]))"
    r"|(?P<lone_key>[A-Za-z][\w-]*)(?=\s|$))\s*(?P<value>.*)"
)
_QUOTED = re.compile(rf"(r?[{_QUOTES}].*?[{_QUOTES}]|\[.*?\])\s*[;,]?\s*(?:[#;].*)?")
_LIST_ITEM = re.compile(rf"\s*([{_QUOTES}][^{_QUOTES}]*[{_QUOTES}]|[^,\s][^,]*)")
_GENERAL_ADVICE = (
    'Write each setting on a line of its own, such as contact_name = "Ada Frost", '
    "and begin each comment with #."
)


def read_config(context: click.Context, name: str) -> dict[str, Any]:
    """Return a config file's settings as defaults for the command's options."""
    try:
        return _defaults(context, Path(name))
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
        if name in ("output", *FILE_OPTIONS):
            file = path.parent / Path(defaults[name]).expanduser()
            if (name, defaults[name]) != ("land_mask", BUILT_IN) or file.exists():
                defaults[name] = str(file)
    return defaults


def _parse(text: str, flags: set[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explain_syntax_error(text, error, flags)) from None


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
        raise ValueError(
            _explain_backslashes(text, key)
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
    found = str(value).lower() if isinstance(value, bool) else repr(value)
    if option.is_flag:
        flag = _as_flag(str(value))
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


def _explain_syntax_error(text: str, error: tomllib.TOMLDecodeError, flags: set[str]) -> str:
    """Return a message that names the first wrong line, its fault and its correction.

    `flags` are the settings that take true or false.
    """
    lines = text.split("\n")
    reported = re.search(r"at line (\d+)", str(error))
    # An open quote or bracket is noticed only later, so go back to the end of what is valid.
    index = min(int(reported[1]), len(lines)) - 1 if reported else len(lines) - 1
    while index and not _is_valid("\n".join(lines[:index])):
        index -= 1
    statement = _statement_at(lines, index)
    if _is_valid(statement) and re.search("overwrite|twice", str(error)):
        return f"line {index + 1} repeats a setting that is given above it. Remove one of the two."
    return f"line {index + 1} cannot be read{_advice(statement, flags)}"


def _explain_backslashes(text: str, key: str) -> str | None:
    """Return a message for a Windows path that is valid TOML, but means something else."""
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(rf"\s*{re.escape(key)}\s*=.*\\", line):
            return f"line {number} cannot be read{_advice(line.strip(), set())}"
    return None


def _as_flag(word: str) -> str | None:
    """Return `true` or `false` for a word that means one of them."""
    if word.lower() in (*_TRUE_WORDS, "1"):
        return "true"
    return "false" if word.lower() in (*_FALSE_WORDS, "0") else None


def _is_valid(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _statement_at(lines: list[str], index: int) -> str:
    """Return a line, joined with those that follow if it opens a list."""
    statement = lines[index].strip()
    if re.search(r"[=:]\s*\[[^\]]*$", statement):
        for line in lines[index + 1 :]:
            if "=" in line or line.startswith("[") or "]" in statement:
                break
            statement = f"{statement.partition('#')[0].strip()} {line.partition('#')[0].strip()}"
    return statement.strip()


def _advice(line: str, flags: set[str]) -> str:
    """Return the end of a sentence that begins with "line 3 cannot be read"."""
    if comment := re.match(r"(?:;+|//+|%+|!)\s*(.*)", line):
        return f", because a comment must begin with #. Write it as `# {comment[1]}`."
    setting = _SETTING.fullmatch(line)
    if not setting:
        return f". {_GENERAL_ADVICE}"
    typed_key, typed_value = setting["key"] or setting["lone_key"], setting["value"]
    key = typed_key.replace(" ", "_")
    name = key.replace("-", "_").lower()
    if not setting["sign"]:
        if name in flags:
            typed_value = typed_value or "true"
        elif not setting["dashes"] and len(typed_value.split()) != 1:
            return f". {_GENERAL_ADVICE}"  # probably a title, and not a setting

    quoted = _QUOTED.fullmatch(typed_value)
    typed_value = quoted[1] if quoted else re.sub(r"(^|\s+)#.*|[;,]$", "", typed_value)
    # For the grid, "none" is a real choice.
    if typed_value.lower() in _EMPTY_WORDS and not (typed_value and name.startswith("grid")):
        return f", because {key} has no value. Give it one, or remove the line to use the default."
    value, value_fault = _corrected_value(typed_value, name in flags)
    faults = []
    if setting["dashes"] or key != typed_key:
        faults.append("a setting's name has no blanks and no leading dashes")
    if setting["sign"] != "=":
        faults.append("one = must stand between the name and the value")
    if value_fault:
        faults.append(value_fault)
    if not _is_valid(f"{key} = {value}"):
        return f". {_GENERAL_ADVICE}"
    cause = ", and ".join(faults) or "it holds extra characters, which may be invisible"
    return f", because {cause}. Write it as `{key} = {value}`."


def _corrected_value(typed: str, is_flag: bool) -> tuple[str, str | None]:
    """Return a value as TOML wants it, and what was wrong with it, if anything."""
    text = re.sub(rf"^(?:r?[{_QUOTES}])+|[{_QUOTES}]+$", "", typed)
    if is_flag and (flag := _as_flag(text)):
        fault = "this setting takes true or false, in small letters and without quotes"
        return flag, None if flag == typed else fault
    # "C:\temp" is valid, but holds a tab.
    if "\\" in typed and typed.startswith('"'):
        fault = "a backslash has a special meaning in double quotes, so you must put a "
        return _quoted(text), fault + "Windows path in 'single quotes'"
    if _is_valid(f"key = {typed}"):
        return typed, None
    if re.fullmatch(r"\d*[,.]\d+", typed) and not re.search(r",\d\d+", typed):
        return str(float(typed.replace(",", "."))), "a number must be written as in 0.5"
    if typed.startswith(("[", "(")) or re.search(rf"[{_QUOTES}]\s*,\s*[{_QUOTES}]", typed):
        items = _LIST_ITEM.findall(typed.strip("[]() "))
        value = f"[{', '.join(_quoted(item.strip(_QUOTES + ' ')) for item in items)}]"
        fault = "a list needs square brackets, commas, and straight quotes around each item"
    elif text != typed:
        value, fault = _quoted(text), "text needs the same straight quote at both of its ends"
    elif re.fullmatch(r"\d{4}(-\d\d?){1,2}", typed):
        value, fault = _quoted(text), "a date needs quotes unless it is a full YYYY-MM-DD"
    else:
        value, fault = _quoted(text), "text must be in quotes"
    if typed[0] in _CURLY_QUOTES or typed.rstrip("])")[-1:] in tuple(_CURLY_QUOTES):
        fault = "it has curly quotes, as a word processor writes them, and not straight ones"
    return value, fault


def _quoted(text: str) -> str:
    """Return text as a TOML string. Single quotes keep backslashes as they are."""
    if "\\" in text and "'" not in text:
        return f"'{text}'"
    return json.dumps(text, ensure_ascii=False)
