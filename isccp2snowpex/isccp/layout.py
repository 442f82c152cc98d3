"""What the common code asks of a tape layout. `layouts/` has the answers."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Protocol

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import CellGrid, Indices, standard_grid
from isccp2snowpex.isccp.checks import Check, Evidence
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.transfer import dropped_top_bits

if TYPE_CHECKING:
    from isccp2snowpex.isccp.headers.contents import Contents, Entry
    from isccp2snowpex.isccp.headers.sections import Section
    from isccp2snowpex.isccp.headers.table import Table
    from isccp2snowpex.isccp.headers.volume_id import VolumeId
    from isccp2snowpex.isccp.maps import Map
    from isccp2snowpex.isccp.records.scan import Record
    from isccp2snowpex.isccp.records.trust import BinaryFile


Signature = Mapping[str, Sequence[Collection[int]]]
ANY_BYTE = range(256)


class HeaderFiles(Protocol):
    """One tape's header files by role, and the place to report on them."""

    def text(self, role: Role) -> "Section | None": ...

    def binary(self, role: Role) -> "BinaryFile | None": ...

    def damaged(self, role: Role, messages: Iterable[str]) -> None: ...

    def warn(self, role: Role, messages: Iterable[str]) -> None: ...


class Layout(ABC):
    """Has no state: each layout is one instance, listed in `layouts/known.py`."""

    name: str
    # The data type in the tape designator. Later stages choose the translation by it.
    family: str
    zones: int
    record_size: int
    records: int
    # Has at least the fields `file` and `record`.
    prefix: np.dtype[np.void]
    # A prefix fits one of these. Each gives the values that some fields may have, byte by byte.
    # Unused bytes prove nothing, so they are left out.
    signatures: Sequence[Signature]
    # The prefix's fields that say which map a record belongs to, besides the file number.
    stamp_fields: tuple[str, ...]
    # The fields that every record of a file repeats.
    shared_fields: tuple[str, ...]
    has_conversion_tables = False

    @cached_property
    def prefix_size(self) -> int:
        return self.prefix.itemsize

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each field of the prefix lies."""
        fields = (self.prefix.fields or {}).items()
        return {name: slice(at, at + kind.itemsize) for name, (kind, at, *_) in fields}

    def fields(self, record: bytes, *names: str) -> bytes:
        return b"".join([record[self.spans[name]] for name in names])

    def record_number(self, record: bytes) -> int:
        return record[self.spans["record"].start]

    def file_number(self, record: bytes) -> int:
        return record[self.spans["file"].start]

    # Records

    def accepts(self, prefix: bytes) -> bool:
        """Whether bytes that fit a signature are a prefix."""
        return True

    def is_beyond_chance(self, prefix: bytes) -> bool:
        """Whether it is also a prefix where no record is expected, as amid a map's own bytes."""
        return True

    def used_size(self, number: int) -> int:
        """How much of a record is not padding."""
        return self.record_size

    def role_of(self, record: bytes) -> Role:
        return Role.DATA

    @abstractmethod
    def date_of(self, record: bytes) -> date | None: ...

    @abstractmethod
    def period(self, day: date) -> Period: ...

    @abstractmethod
    def describe(self, record: bytes) -> str:
        """A prefix's leading fields in words, for error messages."""

    def expected_prefix(self, number: int) -> str:
        return f"the prefix of record {number}"

    @abstractmethod
    def check_record(
        self, grid: CellGrid, geography: Geography | None, record: "Record"
    ) -> str | None:
        """What is wrong with the content of a record of the right length, if anything shows."""

    def check_file(self, records: Sequence["Record"]) -> str | None:
        """A fault that spoils all the records of a file, even those that pass their own check."""
        is_seven_bit = all(record.data.isascii() for record in records)
        return dropped_top_bits(records[0].data) if is_seven_bit else None

    def record_of_each_cell(self, grid: CellGrid) -> Indices:
        """Counted from 1."""
        cells_in_a_record = -(-grid.size // self.records)
        return np.arange(grid.size) // cells_in_a_record + 1

    def cells_by_record(self, grid: CellGrid) -> tuple[int, ...]:
        """Return how many cells each record holds."""
        return _cells_by_record(self, grid)

    @abstractmethod
    def decode(self, file: "BinaryFile", day: date, grid: CellGrid) -> tuple["Map", list[str]]:
        """The map, and warnings about it. Raises InputError if it cannot be used."""

    def checks(self, evidence: Evidence) -> list[Check]:
        """The tape, tested by each rule of its documents."""
        return []

    # Header files

    def text_role(self, lines: Sequence[str]) -> Role | None:
        """For a header file that is no table."""
        return None

    def header_role(self, lines: Sequence[str], table: "Table") -> Role | None:
        """Which of this layout's header files a table is, even if it cannot be read."""
        return None

    def read_contents(self, table: "Table") -> "Contents":
        """Raises InputError if the columns cannot be told apart."""
        raise InputError("this layout has no table of contents")

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        return standard_grid(self.zones), None

    def listed_sources(self, entry: "Entry", volume_id: "VolumeId | None") -> dict[str, str]:
        """What the header files say of a map's sources, beyond its prefix."""
        return {}


@lru_cache(maxsize=8)
def _cells_by_record(layout: Layout, grid: CellGrid) -> tuple[int, ...]:
    counts = np.bincount(layout.record_of_each_cell(grid), minlength=layout.records + 1)
    return tuple(counts[1:].tolist())
