"""Reads a list of stations: a table with a position in each row, or the points of GeoJSON."""

import re
from pathlib import Path
from typing import NamedTuple

from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.tables import Table, TableRow, parse_table
from isccp2snowpex.common.text import read_text, with_plain_line_ends
from isccp2snowpex.user_files.angles import EAST_WEST, NORTH_SOUTH, parse_angle
from isccp2snowpex.user_files.geojson import parse_geojson
from isccp2snowpex.user_files.station_columns import (
    StationColumns,
    angle_cells,
    columns_by_content,
    columns_by_headings,
    has_position_headings,
)

MOST_STATIONS = 200_000
_MOST_MIB = 64


class Place(NamedTuple):
    """A place in degrees."""

    latitude: float
    longitude: float
    name: str = ""
    # Where a station list has it, for messages. Empty for a place from the command line.
    origin: str = ""

    def describe(self) -> str:
        position = f"{self.latitude:g},{self.longitude:g}"
        return f"{self.name} ({position})" if self.name else position


def read_stations(path: Path, name_field: str | None = None) -> tuple[list[Place], list[Notice]]:
    """Return the stations of a list, and notices. Each row that gives no station has an error.

    Raises InputError if the list as a whole cannot be used.
    """
    origin = f"--stations {path}"
    with about(origin, Kind.BAD_STATIONS):
        text = with_plain_line_ends(read_text(path, _MOST_MIB))
        if re.match(r'\s*(\[\s*)?\{\s*"', text):
            _check_count(text.count('"Point"'))
            return _stations_in_geojson(text, name_field, origin)
        # Before the slow work. Every second line may be empty, and some are a preamble.
        _check_count(text.count("\n") // 2 - 1000)
        table = parse_table(text, has_position_headings)
        _check_count(len(table.rows))
        return _stations_in_table(table, name_field, origin)


def _check_count(count: int) -> None:
    if count > MOST_STATIONS:
        raise InputError(
            f"it has over {MOST_STATIONS:,} stations. Split it into several lists.",
            kind=Kind.TOO_LARGE,
        )


def _stations_in_geojson(
    text: str, name_field: str | None, origin: str
) -> tuple[list[Place], list[Notice]]:
    document = parse_geojson(text, name_field)
    _check_count(len(document.names))
    places, errors = [], []
    for number, (name, point) in enumerate(zip(document.names, document.points(), strict=True), 1):
        where = f"{origin}, feature {number}"
        if point:
            places.append(Place(point[1], point[0], name, where))
        else:
            fault = f"{repr(name) if name else 'it'} is left out, because it is not one point."
            errors.append(Notice.error(Kind.BAD_STATIONS, fault).about(where))
    if not places:
        raise InputError("it has no Point with a longitude and a latitude. Check the file.")
    return places, errors


def _stations_in_table(
    table: Table, name_field: str | None, origin: str
) -> tuple[list[Place], list[Notice]]:
    find_columns = columns_by_headings if any(table.headings) else columns_by_content
    columns = find_columns(table, name_field)
    notices = [notice.about(origin) for notice in _notices_of_reading(table, columns)]
    for row in table.rows_before_data:
        if any(row.cells) and _is_station_without_numbers(row, columns):
            notices.append(_bad_row_error(origin, row, columns))
    places = []
    latitudes = angle_cells(table, columns.latitude, NORTH_SOUTH)
    longitudes = angle_cells(table, columns.longitude, EAST_WEST)
    for row, north, east in zip(table.rows, latitudes, longitudes, strict=True):
        latitude, longitude = parse_angle(north, NORTH_SOUTH), parse_angle(east, EAST_WEST)
        is_station = row.is_aligned and not _is_summary(row)
        if is_station and latitude is not None and longitude is not None:
            name = _name_in(row, columns)
            places.append(Place(latitude, longitude, name, f"{origin}, line {row.line}"))
        else:
            notices.append(_bad_row_error(origin, row, columns))
    return places, notices


def _is_summary(row: TableRow) -> bool:
    return row.cells[0].lower().rstrip(":") in ("total", "sum", "mean", "average")


def _name_in(row: TableRow, columns: StationColumns) -> str:
    return "" if columns.name is None else row.cells[columns.name]


def _notices_of_reading(table: Table, columns: StationColumns) -> list[Notice]:
    """Return a notice for each thing that the list left us to decide."""
    notices = []
    if not any(table.headings):
        first = table.rows[0]
        readings = [
            f"column {column + 1} as the {meaning} ({first.cells[column]!r})"
            for meaning, column in columns._asdict().items()
            if column is not None
        ]
        text = (
            f"it has no headings, so from line {first.line} it is read with {', '.join(readings)}. "
            "If that is wrong, add headings."
        )
        notices.append(Notice.note(Kind.READ_AS, text))
    if table.commented_lines:
        text = (
            f"rows that begin with a comment mark are left out: line "
            f"{first_few(table.commented_lines)}. If the mark is part of a name, quote the name."
        )
        notices.append(Notice.note(Kind.READ_AS, text))
    last = max(columns.latitude, columns.longitude)
    short = [row.line for row in table.rows if row.is_short and row.is_aligned and row.cells[last]]
    if short:
        text = (
            f"rows with too few cells are read as if their last cells were empty: line "
            f"{first_few(short)}. If an earlier cell is missing, add its separator."
        )
        notices.append(Notice.warning(Kind.READ_AS, text))
    return notices


def _is_station_without_numbers(row: TableRow, columns: StationColumns) -> bool:
    """Return whether a row under the headings is a station, and not a row of units."""
    cells = row.cells[columns.latitude], row.cells[columns.longitude]
    return not all(re.fullmatch(r"\W*(deg|°|dd|decimal).*|[-=_]+", cell, re.I) for cell in cells)


def _bad_row_error(origin: str, row: TableRow, columns: StationColumns) -> Notice:
    name = f"'{_name_in(row, columns)}'" if _name_in(row, columns) else "this row"
    latitude, longitude = row.cells[columns.latitude][:30], row.cells[columns.longitude][:30]
    fault = f"{latitude!r} and {longitude!r} are not a latitude and a longitude"
    advice = "Write them like -62.5, 62.5S or -62:30:00."
    if not row.is_aligned:
        fault = "its cells do not match the columns"
        advice = "If its name holds a comma or a blank, put the name in double quotes."
    elif _is_summary(row):
        fault, advice = "it sums up the other rows", "Remove it."
    text = f"{origin}, line {row.line}: {name} is left out, because {fault}. {advice}"
    return Notice.error(Kind.BAD_STATIONS, text)
