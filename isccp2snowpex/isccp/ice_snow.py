"""Ice/Snow data files, in the layouts of 1991 and 1996."""

import re
from datetime import date

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.isccp.ancillary import equal_angle_map
from isccp2snowpex.isccp.cells import Bytes, CellGrid, Flags
from isccp2snowpex.isccp.dates import tape_date
from isccp2snowpex.isccp.geography import Geography, built_in_geography
from isccp2snowpex.isccp.layouts import IS_1991
from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.isccp.records import BinaryFile
from isccp2snowpex.isccp.scan import REACHED_BY_DAMAGE, Record
from isccp2snowpex.tape.transfer import ADDED_CARRIAGE_RETURNS, describe_text_mode

DEFINED_CODES = bytes([*range(0, 11), *range(20, 31), *range(40, 51), 60, 70, 255])
_NAVY, _SSMI = 1, 2
_ICE_SOURCES = {_NAVY: "Navy/NOAA Joint Ice Center", _SSMI: "NSIDC SSM/I"}
_SNOW_SOURCES = {1: "NOAA"}
_NAVY_CHARTS = ("north_east_ice", "north_west_ice", "south_ice")
_SSMI_CHARTS = ("north_ice_start", "north_ice_end", "south_ice_start", "south_ice_end")
_ZEROED_SECTOR = bytes(512)
_MANY_CELLS = 20
_NO_CHART = (0, 0, 0)
_CARRIAGE_RETURN, _LINE_FEED = b"\r", b"\n"


def check_record(geography: Geography | None, record: Record) -> str | None:
    """The maps have no checksum; these are the few signs that a record's bytes are wrong."""
    layout = record.layout
    codes = record.data[layout.prefix_size :]
    if record.separator and b"\r\n" in codes:
        return ADDED_CARRIAGE_RETURNS
    if record.before_damage:
        zeros = slice(len(codes.rstrip(b"\0")), None)
        inland = _inland(geography or built_in_geography(layout.zones), record)
        if codes[-1] not in DEFINED_CODES or inland[zeros].any():
            return REACHED_BY_DAMAGE
    # Rescue copies fill an unreadable sector with zeros, and zero is the code for open water.
    if geography and _ZEROED_SECTOR in codes and codes.strip(b"\0"):
        for zeros_found in re.finditer(_ZEROED_SECTOR + b"\0*", codes):
            on_land = np.count_nonzero(_inland(geography, record)[slice(*zeros_found.span())])
            if on_land >= _MANY_CELLS:
                return f"{len(zeros_found[0]):,} zero bytes in a row put open water on land"
    return None


def _inland(geography: Geography, record: Record) -> Flags:
    """For each of a record's bytes, whether its cell is all land."""
    layout, land = record.layout, geography.land
    stored = land[geography.grid.column_cells] if layout is IS_1991 else land
    return stored.reshape(layout.records, -1)[layout.record_number(record.data) - 1] == 100


def decode_map(file: BinaryFile, day: date, grid: CellGrid) -> tuple[Map, list[str]]:
    """The map, and warnings about it."""
    layout = file.layout
    warnings: list[str] = []
    codes = _cells_1991(file, grid, warnings) if layout is IS_1991 else _cells_1996(file, grid)
    if undefined := codes.tobytes().translate(None, DEFINED_CODES):
        # Full sea ice, code 10, is a line feed, and a Macintosh transfer makes that 13.
        if undefined.count(_CARRIAGE_RETURN) > 50 and _LINE_FEED not in codes.tobytes():
            raise InputError(describe_text_mode("every LF became CR"))
        shown = ", ".join(map(str, sorted(set(undefined))[:5]))
        warnings.append(f"{len(undefined):,} cells hold undefined codes (such as {shown})")
    prefix = np.frombuffer(file.prefix, layout.prefix, count=1)[0]
    charts, sources = _charts_1991(prefix) if layout is IS_1991 else _charts_1996(prefix)
    for name, triple in charts.items():
        charted = tape_date(*triple)
        sources[name] = charted.isoformat() if charted else "none"
        if charted is None and triple != _NO_CHART:
            sources[name] = "invalid"
            warnings.append(f"the date of its {name} chart is impossible: {triple}")
    dates = tuple(f"{year % 100:02}{month:02}{day:02}" for year, month, day in charts.values())
    has_chart = charts["north_snow"] != _NO_CHART
    number, lost_records = int(prefix["file"]), tuple(file.lost)
    return Map(layout, grid, number, day, codes, lost_records, sources, has_chart, dates), warnings


def _cells_1991(file: BinaryFile, grid: CellGrid, warnings: list[str]) -> Bytes:
    squares, _ = equal_angle_map(file)
    codes = squares.ravel().take(grid.centre_pixels)
    if uneven := np.count_nonzero(codes.take(grid.column_cells) != squares):
        warnings.append(
            f"{uneven:,} squares differ from the centre of the cell that they should repeat; "
            "the centre's value is used"
        )
    return codes


def _cells_1996(file: BinaryFile, grid: CellGrid) -> Bytes:
    layout = file.layout
    codes = np.full(grid.size, 255, dtype=np.uint8).reshape(layout.records, -1)
    for number, record in file.good.items():
        codes[number - 1] = np.frombuffer(record, np.uint8, offset=layout.prefix_size)
    return codes.ravel()


_Charts = tuple[dict[str, tuple[int, ...]], dict[str, str]]


def _charts_1991(prefix: np.void) -> _Charts:
    names = (*_NAVY_CHARTS, "north_snow", "south_snow")
    charts = {name: tuple(prefix[name].tolist()) for name in names}
    return charts, {"ice": _ICE_SOURCES[_NAVY], "snow": _SNOW_SOURCES[1]}


def _charts_1996(prefix: np.void) -> _Charts:
    ice, snow = int(prefix["ice_source"]), int(prefix["snow_source"])
    names = _SSMI_CHARTS if ice == _SSMI else (*_NAVY_CHARTS, "south_ice_end")
    charts = dict(zip(names, map(tuple, prefix["ice_dates"].tolist()), strict=True))
    charts["north_snow"] = tuple(prefix["north_snow"].tolist())
    return charts, {
        "ice": _ICE_SOURCES.get(ice, f"code {ice}"),
        "snow": _SNOW_SOURCES.get(snow, f"code {snow}"),
    }
