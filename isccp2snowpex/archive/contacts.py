"""Reads and changes the contact in any provider's XML file, and keeps all its other bytes."""

import codecs
import html
import re
from dataclasses import replace
from functools import cache
from typing import Any

from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.snowpex.provider import Provider, check_text

_ROOT = r"[\w.-]+"
# For each field of `Provider`, the names of the elements that lead to it.
_PLACES = {
    "contact_name": (_ROOT, "contactPerson", "Name"),
    "contact_email": (_ROOT, "contactPerson", "email"),
    "affiliation": (_ROOT, "contactPerson", "Affiliation"),
    "facility": (_ROOT, "processingInfo", "processingFacility"),
}
_EMAIL = re.compile(r"[^@\s,;]+@[^@\s,;]+\.[^@\s,;.]{2,}")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.:-]+)")
_NOT_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[(.*?)\]\]>|<\?.*?\?>", re.S)
# UTF-32 comes first, because its start looks like that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_WIDE_STARTS = {start.encode(name): name for name in _WIDE_ENCODINGS for start in "\ufeff<"}


def given_contact(**options: str | None) -> Provider:
    """Return the contact that the options name. Raises OptionError if it cannot be used."""
    given: dict[str, Any] = {}
    for field, text in options.items():
        if text and text.strip():
            check_text(f"--{field.replace('_', '-')}", text)
            given[field] = text
    contact = Provider(**given)
    if contact.contact_email and not _EMAIL.fullmatch(contact.contact_email):
        raise OptionError(
            f"--contact-email {contact.contact_email!r} is not an email address. Give one "
            "address, such as name@example.org"
        )
    return contact


def with_contact(content: bytes, given: Provider) -> tuple[bytes, Provider]:
    """Return a well-formed XML file with the given parts of a contact, and its whole contact."""
    encoding = _encoding_of(content)
    try:
        xml = original = content.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"it cannot be read as {encoding} text. Save it as UTF-8", kind=Kind.BAD_METADATA
        ) from None
    stored = _contact_in(xml)
    changes = {
        field: text
        for field in _PLACES
        if (text := getattr(given, field)) and text.strip() != stored[field]
    }
    for field, text in changes.items():
        xml = _with_text(xml, _PLACES[field], html.escape(text, quote=False))
    if xml != original:
        content = xml.encode(encoding, "xmlcharrefreplace")
    fields: dict[str, Any] = stored | {field: text.strip() for field, text in changes.items()}
    return content, replace(given, **fields)


def _encoding_of(content: bytes) -> str:
    """Return a codec that keeps a byte-order mark as a character."""
    for start, name in _WIDE_STARTS.items():
        if content.startswith(start):
            return name
    declared = not content.startswith(codecs.BOM_UTF8) and _DECLARED_ENCODING.match(content)
    return declared[1].decode() if declared else "utf-8"


@cache
def _opening_tag(name: str) -> re.Pattern[str]:
    return re.compile(rf"""<((?:[\w.-]+:)?{name})(?:\s(?:[^>"']|"[^"]*"|'[^']*')*?)?(/?)>""", re.I)


def _markup_of(xml: str) -> str:
    """Return the text with blanks in place of comments and the like, which may hold any tags."""
    return _NOT_MARKUP.sub(lambda found: " " * len(found[0]), xml)


def _find(markup: str, name: str, within: slice) -> tuple[re.Match[str], slice] | None:
    """Return the opening tag and the place of the content of the first element of a name."""
    tag = _opening_tag(name).search(markup, within.start, within.stop)
    if tag is None:
        return None
    end = tag.end() if tag[2] else markup.rfind(f"</{tag[1]}", tag.end(), within.stop)
    return tag, slice(tag.end(), end)


def _contact_in(xml: str) -> dict[str, str]:
    """Return the text of each of the contact's fields, which is empty if it has no element."""
    markup, texts = _markup_of(xml), {}
    for field, (_, parent_name, name) in _PLACES.items():
        parent = _find(markup, parent_name, slice(0, len(xml)))
        element = parent and _find(markup, name, parent[1])
        content = xml[element[1]] if element else ""
        escaped = _NOT_MARKUP.sub(lambda found: html.escape(found[1] or ""), content)
        texts[field] = html.unescape(escaped).strip()
    return texts


def _with_text(xml: str, names: tuple[str, ...], text: str) -> str:
    """Return XML in which the element at the end of `names` holds `text`. It is added if absent."""
    if not names:
        return text
    name, inner = names[0], names[1:]
    found = _find(_markup_of(xml), name, slice(0, len(xml)))
    if found is None:
        return f"{xml}<{name}>{_with_text('', inner, text)}</{name}>"
    tag, place = found
    content = _with_text(xml[place], inner, text)
    if tag[2]:
        return f"{xml[: tag.start(2)]}>{content}</{tag[1]}>{xml[tag.end() :]}"
    return xml[: place.start] + content + xml[place.stop :]
