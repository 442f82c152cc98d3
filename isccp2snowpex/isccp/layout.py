"""What the common code asks of a tape layout. `layouts/` has the answers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from isccp2snowpex.isccp.cells import CellGrid, Indices, standard_grid
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.roles import Role

if TYPE_CHECKING:
    from isccp2snowpex.isccp.headers.contents import Entry
    from isccp2snowpex.isccp.headers.sections import Section
    from isccp2snowpex.isccp.headers.volume_id import VolumeId
    from isccp2snowpex.isccp.maps import Map
    from isccp2snowpex.isccp.records.scan import Record
    from isccp2snowpex.isccp.records.trust import BinaryFile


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
    # Matches a prefix whose fixed bytes are right.
    pattern: re.Pattern[bytes]
    # The prefix's fields that say which map a record belongs to, besides the file number.
    stamp_fields: tuple[str, ...]
    # The fields that every record of a file repeats.
    shared_fields: tuple[str, ...]
    has_conversion_tables = False

    @property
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
        """For a file that has lost records: a cause that spoils the others too."""
        return None

    def record_of_each_cell(self, grid: CellGrid) -> Indices:
        """Counted from 1."""
        cells_in_a_record = -(-grid.size // self.records)
        return np.arange(grid.size) // cells_in_a_record + 1

    @abstractmethod
    def decode(self, file: "BinaryFile", day: date, grid: CellGrid) -> tuple["Map", list[str]]:
        """The map, and warnings about it. Raises InputError if it cannot be used."""

    # Header files

    def header_role(self, line: str) -> Role | None:
        """Which of this layout's header files has rows like `line`."""
        return None

    def read_contents(self, lines: Iterable[str]) -> list["Entry"]:
        return []

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        return standard_grid(self.zones), None

    def listed_sources(self, entry: "Entry", volume_id: "VolumeId | None") -> dict[str, str]:
        """What the header files say of a map's sources, beyond its prefix."""
        return {}
