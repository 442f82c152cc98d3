"""Describes what the program offers to its users and their scripts.

In a description, a dict may gain keys and a list may gain items, but any other value must stay as
it is. So what has a fixed order or extent, such as a table's headings, is written as one string.

To record a release, run this in a checkout of it:

    python -m tests.interface > tests/stored/interface-COMMIT.json

Only public names are used here, so that modules can move without a change to this file.
"""

import dataclasses
import gc
import inspect
import io
import itertools
import json
import logging
import os
import re
import shutil
import signal
import sys
import tempfile
import warnings
from collections import defaultdict
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import click
import netCDF4
import xarray

import isccp2snowpex
from isccp2snowpex.cli.main import commands, main
from tests import support

# One value of each kind that a key takes. The files need not exist.
SETTINGS = (
    *(f"{key} = 'ABCD'" for key in ("contact_name", "affiliation", "facility", "product_id")),
    *(f"{key} = 'file'" for key in ("output", "land_mask", "static_mask", "tables")),
    *(f"{key} = 1" for key in ("product_version", "snow_full_scale", "jobs", "max_size")),
    *(f"{key} = true" for key in ("observed_only", "fill_gaps", "strict", "accept_known_damage")),
    *(f"{key} = true" for key in ("overwrite", "dry_run", "json", "quiet", "verbose")),
    "contact_email = 'you@example.org'",
    "contact-name = 'ABCD'",
    "grid = 'none'",
    "grid = ['N100km']",
    "grids = ['N100km']",
    "resampling = 'area'",
    "layers = ['SCF', 'SIC']",
    "layers = 'SCF,SIC'",
    "variables = ['cloud_amount', 8]",
    "start = 1997-01-01",
    "end = '1997-01'",
    "uncertainty = 20",
    "uncertainty = {value = 20, measure = 'RMSD', unit = '%'}",
)
EXIT_CODE_COMMANDS = (
    "",
    "--help",
    "--version",
    "unknown",
    "sample labelled.tap",
    "convert",
    "convert sound -o new --grid unknown",
    "convert sound -o new --config absent",
    "convert sound -o new --grid none --start 2020",
    "convert sound -o stations.csv --grid none",
    "convert sound absent -o new --grid none --dry-run",
    "convert shifted -o new --grid none --dry-run",
    "convert shifted -o new --grid none --dry-run --strict",
    "inspect shifted --strict",
    "inspect sound absent",
    "validate",
    "stats absent",
    "stats snow --against areas.csv",
    "compare snow absent",
    "extract snow",
    "extract snow --at -80,0",
    "extract snow --stations bad-stations.csv",
    "export absent -o absent.nc",
    "export snow -o snow.txt",
    "preview absent.tif -o absent.png",
    "list unknown",
)
# These run in order, and the first two write the deliveries that everything else reads.
JSON_COMMANDS = {
    "convert": (
        "sound -o snow --grid N100km --layers all",
        "c2 -o cloud --grid N100km --variables cloud_amount",
        "damaged -o mixed --grid none",
        "sound -o mixed --grid none",
        "damaged -o mixed --grid none",
        "shifted -o mixed --grid none",
        "old -o new --grid none --dry-run",
        "absent -o new",
    ),
    "inspect": (
        "sound",
        "labelled.tap",
        "old",
        "c2",
        "damaged",
        "unlisted",
        "shifted",
        "absent",
    ),
    "validate": ("snow", "broken", "absent"),
}
# The keys whose values are names on which a script may rely.
NAMING_KEYS = {"action", "content", "layout", "quality", "role", "rule", "severity", "status"}
DATASETS = {
    "EASE grid": ("snow", {"grid": "N100km"}),
    "original grid": ("snow", {"grid": "original"}),
    "C2, EASE grid": ("cloud", {"grid": "N100km", "variables": "cloud_amount"}),
    "C2, original grid": ("cloud", {"grid": "original", "variables": "all"}),
}


def losses(recorded, today, path=""):
    """Yield a line for each part of `recorded` that has gone from `today`, or is changed in it."""
    if isinstance(recorded, dict) and isinstance(today, dict):
        for key, value in recorded.items():
            if key in today:
                yield from losses(value, today[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(recorded, list) and isinstance(today, list):
        yield from (f"{path}/{item} is gone" for item in recorded if item not in today)
    elif recorded != today:
        yield f"{path} was {recorded!r}, but is {today!r}"


def describe(folder):
    """Return the description of today's program, which is run in the empty `folder`."""
    plain = {name: text for name, text in os.environ.items() if "ISCCP2SNOWPEX_" not in name}
    with chdir(folder), mock.patch.dict(os.environ, plain, clear=True):
        write_inputs(Path())
        program = Program()
        program.lines("sample labelled.tap")
        return {
            "commands": describe_commands(),
            "config file": describe_settings(),
            "JSON": describe_json(program),
            "documented validation rules": documented_rules(),
            "CSV headings": describe_headings(),
            "list": describe_lists(program),
            "exit codes": describe_exit_codes(program),
            "Python": describe_python(),
            "xarray engine": describe_engine(),
            "xarray": {name: describe_dataset(*how) for name, how in DATASETS.items()},
            "netCDF": {name: describe_export(*how) for name, how in DATASETS.items()},
        }


def write_inputs(folder):
    """Write the tapes and tables that the commands read."""
    sound = support.sample("1996")
    damaged = support.with_blocks(sound, support.FIRST_DATA_FILE["1996"], list.pop)
    inputs = {
        "sound": sound,
        "old": support.sample("1991"),
        "c2": support.sample("c2"),
        "damaged": damaged,
        # Its table of contents lacks two of its maps, which gives a warning.
        "unlisted": support.long_tape(1) + sound[support.FIRST_DATA_FILE["1996"] + 1 :],
        "shifted": support.shifted_tape(),
        "stations.csv": b"name,lat,lon\nFairbanks,64.8,-147.7\n",
        "bad-stations.csv": b"name,lat,lon\nFairbanks,64.8,-147.7\nPole,-89,0\n",
        "areas.csv": b"year,month,area\n1997,1,46500000\n",
    }
    for name, content in inputs.items():
        support.save(folder, content, name)


def run(line):
    """Run a command line in this process, and return its exit code and standard output."""
    output = io.TextIOWrapper(io.BytesIO(), write_through=True)
    with ExitStack() as stack:
        # The program takes the process for its own, so its settings are undone for other tests.
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        logger = logging.getLogger("rasterio")
        stack.callback(logger.setLevel, logger.level)
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(gc.unfreeze)
        stack.enter_context(warnings.catch_warnings())
        # A crash must not pass for the exit code 1.
        stack.enter_context(mock.patch.dict(os.environ, ISCCP2SNOWPEX_TRACEBACK="1"))
        stack.enter_context(mock.patch.object(sys, "argv", ["isccp2snowpex", *line.split()]))
        stack.enter_context(redirect_stdout(output))
        stack.enter_context(redirect_stderr(io.StringIO()))
        try:
            main()
        except SystemExit as end:
            return end.code, output.buffer.getvalue().decode()


class Program:
    """Runs command lines, and keeps the exit code with which each first ended."""

    def __init__(self):
        self.exit_codes = {}

    def lines(self, line):
        """Return the lines that a command prints."""
        code, output = run(line)
        self.exit_codes.setdefault(line, code)
        return output.splitlines()


def describe_commands():
    """Return the arguments and options of the program and of each command."""
    top = click.Context(commands, **commands.context_settings)
    described = {"isccp2snowpex": describe_command(top)}
    for name in commands.list_commands(top):
        command = commands.get_command(top, name)
        described[name] = describe_command(click.Context(command, top))
    return described


def describe_command(context):
    """Return a command's arguments by position, and its options by each long spelling."""
    described, required = {}, []
    positions = itertools.count(1)
    for parameter in context.command.get_params(context):
        if isinstance(parameter, click.Argument):
            names = [f"argument {next(positions)}"]
        else:
            names = [name for name in parameter.opts if name.startswith("--")] or parameter.opts
        described |= dict.fromkeys(names, describe_parameter(parameter))
        if parameter.required:
            required.append(names[0])
    # Exact, because a new parameter that is required breaks every old command line.
    return {"required": ", ".join(sorted(required)), **described}


def describe_parameter(parameter):
    """Return how an argument or option is given, and what holds if it is not."""
    info = parameter.to_info_dict()
    described = {
        "takes": "flag" if info.get("is_flag") else "value",
        "multiple": parameter.multiple or parameter.nargs == -1,
        "default": repr(info["default"]),
    }
    if isinstance(parameter, click.Option):
        described["spellings"] = parameter.opts + parameter.secondary_opts
    if variables := parameter.envvar:
        described["variables"] = [variables] if isinstance(variables, str) else list(variables)
    if isinstance(parameter.type, click.Choice):
        described["choices"] = list(parameter.type.choices)
    return described


def describe_settings():
    """Return whether each line of a config file is accepted."""
    described = {}
    for setting in SETTINGS:
        Path("config.toml").write_text(setting)
        code, _ = run("convert absent -o new --config config.toml")
        described[setting] = "refused" if code == 2 else "accepted"
    return described


def describe_json(program):
    """Return the keys of each command's JSON with their types, and the names among its values."""
    described = {}
    for command, endings in JSON_COMMANDS.items():
        if command == "validate":
            write_broken_delivery(Path("snow"), Path("broken"))
        types, names = defaultdict(set), defaultdict(set)
        for ending in endings:
            for line in program.lines(f"{command} {ending} --json"):
                for path, value in walk(json.loads(line)):
                    types[path].add("null" if value is None else type(value).__name__)
                    if path.rpartition(".")[2] in NAMING_KEYS and value:
                        names[path].add(value)
        described[command] = {
            "types": {path: " or ".join(sorted(found)) for path, found in types.items()},
            "names": {path: sorted(found) for path, found in names.items()},
        }
    return described


def walk(value, path="$"):
    """Yield a JSON value and everything in it, each with a path such as $.periods[].start."""
    yield path, value
    if isinstance(value, dict):
        for key, item in value.items():
            yield from walk(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from walk(item, f"{path}[]")


def write_broken_delivery(sound, broken):
    """Copy a delivery, and break several rules in the copy."""
    shutil.copytree(sound, broken)
    support.ease(broken, "SCF", extension="xml", grid="N100km").unlink()
    support.ease(broken, "SEB", extension="xml", grid="N100km").write_text("<unclosed>")
    support.ease(broken, "QUM", grid="N100km").write_text("no raster")
    support.original(broken, "SCF").unlink()
    support.original(broken, "SEB", extension="xml").write_text("<empty/>")
    min(broken.rglob("*_STM.tif")).unlink()
    (broken / support.ORIGINAL / "misnamed.tif").touch()


def documented_rules():
    """Return the names of all validation rules, since provoking each would take too long.

    The tests of validation make sure that the manual lists the program's rules.
    """
    manual = (support.ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    # Only the tables of rules have a section of the specification in their second column.
    first_cells = re.findall(r"^\| (`[^|]*`) \| (?:\d|The layer)", manual, re.MULTILINE)
    return sorted(set(re.findall(r"`([a-z][a-z-]*)`", " ".join(first_cells))))


def table_commands():
    """Yield a command line for each form of each table."""
    splits = ("--sea-ice", "--by-class", "--region eurasia")
    forms = {
        "stats snow --grid N100km": splits,
        "stats snow --grid N100km --monthly": (*splits, "--against areas.csv"),
        "compare snow snow --end 1996": splits,
        "extract snow --at 64.8,-147.7": ("--stations stations.csv",),
    }
    for command, options in forms.items():
        for count in range(len(options) + 1):
            for chosen in itertools.combinations(options, count):
                yield " ".join((command, *chosen))
    yield from ("stats snow", "stats cloud", "extract cloud --at 64.8,-147.7")


def describe_headings():
    """Return the first line of each form of each table."""
    return {line: run(line)[1].partition("\n")[0] for line in table_commands()}


def describe_lists(program):
    """Return the headings that `list` prints, and the names that it offers."""
    described = {}
    for what, naming_columns in (("grids", 1), ("layers", 1), ("variables", 2)):
        headings, *rows = (re.split(" {2,}", line) for line in program.lines(f"list {what}"))
        names = [" ".join(row[:naming_columns]) for row in rows]
        described[what] = {"headings": ",".join(headings), "names": names}
    return described


def describe_exit_codes(program):
    """Return the exit codes of the commands so far, and of more that go wrong in various ways."""
    for line in EXIT_CODE_COMMANDS:
        program.lines(line)
    stopped = {stop.name: exit_code_after(stop) for stop in (signal.SIGINT, signal.SIGTERM)}
    return program.exit_codes | stopped


def exit_code_after(stop):
    """Return the exit code of a command that gets a signal as it reads standard input."""

    class Interrupted(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, _):
            signal.raise_signal(stop)
            return 0

    with mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Interrupted()))):
        return run("convert --files-from - -o new")[0]


def describe_python():
    """Return each public name of the package."""
    return {name: describe_object(getattr(isccp2snowpex, name)) for name in isccp2snowpex.__all__}


def describe_object(thing):
    """Return the bases of an exception, the parts of a class or function, or a value's type."""
    if not callable(thing):
        return type(thing).__name__
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__[1:]]}
    described = {"parameters": describe_signature(thing)}
    if dataclasses.is_dataclass(thing):
        fields = [field.name for field in dataclasses.fields(thing)]
        described["frozen"] = thing.__dataclass_params__.frozen
        described["fields"] = {name: position for position, name in enumerate(fields)}
        others = set(dir(thing)) - set(fields)
        described["members"] = {
            name: "method" if callable(getattr(thing, name)) else "property"
            for name in sorted(others)
            if not name.startswith("_")
        }
    return described


def describe_signature(function):
    """Return the kind, position and default of each parameter, and which are required."""
    described, required = {}, []
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        described[name] = {"kind": parameter.kind.description}
        if parameter.kind is not parameter.KEYWORD_ONLY:
            described[name]["position"] = position
        if parameter.default is not parameter.empty:
            described[name]["default"] = repr(parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(name)
    return {"required": ", ".join(required), **described}


def describe_engine():
    """Return the arguments of xarray's engine."""
    return describe_signature(xarray.backends.list_engines()["snowpex"].open_dataset)


def describe_dataset(delivery, choice):
    """Return the variables, coordinates and attribute names of a delivery opened in xarray."""
    with xarray.open_dataset(delivery, engine="snowpex", **choice) as dataset:
        return {
            "attributes": sorted(dataset.attrs),
            "coordinates": {
                name: describe_variable(array.dtype, array.dims, array.attrs)
                for name, array in dataset.coords.items()
            },
            "variables": {
                name: describe_variable(array.dtype, array.dims, array.attrs)
                for name, array in dataset.data_vars.items()
            },
        }


def describe_export(delivery, choice):
    """Return the variables and attribute names of an exported file, as they are stored."""
    options = " ".join(f"--{name} {value}" for name, value in choice.items())
    code, _ = run(f"export {delivery} -o exported.nc {options}")
    if code:
        return f"exit code {code}"
    with netCDF4.Dataset("exported.nc") as file:
        return {
            "attributes": sorted(file.ncattrs()),
            "variables": {
                name: describe_variable(array.dtype, array.dimensions, array.ncattrs())
                for name, array in file.variables.items()
            },
        }


def describe_variable(dtype, dimensions, attributes):
    """Return a variable's type, dimensions and attribute names."""
    # The unit of a time depends on the version of xarray.
    type_name = str(dtype).partition("[")[0]
    return {
        "type": type_name,
        "dimensions": ", ".join(dimensions),
        "attributes": sorted(attributes),
    }


def as_text(value, indent=""):
    """Return a description as JSON, with one line for each option or variable."""
    if not isinstance(value, dict) or not value or value.keys() & {"takes", "kind", "dimensions"}:
        return json.dumps(value)
    inner = indent + " "
    lines = [f"{inner}{json.dumps(key)}: {as_text(item, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(as_text(describe(scratch)))
