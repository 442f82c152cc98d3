"""Matches the maps of a delivery with those of a reference, by period or by calendar month."""

from collections.abc import Container, Hashable, Sequence
from itertools import chain
from statistics import median
from typing import NamedTuple

from isccp2snowpex.analysis.monthly import MOST_MISSING_DAYS, Month
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import MONTHS, Calendar, Period
from isccp2snowpex.common.phrases import first_few

# Each period with a key for its map, or with None if it has none.
DatedMaps = Sequence[tuple[Period, Hashable]]
# Each group of maps that cover some days together, with the number of those days.
Shares = dict[tuple[Hashable, ...], int]
# A month against half-months is much longer, and eight days against five are not.
_MUCH_LONGER = 1.75


class Match(NamedTuple):
    """A period or a month, with the maps of each side that cover its days."""

    period: Period
    own: Shares
    theirs: Shares
    # Of a period, all. Of a month, those that both sides cover.
    days: int
    # False for a month that lacks too many days.
    is_complete: bool = True


def members(shares: Shares) -> list[Hashable]:
    """Return each of the maps once."""
    return list(dict.fromkeys(chain(*shares)))


def match_periods(own: DatedMaps, theirs: DatedMaps) -> list[Match]:
    """Return the delivery's periods that share a day with the reference."""
    calendar = Calendar((period, key) for period, key in theirs if key)
    matches = []
    for period, key in own:
        if key and (shares := calendar.shares(period)):
            matches.append(Match(period, {(key,): period.days}, shares, period.days))
    return matches


def match_months(
    months: Sequence[Period], own: DatedMaps, theirs: DatedMaps, blank: Container[Hashable] = ()
) -> list[Match]:
    """Return the months in which both sides share a day. The maps in `blank` count as missing."""
    a, b = (
        Calendar((period, key) for period, key in maps if key and key not in blank)
        for maps in (own, theirs)
    )
    matches = []
    for month in months:
        if days := sum(day in a and day in b for day in month.dates()):
            sides = a.shares(month), b.shares(month)
            fewest = min(sum(shares.values()) for shares in sides)
            matches.append(Match(month, *sides, days, Month(month.start, fewest, None).is_complete))
    return matches


def thin_overlap_warnings(matches: list[Match], title: str) -> list[Notice]:
    """Return a warning if the reference covers less than half of some periods."""
    thin = []
    for match in matches:
        if 2 * (days := sum(match.theirs.values())) < match.days:
            thin.append(f"{match.period.start} ({days} of {match.days} days)")
    text = (
        f"{title} covers less than half of the periods from {first_few(thin)}. Their scores "
        "compare different days, so leave them out of any summary, as with --start and --end."
    )
    return [Notice.warning(Kind.INCOMPLETE_PERIODS, text)] if thin else []


def incomplete_month_warnings(months: list[Period], matches: list[Match]) -> list[Notice]:
    """Return a warning if any of some months lacks too many days."""
    complete = {match.period for match in matches if match.is_complete}
    lacking = [f"{month.start:%Y-%m}" for month in months if month not in complete]
    text = (
        f"the delivery or the reference lacks more than {MOST_MISSING_DAYS} days in "
        f"{first_few(lacking, 12)}. Such a month stays out of pools. Check the column 'days' "
        "before you use its scores."
    )
    return [Notice.warning(Kind.INCOMPLETE_MONTHS, text)] if lacking else []


def long_reference_warnings(matches: list[Match], theirs: DatedMaps, title: str) -> list[Notice]:
    """Return a warning if the reference's periods are much longer than those that are scored."""
    used = {key for match in matches for key in members(match.theirs)}
    own_days = median(match.period.days for match in matches)
    their_days = median(period.days for period, key in theirs if key in used)
    if their_days < _MUCH_LONGER * own_days:
        return []
    remedy = "Add --monthly to compare monthly means."
    if their_days > max(MONTHS):
        remedy = "Choose a reference of a month at most, and use --monthly."
    text = (
        f"each map of {title} stands for about {their_days:.0f} days, but each score for "
        f"{own_days:.0f}, so real change within those days counts as error. {remedy}"
    )
    return [Notice.warning(Kind.LONG_REFERENCE, text)]
