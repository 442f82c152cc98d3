"""Snow and sea ice cover by cell, before it is cut into layers."""

from dataclasses import dataclass

from isccp2snowpex.isccp.cells import Bytes, Flags


@dataclass(frozen=True, eq=False)
class Cover:
    # The valid area in per cent.
    land: Bytes
    snow: Bytes
    sea_ice: Bytes
    # Where the map's own idea of land and water contradicts the land mask.
    disagrees: Flags
