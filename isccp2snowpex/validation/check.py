"""Checks a delivery, a part of one, or a single file."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.catalogue import product_folders
from isccp2snowpex.delivery.raster_grid import RasterGrid, memory_to_read
from isccp2snowpex.delivery.rasters import open_raster
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    grid_suffix,
    is_ease_folder,
    is_tree_folder,
    parse_name,
    version_folder,
)
from isccp2snowpex.validation.georeferencing import check_ease, check_one_grid, check_swe_projection
from isccp2snowpex.validation.names_and_folders import (
    PRODUCT_LAYERS,
    check_gaps,
    check_mandatory,
    check_name,
    check_places,
)
from isccp2snowpex.validation.pixels import check_rasters
from isccp2snowpex.validation.rules import Report, Rule, Severity
from isccp2snowpex.validation.xml_content import check_metadata, report_missing_metadata

_SECONDS_FOR_A_PERIOD, _SECONDS_FOR_A_PIXEL = 0.0015, 3e-9


def check_path(root: Path, workers: Workers = ALONE) -> Report:
    """Check a file, or everything in and below a folder, and return the findings."""
    report = Report()

    def unreadable(error: OSError) -> None:
        message = f"it cannot be read ({reason(error)}). Check the path and your right to read it"
        report.add(Rule.DELIVERY, Path(error.filename or root), message, reason(error))

    try:
        single = root.is_file()
        trees: dict[Path, list[FileName]] = {}
        for folder, files in product_folders(root, unreadable):
            names = []
            for file in files:
                if name := check_name(folder / file, report, named=single):
                    names.append(name)
            if names:
                names += _partners(names[0]) if single else []
                trees.setdefault(version_folder(names[0].path), []).extend(names)
        for folder, members in trees.items():
            _check_tree(root, folder, members, report, workers)
            report.files += len(members)
        if not trees and not report.count(Severity.FAULT):
            message = "it holds no SnowPEx file. Give a delivery's folder, or one of its files"
            report.add(Rule.DELIVERY, root, message)
    except OSError as error:
        unreadable(error)
    return report


def _partners(name: FileName) -> list[FileName]:
    """Return a raster's XML file or an XML file's raster, which are checked together."""
    others = (
        name.sibling(extension=kind)
        for kind in (("tif", "nc") if name.extension == "xml" else ("xml",))
    )
    return [parse_name(other) for other in others if other.is_file()]


@dataclass(frozen=True)
class _Checked:
    """What the files of one period have shown."""

    report: Report
    grids: dict[Path, RasterGrid]
    # Each product layer, with its length in days where that is known.
    products: list[tuple[FileName, int | None]]


def _check_tree(
    root: Path, folder: Path, names: list[FileName], report: Report, workers: Workers
) -> None:
    """Check the files of one version's folder, period by period and then together."""
    tree = folder.parent.name
    # Section 3 sets no folders or static layers for SWE.
    is_swe = any(name.layer == "SWE" for name in names)
    by_period: dict[object, list[FileName]] = {}
    for name in names:
        key = (name.product, name.version, name.style, name.start, name.days, name.specifier)
        by_period.setdefault(key, []).append(name)
    if not is_swe:
        check_places(names, report, must_be_in_tree=not root.is_file())
    grids: dict[Path, RasterGrid] = {}
    products = []
    periods, check_period = list(by_period.values()), partial(_check_period, tree)
    seconds_each = _plan_work(names, workers)
    for checked in workers.map_in_runs(tree, check_period, periods, seconds_each):
        report.merge(checked.report)
        grids |= checked.grids
        products += checked.products
    check_one_grid(grids, report)
    check_gaps(products, report)
    is_complete = folder.is_relative_to(os.path.abspath(root))
    if is_complete and is_tree_folder(tree) and not is_swe:
        common = Path(os.path.commonpath({os.path.dirname(name.path) or "." for name in names}))
        check_mandatory(common, names, report, is_ease_folder(tree))


def _plan_work(names: list[FileName], workers: Workers) -> float:
    """Fit the workers to the memory that a tree's grid needs, and return the seconds per period."""
    seconds = _SECONDS_FOR_A_PERIOD
    if sample := next((name for name in names if name.extension == "tif"), None):
        with suppress(InputError), open_raster(sample.path) as raster:
            workers.fit_memory(memory_to_read(raster.grid))
            seconds += raster.grid.rows * raster.grid.columns * _SECONDS_FOR_A_PIXEL
    return seconds


def _check_period(tree: str, names: list[FileName]) -> _Checked:
    """Check the rasters and XML files of one period."""
    report = Report()
    rasters = [name for name in names if name.extension != "xml"]
    documents = {name.layer: name for name in names if name.extension == "xml"}
    grids = check_rasters(rasters, report)
    products = {}
    for name in rasters:
        if grid := grids.get(name.path):
            if name.layer == "SWE":
                check_swe_projection(name.path, grid, report)
            elif is_ease_folder(tree):
                check_ease(name.path, grid, grid_suffix(tree), report)
        if name.layer in PRODUCT_LAYERS:
            products[name.layer] = (name, name.days)
            if name.layer not in documents:
                report_missing_metadata(name, report)
    for layer, name in documents.items():
        raster = next((raster for raster in rasters if raster.layer == layer), None)
        days = check_metadata(name, raster, grids.get(raster.path) if raster else None, report)
        if layer in PRODUCT_LAYERS:
            products[layer] = (name, name.days or days)
    return _Checked(report, grids, list(products.values()))
