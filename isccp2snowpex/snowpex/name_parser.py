"""Parses the name and place of any provider's file."""

import enum
import os
import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.snowpex.names import ORIGINAL_FOLDER


class Style(enum.Enum):
    LONG = r"(?P<layer>[A-Z]{3})_(?P<start>\d{8})_D(?P<days>\d{2,3})_(?P<specifier>[A-Z0-9]{3})"
    LAYER_LAST = r"(?P<start>\d{8})_D(?P<days>\d{2,3})_(?P<specifier>[A-Z]{3})_(?P<layer>SWE)"
    SHORT = r"(?P<start>\d{8})_(?P<layer>[A-Z]{3})"
    STATIC = r"(?P<layer>[A-Z]{3})"


_PATTERNS = {
    style: re.compile(
        rf"(?P<product>[A-Za-z0-9]+)_(?P<version>V\d{{2,3}})_{style.value}\.(?P<extension>tif|xml|nc)",
        re.ASCII,
    )
    for style in Style
}
# The specification's own spelling is "EASE-2 GRID". A suffix names the grid.
_EASE_FOLDER = re.compile(r"EASE[-_ ]?2[-_ ]?GRID(?:_(\w[\w.]*))?", re.ASCII)


@dataclass(frozen=True)
class FileName:
    path: Path
    style: Style
    product: str
    version: str
    layer: str
    extension: str
    start: date | None = None
    days: int | None = None
    specifier: str | None = None

    def sibling(self, layer: str | None = None, extension: str = "tif") -> Path:
        """Return the path of the same period's file of another layer or kind."""
        return self.path.with_name(f"{self.product}_{self.version}_{self.ending(layer, extension)}")

    def ending(self, layer: str | None = None, extension: str = "tif") -> str:
        """Return what follows the product and the version in a sibling's name."""
        words = self.path.name.rpartition(".")[0].split("_")[2:]
        if layer:
            words = [layer if word == self.layer else word for word in words]
        return f"{'_'.join(words)}.{extension}"


class DateError(ValueError):
    """A name has the right pattern, but an impossible date."""


def version_spellings(version: str) -> tuple[str, ...]:
    """Return a version, and then its other spelling: section 4.7 writes V01 as V001."""
    if len(version) == 3:
        return version, f"V0{version[1:]}"
    return (version, f"V{version[2:]}") if version[1] == "0" else (version,)


def parse_name(path: Path) -> FileName:
    """Return the parts of a file's name. Raises ValueError, saying what is wrong with it."""
    file_name = path.name
    for style, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(file_name):
            fields = match.groupdict()
            try:
                start = date.fromisoformat(fields.pop("start")) if "start" in fields else None
            except ValueError:
                raise DateError(f"{match['start']} is no date") from None
            days = int(fields.pop("days")) if "days" in fields else None
            return FileName(path, style, start=start, days=days, **fields)
    raise ValueError("the name does not follow PRODUCTID_Vxx_LAYER_YYYYMMDD_Dyy_zzz.tif or its kin")


def version_folder(path: Path) -> Path:
    """Return the folder of a file's static layers: its own, or the one above a year's folder."""
    return _version_folder(os.path.dirname(os.path.abspath(path)))


@lru_cache(maxsize=256)
def _version_folder(absolute_folder: str) -> Path:
    folder = Path(absolute_folder)
    return folder.parent if re.fullmatch(r"\d{4}", folder.name) else folder


def is_ease_folder(name: str) -> bool:
    return bool(_EASE_FOLDER.fullmatch(name))


def is_tree_folder(name: str) -> bool:
    return name == ORIGINAL_FOLDER or is_ease_folder(name)


def grid_suffix(name: str) -> str | None:
    match = _EASE_FOLDER.fullmatch(name)
    return match[1] if match else None
