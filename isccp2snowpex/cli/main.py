"""The entry point. Every way in which a command can end becomes one line and an exit code."""

import gc
import os
import signal
import sys
from typing import NoReturn

import click

from isccp2snowpex.cli.analysis import compare, export, extract, stats
from isccp2snowpex.cli.console import PROGRAM, Console, silence
from isccp2snowpex.cli.convert import convert
from isccp2snowpex.cli.environment import prepare_environment
from isccp2snowpex.cli.inspect import inspect
from isccp2snowpex.cli.inventory import inventory
from isccp2snowpex.cli.listing import list_choices
from isccp2snowpex.cli.publish import publish
from isccp2snowpex.cli.review import preview, validate
from isccp2snowpex.cli.sample import sample
from isccp2snowpex.cli.windows import allow_wildcards, is_closed_pipe
from isccp2snowpex.cli.withdraw import withdraw
from isccp2snowpex.common.errors import Error, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.stopping import Stopped, catch_signals, stoppable
from isccp2snowpex.pipeline.results import FAILURE, SUCCESS, WRONG_USAGE
from isccp2snowpex.version import __version__

_EPILOG = """\b
Exit codes:
  0  The command succeeded.
  1  There is no result, it cannot be written, or validate found faults.
  2  The command line or the config file has a mistake. Nothing was done.
  3  Only a part was done, for example because a tape is damaged.

Run 'isccp2snowpex COMMAND --help' to see a command's options and an example.

\b
Example:
  isccp2snowpex sample sample.tap
  isccp2snowpex convert sample.tap -o delivery
  isccp2snowpex validate delivery
"""


@click.group(
    commands=[
        sample,
        convert,
        inspect,
        validate,
        stats,
        compare,
        extract,
        export,
        preview,
        inventory,
        withdraw,
        publish,
        list_choices,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_EPILOG,
)
@click.version_option(__version__, prog_name=PROGRAM, message="%(prog)s %(version)s")
def commands() -> None:
    """Turn the snow maps on old ISCCP tapes into GeoTIFF files that follow SnowPEx's rules.

    ISCCP, the International Satellite Cloud Climatology Project, made global maps of snow and sea
    ice from 1983 to 2009. They were handed out on tape, in formats that today's software cannot
    open. This program reads copies of those tapes: the five-day Ice/Snow maps, and the monthly
    cloud and snow maps called Stage C2.

    SnowPEx is an intercomparison of satellite snow products. It asks for a "delivery", which is a
    folder of GeoTIFF maps and XML metadata with fixed names and codes. This program writes such a
    delivery. It can also check, measure, compare and draw the delivery of any other snow product.
    """


def _is_unread_help(error: Exception) -> bool:
    """Return whether click printed its help into a closed pipe, which it misses on Windows."""
    is_help = sys.argv[1:] == ["--version"] or not {"-h", "--help"}.isdisjoint(sys.argv)
    return is_help and isinstance(error, OSError) and is_closed_pipe(error)


def run_command() -> int:
    """Run the command that the user typed, and return its exit code."""
    console = Console()
    code = _run(console)
    if console.output_failure:
        console.tell(console.output_failure)
        return FAILURE
    return code


def _run(console: Console) -> int:
    allow_wildcards(commands)
    try:
        with stoppable():
            code = commands.main(
                prog_name=PROGRAM, obj=console, standalone_mode=False, windows_expand_args=False
            )
        return code or SUCCESS
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else PROGRAM
        message = " ".join(error.format_message().split())
        full_stop = "" if message.endswith((".", "?", "?)")) else "."
        text = f"{message}{full_stop} Run '{command} --help' to see how it is used."
        console.tell(Notice.error(Kind.BAD_OPTION, text))
        return WRONG_USAGE
    except Error as error:
        console.tell(error.notice)
        return WRONG_USAGE if isinstance(error, OptionError) else FAILURE
    except Stopped as stop:
        cause = "Ctrl-C (SIGINT)" if stop.cause is signal.SIGINT else stop.cause.name
        text = f"stopped by {cause}. Repeat the command to finish the work."
        console.tell(Notice.error(Kind.STOPPED, text))
        return 128 + stop.cause
    except MemoryError:
        text = "the memory ran out. Try again with -j 1, a coarser --grid or fewer --variables."
        console.tell(Notice.error(Kind.OUT_OF_MEMORY, text))
    except Exception as error:
        if _is_unread_help(error):
            silence(sys.stdout.fileno())
            return FAILURE
        if os.environ.get("ISCCP2SNOWPEX_TRACEBACK"):
            raise
        text = (
            f"internal error: {error!r}. This is a fault in the program. Repeat the command with "
            "the environment variable ISCCP2SNOWPEX_TRACEBACK=1, and show the output to whoever "
            "gave you the program."
        )
        console.tell(Notice.error(Kind.INTERNAL_ERROR, text))
    return FAILURE


def main() -> NoReturn:
    """Run the program, and exit with its code."""
    prepare_environment()
    catch_signals()
    code = run_command()
    gc.freeze()  # spares the interpreter a last walk through everything
    sys.exit(code)
