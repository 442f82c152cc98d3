"""The part of a tape layout that is needed to find its binary records and tell them apart."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from isccp2snowpex.isccp.roles import Role

Signature = Mapping[str, Sequence[Collection[int]]]
ANY_BYTE = range(256)


class RecordFormat(ABC):
    """The size and the prefix of a layout's records. `Layout` adds what they mean."""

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
    def describe(self, record: bytes) -> str:
        """A prefix's leading fields in words, for error messages."""

    def expected_prefix(self, number: int) -> str:
        return f"the prefix of record {number}"
