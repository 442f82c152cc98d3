"""Peels compression and archives off one input, down to plain files and tape images."""

import enum
import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import IO, Protocol, TypeVar

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.tape.bad_stretches import BadStretch, bad_stretches, cut_at, within
from isccp2snowpex.tape.compression import Unpacked, compression_of, decompress
from isccp2snowpex.tape.counted import read_counted, records_of
from isccp2snowpex.tape.foreign import foreign_file
from isccp2snowpex.tape.framing import is_one_repeated_byte, read_image
from isccp2snowpex.tape.limits import (
    MAX_WRAPPERS,
    MIB,
    STRAY_SAMPLE,
    LimitError,
    archive_limit,
    too_deep,
    too_large,
)
from isccp2snowpex.tape.model import Block, Image, Stray, TapeFile, Unreadable, Volume, files_of
from isccp2snowpex.tape.padded import read_padded
from isccp2snowpex.tape.transfer import text_mode_damage


class Content(enum.Enum):
    """The caller's view of some bytes; this stage cannot tell."""

    UNKNOWN = enum.auto()
    TAPE_FILE = enum.auto()
    JOINED_TAPE = enum.auto()


class Recogniser(Protocol):
    """What the caller knows of the content that it is looking for."""

    def content_of(self, data: bytes) -> Content: ...

    def record_length(self, data: bytes) -> int | None:
        """Of the binary record that `data` starts with, if it does."""

    def as_stray(self, data: bytes, size: int) -> Stray | None:
        """None if it may be part of a tape. `data` is all of a file, or its first STRAY_SAMPLE."""


Found = Volume | Unreadable
# A tape file belongs with its neighbours; a volume stands alone.
Item = TapeFile | Found

Result = TypeVar("Result")

HEAD_SIZE = 512
_OFFICE_MEMBERS = ("[Content_Types].xml", "META-INF/manifest.xml")
_DESKTOP_LITTER = (".ds_store", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Location:
    """Where some bytes lie: their full name for messages, and the wrappers around them."""

    name: str
    wrappers: tuple[str, ...] = ()
    faults: tuple[Notice, ...] = ()
    nested: bool = False
    # For an archive that was written to a tape: the stretches that lay in bad blocks.
    bad: tuple[BadStretch, ...] = ()

    def inside(self, wrapper: str, faults: tuple[Notice, ...] = ()) -> "Location":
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
    return "tar" if head[257:262] == b"ustar" or _has_tar_checksum(head) else None


def _has_tar_checksum(head: bytes) -> bool:
    """All that marks a tar from before POSIX. The sum takes its own field as blanks."""
    stated = re.fullmatch(rb" *([0-7]{3,7})[\0 ]+", head[148:156])
    return stated is not None and int(stated[1], 8) == sum(head[:148] + b" " * 8 + head[156:512])


def _without_bad_blocks(place: Location) -> Location:
    """Inside another layer of packing, nothing tells which bytes a bad block has spoiled."""
    if place.bad:
        fault = place.bad[0].fault
        raise InputError(f"a block of the tape that holds it is bad: {fault.text}", kind=fault.kind)
    return place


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
        fault = text_mode_damage(packed.read(MIB)) or error.notice
        raise InputError(fault.text, kind=fault.kind) from None


class Unwrapper:
    """Unwraps one input. No tape may unpack to more than `limit` bytes."""

    def __init__(self, limit: int, recogniser: Recogniser) -> None:
        self._limit = limit
        self._recogniser = recogniser
        self._archive_limit = archive_limit(limit)
        self._wasted = 0

    def open(self, stream: IO[bytes], place: Location) -> Iterator[Item]:
        """Archives on disk are read member by member; all else is read whole."""
        head = stream.read(HEAD_SIZE)
        kind = _archive_of(head)
        if kind and stream.seekable():
            yield from self._archive(kind, stream, place)
            return
        if place.nested and not (kind or compression_of(head)):
            size = stream.seek(0, io.SEEK_END)
            stream.seek(0)
            if size > min(self._limit, STRAY_SAMPLE) and (
                stray := self._large_stray(stream.read(STRAY_SAMPLE), size, place)
            ):
                yield stray
                return
            stream.seek(len(head))
        limit = self._archive_limit if kind or compression_of(head) else self._limit
        yield from self._unwrap(_read_whole(stream, head, limit), place)

    def gather(self, items: Iterable[Item], volume: Volume) -> Iterator[Found]:
        """Pass volumes on, and put the tape files among `items` into `volume`."""
        files: list[TapeFile] = []
        shared: dict[tuple[Block, ...], tuple[Block, ...]] = {}
        size = 0
        for item in items:
            if not isinstance(item, TapeFile):
                yield item
                continue
            # Every tape in a folder may have a copy of the same large header file.
            blocks = (
                shared.setdefault(item.blocks, item.blocks) if item.size > MIB // 4 else item.blocks
            )
            files.append(replace(item, blocks=blocks))
            size += item.size if blocks is item.blocks and not item.stray else 0
            if size > self._limit:
                yield Unreadable(volume.name, too_large(self._limit).notice)
                return
        if files:
            yield replace(volume, files=tuple(files))

    def _limit_for(self, head: bytes) -> int:
        return self._archive_limit if _archive_of(head) else self._limit

    def _unwrap(self, data: bytes, place: Location) -> Iterator[Item]:
        while method := compression_of(data):
            place = _without_bad_blocks(place).inside(method)
            unpacked = _diagnosed(io.BytesIO(data), decompress, method, data, self._limit_for)
            data, place = unpacked.data, replace(place, faults=place.faults + unpacked.faults)
        if kind := _archive_of(data):
            yield from self._archive(kind, io.BytesIO(data), place)
        elif len(data) > self._limit:
            stray = (
                self._large_stray(data[:STRAY_SAMPLE], len(data), place) if place.nested else None
            )
            if stray is None:
                raise too_large(self._limit)
            self._waste(len(data))
            yield stray
        elif image := self._image_in(data):
            yield from self._framed(image, data, _without_bad_blocks(place))
        else:
            yield self._unframed(data, place)

    def _large_stray(self, sample: bytes, size: int, place: Location) -> TapeFile | None:
        """Judged by its start alone."""
        try:
            stray = None if self._image_in(sample) else self._recogniser.as_stray(sample, size)
        except LimitError:
            return None
        return (
            TapeFile(place.name, (), False, place.faults, place.wrappers, stray) if stray else None
        )

    def _is_known(self, data: bytes) -> bool:
        return self._recogniser.content_of(data) is not Content.UNKNOWN

    def _image_in(self, data: bytes) -> Image | None:
        # Either could pass for lengths that chain.
        if is_one_repeated_byte(data) or foreign_file(data, len(data)):
            return None
        padded = read_padded(data, self._limit, self._recogniser.record_length)
        if padded or self._is_known(data):
            return padded
        return read_image(data, self._limit) or read_counted(data, self._limit)

    def _unframed(self, data: bytes, place: Location) -> Item:
        content = self._recogniser.content_of(data)
        if content is Content.UNKNOWN and place.wrappers:
            self._waste(len(data))
        if content is Content.UNKNOWN and (stray := self._recogniser.as_stray(data, len(data))):
            return TapeFile(place.name, (), False, place.faults, place.wrappers, stray)
        file = TapeFile(place.name, cut_at(place.bad, data), False, place.faults, place.wrappers)
        if content is Content.JOINED_TAPE:
            files = (replace(file, name="the stream", faults=()),)
            container = (*place.wrappers, "joined stream")
            return Volume(place.name, container, files, place.faults, True, place.nested)
        return file

    def _framed(self, image: Image, data: bytes, place: Location) -> Iterator[Item]:
        if inner := self._tapes_written_to(image, place):
            yield from inner
            return
        image = self._without_descriptors(image)
        container = (*place.wrappers, image.framing)
        faults = (*place.faults, *image.faults)
        broken = any(block.fault for blocks in image.files for block in blocks)
        if broken and (damage := text_mode_damage(data)):
            faults = (damage, *faults)
        filled = [blocks for blocks in image.files if blocks]
        if len(filled) == 1 and (place.nested or len(image.files) == 1) and not image.warnings:
            # Archives that block each tape file on its own keep a tape as a folder of such files.
            joined = b"".join(block.data for block in filled[0])
            if self._recogniser.content_of(joined) is not Content.JOINED_TAPE:
                yield TapeFile(place.name, tuple(filled[0]), True, faults, container)
                return
        files = tuple(
            TapeFile(f"tape file {number}", tuple(blocks), framed=True)
            for number, blocks in enumerate(image.files, 1)
        )
        yield Volume(
            place.name, container, files, faults, True, place.nested, warnings=image.warnings
        )

    def _without_descriptors(self, image: Image) -> Image:
        """IBM's variable format, on a tape that is then copied into an image."""
        files = [[each for block in blocks for each in records_of(block)] for blocks in image.files]
        changed = (
            new[0] for old, new in zip(image.files, files, strict=True) if new[:1] != old[:1]
        )
        if any(self._recogniser.record_length(block.data) for block in changed):
            return replace(image, framing=f"{image.framing} with IBM variable records", files=files)
        return image

    def _tapes_written_to(self, image: Image, place: Location) -> list[Item]:
        """What the archives on a tape hold. Without anything of ours, it stays a tape image."""
        items: list[Item] = []
        for number, blocks in enumerate(image.files, 1):
            head = b"".join(block.data for block in blocks[:8])[:HEAD_SIZE]
            if _archive_of(head) or compression_of(head):
                name = f"{place.name}/tape file {number}"
                inner = replace(
                    place.inside(image.framing), name=name, faults=(), bad=bad_stretches(blocks)
                )
                try:
                    items += self._unwrap(b"".join(block.data for block in blocks), inner)
                except InputError as error:
                    items.append(Unreadable(name, error.notice))
        files = (file for item in items for file in files_of(item))
        if not any(self._is_known(file.blocks[0].data) for file in files if file.blocks):
            return []
        return items + [Unreadable(place.name, fault) for fault in (*place.faults, *image.faults)]

    def _waste(self, size: int) -> None:
        """Bound the time spent on an archive of many large members that are no tapes."""
        self._wasted += size
        if self._wasted > self._archive_limit:
            raise too_large(self._archive_limit)

    def _archive(self, kind: str, stream: IO[bytes], place: Location) -> Iterator[Item]:
        from isccp2snowpex.tape.archives import open_archive  # zipfile and tarfile import slowly

        place = (place if kind == "tar" else _without_bad_blocks(place)).inside(kind)
        archive = _diagnosed(stream, open_archive, kind, stream)
        place = replace(place, faults=place.faults + archive.faults)
        members = [member for member in archive.members if not is_litter(member.name)]
        if not members:
            empty = Notice.error(Kind.NOT_A_TAPE, f"the {kind} archive is empty")
            fault = place.faults[0] if place.faults else empty
            raise InputError(fault.text, kind=fault.kind)
        if any(member.name in _OFFICE_MEMBERS for member in members):
            size = stream.seek(0, io.SEEK_END)
            document = Stray(size, "it is an office document, not a tape", is_harmless=True)
            yield TapeFile(place.name, (), stray=document)
            return
        if len(members) == 1:
            yield from self._member(partial(_diagnosed, stream, members[0].read), place)
            return
        for fault in place.faults:
            yield Unreadable(place.name, fault)
        folders = defaultdict(list)
        for member in sorted(members, key=lambda member: member.name):
            inner = Location(
                f"{place.name}/{member.name}", place.wrappers, nested=True, bad=place.bad
            )
            folders[posixpath.dirname(member.name)].append(
                (partial(_diagnosed, stream, member.read), inner)
            )
        for folder, entries in folders.items():
            name = f"{place.name}/{folder}" if folder else place.name
            items = (item for entry in entries for item in self._guarded_member(*entry))
            for found in self.gather(
                items, Volume(name, (*place.wrappers, "folder"), (), nested=True)
            ):
                yield replace(found, archive=place.name)

    def _member(self, read: Callable[[int], Unpacked], place: Location) -> Iterator[Item]:
        unpacked = read(self._archive_limit)
        bad = within(place.bad, unpacked.offset or 0, len(unpacked.data))
        place = replace(place, faults=place.faults + unpacked.faults, bad=bad)
        yield from self._unwrap(unpacked.data, place)

    def _guarded_member(self, read: Callable[[int], Unpacked], place: Location) -> Iterator[Item]:
        """A bad member does not stop the others, but what it may have cost is counted."""
        try:
            yield from self._member(read, place)
        except InputError as error:
            yield Unreadable(place.name, error.notice)
            if isinstance(error, LimitError):
                self._waste(self._limit)
