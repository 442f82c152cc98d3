"""The text of one header file, as lines and as a table."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from isccp2snowpex.isccp.headers.table import HeaderTable


@dataclass(frozen=True, eq=False)
class Section:
    """One header file's text."""

    lines: list[str]
    table: HeaderTable | None = None

    @cached_property
    def digest(self) -> bytes:
        """The same however its lines were ended or padded."""
        text = "\n".join(filter(None, map(str.rstrip, self.lines)))
        return hashlib.sha256(text.encode(errors="replace")).digest()
