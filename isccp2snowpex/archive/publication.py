"""Writes the files of a publication, and knows them again by a record of their checksums.

The record is extended before any file changes, and trimmed afterwards. So wherever a run is
killed, each file has a checksum that the record names.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path, PurePosixPath

from isccp2snowpex.archive.terms import Terms
from isccp2snowpex.common.errors import OutputError
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.snowpex.checksums import CHECKSUM_FILE, checksums_content
from isccp2snowpex.snowpex.names import EXTRA_FOLDER
from isccp2snowpex.store.files import Changes, Store, Transaction

README, INVENTORY, CATALOG, STAC_FOLDER = "README.md", "inventory.csv", "catalog.json", "stac"
RECORD = f"{EXTRA_FOLDER}/publication.json"
_ABOUT = "isccp2snowpex publish knows the files that it wrote by these checksums."


def checksum_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Publication:
    """The files that describe a delivery. Raises OutputError if their record is damaged."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.terms = Terms()
        # By path, the checksums that the file may have if it is ours.
        self._known: dict[str, set[str]] = {}
        self._record = self._content(RECORD)
        if self._record is not None:
            try:
                record = json.loads(self._record)
                self.terms = Terms().updated(record["license"] or None, record["doi"] or None)
                self._known = {path: set(sums) for path, sums in record["files"].items()}
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
                raise OutputError(
                    f"{store.path(RECORD)} is damaged, or was not written by publish. Restore it "
                    "from a backup, or move it away",
                    kind=Kind.FILE_IN_THE_WAY,
                ) from None

    def write(
        self,
        transaction: Transaction,
        terms: Terms,
        documents: Mapping[str, bytes],
        metadata: Mapping[str, bytes],
        stored: Mapping[str, str],
    ) -> list[str]:
        """Write what differs of the documents, the XML files and the list of checksums.

        `stored` has the checksum of each file that is there now. Returns the paths that changed.
        """
        new_files = {**metadata, **documents}
        obsolete = [
            path
            for path in stored
            if path in self._known and path not in documents and path.startswith(f"{STAC_FOLDER}/")
        ]
        checksums = {**stored, **{path: checksum_of(new_files[path]) for path in new_files}}
        for path in (*obsolete, RECORD):
            checksums.pop(path, None)
        own = {path: checksums[path] for path in documents}
        own[CHECKSUM_FILE] = _checksum_without_record(checksums_content(checksums))
        record = _record_content(terms, {path: {checksum} for path, checksum in own.items()})
        checksum_list = checksums_content(checksums | {RECORD: checksum_of(record)})

        present = {path: stored[path] for path in (*documents, *obsolete) if path in stored}
        stored_list = self._content(CHECKSUM_FILE)
        if stored_list is not None:
            present[CHECKSUM_FILE] = _checksum_without_record(stored_list)
        self._check_are_ours(present, own)

        changed = {
            path: new_files[path] for path in new_files if checksums[path] != stored.get(path)
        }
        if not changed and not obsolete and (record, checksum_list) == (self._record, stored_list):
            return []
        either = {path: set(sums) for path, sums in self._known.items()}
        for path, checksum in own.items():
            either.setdefault(path, set()).add(checksum)
        # All is staged before anything is committed, so that a full disk changes nothing.
        stage = transaction.stager.stage
        extended = stage([(RECORD, _record_content(terms, either))])
        files = Changes(stage(changed.items()).staged, obsolete)
        last_steps = stage([(CHECKSUM_FILE, checksum_list)]), stage([(RECORD, record)])
        transaction.commit_now(extended)
        transaction.commit_now(files)
        self._remove_empty_folders(self._known.keys() - own.keys())
        for changes in last_steps:
            transaction.commit_now(changes)
        return [*changed, *obsolete, CHECKSUM_FILE, RECORD]

    def _content(self, path: str) -> bytes | None:
        """Return a file's bytes, or None if it is absent. What is no file counts as empty."""
        if os.path.isfile(self._store.path(path)):
            return self._store.content(path)
        return b"" if os.path.lexists(self._store.path(path)) else None

    def _check_are_ours(self, present: Mapping[str, str], own: Mapping[str, str]) -> None:
        """Raise OutputError if anything of a user's would be replaced or removed."""
        in_the_way = [
            path
            for path, checksum in present.items()
            if checksum != own.get(path) and checksum not in self._known.get(path, ())
        ]
        # Folders and broken links have no checksum.
        absent = own.keys() - present.keys()
        in_the_way += [path for path in absent if os.path.lexists(self._store.path(path))]
        for folder in _folders_of({*absent, RECORD}):
            place = self._store.path(folder)
            if os.path.lexists(place) and not os.path.isdir(place):
                in_the_way.append(folder)
        if in_the_way:
            raise OutputError(
                f"{self._store.root} holds {first_few(sorted(in_the_way))}, which publish did not "
                "write, or which was changed since. Move what is named, and publish again",
                kind=Kind.FILE_IN_THE_WAY,
            )

    def _remove_empty_folders(self, removed: set[str]) -> None:
        for folder in sorted(_folders_of(removed), reverse=True):
            if folder.startswith(f"{STAC_FOLDER}/") and ".." not in Path(folder).parts:
                with suppress(OSError):
                    os.rmdir(self._store.path(folder))


def _folders_of(paths: set[str]) -> set[str]:
    """Return the folders that lead to some paths."""
    nearest = {PurePosixPath(folder) for folder in {path.rpartition("/")[0] for path in paths}}
    return {str(each) for folder in nearest for each in (folder, *folder.parents)}


def _checksum_without_record(checksum_list: bytes) -> str:
    """Return the checksum of a list without the record's line, as each names the other."""
    lines = checksum_list.split(b"\n")
    record_line = f"  {RECORD}".encode()
    return checksum_of(b"\n".join(line for line in lines if line[64:] != record_line))


def _record_content(terms: Terms, known: Mapping[str, set[str]]) -> bytes:
    files = {path: sorted(known[path]) for path in sorted(known)}
    return json.dumps({"about": _ABOUT, **asdict(terms), "files": files}).encode() + b"\n"
