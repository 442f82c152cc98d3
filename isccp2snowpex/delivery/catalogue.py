"""Which files a delivery has, and which of them belong together."""

import os
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.snowpex.name_parser import (
    FileName,
    parse_name,
    version_folder,
    version_spellings,
)
from isccp2snowpex.snowpex.names import EXTRA_FOLDER


def product_folders(
    root: Path, on_error: Callable[[OSError], None]
) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder with its files' names, leaving out hidden ones and our `extra/`."""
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
            and name != EXTRA_FOLDER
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
