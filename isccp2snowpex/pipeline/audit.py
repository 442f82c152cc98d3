"""Looks over a whole product after a run, for what no single tape can show."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.snowpex.name_parser import parse_name
from isccp2snowpex.snowpex.names import Product, Tree
from isccp2snowpex.snowpex.provenance import Provenance
from isccp2snowpex.store.files import Store

_Periods = Container[tuple[Product, Period]]


@dataclass(frozen=True)
class Holdings:
    """The periods that a product has, judged by its original tree, which every run writes."""

    store: Store
    tree: Tree
    # The file names of each.
    periods: dict[Period, list[str]]

    @classmethod
    def of(cls, store: Store, tree: Tree) -> "Holdings":
        # The names of a period's files end alike, so only one of them is parsed.
        by_ending: dict[str, list[str]] = {}
        for name in sorted(store.names_in(tree.folder)):
            if name.startswith(tree.product.stem) and name.endswith((".tif", ".xml")):
                ending = name[len(f"{tree.product.stem}_SCF") : -len(".tif")]
                by_ending.setdefault(ending, []).append(name)
        periods: dict[Period, list[str]] = {}
        for names in by_ending.values():
            try:
                parsed = parse_name(Path(names[0]))
            except ValueError:
                continue
            if parsed.start and parsed.days:
                periods[Period(parsed.start, parsed.days)] = names
        return cls(store, tree, dict(sorted(periods.items())))

    def gaps(self) -> list[tuple[date, date]]:
        """Return the first and the last day of each stretch that no file covers."""
        gaps = []
        for earlier, later in pairwise(self.periods):
            first, last = earlier.end + timedelta(1), later.start - timedelta(1)
            if first <= last:
                gaps.append((first, last))
        return gaps

    def periods_without_map(self) -> list[Period]:
        """Return the periods in gaps, and those with only NO files, which a new grid may lack."""
        periods = []
        for earlier, later in pairwise(self.periods):
            periods += earlier.periods_until(later)
        for period, names in self.periods.items():
            if all(name.endswith(".xml") for name in names):
                periods.append(period)
        return sorted(periods)

    def overlapping(self) -> list[Period]:
        """Return the periods that begin before the one before them has ended."""
        return [later for earlier, later in pairwise(self.periods) if later.start <= earlier.end]

    def older_periods(self, current: _Periods) -> list[Period]:
        """Return the periods whose snow an earlier release has translated by other rules."""
        older = []
        for period, names in self.periods.items():
            rasters = [name for name in names if name.endswith(".tif") and "_VAA_" not in name]
            if not rasters or (self.tree.product, period) in current:
                continue
            stored = self.store.provenance(f"{self.tree.folder}/{rasters[-1]}")
            if isinstance(stored, Provenance) and stored.has_older_rules:
                older.append(period)
        return older


def older_rules_warning(products: list[Holdings], current: _Periods) -> list[Notice]:
    """Return one warning if any periods besides `current` follow older rules, or else none."""
    described = []
    for holdings in products:
        if older := holdings.older_periods(current):
            span = f"{older[0].start} to {older[-1].end}"
            described.append(f"{len(older):,} periods of {holdings.tree.product.stem} ({span})")
    if not described:
        return []
    text = (
        f"{' and '.join(described)} were made by an earlier release, whose quality flags and some "
        "values differ. Convert their tapes again with --overwrite."
    )
    return [Notice.warning(Kind.OLDER_RULES, text)]


def continuity_warnings(holdings: Holdings) -> Iterator[Notice]:
    """Yield a warning for a product's gaps, and one for its overlapping periods."""
    product = holdings.tree.product.stem
    if gaps := holdings.gaps():
        spans = first_few([f"{first} to {last}" for first, last in gaps])
        yield Notice.warning(
            Kind.GAP,
            f"{product} has a gap between its tapes, from {spans}. Convert the tapes for those "
            "days, or add --fill-gaps to record that they have no maps.",
        )
    if overlapping := [period.start for period in holdings.overlapping()]:
        yield Notice.warning(
            Kind.OVERLAP,
            f"the periods of {product} from {first_few(overlapping)} overlap earlier ones, so some "
            "days have two maps. Check the tapes' dates with 'isccp2snowpex inspect'.",
        )
