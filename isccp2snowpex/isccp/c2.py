"""Stage C2 data files: 67 records of 99 cells, each of 72 counts."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.cells import Bytes, CellGrid
from isccp2snowpex.isccp.layouts import C2, MONTHLY_MEAN
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records import BinaryFile
from isccp2snowpex.isccp.scan import REACHED_BY_DAMAGE, Record
from isccp2snowpex.tape.transfer import describe_text_mode

VARIABLE_COUNT = 72
MISSING = 255
HOURS = range(0, 24, 3)
SATELLITE_TYPES = (
    "western_pacific",
    "european",
    "eastern_pacific",
    "american",
    "asian",
    "afternoon_polar",
    "morning_polar",
)
_CELLS_PER_RECORD = 99
_CORRECTION_SCALES = {"TC": 10, "TS": 10, "TAU": 100, "RS": 1000}


@lru_cache(maxsize=2)
def _indices(grid: CellGrid) -> Bytes:
    """Variables 1 to 4 as every cell should hold them."""
    return (np.column_stack([grid.zone, grid.place_in_zone, *grid.column_ranges]) + 1).astype("u1")


def _cells(record: bytes) -> Bytes:
    return np.frombuffer(record, np.uint8, offset=C2.prefix_size).reshape(-1, VARIABLE_COUNT)


def _span(number: int) -> slice:
    return slice((number - 1) * _CELLS_PER_RECORD, number * _CELLS_PER_RECORD)


def check_record(grid: CellGrid, record: Record) -> str | None:
    """Every cell names its own place, so a shifted or misnumbered record shows."""
    expected = _indices(grid)[_span(C2.record_number(record.data)), :2]
    ends = [*expected[0].tolist(), *expected[-1].tolist()]
    if list(record.data[6:10]) != ends:
        return f"expected first and last cell indices {ends}, found {list(record.data[6:10])}"
    if record.before_damage and record.data.endswith(b"\0\0"):  # no cell has zero ozone
        return REACHED_BY_DAMAGE
    found = _cells(record.data)[: len(expected), :2]
    wrong = np.flatnonzero((found != expected).any(axis=1) & (found != MISSING).any(axis=1))
    if wrong.size:
        at = wrong[0]
        return (
            f"expected latitude and longitude indices {expected[at].tolist()} in its cell "
            f"{at + 1}, found {found[at].tolist()}"
        )
    return None


def swapped_line_ends(records: Sequence[Record]) -> str | None:
    """Every whole file has a cell with the indices 13 and 10, which read as CR LF.

    A transfer that changes line ends alters counts too, in records that pass every other check.
    """
    data = b"".join(record.data for record in records)
    if len(records) < C2.records // 2 or b"\r\n" in data:
        return None
    for gone, change in ((b"\n", "every LF became CR"), (b"\r", "every CR became LF")):
        if gone not in data:
            return describe_text_mode(change)
    shortened = any(0 < C2.record_size - len(record.data) < 20 for record in records[:10])
    return describe_text_mode("every CR LF became LF") if shortened else None


def decode_map(file: BinaryFile, month: date, grid: CellGrid) -> tuple[Map, list[str]]:
    """The map, and warnings about it."""
    prefix = np.frombuffer(file.prefix, C2.prefix, count=1)[0]
    hour = int(prefix["hour"])
    if hour != MONTHLY_MEAN and hour not in HOURS:
        raise InputError(f"expected an hour of 0, 3 ... 21 or 255, found {hour}")
    counts = np.full((grid.size, VARIABLE_COUNT), MISSING, dtype=np.uint8)
    for number, record in file.good.items():
        cells = counts[_span(number)]
        cells[:] = _cells(record)[: len(cells)]
    warnings = []
    columns = counts[:, 2:4]
    if odd := np.count_nonzero(((columns != _indices(grid)[:, 2:]) & (columns != MISSING)).any(1)):
        warnings.append(f"{odd:,} cells name other 2.5° columns than the grid gives them")
    decoded = Map(
        C2,
        grid,
        int(prefix["file"]),
        month,
        counts,
        tuple(file.lost),
        _corrections(prefix["corrections"].tolist()),
        hour=None if hour == MONTHLY_MEAN else hour,
    )
    return decoded, warnings


def _corrections(by_satellite: list[list[list[int]]]) -> dict[str, str]:
    """The calibration corrections that ISCCP has already applied, where there are any."""
    described = {}
    for satellite, pairs in zip(SATELLITE_TYPES, by_satellite, strict=True):
        terms = [
            f"{name} {(-size if sign else size) / scale:+g}"
            for (name, scale), (sign, size) in zip(_CORRECTION_SCALES.items(), pairs, strict=True)
            if size and sign != MISSING
        ]
        if terms:
            described[f"{satellite}_correction"] = " ".join(terms)
    return described
