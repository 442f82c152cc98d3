"""The step "choose": merges the copies of a map that meet in one run.

A copy has three things that can be damaged or absent: its records, its land mask and its
conversion tables. `Chooser` merges copies in all three. `standing.py` then decides between the
result and the copy that the delivery already has.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from zlib_ng import zlib_ng as zlib

from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.isccp.assembly.tape_reader import Tape
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.findings import Findings
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.conversion import Tables, merged_lines, tables_in
from isccp2snowpex.isccp.headers.volume_id import read_designator
from isccp2snowpex.isccp.layouts.known import LAYOUTS
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.quantities import Quantity
from isccp2snowpex.pipeline.inputs import TapeSettings
from isccp2snowpex.snowpex.provenance import SAMPLE_DESIGNATOR, Source

_MERGED_FROM_SEPARATOR = " and "


# Whether two maps are copies


@dataclass(frozen=True, eq=False)
class Copy:
    """A map, with the description of it that its rasters will carry."""

    map: Map
    source: Source

    @classmethod
    def of(cls, tape_map: Map, designator: str | None) -> "Copy":
        source = Source(
            designator,
            tape_map.layout_name,
            tape_map.file_number,
            tape_map.digest,
            tape_map.lost_records,
            tape_map.period,
            tape_map.sources,
            tape_map.record_checksums,
            failed_checks=tape_map.failed_checks,
        )
        return cls(tape_map, source)

    @property
    def is_synthetic(self) -> bool:
        return self.map.is_synthetic or self.source.designator == SAMPLE_DESIGNATOR

    def agrees_with(self, other: Source) -> bool:
        """Return whether this and another map of its date are equal wherever both have data."""
        own = self.source
        if other.origins.get("north_snow") != own.origins.get("north_snow"):
            return False
        if other.digest == own.digest:
            return True
        # What a revision has changed may lie in just the records that one copy has lost.
        if other_version(other.designator, own.designator):
            return False
        if other.layout == own.layout and other.record_checksums:
            pairs = zip(other.record_checksums, own.record_checksums, strict=False)
            return all(theirs == ours for theirs, ours in pairs if theirs and ours)
        return self._agrees_by_digest(other)

    def _agrees_by_digest(self, other: Source) -> bool:
        """Compare with a map of another layout, or one stored without checksums."""
        layouts = {layout.name: layout for layout in LAYOUTS}
        layout = layouts.get(other.layout) or layouts[self.source.layout]
        lost_there = np.isin(layout.record_of_each_cell(self.map.grid), other.lost_records)
        # Where this copy has lost more, nothing can be compared.
        if (self.map.lost_cells & ~lost_there).any():
            return True
        return self.map.digest_without(lost_there) == other.digest

    def filled_from(self, other: "Copy") -> "Copy":
        """Return this copy with its lost records taken from another, where that has them."""
        if set(self.map.lost_records) <= set(other.map.lost_records):
            return self
        designator = self.source.designator or other.source.designator
        merged = Copy.of(self.map.filled_from(other.map), designator)
        parts = {*_parts_of(self.source), *_parts_of(other.source)}
        by_lost_records = sorted(parts, key=lambda part: (part.rpartition(")")[2], part))
        merged_from = _MERGED_FROM_SEPARATOR.join(by_lost_records)
        return Copy(merged.map, replace(merged.source, merged_from=merged_from))


def _parts_of(source: Source) -> list[str]:
    """Return a description of each read that went into a map."""
    if source.merged_from:
        return source.merged_from.split(_MERGED_FROM_SEPARATOR)
    lost = ", ".join(map(str, source.lost_records))
    return [source.describe() + (f" without record {lost}" if lost else "")]


def other_version(stored: str | None, new: str | None) -> str | None:
    """Return in words which is which, if two designators name two versions of one tape."""
    if stored == new:
        return None
    old, given = read_designator(stored or ""), read_designator(new or "")
    if not (old and given) or old.version == given.version or old.sequence != given.sequence:
        return None
    is_later = (len(given.version), given.version) > (len(old.version), old.version)
    return (
        f"the delivery has version {old.version} of this tape, and this is the "
        f"{'later' if is_later else 'earlier'} version {given.version}"
    )


# Copies that meet in one run


@dataclass(frozen=True, eq=False)
class Headers:
    """What a tape's header files give its maps: the land mask and the conversion tables."""

    geography: Geography | None
    tables: Tables | None
    # What is left of a file of tables that cannot be read alone.
    table_lines: list[str]

    def agrees_with(self, other: "Headers") -> bool:
        """Return whether nothing in the two contradicts."""
        if self.geography and other.geography and not self.geography.agrees_with(other.geography):
            return False
        return not (self.tables and other.tables) or self.tables.agrees_with(other.tables)

    def filled_from(self, other: "Headers") -> "Headers":
        """Return these headers with what they lack taken from another read of the tape."""
        geography, tables = self.geography or other.geography, self.tables or other.tables
        if self.geography and other.geography:
            geography = self.geography.filled_from(other.geography)
        if self.tables and other.tables:
            tables = self.tables.filled_from(other.tables)
        lines = merged_lines(self.table_lines, other.table_lines)
        if tables is None and self.table_lines and other.table_lines:
            tables = tables_in(lines)
        return Headers(geography, tables, lines)

    @property
    def missing_mask_parts(self) -> float:
        """Return how many of the mask's cells are missing, and one more for a missing grid."""
        if self.geography is None:
            return math.inf
        return self.geography.unknown_cells + (1 if self.geography.lacks_grid else 0)

    @property
    def missing_tables(self) -> int:
        return len(self.tables.missing if self.tables else Quantity)

    def is_better_than(self, other: "Headers") -> bool:
        """Return whether these, which were filled from `other`, have anything more."""
        return (
            self.missing_mask_parts < other.missing_mask_parts
            or self.missing_tables < other.missing_tables
        )


@dataclass(frozen=True)
class ChosenCopies:
    """The best copies that a run has so far of a tape's maps, and of its headers."""

    copies: list[Copy]
    headers: Headers


@dataclass(eq=False)
class _KnownTape:
    """All the reads of one tape that the run has met."""

    layout_name: str
    grid: CellGrid
    headers: Headers
    maps: list["_KnownMap"] = field(default_factory=list)


@dataclass(eq=False)
class _KnownMap:
    """A map that the run has met. Its values are kept only if a later read can improve it."""

    source: Source
    tape: _KnownTape
    input_position: int
    # The map without its values, and the values compressed.
    _packed: tuple[Map, bytes] | None = None

    def keep(self, tape_map: Map) -> None:
        emptied = replace(tape_map, values=tape_map.values[:0].copy())
        self._packed = emptied, zlib.compress(tape_map.values.tobytes(), 1)

    def forget_values(self) -> None:
        self._packed = None

    def kept_copy(self) -> Copy | None:
        if self._packed is None:
            return None
        emptied, content = self._packed
        values = np.frombuffer(zlib.decompress(content), np.uint8)
        values = values.reshape(-1, *emptied.values.shape[1:])
        return Copy(replace(emptied, values=values), self.source)


# A family of layouts, a date, and an hour if it has one.
_Slot = tuple[str, date, int | None]


class Chooser:
    """Merges the copies that one run meets, so that the order of its inputs does not matter."""

    def __init__(self, inputs: list[str], settings: TapeSettings, overwrite: bool) -> None:
        self._inputs, self._settings, self._overwrite = inputs, settings, overwrite
        self._maps: dict[_Slot, list[_KnownMap]] = defaultdict(list)
        self._by_designator: dict[str, _KnownTape] = {}

    def choose(self, tape: Tape, findings: Findings) -> ChosenCopies:
        """Return what to deliver for a tape, completed from the earlier reads of it.

        It includes the maps that only an earlier read has, if this read improves their headers.
        """
        headers = Headers(tape.geography, tape.tables, tape.unreadable_table_lines)
        known_tape = _KnownTape(tape.layout.name, tape.grid, headers)
        earlier_reads = []
        if tape.designator in self._by_designator:
            earlier_reads.append(self._by_designator[tape.designator])
        chosen: dict[_KnownMap, Copy] = {}
        rivals = _Rivals()
        for tape_map in tape.maps:
            copy = Copy.of(tape_map, tape.designator)
            known_maps = self._maps[tape.layout.family, tape_map.date, tape_map.hour]
            absorbed = []
            for known in known_maps:
                if _can_merge(known.tape, known_tape) and copy.agrees_with(known.source):
                    earlier_reads.append(known.tape)
                    copy = copy.filled_from(known.kept_copy() or copy)
                    absorbed.append(known)
            if self._overwrite and not rivals.admit(copy, known_maps):
                continue
            for known in absorbed:
                known.forget_values()  # the new copy has all that these have
            known_maps.append(_KnownMap(copy.source, known_tape, tape_map.input_file.position))
            known_tape.maps.append(known_maps[-1])
            chosen[known_maps[-1]] = copy
        rivals.warn(self._inputs, findings)

        improved = _join(known_tape, earlier_reads)
        self._update_memory(tape, known_tape, chosen)
        return ChosenCopies(_with_orphans(list(chosen.values()), improved), known_tape.headers)

    def _update_memory(
        self, tape: Tape, known_tape: _KnownTape, chosen: dict[_KnownMap, Copy]
    ) -> None:
        """Keep the values of a tape's maps only while records or headers are lacking."""
        if tape.designator:
            self._by_designator[tape.designator] = known_tape
        headers, settings = known_tape.headers, self._settings
        lacks_mask = headers.missing_mask_parts and not settings.land_mask
        needs_tables = tape.layout.has_conversion_tables and not settings.tables
        lacks_headers = lacks_mask or (needs_tables and headers.missing_tables)
        for known in known_tape.maps:
            if not (lacks_headers or known.source.lost_records):
                known.forget_values()
            elif known in chosen:
                known.keep(chosen[known].map)


def _can_merge(earlier: _KnownTape, later: _KnownTape) -> bool:
    """Return whether the bytes of two tapes' maps stand for the same cells."""
    return earlier.layout_name == later.layout_name and earlier.grid == later.grid


def _join(tape: _KnownTape, earlier_reads: list[_KnownTape]) -> list[Copy]:
    """Merge earlier reads into `tape`, and return those of their maps that gain headers by it."""
    joined = []
    for earlier in dict.fromkeys(earlier_reads):
        if earlier is tape or not _can_merge(earlier, tape):
            continue
        if tape.headers.agrees_with(earlier.headers):
            tape.headers = tape.headers.filled_from(earlier.headers)
            joined.append(earlier)
    improved = []
    for earlier in joined:
        gains_headers = tape.headers.is_better_than(earlier.headers)
        for known in earlier.maps:
            known.tape = tape
            if gains_headers and (copy := known.kept_copy()):
                improved.append(copy)
        tape.maps[:0], earlier.maps = earlier.maps, []
    return improved


def _with_orphans(copies: list[Copy], earlier_copies: list[Copy]) -> list[Copy]:
    """Return a tape's copies, and the latest earlier copy for each date that it has none of."""
    orphans = {(copy.map.date, copy.map.hour): copy for copy in earlier_copies}
    for copy in copies:
        orphans.pop((copy.map.date, copy.map.hour), None)
    return [*copies, *orphans.values()]


@dataclass
class _Rivals:
    """With --overwrite, settles different maps of one date by the order of the command line."""

    # The periods in contest, by the positions of the input that loses and the one that wins.
    contests: dict[tuple[int, int], set[date]] = field(default_factory=lambda: defaultdict(set))

    def admit(self, copy: Copy, known_maps: list[_KnownMap]) -> bool:
        """Return whether a copy is to be delivered, given the run's earlier maps of its date."""
        if not known_maps:
            return True
        last = max(reversed(known_maps), key=lambda known: known.input_position)
        # Between maps with different verdicts, `compare` decides.
        if copy.agrees_with(last.source) or copy.source.failed_checks != last.source.failed_checks:
            return True
        # Loose files are read as one tape, so a map can be read after one that is named later.
        loser, winner = sorted((last.input_position, copy.map.input_file.position))
        self.contests[loser, winner].add(copy.map.period.start)
        return winner == copy.map.input_file.position

    def warn(self, inputs: list[str], findings: Findings) -> None:
        for (loser, winner), starts in self.contests.items():
            dates = first_few(sorted(starts))
            rivals = f"{inputs[loser]} and {inputs[winner]} have different maps"
            if loser == winner:
                rivals = f"{inputs[winner]} holds more than one map"
            findings.warn(
                Kind.RIVAL_MAPS,
                f"{rivals} for {dates}. With --overwrite the last one wins, which is from "
                f"{inputs[winner]}.",
                min(starts),
            )
