"""One grid for each tree, and EASE-Grid 2.0 where it is promised."""

from pathlib import Path

from isccp2snowpex.errors import OptionError
from isccp2snowpex.grid.definitions import (
    DEPRECATED_EPSG,
    EASE_GLOBAL,
    EASE_GRIDS,
    EASE_NORTH,
    POLAR_HALF_WIDTH,
    current_epsg,
    find_grid,
)
from isccp2snowpex.reading.rasters import same_grid
from isccp2snowpex.validation.pixels import Georeference
from isccp2snowpex.validation.rules import Report, Rule

_EASE_1_NORTH = 3408
_GLOBAL_HALF_WIDTH = -EASE_GRIDS["M36km"].left
# The 36 km family has grids with an odd number of rows, whose edges miss the equator.
_GLOBAL_ROW_ORIGINS = (0.0, EASE_GRIDS["M36km"].top)
_TOLERANCE = 0.01  # of a pixel


def describe(found: Georeference) -> str:
    rows, columns = found.shape
    return (
        f"EPSG {found.epsg or 'unknown'}, {columns} x {rows} pixels of {found.transform.a:.10g} "
        f"from ({found.bounds.left:.10g}, {found.bounds.top:.10g})"
    )


def check_one_grid(rasters: dict[Path, Georeference], report: Report) -> None:
    groups: list[list[Path]] = []
    for path, found in rasters.items():
        group = next((group for group in groups if same_grid(rasters[group[0]], found)), None)
        if group is None:
            groups.append([path])
        else:
            group.append(path)
    groups.sort(key=len, reverse=True)
    for path in (path for group in groups[1:] for path in group):
        usual = describe(rasters[groups[0][0]])
        report.add(
            Rule.ONE_GRID, path, f"its grid is {describe(rasters[path])}; the others' is {usual}"
        )


def warn_if_deprecated(epsg: int | None, path: Path, report: Report) -> None:
    if epsg in DEPRECATED_EPSG:
        message = f"EPSG {epsg} is the note's code, but is deprecated and may be read as a sphere"
        report.warn(Rule.EASE_PROJECTION, path, f"{message}; use {current_epsg(epsg)}")


def check_ease(path: Path, found: Georeference, suffix: str | None, report: Report) -> None:
    epsg = current_epsg(found.epsg)
    if epsg not in DEPRECATED_EPSG.values():
        report.add(
            Rule.EASE_PROJECTION, path, f"EPSG {found.epsg or 'unknown'} is not EASE-Grid 2.0"
        )
        return
    warn_if_deprecated(found.epsg, path, report)
    if not _is_aligned(found, polar=epsg != EASE_GLOBAL):
        report.add(
            Rule.EASE_ALIGNMENT,
            path,
            f"its pixels are off the EASE-Grid 2.0 lattice: {describe(found)}",
        )
    try:
        named = find_grid(suffix) if suffix else None
    except OptionError:
        return
    if named and (named.epsg != epsg or abs(named.pixel_size / found.transform.a - 1) > 1e-6):
        report.add(
            Rule.EASE_FOLDER, path, f"the folder promises {named.name}, but it is {describe(found)}"
        )


def _is_aligned(found: Georeference, polar: bool) -> bool:
    """Any pixel size that divides the full grid will do, and any window on it."""
    size, (left, bottom, right, top) = found.transform.a, found.bounds
    half_width = POLAR_HALF_WIDTH if polar else _GLOBAL_HALF_WIDTH

    def on_lattice(*distances: float) -> bool:
        return all(abs(each / size - round(each / size)) < _TOLERANCE for each in distances)

    square = abs(size + found.transform.e) * found.shape[0] < _TOLERANCE * size
    rows = any(
        on_lattice(top - at, bottom - at) for at in ((0.0,) if polar else _GLOBAL_ROW_ORIGINS)
    )
    inside = max(map(abs, found.bounds)) < half_width + _TOLERANCE * size
    return bool(square and rows and inside and on_lattice(half_width, left, right))


def check_swe_projection(path: Path, found: Georeference, report: Report) -> None:
    warn_if_deprecated(found.epsg, path, report)
    if current_epsg(found.epsg) not in (_EASE_1_NORTH, EASE_NORTH):
        # The note names the projection, but no code, so one without a code may well be right.
        tell = report.add if found.epsg else report.warn
        tell(Rule.SWE_PROJECTION, path, f"EPSG {found.epsg or 'unknown'} is not EASE-Grid North")
