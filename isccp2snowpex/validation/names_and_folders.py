"""Names, folders, mandatory files and gaps."""

import os
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

from isccp2snowpex.common.periods import HALF_MONTHS, MONTHS
from isccp2snowpex.delivery.catalogue import explained
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    Style,
    is_ease_folder,
    is_tree_folder,
    parse_name,
    version_folder,
)
from isccp2snowpex.snowpex.names import METHODS
from isccp2snowpex.validation.rules import LAYER_SECTIONS, Report, Rule

PRODUCT_LAYERS = ("SCF", "SEB", "SWE")
_STATIC_LAYERS = ("UID", "VAA", "MAA", "STM")
_DATA_SUFFIXES = (".tif", ".tiff", ".xml", ".nc")
# A longer break is one between two runs of data, as between the seasons that SnowPEx compares.
_LONGEST_GAP = timedelta(days=365)
# A file's first day, its length if that is known, and its path.
_Dated = tuple[date, int | None, Path]


def check_name(path: Path, report: Report, named: bool) -> FileName | None:
    """Check a file's name, and return its parts, or None if the file is not to be checked."""
    try:
        name = parse_name(path)
    except ValueError as error:
        if named or (path.suffix.lower() in _DATA_SUFFIXES and not path.name.endswith(".aux.xml")):
            report.add(Rule.FILE_NAME, path, str(error))
        elif any(is_tree_folder(folder.name) for folder in path.absolute().parents):
            report.warn(
                Rule.FILE_NAME,
                path,
                "the SnowPEx specification does not define such a file, so it was not checked. "
                "Move it out of the product's folder unless you mean to send it",
            )
        return None
    if fault := _name_fault(name):
        report.add(Rule.FILE_NAME, path, fault)
        return None
    if name.specifier and name.specifier not in METHODS:
        message = (
            f"the name ends in {name.specifier}. That part says how the observations of a period "
            f"were combined, and the SnowPEx specification lists only {', '.join(METHODS)}. "
            "Rename the file if one of these fits"
        )
        # Section 3.2.1 leaves the list open for SWE.
        (report.warn if name.layer == "SWE" else report.add)(Rule.FILE_NAME, path, message)
    if len(name.version) > 3:
        report.warn(
            Rule.FILE_NAME,
            path,
            "the version in the name has three digits. The SnowPEx specification asks for two, "
            "as in V01, although its section 4.7 shows three. Two digits are the safer choice",
        )
    if len(name.product) == 3:
        report.warn(
            Rule.PRODUCT_ID,
            path,
            "the product ID at the start of the name has three characters. The SnowPEx "
            "specification shows such an ID, but asks for five characters. Use a longer ID "
            "unless SnowPEx gave you this one",
        )
    elif not 4 <= len(name.product) <= 7:
        report.add(
            Rule.PRODUCT_ID,
            path,
            f"the product ID at the start of the name has {len(name.product)} characters, but "
            "must have 4 to 7. Rename the files and the product's folder",
        )
    return name


def _name_fault(name: FileName) -> str | None:
    """Return what is wrong with a name that has the right pattern, if anything is."""
    if name.layer not in LAYER_SECTIONS:
        return (
            f"{name.layer} is not a SnowPEx layer, so the file was not checked. Rename it after "
            f"one of {', '.join(LAYER_SECTIONS)}, or move it out of the product's folder"
        )
    if name.style is Style.STATIC and name.layer not in _STATIC_LAYERS:
        return (
            f"the name has no date, which every {explained(name.layer)} file needs, so the file "
            "was not checked. Put the first day of its period into the name, as YYYYMMDD"
        )
    if name.extension == "nc" and name.layer != "SWE":
        return (
            "only SWE (snow water equivalent) may be delivered as NetCDF, so the file was not "
            "checked. Write it as a GeoTIFF"
        )
    if name.days == 0:
        return (
            "the name gives a period of no days (D00), so the file was not checked. Put the "
            "period's length into the name, such as D01 for one day"
        )
    return None


def check_places(names: list[FileName], report: Report, must_be_in_tree: bool) -> None:
    """Report the files that lie in the wrong folder, or have the other tree's style of name."""
    # Files that agree in all that matters here have the same faults, so one of them is checked.
    alike: dict[object, list[FileName]] = {}
    for name in names:
        year = name.start and name.start.year
        key = os.path.dirname(name.path), name.product, name.version, name.style, year
        alike.setdefault(key, []).append(name)
    for group in alike.values():
        group_report = Report()
        _check_place(group[0], group_report, must_be_in_tree)
        report.merge(group_report, times=len(group))


def _check_place(name: FileName, report: Report, must_be_in_tree: bool) -> None:
    folder = version_folder(name.path)
    if not is_tree_folder(folder.parent.name):
        if must_be_in_tree:
            report.add(
                Rule.FOLDER,
                name.path,
                "it is not in a folder that the SnowPEx specification defines. Move it to "
                "PRODUCTID/ORIGINAL_PROJECTION/Vxx or PRODUCTID/EASE2_GRID/Vxx, where PRODUCTID "
                "and Vxx are the product and the version in its name",
            )
        return
    ease = is_ease_folder(folder.parent.name)
    rule = Rule.EASE_FOLDER if ease else Rule.FOLDER
    if folder.name.lstrip("V0") != name.version.lstrip("V0") or not folder.name.startswith("V"):
        report.add(
            rule,
            name.path,
            f"its name gives the version {name.version}, but it is in the folder {folder.name}. "
            "Move the file, or rename the folder",
        )
    product = folder.parent.parent.name
    if product != name.product:
        # Section 4.7 shows no product folder, so there it is wrong only if it is another product's.
        sure = not ease or any(folder.glob(f"{product}_V*"))
        (report.add if sure else report.warn)(
            rule,
            name.path,
            f"its name gives the product {name.product}, but the product's folder is called "
            f"{product}. Put the product's files below a folder called {name.product}",
        )
    parent = Path(os.path.abspath(name.path)).parent
    expected = folder / str(name.start.year) if ease and name.start else folder
    if parent != expected:
        report.add(
            rule,
            name.path,
            f"it is in the folder {parent.name}, but belongs in the folder {expected.name}. Move "
            "it there",
        )
    if name.style is Style.SHORT and not ease:
        report.add(
            Rule.FILE_NAME,
            name.path,
            "the name lacks the period's length and the way its observations were combined, "
            "which files in the original projection must give. Rename it after the pattern "
            "ID_Vxx_LAYER_YYYYMMDD_Dyy_zzz, with an ending such as _D05_MAX",
        )
    elif name.style is Style.LONG and ease:
        report.warn(
            rule,
            name.path,
            "the name has the long form from section 2.2 of the SnowPEx specification, but for "
            "EASE-Grid folders section 4.7 shows the short form ID_Vxx_YYYYMMDD_LAYER. The short "
            "form is the safer choice here",
        )


def check_mandatory(folder: Path, names: list[FileName], report: Report, ease: bool) -> None:
    """Report the layers that a version's folder must have, but lacks."""
    rasters = [name for name in names if name.extension == "tif"]
    if not any(name.layer in PRODUCT_LAYERS for name in names):
        report.add(
            Rule.MANDATORY_FILE,
            folder,
            "there is no SCF (snow cover fraction) or SEB (binary snow extent) file, so this "
            "version has no snow maps. Add at least one of the two layers",
        )
    static = {name.layer for name in rasters if name.style is Style.STATIC}
    snow = [name for name in rasters if name.layer in PRODUCT_LAYERS]
    for layer in _STATIC_LAYERS:
        if layer in static or (snow and all(name.sibling(layer).is_file() for name in snow)):
            continue
        if ease and layer in ("UID", "VAA"):
            report.add(
                Rule.MANDATORY_FILE,
                folder,
                f"there is no {explained(layer)} file, which the SnowPEx specification requires "
                "on EASE-Grid 2.0. Add one to this folder",
            )
        elif ease or layer != "MAA":
            report.warn(
                Rule.MANDATORY_FILE,
                folder,
                f"there is no {explained(layer)} file. The SnowPEx specification is unclear on "
                "whether one is required here, so add one if you have it",
            )


def _by_rhythm(entries: list[_Dated]) -> list[list[_Dated]]:
    """Split files into sequences, if daily and weekly ones, say, cover the same days."""
    ordered = sorted(entries, key=lambda entry: entry[0])
    if not all(days for _, days, _ in entries) or not any(
        _rhythm(days) != _rhythm(later_days) and (later - start).days < (days or 1)
        for (start, days, _), (later, later_days, _) in pairwise(ordered)
    ):
        return [entries]
    by_rhythm: dict[range | int | None, list[_Dated]] = {}
    for entry in entries:
        by_rhythm.setdefault(_rhythm(entry[1]), []).append(entry)
    return list(by_rhythm.values())


def _rhythm(days: int | None) -> range | int | None:
    """Return a period's kind of length. All half months are one kind, and so are all months."""
    return next((lengths for lengths in (HALF_MONTHS, MONTHS) if days in lengths), days)


def check_gaps(periods: list[tuple[FileName, int | None]], report: Report) -> None:
    """Report missing and overlapping periods, given each product file and its days."""
    series: dict[tuple[str, str | None], list[_Dated]] = {}
    for name, days in periods:
        if name.start:
            series.setdefault((name.layer, name.specifier), []).append(
                (name.start, days, name.path)
            )
    for (layer, _), files in series.items():
        for rhythm in _by_rhythm(files):
            _check_sequence(layer, rhythm, report)


def _check_sequence(layer: str, files: list[_Dated], report: Report) -> None:
    """Report the gaps and overlaps between files that should follow one another."""
    lengths = {days for _, days, _ in files if days}
    if not lengths:
        return
    is_monthly = min(lengths) >= 28
    shortest_gap = min(lengths) - 3 if is_monthly else min(lengths)
    # SWE's five-day maxima are sliding windows (section 3.2.1).
    may_overlap = layer == "SWE" or (len(lengths) > 1 and not is_monthly)
    # The first day that no file so far covers.
    next_day: date | None = None
    for start, days, path in sorted(files, key=lambda file: file[0]):
        if next_day and (start - next_day).days >= shortest_gap:
            message = (
                f"there is no {explained(layer)} from {next_day} to {start - timedelta(1)}, just "
                "before this file, and nothing marks those days as missing. Add the maps, or for "
                "each missing period an XML file in which productGenerated is NO. For ISCCP "
                "tapes, convert --fill-gaps writes such files"
            )
            tell = report.warn if start - next_day > _LONGEST_GAP else report.add
            tell(Rule.GAP, path, message)
        if next_day and start < next_day and not may_overlap:
            message = (
                f"its period overlaps the one that ends on {next_day - timedelta(1)}, so some "
                "days are covered twice. Check the dates and the lengths of both periods"
            )
            report.warn(Rule.OVERLAP, path, message)
        end = start + timedelta(min(days or max(lengths), (date.max - start).days))
        next_day = max(next_day or end, end)
