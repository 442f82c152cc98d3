"""Which files a delivery has, which of them belong together, and what their XML says."""

import os
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    parse_name,
    version_folder,
    version_spellings,
)
from isccp2snowpex.snowpex.names import EXTRA_FOLDER
from isccp2snowpex.snowpex.xml_parser import Document, parse_document

# Sizes in bytes.
_USUAL, _LARGEST = 1 << 16, 1 << 20
_PERIOD_IN_DAYS = re.compile(rb'<period(?: unit="days")?>\s*0*([1-9]\d{0,3})\s*<')


def product_folders(
    root: Path, on_error: Callable[[OSError], None], with_extra: bool = False
) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder with its files' names, leaving out hidden ones and by default `extra/`."""
    if root.is_file():
        yield root.parent, [root.name]
        return
    visited = set()
    for folder, folders, names in os.walk(root, onerror=on_error, followlinks=True):
        visited.add(os.path.realpath(folder))
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".")
            and (with_extra or name != EXTRA_FOLDER)
            and os.path.realpath(Path(folder, name)) not in visited
        )
        yield Path(folder), sorted(name for name in names if not name.startswith("."))


def name_of(path: Path) -> FileName | None:
    """Return the parts of a file's name, or None if it is not a SnowPEx name."""
    try:
        return parse_name(path)
    except ValueError:
        return None


def static_file(name: FileName, layer: str) -> Path | None:
    """Return the file of a layer that applies to all the dates of a product, if there is one."""
    folder = os.path.dirname(name.path)
    folder = folder if os.path.isabs(folder) else os.path.abspath(folder)
    for path in _static_paths(folder, name.product, name.version, layer):
        if os.path.isfile(path):
            return path
    return None


@lru_cache
def _static_paths(folder: str, product: str, version: str, layer: str) -> list[Path]:
    home = version_folder(Path(folder, "file"))
    return [home / f"{product}_{spelling}_{layer}.tif" for spelling in version_spellings(version)]


def companion(name: FileName, layer: str) -> Path | None:
    """Return the period's own file of a layer, or else the static one (sections 4.2 and 4.3)."""
    # Strings, because this runs several times for every period and pathlib is slow.
    folder, ending = os.fspath(name.path).removesuffix(name.path.name), name.ending(layer)
    for version in version_spellings(name.version):
        dated = f"{folder}{name.product}_{version}_{ending}"
        if os.access(dated, os.F_OK) and os.path.isfile(dated):
            return Path(dated)
    return static_file(name, layer)


def extra_folder(folder: Path) -> Path:
    """Return where our deliveries keep the sea ice and C2 variables of a version's folder."""
    root = folder.parent.parent.parent
    return root / EXTRA_FOLDER / folder.relative_to(root)


def read_metadata(path: Path) -> bytes:
    """Return a metadata file's bytes. Raises InputError if it cannot be read."""
    try:
        if not os.path.isfile(path):
            raise InputError("it is a folder, a broken link or the like, and not an XML file")
        with open(path, "rb") as file:
            content = file.read(_USUAL)
            if len(content) == _USUAL:
                content += file.read(_LARGEST)
    except OSError as error:
        raise InputError(reason(error)) from None
    if len(content) > _LARGEST:
        raise InputError(
            "it is over 1 MiB, too large for SnowPEx metadata. Check that it is the right file",
            kind=Kind.TOO_LARGE,
        )
    return content


def read_document(path: Path) -> Document:
    """Return a metadata file's content. Raises InputError if it cannot be read."""
    return parse_document(read_metadata(path))


def period_days(name: FileName) -> int | None:
    """Return the length of a raster's period according to its XML, or None if unknown."""
    path = os.fspath(name.path)[:-3] + "xml"
    try:
        with open(path, "rb", buffering=0) as file:
            content = file.read(_USUAL)
        # A record has thousands of these files, so one in the usual form is only searched.
        plain = b"<!--" not in content and _PERIOD_IN_DAYS.search(content)
        return int(plain[1]) if plain else read_document(Path(path)).days_from(name.start)
    except (OSError, InputError):
        return None
