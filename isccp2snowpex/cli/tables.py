"""Results as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping


def as_csv(columns: Mapping[str, str], rows: Iterable[object]) -> list[str]:
    """`columns` gives each heading its field. Areas are whole km²."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow(_cell(name, getattr(row, name)) for name in columns.values())
    return buffer.getvalue().splitlines()


def _cell(name: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    return round(value) if name.endswith("_km2") else f"{round(value, 6) + 0:.10g}"
