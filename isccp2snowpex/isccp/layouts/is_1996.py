"""Ice/Snow as in WMO/TD-737 (1996), section 6.2: four records of equal-area cells."""

from collections.abc import Sequence

import numpy as np

from isccp2snowpex.isccp.cells import CellGrid, standard_grid
from isccp2snowpex.isccp.geography import Geography
from isccp2snowpex.isccp.headers.ancillary import (
    find_keys,
    has_a_row_for_each,
    places_by_cell,
    read_ancillary_table,
)
from isccp2snowpex.isccp.headers.table import HeaderTable
from isccp2snowpex.isccp.layout import HeaderFiles
from isccp2snowpex.isccp.layouts.ice_snow import (
    ANY_DATE,
    DATE,
    NAVY,
    NAVY_CHARTS,
    NOAA,
    UNKNOWN_SOURCE,
    Charts,
    IceSnowLayout,
    signatures_of,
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


class IceSnow1996(IceSnowLayout):
    name = "IS 1996"
    record_size = 10400
    records = 4
    prefix = _PREFIX
    # The zones of cells 1-10,313, 10,314-20,626, and so on.
    zone_ranges = ((1, 60), (60, 90), (91, 121), (121, 180))
    signatures = signatures_of(zone_ranges, data_type=[[0]], date=ANY_DATE)
    shared_fields = (
        "file",
        "data_type",
        "date",
        "ice_source",
        "ice_dates",
        "snow_source",
        "north_snow",
    )

    def charts(self, prefix: np.void) -> Charts:
        names = _SSMI_CHARTS if prefix["ice_source"] == _SSMI else (*NAVY_CHARTS, "south_ice_end")
        charts = dict(zip(names, map(tuple, prefix["ice_dates"].tolist()), strict=True))
        return charts | {"north_snow": tuple(prefix["north_snow"].tolist())}

    def producers(self, prefix: np.void) -> dict[str, str]:
        ice, snow = int(prefix["ice_source"]), int(prefix["snow_source"])
        return {
            "ice": _ICE_SOURCES.get(ice, f"{UNKNOWN_SOURCE} {ice}"),
            "snow": _SNOW_SOURCES.get(snow, f"{UNKNOWN_SOURCE} {snow}"),
        }

    def header_role(self, lines: Sequence[str], table: HeaderTable) -> Role | None:
        if find_keys(table, self.zones) or has_a_row_for_each(
            table, standard_grid(self.zones).size
        ):
            return Role.ANCILLARY
        return super().header_role(lines, table)

    def read_geography(self, headers: HeaderFiles) -> tuple[CellGrid, Geography | None]:
        return read_ancillary_table(headers, self.zones, places_by_cell)


IS_1996 = IceSnow1996()
