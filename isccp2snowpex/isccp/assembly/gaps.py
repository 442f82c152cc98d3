"""Checks a tape's maps against its table of contents, and finds the periods that it lacks."""

from datetime import date, timedelta
from itertools import pairwise

from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.headers.contents import Entry
from isccp2snowpex.isccp.headers.volume_id import Designator
from isccp2snowpex.isccp.layout import Layout
from isccp2snowpex.isccp.maps import Map

# Without a designator, a listed date this far from every map is taken for a typing error.
_PLAUSIBLE = timedelta(days=366)
_NEXT_PERIOD = timedelta(days=31)


def check_against_contents(
    layout: Layout,
    maps: list[Map],
    contents: list[Entry] | None,
    designator: Designator | None,
    sequential: bool,
    findings: Findings,
) -> list[Period]:
    """The prefix's date always wins. Without a table of contents, no gap is implied."""
    for found in maps:
        if designator and not designator.covers(found.date):
            message = f"its date, {found.date}, lies outside the designator {designator.text}"
            findings.warn(f"data file {found.file_number}: {message}", found.period.start)
    means = {found.date for found in maps if found.hour is None}
    if contents is None:
        for month in sorted({found.date for found in maps} - means):
            findings.warn(f"there is no monthly mean for {month:%Y-%m}, so no snow", month)
        if designator:
            findings.warn("no table of contents was recognised, so missing periods go unnoticed")
    if contents is None or not maps:
        return []
    listed, absent = _match(maps, contents, designator, findings)
    dates = [entry.date for entry in contents if entry.date]

    def belongs(day: date) -> bool:
        if designator:
            return designator.covers(day)
        return not dates or min(dates) - _NEXT_PERIOD <= day <= max(dates) + _NEXT_PERIOD

    periods = {found.period for found in listed if belongs(found.date)}
    for entry in absent:
        plausible = entry.date and (
            designator.covers(entry.date)
            if designator
            else any(abs(found.date - entry.date) <= _PLAUSIBLE for found in maps)
        )
        period = layout.period(entry.date) if entry.date and plausible else None
        periods |= {period} if period else set()
        start = period.start if period else None
        # Users of the CD-ROM often keep only the monthly means.
        report = findings.damaged if sequential or entry.hour is None else findings.warn
        report(
            f"data file {entry.file_number} ({start or 'no valid date'}) is in the table of "
            "contents, but is missing or unreadable",
            start,
        )
    present = {found.period for found in maps if found.hour is None}
    return [
        period
        for period in _fill(sorted(periods), findings)
        if period not in present
        and not any(period.start <= other.end and other.start <= period.end for other in present)
    ]


def _match(
    maps: list[Map], contents: list[Entry], designator: Designator | None, findings: Findings
) -> tuple[list[Map], list[Entry]]:
    """The maps that the table lists, and its entries that have no map."""
    by_date = {(entry.date, entry.hour): entry for entry in contents}
    dates = {(found.date, found.hour) for found in maps}
    absent = [entry for entry in contents if (entry.date, entry.hour) not in dates]
    listed = []
    for found in maps:
        name, start = f"data file {found.file_number}", found.period.start
        entry = by_date.get((found.date, found.hour))
        if entry is None:
            entry = next((each for each in absent if _is_misdated(found, each, designator)), None)
            if entry is None:
                findings.warn(f"{name} ({found.date}) is not in the table of contents", start)
                continue
            absent.remove(entry)
            findings.warn(
                f"{name}: its prefix gives {_when(found)}, the table of contents {_when(entry)}; "
                "the prefix is used",
                start,
            )
        elif entry.chart_dates and entry.chart_dates != found.chart_dates:
            findings.warn(
                f"{name}: its prefix gives the chart dates {' '.join(found.chart_dates)}, the "
                f"table of contents {' '.join(entry.chart_dates)}; the prefix is used",
                start,
            )
        listed.append(found)
    return listed, absent


def _is_misdated(found: Map, entry: Entry, designator: Designator | None) -> bool:
    """Whether they are one file with two dates. Every tape has the same file numbers."""
    # The prefix has one byte for the number, and a tape may hold more than 255 files.
    if entry.file_number % 256 != found.file_number:
        return False
    if entry.chart_dates and entry.chart_dates == found.chart_dates:
        return True
    if designator:
        return designator.covers(found.date)
    return entry.date is None or not entry.chart_dates


def _when(item: Map | Entry) -> str:
    hour = "" if item.hour is None else f" hour {item.hour}"
    return f"{item.date}{hour}" if item.date else "an impossible date"


def _fill(known: list[Period], findings: Findings) -> list[Period]:
    periods = known[:1]
    for earlier, later in pairwise(known):
        periods += earlier.periods_until(later)
        if periods[-1].following() != later:
            message = f"the period from {later.start} is out of step with that from {earlier.start}"
            findings.warn(message, later.start)
        periods.append(later)
    return periods
