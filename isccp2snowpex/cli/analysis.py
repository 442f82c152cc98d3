"""The commands that get numbers from a delivery."""

from dataclasses import fields
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import click

from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.parameters import (
    PATH,
    complete_grids,
    complete_variables,
    jobs_option,
    parse_numbers,
    series_options,
)
from isccp2snowpex.cli.progress import workers_for
from isccp2snowpex.cli.tables import as_csv
from isccp2snowpex.errors import Error
from isccp2snowpex.periods import first_day, last_day
from isccp2snowpex.pipeline.results import FAILURE, PARTIAL, SUCCESS

plot_option = click.option(
    "--plot", metavar="FILE", type=PATH, help="Also draw the result, as .png, .pdf or .svg."
)
by_class_option = click.option(
    "--by-class", is_flag=True, help="Split each row by the classes of STM."
)


@click.command()
@click.argument("delivery", metavar="OUT", type=PATH)
@series_options
@click.option("--monthly", is_flag=True, help="A row for each calendar month, with its anomaly.")
@click.option(
    "--against",
    metavar="FILE",
    type=PATH,
    help="With --monthly: a table of year, month and km2 to set beside the north.",
)
@by_class_option
@plot_option
@jobs_option
@click.pass_obj
def stats(
    console: Console,
    /,
    delivery: str,
    monthly: bool,
    against: str | None,
    by_class: bool,
    plot: str | None,
    jobs: int | None,
    **choice: str | None,
) -> int:
    """Print snow, mapped and unmapped area in km2 as CSV.

    There is a row for each product, grid, hemisphere and period.
    """
    if against and not monthly:
        raise click.UsageError("--against needs --monthly.")

    from isccp2snowpex.analysis.reference_table import read_reference
    from isccp2snowpex.analysis.stats import Request, measure_delivery
    from isccp2snowpex.pictures import stats_plot
    from isccp2snowpex.pictures.charts import check_can_draw
    from isccp2snowpex.reading.choice import Choice

    if plot:
        check_can_draw(Path(plot))
    request = Request(
        Choice(**choice), monthly, read_reference(Path(against)) if against else None, by_class
    )
    statistics = measure_delivery(Path(delivery), request, workers_for(jobs))
    rows = statistics.rows
    if against and rows and not by_class and all(row.reference_km2 is None for row in rows):
        months = sorted(request.reference or ())
        console.warn(
            f"--against {against} shares no month with the northern rows, so the column "
            f"reference_km2 is empty. The table has {months[0]:%Y-%m} to {months[-1]:%Y-%m}, and "
            f"the delivery begins in {min(row.start for row in rows):%Y-%m}."
        )
    for warning in statistics.warnings:
        console.warn(warning)
    for error in statistics.errors:
        console.error(error)
    if not statistics.rows:
        return FAILURE
    console.results(as_csv(request.columns, statistics.rows))
    if plot:
        stats_plot.draw_series(statistics.rows, Path(plot), monthly)
    return PARTIAL if statistics.errors else SUCCESS


@click.command()
@click.argument("delivery", metavar="OUT", type=PATH)
@click.option(
    "--at",
    "places",
    type=lambda text: parse_numbers(text, "LAT,LON"),
    multiple=True,
    required=True,
    metavar="LAT,LON",
    help="A place in degrees, such as 64.8,-147.7. Repeatable.",
)
@series_options
@jobs_option
@click.pass_obj
def extract(
    console: Console,
    /,
    delivery: str,
    places: tuple[tuple[float, float], ...],
    jobs: int | None,
    **choice: str | None,
) -> None:
    """Print the snow cover at places as CSV, with a row for each period."""
    from isccp2snowpex.analysis.extract import Sample, extract
    from isccp2snowpex.reading.choice import Choice, one_series

    series = one_series(Path(delivery), Choice(**choice))
    samples, warnings = extract(series, places, workers_for(jobs))
    for warning in warnings:
        console.warn(warning)
    console.results(as_csv({each.name: each.name for each in fields(Sample)}, samples))


@click.command()
@click.argument("a", metavar="A", type=PATH)
@click.argument("b", metavar="B", type=PATH)
@click.option("--product", multiple=True, metavar="ID", help="Only this product. Twice: A's, B's.")
@click.option("--version", multiple=True, metavar="N", help="Only this version. Twice: A's, B's.")
@click.option(
    "--grid",
    metavar="NAME",
    help="The grid to compare on, such as N25km.",
    shell_complete=complete_grids,
)
@by_class_option
@plot_option
@jobs_option
@click.pass_obj
def compare(
    console: Console,
    a: str,
    b: str,
    product: tuple[str, ...],
    version: tuple[str, ...],
    grid: str | None,
    by_class: bool,
    plot: str | None,
    jobs: int | None,
) -> None:
    """Score each period of delivery A against the reference B, as CSV."""
    from isccp2snowpex.analysis.compare import Request, compare
    from isccp2snowpex.analysis.pairing import find_pair
    from isccp2snowpex.pictures.charts import check_can_draw
    from isccp2snowpex.pictures.compare_plot import draw_comparison

    if plot:
        check_can_draw(Path(plot))
    pair = find_pair((Path(a), Path(b)), product, version, grid)
    request = Request(by_class, with_map=bool(plot))
    comparison = compare(*pair, request, workers_for(jobs))
    for warning in comparison.warnings:
        console.warn(warning)
    console.results(as_csv(request.columns, comparison.rows))
    if plot:
        draw_comparison(*pair, comparison, Path(plot))


@click.command()
@click.argument("delivery", metavar="OUT", type=PATH)
@click.option(
    "-o", "--output", required=True, metavar="FILE.nc", type=PATH, help="The file to write."
)
@series_options
@click.option("--start", type=first_day, metavar="DATE", help="Skip periods that begin earlier.")
@click.option("--end", type=last_day, metavar="DATE", help="Skip periods that begin later.")
@click.option(
    "--variables",
    multiple=True,
    metavar="LIST",
    help="C2 variables to add.",
    shell_complete=complete_variables,
)
@jobs_option
@click.pass_obj
def export(
    console: Console,
    /,
    delivery: str,
    output: str,
    start: date | None,
    end: date | None,
    variables: tuple[str, ...],
    jobs: int | None,
    **choice: str | None,
) -> None:
    """Write a whole series as one NetCDF file."""
    if not find_spec("h5py"):
        raise Error(
            "export needs the package h5py, which is not installed. Run 'pip install h5py', "
            "or 'pip install \".[netcdf]\"' in a clone, and try again."
        )

    from isccp2snowpex.analysis.export import export
    from isccp2snowpex.analysis.record import record_of
    from isccp2snowpex.analysis.saving import check_extension
    from isccp2snowpex.reading.caveats import area_caveats
    from isccp2snowpex.reading.choice import Choice, one_series
    from isccp2snowpex.translate.variables import parse_variables

    check_extension(Path(output), ("nc", "nc4"))
    series = one_series(Path(delivery), Choice(**choice))
    record = record_of(series, parse_variables(variables), start, end)
    warnings = export(series, record, Path(output), workers_for(jobs))
    for warning in area_caveats(series) + warnings:
        console.warn(warning)
    console.results([output])
