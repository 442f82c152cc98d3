"""Peels compression and archives off one input, down to plain files and tape images."""

import enum
import io
import posixpath
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import IO, TypeVar

from isccp2snowpex.errors import InputError
from isccp2snowpex.tape.compression import Unpacked, compression_of, decompress
from isccp2snowpex.tape.framing import read_image
from isccp2snowpex.tape.limits import (
    DEFAULT_MAX_MIB,
    MAX_WRAPPERS,
    MIB,
    LimitError,
    too_deep,
    too_large,
)
from isccp2snowpex.tape.model import Block, Image, TapeFile, Unreadable, Volume
from isccp2snowpex.tape.transfer import text_mode_damage


class Content(enum.Enum):
    """The caller's view of some bytes; this stage cannot tell."""

    UNKNOWN = enum.auto()
    TAPE_FILE = enum.auto()
    JOINED_TAPE = enum.auto()


Recogniser = Callable[[bytes], Content]
Finding = Volume | Unreadable
# A tape file belongs with its neighbours; a volume stands alone.
Item = TapeFile | Finding

Result = TypeVar("Result")

HEAD_SIZE = 512
_DESKTOP_LITTER = (".ds_store", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Place:
    """Where some bytes lie: their full name for messages, and the wrappers around them."""

    name: str
    wrappers: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    nested: bool = False

    def inside(self, wrapper: str, faults: tuple[str, ...] = ()) -> "Place":
        if len(self.wrappers) >= MAX_WRAPPERS:
            raise too_deep()
        return replace(self, wrappers=(*self.wrappers, wrapper), faults=self.faults + faults)


def is_litter(name: str) -> bool:
    """Files that desktops leave beside users' own, and that never hold tape data."""
    base = posixpath.basename(name)
    return base.startswith("._") or base.lower() in _DESKTOP_LITTER


def _archive_of(head: bytes) -> str | None:
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if head[257:262] == b"ustar" else None


def _read_whole(stream: IO[bytes], head: bytes, limit: int) -> bytes:
    """`head` has been read already."""
    if stream.seekable() and stream.tell() >= len(head):  # a device keeps no position
        start = stream.tell() - len(head)
        size = stream.seek(0, io.SEEK_END) - start
        stream.seek(start + len(head))
        if size > limit:
            raise too_large(limit)
        if size >= len(head) > 0:
            stream.seek(start)
            return stream.read(size)
    buffer = io.BytesIO()
    for chunk in chain([head], iter(partial(stream.read, MIB), b"")):
        if buffer.tell() + len(chunk) > limit:
            raise too_large(limit)
        buffer.write(chunk)
    return buffer.getvalue()


def _diagnosed(packed: IO[bytes], unpack: Callable[..., Result], *arguments: object) -> Result:
    """If unpacking fails, name a text-mode transfer as the cause where the bytes show one."""
    try:
        return unpack(*arguments)
    except LimitError:
        raise
    except InputError as error:
        packed.seek(0)
        raise InputError(text_mode_damage(packed.read(MIB)) or str(error)) from None


class Unwrapper:
    """Unwraps one input. No tape may unpack to more than `limit` bytes."""

    def __init__(self, limit: int, recognise: Recogniser) -> None:
        self._limit = limit
        self._recognise = recognise
        # An archive may hold many tapes, so a low limit for one tape does not apply to it.
        self._archive_limit = max(limit, DEFAULT_MAX_MIB * MIB)
        self._wasted = 0

    def open(self, stream: IO[bytes], place: Place) -> Iterator[Item]:
        """Archives on disk are read member by member; all else is read whole."""
        head = stream.read(HEAD_SIZE)
        kind = _archive_of(head)
        if kind and stream.seekable():
            yield from self._archive(kind, stream, place)
            return
        limit = self._archive_limit if kind or compression_of(head) else self._limit
        yield from self._unwrap(_read_whole(stream, head, limit), place)

    def gather(self, items: Iterable[Item], volume: Volume) -> Iterator[Finding]:
        """Pass volumes on, and put the tape files among `items` into `volume`."""
        files: list[TapeFile] = []
        size = 0
        for item in items:
            if not isinstance(item, TapeFile):
                yield item
                continue
            files.append(item)
            size += item.size
            if size > self._limit:
                yield Unreadable(volume.name, str(too_large(self._limit)))
                return
        if files:
            yield replace(volume, files=tuple(files))

    def _limit_for(self, head: bytes) -> int:
        return self._archive_limit if _archive_of(head) else self._limit

    def _unwrap(self, data: bytes, place: Place) -> Iterator[Item]:
        while method := compression_of(data):
            place = place.inside(method)
            unpacked = _diagnosed(io.BytesIO(data), decompress, method, data, self._limit_for)
            data, place = unpacked.data, replace(place, faults=place.faults + unpacked.faults)
        if kind := _archive_of(data):
            yield from self._archive(kind, io.BytesIO(data), place)
        elif len(data) > self._limit:
            raise too_large(self._limit)
        else:
            yield self._leaf(data, place)

    def _leaf(self, data: bytes, place: Place) -> Item:
        content = self._recognise(data)
        image = read_image(data, self._limit) if content is Content.UNKNOWN else None
        if image:
            return self._framed(image, data, place)
        if content is Content.UNKNOWN and place.wrappers:
            self._waste(len(data))
        file = TapeFile(place.name, (Block(data),), False, place.faults, place.wrappers)
        if content is Content.JOINED_TAPE:
            files = (replace(file, name="the stream", faults=()),)
            container = (*place.wrappers, "joined stream")
            return Volume(place.name, container, files, place.faults, True, place.nested)
        return file

    def _framed(self, image: Image, data: bytes, place: Place) -> Item:
        container = (*place.wrappers, image.framing)
        faults = (*place.faults, *image.faults)
        broken = any(block.fault for blocks in image.files for block in blocks)
        if broken and (damage := text_mode_damage(data)):
            faults = (damage, *faults)
        filled = [blocks for blocks in image.files if blocks]
        if len(filled) == 1 and (place.nested or len(image.files) == 1):
            # Archives that block each tape file on its own keep a tape as a folder of such files.
            joined = b"".join(block.data for block in filled[0])
            if self._recognise(joined) is not Content.JOINED_TAPE:
                return TapeFile(place.name, tuple(filled[0]), True, faults, container)
        files = tuple(
            TapeFile(f"tape file {number}", tuple(blocks), framed=True)
            for number, blocks in enumerate(image.files, 1)
        )
        return Volume(place.name, container, files, faults, True, place.nested)

    def _waste(self, size: int) -> None:
        """Bound the time spent on an archive of many large members that are no tapes."""
        self._wasted += size
        if self._wasted > self._archive_limit:
            raise too_large(self._archive_limit)

    def _archive(self, kind: str, stream: IO[bytes], place: Place) -> Iterator[Item]:
        from isccp2snowpex.tape.archives import open_archive  # zipfile and tarfile import slowly

        place = place.inside(kind)
        archive = _diagnosed(stream, open_archive, kind, stream)
        place = replace(place, faults=place.faults + archive.faults)
        members = [member for member in archive.members if not is_litter(member.name)]
        if not members:
            raise InputError(place.faults[0] if place.faults else f"the {kind} archive is empty")
        if len(members) == 1:
            yield from self._member(partial(_diagnosed, stream, members[0].read), place)
            return
        for fault in place.faults:
            yield Unreadable(place.name, fault)
        folders = defaultdict(list)
        for member in sorted(members, key=lambda member: member.name):
            inner = Place(f"{place.name}/{member.name}", place.wrappers, nested=True)
            folders[posixpath.dirname(member.name)].append(
                (partial(_diagnosed, stream, member.read), inner)
            )
        for folder, entries in folders.items():
            name = f"{place.name}/{folder}" if folder else place.name
            items = (item for entry in entries for item in self._guarded_member(*entry))
            yield from self.gather(
                items, Volume(name, (*place.wrappers, "folder"), (), nested=True)
            )

    def _member(self, read: Callable[[int], Unpacked], place: Place) -> Iterator[Item]:
        unpacked = read(self._archive_limit)
        yield from self._unwrap(
            unpacked.data, replace(place, faults=place.faults + unpacked.faults)
        )

    def _guarded_member(self, read: Callable[[int], Unpacked], place: Place) -> Iterator[Item]:
        """A bad member does not stop the others, but what it may have cost is counted."""
        try:
            yield from self._member(read, place)
        except InputError as error:
            yield Unreadable(place.name, str(error))
            if isinstance(error, LimitError):
                self._waste(self._limit)
