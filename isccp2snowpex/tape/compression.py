"""gzip, bzip2, xz, Zstandard and Unix compress, unpacked in memory up to a limit."""

import bz2
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.tape.limits import MIB, too_large

_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    # The second is a skippable frame, with which pzstd begins.
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "compress": re.compile(rb"\x1f\x9d[\x09-\x10\x89-\x90]"),
}
_DECODERS: dict[str, Callable[[], Any]] = {
    "gzip": lambda: zlib.decompressobj(wbits=31),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(memlimit=1024 * MIB),
    "zstd": lambda: _zstd().ZstdDecompressor(),
}
_NOT_PADDING = re.compile(rb"[^\x00]")
_INPUT_STEP = 16 * 1024


@dataclass(frozen=True)
class Unpacked:
    data: bytes
    faults: tuple[Notice, ...] = ()
    # Where in its archive it lies, if it is stored as it is.
    offset: int | None = None


def corrupt(text: str) -> InputError:
    return InputError(text, kind=Kind.CORRUPT_ARCHIVE)


def _zstd() -> Any:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


class _Sink(io.BytesIO):
    """Collects output and refuses it as soon as it passes the limit for what it turns out to be."""

    def __init__(self, limit_for: Callable[[bytes], int]) -> None:
        super().__init__()
        self._limit_for = limit_for
        self._head = b""

    def write(self, chunk: Any, /) -> int:
        if len(self._head) < 512:
            self._head += bytes(chunk[:512])
        limit = self._limit_for(self._head)
        if self.tell() + len(chunk) > limit:
            self.truncate(0)
            raise too_large(limit)
        return super().write(chunk)


def decompress(method: str, data: bytes, limit_for: Callable[[bytes], int]) -> Unpacked:
    """Unpack `data`. `limit_for` gives the most bytes allowed, from the first bytes unpacked.

    A stream that is only cut short keeps what came before the cut. One that fails its checksum
    is refused whole, because nothing tells which of its bytes are wrong.
    """
    sink = _Sink(limit_for)
    if method == "compress":
        faults = _uncompress(data, sink)
    else:
        failure = _zstd().ZstdError if method == "zstd" else OSError
        try:
            faults = _decode_members(method, data, sink)
        except (zlib.error, lzma.LZMAError, failure) as error:
            if "memory" in str(error).lower():
                raise MemoryError from None
            raise corrupt(f"the {method} data is corrupt ({error})") from None
    if faults and not sink.tell():
        raise InputError(faults[0].text, kind=faults[0].kind)
    return Unpacked(sink.getvalue(), faults)


def _uncompress(data: bytes, sink: _Sink) -> tuple[Notice, ...]:
    import ncompress

    try:
        ncompress.decompress(data, sink)
    except ValueError:
        # The format has no checksum, so the garbage may have begun long before it showed.
        raise corrupt("the Unix compress (.Z) data is corrupt") from None
    return ()


def _decode_members(method: str, data: bytes, sink: _Sink) -> tuple[Notice, ...]:
    """Decode each of the joined members that pigz, pbzip2 and `cat` produce."""
    position = 0
    while True:
        decoder = _DECODERS[method]()
        while not decoder.eof:
            if position >= len(data):
                return (Notice.error(Kind.CUT_SHORT, f"the {method} data is cut short"),)
            chunk = data[position : position + _INPUT_STEP]
            position += len(chunk)
            for output in _drain(decoder, chunk):
                sink.write(output)
        rest = _NOT_PADDING.search(data, position - len(decoder.unused_data))
        if rest is None:
            return ()
        position = rest.start()
        if not _MAGIC[method].match(data, position):
            text = f"{len(data) - position:,} bytes after the {method} data cannot be read"
            return (Notice.error(Kind.CORRUPT_ARCHIVE, text),)


def _drain(decoder: Any, chunk: bytes) -> Iterator[bytes]:
    while not decoder.eof:
        output = decoder.decompress(chunk, MIB)
        # zlib hands back the input that it has not used; bz2 and lzma keep it.
        chunk = getattr(decoder, "unconsumed_tail", b"")
        if not output and not chunk:
            return
        yield output
