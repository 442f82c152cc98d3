"""The commands that look at a finished delivery: `validate` and `preview`."""

from dataclasses import asdict
from pathlib import Path

import click

from isccp2snowpex.cli.console import Console, one_line
from isccp2snowpex.cli.parameters import (
    PATH,
    complete_variables,
    jobs_option,
    json_option,
    parse_numbers,
)
from isccp2snowpex.cli.progress import workers_for
from isccp2snowpex.pipeline.results import FAILURE, SUCCESS


@click.command()
@click.argument("paths", metavar="PATH...", type=PATH, nargs=-1, required=True)
@json_option
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@jobs_option
@click.pass_obj
def validate(
    console: Console, paths: tuple[str, ...], as_json: bool, strict: bool, jobs: int | None
) -> int:
    """Check deliveries, or single files, against SnowPEx's coding rules.

    Takes any provider's delivery. Exits with 1 if there are faults.
    """
    from isccp2snowpex.validation.check import check_path
    from isccp2snowpex.validation.rules import Severity

    failed = False
    for path in paths:
        report = check_path(Path(path), workers_for(jobs))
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
@click.argument("raster", metavar="FILE.tif", type=PATH)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    type=PATH,
    help="The picture: .png, .pdf or .svg.",
)
@click.option(
    "--band",
    metavar="BAND",
    help="For C2 variables: a band's number or name. [default: cloud_amount]",
    shell_complete=complete_variables,
)
@click.option(
    "--bounds",
    type=lambda text: parse_numbers(text, "WEST,SOUTH,EAST,NORTH"),
    metavar="W,S,E,N",
    help="Crop to these degrees, such as -12,34,45,72.",
)
@click.pass_obj
def preview(
    console: Console, raster: str, output: str, band: str | None, bounds: tuple[float, ...] | None
) -> None:
    """Draw a delivered layer as a map, with a legend."""
    from isccp2snowpex.pictures.preview import draw_preview
    from isccp2snowpex.reading.raster_grid import Bounds

    draw_preview(Path(raster), Path(output), band, Bounds(*bounds) if bounds else None)
    console.results([output])
