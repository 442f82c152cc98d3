"""Fills in the XML metadata template, and compares the result with what is stored."""

import html
import os
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import Any

from isccp2snowpex.common.errors import OptionError
from isccp2snowpex.common.periods import Period
from isccp2snowpex.grid.definitions import GEOGRAPHIC
from isccp2snowpex.snowpex.layers import Layer
from isccp2snowpex.snowpex.names import METHODS, Tree, compact_date
from isccp2snowpex.snowpex.provider import Provider, Uncertainty
from isccp2snowpex.snowpex.templates import template_path
from isccp2snowpex.version import __version__

# These change with the run or the libraries, not with what is delivered.
_INCIDENTAL = ("generationDateOfMetadatfile", "softwareVersion", "OGC_WKT")
_CONTACT_ELEMENTS = {
    "contact_name": "Name",
    "contact_email": "email",
    "affiliation": "Affiliation",
    "facility": "processingFacility",
}
_PLACEHOLDER = re.compile(r"\$\{(\w+)\}")
_ELEMENT = re.compile(r"<(\w+)([^<>]*>[^<]*)</\1>")


def generation_time() -> str:
    return now().strftime("%y%m%dT%H%M%S")


def now() -> datetime:
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "").strip()
    try:
        return datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)
    except (ValueError, OverflowError, OSError):
        raise OptionError(
            "the environment variable SOURCE_DATE_EPOCH must be seconds since 1970, not "
            f"{epoch!r}. Correct it, or unset it to use the present time"
        ) from None


@cache
def well_known_text(epsg: int) -> str:
    from pyproj import CRS  # slow to import, and not needed when nothing is written

    return CRS.from_epsg(epsg).to_wkt("WKT1_GDAL")


@lru_cache(maxsize=256)
def _template(tree: Tree, layer: Layer, provider: Provider) -> list[str]:
    """The template cut at its placeholders, with all that every period shares filled in."""
    grid, product = tree.grid, tree.product
    texts = {name: value for name, value in vars(provider).items() if isinstance(value, str)}
    shared = {name: html.escape(value, quote=False) for name, value in texts.items()}
    shared |= {
        name: repr(round(getattr(grid, name), 7)) for name in ("left", "right", "top", "bottom")
    }
    shared |= {
        "software_version": __version__,
        "product_id": product.id,
        "product_version": product.version,
        "layer": layer.name,
        "method": METHODS[product.specifier],
        "uncertainty": _uncertainty(provider.uncertainty),
        "epsg": str(grid.epsg),
        "unit": "degree" if grid.epsg == GEOGRAPHIC else "meter",
        "spacing": repr(grid.pixel_size),
    }
    first, *rest = _PLACEHOLDER.split(template_path("metadata.xml").read_text(encoding="utf-8"))
    pieces = [first]
    for name, following in zip(rest[::2], rest[1::2], strict=True):
        if name in shared:
            pieces[-1] += shared[name] + following
        else:
            pieces += [name, following]
    return pieces


def _uncertainty(figure: Uncertainty | None) -> str:
    if figure is None:
        return ""
    attributes = f'measure="{html.escape(figure.measure)}" unit="{html.escape(figure.unit)}"'
    return (
        '\n    <uncertainty>\n      <parameter class="FractionalSnow">'
        f"\n        <value {attributes}>{figure.value:g}</value>"
        "\n      </parameter>\n    </uncertainty>"
    )


@dataclass(frozen=True)
class Change:
    element: str
    before: str
    after: str

    @property
    def is_availability(self) -> bool:
        return self.element in ("productGenerated", "productFile")

    def describe(self) -> str:
        return (
            f"its XML has {self.element} {self.before!r}, but this run would write {self.after!r}"
        )


@dataclass(frozen=True)
class Metadata:
    """The XML file of one layer and period."""

    tree: Tree
    layer: Layer
    period: Period
    # Empty if the period has no product.
    raster_name: str
    provider: Provider

    def render(self, time: str) -> bytes:
        return self._fill(time, well_known_text(self.tree.grid.epsg)).encode()

    def changes(self, stored: str) -> list[Change]:
        """The elements in which a stored file says something else."""
        time, wkt = (_between(stored, name) for name in (_INCIDENTAL[0], "OGC_WKT"))
        wanted = self._fill(time, wkt)
        if wanted == stored:
            return []
        old, new = (
            {
                name: html.unescape(content.removeprefix(">"))
                for name, content in _ELEMENT.findall(xml)
                if name not in _INCIDENTAL
            }
            for xml in (stored, wanted)
        )
        return [
            Change(name, old.get(name, ""), new.get(name, ""))
            for name in new | old
            if old.get(name) != new.get(name)
        ]

    def _fill(self, time: str, wkt: str) -> str:
        values = {
            "generated": time,
            "wkt": wkt,
            "available": "YES" if self.raster_name else "NO",
            "product_file": self.raster_name,
            "start": compact_date(self.period.start),
            "end": compact_date(self.period.end),
            "days": str(self.period.days),
        }
        pieces = _template(self.tree, self.layer, self.provider).copy()
        pieces[1::2] = [values[name] for name in pieces[1::2]]
        return "".join(pieces)


def _between(xml: str, name: str) -> str:
    start = xml.find(f"<{name}>") + len(name) + 2
    return xml[start : xml.find("<", start)] if start > len(name) + 1 else ""


def with_stored_contact(provider: Provider, stored: str) -> Provider:
    """A run that names nobody does not erase the contact that is there."""
    kept: dict[str, Any] = {
        field: html.unescape(text)
        for field, element in _CONTACT_ELEMENTS.items()
        if not getattr(provider, field) and (text := _between(stored, element))
    }
    return replace(provider, **kept) if kept else provider


def says_available(stored: str) -> bool:
    return _between(stored, "productGenerated").strip().upper() != "NO"


def is_cut_short(stored: str) -> bool:
    opening = '<?xml version="1.0" encoding="UTF-8"?>\n<SNOWPEX>'
    return opening.startswith(stored[: len(opening)]) and "</SNOWPEX>" not in stored
