"""Walks the inputs that a user names, and groups what it finds into volumes."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from isccp2snowpex.errors import InputError, reason
from isccp2snowpex.tape.model import TapeFile, Unreadable, Volume
from isccp2snowpex.tape.unwrap import Finding, Item, Place, Recogniser, Unwrapper, is_litter

STANDARD_INPUT = "-"


class VolumeReader:
    """Reads one volume at a time, so that an archive of any size needs one tape's memory."""

    def __init__(self, limit: int, recogniser: Recogniser, skip: Iterable[Path] = ()) -> None:
        self._limit = limit
        self._recogniser = recogniser
        self._skip = {os.path.realpath(folder) for folder in skip}

    def read(self, inputs: Sequence[str]) -> Iterator[Finding]:
        """Files named one by one from the same folder are taken together, as `tape/*` means."""
        groups: dict[tuple[str, str], list[str]] = {}
        for name in dict.fromkeys(inputs):
            if name == STANDARD_INPUT:
                key = ("stream", name)
            elif name and os.path.isdir(name):
                key = ("folder", name)
            else:
                key = ("files", str(Path(name).parent))
            groups.setdefault(key, []).append(name)
        for (kind, name), members in groups.items():
            if kind == "folder":
                yield from self._named_folder(Path(name))
            else:
                yield from self.read_files(members, Path(name) if kind == "files" else None)

    def read_files(self, names: Sequence[str], beside: Path | None) -> Iterator[Finding]:
        items = (
            item if isinstance(item, TapeFile) else replace(item, origin=_display(name))
            for name in names
            for item in self._file(name, nested=False)
        )
        loose = Volume(str(beside), ("loose files",), (), beside=beside)
        for found in self._unwrapper().gather(items, loose if names[1:] else _alone(loose, names)):
            if isinstance(found, Volume) and not found.sequential and not found.nested:
                found = _name_after_only_file(found)
            yield found

    def _unwrapper(self) -> Unwrapper:
        return Unwrapper(self._limit, self._recogniser)

    def _named_folder(self, folder: Path) -> Iterator[Finding]:
        empty = True
        for found in self._folder(folder, set(self._skip)):
            empty = False
            yield replace(found, origin=str(folder))
        if empty:
            yield Unreadable(str(folder), "the folder holds no files")

    def _folder(self, folder: Path, visited: set[str]) -> Iterator[Finding]:
        visited.add(os.path.realpath(folder))
        try:
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            yield Unreadable(str(folder), reason(error))
            return
        files, folders = [], []
        for entry in entries:
            if is_litter(entry.name):
                continue
            try:
                mode = entry.stat().st_mode
            except OSError as error:  # such as a link that leads nowhere, or to itself
                yield Unreadable(str(folder / entry.name), reason(error))
                continue
            # A pipe in a folder would block for ever.
            if stat.S_ISDIR(mode):
                folders.append(entry)
            elif stat.S_ISREG(mode):
                files.append(entry)
        items = (
            item for entry in files for item in self._file(str(folder / entry.name), nested=True)
        )
        yield from self._unwrapper().gather(
            items, Volume(str(folder), ("folder",), (), nested=True)
        )
        for entry in folders:
            if not _is_housekeeping(entry.name) and os.path.realpath(entry) not in visited:
                yield from self._folder(folder / entry.name, visited)

    def _file(self, name: str, nested: bool) -> Iterator[Item]:
        place = Place(_display(name), nested=nested)
        try:
            if name == STANDARD_INPUT:
                if sys.stdin is None or sys.stdin.isatty():
                    raise InputError("nothing is piped in")
                yield from self._unwrapper().open(sys.stdin.buffer, place)
            else:
                with open(name, "rb") as stream:
                    yield from self._unwrapper().open(stream, place)
        except InputError as error:
            yield Unreadable(place.name, str(error))
        except OSError as error:
            yield Unreadable(place.name, reason(error))
        except MemoryError:
            yield Unreadable(place.name, "there is not enough memory to unpack it")


def _display(name: str) -> str:
    return "standard input" if name == STANDARD_INPUT else name


def _is_housekeeping(name: str) -> bool:
    return name in (".git", ".isccp2snowpex", ".snapshot", "lost+found")


def _alone(volume: Volume, names: Sequence[str]) -> Volume:
    return replace(volume, name=_display(names[0]))


def _name_after_only_file(volume: Volume) -> Volume:
    if len(volume.files) > 1:
        return volume
    file: TapeFile = volume.files[0]
    container = file.wrappers if file.framed else (*file.wrappers, "loose file")
    return replace(volume, name=file.name, container=container)
