"""The `inspect` command."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import click

from isccp2snowpex.cli.console import Console, one_line, table
from isccp2snowpex.cli.parameters import PATH, json_option, max_size_option
from isccp2snowpex.cli.windows import native_slashes
from isccp2snowpex.common.notices import Level, Notice
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.pipeline.results import FAILURE, PARTIAL, SUCCESS

if TYPE_CHECKING:
    from isccp2snowpex.isccp.findings import Finding
    from isccp2snowpex.pipeline.inspection import Inspection

Report = dict[str, Any]
Rows = list[tuple[str, ...]]
# Longer lists need -v.
_MOST_ROWS, _MOST_MESSAGES = 8, 5
_STATUS_WORDS = {"pass": "passed", "fail": "FAILED", "skipped": "skipped"}
_EXAMPLE = """\b
Example:
  isccp2snowpex inspect sample.tap
"""


@click.command(short_help="Show what a tape holds, and whether it is damaged.", epilog=_EXAMPLE)
@click.argument("inputs", metavar="INPUT...", type=PATH, nargs=-1, required=True)
@json_option
@max_size_option
@click.option(
    "--strict", is_flag=True, help="Also exit with code 3 if a tape's maps fail one of the checks."
)
@click.option(
    "-v",
    "--verbose",
    is_flag=True,
    help="List every file, period and message, however many there are.",
)
@click.pass_obj
def inspect(
    console: Console,
    inputs: tuple[str, ...],
    as_json: bool,
    max_size: int,
    strict: bool,
    verbose: bool,
) -> int:
    """Show what a tape holds, and whether it is damaged. Nothing is written.

    Each INPUT is a tape image, a folder, an archive or a data file, as for convert. The report
    gives the tape's format, its dates, any missing periods and any damage. It also checks the
    maps against rules in ISCCP's documentation, which can reveal a tape that was copied wrongly.

    If a tape image is not from ISCCP, only its files are listed. The exit code is 3 if an ISCCP
    tape is damaged.
    """
    from isccp2snowpex.pipeline import inspection

    readable = troubled = False
    for found in inspection.inspect(inputs, max_size):
        report: Report = found.report | {"input": native_slashes(found.report["input"])}
        if as_json:
            console.json(report)
        elif report["readable"]:
            console.results(map(one_line, _describe(report, found, verbose)))
        errors = _errors(found, strict, verbose)
        console.tell(*(error.about(report["input"]) for error in errors))
        readable |= report["readable"]
        troubled |= (
            bool(errors) or not report["readable"] or bool(report["layout"] and report["damage"])
        )
    if not readable:
        return FAILURE
    return PARTIAL if troubled else SUCCESS


def _errors(found: "Inspection", strict: bool, verbose: bool) -> list[Notice]:
    """Return why an input is unreadable, or else the checks that count as errors."""
    from isccp2snowpex.isccp.checks import Status
    from isccp2snowpex.pipeline.damage import describe_damage

    if found.report["readable"]:
        failed = [check for check in found.checks if check.status is Status.FAIL]
        return [check.notice(Level.ERROR) for check in failed] if strict else []
    if verbose and len(found.findings.damage) > 1:
        return [finding.notice(Level.ERROR) for finding in found.findings.damage]
    return describe_damage(found.findings.damage, [])


def _describe(report: Report, found: "Inspection", verbose: bool) -> Iterator[str]:
    yield report["input"]
    facts = _facts(report, found.expects_tables, verbose)
    facts += _messages("damage", found.findings.damage, verbose) or [("damage", "none found")]
    facts += _messages("warning", found.findings.warnings, verbose)
    yield from _indented(facts)
    if report["checks"]:
        yield "  Checks of whether the maps are plausible. Each figure is that of the worst map."
        yield from _indented(list(map(_check_row, report["checks"])))
    for heading, rows in (
        (("tape file", "blocks", "bytes", "role", ""), list(map(_file_row, report["tape_files"]))),
        (
            ("period from", "days", "file", "lost records", "sources"),
            list(map(_period_row, report["periods"])),
        ),
    ):
        # Of another kind of tape, the files are all that there is to show.
        if rows and (verbose or len(rows) <= _MOST_ROWS or not report["layout"]):
            yield from _indented([heading, *rows])


def _indented(rows: Rows) -> list[str]:
    """Return a table's lines, and a blank one to close it."""
    return [*(f"  {line}" for line in table(rows)), ""]


def _facts(report: Report, expects_tables: bool, verbose: bool) -> Rows:
    labels = report["labels"]
    labelled = (
        f"{labels['standard']} labels, volume {labels['volume_serial'] or 'unnamed'}"
        if labels
        else "no tape labels"
    )
    roles = Counter(file["role"].replace("_", " ") for file in report["tape_files"])
    facts: Rows = [
        ("format", report["layout"] or "not ISCCP"),
        ("stored as", f"{' > '.join(report['container'])}; {labelled}"),
    ]
    if report["layout"]:
        gaps = report["gaps"]
        facts += [
            ("tape name", report["designator"] or "none"),
            ("files", ", ".join(f"{count} {role}" for role, count in roles.items())),
            ("dates", _span(report["periods"])),
            ("missing", first_few(gaps, len(gaps) if verbose else _MOST_MESSAGES) or "none"),
            ("land mask", "found" if report["land_mask"] else "none"),
        ]
    if expects_tables:
        facts.append(("tables", ", ".join(report["conversion_tables"]) or "none"))
    return facts


def _span(periods: Sequence[Report]) -> str:
    first, last = periods[0], periods[-1]
    end = date.fromisoformat(last["start"]) + timedelta(last["days"] - 1)
    damaged = sum(bool(period["lost_records"]) for period in periods)
    maps = counted(len(periods), "map")
    return f"{first['start']} to {end}; {maps}, {damaged or 'none'} partly damaged"


def _messages(heading: str, findings: Sequence["Finding"], verbose: bool) -> Rows:
    shown = findings if verbose else findings[:_MOST_MESSAGES]
    rows: Rows = [(heading, str(finding.notice(Level.NOTE))) for finding in shown]
    if rest := len(findings) - len(shown):
        rows.append((heading, f"and {rest} more. Add -v to see them all."))
    return rows


def _check_row(check: Report) -> tuple[str, ...]:
    return _STATUS_WORDS[check["status"]], check["rule"], check["found"]


def _file_row(file: Report) -> tuple[str, ...]:
    return (
        str(file["number"]),
        str(file["blocks"]),
        str(file["bytes"]),
        file["role"],
        file["name"] or "",
    )


def _period_row(period: Report) -> tuple[str, ...]:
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
