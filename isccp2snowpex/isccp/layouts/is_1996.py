"""Ice/Snow as in WMO/TD-737 (1996), section 6.2: four records of equal-area cells."""

import re

import numpy as np

from isccp2snowpex.isccp.cells import (
    ICE_SNOW_ZONES,
    CellGrid,
    Floats,
    standard_grid,
)
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.ancillary import (
    described_grid,
    geography_of,
    read_ancillary_table,
    within,
)
from isccp2snowpex.isccp.headers.text import number_fields
from isccp2snowpex.isccp.layout import HeaderFiles
from isccp2snowpex.isccp.layouts.ice_snow import (
    DATE,
    LISTED_CHART,
    LISTED_DATE,
    NAVY,
    NAVY_CHARTS,
    NOAA,
    Charts,
    IceSnowLayout,
    prefix_pattern,
)
from isccp2snowpex.isccp.roles import Role

# Table 6.2.4.
_PREFIX = np.dtype(
    [
        ("file", "u1"),
        ("record", "u1"),
        ("data_type", "u1"),
        ("first_zone", "u1"),
        ("last_zone", "u1"),
        ("date", *DATE),
        ("ice_source", "u1"),
        ("ice_dates", "u1", (4, 3)),
        ("snow_source", "u1"),
        ("north_snow", *DATE),
        ("longitude_indices", "u1", 4),  # fill by the document, indices by NASA Langley's reader
        ("fill", "u1", 58),
    ]
)
_SSMI = 2
_ICE_SOURCES = {1: NAVY, _SSMI: "NSIDC SSM/I"}
_SNOW_SOURCES = {1: NOAA}
_SSMI_CHARTS = ("north_ice_start", "north_ice_end", "south_ice_start", "south_ice_end")
_LISTED_SOURCE = r"(?:\s+(?:\d\d?|[^\s\d]\S*)){1,4}?"


class IceSnow1996(IceSnowLayout):
    name = "IS 1996"
    record_size = 10400
    records = 4
    prefix = _PREFIX
    # The zones of cells 1-10,313, 10,314-20,626, and so on.
    zone_ranges = ((1, 60), (60, 90), (91, 121), (121, 180))
    pattern = prefix_pattern(zone_ranges, rb"\x00", fields=24, fill=58)
    shared_fields = (
        "file",
        "data_type",
        "date",
        "ice_source",
        "ice_dates",
        "snow_source",
        "north_snow",
    )
    contents_row = re.compile(
        rf"\s*(\d{{1,4}})\s+\S+{LISTED_DATE}{_LISTED_SOURCE}((?:{LISTED_CHART}){{4}})"
        rf"{_LISTED_SOURCE}({LISTED_CHART})\s*",
        re.A,
    )

    def charts(self, prefix: np.void) -> Charts:
        names = _SSMI_CHARTS if prefix["ice_source"] == _SSMI else (*NAVY_CHARTS, "south_ice_end")
        charts = dict(zip(names, map(tuple, prefix["ice_dates"].tolist()), strict=True))
        return charts | {"north_snow": tuple(prefix["north_snow"].tolist())}

    def producers(self, prefix: np.void) -> dict[str, str]:
        ice, snow = int(prefix["ice_source"]), int(prefix["snow_source"])
        return {
            "ice": _ICE_SOURCES.get(ice, f"code {ice}"),
            "snow": _SNOW_SOURCES.get(snow, f"code {snow}"),
        }

    def header_role(self, line: str) -> Role | None:
        if self.contents_row.fullmatch(line):
            return Role.CONTENTS
        whole = [field.group().isdigit() for field in number_fields(line) or ()]
        return Role.ANCILLARY if len(whole) == 9 and all(whole[:5]) else None

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        geography = read_ancillary_table(
            headers, width=9, land_column=8, read_rows=_read_1996_table
        )
        return geography.grid if geography else standard_grid(self.zones), geography


IS_1996 = IceSnow1996()


def _read_1996_table(rows: Floats) -> Geography:
    """A row for each cell: number, zone, place, columns, centre, area, land (table 6.2.3)."""
    zones, size = ICE_SNOW_ZONES, standard_grid(ICE_SNOW_ZONES).size
    bounds = ((1, size), (1, zones), *[(1, 2 * zones)] * 3, (-90, 180), (-180, 360))
    valid = within(rows[:, 8], 0, 100)
    for column, (low, high) in enumerate(bounds):
        valid &= within(rows[:, column], low, high)
    rows = rows[valid & (rows[:, 3] <= rows[:, 4])]
    cell, zone, place, west, east = (rows[:, :5].astype(np.intp) - 1).T
    widths = east - west + 1
    offsets = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
    places = np.full((zones, 2 * zones), -1, dtype=np.intp)
    places[np.repeat(zone, widths), np.repeat(west, widths) + offsets] = np.repeat(place, widths)
    grid, faults = described_grid(places)
    fits = (grid.zone[cell] == zone) & (grid.place_in_zone[cell] == place)
    return geography_of(grid, cell[fits], rows[fits, 8], None, faults)
