"""Which files a delivery has, and which of them belong together."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from isccp2snowpex.snowpex.name_parser import FileName, parse_name, version_folder
from isccp2snowpex.snowpex.names import EXTRA_FOLDER


def product_files(root: Path, on_error: Callable[[OSError], None]) -> Iterator[Path]:
    """`root` if it is a file, or every file below it but for hidden ones and our `extra/`."""
    if root.is_file():
        yield root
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
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def name_of(path: Path) -> FileName | None:
    try:
        return parse_name(path)
    except ValueError:
        return None


def by_tree(names: Iterable[FileName]) -> dict[Path, list[FileName]]:
    """The files of each version folder."""
    trees: dict[Path, list[FileName]] = {}
    for name in names:
        trees.setdefault(version_folder(name.path), []).append(name)
    return trees


def companion(name: FileName, layer: str) -> Path | None:
    """The period's own file of a layer, or else the static one."""
    static = version_folder(name.path) / f"{name.product}_{name.version}_{layer}.tif"
    return next((path for path in (name.sibling(layer), static) if path.is_file()), None)
