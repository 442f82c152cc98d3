"""The `list` command."""

from collections.abc import Sequence

import click

from isccp2snowpex.cli.console import Console, table
from isccp2snowpex.cli.parameters import examples
from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.snowpex.layers import CLD, DEFAULT_LAYERS, MAA, SELECTABLE, STM, UID, VAA
from isccp2snowpex.translate.variables import VARIABLES

Rows = Sequence[tuple[str, ...]]


def _grids() -> Rows:
    return [("name", "EPSG", "columns", "rows", "pixel (m)")] + [
        (grid.name, str(grid.epsg), str(grid.columns), str(grid.rows), f"{grid.pixel_size:.10g}")
        for grid in EASE_GRIDS.values()
    ]


def _variables() -> Rows:
    return [("number", "name", "unit", "conversion", "long name")] + [
        (str(each.number), each.name, each.unit, each.conversion, each.long_name)
        for each in VARIABLES
    ]


def _layers() -> Rows:
    written = dict.fromkeys(SELECTABLE, "with --layers") | dict.fromkeys(
        DEFAULT_LAYERS, "by default"
    )
    written |= dict.fromkeys((UID, VAA, STM), "once for all dates")
    written |= {MAA: "once; for each period with --layers", CLD: "for each Stage C2 data file"}
    return [("name", "type", "written", "content")] + [
        (layer.name, layer.dtype, when, layer.description) for layer, when in written.items()
    ]


_TABLES = {"grids": _grids, "variables": _variables, "layers": _layers}


@click.command(
    "list",
    short_help="List the grids, variables or layers that convert can write.",
    epilog=examples("list grids"),
)
@click.argument("what", type=click.Choice(list(_TABLES), case_sensitive=False))
@click.pass_obj
def list_choices(console: Console, what: str) -> None:
    """List the names that convert accepts for --grid, --variables and --layers.

    The grids are those of EASE-Grid 2.0, the equal-area grids on which SnowPEx compares products.
    The variables are the cloud and surface quantities on ISCCP's monthly Stage C2 tapes. The
    layers are the kinds of map in a delivery, such as SCF for the snow cover fraction.
    """
    console.results(table(_TABLES[what]()))
