"""Parses any provider's XML metadata, in any letter case and encoding."""

import codecs
import re
import threading
from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any

from lxml import etree

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.snowpex.templates import template_path

_XSD = {"xs": "http://www.w3.org/2001/XMLSchema"}
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.:-]+)[\"'][^>]*>")
_KEYWORD_ELEMENTS = ("productGenerated", "MultiOrbitMethod")
_TIME_ELEMENTS = ("generationDateOfMetadatfile", "startTime", "endTime")
# The specification misspells this one.
_OTHER_SPELLINGS = {"generationdateofmetadatafile": "generationDateOfMetadatfile"}
_GRID_ELEMENT = re.compile(r".*Corner_[XY]|pixelSpacing_[XY]")
_USUAL_ATTRIBUTES = [[("unit", unit)] for unit in ("meter", "degree", "days")]
_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_SECONDS_IN |= {"sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86_400}
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12}
_LONGEST_PERIOD = 9999
# A schema has one log of errors, which threads would mix.
_SCHEMA_IN_USE = threading.Lock()


@cache
def _schema_document() -> etree._ElementTree:
    return etree.parse(str(template_path("metadata.xsd")))


@cache
def _schema() -> etree.XMLSchema:
    return etree.XMLSchema(_schema_document())


@cache
def _spellings(kind: str, attribute: str) -> dict[str, str]:
    words = (
        node.get(attribute, "")
        for node in _schema_document().getroot().findall(f".//xs:{kind}", _XSD)
    )
    return {word.lower(): word for word in words}


@dataclass(frozen=True)
class Document:
    """A metadata file, with names and keywords in the schema's spelling."""

    root: etree._Element
    unknown: tuple[str, ...]
    # The specification lets one file name several, and leave some empty.
    product_files: tuple[str, ...]

    @cached_property
    def _elements(self) -> dict[object, etree._Element]:
        """The first element of each name."""
        return {element.tag: element for element in reversed(list(self.root.iterdescendants()))}

    def text(self, name: str) -> str | None:
        element = self._elements.get(name)
        return None if element is None else (element.text or "").strip()

    def unit(self, name: str) -> str | None:
        element = self._elements.get(name)
        return None if element is None else element.get("unit")

    @property
    def says_missing(self) -> bool:
        return self.text("productGenerated") == "NO"

    def days_from(self, start: date | None) -> int | None:
        """Return the length in days of the period that begins on `start`, or None if it is unclear.

        The specification gives periods in days, but providers also use months and other units.
        """
        text = self.text("period") or ""
        if not re.fullmatch(r"\d{1,9}(\.\d{1,9})?", text, re.ASCII):
            return None
        count = Fraction(text) if "." in text else int(text)
        unit = (self.unit("period") or "day").strip().lower().removesuffix("s")
        if unit in _SECONDS_IN:
            days = -(-count * _SECONDS_IN[unit] // _SECONDS_IN["day"])
        elif unit in _MONTHS_IN and start:
            days = _days_in_months(start, count * _MONTHS_IN[unit])
        else:
            return None
        return days if 0 < days <= _LONGEST_PERIOD else None

    def schema_faults(self) -> list[Any]:
        """Return lxml's log entry for each point on which it breaks the schema."""
        try:
            with _SCHEMA_IN_USE:
                _schema().assertValid(self.root)
        except etree.DocumentInvalid as error:
            return list(error.error_log)  # type: ignore[call-overload]
        return []


def _days_in_months(start: date, months: Fraction | int) -> int:
    """Return the days in so many calendar months from `start`, or 0 if that has no meaning."""
    if months == Fraction(1, 2) and start.day in (1, 16):
        return 15 if start.day == 1 else monthrange(start.year, start.month)[1] - 15
    year, month = divmod(12 * start.year + start.month - 1 + int(months), 12)
    if months != int(months) or year > date.max.year:
        return 0
    day = min(start.day, monthrange(year, month + 1)[1])
    return (date(year, month + 1, day) - start).days


def parse_document(content: bytes) -> Document:
    """Return a metadata file's content, rearranged as the schema expects it."""
    root = _parse(content)
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError(
            "it refers to XML entities (&name;). Write out their text instead",
            kind=Kind.OTHER_FORMAT,
        )
    grid_members, links, unknown = _respell(root)
    _gather_grid(root, grid_members)
    product_files = _gather_product_files(root, links)
    return Document(root, _take_out_unknown(root) if unknown else (), product_files)


def _parse(content: bytes) -> etree._Element:
    # Python knows more code pages than libxml2.
    if declaration := _DECLARATION.match(content):
        with suppress(LookupError, UnicodeError):
            encoding = declaration[1].decode()
            if not codecs.lookup(encoding).name.startswith("utf"):
                content = content[declaration.end() :].decode(encoding).encode()
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"it is not well-formed XML: {error.msg}", kind=Kind.BAD_METADATA
        ) from None


@lru_cache(maxsize=1024)
def _element_name(tag: str) -> tuple[str, bool, bool]:
    """Return a tag's usual spelling, whether it is known, and whether it is about the grid."""
    local = tag.rpartition("}")[2]
    names = _spellings("element", "name") | _OTHER_SPELLINGS
    name = names.get(local.lower(), local.rpartition(":")[2])
    return name, name in names.values(), bool(_GRID_ELEMENT.fullmatch(name))


def _respell(root: etree._Element) -> tuple[list[etree._Element], list[etree._Element], bool]:
    """Give names and keywords the schema's spelling, in one pass over the elements.

    Returns the elements about the grid, the links, and whether the schema lacks any element.
    """
    keywords = _spellings("enumeration", "value")
    grid_members, links, has_unknown = [], [], False
    for element in root.iter():
        tag = element.tag
        name, is_known, is_about_grid = _element_name(tag)
        if name != tag:
            element.tag = name
        attributes = element.items()
        if attributes and attributes not in _USUAL_ATTRIBUTES:
            _respell_attributes(element, keywords)
        if name in _KEYWORD_ELEMENTS:
            text = (element.text or "").strip()
            element.text = keywords.get(text.lower(), text)
        elif name in _TIME_ELEMENTS:
            element.text = (element.text or "").strip().upper()
        if is_about_grid and element is not root:
            grid_members.append(element)
        if not is_known and element is not root:
            has_unknown = True
            if name.lower() == "link":
                links.append(element)
    return grid_members, links, has_unknown


def _respell_attributes(element: etree._Element, keywords: dict[str, str]) -> None:
    """Put attributes in lower case, and drop those of other namespaces."""
    attributes = {str(key).lower(): str(value) for key, value in element.items()}
    element.attrib.clear()
    for key, value in attributes.items():
        if "{" not in key:
            element.set(key, keywords.get(value.strip().lower(), value) if key == "unit" else value)


def _gather_product_files(root: etree._Element, links: list[etree._Element]) -> tuple[str, ...]:
    """Return the names in all productFile elements, and leave only one, directly under the root.

    Some providers' templates have them in a link.
    """
    elements = list(root.iter("productFile"))
    for element in elements[1:]:
        _detach(element)
    root.extend(elements[:1])
    for link in links:
        if not len(link):
            _detach(link)
    return tuple(dict.fromkeys((element.text or "").strip() for element in elements))


def _take_out_unknown(root: etree._Element) -> tuple[str, ...]:
    """Remove the elements that the specification lacks, and return their names."""
    known = set(_spellings("element", "name").values())
    unknown = [element for element in root.iterdescendants() if element.tag not in known]
    for element in unknown:
        _detach(element)
    return tuple(dict.fromkeys(str(element.tag) for element in unknown))


def _gather_grid(root: etree._Element, members: list[etree._Element]) -> None:
    """Move the corners into one element. The specification does not say which holds them."""
    if not members:
        return
    holders = {element.getparent() for element in members} - {root}
    grid = etree.SubElement(root, "grid")
    grid.extend(members)
    for holder in holders:
        if holder is not None and holder.tag not in ("mapProjection", "productInfo"):
            grid.extend(list(holder))
            _detach(holder)


def _detach(element: etree._Element) -> None:
    parent = element.getparent()
    if parent is not None:
        parent.remove(element)
