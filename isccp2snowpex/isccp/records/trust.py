"""Sorts records into the files that they came from, and decides which to trust."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from zlib_ng.zlib_ng import crc32

from isccp2snowpex.common.notices import Notice
from isccp2snowpex.isccp.records.format import RecordFormat
from isccp2snowpex.isccp.records.scan import Record
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.model import damage

# Says what is wrong with a record's content, if anything.
RecordCheck = Callable[[Record], Notice | None]
_MISSING = damage("missing, or too damaged to be recognised")


@dataclass(frozen=True)
class BinaryFile:
    """One map's records after every check."""

    layout: RecordFormat
    # A record whose prefix speaks for the file; it is trustworthy only if `good` has entries.
    prefix: bytes
    good: dict[int, bytes]
    lost: dict[int, Notice]
    # Record numbers that were there more than once.
    repeated: list[int]
    strangers: list[Notice]

    def checksums(self) -> tuple[str | None, ...]:
        """Of each record's values, by which two copies can be compared where both have data."""
        layout = self.layout
        return tuple(
            f"{crc32(self.good[number][layout.prefix_size : layout.used_size(number)]):08x}"
            if number in self.good
            else None
            for number in range(1, layout.records + 1)
        )


def _identity(record: Record) -> tuple[RecordFormat, Role, int, bytes]:
    layout, data = record.layout, record.data
    return (
        layout,
        layout.role_of(data),
        layout.file_number(data),
        layout.fields(data, *layout.stamp_fields),
    )


def _shared(layout: RecordFormat, record: bytes) -> bytes:
    return layout.fields(record, *layout.shared_fields)


def _numbers(records: Iterable[Record]) -> set[int]:
    return {record.layout.record_number(record.data) for record in records if record.located}


def _continues(file: list[Record], run: list[Record]) -> bool:
    """One wrong byte changes a record's file number, type or date, but not all of them."""
    located = [record for record in file if record.located]
    if not located:
        return file[0].layout is run[0].layout
    if not run[0].located:
        layout = located[-1].layout
        return run[0].layout is layout and len(_numbers(file)) < layout.records
    ours = Counter(map(_identity, located)).most_common(1)[0][0]
    theirs = _identity(run[0])
    differences = sum(a != b for a, b in zip(ours, theirs, strict=True))
    if theirs in map(_identity, located):
        return True
    if ours[0] is not theirs[0] or differences > 1:
        return False
    return len(run) == 1 or not _numbers(file) & _numbers(run)


def split_files(records: Iterable[Record]) -> list[list[Record]]:
    """Group neighbouring records by file, where no tape marks do."""
    files: list[list[Record]] = []
    for _, group in groupby(records, lambda record: record.located and _identity(record)):
        run = list(group)
        if files and _continues(files[-1], run):
            files[-1] += run
        else:
            files.append(run)
    return files


def settle(
    records: list[Record], check: RecordCheck | None = None, listed: Collection[date] = ()
) -> BinaryFile:
    """Place each record by its own number. `listed` dates break a tie between prefixes."""
    layout = records[0].layout
    prefix, tie = _agreed_prefix(records, listed)
    separator = Counter(record.separator for record in records if not record.fault)
    usual_separator = min(separator, key=lambda key: (-separator[key], key), default=b"")
    copies: dict[int, list[bytes]] = {}
    faults: dict[int, Notice] = {}
    seen: Counter[int] = Counter()
    strangers = []
    number = 0
    for record in records:
        number = layout.record_number(record.data) if record.located else number + 1
        seen[number] += 1
        fault = record.fault or _prefix_fault(record, number, prefix)
        if fault and not record.fault and record.located:
            strangers.append((number, fault))
        if not fault and record.separator and record.separator != usual_separator:
            # Byte 10 is also a valid code, so a lone line feed may be a byte pushed out.
            extra = len(record.separator)
            fault = damage(f"expected {layout.record_size:,} bytes, found {extra} more")
        fault = (tie if not record.fault else None) or fault or (check(record) if check else None)
        if fault:
            faults.setdefault(number, fault)
        else:
            copies.setdefault(number, []).append(record.data)
    good = {}
    for number, versions in copies.items():
        if versions.count(versions[0]) == len(versions):
            good[number] = versions[0]
        else:
            faults[number] = damage("it was written twice, with different contents")
    lost = {
        number: faults.get(number, _MISSING)
        for number in range(1, layout.records + 1)
        if number not in good
    }
    repeated = sorted(number for number in good if seen[number] > 1)
    unplaced = [fault for number, fault in strangers if number not in lost]
    return BinaryFile(layout, prefix, good, lost, repeated, unplaced)


def _agreed_prefix(records: list[Record], listed: Collection[date]) -> tuple[bytes, Notice | None]:
    """The prefix that most records share, and why none can be trusted if there is no such one."""
    layout = records[0].layout
    located = [record for record in records if record.located] or records
    voters = [record.data for record in located if not record.fault] or [located[0].data]
    ballots = [_shared(layout, data) for data in voters]
    examples = dict(zip(ballots, voters, strict=True))
    votes = Counter(ballots)
    ranked = sorted(
        (
            (count, layout.date_of(examples[key]) in listed, examples[key])
            for key, count in votes.items()
        ),
        reverse=True,
    )
    prefix = ranked[0][2]
    if len(ranked) > 1 and ranked[0][:2] == ranked[1][:2]:
        rival = layout.describe(ranked[1][2])
        return prefix, damage(f"the records disagree: {layout.describe(prefix)} against {rival}")
    return prefix, None


def _prefix_fault(record: Record, number: int, prefix: bytes) -> Notice | None:
    layout, data = record.layout, record.data
    if not record.located:
        expected = layout.expected_prefix(number)
        return damage(f"expected {expected}, found {layout.describe(data)}")
    if _shared(layout, data) != _shared(layout, prefix):
        return damage(
            f"its first bytes ({layout.describe(data)}) differ from those of the other records "
            f"({layout.describe(prefix)})"
        )
    return None
