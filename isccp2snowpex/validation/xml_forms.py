"""Parses the XML files of a long record, which differ only in a few values, once for each form."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.delivery.raster_grid import RasterGrid
from isccp2snowpex.snowpex.xml_parser import Document, parse_document

# Only values that the parser would leave just as they are.
_VALUE = re.compile(
    rb"(<(?:productFile|startTime|endTime|generationDateOfMetadatfile)>)"
    rb"([0-9T]+|(?<=File>)[\w.]+)(?=<)"
)
_BLANK = "LEFT_BLANK"
_MOST_FORMS = 16


@dataclass(eq=False)
class _Form:
    """A document with blanks, and the element of each blank."""

    document: Document
    blanks: list[Any]
    grids_passed: set[RasterGrid] = field(default_factory=set)


class XmlForms:
    """Parses files one after another. A document is valid only until the next is parsed."""

    def __init__(self) -> None:
        self._forms: dict[tuple[bytes, ...], _Form | None] = {}

    def parse(self, content: bytes) -> tuple[Document, set[RasterGrid]]:
        """Return a file's document, and the grids that its form is known to describe rightly."""
        parts = _VALUE.split(content)
        values = parts[2::3]
        del parts[2::3]
        key = tuple(parts)
        if key not in self._forms:
            if len(self._forms) == _MOST_FORMS:
                self._forms.clear()
            self._forms[key] = _form_of(content)
        form = self._forms[key]
        if form is None:
            return parse_document(content), set()
        for element, value in zip(form.blanks, values, strict=True):
            element.text = value.decode()
        product_files = (form.document.text("productFile") or "",)
        return replace(form.document, product_files=product_files), form.grids_passed


def _form_of(content: bytes) -> _Form | None:
    """Return a file's form, or None unless each value is the whole text of its own element."""
    names = [opening[1:-1].decode() for opening, _ in _VALUE.findall(content)]
    if "productFile" not in names or len(set(names)) != len(names):
        return None
    try:
        document = parse_document(_VALUE.sub(rb"\1" + _BLANK.encode(), content))
    except InputError:
        return None
    blanks = [document.root.find(f".//{name}") for name in names]
    if any(element is None or element.text != _BLANK for element in blanks):
        return None
    is_plain = document.product_files == (_BLANK,) and _BLANK.encode() not in content
    return _Form(document, blanks) if is_plain else None
