"""What our own rasters say about themselves: their seals, their contents and their verdicts."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import counted, first_few
from isccp2snowpex.delivery.rasters import Raster
from isccp2snowpex.snowpex.name_parser import FileName, version_folder
from isccp2snowpex.snowpex.seals import Seal, other_content
from isccp2snowpex.validation.rules import Report, Rule, Severity

_MOST_SPANS = 12


@dataclass(frozen=True)
class Failure:
    """A check that a raster's map failed when it was converted."""

    name: FileName
    check: str
    period: Period


def check_tags(name: FileName, raster: Raster, report: Report) -> list[Failure]:
    """Check a raster's tags, if they are ours, and return the checks that its map failed."""
    if raster.seal is Seal.REWRITTEN:
        message = (
            "another program has rewritten it, so its checksum no longer shows damage. If you "
            "did not mean that, convert its tape again with --overwrite"
        )
        report.add_for_file(Rule.REWRITTEN, name.path, message, Severity.WARNING)
    provenance = raster.provenance
    if provenance is None:
        return []
    if content := other_content(name, raster.tags):
        message = (
            f"it holds {content}, which is not what its name says. Restore the right file, or "
            "delete it and convert its tape again"
        )
        report.add_for_file(Rule.RASTER_NAME, name.path, message)
        return []
    if provenance.is_synthetic:
        report.synthetic.setdefault((name.product, name.version), name.path)
    source = provenance.source
    if not source or not source.failed_checks:
        return []
    return [Failure(name, check, source.period) for check in source.failed_checks]


def report_synthetic(report: Report, is_of_one_file: bool) -> None:
    """Add a note for each synthetic product version, on its folder or on the one file checked."""
    for (product, version), path in sorted(report.synthetic.items()):
        place = path if is_of_one_file else version_folder(path)
        if place.is_absolute() and not path.is_absolute():
            place = Path(os.path.relpath(place))  # as the user has written it
        message = f"the maps of {product} {version} are synthetic. Use them only for practice"
        report.add_for_file(Rule.SYNTHETIC, place, message, Severity.NOTE)


def report_failures(failures: Iterable[Failure], report: Report) -> None:
    """Warn once of each check that maps of a product's version failed, with their dates."""
    groups: dict[tuple[str, str, str], list[Failure]] = {}
    for failure in failures:
        key = failure.name.product, failure.name.version, failure.check
        groups.setdefault(key, []).append(failure)
    for (product, version, check), group in groups.items():
        periods = {failure.period for failure in group}
        message = (
            f"{counted(len(periods), 'map')} of {product} {version} failed the check '{check}' "
            f"and may be wrong: {first_few(_spans(periods), _MOST_SPANS)}. Convert a better "
            "tape, or use withdraw --failed-checks"
        )
        report.add_for_file(Rule.FAILED_CHECK, group[0].name.path, message, Severity.WARNING)


def _spans(periods: Iterable[Period]) -> list[str]:
    """Return in words the first and the last day of each run of periods."""
    runs: list[list[Period]] = []
    for period in sorted(periods, key=lambda period: period.start):
        if runs and period.start - runs[-1][-1].end <= timedelta(1):
            runs[-1].append(period)
        else:
            runs.append([period])
    return [f"{run[0].start} to {run[-1].end}" for run in runs]
