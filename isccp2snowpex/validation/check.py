"""Checks a delivery, a part of one, or a single file."""

import os
from pathlib import Path

from isccp2snowpex.errors import reason
from isccp2snowpex.reading.catalogue import by_tree, product_files
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    grid_suffix,
    is_ease_folder,
    is_tree_folder,
    parse_name,
)
from isccp2snowpex.validation.georeferencing import check_ease, check_one_grid, check_swe_projection
from isccp2snowpex.validation.names_and_folders import (
    PRODUCT_LAYERS,
    check_gaps,
    check_mandatory,
    check_name,
    check_place,
)
from isccp2snowpex.validation.pixels import Georeference, check_raster
from isccp2snowpex.validation.rules import Report, Rule, Severity
from isccp2snowpex.validation.xml_content import check_metadata


def check_path(root: Path) -> Report:
    report = Report()

    def unreadable(error: OSError) -> None:
        report.add(Rule.DELIVERY, Path(error.filename or root), reason(error))

    try:
        single = root.is_file()
        paths = list(product_files(root, unreadable))
        names = [name for path in paths if (name := check_name(path, report, named=single))]
        names += _partners(names[0]) if single and names else []
        for folder, members in by_tree(names).items():
            _check_tree(
                folder, members, report, single, folder.is_relative_to(os.path.abspath(root))
            )
        report.files = len(names)
        if not names and not report.count(Severity.FAULT):
            report.add(Rule.DELIVERY, root, "it holds no SnowPEx file")
    except OSError as error:
        unreadable(error)
    return report


def _partners(name: FileName) -> list[FileName]:
    """A raster and its XML are checked against each other, whichever is named."""
    other = name.sibling(extension="tif" if name.extension == "xml" else "xml")
    return [parse_name(other)] if other.is_file() else []


def _check_tree(
    folder: Path, names: list[FileName], report: Report, single: bool, whole: bool
) -> None:
    tree = folder.parent.name
    # Section 3 sets no folders or static layers for SWE.
    is_swe = any(name.layer == "SWE" for name in names)
    rasters: dict[Path, Georeference] = {}
    for name in names:
        if not is_swe:
            check_place(name, report, must_be_in_tree=not single)
        if name.extension != "xml" and (found := _check_raster(name, tree, report)):
            rasters[name.path.with_suffix(".tif")] = found
    periods: dict[Path, tuple[FileName, int | None]] = {}
    for name in sorted(names, key=lambda name: name.extension == "xml"):
        days = None
        if name.extension == "xml":
            days = check_metadata(name, rasters.get(name.sibling()), report)
        if name.layer in PRODUCT_LAYERS and name.start:
            periods[name.sibling()] = (name, name.days or days)
    check_one_grid(rasters, report)
    check_gaps(list(periods.values()), report)
    if whole and is_tree_folder(tree) and not is_swe:
        check_mandatory(
            Path(os.path.commonpath([name.path.parent for name in names])),
            names,
            report,
            is_ease_folder(tree),
        )


def _check_raster(name: FileName, tree: str, report: Report) -> Georeference | None:
    if name.layer in PRODUCT_LAYERS and not name.sibling(extension="xml").exists():
        if name.layer == "SWE":  # its metadata is "to be defined"
            report.add(Rule.METADATA_MISSING, name.path, "it has no XML", Severity.NOTE, "3.3")
        else:
            report.add(Rule.METADATA_MISSING, name.path, "it has no XML")
    found = check_raster(name, report)
    if found and name.layer == "SWE":
        check_swe_projection(name.path, found, report)
    elif found and is_ease_folder(tree):
        check_ease(name.path, found, grid_suffix(tree), report)
    return found
