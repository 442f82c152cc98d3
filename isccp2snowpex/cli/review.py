"""The commands that look at a finished delivery: `validate`, `stats` and `preview`."""

from dataclasses import asdict
from pathlib import Path

import click

from isccp2snowpex.cli.console import Console, one_line
from isccp2snowpex.cli.parameters import json_option
from isccp2snowpex.pipeline.results import FAILURE, PARTIAL, SUCCESS


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@json_option
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.pass_obj
def validate(console: Console, paths: tuple[str, ...], as_json: bool, strict: bool) -> int:
    """Check deliveries, or single files, against SnowPEx's coding rules.

    Takes any provider's delivery. Exits with 1 if there are faults.
    """
    from isccp2snowpex.validation.check import check_path
    from isccp2snowpex.validation.rules import Severity

    failed = False
    for path in paths:
        report = check_path(Path(path))
        faults, warnings = report.count(Severity.FAULT), report.count(Severity.WARNING)
        passed = not faults and not (strict and warnings)
        failed |= not passed
        if as_json:
            summary = {
                "files": report.files,
                "valid": passed,
                "faults": faults,
                "warnings": warnings,
            }
            console.json({"path": path, **summary, "findings": list(map(asdict, report.findings))})
            continue
        lines = [
            f"{found.file}: {found.severity}: {found.found} [{found.rule}, section {found.section}]"
            + (f" (and {found.count - 1} more like it)" if found.count > 1 else "")
            for found in report.findings
        ]
        verdict = "passed" if passed else "failed"
        lines.append(
            f"{path}: {verdict}; files {report.files}, faults {faults}, warnings {warnings}"
        )
        console.results(map(one_line, lines))
    return FAILURE if failed else SUCCESS


@click.command()
@click.argument("delivery", metavar="OUT")
@click.option(
    "--plot", metavar="FILE.png", help="Also draw the snow area over time. Needs matplotlib."
)
@click.pass_obj
def stats(console: Console, delivery: str, plot: str | None) -> int:
    """Print snow, mapped and unmapped area in km2 as CSV.

    There is a row for each product, grid, hemisphere and period.
    """
    from isccp2snowpex.analysis.stats import as_csv, measure_delivery
    from isccp2snowpex.pictures import stats_plot

    if plot:
        stats_plot.check_can_draw(Path(plot))
    rows, errors = measure_delivery(Path(delivery))
    for error in errors:
        console.error(error)
    if not rows:
        return FAILURE
    console.results(as_csv(rows))
    if plot:
        stats_plot.draw_series(rows, Path(plot))
    return PARTIAL if errors else SUCCESS


@click.command()
@click.argument("raster", metavar="FILE.tif")
@click.option("-o", "--output", required=True, metavar="FILE.png", help="The picture to write.")
@click.option(
    "--band",
    metavar="BAND",
    help="For C2 variables: a band's number or name. [default: cloud_amount]",
)
@click.pass_obj
def preview(console: Console, raster: str, output: str, band: str | None) -> None:
    """Draw a delivered layer as a PNG, with a legend."""
    from isccp2snowpex.pictures.preview import draw_preview

    draw_preview(Path(raster), Path(output), band)
    console.results([output])
