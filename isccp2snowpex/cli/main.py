"""The entry point. Every way in which a command can end becomes one line and an exit code."""

import gc
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

import click

from isccp2snowpex.cli.analysis import compare, export, extract, stats
from isccp2snowpex.cli.console import PROGRAM, Console
from isccp2snowpex.cli.convert import convert
from isccp2snowpex.cli.environment import prepare_environment
from isccp2snowpex.cli.inspect import inspect
from isccp2snowpex.cli.listing import list_choices
from isccp2snowpex.cli.review import preview, validate
from isccp2snowpex.cli.sample import sample
from isccp2snowpex.errors import Error, OptionError
from isccp2snowpex.pipeline.results import FAILURE, SUCCESS, WRONG_USAGE
from isccp2snowpex.version import __version__


@click.group(
    commands=[convert, inspect, validate, stats, compare, extract, export, preview, list_choices],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name=PROGRAM, message="%(prog)s %(version)s")
def commands() -> None:
    """Convert ISCCP Ice/Snow and Stage C2 tapes to SnowPEx deliveries.

    \b
    Exit codes: 0 done; 1 nothing usable, output not writable, or faults found;
                2 wrong usage; 3 partly delivered.
    """


commands.add_command(sample)


class _Stopped(BaseException):
    """Not an Exception, so that nothing on the way out takes it for a bad input."""


def _stop(number: int, _: FrameType | None) -> NoReturn:
    # A second signal must not cut the clean-up short.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    raise _Stopped(number)


def _run(console: Console) -> int:
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop)
        return commands.main(prog_name=PROGRAM, obj=console, standalone_mode=False) or SUCCESS
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else PROGRAM
        console.error(f"{' '.join(error.format_message().split())} (see '{command} --help')")
        return WRONG_USAGE
    except Error as error:
        console.error(str(error))
        return WRONG_USAGE if isinstance(error, OptionError) else FAILURE
    except _Stopped as stop:
        console.error(f"stopped by {signal.Signals(stop.args[0]).name}; run again to finish")
        return 128 + int(stop.args[0])
    except MemoryError:
        console.error("out of memory; try a lower -j, a coarser grid or fewer --variables")
    except Exception as error:
        if os.environ.get("ISCCP2SNOWPEX_TRACEBACK"):
            raise
        console.error(f"internal error: {error!r}; ISCCP2SNOWPEX_TRACEBACK=1 shows where")
    return FAILURE


def main() -> NoReturn:
    prepare_environment()
    # Start-up makes many objects and almost no garbage.
    gc.set_threshold(50_000)
    console = Console()
    code = _run(console)
    if console.output_failure:
        console.error(console.output_failure)
        code = FAILURE
    gc.freeze()  # spares the interpreter a last walk through everything
    sys.exit(code)
