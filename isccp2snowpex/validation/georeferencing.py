"""One grid for each tree, and EASE-Grid 2.0 where it is promised."""

from functools import lru_cache
from pathlib import Path

from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.delivery.raster_grid import RasterGrid
from isccp2snowpex.grid.definitions import (
    DEPRECATED_EPSG,
    EASE_CODES,
    EASE_GLOBAL,
    EASE_GRIDS,
    EASE_NORTH,
    POLAR_HALF_WIDTH,
    current_epsg,
    find_grid,
)
from isccp2snowpex.validation.rules import Report, Rule

_EASE_1_NORTH = 3408
_GLOBAL_HALF_WIDTH = -EASE_GRIDS["M36km"].left
# The 36 km family has grids with an odd number of rows, whose edges miss the equator.
_GLOBAL_ROW_ORIGINS = (0.0, EASE_GRIDS["M36km"].top)
_TOLERANCE = 0.01  # of a pixel


def check_one_grid(rasters: dict[str, RasterGrid], report: Report) -> None:
    """Report the rasters that are not on the grid that most of them share."""
    groups: dict[RasterGrid, list[str]] = {}
    for path, grid in rasters.items():
        same_grid = next((known for known in groups if known.is_same_as(grid)), grid)
        groups.setdefault(same_grid, []).append(path)
    by_size = sorted(groups, key=lambda grid: len(groups[grid]), reverse=True)
    for grid in by_size[1:]:
        for path in groups[grid]:
            message = (
                f"its grid is {grid.describe()}, but most files of this version have "
                f"{by_size[0].describe()}. Write them all on one grid"
            )
            report.add(Rule.ONE_GRID, Path(path), message, grid.describe(), by_size[0].describe())


def warn_if_deprecated(epsg: int | None, path: Path, report: Report) -> None:
    """Warn of an EASE-Grid code that EPSG has withdrawn."""
    if epsg in DEPRECATED_EPSG:
        message = f"EPSG {epsg} is deprecated and can misplace the map. Use {current_epsg(epsg)}"
        report.warn(Rule.EASE_PROJECTION, path, message)


def check_ease(path: Path, grid: RasterGrid, suffix: str | None, report: Report) -> None:
    """Check that a raster lies on EASE-Grid 2.0, and on the grid that its folder names."""
    epsg = grid.projection.epsg
    if epsg not in EASE_CODES:
        message = (
            f"it is on {grid.projection.name}, not on EASE-Grid 2.0. Reproject it, or move it to "
            "the ORIGINAL_PROJECTION folder"
        )
        report.add(Rule.EASE_PROJECTION, path, message, grid.projection.name)
        return
    warn_if_deprecated(grid.projection.stated_epsg, path, report)
    if not _is_aligned(grid, polar=epsg != EASE_GLOBAL):
        message = f"its grid ({grid.describe()}) does not line up with EASE-Grid 2.0. Resample it"
        report.add(Rule.EASE_ALIGNMENT, path, message)
    try:
        named = find_grid(suffix) if suffix else None
    except OptionError:
        return
    if named and (named.epsg != epsg or abs(named.pixel_size / grid.width - 1) > 1e-6):
        message = (
            f"its grid is {grid.describe()}, but its folder is named after {named.name}. Rename "
            "the folder, or resample the file"
        )
        report.add(Rule.EASE_FOLDER, path, message, "grid", named.name)


@lru_cache
def _is_aligned(grid: RasterGrid, polar: bool) -> bool:
    """Return whether a grid is a window on a full EASE grid of any pixel size."""
    size, (left, bottom, right, top) = grid.width, grid.bounds
    half_width = POLAR_HALF_WIDTH if polar else _GLOBAL_HALF_WIDTH

    def on_lattice(*distances: float) -> bool:
        return all(
            abs(distance / size - round(distance / size, 0)) < _TOLERANCE for distance in distances
        )

    square = abs(size - grid.height) * grid.shape[0] < _TOLERANCE * size
    rows = any(
        on_lattice(top - at, bottom - at) for at in ((0.0,) if polar else _GLOBAL_ROW_ORIGINS)
    )
    inside = max(map(abs, grid.bounds)) < half_width + _TOLERANCE * size
    return bool(square and rows and inside and on_lattice(half_width, left, right))


def check_swe_projection(path: Path, grid: RasterGrid, report: Report) -> None:
    """Check that a SWE raster lies on EASE-Grid North."""
    warn_if_deprecated(grid.projection.stated_epsg, path, report)
    if grid.projection.epsg not in (_EASE_1_NORTH, EASE_NORTH):
        # Section 3.4 names the projection, but no code, so one without a code may well be right.
        tell = report.add if grid.projection.epsg else report.warn
        message = (
            f"it is on {grid.projection.name}, but SWE must be on EASE-Grid North. Reproject it, "
            "or give it the right EPSG code"
        )
        tell(Rule.SWE_PROJECTION, path, message, grid.projection.name)
