"""Snow and sea ice cover by cell, before it is cut into layers."""

from typing import Protocol

from isccp2snowpex.common.arrays import Bytes, Flags


class Cover(Protocol):
    @property
    def is_from_binary_chart(self) -> bool:
        """Whether NOAA's rule that half cover is snow gives bounds on the cover."""

    @property
    def land(self) -> Bytes:
        """The valid area in per cent."""

    @property
    def snow(self) -> Bytes: ...

    @property
    def sea_ice(self) -> Bytes: ...

    @property
    def disagrees(self) -> Flags:
        """Where the map's own idea of land and water contradicts the land mask."""

    @property
    def may_be_sea_ice(self) -> Flags | None:
        """Where the snow cannot be told from the ice beside it. None if it always can."""

    @property
    def snow_without_land(self) -> int:
        """How many cells have snow on the map, but no land in the mask to deliver it on."""
