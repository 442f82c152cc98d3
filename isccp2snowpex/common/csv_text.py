"""Writes tables as CSV, in which users' names stay text."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from operator import attrgetter
from typing import Any

# A spreadsheet would run such a name as a formula. Numbers, as in a box of degrees, are harmless.
_FORMULA = re.compile(r"(?![-+][\d.,\s-]*\d$)\s*[-+=@]|[\t\r]")


def as_csv(columns: Mapping[str, str], rows: Iterable[object]) -> list[str]:
    """Return the lines of a table, given the field for each heading. Areas are whole km²."""
    values_of = attrgetter(*columns.values())
    writers = [_area if name.endswith("_km2") else csv_cell for name in columns.values()]
    lines = [",".join(columns)]
    for row in rows:
        lines.append(
            ",".join([write(value) for write, value in zip(writers, values_of(row), strict=True)])
        )
    return lines


def _area(km2: float | None) -> str:
    return "" if km2 is None else str(round(km2))


def csv_cell(value: Any) -> str:
    """Return a value as one cell of a line."""
    if isinstance(value, float):
        return f"{round(value, 6) + 0:.10g}"
    return _text(value)


@lru_cache(maxsize=8192)
def _text(value: Any) -> str:
    """Return a cell that a spreadsheet will show, and not run."""
    text = "" if value is None else str(value)
    if _FORMULA.match(text):
        text = f"'{text}"
    if re.search('[,"\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text
