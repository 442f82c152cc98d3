"""Snow, mapped and unmapped area of each period of a delivery."""

import csv
import io
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import astuple, dataclass, fields
from datetime import date
from pathlib import Path

import numpy as np

from isccp2snowpex.errors import InputError, reason
from isccp2snowpex.grid.definitions import EASE_GLOBAL, current_epsg
from isccp2snowpex.isccp.cells import Floats
from isccp2snowpex.reading.catalogue import companion, name_of, product_files
from isccp2snowpex.reading.documents import read_document
from isccp2snowpex.reading.rasters import (
    Dataset,
    grid_name,
    open_raster,
    pole_of,
    read,
    read_area,
    same_grid,
    strips,
)
from isccp2snowpex.snowpex.name_parser import FileName, version_folder
from isccp2snowpex.translate.codes import FULL_COVER, NOT_VALID

_HEMISPHERES = ("north", "south")
_EQUATORIAL_RADIUS_KM, _FLATTENING = 6378.137, 1 / 298.257223563


@dataclass(frozen=True)
class Row:
    product: str
    version: str
    grid: str
    hemisphere: str
    start: date
    days: int | None
    # None for a period without a product: a gap is not zero snow.
    snow_km2: float | None = None
    mapped_km2: float | None = None
    unmapped_km2: float | None = None


def as_csv(rows: list[Row]) -> list[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(column.name for column in fields(Row))
    for row in rows:
        writer.writerow(
            round(value) if isinstance(value, float) else value for value in astuple(row)
        )
    return buffer.getvalue().splitlines()


def measure_delivery(root: Path) -> tuple[list[Row], list[str]]:
    """The rows, and a message for each file that could not be measured."""
    errors: list[str] = []
    series: dict[tuple[Path, str, str], dict[tuple[date, int, str], FileName]] = {}
    names = _snow_files(root, errors)
    # Later entries win: a raster over its XML, and SCF over SEB.
    for start, name in sorted(
        names, key=lambda pair: (pair[1].extension == "tif", pair[1].layer == "SCF")
    ):
        periods = series.setdefault((version_folder(name.path), name.product, name.version), {})
        periods[start, name.days or 0, name.specifier or ""] = name
    rows = [row for _, periods in sorted(series.items()) for row in _series(periods, errors)]
    if not rows and not errors:
        errors.append(f"{root}: no SCF or SEB raster was found")
    return sorted(
        rows, key=lambda row: (row.product, row.version, row.grid, row.hemisphere)
    ), errors


def _snow_files(root: Path, errors: list[str]) -> Iterator[tuple[date, FileName]]:
    def unreadable(error: OSError) -> None:
        errors.append(f"{error.filename}: {reason(error)}")

    for name in map(name_of, product_files(root, unreadable)):
        if name and name.layer in ("SCF", "SEB") and name.start:
            yield name.start, name


def _series(periods: dict[tuple[date, int, str], FileName], errors: list[str]) -> Iterator[Row]:
    grid = ""
    hemispheres: list[str] = []
    measured: list[tuple[date, FileName, int | None, dict[str, list[float]]]] = []
    for (start, *_), name in sorted(periods.items()):
        try:
            areas: dict[str, list[float]] = {}
            if name.extension == "tif":
                grid, areas = _measure(name)
                hemispheres = list(areas)
            elif not read_document(name.path).says_missing:
                raise InputError("its raster is missing")
            measured.append((start, name, name.days or _days(name), areas))
        except InputError as error:
            errors.append(f"{name.path}: {error}")
    for start, name, days, areas in measured:
        for hemisphere in hemispheres:
            yield Row(
                name.product,
                name.version,
                grid,
                hemisphere,
                start,
                days,
                *areas.get(hemisphere, ()),
            )


def _days(name: FileName) -> int | None:
    try:
        return read_document(name.sibling(extension="xml")).days
    except InputError:
        return None


def _measure(name: FileName) -> tuple[str, dict[str, list[float]]]:
    """Without a VAA, every valid pixel counts whole. A dated MAA says what part was mapped."""
    with ExitStack() as stack:
        snow = stack.enter_context(open_raster(name.path))
        companions = (
            companion(name, "VAA"),
            name.sibling("MAA") if name.sibling("MAA").is_file() else None,
        )
        vaa, maa = (stack.enter_context(open_raster(path)) if path else None for path in companions)
        if any(other and not same_grid(snow, other) for other in (vaa, maa)):
            raise InputError("its VAA or MAA lies on another grid")
        weights = _row_areas(snow)
        by_row = np.zeros((3, snow.height))
        for window in strips(snow):
            cover = read(snow, window)
            valid = read_area(vaa, window) if vaa else (cover != NOT_VALID) * np.uint8(FULL_COVER)
            mapped = (np.minimum(read_area(maa, window), valid) if maa else valid) * (
                cover <= FULL_COVER
            )
            rows = slice(window.row_off, window.row_off + window.height)
            by_row[0, rows] = (mapped * cover.astype(np.uint16)).sum(axis=1) / FULL_COVER**2
            by_row[1, rows] = mapped.sum(axis=1) / FULL_COVER
            by_row[2, rows] = (valid - mapped).sum(axis=1) / FULL_COVER
        areas = {
            key: (by_row * area).sum(axis=1).tolist() for key, area in weights.items() if area.any()
        }
        return grid_name(snow), areas


def _row_areas(dataset: Dataset) -> dict[str, Floats]:
    """By hemisphere: the area of one pixel of each row that lies in it, in km²."""
    transform = dataset.transform
    if dataset.crs is None or transform.b or transform.d:
        raise InputError("it has no coordinate system, or is rotated")
    edges = transform.f + transform.e * np.arange(dataset.height + 1)
    if pole := pole_of(dataset):
        return {
            _HEMISPHERES[pole < 0]: np.full(dataset.height, abs(transform.a * transform.e) / 1e6)
        }
    if dataset.crs.is_geographic:
        from_equator = _area_from_equator(np.clip(edges, -90, 90)) * np.radians(abs(transform.a))
    elif current_epsg(dataset.crs.to_epsg()) == EASE_GLOBAL:
        from_equator = edges * abs(transform.a) / 1e6
    else:
        raise InputError(
            "its pixels' areas are unknown: it is neither geographic nor EASE-Grid 2.0"
        )
    sides = (np.maximum(from_equator, 0), np.minimum(from_equator, 0))
    return {name: np.abs(np.diff(side)) for name, side in zip(_HEMISPHERES, sides, strict=True)}


def _area_from_equator(latitudes: Floats) -> Floats:
    """On WGS 84, for one radian of longitude (Snyder 1987, equation 3-12)."""
    e = np.sqrt(_FLATTENING * (2 - _FLATTENING))
    sine = np.sin(np.radians(latitudes))
    q: Floats = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)
    return _EQUATORIAL_RADIUS_KM**2 * q / 2
