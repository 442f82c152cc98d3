"""The part of a published README that says which dates to avoid, and what else to beware of."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from isccp2snowpex.archive.inventory import InventoryRow, PeriodState
from isccp2snowpex.archive.markdown import as_text
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.delivery.caveats import Caveat

_STATES = {
    PeriodState.PARTIAL: "**Partial maps:** {}. A part of the tape could not be read, and its "
    "pixels have the code 253. Totals over these maps may be too small.",
    PeriodState.NO_MAP: "**Periods without a map:** {}. Their XML files say that no map was made. "
    "Do not count them as free of snow.",
    PeriodState.MISSING: "**Gaps without any snow file:** {}. Do not count them as free of snow.",
}
_FAILURES = {
    "registration": "its coasts do not fit the real ones, so it may be shifted or mirrored",
    "coast-codes": "snowy and snow-free coasts may be exchanged",
    "land-mask": "it contradicts the land mask",
    "antarctica": "too much of Antarctica lacks snow",
    "greenland": "Greenland lacks snow, so the snow chart may be missing from it",
    "southern-land": "it has snow on southern land, for which there was no chart",
    "ice-charts": "it has sea ice where none was charted",
    "chart-dates": "it may be made from a chart of another date",
    "same-chart": "it differs from another map that was made from the same chart",
    "squares": "the tape's copies of one cell disagree",
    "snow-scale": "its snow may be on the wrong scale",
    "surface-type": "it contradicts the land mask",
    "day-counts": "it has impossible numbers of days",
    "hour-count": "its monthly mean counts its hours wrongly",
    "monthly-mean": "its monthly mean is not the mean of its hours",
    "good-cells": "the tape's table of contents does not describe it",
}
# The README tells of synthetic data in its first lines, and of failed checks with the gaps.
_TOLD_ELSEWHERE = (Kind.SYNTHETIC, Kind.FAILED_CHECK)
_CAVEATS = {
    Kind.MIXED_SETTINGS: "**Mixed settings:** {}. These groups were not converted alike, so a "
    "change from one to another may not be real.",
    Kind.ROUGH_COASTS: "**Rough coasts:** {}. The land mask counts every coastal cell as half "
    "land, so areas along coasts are rough, and may differ from those of other periods.",
    Kind.CHANGE_OF_SOURCE: "**Two sources of sea ice:** {}. A change from one to the other may not "
    "be real, so study them separately.",
}
_SPURIOUS_ICE_YEARS = (1992, 1993)


def dates_to_avoid(rows: Sequence[InventoryRow]) -> list[str]:
    """Return the items of a list of one product version's failed checks, partial maps and gaps."""
    items = []
    for check in sorted({check for row in rows for check in row.failed_checks or ()}):
        failed = [row for row in rows if check in (row.failed_checks or ())]
        meaning = _FAILURES.get(check, "it is not plausible")
        items.append(
            f"**Failed check '{as_text(check)}':** {_counted_spans(failed)}. Leave out such a map, "
            f"because {meaning}."
        )
    for state, words in _STATES.items():
        if in_state := [row for row in rows if row.state is state]:
            dates = _spans(in_state) if state is PeriodState.MISSING else _counted_spans(in_state)
            items.append(words.format(dates))
    if not items:
        items.append("There is no gap, and no map is recorded as partial or as failing a check.")
    maps = [row for row in rows if row.state in (PeriodState.COMPLETE, PeriodState.PARTIAL)]
    if unchecked := [row for row in maps if row.failed_checks is None]:
        items.append(
            f"**Not recorded:** {_counted_spans(unchecked)}. These maps do not say whether they "
            "passed any check of their plausibility."
        )
    return items


def other_caveats(
    product: str, rows: Sequence[InventoryRow], caveats: Iterable[Caveat]
) -> Iterator[str]:
    """Yield an item for each of a product version's caveats that is not told elsewhere."""
    for caveat in caveats:
        parts = []
        for (owner, detail), starts in caveat.dates.items():
            if owner == product:
                dates = _spans_from(set(starts), rows)
                parts.append(f"{dates} ({as_text(detail)})" if detail else dates)
        if parts and caveat.notice.kind not in _TOLD_ELSEWHERE:
            words = _CAVEATS.get(caveat.notice.kind, f"**{caveat.notice.kind}:** {{}}.")
            yield words.format("; ".join(sorted(parts)))


def spurious_ice(rows: Sequence[InventoryRow]) -> Iterator[str]:
    """Yield an item for the periods whose sea ice is in ISCCP's list of known errors, if any."""
    affected = [
        row
        for row in rows
        if row.state is not PeriodState.MISSING
        and (row.start.year in _SPURIOUS_ICE_YEARS or _last_day(row).year in _SPURIOUS_ICE_YEARS)
    ]
    if affected:
        yield (
            f"**Spurious sea ice:** {_spans(affected)}. ISCCP's list of known errors (1996) "
            "reports false ice along some coasts in 1992 and 1993."
        )


def _spans_from(starts: set[date], rows: Sequence[InventoryRow]) -> str:
    return _spans(row for row in rows if row.start in starts)


def _counted_spans(rows: Sequence[InventoryRow]) -> str:
    return f"{_spans(rows)} ({counted(len(rows), 'period')})"


def _spans(rows: Iterable[InventoryRow]) -> str:
    """Return all the days of some rows in order of date, with neighbours joined into one span."""
    joined: list[tuple[date, date]] = []
    for row in rows:
        if joined and (row.start - joined[-1][1]).days <= 1:
            joined[-1] = joined[-1][0], max(joined[-1][1], _last_day(row))
        else:
            joined.append((row.start, _last_day(row)))
    return ", ".join(f"{first} to {last}" if first < last else f"{first}" for first, last in joined)


def _last_day(row: InventoryRow) -> date:
    return row.start + timedelta((row.days or 1) - 1)
