"""The commands that look at a finished delivery: `validate` and `preview`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from isccp2snowpex.cli.console import Console, one_line
from isccp2snowpex.cli.parameters import (
    PATH,
    complete_variables,
    examples,
    file_option,
    jobs_option,
    json_option,
    parse_numbers,
)
from isccp2snowpex.cli.progress import workers_for
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.pipeline.results import FAILURE, SUCCESS

if TYPE_CHECKING:
    from isccp2snowpex.validation.rules import RuleFinding

_MOST_WARNINGS_OF_A_RULE = 20


@click.command(
    short_help="Check that a delivery follows the SnowPEx specification.",
    epilog=examples("validate delivery"),
)
@click.argument("paths", metavar="DELIVERY...", type=PATH, nargs=-1, required=True)
@json_option
@click.option(
    "--strict",
    is_flag=True,
    help="Let a delivery fail if it has warnings, even if it has no faults.",
)
@jobs_option
@click.pass_obj
def validate(
    console: Console, paths: tuple[str, ...], as_json: bool, strict: bool, jobs: int | None
) -> int:
    """Check that a delivery follows the SnowPEx specification.

    SnowPEx is ESA's Satellite Snow Product Intercomparison and Evaluation Experiment. DELIVERY is a
    folder of snow maps in its format, written by convert or by any other provider. You can also
    give single files. The check covers names, folders, grids, pixel values and the XML metadata,
    and it finds files that have been damaged since they were written. It changes nothing.

    A fault is a broken rule or a damaged file, and makes the exit code 1. A warning marks something
    doubtful, such as a map that failed a check. A note is only for your information. Each is
    printed with its file and its rule. Of a rule's warnings and notes, only --json lists more than
    twenty.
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
            console.json(
                {
                    "path": path,
                    "files": report.files,
                    "valid": passed,
                    "faults": faults,
                    "warnings": warnings,
                    "findings": list(map(asdict, report.findings)),
                    "notices": [finding.as_notice() for finding in report.findings],
                }
            )
            continue
        lines = _lines(path, report.findings)
        lines.append(f"{path}: {_verdict(passed, report.files, faults, warnings)}")
        console.results(map(one_line, lines))
    return FAILURE if failed else SUCCESS


def _lines(path: str, findings: "list[RuleFinding]") -> list[str]:
    """Return a line for every fault, and for the first findings of each rule that are milder."""
    lines = []
    milder: Counter[str] = Counter()
    for found in findings:
        if found.severity != "fault":
            milder[found.rule] += 1
            if milder[found.rule] > _MOST_WARNINGS_OF_A_RULE:
                continue
        rule = f"{found.rule}, section {found.section}" if found.section else found.rule
        repeats = f" (and {found.count - 1} more like it)" if found.count > 1 else ""
        lines.append(f"{found.file}: {found.severity}: {found.found} [{rule}]{repeats}")
    for rule, count in milder.items():
        if count > _MOST_WARNINGS_OF_A_RULE:
            rest = counted(count - _MOST_WARNINGS_OF_A_RULE, "more finding")
            lines.append(f"{path}: this rule has {rest}. --json lists them all [{rule}]")
    return lines


def _verdict(passed: bool, files: int, faults: int, warnings: int) -> str:
    """Return the last line of a report: the result, and what was counted."""
    counts = (
        f"Checked {counted(files, 'file')}, and found {counted(faults, 'fault')} "
        f"and {counted(warnings, 'warning')}."
    )
    if passed:
        return f"passed. {counts}"
    return f"failed. {counts}" if faults else f"failed. {counts} Without --strict it would pass."


@click.command(
    short_help="Draw one map of a delivery as a picture.",
    epilog="""\b
Examples:
  isccp2snowpex preview ISCCP_V01_19970128_SCF.tif -o snow.png
  isccp2snowpex preview ISCCP_V01_19970128_SCF.tif -o europe.png --bounds -12,34,45,72""",
)
@click.argument("raster", metavar="FILE.tif", type=PATH)
@file_option(
    "-o",
    "--output",
    required=True,
    help="The picture to write. Its name must end in .png, .pdf or .svg.",
)
@click.option(
    "--band",
    metavar="BAND",
    help="The number or name of the band to draw. Only the monthly cloud files (CLD) have more "
    "than one. [default: cloud_amount]",
    shell_complete=complete_variables,
)
@click.option(
    "--bounds",
    type=lambda text: parse_numbers(text, "WEST,SOUTH,EAST,NORTH"),
    metavar="W,S,E,N",
    help="Zoom in on this box, with north up. On a polar grid, some of its surroundings show too. "
    "Give its west, south, east and north edges in degrees. Western longitudes and southern "
    "latitudes are negative.",
)
@click.pass_obj
def preview(
    console: Console, raster: str, output: str, band: str | None, bounds: tuple[float, ...] | None
) -> None:
    """Draw one map of a delivery as a picture, with real coastlines and a legend.

    FILE.tif is a GeoTIFF from a delivery, such as a map of snow cover fraction (SCF).

    Use the coastlines to check that the map lies in the right place. The tapes' cells are about
    110 km wide (280 km in the monthly data), so a correct map misses the coasts by up to one
    cell. A shifted map has dark strips of left-out land along the coasts that face one
    way. Small dark patches on coasts that face all ways are normal. The coastlines are from
    Natural Earth.
    """
    from isccp2snowpex.delivery.raster_grid import Bounds
    from isccp2snowpex.pictures.preview import draw_preview

    area = Bounds(*bounds) if bounds else None
    console.tell(*draw_preview(Path(raster), Path(output), band, area))
    console.results([output])
