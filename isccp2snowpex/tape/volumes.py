"""Cuts the inputs that a user names into parts, and reads the volumes in each part."""

import hashlib
import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from typing import IO, cast

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.tape.limits import MIB
from isccp2snowpex.tape.model import InputFile, TapeFile, Unreadable, Volume, files_of
from isccp2snowpex.tape.unwrap import Found, Item, Location, Recogniser, Unwrapper, is_litter

STANDARD_INPUT = "-"
_HOUSEKEEPING_FOLDERS = (".git", ".isccp2snowpex", ".snapshot", "lost+found")
# These paths mean something else in every process.
_PRIVATE_PATH = re.compile(r"/+(proc/|dev/fd(/|$)|dev/std(in|out|err)$)")
_MOST_LINKS = 40


@dataclass(frozen=True)
class InputPart:
    """Files that are read together, and that need no other part to be read."""

    files: tuple[InputFile, ...]
    # The folder that holds the files. None for standard input.
    folder: Path | None = None
    # The folder that the user named, if the files were found by searching it.
    origin: str = ""
    # What could not even be listed.
    unreadable: tuple[Unreadable, ...] = ()
    # Loose files named from one folder are one tape, even if other inputs stand between them.
    # So every part but the folder's last leaves them, and the last reads those files again.
    leaves_loose_files: bool = False
    earlier_files: tuple[InputFile, ...] = ()

    @property
    def size(self) -> int:
        """Its bytes on disk."""
        return sum(file.size for file in self.files)

    @property
    def is_on_disk(self) -> bool:
        """Whether another process could read it, unlike a pipe or standard input."""
        return all(file.is_on_disk for file in self.files)


def input_parts(inputs: Sequence[str], skip: Iterable[Path] = ()) -> list[InputPart]:
    """Cut the inputs into parts that can be read independently, in the order of the inputs.

    A part is the files of one folder, a run of files named from one folder, or standard input.
    A name that is given twice counts in its last place. Folders in `skip` are not searched.
    """
    skipped = {os.path.realpath(folder) for folder in skip}
    positions = {name: position for position, name in enumerate(inputs)}
    names = sorted(positions, key=positions.__getitem__)
    parts: list[InputPart] = []
    for parent, run in groupby(names, _parent_of_file):
        if parent is not None:
            parts.append(InputPart(tuple(_named(name, positions[name]) for name in run), parent))
            continue
        for name in run:
            if name == STANDARD_INPUT:
                parts.append(InputPart((InputFile(name, positions[name], is_on_disk=False),)))
            else:
                parts += _parts_of_folder(Path(name), positions[name], skipped)
    return _with_loose_files_joined(parts)


def _parent_of_file(name: str) -> Path | None:
    """Return the folder of a named file, or None for a folder or standard input."""
    return None if name == STANDARD_INPUT or os.path.isdir(name) else Path(name).parent


def _named(name: str, position: int) -> InputFile:
    try:
        status = os.stat(name)
    except OSError:  # reading it reports the reason
        return InputFile(name, position, is_on_disk=not _is_private(name))
    is_on_disk = stat.S_ISREG(status.st_mode) and not _is_private(name)
    return InputFile(name, position, status.st_size, is_on_disk)


def _is_private(name: str) -> bool:
    """Return whether a path is, or links to, one like /dev/stdin that only this process has."""
    try:
        for _ in range(_MOST_LINKS):
            if _PRIVATE_PATH.match(os.path.abspath(name)):
                return True
            if not os.path.islink(name):
                break
            name = os.path.join(os.path.realpath(os.path.dirname(name)), os.readlink(name))
    except OSError:
        return True
    return False


def _with_loose_files_joined(parts: list[InputPart]) -> list[InputPart]:
    """Hand the loose files that were named from one folder to that folder's last part."""
    runs_by_folder: dict[Path, list[int]] = {}
    for index, part in enumerate(parts):
        if part.folder is not None and not part.origin:
            runs_by_folder.setdefault(part.folder, []).append(index)
    joined = list(parts)
    for *earlier, last in runs_by_folder.values():
        earlier_files: list[InputFile] = []
        for index in earlier:
            joined[index] = replace(parts[index], leaves_loose_files=True)
            earlier_files += (file for file in parts[index].files if file.is_on_disk)
        joined[last] = replace(parts[last], earlier_files=tuple(earlier_files))
    return joined


def _parts_of_folder(top: Path, position: int, skipped: set[str]) -> list[InputPart]:
    """Return a part for each folder that holds files, from `top` down."""
    origin, is_on_disk = str(top), not _is_private(str(top))
    parts, visited, waiting = [], set(skipped), [top]
    while waiting:
        folder = waiting.pop()
        real_path = os.path.realpath(folder)
        if real_path in visited and folder != top:
            continue
        visited.add(real_path)
        sizes, subfolders, unreadable = _list_folder(folder)
        files = tuple(InputFile(name, position, size, is_on_disk) for name, size in sizes.items())
        if files or unreadable:
            parts.append(InputPart(files, folder, origin, tuple(unreadable)))
        waiting += reversed(subfolders)
    if parts:
        return parts
    empty = Notice.error(Kind.NOT_A_TAPE, "the folder holds no files. Check the path")
    return [InputPart((), top, origin, (Unreadable(origin, empty),))]


def _list_folder(folder: Path) -> tuple[dict[str, int], list[Path], list[Unreadable]]:
    """Return a folder's files with their sizes, its subfolders, and its unreadable entries."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        return {}, [], [_unreadable(str(folder), error)]
    sizes, subfolders, unreadable = {}, [], []
    for name in names:
        if is_litter(name):
            continue
        path = folder / name
        try:
            status = path.stat()
        except OSError as error:  # such as a link that leads nowhere, or to itself
            unreadable.append(_unreadable(str(path), error))
            continue
        if stat.S_ISREG(status.st_mode):  # a pipe in a folder would block for ever
            sizes[str(path)] = status.st_size
        elif stat.S_ISDIR(status.st_mode) and name not in _HOUSEKEEPING_FOLDERS:
            subfolders.append(path)
    return sizes, subfolders, unreadable


class VolumeReader:
    """Reads one volume at a time, so that an archive of any size needs one tape's memory."""

    def __init__(self, limit: int, recogniser: Recogniser) -> None:
        self._limit = limit
        self._recogniser = recogniser

    def read(self, part: InputPart) -> Iterator[Found]:
        """Yield the volumes in a part, and what is unreadable. Loose files come last."""
        return self._read_folder(part) if part.origin else self._read_named_files(part)

    def read_file(self, name: str) -> Iterator[Found]:
        """Yield the volumes in one file."""
        return self.read(InputPart((InputFile(name, 0),)))

    def _read_folder(self, part: InputPart) -> Iterator[Found]:
        items = chain.from_iterable(self._open(file, nested=True) for file in part.files)
        folder = Volume(str(part.folder), ("folder",), (), nested=True)
        for found in chain(part.unreadable, self._unwrapper().gather(items, folder)):
            yield replace(found, origin=part.origin)

    def _read_named_files(self, part: InputPart) -> Iterator[Found]:
        first, *others = (*part.earlier_files, *part.files)
        name = str(part.folder) if others else display_name(first.name)
        loose = Volume(name, ("loose files",), (), beside=part.folder)
        for found in self._unwrapper().gather(self._named_items(part), loose):
            if isinstance(found, Volume) and not found.sequential and not found.nested:
                found = _name_after_only_file(found)
            yield found

    def _named_items(self, part: InputPart) -> Iterator[Item]:
        for file in part.earlier_files:
            for item in self._open(file, nested=False):
                if isinstance(item, TapeFile):
                    yield item
        for file in part.files:
            is_read_again = part.leaves_loose_files and file.is_on_disk
            for item in self._open(file, nested=False):
                if not isinstance(item, TapeFile):
                    yield replace(item, origin=display_name(file.name))
                elif not is_read_again:
                    yield item

    def _unwrapper(self) -> Unwrapper:
        return Unwrapper(self._limit, self._recogniser)

    def _open(self, file: InputFile, nested: bool) -> Iterator[Item]:
        """Yield what a file holds, marked as coming from that file."""
        place = Location(display_name(file.name), nested=nested)
        try:
            with _opened(file.name) as stream:
                for item in self._unwrapper().open(stream, place):
                    if not file.sha256 and _must_be_measured(item):
                        size, digest = _size_and_digest(stream)
                        file = replace(file, size=size, sha256=digest)
                    yield _marked(item, file)
        except InputError as error:
            yield Unreadable(place.name, error.notice)
        except OSError as error:
            yield _unreadable(place.name, error)
        except MemoryError:
            text = "there is not enough memory to unpack it. Unpack it first, or use fewer --jobs"
            yield Unreadable(place.name, Notice.error(Kind.OUT_OF_MEMORY, text))


class _Pipe(io.RawIOBase):
    """A stream that can be read only once, and so is measured as it is read."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.size, self.digest = 0, hashlib.sha256()

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        self.size += len(data)
        self.digest.update(data)
        return data


@contextmanager
def _opened(name: str) -> Iterator[IO[bytes]]:
    if name == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped in. Pipe a tape in, or give a file's name")
    with nullcontext(sys.stdin.buffer) if name == STANDARD_INPUT else open(name, "rb") as stream:
        is_file = stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
        yield stream if is_file else cast(IO[bytes], _Pipe(stream))


def _must_be_measured(item: Item) -> bool:
    """Return whether it may supply maps, and its bytes are not those of the file that held it."""
    if isinstance(item, TapeFile) and not (item.wrappers or item.framed):
        return False
    return not all(inner.stray for inner in files_of(item))


def _size_and_digest(stream: IO[bytes]) -> tuple[int, str]:
    """Return the size and the SHA-256 of an open file, or of a pipe that has been read."""
    if isinstance(stream, _Pipe):
        return stream.size, stream.digest.hexdigest()
    position, digest = stream.tell(), hashlib.sha256()
    stream.seek(0)
    while chunk := stream.read(MIB // 16):
        digest.update(chunk)
    size = stream.tell()
    stream.seek(position)
    return size, digest.hexdigest()


def _marked(item: Item, file: InputFile) -> Item:
    if isinstance(item, TapeFile):
        return replace(item, input_file=file)
    if isinstance(item, Volume):
        return replace(item, files=tuple(replace(inner, input_file=file) for inner in item.files))
    return item


def _unreadable(name: str, error: OSError) -> Unreadable:
    advice = ". Check the spelling of the path" if isinstance(error, FileNotFoundError) else ""
    return Unreadable(name, Notice.error(Kind.UNREADABLE, reason(error) + advice))


def display_name(name: str) -> str:
    return "standard input" if name == STANDARD_INPUT else name


def _name_after_only_file(volume: Volume) -> Volume:
    if len(volume.files) > 1:
        return volume
    file: TapeFile = volume.files[0]
    container = file.wrappers if file.framed else (*file.wrappers, "loose file")
    return replace(volume, name=file.name, container=container)
