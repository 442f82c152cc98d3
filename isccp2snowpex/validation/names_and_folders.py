"""Names, folders, mandatory files and gaps."""

import os
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

from isccp2snowpex.common.periods import HALF_MONTHS, MONTHS
from isccp2snowpex.snowpex.layers import LAYERS, MAA, STATIC, UID, VAA, explained
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    Style,
    is_ease_folder,
    is_tree_folder,
    parse_name,
    version_folder,
)
from isccp2snowpex.snowpex.names import METHODS
from isccp2snowpex.validation.rules import Report, Rule

PRODUCT_LAYERS = ("SCF", "SEB", "SWE")
_SNOWPEX_LAYERS = [name for name, layer in LAYERS.items() if layer.section]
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
            report.add(Rule.FILE_NAME, path, str(error), type(error))
        elif _is_among_maps(path):
            message = "SnowPEx defines no such file. Move it away, unless you mean to send it"
            report.warn(Rule.FILE_NAME, path, message, "unknown")
        return None
    if not _check_parts(name, report):
        return None
    if name.specifier and name.specifier not in METHODS:
        message = (
            f"the name ends in {name.specifier}, but SnowPEx's ways to combine a period's "
            f"observations are {', '.join(METHODS)}. Rename the file if one of these fits"
        )
        # Section 3.2.1 leaves the list open for SWE.
        tell = report.warn if name.layer == "SWE" else report.add
        tell(Rule.FILE_NAME, path, message, "method", name.specifier)
    if len(name.version) > 3:
        message = "the version has three digits. Two, as in V01, are the safer choice"
        report.warn(Rule.FILE_NAME, path, message, "version")
    if len(name.product) == 3:
        message = "the product ID has only three characters. Use five, unless SnowPEx gave you it"
        report.warn(Rule.PRODUCT_ID, path, message)
    elif not 4 <= len(name.product) <= 7:
        message = f"the product ID has {len(name.product)} characters. Choose one with 4 to 7"
        report.add(Rule.PRODUCT_ID, path, message)
    return name


def _is_among_maps(path: Path) -> bool:
    """Return whether a file lies in a product's tree, and not in a catalogue that mirrors it."""
    folders = path.absolute().parts[:-1]
    is_catalogue = path.suffix == ".json" and "stac" in folders
    return not is_catalogue and any(map(is_tree_folder, folders))


def _check_parts(name: FileName, report: Report) -> bool:
    """Return whether the parts of a name fit together, and report it if not."""
    add_fault = partial(report.add, Rule.FILE_NAME, name.path)
    if name.layer not in _SNOWPEX_LAYERS:
        message = f"{name.layer} is not a SnowPEx layer. Use one of {', '.join(_SNOWPEX_LAYERS)}"
        add_fault(message, "layer", name.layer)
    elif name.style is Style.STATIC and LAYERS[name.layer] not in STATIC:
        message = f"{explained(name.layer)} needs a date in its name. Add its first day as YYYYMMDD"
        add_fault(message, "no-date", name.layer)
    elif name.extension == "nc" and name.layer != "SWE":
        add_fault(f"only {explained('SWE')} may be NetCDF. Write it as a GeoTIFF", "netcdf")
    elif name.days == 0:
        add_fault("the name gives a period of no days. Put its length in place of D00", "no-days")
    else:
        return True
    return False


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
            message = (
                "it is not in a SnowPEx folder. Move it to PRODUCTID/ORIGINAL_PROJECTION/Vxx or "
                "PRODUCTID/EASE2_GRID/Vxx"
            )
            report.add(Rule.FOLDER, name.path, message, "outside")
        return
    ease = is_ease_folder(folder.parent.name)
    rule = Rule.EASE_FOLDER if ease else Rule.FOLDER
    if folder.name.lstrip("V0") != name.version.lstrip("V0") or not folder.name.startswith("V"):
        message = f"its version is {name.version}, but its folder is {folder.name}. Move it"
        report.add(rule, name.path, message, "version", folder.name)
    product = folder.parent.parent.name
    if product != name.product:
        # Section 4.7 shows no product folder, so there it is wrong only if it is another product's.
        sure = not ease or any(folder.glob(f"{product}_V*"))
        message = f"it lies below the folder {product}. Put it below one called {name.product}"
        tell = report.add if sure else report.warn
        tell(rule, name.path, message, "product", name.product, product)
    parent = Path(os.path.abspath(name.path)).parent
    expected = folder / str(name.start.year) if ease and name.start else folder
    if parent != expected:
        message = f"it is in the folder {parent.name}. Move it to the folder {expected.name}"
        report.add(rule, name.path, message, "year", parent.name, expected.name)
    if name.style is Style.SHORT and not ease:
        message = (
            "the name lacks the period's length and method, which the original projection needs. "
            "Rename it as ID_Vxx_LAYER_YYYYMMDD_Dyy_zzz, with an ending such as _D05_MAX"
        )
        report.add(Rule.FILE_NAME, name.path, message, "short")
    elif name.style is Style.LONG and ease:
        message = "the name has the long form. In an EASE folder, ID_Vxx_YYYYMMDD_LAYER is safer"
        report.warn(rule, name.path, message, "long")


def check_mandatory(folder: Path, names: list[FileName], report: Report, ease: bool) -> None:
    """Report the layers that a version's folder must have, but lacks."""
    rasters = [name for name in names if name.extension == "tif"]
    if not any(name.layer in PRODUCT_LAYERS for name in names):
        message = f"there is neither {explained('SCF')} nor {explained('SEB')}. Add one of them"
        report.add(Rule.MANDATORY_FILE, folder, message)
    static = {name.layer for name in rasters if name.style is Style.STATIC}
    snow = [name for name in rasters if name.layer in PRODUCT_LAYERS]
    for layer in STATIC:
        is_dated = snow and all(name.sibling(layer.name).is_file() for name in snow)
        if layer.name in static or is_dated:
            continue
        lack = f"there is no {explained(layer.name)} file, which SnowPEx"
        if ease and layer in (UID, VAA):
            report.add(Rule.MANDATORY_FILE, folder, f"{lack} requires here. Add one", layer.name)
        elif ease or layer is not MAA:
            message = f"{lack} may require here. Add one if you have it"
            report.warn(Rule.MANDATORY_FILE, folder, message, layer.name)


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
                f"there is no {explained(layer)} from {next_day} to {start - timedelta(1)}. Add "
                "the maps, or XML files with productGenerated NO, as convert --fill-gaps does"
            )
            tell = report.warn if start - next_day > _LONGEST_GAP else report.add
            tell(Rule.GAP, path, message, layer)
        if next_day and start < next_day and not may_overlap:
            message = f"its period overlaps one that ends on {next_day - timedelta(1)}. Check both"
            report.warn(Rule.OVERLAP, path, message)
        end = start + timedelta(min(days or max(lengths), (date.max - start).days))
        next_day = max(next_day or end, end)
