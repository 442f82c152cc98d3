"""Checks a delivery, a part of one, or a single file."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.workers import ALONE, Workers
from isccp2snowpex.delivery.catalogue import name_of, product_folders
from isccp2snowpex.delivery.raster_grid import RasterGrid, memory_to_read
from isccp2snowpex.delivery.rasters import open_raster
from isccp2snowpex.snowpex.layers import CLD, SIC
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    grid_suffix,
    is_ease_folder,
    is_tree_folder,
    parse_name,
    version_folder,
)
from isccp2snowpex.snowpex.names import EXTRA_FOLDER
from isccp2snowpex.snowpex.receipts import RECEIPT_FOLDER
from isccp2snowpex.validation.georeferencing import check_ease, check_one_grid, check_swe_projection
from isccp2snowpex.validation.names_and_folders import (
    PRODUCT_LAYERS,
    check_gaps,
    check_mandatory,
    check_name,
    check_places,
)
from isccp2snowpex.validation.pixels import check_rasters
from isccp2snowpex.validation.published import check_checksums
from isccp2snowpex.validation.rules import Report, Rule, Severity
from isccp2snowpex.validation.trust import Failure, report_failures, report_synthetic
from isccp2snowpex.validation.xml_content import check_metadata, report_missing_metadata
from isccp2snowpex.validation.xml_forms import XmlForms

_SECONDS_FOR_A_PERIOD, _SECONDS_FOR_A_PIXEL = 0.0015, 3e-9
_EXTRA_LAYERS = (SIC.name, CLD.name)


def check_path(root: Path, workers: Workers = ALONE, with_checksums: bool = True) -> Report:
    """Check a file, or everything in and below a folder, and return the findings.

    `with_checksums` also compares the files with the folder's SHA256SUMS, if it has one.
    """
    report = Report()

    def unreadable(error: OSError) -> None:
        message = f"it cannot be read ({reason(error)}). Check the path and your right to read it"
        report.add(Rule.DELIVERY, Path(error.filename or root), message, reason(error))

    try:
        single = root.is_file()
        trees: dict[Path, list[FileName]] = {}
        extra_trees: dict[Path, list[FileName]] = {}
        for folder, files in product_folders(root, unreadable, with_extra=True):
            if extras := _extra_rasters(folder, files):
                extra_trees.setdefault(version_folder(extras[0].path), []).extend(extras)
                files = sorted(set(files) - {name.path.name for name in extras})
            if not single and EXTRA_FOLDER in folder.relative_to(root).parts:
                continue  # SnowPEx's rules do not apply there
            names = []
            for file in files:
                if name := check_name(folder / file, report, named=single):
                    names.append(name)
            if names:
                names += _partners(names[0]) if single else []
                trees.setdefault(version_folder(names[0].path), []).extend(names)
        failures = []
        for folder, members in trees.items():
            failures += _check_tree(root, folder, members, report, workers)
        for folder, members in extra_trees.items():
            failures += _check_periods(folder.parent.name, members, report, workers)
        report_failures(failures, report)
        report_synthetic(report, single)
        if not trees and not report.count(Severity.FAULT):
            _report_no_maps(root, bool(extra_trees), report)
        if with_checksums and not single:
            check_checksums(root, report, workers)
    except OSError as error:
        unreadable(error)
    return report


def _extra_rasters(folder: Path, files: list[str]) -> list[FileName]:
    """Return a folder's sea ice and cloud rasters, if it lies in `extra/`."""
    if EXTRA_FOLDER not in Path(os.path.abspath(folder)).parts:
        return []
    names = (name_of(folder / file) for file in files if file.endswith(".tif"))
    return [name for name in names if name and name.layer in _EXTRA_LAYERS]


def _report_no_maps(root: Path, has_extra_rasters: bool, report: Report) -> None:
    """Report that a path holds no SnowPEx file, unless it is a part of our `extra/`."""
    parts = Path(os.path.abspath(root)).parts
    is_receipts = parts[-2:] == Path(RECEIPT_FOLDER).parts and root.is_dir()
    holds_receipts = parts[-1] == EXTRA_FOLDER and (root.parent / RECEIPT_FOLDER).is_dir()
    if is_receipts or holds_receipts or (has_extra_rasters and EXTRA_FOLDER in parts):
        return
    if (root / RECEIPT_FOLDER).is_dir():
        message = "it holds receipts, but no snow maps. Check that none has been lost"
        report.warn(Rule.DELIVERY, root, message)
    else:
        message = "it holds no SnowPEx file. Give a delivery's folder, or one of its files"
        report.add(Rule.DELIVERY, root, message)


def _partners(name: FileName) -> list[FileName]:
    """Return a raster's XML file or an XML file's raster, which are checked together."""
    others = (
        name.sibling(extension=kind)
        for kind in (("tif", "nc") if name.extension == "xml" else ("xml",))
    )
    return [parse_name(other) for other in others if other.is_file()]


@dataclass(frozen=True)
class _Checked:
    """What the files of one period have shown. Paths are slow to pass between processes."""

    report: Report
    grids: dict[str, RasterGrid]
    # Each product layer's place among the files, with its length in days where that is known.
    products: list[tuple[int, int | None]]
    failures: list[Failure]


def _check_tree(
    root: Path, folder: Path, names: list[FileName], report: Report, workers: Workers
) -> list[Failure]:
    """Check the files of one version's folder, and return the checks that its maps failed."""
    tree = folder.parent.name
    # Section 3 sets no folders or static layers for SWE.
    is_swe = any(name.layer == "SWE" for name in names)
    if not is_swe:
        check_places(names, report, must_be_in_tree=not root.is_file())
    failures = _check_periods(tree, names, report, workers)
    is_complete = folder.is_relative_to(os.path.abspath(root))
    if is_complete and is_tree_folder(tree) and not is_swe:
        common = Path(os.path.commonpath({os.path.dirname(name.path) or "." for name in names}))
        check_mandatory(common, names, report, is_ease_folder(tree))
    return failures


def _check_periods(
    tree: str, names: list[FileName], report: Report, workers: Workers
) -> list[Failure]:
    """Check files period by period and then together, and return the checks that maps failed."""
    by_period: dict[object, list[FileName]] = {}
    for name in names:
        key = (name.product, name.version, name.style, name.start, name.days, name.specifier)
        by_period.setdefault(key, []).append(name)
    grids: dict[str, RasterGrid] = {}
    products, failures = [], []
    periods, check_period = list(by_period.values()), partial(_check_period, tree, XmlForms())
    results = workers.map_in_runs(tree, check_period, periods, _plan_work(names, workers))
    for period, checked in zip(periods, results, strict=True):
        report.merge(checked.report)
        grids |= checked.grids
        products += [(period[place], days) for place, days in checked.products]
        failures += checked.failures
    check_one_grid(grids, report)
    check_gaps(products, report)
    report.files += len(names)
    return failures


def _plan_work(names: list[FileName], workers: Workers) -> float:
    """Fit the workers to the memory that a tree's grid needs, and return the seconds per period."""
    seconds = _SECONDS_FOR_A_PERIOD
    if sample := next((name for name in names if name.extension == "tif"), None):
        with suppress(InputError), open_raster(sample.path) as raster:
            workers.fit_memory(memory_to_read(raster.grid))
            seconds += raster.grid.rows * raster.grid.columns * _SECONDS_FOR_A_PIXEL
    return seconds


def _check_period(tree: str, forms: XmlForms, names: list[FileName]) -> _Checked:
    """Check the rasters and XML files of one period."""
    report = Report()
    rasters = [name for name in names if name.extension != "xml"]
    documents = {name.layer: name for name in names if name.extension == "xml"}
    grids, failures = check_rasters(rasters, report)
    products = {}
    for name in rasters:
        if grid := grids.get(str(name.path)):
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
        grid = grids.get(str(raster.path)) if raster else None
        days = check_metadata(name, raster, grid, forms, report)
        if layer in PRODUCT_LAYERS:
            products[layer] = (name, name.days or days)
    places = [(names.index(name), days) for name, days in products.values()]
    return _Checked(report, grids, places, failures)
