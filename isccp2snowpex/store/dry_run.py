"""A store that records writes in memory, so that a dry run takes the same steps as a real one."""

import errno
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from isccp2snowpex.common.errors import failing_as
from isccp2snowpex.store.files import Changes, NewFile, Stager, Store, Transaction
from isccp2snowpex.store.locks import WORK_FOLDER
from isccp2snowpex.store.stored import Stored, stored_in


@dataclass(frozen=True)
class _Record:
    """All that a run can ask about a file. A raster's pixels would only fill the memory."""

    provenance: Stored = None
    xml: bytes | None = None

    @classmethod
    def of(cls, path: str, content: bytes) -> "_Record":
        return cls(stored_in(path, content)) if path.endswith(".tif") else cls(xml=content)


_REMOVED = _Record()


class DryRunStore(Store):
    """Shows the delivery as it would be after the writes so far, and changes nothing."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._records: dict[str, _Record] = {}
        self._recorded_names: dict[str, set[str]] = defaultdict(set)

    def record(self, relative: str, record: _Record) -> None:
        """Remember a file, and the folders that it lies in."""
        self._records[relative] = record
        while relative:
            relative, _, name = relative.rpartition("/")
            self._recorded_names[relative].add(name)

    def names_in(self, relative: str) -> set[str]:
        names = self._recorded_names[relative].union(super().names_in(relative))
        return {name for name in names if not self._is_removed(f"{relative}/{name}")}

    def exists(self, relative: str) -> bool:
        if relative in self._records:
            return not self._is_removed(relative)
        return super().exists(relative)

    def provenance(self, relative: str) -> Stored:
        record = self._records.get(relative)
        return record.provenance if record else super().provenance(relative)

    def content(self, relative: str) -> bytes | None:
        record = self._records.get(relative)
        return record.xml if record else super().content(relative)

    @contextmanager
    def transaction(self, product: str) -> Iterator[Transaction]:
        yield _DryTransaction(self, product, ExitStack())

    def clear_leftovers(self) -> None:
        """Leave them, since a dry run deletes nothing."""

    def _is_removed(self, relative: str) -> bool:
        return self._records.get(relative) is _REMOVED


class _DryStager(Stager):
    def stage(self, files: Iterable[NewFile]) -> Changes:
        return Changes({path: _Record.of(path, bytes(content)) for path, content in files})


class _DryTransaction(Transaction):
    """Asks the system whether each step would be allowed, in place of taking it."""

    _store: DryRunStore

    def lock(self, span: range, wait: bool = True) -> None:
        with failing_as("write to", self._store.root):
            _check_folder(self._store.path(WORK_FOLDER))
            lock_path = self._store.path(f"{WORK_FOLDER}/{self._product}.lock")
            if os.path.isdir(lock_path):
                raise _os_error(errno.EISDIR)
            if os.path.exists(lock_path):
                _check_writable(lock_path)
        self.stager = _DryStager(self._store.root, "")

    def stage_copies(self, original: str, paths: list[str]) -> Changes:
        record = _Record(self._store.provenance(original))
        return Changes(dict.fromkeys(paths, record))

    def commit_now(self, changes: Changes) -> list[str]:
        store = self._store
        first_of_folder = {os.path.dirname(path): path for path in reversed(changes.staged)}
        for folder, path in sorted(first_of_folder.items()):
            step = ("write", path) if os.path.isdir(store.path(folder)) else ("create", folder)
            with failing_as(step[0], store.path(step[1])):
                _check_folder(store.path(folder))
        for path, record in changes.staged.items():
            store.record(path, record)
        for path in changes.obsolete:
            with failing_as("remove", store.path(path)):
                _check_folder(os.path.dirname(store.path(path)))
            store.record(path, _REMOVED)
        return list(changes.staged)


def _check_folder(folder: str) -> None:
    """Raise the OSError that creating this folder, and a file in it, would raise."""
    wanted = Path(folder).absolute()
    existing = next(path for path in (wanted, *wanted.parents) if os.path.lexists(path))
    if not existing.is_dir():
        if existing == wanted:
            raise _os_error(errno.EEXIST)
        raise _os_error(errno.ENOTDIR if existing.exists() else errno.ENOENT)  # a broken link
    _check_writable(str(existing))


def _check_writable(path: str) -> None:
    if not os.access(path, os.W_OK):
        is_read_only = hasattr(os, "statvfs") and os.statvfs(path).f_flag & os.ST_RDONLY
        raise _os_error(errno.EROFS if is_read_only else errno.EACCES)


def _os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
