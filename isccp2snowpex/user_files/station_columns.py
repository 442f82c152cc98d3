"""Tells which columns of a station list hold the position and the name."""

import re
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.tables import Table, is_missing
from isccp2snowpex.user_files.angles import EAST_WEST, NORTH_SOUTH, parse_angle
from isccp2snowpex.user_files.features import name_fields

# Words that a heading may have, from the surest to the least sure.
_LATITUDE = ({"lat", "latitude", "latd", "breite", "breitengrad", "latitud"}, {"y"})
_LONGITUDE = ({"lon", "long", "lng", "longitude", "lond", "länge", "längengrad", "longitud"}, {"x"})
_NAME = (
    {"name", "stationname", "staname", "sitename", "stationsname", "nom", "nombre"},
    {"station", "site", "place", "location", "city", "town", "label"},
    {"id", "stationid", "staid", "code", "wmo"},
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
_HEMISPHERE = {"hemisphere", "hem", "ns", "ew", "n", "s", "e", "w", "dir"}
# A slope's aspect has the letters N, S, E and W too.
_ASPECT = {"aspect", "exposure", "exposition"}
_ADD_HEADINGS = "Give it a row of headings such as name,lat,lon."
# More than any decimal number has, for a column whose marks or letters show it to hold angles.
_DIGITS_OF_A_MARKED_ANGLE = 99


class StationColumns(NamedTuple):
    """The columns of a station list, counted from 0."""

    latitude: int
    longitude: int
    name: int | None


def has_position_headings(headings: tuple[str, ...]) -> bool:
    """Return whether a row of headings has one for the latitude and another for the longitude."""
    latitudes, longitudes = (
        {
            column
            for column, heading in enumerate(headings)
            if _words(heading) & set().union(*levels)
        }
        for levels in (_LATITUDE, _LONGITUDE)
    )
    return bool(latitudes and longitudes) and len(latitudes | longitudes) > 1


def columns_by_headings(table: Table, name_field: str | None) -> StationColumns:
    """Return the columns of a list that has headings."""
    latitude = _position_column(table, _LATITUDE, "latitude")
    longitude = _position_column(table, _LONGITUDE, "longitude")
    if latitude == longitude:
        raise InputError(f"{table.name_of(latitude)} holds both angles. Give each its own column.")
    _check_has_no_minutes_apart(table, [latitude, longitude])
    if name_field:
        name = table.headings.index(name_fields(table.headings, name_field)[0])
        return StationColumns(latitude, longitude, name)
    return StationColumns(latitude, longitude, next(iter(_columns_headed(table, _NAME)), None))


def columns_by_content(table: Table, name_field: str | None) -> StationColumns:
    """Return the columns of a list without headings, whose fields are known by their numbers."""
    position = _in_order(table, *_position_pair(table))
    columns = range(len(table.headings))
    if name_field:
        (number,) = name_fields([str(column + 1) for column in columns], name_field)
        return StationColumns(*position, int(number) - 1)
    letter_counts = {}
    for column in columns:
        if column not in position:
            letter_counts[column] = sum(map(str.isalpha, "".join(table.cells(column))))
    name = max(letter_counts, key=lambda column: letter_counts[column], default=None)
    has_name = name is not None and (letter_counts[name] > 0 or name == 0)
    return StationColumns(*position, name if has_name else None)


def angle_cells(table: Table, column: int, letters: str) -> list[str]:
    """Return the cells of an angle, each with its letter if another column holds those."""
    cells = table.cells(column)
    for other in (column + 1, column - 1, *range(len(table.headings))):
        if not 0 <= other < len(table.headings):
            continue
        words = _words(table.headings[other])
        is_headed_so = words & (_LATITUDE[0] | _LONGITUDE[0] | _HEMISPHERE)
        is_beside = abs(other - column) == 1 and not words & _ASPECT
        if not (is_headed_so or is_beside):
            continue
        marks = [cell.upper() for cell in table.cells(other)]
        marks = [
            mark[0] if mark.lower() in _USUAL_SIGN | _OPPOSITE_SIGN else mark for mark in marks
        ]
        if letters[1] in marks and sum(mark in letters for mark in marks) > len(marks) * 0.9:
            if words and not is_headed_so:
                raise InputError(
                    f"{table.name_of(other)} may hold a position's hemisphere. If it does, head it "
                    f"'{letters}'. If not, remove it."
                )
            # A minus agrees with S or W. With N or E, it makes the cell unreadable.
            return [
                f"{cell.removeprefix('-') if mark == letters[1] else cell} {mark or '?'}"
                for cell, mark in zip(cells, marks, strict=True)
            ]
    return cells


def _position_pair(table: Table) -> tuple[int, int]:
    """Return the two neighbouring columns whose angles are more precise than any other number."""
    digits = {}
    for column in range(len(table.headings)):
        cells = [cell for cell in table.cells(column) if not is_missing(cell)]
        sample = cells[:: len(cells) // 1000 + 1]
        angles = list(filter(_is_angle, sample))
        if len(angles) > len(sample) / 2:
            digits[column] = median_low(map(_decimal_digits, angles))
    for first, second in pairwise(digits):
        least = min(digits[first], digits[second])
        others = [count for column, count in digits.items() if column not in (first, second)]
        # A height has one decimal at most. Anything more precise is a rival.
        stands_out = all(count < least and count <= 1 for count in others)
        is_marked = least == _DIGITS_OF_A_MARKED_ANGLE and least not in others
        if second == first + 1 and (stands_out or is_marked):
            return first, second
    raise InputError(
        "it has no headings, and no two columns are plainly the latitude and the longitude. "
        + _ADD_HEADINGS
    )


def _is_angle(cell: str) -> bool:
    angles = (parse_angle(cell, letters) for letters in (NORTH_SOUTH, EAST_WEST))
    return any(angle is not None and abs(angle) <= 360 for angle in angles)


def _decimal_digits(cell: str) -> int:
    plain = re.fullmatch(r"\W?\d*[.,]?(\d*)(e[-+]\d+)?", cell, re.I)
    return len(plain[1]) if plain else _DIGITS_OF_A_MARKED_ANGLE


def _in_order(table: Table, first: int, second: int) -> tuple[int, int]:
    """Return two columns of angles as the latitude's and the longitude's."""
    misfits = {}
    for column in (first, second):
        cells = table.cells(column)
        misfits[column] = sum(map(_is_only_a_longitude, cells)) / len(cells)
    latitude, longitude = sorted(misfits, key=lambda column: misfits[column])
    if misfits[latitude] < misfits[longitude] / 10:
        return latitude, longitude
    # A format with fixed columns leaves a longitude room for one more digit.
    if table.widths and table.widths[second] == table.widths[first] + 1 and not misfits[first]:
        return first, second
    raise InputError(
        f"it has no headings, and its values do not show whether column {first + 1} or "
        f"{second + 1} is the latitude. {_ADD_HEADINGS}"
    )


def _is_only_a_longitude(cell: str) -> bool:
    latitude = parse_angle(cell, NORTH_SOUTH)
    return parse_angle(cell, EAST_WEST) is not None if latitude is None else abs(latitude) > 90


def _words(heading: str) -> set[str]:
    """Return the words of a heading such as "decimalLatitude" or "Lat (°N)", in lower case."""
    return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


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


def _check_has_no_minutes_apart(table: Table, columns: list[int]) -> None:
    """Refuse a list in which another column holds the minutes of a position."""
    for column, heading in enumerate(table.headings):
        words = _words(heading)
        is_beside = column - 1 in columns
        is_about_position = is_beside or bool(words & (_LATITUDE[0] | _LONGITUDE[0]))
        has_minutes = is_about_position and words & _MINUTES and words <= _MINUTE_HEADINGS
        if column not in columns and has_minutes:
            raise InputError(
                f"{table.name_of(column)} seems to hold a position's minutes. Write each angle in "
                "one cell, as 62.5 or 62:30:00."
            )


def _position_column(table: Table, levels: tuple[set[str], ...], meaning: str) -> int:
    columns = _columns_headed(table, levels)
    if not columns:
        headings = ", ".join(filter(None, table.headings))
        raise InputError(
            f"no column is headed {meaning}. Its headings are {headings}. {_ADD_HEADINGS}"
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
