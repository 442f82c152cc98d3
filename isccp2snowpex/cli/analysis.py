"""The commands that get numbers from a delivery."""

import math
from dataclasses import replace
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isccp2snowpex.cli.console import Console
from isccp2snowpex.cli.csv_output import as_csv, samples_as_csv
from isccp2snowpex.cli.parameters import (
    PATH,
    complete_grids,
    complete_variables,
    date_options,
    examples,
    file_option,
    jobs_option,
    parse_numbers,
    series_options,
)
from isccp2snowpex.cli.progress import workers_for
from isccp2snowpex.common.errors import Error, OptionError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import DateRange
from isccp2snowpex.common.phrases import legible
from isccp2snowpex.pipeline.results import FAILURE, PARTIAL, SUCCESS

if TYPE_CHECKING:
    from isccp2snowpex.user_files.regions import Region

plot_option = file_option("--plot", help="Also draw the result into this .png, .pdf or .svg file.")
by_class_option = click.option(
    "--by-class",
    is_flag=True,
    help="Give a row for each kind of surface in the static mask, such as forest.",
)
region_option = click.option(
    "--region",
    "region_words",
    multiple=True,
    metavar="REGION",
    type=PATH,
    help="Give rows for a region: eurasia, north-america, a box in degrees as "
    "WEST,SOUTH,EAST,NORTH, or a GeoJSON file, a shapefile or a GeoPackage. FILE:LAYER chooses "
    "one of several layers. You can repeat the option.",
)
name_field_option = click.option(
    "--name-field",
    metavar="FIELD",
    help="Take the names in a file of regions or stations from this column or property. "
    "[default: name]",
)


def _finite(text: str) -> float:
    """Return the number in a text, or NaN if it holds no finite one."""
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _parse_classes(text: str) -> dict[float, float]:
    """Return the cover in per cent for each stored value, from a text such as 2=0,4=100."""
    classes: dict[float, float] = {}
    for item in text.split(","):
        left, _, right = item.partition("=")
        value, cover = _finite(left), _finite(right)
        if math.isnan(value) or not 0 <= cover <= 100:
            raise ValueError(
                f"expected a stored value and its cover from 0 to 100, but found {item!r}. "
                "Write the classes as in 2=0,4=100."
            )
        if classes.setdefault(value, cover) != cover:
            raise ValueError(f"the value {value:g} has two covers. Give it one.")
    return classes


def _parse_threshold(text: str) -> float:
    """Return an amount of snow in millimetres."""
    if not (millimetres := _finite(text)) > 0:
        raise ValueError(f"expected millimetres above 0, such as 5, but found {text!r}.")
    return millimetres


@click.command(
    short_help="Measure the area of snow or of sea ice.",
    epilog=examples(
        "stats delivery --monthly --region eurasia --plot snow.png",
        "stats delivery --sea-ice --grid N25km > ice.csv",
    ),
)
@click.argument("delivery", metavar="DELIVERY", type=PATH)
@series_options
@date_options()
@region_option
@name_field_option
@click.option(
    "--sea-ice", is_flag=True, help="Measure the extent and area of sea ice, and not snow."
)
@click.option(
    "--monthly",
    is_flag=True,
    help="Give a row for each month, with its difference from that month's usual area.",
)
@file_option(
    "--against",
    help="With --monthly: print your own table of monthly areas in km2 beside those of the "
    "northern hemisphere, or of one region.",
)
@by_class_option
@plot_option
@jobs_option
@click.pass_obj
def stats(
    console: Console,
    /,
    delivery: str,
    product: str | None,
    version: str | None,
    grid: str | None,
    start: date | None,
    end: date | None,
    region_words: tuple[str, ...],
    name_field: str | None,
    against: str | None,
    plot: str | None,
    jobs: int | None,
    **flags: bool,
) -> int:
    """Print the snow-covered area of each map in DELIVERY, in km2, as a CSV table.

    DELIVERY is a folder of SnowPEx files, from convert or from any other provider. The table has
    a row for each product, grid, hemisphere and period. It also gives the land area that has a
    value (mapped) and the land area that has none, as under cloud (unmapped).
    """
    from isccp2snowpex.analysis.stats import StatsRequest, measure_delivery
    from isccp2snowpex.delivery.choice import SeriesChoice

    _check_plot(plot)
    request = StatsRequest(
        SeriesChoice(product, version, grid),
        against=Path(against) if against else None,
        regions=_regions(console, region_words, name_field),
        dates=DateRange(start, end),
        **flags,
    )
    statistics = measure_delivery(Path(delivery), request, workers_for(jobs))
    console.tell(*statistics.warnings, *statistics.errors)
    if not statistics.rows:
        return FAILURE
    console.results(as_csv(request.columns, statistics.rows))
    if plot:
        from isccp2snowpex.pictures.stats_plot import draw_series

        draw_series(statistics, request, Path(plot))
    return PARTIAL if statistics.errors else SUCCESS


@click.command(
    short_help="Print the snow cover at places or stations.",
    epilog=examples(
        "extract delivery --at 64.8,-147.7", "extract delivery --stations stations.csv > snow.csv"
    ),
)
@click.argument("delivery", metavar="DELIVERY", type=PATH)
@click.option(
    "--at",
    "positions",
    type=lambda text: parse_numbers(text, "LAT,LON"),
    multiple=True,
    metavar="LAT,LON",
    help="A place in degrees, with latitude first, such as 64.8,-147.7. You can repeat it.",
)
@file_option(
    "--stations",
    help="A list of places: a table with headings such as name, lat and lon, fixed columns as "
    "GHCN has, or GeoJSON points.",
)
@name_field_option
@series_options
@date_options()
@jobs_option
@click.pass_obj
def extract(
    console: Console,
    /,
    delivery: str,
    positions: tuple[tuple[float, float], ...],
    stations: str | None,
    name_field: str | None,
    start: date | None,
    end: date | None,
    jobs: int | None,
    **choice: str | None,
) -> int:
    """Print the snow cover in per cent at some places, as a CSV table.

    DELIVERY is a folder of SnowPEx files. The table has a row for each place and period.
    """
    if not positions and not stations:
        raise OptionError("no place is given. Name one with --at, or a list with --stations.")
    if name_field is not None and not stations:
        raise OptionError("--name-field is for a list of places. Name one with --stations.")

    from isccp2snowpex.analysis.extract import extract
    from isccp2snowpex.delivery.choice import SeriesChoice

    listed, dates = Path(stations) if stations else None, DateRange(start, end)
    workers = workers_for(jobs)
    extraction = extract(
        Path(delivery), SeriesChoice(**choice), positions, listed, dates, workers, name_field
    )
    console.tell(*extraction.warnings, *extraction.errors)
    if not extraction.places:
        return FAILURE
    for lines in samples_as_csv(extraction, with_names=bool(stations)):
        console.results([lines])
    return PARTIAL if extraction.errors else SUCCESS


@click.command(
    short_help="Score a delivery against another product.",
    epilog=examples(
        "compare delivery reference.nc --plot scores.png",
        "compare delivery reference.nc --monthly --pool season --hemisphere north",
    ),
)
@click.argument("a", metavar="DELIVERY", type=PATH)
@click.argument("b", metavar="REFERENCE...", type=PATH, nargs=-1, required=True)
@click.option(
    "--product",
    multiple=True,
    metavar="ID",
    help="Use this product. If you give it twice, the second is for the reference.",
)
@click.option(
    "--version",
    multiple=True,
    metavar="N",
    help="Use this version. If you give it twice, the second is for the reference.",
)
@click.option(
    "--grid",
    metavar="NAME",
    help="Compare on this grid of the delivery, such as N25km.",
    shell_complete=complete_grids,
)
@date_options()
@region_option
@name_field_option
@click.option("--sea-ice", is_flag=True, help="Compare sea ice concentration, and not snow.")
@by_class_option
@click.option(
    "--pool",
    type=click.Choice(["all", "season", "month", "year"], case_sensitive=False),
    help="Give one row for all periods, or one for each season, calendar month or year. "
    "Use this, and not a mean of the periods' scores.",
)
@click.option("--monthly", is_flag=True, help="Average both sides over each calendar month first.")
@click.option(
    "--hemisphere",
    type=click.Choice(["north", "south"], case_sensitive=False),
    help="Score only this hemisphere.",
)
@click.option("--variable", metavar="NAME", help="For netCDF: the variable that holds the cover.")
@click.option(
    "--full-cover",
    type=click.FloatRange(0, 1e9, min_open=True),
    metavar="N",
    help="For netCDF: the value that means full cover, if the file's units do not say.",
)
@click.option(
    "--classes",
    type=_parse_classes,
    metavar="MAP",
    help="For netCDF: the cover in per cent of each stored value, such as 2=0,4=100. "
    "Other values are left out.",
)
@click.option(
    "--threshold",
    type=_parse_threshold,
    metavar="MM",
    help="For snow depth or water equivalent: the amount that counts as full cover. "
    "[default: 20 of depth, 5 of water]",
)
@click.option(
    "--crs",
    metavar="CRS",
    help="For netCDF: its projection, such as EPSG:6931, in place of the file's own.",
)
@plot_option
@jobs_option
@click.pass_obj
def compare(
    console: Console,
    /,
    a: str,
    b: tuple[str, ...],
    product: tuple[str, ...],
    version: tuple[str, ...],
    grid: str | None,
    start: date | None,
    end: date | None,
    region_words: tuple[str, ...],
    name_field: str | None,
    sea_ice: bool,
    by_class: bool,
    pool: str | None,
    monthly: bool,
    hemisphere: str | None,
    plot: str | None,
    jobs: int | None,
    **hints: Any,
) -> int:
    """Print how well each map of DELIVERY agrees with REFERENCE, as a CSV table.

    DELIVERY is a folder of SnowPEx files. REFERENCE is another delivery, a netCDF file, several
    netCDF files, or a folder of them. The bias is DELIVERY minus REFERENCE, in percentage points.
    """
    from isccp2snowpex.analysis.compare import CompareRequest, compare
    from isccp2snowpex.analysis.pairing import Selection, pair_up

    _check_plot(plot)
    request = CompareRequest(
        by_class=by_class,
        with_map=bool(plot),
        regions=_regions(console, region_words, name_field),
        dates=DateRange(start, end),
        sea_ice=sea_ice,
        pool=pool,
        monthly=monthly,
        hemisphere=hemisphere,
    )
    series, reference = pair_up(
        Path(a),
        list(map(Path, b)),
        Selection(product, version, grid, request.dates),
        sea_ice,
        hints,
    )
    if reference.description:
        console.tell(reference.description)
    comparison = compare(series, reference, request, workers_for(jobs))
    console.tell(*comparison.warnings, *comparison.errors)
    if not comparison.rows:
        return FAILURE
    console.results(as_csv(request.columns, comparison.rows))
    if plot:
        from isccp2snowpex.pictures.compare_plot import draw_comparison

        draw_comparison(series, reference.title, request, comparison, Path(plot))
    return PARTIAL if comparison.errors else SUCCESS


def _check_plot(plot: str | None) -> None:
    """Refuse a picture's name before the work is done, and not after it."""
    if plot:
        from isccp2snowpex.pictures.charts import check_can_draw

        check_can_draw(Path(plot))


def _regions(
    console: Console, words: tuple[str, ...], name_field: str | None
) -> "tuple[Region, ...]":
    from isccp2snowpex.user_files.regions import parse_regions

    if name_field is not None and not words:
        raise OptionError("--name-field is for a file of regions. Name one with --region.")
    regions, warnings = parse_regions(words, name_field)
    console.tell(*warnings)
    return tuple(replace(region, name=legible(region.name)) for region in regions)


@click.command(
    short_help="Write a delivery's maps as one netCDF file.",
    epilog=examples("export delivery -o snow.nc"),
)
@click.argument("delivery", metavar="DELIVERY", type=PATH)
@click.option(
    "-o", "--output", required=True, metavar="FILE.nc", type=PATH, help="The file to write."
)
@series_options
@date_options()
@click.option(
    "--variables",
    multiple=True,
    metavar="LIST",
    help="For cloud tapes (Stage C2): add these variables. 'list variables' shows them.",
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
    """Write the maps of DELIVERY as one netCDF file, for xarray, CDO, NCO or R.

    DELIVERY is a folder of SnowPEx files. If it has one product version with one EASE grid, that
    grid is taken. Otherwise choose with --product, --version or --grid.
    """
    if not find_spec("h5py"):
        raise Error(
            "export needs the package h5py. Run 'pip install h5py'.", kind=Kind.MISSING_PACKAGE
        )

    from isccp2snowpex.dataset.export import export
    from isccp2snowpex.delivery.choice import SeriesChoice

    root, path, workers = Path(delivery), Path(output), workers_for(jobs)
    console.tell(*export(root, SeriesChoice(**choice), variables, start, end, path, workers))
    console.results([output])
