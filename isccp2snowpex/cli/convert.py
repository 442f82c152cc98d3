"""The `convert` command."""

from contextlib import closing
from typing import Any

import click

from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.input_list import read_input_list
from isccp2snowpex.cli.parameters import (
    PATH,
    UNCERTAINTY,
    complete_variables,
    completing,
    date_options,
    file_setting,
    flag_setting,
    jobs_option,
    max_size_option,
    parse_version,
    setting,
)
from isccp2snowpex.cli.reporter import Reporter
from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.pipeline.options import RESAMPLINGS, Options
from isccp2snowpex.snowpex.layers import SELECTABLE

_EXAMPLES = """\b
Examples:
  isccp2snowpex convert tapes -o delivery --contact-name "Ada Frost"
  isccp2snowpex convert sample.tap -o winter --start 1997-01 --end 1997-02 --grid N100km
"""


def load_config(context: click.Context, _: click.Parameter, name: str | None) -> None:
    """Make a config file's settings the defaults of the command's options."""
    if name is not None and not context.resilient_parsing:
        from isccp2snowpex.cli.config import read_config

        context.default_map = read_config(context, name)


@click.command(short_help="Convert ISCCP tapes into a SnowPEx delivery.", epilog=_EXAMPLES)
@click.argument("inputs", metavar="INPUT...", type=PATH, nargs=-1)
@setting(
    "-o",
    "--output",
    required=True,
    metavar="DELIVERY",
    type=PATH,
    help="Write the delivery into this folder. It is created if it does not exist.",
)
@setting(
    "--grid",
    "grids",
    multiple=True,
    metavar="NAME",
    help="Write the maps on this EASE-Grid 2.0 grid, as well as on ISCCP's own latitude and "
    "longitude grid. You can repeat the option, or give none. 'isccp2snowpex list grids' shows "
    "the names. [default: N25km, the northern grid at 25 km]",
    shell_complete=completing([*EASE_GRIDS, "none"]),
)
@setting(
    "--resampling",
    type=click.Choice(RESAMPLINGS, case_sensitive=False),
    help="With nearest, an EASE pixel takes the value of the ISCCP cell at its centre. With area, "
    "it takes the mean of the cells that it overlaps, which keeps the total snow area closer "
    "to the tape's. [default: nearest]",
)
@setting(
    "--layers",
    multiple=True,
    metavar="LIST",
    help="Write these layers for each period: SCF (snow cover fraction), SEB (snow or no snow), "
    "QUM (quality flags), MAA (mapped area), CIH and CIL (upper and lower confidence interval), "
    "SIC (sea ice concentration), or all. [default: SCF,SEB,QUM]",
    shell_complete=completing([*(layer.name for layer in SELECTABLE), "all"]),
)
@date_options(setting)
@flag_setting(
    "--observed-only",
    help="Leave out the snow values that ISCCP assumed and did not observe: those in polar night, "
    "on Greenland and on land in the Southern Hemisphere.",
)
@setting(
    "--variables",
    multiple=True,
    metavar="LIST",
    help="For Stage C2 tapes: also write these cloud and surface variables on the EASE grids. Give "
    "names, numbers, ranges such as 8-11, or all. 'isccp2snowpex list variables' shows them.",
    shell_complete=complete_variables,
)
@file_setting(
    "--tables",
    help="For Stage C2 tapes: use the conversion tables of this other tape or file, and not the "
    "tape's own. They turn the stored bytes into physical values, such as temperatures.",
)
@setting(
    "--snow-full-scale",
    type=int,
    metavar="N",
    help="For Stage C2 tapes: take this stored value to mean 100 % snow cover. "
    "[default: found from the data]",
)
@file_setting(
    "--land-mask",
    help="Tell land from water by the mask of this other tape, and not by each tape's own. It "
    "must be an Ice/Snow tape for Ice/Snow, and a Stage C2 tape for Stage C2, or just its file "
    "that holds the mask. Give built-in for the program's own mask.",
)
@file_setting(
    "--static-mask",
    help="Make the static mask (STM), which marks land, sea, lakes and ice sheets, from this "
    "GeoTIFF of the SnowPEx team.",
)
@setting(
    "--product-id",
    metavar="ID",
    help="Begin the file names with this product name of 4 to 7 letters or digits. "
    "[default: ISCCP, or ISCC2 for Stage C2 tapes]",
)
@setting(
    "--product-version",
    type=parse_version,
    metavar="N",
    help="Give the product this version number, from 1 to 99. [default: 1]",
)
@setting("--contact-name", help="Name this person as the product's contact in the XML metadata.")
@setting("--contact-email", help="Write this email address of the contact into the metadata.")
@setting("--affiliation", help="Write this institute of the contact into the metadata.")
@setting("--facility", help="Name this as the processing facility in the metadata.")
@file_setting(
    "--config",
    is_eager=True,
    expose_value=False,
    callback=load_config,
    help='Read options from this TOML file, which has lines such as: contact_name = "Ada Frost"',
)
@file_setting(
    "--files-from",
    help="Also convert the inputs listed in this text file, which has one path on each line. "
    "Give - to read the list from standard input.",
)
@max_size_option
@flag_setting(
    "--fill-gaps",
    help="For each period that is missing between two tapes, write an XML file that says that "
    "there is no map.",
)
@flag_setting(
    "--strict",
    help="Report an error, and not just a warning, if a tape's maps fail a check of their "
    "plausibility. The maps are still written, but the exit code is 3.",
)
@flag_setting(
    "--accept-known-damage",
    help="Do not report a tape's damage as an error if nothing new is written from that tape. "
    "This suits a job that converts the same folder every night.",
)
@flag_setting(
    "--overwrite",
    help="Replace maps in the delivery that differ from the new ones. Without this option they "
    "are kept, and a conflict is reported. A more complete copy of the same map is always kept, "
    "and a map that fails a check never replaces one that passes.",
)
@flag_setting("--dry-run", help="Print the paths that would be written, but write nothing.")
@jobs_option
@flag_setting(
    "--json",
    "as_json",
    help="Print one JSON object for each tape, in place of the paths or the summary.",
)
@flag_setting(
    "-q",
    "--quiet",
    help="Print only errors, and warnings that new maps fail a check or that stored maps were "
    "repaired or replaced.",
)
@flag_setting(
    "-v",
    "--verbose",
    help="Also report each file written, each period, the details of any damage, and each input "
    "file that was skipped because it is not part of a tape.",
)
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
    """Convert ISCCP tapes into a SnowPEx delivery: a folder of GeoTIFF maps and XML metadata.

    Each INPUT is a copy of a tape. It can be a tape image (one file that holds the entire tape), a
    folder of the tape's files, an archive such as a zip file, or a single data file. Folders are
    searched for tapes. Give - to read a tape from standard input.

    Each map covers one period, which is five days on Ice/Snow tapes and a month on Stage C2
    tapes. You can run the command again with more tapes, and only what is new is written. On a
    terminal it prints a summary. Into a pipe or a file it prints the path of each file written.

    An option can also be set by an environment variable, such as ISCCP2SNOWPEX_CONTACT_NAME for
    --contact-name. All but --config and --files-from can also be set in a config file. The command
    line counts first, then the variable, and then the file.
    """
    if not inputs and files_from is None:
        raise click.UsageError(
            "No tape is given. Name a tape or a folder of tapes, or a list with --files-from."
        )
    if files_from == "-" and "-" in inputs:
        raise click.UsageError(
            "Standard input (-) cannot be both a tape and the list for --files-from. "
            "Save one of the two as a file."
        )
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
