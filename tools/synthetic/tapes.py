"""The files of a tape in the two layouts that only the tests need: Ice/Snow of 1991, and C2."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np

from isccp2snowpex.synthetic.weather import Array, cells, snow_and_ice
from isccp2snowpex.synthetic.writer import File, Tape, date_bytes, text_file, volume_id


def write_folder(tape: Iterable[File], folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for number, file in enumerate(tape, 1):
        (folder / f"file{number:03}").write_bytes(file.data)
    return folder


@cache
def _usual_longitudes_1991() -> File:
    return longitudes_1991(cells(180).shown)


def _binary_1991(number: int, kind: int, dates: list[int], squares: Array) -> File:
    records = []
    for record in range(5):
        prefix = bytes([number, record + 1, kind, 36 * record + 1, 36 * record + 36, *dates])
        rows = squares[36 * record : 36 * record + 36].astype(np.uint8)
        records.append(prefix.ljust(80, b"\xff") + rows.tobytes())
    return File(tuple(records))


def longitudes_1991(shown: Array) -> File:
    hundredths = np.rint(cells(180).longitude[shown] * 100).astype(int).reshape(30, -1)
    records = []
    for record, values in enumerate(hundredths.tolist(), 1):
        prefix = f"FILE 3; RECORD {record:02}; DATA TYPE 1; "
        prefix += f"FIRST LAT {6 * record - 5:03}; LAST LAT {6 * record:03}"
        records.append((prefix.ljust(80) + "".join(f"{value:05} " for value in values)).encode())
    return File(tuple(records), is_text=True)


def tape_1991(
    maps: Mapping[date, Array], shown: Array | None = None, land: Array | None = None
) -> Tape:
    """`maps` gives the codes by cell for each centre date."""
    grid = cells(180)
    longitudes = _usual_longitudes_1991() if shown is None else longitudes_1991(shown)
    shown = grid.shown if shown is None else shown
    contents = ["NO.   CENTRE   ICE N-E  ICE N-W  ICE S    SNOW N   SNOW S", ""]
    data = []
    for number, (day, codes) in enumerate(maps.items(), 6):
        charts = [day - timedelta(back) for back in (2, 2, 0, 3)]
        contents.append(
            f"{number:03}   "
            + "   ".join(f"{each:%y%m%d}" for each in (day, *charts))
            + "   000000"
        )
        dates = [byte for each in (day, *charts) for byte in date_bytes(each)]
        data.append(_binary_1991(number, 0, [*dates, 0, 0, 0], codes[shown]))
    land = grid.land if land is None else land
    surface = np.select([land == 0, land == 100], [1, 2], 3)
    return [
        volume_id("IS", list(maps), 13040),
        text_file(contents, 13040),
        longitudes,
        _binary_1991(4, 2, [], surface[shown]),
        _binary_1991(5, 3, [], (20 + grid.land // 10)[shown]),
        *data,
    ]


def c2_tables() -> dict[str, Array]:
    """Made up, but within the ranges that the C2 document gives."""
    count = np.arange(256)
    tables = {
        "TEMPERATURE": 160 + 0.7 * count,
        "VARIANCE": 0.25 * count,
        "PRESSURE": np.where(count <= 220, 5.0 * count, -200),
        "REFLECTANCE": 0.0044 * count,
        "TAU": np.where(count <= 240, 0.02 * 1.0369**count, -200),
        "HUMIDITY": 0.03 * count,
        "OZONE": 2.0 * count,
    }
    for values in tables.values():
        values[[0, 254, 255]] = -100, -200, -1000
    return tables


def tables_file(tables: Mapping[str, Array]) -> File:
    heading = "COUNT" + "".join(f"{name[:9]:>10}" for name in tables)
    rows = (
        f"{count:5}" + "".join(f"{values[count]:10.4f}" for values in tables.values())
        for count in range(256)
    )
    return text_file(["SYNTHETIC VALUES", heading, "", *rows], 7200)


@cache
def _c2_weather(month: date) -> tuple[Array, Array]:
    return snow_and_ice(cells(72), month + timedelta(14))


def c2_counts(month: date, full_scale: int = 100) -> Array:
    """By cell and variable. Variable n holds n + 50, but for 1 to 7, 9 and 63."""
    grid = cells(72)
    counts = np.tile(np.arange(1, 73) + 50, (6596, 1))
    surface = np.select([grid.land <= 35, grid.land >= 65], [1, 2], 3)
    counts[:, :5] = np.column_stack([grid.zone, grid.place, *grid.west_and_east, surface])
    counts[:, [5, 6, 8]] = 8, 4, 6
    snow, ice = _c2_weather(month)
    counts[:, 62] = np.rint(np.where(surface == 1, ice, snow) * full_scale)
    return counts.astype(np.uint8)


def c2_data_file(number: int, month: date, hour: int, counts: Array) -> File:
    grid = cells(72)
    corrections = [1, 12, 0, 7, 0, 2, 1, 15] + [0] * 48
    records = []
    for record in range(67):
        first, last = 99 * record, min(99 * record + 98, 6595)
        ends = [grid.zone[first], grid.place[first], grid.zone[last], grid.place[last]]
        prefix = bytes(
            [record + 1, number, month.year % 100, month.month, 255, hour, *ends, *corrections]
        )
        records.append(
            (prefix + b"\xff" * 6 + counts[first : last + 1].tobytes()).ljust(7200, b"\xff")
        )
    return File(tuple(records))


@cache
def _places_c2() -> list[str]:
    grid = cells(72)
    return [
        f"{zone + 1:3}{column + 1:4}{grid.latitude[cell]:8.2f}{2.5 * column + 1.25:8.2f}"
        f"{grid.longitude[cell]:8.2f}{cell + 1:5}{cell // 99 + 1:3}{cell % 99 * 72 + 73:5}"
        for zone, shown in enumerate(grid.shown.tolist())
        for column, cell in enumerate(shown)
    ]


def _ancillary_c2(land: Array) -> File:
    by_square = land[cells(72).shown].ravel().tolist()
    rows = [
        f"{place} 77276{share:4}{3 * int(share):6} 6"
        for place, share in zip(_places_c2(), by_square, strict=True)
    ]
    return text_file(
        ["SQUARE, ITS CENTRE, CELL, RECORD, BYTE, AREA, LAND, HEIGHT, SATELLITE", "", *rows], 7200
    )


@cache
def _usual_ancillary_c2() -> File:
    return _ancillary_c2(cells(72).land)


def tape_c2(
    months: Mapping[date, Array], hours: Iterable[int] = range(0, 24, 3), land: Array | None = None
) -> Tape:
    """Every file of a month holds that month's counts."""
    contents = ["FILE YEAR MONTH GMT GOOD EMPTY   SATELLITES", ""]
    data: Tape = []
    slots = [*hours, 255]
    for month, counts in months.items():
        for hour in slots:
            number = 6 + len(data)
            gmt = "ALL" if hour == 255 else hour
            contents.append(
                f"{number:4} {month:%y} {month.month:3} {gmt:>4}  100  0 | 52 41 21 31 0 11 0"
            )
            data.append(c2_data_file(number, month, hour, counts))
    return [
        volume_id("C2", list(months), 7200, "Sat-ID-Code 11 Type 6 NOAA-7"),
        text_file(contents, 7200),
        text_file(["      SUBROUTINE C2READ", "      END"], 7200),
        tables_file(c2_tables()),
        _usual_ancillary_c2() if land is None else _ancillary_c2(land),
        *data,
    ]
