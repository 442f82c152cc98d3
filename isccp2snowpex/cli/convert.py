"""The `convert` command."""

from contextlib import closing
from typing import Any

import click

from isccp2snowpex.cli.config import UNCERTAINTY, load_config
from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.input_list import read_input_list
from isccp2snowpex.cli.parameters import (
    PATH,
    complete_variables,
    completing,
    jobs_option,
    max_size_option,
    parse_version,
    setting,
)
from isccp2snowpex.cli.reporter import Reporter
from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.periods import first_day, last_day
from isccp2snowpex.pipeline.options import RESAMPLINGS, Options
from isccp2snowpex.snowpex.layers import SELECTABLE


@click.command()
@click.argument("inputs", metavar="INPUT...", type=PATH, nargs=-1)
@setting("-o", "--output", required=True, metavar="OUT", type=PATH, help="The delivery's folder.")
@setting(
    "--grid",
    "grids",
    multiple=True,
    metavar="NAME",
    help="An EASE-Grid 2.0, or none. Repeatable. [default: N25km]",
    shell_complete=completing([*EASE_GRIDS, "none"]),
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
    help="From SCF,SEB,QUM,MAA,CIH,CIL,SIC, or all. [default: SCF,SEB,QUM]",
    shell_complete=completing([*(layer.name for layer in SELECTABLE), "all"]),
)
@setting(
    "--start",
    type=first_day,
    metavar="DATE",
    help="Only periods that begin in or after this year, month or day.",
)
@setting(
    "--end",
    type=last_day,
    metavar="DATE",
    help="Only periods that begin in or before this year, month or day.",
)
@setting("--observed-only", is_flag=True, help="Mask polar night, Greenland and southern land.")
@setting(
    "--variables",
    multiple=True,
    metavar="LIST",
    help="C2 variables for the EASE grids: numbers, ranges, names or all.",
    shell_complete=complete_variables,
)
@setting(
    "--tables", metavar="FILE", type=PATH, help="C2 conversion tables, in place of the tape's."
)
@setting(
    "--snow-full-scale",
    type=int,
    metavar="N",
    help="The C2 count that means 100 % snow. [default: detected]",
)
@setting(
    "--land-mask",
    metavar="FILE",
    type=PATH,
    help="A tape's ancillary file, in place of this tape's.",
)
@setting("--static-mask", metavar="FILE", type=PATH, help="The SnowPEx team's STM raster.")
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
    type=PATH,
    is_eager=True,
    expose_value=False,
    callback=load_config,
    help="A TOML file of these settings.",
)
@setting(
    "--files-from",
    metavar="FILE",
    type=PATH,
    help="Read more inputs from FILE, one a line; - for standard input.",
)
@max_size_option
@setting("--fill-gaps", is_flag=True, help="Write NO files for the gaps between tapes.")
@setting("--strict", is_flag=True, help="Make it an error if a tape fails one of ISCCP's rules.")
@setting(
    "--accept-known-damage",
    is_flag=True,
    help="Do not treat damage as an error if nothing new is written from that tape.",
)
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
@setting(
    "-q",
    "--quiet",
    is_flag=True,
    help="Print only errors, and failed checks of the tapes that are written.",
)
@setting("-v", "--verbose", is_flag=True, help="Also report each path, period and stray file.")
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

    INPUT is a folder, a tape image, an archive, a data file, or - for standard input. A terminal
    gets a summary, and a pipe each path written. What is already delivered is left untouched.

    Flags beat ISCCP2SNOWPEX_* variables (such as ISCCP2SNOWPEX_CONTACT_NAME), which beat --config.
    """
    if not inputs and files_from is None:
        raise click.UsageError("Missing INPUT or --files-from.")
    if files_from == "-" and "-" in inputs:
        raise click.UsageError("Standard input cannot be both a tape and the list of inputs.")
    given = {name: value for name, value in settings.items() if value not in (None, ())}
    options = Options(**given, uncertainty=(context.default_map or {}).get(UNCERTAINTY))
    names = [*inputs, *(read_input_list(files_from) if files_from is not None else ())]

    from isccp2snowpex.pipeline.run import run

    console: Console = context.obj
    reporter = Reporter(console, as_json, quiet, verbose, options.dry_run)
    with closing(reporter):
        result = run(names, output, options, reporter)
    reporter.sum_up(result, output)
    return result.exit_code
