"""Reads a list of stations: a table with a latitude, a longitude and usually a name in each row."""

import re
from pathlib import Path
from typing import NamedTuple

from isccp2snowpex.common.errors import InputError, about
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.tables import Table, TableRow, read_table

MOST_STATIONS = 150_000
_MOST_MIB = 64
# Words that a heading may have, from the surest to the least sure.
_LATITUDE = ({"lat", "latitude", "latd", "breite", "breitengrad", "latitud"}, {"y"})
_LONGITUDE = ({"lon", "long", "lng", "longitude", "lond", "länge", "längengrad", "longitud"}, {"x"})
_NAME = (
    {"name", "stationname", "sitename", "stationsname", "nom", "nombre"},
    {"station", "site", "place", "location", "city", "town", "label"},
    {"id", "stationid", "code", "wmo"},
)
_USUAL_SIGN = {"n", "north", "e", "east"}
_OPPOSITE_SIGN = {"w", "west", "s", "south"}
# Words that may stand beside those in a heading, without making it another column.
_FILLERS = {
    *("station", "site", "stn"),
    *("deg", "degree", "degrees", "decimal", "dd", "wgs"),
    *_USUAL_SIGN,
}
_MINUTES = {"min", "minute", "minutes", "latm", "lonm"}
_MINUTE_HEADINGS = _MINUTES | _LATITUDE[0] | _LONGITUDE[0]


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
    """Return the stations of a list, and an error for each row that gives none.

    Raises InputError if the list as a whole cannot be used.
    """
    origin = f"--stations {path}"
    with about(origin, Kind.BAD_STATIONS):
        table = read_table(path, _MOST_MIB, has_needed_headings=_has_position_headings)
        if len(table.rows) > MOST_STATIONS:
            raise InputError(
                f"it has over {MOST_STATIONS:,} rows. Split it into several lists.",
                kind=Kind.TOO_LARGE,
            )
        columns = [
            _position_column(table, _LATITUDE, "latitude"),
            _position_column(table, _LONGITUDE, "longitude"),
        ]
        _check_is_in_decimal_degrees(table, columns)
        names = _columns_headed(table, (_words(name_field),) if name_field else _NAME)
    latitudes, longitudes = map(table.numbers_or_none, columns)
    places, errors = [], []
    for row in table.rows_before_data:
        if any(row.cells) and _is_station_without_numbers(row, columns):
            errors.append(_bad_row_error(origin, row, columns, names))
    for row, latitude, longitude in zip(table.rows, latitudes, longitudes, strict=True):
        if row.is_aligned and latitude is not None and longitude is not None:
            name = row.cells[names[0]] if names else ""
            places.append(Place(latitude, longitude, name, f"{origin}, line {row.line}"))
        else:
            errors.append(_bad_row_error(origin, row, columns, names))
    return places, errors


def _words(heading: str) -> set[str]:
    """Return the words of a heading such as "decimalLatitude" or "Lat (°N)", in lower case."""
    return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def _has_position_headings(headings: tuple[str, ...]) -> bool:
    """Return whether a row of headings has one for the latitude and one for the longitude."""
    words = _words(" ".join(headings))
    return all(any(words & usual for usual in levels) for levels in (_LATITUDE, _LONGITUDE))


def _columns_headed(table: Table, levels: tuple[set[str], ...]) -> list[int]:
    """Return the columns whose headings fit best. "lat" goes before "lat_error"."""
    headings = [_words(heading) for heading in table.headings]
    plain, loose = [], []
    for usual in levels:
        columns = [column for column, words in enumerate(headings) if words & usual]
        loose.append(columns)
        plain.append([column for column in columns if headings[column] <= usual | _FILLERS])
    # A bare "x" or "id" is less sure than a longer heading with the surest word.
    return next(filter(None, plain[:-1] + loose[:1] + plain[-1:] + loose[1:]), [])


def _check_is_in_decimal_degrees(table: Table, columns: list[int]) -> None:
    """Refuse a list in which another column holds the minutes or the sign of a position."""
    for column, heading in enumerate(table.headings):
        words = _words(heading)
        is_beside = column - 1 in columns
        is_about_position = is_beside or bool(words & (_LATITUDE[0] | _LONGITUDE[0]))
        has_minutes = is_about_position and words & _MINUTES and words <= _MINUTE_HEADINGS
        cells = {row.cells[column].strip().upper() for row in table.rows} - {""}
        has_sign = cells & {"S", "W"} and (cells <= {"N", "S"} or cells <= {"E", "W"})
        if column not in columns and (has_minutes or (has_sign and is_beside)):
            raise InputError(
                f"{table.name_of(column)} seems to hold a position's minutes or hemisphere. Remove "
                "it, and give the positions in decimal degrees, with south and west negative."
            )


def _position_column(table: Table, levels: tuple[set[str], ...], meaning: str) -> int:
    columns = _columns_headed(table, levels)
    if not columns:
        headings = ", ".join(filter(None, table.headings)) or "missing"
        raise InputError(
            f"no column is headed {meaning}. Its headings are {headings}. Give it a row of "
            "headings such as name,lat,lon."
        )
    columns = [own for own in columns if "decimal" in _words(table.headings[own])] or columns
    if len(columns) > 1:
        raise InputError(
            f"{' and '.join(map(table.name_of, columns))} could both be the {meaning}. Give the "
            "degrees as one decimal number, and remove or rename the other column."
        )
    words = _words(table.headings[columns[0]])
    if words & _OPPOSITE_SIGN and not words & _USUAL_SIGN:
        raise InputError(
            f"{table.name_of(columns[0])} seems to count west or south as positive. Make those "
            f"values negative, and head the column '{meaning}'."
        )
    return columns[0]


def _is_station_without_numbers(row: TableRow, columns: list[int]) -> bool:
    """Return whether a row under the headings is a station, and not a row of units."""
    cells = [row.cells[column] for column in columns]
    return not all(re.fullmatch(r"\W*(deg|°|dd|decimal).*|[-=_]+", cell, re.I) for cell in cells)


def _bad_row_error(origin: str, row: TableRow, columns: list[int], names: list[int]) -> Notice:
    name = f"'{row.cells[names[0]]}'" if names and row.cells[names[0]] else "this row"
    latitude, longitude = (repr(row.cells[column][:30]) for column in columns)
    fault = f"its latitude and longitude, {latitude} and {longitude}, are not both numbers"
    advice = "Give them in decimal degrees, with south and west negative."
    if not row.is_aligned:
        fault = "it has more or fewer cells than the other rows"
        advice = "If its name holds a comma or a blank, put the name in double quotes."
    text = f"{origin}, line {row.line}: {name} is left out, because {fault}. {advice}"
    return Notice.error(Kind.BAD_STATIONS, text)
