"""The `withdraw` command."""

from datetime import date
from pathlib import Path

import click

from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.parameters import PATH, date_options, examples, parse_version
from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.common.phrases import counted


@click.command(
    short_help="Move periods out of a delivery, into another folder.",
    epilog=examples("withdraw delivery --failed-checks --to doubtful"),
)
@click.argument("delivery", metavar="DELIVERY", type=PATH)
@click.option(
    "--to",
    "target",
    metavar="FOLDER",
    type=PATH,
    required=True,
    help="Move the files to the same paths under this folder, which must be outside the delivery.",
)
@date_options()
@click.option(
    "--tape",
    "tapes",
    metavar="NAME",
    multiple=True,
    help="Take only periods from this tape, named as inventory prints it. You can repeat it.",
)
@click.option("--failed-checks", is_flag=True, help="Take only periods that failed a check.")
@click.option("--product", metavar="ID", help="Take only from this product, such as ISCCP.")
@click.option(
    "--version",
    type=parse_version,
    metavar="N",
    help="Take only from this version of the product, such as 1.",
)
@click.option("--dry-run", is_flag=True, help="Print what would be moved, and change nothing.")
@click.pass_obj
def withdraw(
    console: Console,
    delivery: str,
    target: str,
    start: date | None,
    end: date | None,
    tapes: tuple[str, ...],
    failed_checks: bool,
    product: str | None,
    version: int | None,
    dry_run: bool,
) -> None:
    """Move periods out of a delivery, with all their grids and layers, and print the new paths.

    Choose the periods by --start and --end, --tape or --failed-checks. If you give several of
    these, all must hold. A period in the midst of the record leaves XML files behind that say that
    there is no map, so that the delivery stays valid. A later convert can fill that period again.

    If the command is interrupted, repeat it to finish the work.
    """
    from isccp2snowpex.archive.withdraw import withdraw_periods
    from isccp2snowpex.archive.withdrawal_plan import PeriodChoice

    if not delivery or not target:
        raise OptionError("the delivery and the folder after --to must both have a name")
    choice = PeriodChoice(DateRange(start, end), tapes, failed_checks, product, version)
    done = withdraw_periods(
        Path(delivery),
        Path(target),
        choice,
        dry_run,
        on_moved=lambda paths: console.results(map(str, paths)),
    )
    console.tell(*done.notices)
    if not done.files:
        console.say("The delivery has no maps of the chosen periods, so there is nothing to move.")
        return
    moved, left = ("Would move", "leave") if dry_run else ("Moved", "left")
    summary = (
        f"{moved} {counted(done.periods, 'period')} ({counted(done.files, 'file')}) to {target}"
    )
    if done.no_files:
        summary += f", and {left} {counted(done.no_files, 'XML file')} to mark the gap"
    console.say(f"{summary}.")
