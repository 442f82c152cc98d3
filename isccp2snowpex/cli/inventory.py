"""The `inventory` command."""

from pathlib import Path

import click

from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.parameters import PATH, examples


@click.command(
    short_help="List the periods of a delivery, and where each came from.",
    epilog=examples("inventory delivery > inventory.csv"),
)
@click.argument("delivery", metavar="DELIVERY", type=PATH)
@click.pass_obj
def inventory(console: Console, delivery: str) -> None:
    """List the periods of a delivery as CSV, with the tape and the file that each came from.

    DELIVERY is a folder of snow maps, written by convert or by any other SnowPEx provider. Each
    period of each product version has one row. Its state is complete, partial or no-map, and a
    whole gap without files has one row with the state missing.

    The word none means that no record was lost, or that no check failed. An empty cell means that
    the delivery does not say.
    """
    from isccp2snowpex.archive.inventory import inventory_csv, summary, take_inventory

    rows, notices = take_inventory(Path(delivery))
    console.results([inventory_csv(rows).removesuffix("\n")])
    console.tell(*notices)
    console.say(summary(rows))
