"""An XML file against the schema, its own name, and its raster."""

import math
import re
from datetime import datetime, timedelta

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.delivery.documents import read_document
from isccp2snowpex.delivery.projections import Projection, projection_of_code, projection_of_wkt
from isccp2snowpex.delivery.raster_grid import RasterGrid
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.names import METHODS
from isccp2snowpex.snowpex.xml_parser import Document
from isccp2snowpex.validation.georeferencing import warn_if_deprecated
from isccp2snowpex.validation.rules import Report, Rule, Severity

_FULL_TIME = re.compile(r"\d{8}T[01]\d{5}|\d{8}T2[0-3]\d{4}", re.ASCII)
_ADDRESS = re.compile(r"[^@\s,;]+@[^@\s,;]+\.[^@\s,;.]{2,}")


def check_metadata(
    name: FileName, raster: FileName | None, grid: RasterGrid | None, report: Report
) -> int | None:
    """Check one XML file, and return its period's length in days if it gives one."""
    try:
        document = read_document(name.path)
    except InputError as error:
        report.add(Rule.METADATA_SYNTAX, name.path, str(error))
        return None
    days = document.days_from(name.start)
    if document.says_missing:  # the specification has every other field ignored
        if raster:
            report.add(
                Rule.AVAILABILITY,
                name.path,
                "productGenerated is NO, which marks the period as missing, but its raster "
                "is there. Set productGenerated to YES, or remove the raster",
            )
        return days
    if not raster:
        report.add(
            Rule.AVAILABILITY,
            name.path,
            "the raster that this XML file describes is missing. Add the raster, or set "
            "productGenerated to NO if there is no map for this period",
        )
    for fault in document.schema_faults():
        report.add(Rule.METADATA_SCHEMA, name.path, fault)
    for element in document.unknown:
        report.warn(
            Rule.METADATA_SCHEMA,
            name.path,
            f"the SnowPEx specification has no element <{element}>, so it was not checked. "
            "Correct its spelling, or remove it",
        )
    if "" in (document.text("Name"), document.text("email")):
        report.add(
            Rule.CONTACT,
            name.path,
            "the contact's name or email is empty, so users of the data cannot tell whom to ask. "
            "Fill in both. For ISCCP tapes, repeat the convert command with --contact-name and "
            "--contact-email",
            Severity.NOTE,
        )
    if (email := document.text("email")) and not _ADDRESS.fullmatch(email):
        report.warn(
            Rule.CONTACT,
            name.path,
            f"the contact's email, {email!r}, is not an email address. Give one address, such as "
            "name@example.org",
        )
    _check_names(name, document, (raster.path if raster else name.sibling()).name, report)
    _check_times(name, document, days, report)
    if grid:
        _check_projection(name, document, grid, report)
        _check_corners(name, document, grid, report)
    return days


def _check_names(name: FileName, document: Document, raster: str, report: Report) -> None:
    """Check that the XML names the same raster, product and method as its file's name."""
    files = document.product_files
    if files and raster.lower() not in map(str.lower, files):
        report.add(
            Rule.METADATA_NAME,
            name.path,
            f"productFile is {' and '.join(map(repr, files))}, but the file's name gives "
            f"{raster!r}. The XML may describe another map. Correct productFile, or rename the "
            "files",
        )
    expected = {
        "SnowPExID": name.product,
        "productType": name.layer,
        "SnowPExProductVersion": name.version,
        "MultiOrbitMethod": METHODS.get(name.specifier or ""),
    }
    for element, value in expected.items():
        stated = document.text(element)
        if value and stated is not None and stated.lower() != value.lower():
            report.add(
                Rule.METADATA_NAME,
                name.path,
                f"{element} is {stated!r}, but the file's name gives {value!r}. Correct whichever "
                "of the two is wrong",
            )


def _time(name: FileName, document: Document, element: str, report: Report) -> datetime | None:
    """Return the time in an element, or None if it holds none."""
    text = document.text(element) or ""
    pattern = {13: "%y%m%dT%H%M%S", 15: "%Y%m%dT%H%M%S"}.get(len(text))
    try:
        if _FULL_TIME.fullmatch(text):
            return datetime.fromisoformat(text)  # many times quicker than strptime
        return datetime.strptime(text, pattern) if pattern else None  # else the schema objects
    except ValueError:
        report.add(
            Rule.METADATA_TIME,
            name.path,
            f"{element} is {text}, which is not a possible date and time. Write it as "
            "YYYYMMDDThhmmss, such as 19961031T000000",
        )
        return None


def _check_times(name: FileName, document: Document, days: int | None, report: Report) -> None:
    """Check that the start, the end, the period and the file's name agree."""
    _time(name, document, "generationDateOfMetadatfile", report)
    start, end = (_time(name, document, element, report) for element in ("startTime", "endTime"))
    if start and start.date() != name.start:
        report.add(
            Rule.METADATA_TIME,
            name.path,
            f"startTime is on {start.date()}, but the file's name gives {name.start}. Both must "
            "be the period's first day, so correct the one that is wrong",
        )
    if days and name.days and days != name.days:
        report.add(
            Rule.METADATA_TIME,
            name.path,
            f"the period in the XML is {days} days long, but the file's name gives "
            f"{name.days}. Correct whichever of the two is wrong",
        )
    if not (start and end and days):
        return
    # Midnight ends the day before.
    spanned = ((end - timedelta(seconds=end > start)).date() - start.date()).days + 1
    message = f"startTime and endTime span {spanned} days, but the period is given as {days}"
    if end < start:
        report.add(
            Rule.METADATA_TIME,
            name.path,
            "endTime is before startTime, so the period is impossible. Check whether the two are "
            "swapped",
        )
    elif spanned == days + 1 and days > 1:
        report.warn(
            Rule.METADATA_TIME,
            name.path,
            f"{message}. The seven-day example in section 2.2 of the SnowPEx specification also "
            "has one day too many. It is safer to put endTime on the period's last day",
        )
    elif spanned != days:
        report.add(Rule.METADATA_TIME, name.path, f"{message}. Correct the times or the period")


def _check_projection(name: FileName, document: Document, grid: RasterGrid, report: Report) -> None:
    """Check that the EPSG code and the WKT describe the raster's projection."""
    text, wkt, actual = document.text("EPSG"), document.text("OGC_WKT"), grid.projection
    codes = {"EPSG": int(text)} if text and text.isdecimal() and len(text) < 10 else {}
    warn_if_deprecated(codes.get("EPSG"), name.path, report)
    if text == "":  # a code is required, but MODIS's and IMS's projections have none
        report.warn(
            Rule.METADATA_PROJECTION,
            name.path,
            "the EPSG element is empty, although the SnowPEx specification asks for the code of "
            f"the projection. The raster's projection is {actual.name}. Give its EPSG code if it "
            "has one",
        )
    described: dict[str, Projection | None] = {}
    if wkt is not None:
        try:
            described["OGC_WKT"] = written = projection_of_wkt(wkt)
            codes |= {"the code in OGC_WKT": written.stated_epsg} if written.stated_epsg else {}
        except InputError:
            report.add(
                Rule.METADATA_PROJECTION,
                name.path,
                "OGC_WKT cannot be read as a projection in WKT (well-known text). Replace it "
                "with the raster's own, which gdalsrsinfo -o wkt1 prints",
            )
    described |= {f"{where}, {code},": projection_of_code(code) for where, code in codes.items()}
    for where, projection in described.items():
        if projection is None or not projection.is_same_as(actual):
            meant = projection.name if projection else "no projection"
            report.add(
                Rule.METADATA_PROJECTION,
                name.path,
                f"{where} describes {meant}, but the raster's projection is {actual.name}. A "
                "program that trusts the XML would misplace the map. Correct whichever of the "
                "two is wrong",
            )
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
    wrong, wrong_units = [], set()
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
            wrong.append(f"{element} is {stated:.10g}, but the raster's is {value:.10g}")
        wrong_units |= {document.unit(element)} - {unit, None}
    if wrong:
        report.add(
            Rule.METADATA_CORNERS,
            name.path,
            f"{'; '.join(wrong[:2])}. The XML and the raster must describe the same grid. Give "
            "the outer corners of the corner pixels, not their centres, and the raster's pixel "
            "size",
        )
    if wrong_units:
        report.add(
            Rule.METADATA_CORNERS,
            name.path,
            f"the corners or the pixel spacing have the unit {wrong_units.pop()}, but the "
            f"raster's unit is {unit}. Correct the unit attributes in the XML",
        )
