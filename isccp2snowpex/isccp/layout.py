"""What the common code asks of a tape layout. `layouts/` has the answers."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from typing import Protocol

import numpy as np

from isccp2snowpex.common.arrays import Indices
from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Notice
from isccp2snowpex.common.periods import Period
from isccp2snowpex.isccp.cells import CellGrid, standard_grid
from isccp2snowpex.isccp.checks import Check, Evidence
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.contents import Contents, ContentsEntry
from isccp2snowpex.isccp.headers.sections import Section
from isccp2snowpex.isccp.headers.table import HeaderTable
from isccp2snowpex.isccp.headers.volume_id import VolumeId
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records.format import RecordFormat
from isccp2snowpex.isccp.records.scan import Record
from isccp2snowpex.isccp.records.trust import BinaryFile
from isccp2snowpex.isccp.roles import Role
from isccp2snowpex.tape.transfer import dropped_top_bits


class HeaderFiles(Protocol):
    """One tape's header files by role, and the place to report on them."""

    def text(self, role: Role) -> Section | None: ...

    def binary(self, role: Role) -> BinaryFile | None: ...

    def damaged(self, role: Role, messages: Iterable[str]) -> None: ...

    def warn(self, role: Role, messages: Iterable[str]) -> None: ...


class Layout(RecordFormat):
    """Has no state: each layout is one instance, listed in `layouts/known.py`."""

    name: str
    # The data type in the tape designator. Later stages choose the translation by it.
    family: str
    zones: int
    has_conversion_tables = False

    # Records

    @abstractmethod
    def period(self, day: date) -> Period: ...

    @abstractmethod
    def check_record(
        self, grid: CellGrid, geography: Geography | None, file: Sequence[Record], record: Record
    ) -> Notice | None:
        """Return what is wrong with the content of one of a file's records, if anything shows."""

    def check_file(self, records: Sequence[Record]) -> Notice | None:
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
    def decode(self, file: BinaryFile, day: date, grid: CellGrid) -> tuple[Map, list[Notice]]:
        """Return the map, and warnings about it."""

    def checks(self, evidence: Evidence) -> list[Check]:
        """The tape, tested by each rule of its documents."""
        return []

    # Header files

    def text_role(self, lines: Sequence[str]) -> Role | None:
        """For a header file that is no table."""
        return None

    def header_role(self, lines: Sequence[str], table: HeaderTable) -> Role | None:
        """Which of this layout's header files a table is, even if it cannot be read."""
        return None

    def read_contents(self, table: HeaderTable) -> Contents:
        """Raises InputError if the columns cannot be told apart."""
        raise InputError("this layout has no table of contents")

    def entry_of(self, record: bytes) -> ContentsEntry:
        """Return the row that a table of contents should have for a record's file."""
        return ContentsEntry(self.file_number(record), self.date_of(record))

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        return standard_grid(self.zones), None

    def listed_sources(self, entry: ContentsEntry, volume_id: VolumeId | None) -> dict[str, str]:
        """What the header files say of a map's sources, beyond its prefix."""
        return {}


@lru_cache(maxsize=8)
def _cells_by_record(layout: Layout, grid: CellGrid) -> tuple[int, ...]:
    counts = np.bincount(layout.record_of_each_cell(grid), minlength=layout.records + 1)
    return tuple(counts[1:].tolist())
