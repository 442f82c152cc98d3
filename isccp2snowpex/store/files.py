"""A delivery on disk, and the transaction that changes it: lock, read, stage, commit.

A file is first written under a temporary name, which is called staging it. Committing gives it
its real name once its content is safely on the disk. So a file appears whole or not at all.
"""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from isccp2snowpex.common.errors import OutputError, failing_as
from isccp2snowpex.store.locks import WORK_FOLDER, lock_file
from isccp2snowpex.store.stored import Stored, stored_in
from isccp2snowpex.store.system import Disk, Lock, open_descriptor

_STAGING_SUFFIX = ".tmp"
# A kill loses about this much work, and the disk is waited for no more often.
_SECONDS_BETWEEN_COMMITS = 0.25


# A path in the delivery, and the content for it.
NewFile = tuple[str, bytes | bytearray]


@dataclass
class Changes:
    """Staged files that wait for their names, and the stored files that they make obsolete."""

    # By path in the delivery: what the stager keeps of the file, such as its temporary name.
    staged: dict[str, Any] = field(default_factory=dict)
    obsolete: list[str] = field(default_factory=list)

    def extend(self, other: "Changes") -> None:
        self.staged |= other.staged
        self.obsolete += other.obsolete


@dataclass(frozen=True)
class Stager:
    """Stages files for one transaction. It can be sent to a worker process."""

    root: str
    folder: str

    def stage(self, files: Iterable[NewFile]) -> Changes:
        """Write each pair of a path and its content under a temporary name."""
        # A random name, because a worker of a killed run may still be writing beside us.
        own_folder = os.path.join(self.folder, os.urandom(8).hex())
        changes, prefix = Changes(), os.path.join(self.root, "")
        for number, (path, content) in enumerate(files):
            temporary = changes.staged[path] = f"{own_folder}/{number}"
            with failing_as("write", prefix + path.replace("/", os.sep)):
                if number == 0:
                    os.makedirs(own_folder)
                _write_new(temporary, content)
        return changes


def _write_new(path: str, content: bytes | bytearray) -> None:
    descriptor = open_descriptor(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL)
    try:
        rest = memoryview(content)
        while rest:
            rest = rest[os.write(descriptor, rest) :]
    finally:
        os.close(descriptor)


class Store:
    """Reads a delivery. Paths are strings relative to its root: a run has tens of thousands."""

    def __init__(self, root: Path) -> None:
        self.root = str(root)
        self._prefix = os.path.join(root, "")

    def path(self, relative: str) -> str:
        """Return a path as the user would write it."""
        return self._prefix + relative.replace("/", os.sep)

    def names_in(self, relative: str) -> set[str]:
        """Return the names in a folder, or none if there is no such folder."""
        with failing_as("list", self.path(relative)):
            try:
                return set(os.listdir(self.path(relative)))
            except (FileNotFoundError, NotADirectoryError):
                return set()

    def exists(self, relative: str) -> bool:
        return os.access(self._prefix + relative, os.F_OK)

    def provenance(self, relative: str) -> Stored:
        """Return what a raster was made from, why that cannot be told, or None if it is absent."""
        content = self.content(relative)
        return None if content is None else stored_in(relative, content)

    def content(self, relative: str) -> bytes | None:
        """Return a file's bytes, or None if it is absent."""
        path = self.path(relative)
        with failing_as("read", path):
            try:
                with open(path, "rb", buffering=0) as file:
                    return file.read()
            except (FileNotFoundError, NotADirectoryError):
                return None

    @contextmanager
    def transaction(self, product: str) -> Iterator["Transaction"]:
        """Begin changing a product. At the end, locks are dropped and staged files deleted."""
        with ExitStack() as clean_up:
            yield Transaction(self, product, clean_up)

    def clear_leftovers(self) -> None:
        """Remove the staged files of runs that were killed, whose locks nobody holds."""
        for name in self.names_in(WORK_FOLDER):
            product, _, start = name.removesuffix(_STAGING_SUFFIX).partition(".")
            if start.isdecimal():
                with suppress(OutputError), self.transaction(product) as transaction:
                    transaction.lock(range(int(start), int(start) + 1), wait=False)


class Transaction:
    """One change to a product. It touches nothing on the disk before `lock` is called."""

    # Both are there from the first call of `lock`.
    stager: Stager
    _disk: Disk

    def __init__(self, store: Store, product: str, clean_up: ExitStack) -> None:
        self._store, self._product, self._clean_up = store, product, clean_up
        self._lock: Lock | None = None

    def lock(self, span: range, wait: bool = True) -> None:
        """Take the lock on a span from `locks`, in addition to any that is held."""
        is_first = self._lock is None
        if self._lock is None:
            self._lock = self._clean_up.enter_context(lock_file(self._store.root, self._product))
        with failing_as("lock", self._store.path(f"{WORK_FOLDER}/{self._product}.lock")):
            self._lock.take(span, wait)
        if is_first:
            # The folder is named after a byte that we hold, so it is ours alone.
            name = f"{WORK_FOLDER}/{self._product}.{span.start}{_STAGING_SUFFIX}"
            self.stager = Stager(self._store.root, self._store.path(name))
            self._disk = Disk(self._lock.descriptor)
            self._clean_up.callback(shutil.rmtree, self.stager.folder, ignore_errors=True)

    def stage_copies(self, original: str, paths: list[str]) -> Changes:
        """Stage a copy of a stored file for each of the paths."""
        content = self._store.content(original)
        return self.stager.stage((path, content) for path in paths if content)

    def commit(self, stream: Iterable[Changes]) -> Iterator[list[str]]:
        """Commit changes as they come, a few at a time, and yield the paths that are in place."""
        waiting, due = Changes(), time.monotonic() + _SECONDS_BETWEEN_COMMITS
        for changes in stream:
            waiting.extend(changes)
            if time.monotonic() > due:
                yield self.commit_now(waiting)
                waiting, due = Changes(), time.monotonic() + _SECONDS_BETWEEN_COMMITS
        if waiting.staged or waiting.obsolete:
            yield self.commit_now(waiting)

    def commit_now(self, changes: Changes) -> list[str]:
        """Put staged files in place, remove obsolete ones, and return the paths written.

        Content reaches the disk before names do, and rasters before the XML that announces them.
        """
        with failing_as("write to", self._store.root):
            self._disk.sync_files(list(changes.staged.values()))
        self._rename(changes, [path for path in changes.staged if not path.endswith(".xml")])
        self._rename(changes, [path for path in changes.staged if path.endswith(".xml")])
        for path in map(self._store.path, reversed(changes.obsolete)):
            with failing_as("remove", path):
                os.unlink(path)
        return list(changes.staged)

    def _rename(self, changes: Changes, paths: list[str]) -> None:
        store = self._store
        changed_folders = {path.rpartition("/")[0] for path in paths}
        for folder in sorted(changed_folders):
            if not os.path.isdir(store.path(folder)):
                with failing_as("create", store.path(folder)):
                    os.makedirs(store.path(folder), exist_ok=True)
                changed_folders |= set(map(str, Path(folder).parents))
        for path in paths:
            with failing_as("write", store.path(path)):
                os.replace(changes.staged[path], store.path(path))
        for folder in changed_folders:
            with failing_as("write to", store.path(folder)):
                self._disk.sync_folder(store.path(folder))
