"""The commands that get numbers from a delivery."""

from pathlib import Path

import click

from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.parameters import series_options
from isccp2snowpex.cli.tables import as_csv
from isccp2snowpex.pipeline.results import FAILURE, PARTIAL, SUCCESS

plot_option = click.option(
    "--plot", metavar="FILE", help="Also draw the result, as .png, .pdf or .svg."
)
by_class_option = click.option(
    "--by-class", is_flag=True, help="Split each row by the classes of STM."
)


@click.command()
@click.argument("delivery", metavar="OUT")
@series_options
@click.option("--monthly", is_flag=True, help="A row for each calendar month, with its anomaly.")
@click.option(
    "--against",
    metavar="FILE",
    help="With --monthly: a table of year, month and km2 to set beside the north.",
)
@by_class_option
@plot_option
@click.pass_obj
def stats(
    console: Console,
    /,
    delivery: str,
    monthly: bool,
    against: str | None,
    by_class: bool,
    plot: str | None,
    **choice: str | None,
) -> int:
    """Print snow, mapped and unmapped area in km2 as CSV.

    There is a row for each product, grid, hemisphere and period.
    """
    if against and not monthly:
        raise click.UsageError("--against needs --monthly.")

    from isccp2snowpex.analysis.monthly import read_reference
    from isccp2snowpex.analysis.stats import Request, measure_delivery
    from isccp2snowpex.pictures import stats_plot
    from isccp2snowpex.pictures.charts import check_can_draw
    from isccp2snowpex.reading.choice import Choice

    if plot:
        check_can_draw(Path(plot))
    request = Request(
        Choice(**choice), monthly, read_reference(Path(against)) if against else None, by_class
    )
    found = measure_delivery(Path(delivery), request)
    for warning in found.warnings:
        console.warn(warning)
    for error in found.errors:
        console.error(error)
    if not found.rows:
        return FAILURE
    console.results(as_csv(request.columns, found.rows))
    if plot:
        stats_plot.draw_series(found.rows, Path(plot), monthly)
    return PARTIAL if found.errors else SUCCESS
