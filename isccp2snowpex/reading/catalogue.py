"""Which files a delivery has, and which of them belong together."""

import os
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.snowpex.name_parser import FileName, parse_name, version_folder
from isccp2snowpex.snowpex.names import EXTRA_FOLDER


def product_folders(
    root: Path, on_error: Callable[[OSError], None]
) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with the names of its files, but for hidden ones and our `extra/`."""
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
    try:
        return parse_name(path)
    except ValueError:
        return None


def static_file(name: FileName, layer: str) -> Path | None:
    """The file of a layer that stands for all the dates of a product."""
    folder = os.path.dirname(os.path.abspath(name.path))
    path = _static_path(folder, f"{name.product}_{name.version}_{layer}.tif")
    return path if path.is_file() else None


@lru_cache
def _static_path(folder: str, name: str) -> Path:
    return version_folder(Path(folder, name)) / name


def companion(name: FileName, layer: str) -> Path | None:
    """The period's own file of a layer, or else the static one (sections 4.2 and 4.3)."""
    dated = name.sibling(layer)
    return dated if dated.is_file() else static_file(name, layer)


def extra_folder(folder: Path) -> Path:
    """Where our deliveries keep the sea ice and C2 variables that belong to a version's folder."""
    root = folder.parent.parent.parent
    return root / EXTRA_FOLDER / folder.relative_to(root)
