"""Fills in the XML metadata template, and compares the result with what is stored."""

import html
import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, lru_cache

from isccp2snowpex.errors import OptionError
from isccp2snowpex.grid.definitions import GEOGRAPHIC
from isccp2snowpex.isccp.dates import Period
from isccp2snowpex.snowpex.layers import Layer
from isccp2snowpex.snowpex.names import METHODS, Tree, compact_date
from isccp2snowpex.snowpex.provider import Provider, Uncertainty
from isccp2snowpex.snowpex.templates import template_path
from isccp2snowpex.version import __version__

# These change with the run or the libraries, not with what is delivered.
_INCIDENTAL = ("generationDateOfMetadatfile", "softwareVersion", "OGC_WKT")
_PLACEHOLDER = re.compile(r"\$\{(\w+)\}")
_ELEMENT = re.compile(r"<(\w+)([^<>]*>[^<]*)</\1>")


def generation_time() -> str:
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "").strip()
    try:
        now = datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)
        return now.strftime("%y%m%dT%H%M%S")
    except (ValueError, OverflowError, OSError):
        raise OptionError(f"SOURCE_DATE_EPOCH must be seconds since 1970, not {epoch!r}") from None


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

    def difference(self, stored: str) -> str | None:
        """The first element in which a stored file says something else, in words."""
        time, wkt = (_between(stored, name) for name in (_INCIDENTAL[0], "OGC_WKT"))
        wanted = self._fill(time, wkt)
        if wanted == stored:
            return None
        old, new = (
            {name: content for name, content in _ELEMENT.findall(xml) if name not in _INCIDENTAL}
            for xml in (stored, wanted)
        )
        for name in (*new, *old):
            if old.get(name) != new.get(name):
                before, after = (
                    html.unescape(side.get(name, "").removeprefix(">")) for side in (old, new)
                )
                return f"its XML has {name} {before!r}, not {after!r}"
        return None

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
    return xml.partition(f"<{name}>")[2].partition("<")[0]


def says_available(stored: str) -> bool:
    return _between(stored, "productGenerated").strip().upper() != "NO"


def is_cut_short(stored: str) -> bool:
    opening = '<?xml version="1.0" encoding="UTF-8"?>\n<SNOWPEX>'
    return opening.startswith(stored[: len(opening)]) and "</SNOWPEX>" not in stored
