"""An XML file against the schema, its own name, and its raster."""

import math
import re
from datetime import datetime, timedelta
from functools import lru_cache, partial

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.delivery.catalogue import read_metadata
from isccp2snowpex.delivery.projections import Projection, projection_of_code, projection_of_wkt
from isccp2snowpex.delivery.raster_grid import RasterGrid
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.names import METHODS
from isccp2snowpex.snowpex.xml_parser import Document
from isccp2snowpex.validation.georeferencing import warn_if_deprecated
from isccp2snowpex.validation.rules import Report, Rule, Severity
from isccp2snowpex.validation.xml_forms import XmlForms

_FULL_TIME = re.compile(r"\d{8}T[01]\d{5}|\d{8}T2[0-3]\d{4}", re.ASCII)
_ADDRESS = re.compile(r"[^@\s,;]+@[^@\s,;]+\.[^@\s,;.]{2,}")


def report_missing_metadata(raster: FileName, report: Report) -> None:
    """Report that a snow map has no XML file."""
    if raster.layer == "SWE":
        message = "it has no XML metadata file, which SnowPEx has not yet defined for SWE"
        report.add(
            Rule.METADATA_MISSING, raster.path, message, severity=Severity.NOTE, section="3.3"
        )
    else:
        message = "it has no XML metadata file. Add one, or repeat the convert command that made it"
        report.add(Rule.METADATA_MISSING, raster.path, message)


def check_metadata(
    name: FileName,
    raster: FileName | None,
    grid: RasterGrid | None,
    forms: XmlForms,
    report: Report,
) -> int | None:
    """Check one XML file, and return its period's length in days if it gives one."""
    try:
        document, grids_passed = forms.parse(read_metadata(name.path))
    except InputError as error:
        report.add_error(Rule.METADATA_SYNTAX, name.path, error)
        return None
    days = document.days_from(name.start)
    if document.says_missing:  # the specification has every other field ignored
        if raster:
            message = "productGenerated is NO, but the raster is there. Set it to YES"
            report.add(Rule.AVAILABILITY, name.path, message, "present")
        return days
    if not raster:
        message = "its raster is missing. Add the raster, or set productGenerated to NO"
        report.add(Rule.AVAILABILITY, name.path, message, "absent")
    for fault in document.schema_faults():
        report.add(Rule.METADATA_SCHEMA, name.path, fault.message, fault.type_name, fault.path)
    for element in document.unknown:
        message = f"SnowPEx has no element <{element}>. Correct its spelling, or remove it"
        report.warn(Rule.METADATA_SCHEMA, name.path, message, element)
    if "" in (document.text("Name"), document.text("email")):
        message = (
            "the contact's name or email is empty. Fill in both, or repeat the convert command "
            "with --contact-name and --contact-email"
        )
        report.add(Rule.CONTACT, name.path, message, severity=Severity.NOTE)
    if (email := document.text("email")) and not _ADDRESS.fullmatch(email):
        message = f"the contact's email is {email!r}. Give one address, such as name@example.org"
        report.warn(Rule.CONTACT, name.path, message, email)
    _check_names(name, document, (raster.path if raster else name.sibling()).name, report)
    _check_times(name, document, days, report)
    if grid and grid not in grids_passed:
        about_grid = Report()
        _check_projection(name, document, grid, about_grid)
        _check_corners(name, document, grid, about_grid)
        report.merge(about_grid)
        if not about_grid.findings:
            grids_passed.add(grid)
    return days


def _check_names(name: FileName, document: Document, raster: str, report: Report) -> None:
    """Check that the XML names the same raster, product and method as its file's name."""
    files = document.product_files
    if files and raster.lower() not in map(str.lower, files):
        listed = " and ".join(map(repr, files))
        message = f"productFile is {listed}, but the file's name gives {raster!r}. Correct one"
        report.add(Rule.METADATA_NAME, name.path, message, "productFile", listed, raster)
    expected = {
        "SnowPExID": name.product,
        "productType": name.layer,
        "SnowPExProductVersion": name.version,
        "MultiOrbitMethod": METHODS.get(name.specifier or ""),
    }
    for element, value in expected.items():
        stated = document.text(element)
        if value and stated is not None and stated.lower() != value.lower():
            message = f"{element} is {stated!r}, but the file's name gives {value!r}. Correct one"
            report.add(Rule.METADATA_NAME, name.path, message, element, stated, value)


@lru_cache(maxsize=16)  # the layers of a period have the same times
def _parse_time(text: str) -> datetime | None:
    if _FULL_TIME.fullmatch(text):
        return datetime.fromisoformat(text)  # many times quicker than strptime
    pattern = {13: "%y%m%dT%H%M%S", 15: "%Y%m%dT%H%M%S"}.get(len(text))
    return datetime.strptime(text, pattern) if pattern else None  # else the schema objects


def _time(name: FileName, document: Document, element: str, report: Report) -> datetime | None:
    """Return the time in an element, or None if it holds none."""
    text = document.text(element) or ""
    try:
        return _parse_time(text)
    except ValueError:
        message = f"{element} is {text}, which is no date and time. Write it as YYYYMMDDThhmmss"
        report.add(Rule.METADATA_TIME, name.path, message, "impossible", element)
        return None


def _check_times(name: FileName, document: Document, days: int | None, report: Report) -> None:
    """Check that the start, the end, the period and the file's name agree."""
    _time(name, document, "generationDateOfMetadatfile", report)
    start, end = (_time(name, document, element, report) for element in ("startTime", "endTime"))
    add_fault = partial(report.add, Rule.METADATA_TIME, name.path)
    if start and start.date() != name.start:
        message = f"startTime is on {start.date()}, but the file's name gives {name.start}"
        add_fault(f"{message}. Both must be the period's first day", "start")
    if days and name.days and days != name.days:
        message = f"the period has {days} days, but the file's name gives {name.days}. Correct one"
        add_fault(message, "length")
    if not (start and end and days):
        return
    # Midnight ends the day before.
    spanned = ((end - timedelta(seconds=end > start)).date() - start.date()).days + 1
    message = f"startTime and endTime span {spanned} days, but the period is given as {days}"
    if end < start:
        add_fault("endTime is before startTime. Check whether the two are swapped", "swapped")
    elif spanned == days + 1 and days > 1:  # as in the seven-day example of section 2.2
        report.warn(Rule.METADATA_TIME, name.path, f"{message}. Put endTime on its last day")
    elif spanned != days:
        add_fault(f"{message}. Correct the times or the period", "span")


def _check_projection(name: FileName, document: Document, grid: RasterGrid, report: Report) -> None:
    """Check that the EPSG code and the WKT describe the raster's projection."""
    text, wkt, actual = document.text("EPSG"), document.text("OGC_WKT"), grid.projection
    codes = {"EPSG": int(text)} if text and text.isdecimal() and len(text) < 10 else {}
    warn_if_deprecated(codes.get("EPSG"), name.path, report)
    if text == "":  # a code is required, but MODIS's and IMS's projections have none
        message = f"the EPSG element is empty. Give the code of {actual.name}, if it has one"
        report.warn(Rule.METADATA_PROJECTION, name.path, message, actual.name)
    described: dict[str, Projection | None] = {}
    if wkt is not None:
        try:
            described["OGC_WKT"] = written = projection_of_wkt(wkt)
            codes |= {"the code in OGC_WKT": written.stated_epsg} if written.stated_epsg else {}
        except InputError:
            message = "OGC_WKT is no valid projection. Use what gdalsrsinfo -o wkt1 prints"
            report.add(Rule.METADATA_PROJECTION, name.path, message, "unreadable")
    described |= {f"{where}, {code},": projection_of_code(code) for where, code in codes.items()}
    for where, projection in described.items():
        if projection is None or not projection.is_same_as(actual):
            meant = projection.name if projection else "no projection"
            message = f"{where} describes {meant}, but the raster is on {actual.name}. Correct one"
            report.add(Rule.METADATA_PROJECTION, name.path, message, where, meant, actual.name)
            return


def _check_corners(name: FileName, document: Document, raster: RasterGrid, report: Report) -> None:
    """Check the corners, the pixel spacing and their units against the raster."""
    left, bottom, right, top = raster.bounds
    width, height = raster.width, raster.height
    expected = {"pixelSpacing_X": width, "pixelSpacing_Y": height}
    for row, y in (("upper", top), ("lower", bottom)):
        for side, x in (("Left", left), ("Right", right)):
            expected |= {f"{row}{side}Corner_X": x, f"{row}{side}Corner_Y": y}
    unit = "degree" if raster.projection.is_geographic else "meter"
    wrong, wrong_units = {}, set()
    for element, value in expected.items():
        try:
            stated = float(document.text(element) or "")
        except ValueError:
            continue  # the schema objects
        spacing = element.startswith("pixel")
        # Spacing may carry the sign of GDAL's transform.
        if not math.isclose(
            abs(stated) if spacing else stated,
            value,
            rel_tol=0,
            abs_tol=width / (1000 if spacing else 20),
        ):
            wrong[element] = f"{element} is {stated:.10g}, but the raster's is {value:.10g}"
        wrong_units |= {document.unit(element)} - {unit, None}
    if shown := list(wrong)[:2]:
        message = "; ".join(wrong[element] for element in shown)
        advice = "Give the raster's pixel size and its outer corners, not the pixels' centres"
        report.add(Rule.METADATA_CORNERS, name.path, f"{message}. {advice}", *shown)
    if wrong_units:
        wrong_unit = wrong_units.pop()
        message = f"the corners or the spacing have the unit {wrong_unit}. Give them in {unit}s"
        report.add(Rule.METADATA_CORNERS, name.path, message, "unit", wrong_unit, unit)
