"""What the user says of a netCDF product."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hints:
    """What the user says of a product, where its files do not tell."""

    sea_ice: bool = False
    variable: str | None = None
    full_cover: float | None = None
    crs: str | None = None
    # The cover in per cent that each stored value stands for.
    classes: dict[float, float] | None = None
    # The depth or water equivalent, in mm, from which a cell counts as covered.
    threshold: float | None = None
