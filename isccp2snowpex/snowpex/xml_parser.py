"""Parses any provider's XML metadata, in any letter case and encoding."""

import codecs
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property

from lxml import etree

from isccp2snowpex.errors import InputError
from isccp2snowpex.snowpex.templates import template_path

_XSD = {"xs": "http://www.w3.org/2001/XMLSchema"}
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.:-]+)[\"'][^>]*>")
_KEYWORD_ELEMENTS = ("productGenerated", "MultiOrbitMethod")
_TIME_ELEMENTS = ("generationDateOfMetadatfile", "startTime", "endTime")
# The note misspells this one.
_OTHER_SPELLINGS = {"generationdateofmetadatafile": "generationDateOfMetadatfile"}
_GRID_ELEMENT = re.compile(r".*Corner_[XY]|pixelSpacing_[XY]")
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
    found = (
        node.get(attribute, "")
        for node in _schema_document().getroot().findall(f".//xs:{kind}", _XSD)
    )
    return {word.lower(): word for word in found}


@dataclass(frozen=True)
class Document:
    """With names and keywords in the schema's spelling."""

    root: etree._Element
    unknown: tuple[str, ...]
    # The note lets one file name several, and leave some empty.
    product_files: tuple[str, ...]

    @cached_property
    def _elements(self) -> dict[object, etree._Element]:
        """The first of each name."""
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

    @property
    def days(self) -> int | None:
        text = self.text("period") or ""
        return int(text) if re.fullmatch(r"0*[1-9]\d{0,3}", text, re.ASCII) else None

    def schema_faults(self) -> list[str]:
        try:
            with _SCHEMA_IN_USE:
                _schema().assertValid(self.root)
        except etree.DocumentInvalid as error:
            return [entry.message for entry in error.error_log]  # type: ignore[attr-defined]
        return []


def parse_document(content: bytes) -> Document:
    root = _parse(content)
    if any(isinstance(node, etree._Entity) for node in root.iter()):
        raise InputError("it refers to entities, which are never expanded")
    _respell(root)
    _gather_grid(root)
    product_files = _gather_product_files(root)
    return Document(root, _take_out_unknown(root), product_files)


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
        raise InputError(f"it is not well-formed XML: {error.msg}") from None


def _respell(root: etree._Element) -> None:
    names, keywords = (
        _spellings("element", "name") | _OTHER_SPELLINGS,
        _spellings("enumeration", "value"),
    )
    for element in root.iter():
        local = str(element.tag).rpartition("}")[2]
        element.tag = names.get(local.lower(), local.rpartition(":")[2])
        attributes = {
            str(key).lower(): str(value) for key, value in element.items() if "{" not in str(key)
        }
        element.attrib.clear()
        for key, value in attributes.items():
            element.set(key, keywords.get(value.strip().lower(), value) if key == "unit" else value)
        text = (element.text or "").strip()
        if element.tag in _KEYWORD_ELEMENTS:
            element.text = keywords.get(text.lower(), text)
        elif element.tag in _TIME_ELEMENTS:
            element.text = text.upper()


def _gather_product_files(root: etree._Element) -> tuple[str, ...]:
    """Leaves one productFile, directly under the root. Derived templates have them in a link."""
    elements = list(root.iter("productFile"))
    holders = [each for each in root.iterdescendants() if str(each.tag).lower() == "link"]
    for element in elements[1:]:
        _detach(element)
    root.extend(elements[:1])
    for holder in holders:
        if not len(holder):
            _detach(holder)
    return tuple(dict.fromkeys((element.text or "").strip() for element in elements))


def _take_out_unknown(root: etree._Element) -> tuple[str, ...]:
    """The names of the elements that the note lacks."""
    known = set(_spellings("element", "name").values())
    unknown = [element for element in root.iterdescendants() if element.tag not in known]
    for element in unknown:
        _detach(element)
    return tuple(dict.fromkeys(str(element.tag) for element in unknown))


def _gather_grid(root: etree._Element) -> None:
    """The note does not show which element holds the corners, so any will do."""
    members = [
        element for element in root.iterdescendants() if _GRID_ELEMENT.fullmatch(str(element.tag))
    ]
    holders = {element.getparent() for element in members}
    if not members:
        return
    grid = etree.SubElement(root, "grid")
    grid.extend(members)
    for holder in holders:
        if (
            holder is not None
            and holder is not root
            and holder.tag not in ("mapProjection", "productInfo")
        ):
            grid.extend(list(holder))
            _detach(holder)


def _detach(element: etree._Element) -> None:
    parent = element.getparent()
    if parent is not None:
        parent.remove(element)
