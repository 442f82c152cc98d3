"""The output grids: the equal-angle original, and NSIDC's EASE-Grid 2.0 family."""

import math
import re
from dataclasses import dataclass

from isccp2snowpex.common.errors import OptionError

GEOGRAPHIC, EASE_NORTH, EASE_SOUTH, EASE_GLOBAL = 4326, 6931, 6932, 6933
EASE_CODES = (EASE_NORTH, EASE_SOUTH, EASE_GLOBAL)
DEFAULT_GRID = "N25km"
POLAR_HALF_WIDTH = 9_000_000.0
# The SnowPEx specification gives these codes for EASE-Grid 2.0. EPSG has withdrawn them.
DEPRECATED_EPSG = {3973: EASE_NORTH, 3974: EASE_SOUTH, 3975: EASE_GLOBAL}


def current_epsg(code: int | None) -> int | None:
    return DEPRECATED_EPSG.get(code, code) if code else None


@dataclass(frozen=True)
class Grid:
    """North up, with square pixels. `left` and `top` are the outer corner of the first pixel."""

    name: str
    epsg: int
    columns: int
    rows: int
    pixel_size: float
    left: float
    top: float

    def __hash__(self) -> int:
        return hash(self.name)  # a grid is the key of caches that are asked for every file

    @property
    def right(self) -> float:
        return self.left + self.columns * self.pixel_size

    @property
    def bottom(self) -> float:
        return self.top - self.rows * self.pixel_size

    @property
    def is_polar(self) -> bool:
        return self.epsg in (EASE_NORTH, EASE_SOUTH)


def original_grid(zones: int) -> Grid:
    return Grid("original", GEOGRAPHIC, 2 * zones, zones, 180 / zones, -180.0, 90.0)


_POLAR_SIZES = (
    "100",
    "36",
    "25",
    "24",
    "12.5",
    "10",
    "09",
    "6.25",
    "05",
    "3.125",
    "03",
    "1.5625",
    "01",
)
# Kilometres in the name: columns, rows, pixel size in metres.
_GLOBAL_36KM_FAMILY = {
    "36": (964, 406, 36032.220840584),
    "24": (1446, 609, 24021.480560389347),
    "09": (3856, 1624, 9008.055210146),
    "08": (4338, 1827, 8007.160186796),
    "03": (11568, 4872, 3002.6850700487),
    "01": (34704, 14616, 1000.89502334956),
}
# Each halves the 25 km grid's pixels once more.
_NESTED_SIZES = ("25", "12.5", "6.25", "3.125", "1.5625")


def _ease_grids() -> list[Grid]:
    grids = []
    for letter, epsg in (("N", EASE_NORTH), ("S", EASE_SOUTH)):
        for size in _POLAR_SIZES:
            metres, half = float(size) * 1000, POLAR_HALF_WIDTH
            side = round(2 * half / metres)
            grids.append(Grid(f"{letter}{size}km", epsg, side, side, metres, -half, half))
    for size, shape in _GLOBAL_36KM_FAMILY.items():
        grids.append(Grid(f"M{size}km", EASE_GLOBAL, *shape, -17367530.4451615, 7314540.8306386))
    for letter, rows, top in (("M", 584, 7307375.92), ("T", 540, 6756820.2)):
        for halvings, size in enumerate(_NESTED_SIZES):
            shape = (1388 << halvings, rows << halvings, 25025.26 / 2**halvings)
            grids.append(Grid(f"{letter}{size}km", EASE_GLOBAL, *shape, -17367530.44, top))
    return sorted(grids, key=lambda grid: ("NSMT".index(grid.name[0]), -grid.pixel_size))


EASE_GRIDS = {grid.name: grid for grid in _ease_grids()}
_SPELLING = re.compile(r"(?:EASE-?2?[_\- ]?)?([NSMT])[_\- ]?(\d+(?:\.\d+)?) ?(?:KM)?")
_COVERAGE = {
    "N": "the Northern Hemisphere",
    "S": "the Southern Hemisphere",
    "M": "the globe",
    "T": "the tropics and middle latitudes",
}


def find_grid(name: str) -> Grid:
    """Takes `n25km`, `EASE2_N25km`, `N5km` and `N05km` alike."""
    spelling = _SPELLING.fullmatch(name.strip().upper())
    if spelling and (grid := _sizes(spelling[1]).get(float(spelling[2]))):
        return EASE_GRIDS[grid]
    meant = _likeliest_grid(name)
    raise OptionError(
        f"unknown grid {name!r}; did you mean {meant}, which covers {_COVERAGE[meant[0]]}? "
        "'isccp2snowpex list grids' shows them all."
    )


def _sizes(letter: str) -> dict[float, str]:
    """Return the names of the grids that begin with a letter, by their pixels' size in km."""
    return {float(name[1:-2]): name for name in EASE_GRIDS if name[0] == letter}


def _likeliest_grid(name: str) -> str:
    """Return the grid that fits a wrong name best, by its first letter and its number."""
    plain = re.sub(r"^EASE\W?2?[\W_]?", "", name.strip().upper())
    letter = "M" if plain.startswith("GLOB") else plain[:1]
    sizes = _sizes(letter if letter in _COVERAGE else DEFAULT_GRID[0])
    number = re.search(r"\d+(\.\d+)?", plain)
    wanted = max(float(number[0]), 0.1) if number else float(DEFAULT_GRID[1:-2])
    return sizes[min(sizes, key=lambda size: abs(math.log(size / wanted)))]
