"""Checks a tape's maps against its table of contents, and finds the periods that it lacks."""

from datetime import date, timedelta
from itertools import pairwise

from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.headers.contents import ContentsEntry
from isccp2snowpex.isccp.headers.volume_id import Designator
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.maps import Map

# Without a designator, a listed date this far from every map is taken for a typing error.
_PLAUSIBLE = timedelta(days=366)
_NEXT_PERIOD = timedelta(days=31)
_CHECK_IT = "Check that it belongs to this tape"


def check_against_contents(
    layout: Layout,
    maps: list[Map],
    contents: list[ContentsEntry] | None,
    designator: Designator | None,
    sequential: bool,
    findings: Findings,
) -> list[Period]:
    """Report where the maps and the headers disagree, and return the periods without a map.

    The prefix's date always wins. Without a table of contents, no gap is implied.
    """
    for tape_map in maps:
        if designator and not designator.covers(tape_map.date):
            message = (
                f"data file {tape_map.file_number} is dated {tape_map.date}, outside the dates in "
                f"the tape's name, {designator.text}. {_CHECK_IT}"
            )
            findings.warn(Kind.ODD_DATE, message, tape_map.period.start)
    if contents is None:
        _warn_without_contents(maps, designator, findings)
    if contents is None or not maps:
        return []
    listed, absent = _match(maps, contents, designator, findings)
    periods = _periods_in_span(listed, contents, designator)
    for entry in absent:
        start = None
        if entry.date and _is_plausible(entry.date, maps, designator):
            period = layout.period(entry.date)
            periods.add(period)
            start = period.start
        # Users of the CD-ROM often keep only the monthly means.
        report = findings.damaged if sequential or entry.hour is None else findings.warn
        report(
            Kind.MISSING_FILE,
            f"data file {entry.file_number} ({start or 'no valid date'}) is in the table of "
            "contents, but is missing or unreadable",
            start,
        )
    present = {tape_map.period for tape_map in maps if tape_map.hour is None}
    gaps = []
    for period in _fill(sorted(periods), findings):
        if period not in present and not any(_overlap(period, other) for other in present):
            gaps.append(period)
    return gaps


def _warn_without_contents(
    maps: list[Map], designator: Designator | None, findings: Findings
) -> None:
    means = {tape_map.date for tape_map in maps if tape_map.hour is None}
    for month in sorted({tape_map.date for tape_map in maps} - means):
        message = f"{month:%Y-%m} gets no snow map without its monthly mean. Add that file"
        findings.warn(Kind.NO_MONTHLY_MEAN, message, month)
    if designator:
        findings.warn(
            Kind.DOUBTFUL_HEADER,
            "no table of contents was recognised, so missing periods go unnoticed. Check that "
            "the dates you expect are all there",
        )


def _periods_in_span(
    maps: list[Map], contents: list[ContentsEntry], designator: Designator | None
) -> set[Period]:
    """Return the periods of the maps that lie within the dates that the headers give."""
    if designator:
        return {tape_map.period for tape_map in maps if designator.covers(tape_map.date)}
    dates = [entry.date for entry in contents if entry.date]
    if not dates:
        return {tape_map.period for tape_map in maps}
    first, last = min(dates) - _NEXT_PERIOD, max(dates) + _NEXT_PERIOD
    return {tape_map.period for tape_map in maps if first <= tape_map.date <= last}


def _is_plausible(day: date, maps: list[Map], designator: Designator | None) -> bool:
    if designator:
        return designator.covers(day)
    return any(abs(tape_map.date - day) <= _PLAUSIBLE for tape_map in maps)


def _overlap(period: Period, other: Period) -> bool:
    return period.start <= other.end and other.start <= period.end


def _match(
    maps: list[Map],
    contents: list[ContentsEntry],
    designator: Designator | None,
    findings: Findings,
) -> tuple[list[Map], list[ContentsEntry]]:
    """Return the maps that the table lists, and its entries that have no map."""
    by_date = {(entry.date, entry.hour): entry for entry in contents}
    dates = {(tape_map.date, tape_map.hour) for tape_map in maps}
    absent = [entry for entry in contents if (entry.date, entry.hour) not in dates]
    listed = []
    for tape_map in maps:
        name, start = f"data file {tape_map.file_number}", tape_map.period.start
        entry = by_date.get((tape_map.date, tape_map.hour))
        if entry is None:
            entry = next((row for row in absent if _is_misdated(tape_map, row, designator)), None)
            if entry is None:
                message = f"{name} ({tape_map.date}) is not in the table of contents. {_CHECK_IT}"
                findings.warn(Kind.ODD_DATE, message, start)
                continue
            absent.remove(entry)
            findings.warn(Kind.ODD_DATE, _at_odds(name, _when(tape_map), _when(entry)), start)
        elif entry.chart_dates and entry.chart_dates != tape_map.chart_dates:
            own = f"the chart dates {' '.join(tape_map.chart_dates)}"
            findings.warn(Kind.ODD_DATE, _at_odds(name, own, " ".join(entry.chart_dates)), start)
        listed.append(tape_map)
    return listed, absent


def _at_odds(name: str, own: str, listed: str) -> str:
    return f"{name} gives {own}, but the table of contents gives {listed}. The file is believed"


def _is_misdated(tape_map: Map, entry: ContentsEntry, designator: Designator | None) -> bool:
    """Return whether a map and a row are one file with two dates."""
    # The prefix has one byte for the number, and a tape may hold more than 255 files.
    if entry.file_number % 256 != tape_map.file_number:
        return False
    if entry.chart_dates and entry.chart_dates == tape_map.chart_dates:
        return True
    if designator:
        return designator.covers(tape_map.date)
    return entry.date is None or not entry.chart_dates


def _when(item: Map | ContentsEntry) -> str:
    hour = "" if item.hour is None else f" hour {item.hour}"
    return f"{item.date}{hour}" if item.date else "an impossible date"


def _fill(known: list[Period], findings: Findings) -> list[Period]:
    """Return the known periods together with those that fit between them."""
    periods = known[:1]
    for earlier, later in pairwise(known):
        periods += earlier.periods_until(later)
        if periods[-1].following() != later:
            message = (
                f"the period from {later.start} is out of step with that from {earlier.start}, "
                "so expect a gap or an overlap between them"
            )
            findings.warn(Kind.ODD_DATE, message, later.start)
        periods.append(later)
    return periods
