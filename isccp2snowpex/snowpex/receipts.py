"""Receipts, which record the files from which a conversion took its maps.

They are only a record, and no decision depends on them.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from isccp2snowpex.snowpex.names import EXTRA_FOLDER

RECEIPT_FOLDER = f"{EXTRA_FOLDER}/receipts"


@dataclass(frozen=True)
class SuppliedMap:
    start: date
    # As in `PeriodResult`.
    content: str
    # As in the tag MAP_SHA256 of its rasters.
    sha256: str


@dataclass(frozen=True)
class SupplyingFile:
    # Without its folders.
    name: str
    size: int
    sha256: str
    maps: Sequence[SuppliedMap]


@dataclass(frozen=True)
class Receipt:
    """What one tape supplied in one run. A tape that is a folder has a file for each map."""

    # In UTC, by ISO 8601.
    time: str
    software_version: str
    options: Mapping[str, object]
    product: str
    version: str
    files: Sequence[SupplyingFile]

    def as_file(self) -> tuple[str, bytes]:
        """Return its path in the delivery and its content. No two receipts share a path."""
        content = json.dumps(self, default=_as_json).encode() + b"\n"
        first = min(supplied.start for file in self.files for supplied in file.maps)
        digest = hashlib.sha256(content).hexdigest()[:16]
        name = f"{self.product}_{self.version}_{first:%Y%m%d}_{digest}.json"
        return f"{RECEIPT_FOLDER}/{name}", content


def _as_json(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else vars(value)
