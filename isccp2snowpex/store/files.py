"""A delivery on disk. Files appear whole or not at all."""

import enum
import itertools
import os
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.errors import failing_as
from isccp2snowpex.store.geotiff import parse_tags, read_tag_text
from isccp2snowpex.store.provenance import Provenance, from_tags
from isccp2snowpex.store.system import Disk, open_descriptor

_TEMPORARY_NAMES = itertools.count()


class Unusable(enum.Enum):
    CUT_SHORT = "is cut short"
    FOREIGN = "was not written by isccp2snowpex, or by a later release"


# What lies at a raster's path. None if there is no such file.
Stored = Provenance | Unusable | None


# The layers of a period mostly have the same tags.
@lru_cache(maxsize=16)
def _parse(text: bytes) -> Provenance | Unusable:
    return from_tags(parse_tags(text)) or Unusable.FOREIGN


class Store:
    """Paths are strings relative to the root: a run handles tens of thousands of them."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._prefix = os.path.join(root, "")

    def path(self, relative: str) -> str:
        return self._prefix + relative

    def names_in(self, relative: str) -> list[str]:
        with failing_as("list", self.path(relative)):
            try:
                return sorted(os.listdir(self.path(relative)))
            except (FileNotFoundError, NotADirectoryError):
                return []

    def exists(self, relative: str) -> bool:
        return os.access(self._prefix + relative, os.F_OK)

    def provenance(self, relative: str) -> Stored:
        if not self.exists(relative):
            return None
        with failing_as("read", self.path(relative)):
            try:
                descriptor = open_descriptor(self.path(relative), os.O_RDONLY)
            except FileNotFoundError:
                return None
            try:
                text = read_tag_text(descriptor)
            except EOFError:
                return Unusable.CUT_SHORT
            finally:
                os.close(descriptor)
        return _parse(text)

    def content(self, relative: str) -> bytes | None:
        if not self.exists(relative):
            return None
        path = self.path(relative)
        with failing_as("read", path), open(path, "rb", buffering=0) as file:
            return file.read()


class PretendStore(Store):
    """For a dry run: remembers what would have been written, so that later tapes meet it."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self.rasters: dict[str, Provenance] = {}
        self.documents: dict[str, bytes] = {}

    def provenance(self, relative: str) -> Stored:
        return self.rasters.get(relative) or super().provenance(relative)

    def names_in(self, relative: str) -> list[str]:
        places = (path.rpartition("/") for path in (*self.rasters, *self.documents))
        pretended = {name for folder, _, name in places if folder == relative}
        return sorted(pretended.union(super().names_in(relative)))

    def content(self, relative: str) -> bytes | None:
        return self.documents.get(relative) or super().content(relative)


class Batch:
    """Files on their way into a store. They share the waits for the disk."""

    def __init__(self, store: Store, staging: str, disk: Disk) -> None:
        self._store, self._folder, self._disk = store, staging, disk
        self._staged: list[tuple[str, str]] = []
        self._unsynced: list[str] = []
        self._obsolete: list[str] = []

    def add(self, relative: str, content: bytes) -> None:
        temporary = f"{self._folder}/{next(_TEMPORARY_NAMES)}"
        with failing_as("write", self._store.path(relative)):
            if not self._staged:
                os.makedirs(self._folder, exist_ok=True)
            descriptor = open_descriptor(temporary, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
            try:
                rest = memoryview(content)
                while rest:
                    rest = rest[os.write(descriptor, rest) :]
            finally:
                os.close(descriptor)
        self._staged.append((temporary, relative))
        self._unsynced.append(temporary)

    def remove(self, relative: str) -> None:
        self._obsolete.append(relative)

    def sync(self) -> None:
        """The long wait of a commit, for a caller that has other work to do beside it."""
        with failing_as("write to", str(self._store.root)):
            self._disk.sync_files(self._unsynced)
        self._unsynced = []

    def commit(self) -> list[str]:
        """Content before names, rasters before XML, and removals last. Returns what was written."""
        self.sync()
        staged, self._staged = self._staged, []
        self._move([pair for pair in staged if not pair[1].endswith(".xml")])
        self._move([pair for pair in staged if pair[1].endswith(".xml")])
        while self._obsolete:
            path = self._store.path(self._obsolete.pop())
            with failing_as("remove", path):
                os.unlink(path)
        return [relative for _, relative in staged]

    def _move(self, files: list[tuple[str, str]]) -> None:
        folders = {relative.rpartition("/")[0] for _, relative in files}
        for folder in sorted(folders):
            if not self._store.exists(folder):
                with failing_as("create", self._store.path(folder)):
                    os.makedirs(self._store.path(folder), exist_ok=True)
                folders |= set(map(str, Path(folder).parents))
        for temporary, relative in files:
            path = self._store.path(relative)
            with failing_as("write", path):
                os.replace(temporary, path)
        for folder in folders:
            with failing_as("write to", self._store.path(folder)):
                self._disk.sync_folder(self._store.path(folder))
