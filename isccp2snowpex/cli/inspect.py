"""The `inspect` command."""

from collections.abc import Iterator
from typing import Any

import click

from isccp2snowpex.cli.console import Console, one_line, table
from isccp2snowpex.cli.parameters import json_option, max_size_option
from isccp2snowpex.pipeline.results import FAILURE, PARTIAL, SUCCESS


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@json_option
@max_size_option
@click.pass_obj
def inspect(console: Console, inputs: tuple[str, ...], as_json: bool, max_size: int) -> int:
    """Show what tapes hold, without converting them.

    Lists any tape image, ISCCP or not. Exits with 3 if an ISCCP tape is damaged.
    """
    from isccp2snowpex.pipeline import inspection

    readable = troubled = False
    for found in inspection.inspect(inputs, max_size):
        report = found.report
        if as_json:
            console.json(report)
        elif report["readable"]:
            console.results(map(one_line, _describe(report, found.expects_tables)))
        if not report["readable"]:
            for message in report["damage"]:
                console.error(f"{report['input']}: {message}")
        readable |= report["readable"]
        troubled |= not report["readable"] or bool(report["layout"] and report["damage"])
    if not readable:
        return FAILURE
    return PARTIAL if troubled else SUCCESS


def _describe(report: dict[str, Any], expects_tables: bool) -> Iterator[str]:
    labels = report["labels"]
    facts: list[tuple[str, ...]] = [
        ("container", " > ".join(report["container"])),
        (
            "labels",
            f"{labels['standard']}, volume {labels['volume_serial'] or 'unnamed'}"
            if labels
            else "none",
        ),
        ("layout", report["layout"] or "not ISCCP"),
    ]
    if report["layout"]:
        facts += [
            ("designator", report["designator"] or "none"),
            ("land mask", "found" if report["land_mask"] else "none"),
            ("gaps", ", ".join(report["gaps"]) or "none"),
        ]
    if expects_tables:
        facts.append(("tables", ", ".join(report["conversion_tables"]) or "none"))
    facts += [("damage", message) for message in report["damage"] or ["none seen"]]
    facts += [("warning", message) for message in report["warnings"]]
    files: list[tuple[str, ...]] = [("tape file", "blocks", "bytes", "role", "")]
    files += [
        (
            str(file["number"]),
            str(file["blocks"]),
            str(file["bytes"]),
            file["role"],
            file["name"] or "",
        )
        for file in report["tape_files"]
    ]
    periods: list[tuple[str, ...]] = [("period from", "days", "file", "lost records", "sources")]
    periods += map(_period_row, report["periods"])
    yield report["input"]
    for rows in (facts, files, periods if report["periods"] else []):
        yield from (f"  {line}" for line in table(rows))
        yield from [""] if rows else []


def _period_row(period: dict[str, Any]) -> tuple[str, ...]:
    hour = "" if period["hour"] is None else f" {period['hour']:02} GMT"
    sources = (f"{name.replace('_', ' ')} {value}" for name, value in period["sources"].items())
    lost = ",".join(map(str, period["lost_records"])) or "none"
    return (
        period["start"] + hour,
        str(period["days"]),
        str(period["file_number"]),
        lost,
        "; ".join(sources),
    )
