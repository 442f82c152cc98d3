"""The `convert` command."""

import codecs
import os
import sys
from pathlib import Path
from typing import Any

import click

from isccp2snowpex.cli.config import UNCERTAINTY, decode_text, load_config
from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.parameters import (
    jobs_option,
    max_size_option,
    parse_date,
    parse_version,
    setting,
)
from isccp2snowpex.cli.reporter import Reporter
from isccp2snowpex.errors import InputError, reason
from isccp2snowpex.pipeline.options import RESAMPLINGS, Options


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@setting("-o", "--output", required=True, metavar="OUT", help="The delivery's folder.")
@setting(
    "--grid",
    "grids",
    multiple=True,
    metavar="NAME",
    help="An EASE-Grid 2.0, or none. Repeatable. [default: N25km]",
)
@setting(
    "--resampling",
    type=click.Choice(RESAMPLINGS, case_sensitive=False),
    help="area keeps snow area. [default: nearest]",
)
@setting(
    "--layers",
    multiple=True,
    metavar="LIST",
    help="From SCF,SEB,QUM,MAA,CIH,CIL,SIC. [default: SCF,SEB,QUM]",
)
@setting(
    "--start", type=parse_date, metavar="DATE", help="Only periods that begin on or after this day."
)
@setting(
    "--end", type=parse_date, metavar="DATE", help="Only periods that begin on or before this day."
)
@setting("--observed-only", is_flag=True, help="Mask polar night, Greenland and southern land.")
@setting(
    "--variables",
    multiple=True,
    metavar="LIST",
    help="C2 variables for the EASE grids: numbers, names or all.",
)
@setting("--tables", metavar="FILE", help="C2 conversion tables, in place of the tape's.")
@setting(
    "--snow-full-scale",
    type=int,
    metavar="N",
    help="The C2 count that means 100 % snow. [default: detected]",
)
@setting("--land-mask", metavar="FILE", help="A tape's ancillary file, in place of this tape's.")
@setting("--static-mask", metavar="FILE", help="The SnowPEx team's STM raster.")
@setting(
    "--product-id", metavar="ID", help="4 to 7 letters or digits. [default: ISCCP, or ISCC2 for C2]"
)
@setting("--product-version", type=parse_version, metavar="N", help="1 to 99. [default: 1]")
@setting("--contact-name", help="For the XML: who answers for the product.")
@setting("--contact-email", help="For the XML: their address.")
@setting("--affiliation", help="For the XML: their institute.")
@setting("--facility", help="For the XML: the processing facility.")
@setting(
    "--config",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=load_config,
    help="A TOML file of these settings.",
)
@setting(
    "--files-from",
    metavar="FILE",
    help="Read more inputs from FILE, one a line; - for standard input.",
)
@max_size_option
@setting("--fill-gaps", is_flag=True, help="Write NO files for the gaps between tapes.")
@setting("--strict", is_flag=True, help="Make it an error if a tape fails one of ISCCP's rules.")
@setting(
    "--overwrite",
    is_flag=True,
    help="Replace periods that differ, in place of reporting a conflict.",
)
@setting("--dry-run", is_flag=True, help="Print what would be written, and write nothing.")
@jobs_option
@setting(
    "--json",
    "as_json",
    is_flag=True,
    help="Print one JSON object for each tape, in place of paths.",
)
@setting("-q", "--quiet", is_flag=True, help="Print only errors.")
@setting("-v", "--verbose", is_flag=True, help="Also report each period, and files left out.")
@click.pass_context
def convert(
    context: click.Context,
    /,
    inputs: tuple[str, ...],
    output: str,
    files_from: str | None,
    as_json: bool,
    quiet: bool,
    verbose: bool,
    **settings: Any,
) -> int:
    """Convert tapes into a SnowPEx delivery.

    INPUT is a folder, a tape image, an archive, a data file, or - for standard input. Each path
    written is printed. What is already delivered is left untouched.

    Flags beat ISCCP2SNOWPEX_* variables (such as ISCCP2SNOWPEX_CONTACT_NAME), which beat --config.
    """
    if not inputs and files_from is None:
        raise click.UsageError("Missing INPUT or --files-from.")
    if files_from == "-" and "-" in inputs:
        raise click.UsageError("Standard input cannot be both a tape and the list of inputs.")
    given = {name: value for name, value in settings.items() if value not in (None, ())}
    options = Options(**given, uncertainty=(context.default_map or {}).get(UNCERTAINTY))
    names = [*inputs, *(_read_list(files_from) if files_from is not None else ())]

    from isccp2snowpex.pipeline.run import run

    console: Console = context.obj
    reporter = Reporter(console, as_json, quiet, verbose)
    try:
        return run(names, output, options, reporter).exit_code
    finally:
        reporter.end_progress()


def _read_list(name: str) -> list[str]:
    """One path a line, or separated by NUL as `find -print0` writes them."""
    try:
        content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = decode_text(content).encode()
    except (OSError, ValueError) as error:
        cause = reason(error) if isinstance(error, OSError) else error
        raise InputError(f"--files-from {name}: {cause}") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    lines = content.split(b"\0") if b"\0" in content else content.splitlines()
    return [os.fsdecode(line) for line in lines if line.strip()]
