"""Reads the simplest kind of GeoTIFF directly, which is several times quicker than GDAL.

A plain TIFF has one band of unsigned integers, deflated or uncompressed, and only tags that this
module understands. Every other file is left to GDAL. Tag numbers are those of TIFF 6.0, and key
numbers those of GeoTIFF 1.1.
"""

import html
import re
import struct
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from operator import add
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng as zlib

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind

_SUBFILE_TYPE = 254
_WIDTH, _LENGTH, _BITS, _COMPRESSION, _PHOTOMETRIC = 256, 257, 258, 259, 262
_STRIP_OFFSETS, _ROWS_PER_STRIP, _STRIP_SIZES = 273, 278, 279
_TILE_WIDTH, _TILE_LENGTH, _TILE_OFFSETS, _TILE_SIZES = 322, 323, 324, 325
_PIXEL_SCALE, _TIE_POINT, _MATRIX, _GEO_KEYS, _GDAL_METADATA = 33550, 33922, 34264, 34735, 42112
_PLACE_TAGS = (_WIDTH, _LENGTH, _PIXEL_SCALE, _TIE_POINT, _MATRIX, _GEO_KEYS, 34736, 34737)
# SamplesPerPixel, Predictor and SampleFormat: one band, stored as it is, unsigned.
_MUST_BE_ONE = (277, 317, 339)
_KNOWN_TAGS = {
    *(_BITS, _COMPRESSION, _PHOTOMETRIC, _STRIP_OFFSETS, _ROWS_PER_STRIP, _STRIP_SIZES),
    *(_TILE_WIDTH, _TILE_LENGTH, _TILE_OFFSETS, _TILE_SIZES, _GDAL_METADATA),
    *(*_PLACE_TAGS, *_MUST_BE_ONE),
    *(284, 320, 42113),  # PlanarConfiguration, ColorMap and GDAL's no-data value
}
_UNCOMPRESSED, _DEFLATED = 1, 8
_MODEL_KEY, _RASTER_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY = 1024, 1025, 2048, 3072
_PIXEL_IS_AREA = 1
# The format and size of a value, by type: ASCII, SHORT, LONG and DOUBLE.
_TYPES = {2: ("B", 1), 3: ("H", 2), 4: ("I", 4), 12: ("d", 8)}
_INTEGERS = {
    order: {3: struct.Struct(f"{order}H"), 4: struct.Struct(f"{order}I")} for order in "<>"
}
_BYTE_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_LARGEST_TAG_BYTES, _LARGEST_BLOCK_BYTES = 1 << 20, 1 << 22
_LARGEST_KEPT_BLOCK_BYTES = 1 << 18
_MOST_DIRECTORIES = 16

_VALUE = r"[^<&\r]*(?:&amp;(?:amp|lt|gt|quot);[^<&\r]*)*"
_METADATA = re.compile(
    rf'<GDALMetadata>(?:\s*<Item name="\w+"(?: sample="0"(?: role="\w+")?)?>{_VALUE}</Item>)*'
    r"\s*</GDALMetadata>\s*"
)
_FILE_ITEM = re.compile(r'<Item name="(\w+)">\s*([^<\s][^<]*)')
_DESCRIPTION = re.compile(r'role="description">\s*([^<\s][^<]*)')
_MALFORMED = (LookupError, ValueError, EOFError, struct.error)

# The type, the number of values, and the values or their position, by tag.
_Directory = dict[int, tuple[int, int, bytes]]


class Tiff:
    """The directories of an open TIFF file, whose first bytes have been read as `head`."""

    def __init__(self, file: BinaryIO, head: bytes, size: int) -> None:
        self._file, self._head, self.size = file, head, size
        self.order = _BYTE_ORDERS[self._head[:4]]
        self.directories: list[_Directory] = []
        (position,) = struct.unpack_from(f"{self.order}I", self._head, 4)
        while position:
            if len(self.directories) == _MOST_DIRECTORIES:
                raise ValueError("the directories may run in a circle")
            (count,) = struct.unpack(f"{self.order}H", self.read(position, 2))
            table = self.read(position + 2, 12 * count + 4)
            entries = struct.iter_unpack(f"{self.order}HHI4s", table[:-4])
            self.directories.append({entry[0]: entry[1:] for entry in entries})
            (position,) = struct.unpack(f"{self.order}I", table[-4:])
        self.image = self.directories[0]
        # Files in which these bytes are equal lie on one grid.
        self.place_key = self.order, *[self.payload(tag) for tag in _PLACE_TAGS]

    def read(self, position: int, size: int) -> bytes:
        """Return bytes of the file. Raises EOFError if it does not have them all."""
        if position + size <= len(self._head):
            return self._head[position : position + size]
        self._file.seek(position)
        content = self._file.read(size) if position + size <= self.size else b""
        if len(content) != size:
            raise EOFError
        return content

    def payload(self, tag: int, directory: _Directory | None = None) -> bytes:
        """Return a tag's packed values, which are empty if the tag is absent."""
        kind, count, word = (directory or self.image).get(tag, (2, 0, b""))
        size = _TYPES[kind][1] * count
        if size > _LARGEST_TAG_BYTES:
            raise ValueError("the tag is too large")
        if size <= 4:
            return word[:size]
        return self.read(int.from_bytes(word, "little" if self.order == "<" else "big"), size)

    def numbers(self, tag: int, directory: _Directory | None = None) -> tuple[Any, ...]:
        """Return a tag's values. Raises KeyError if the tag is absent."""
        kind, count, _ = (directory or self.image)[tag]
        return struct.unpack(f"{self.order}{count}{_TYPES[kind][0]}", self.payload(tag, directory))

    def integers(self, tag: int, directory: _Directory | None = None) -> tuple[int, ...]:
        """Return a tag's values. Raises ValueError unless they are whole numbers."""
        kind, count, word = (directory or self.image)[tag]
        if kind not in _INTEGERS[self.order]:
            raise ValueError("the tag has the wrong type")
        if count == 1:
            return _INTEGERS[self.order][kind].unpack_from(word)
        return self.numbers(tag, directory)

    @property
    def lacks_tiles(self) -> bool:
        """Whether it lists fewer tiles than its size needs. GDAL would take the rest as blank."""
        try:
            sizes = map(self.integers, (_LENGTH, _WIDTH, _TILE_LENGTH, _TILE_WIDTH))
            (rows,), (columns,), (height,), (width,) = sizes
            _, listed, _ = self.image[_TILE_OFFSETS]
            return listed < -(-rows // height) * -(-columns // width)
        except (*_MALFORMED, ZeroDivisionError):
            return False

    @property
    def has_position(self) -> bool:
        """Whether any tag says where the pixels lie."""
        return _TIE_POINT in self.image or _MATRIX in self.image or _PIXEL_SCALE in self.image


def read_directories(file: BinaryIO, head: bytes, size: int) -> Tiff | None:
    """Return a file's directories, or None unless it is a classic TIFF that has them all."""
    try:
        return Tiff(file, head, size)
    except _MALFORMED:
        return None


def lacks_a_directory(file: BinaryIO, size: int) -> bool:
    """Return whether a classic TIFF ends before one of its directories, which GDAL passes over."""
    file.seek(0)
    try:
        Tiff(file, file.read(8), size)
    except _MALFORMED as error:
        return isinstance(error, EOFError)
    return False


@lru_cache(maxsize=64)
def _geo_keys(order: str, payload: bytes) -> dict[int, int]:
    """Return the value of each GeoTIFF key, or -1 where the value stands in another tag."""
    _header, *keys = struct.iter_unpack(f"{order}4H", payload)
    return {key: -1 if elsewhere else value for key, elsewhere, _, value in keys}


def coded_place(tiff: Tiff) -> tuple[int, float, float, float, float] | None:
    """Return the EPSG code, left, top, pixel width and pixel height, if they alone place a file."""
    try:
        keys = _geo_keys(tiff.order, tiff.payload(_GEO_KEYS))
        code_key = {1: _PROJECTED_KEY, 2: _GEOGRAPHIC_KEY}[keys[_MODEL_KEY]]
        width, height, _ = tiff.numbers(_PIXEL_SCALE)
        column, row, _, left, top, _ = tiff.numbers(_TIE_POINT)
    except _MALFORMED:
        return None
    if keys.keys() != {_MODEL_KEY, _RASTER_KEY, code_key} or keys[_RASTER_KEY] != _PIXEL_IS_AREA:
        return None
    if column or row or _MATRIX in tiff.image or not np.isfinite([left, top, width, height]).all():
        return None
    return (keys[code_key], left, top, width, height) if min(width, height) > 0 else None


@dataclass(eq=False)
class PlainImage:
    """The pixels and tags of a plain TIFF. A block is one of its tiles or strips."""

    tiff: Tiff
    shape: tuple[int, int]
    block_shape: tuple[int, int]
    dtype: str
    is_deflated: bool
    offsets: tuple[int, ...]
    sizes: tuple[int, ...]
    metadata: str
    # The blocks that reach below the last read, in which the next read will begin.
    _kept: dict[int, NDArray[Any]] = field(default_factory=dict)

    @property
    def tags(self) -> dict[str, str]:
        """The file's tags, as GDAL gives them."""
        tags = dict(_FILE_ITEM.findall(self.metadata))
        if "&" in self.metadata:
            tags = {name: _unescape(value) for name, value in tags.items()}
        return tags | {"AREA_OR_POINT": "Area"}

    @property
    def description(self) -> str | None:
        """The name of its band."""
        match = _DESCRIPTION.search(self.metadata)
        return _unescape(match[1]) if match else None

    def overviews(self) -> "list[PlainImage | None]":
        """Return the image of each further directory, or None where that is not plain."""
        images = []
        for directory in self.tiff.directories[1:]:
            level = copy(self.tiff)
            level.image = directory | {_GEO_KEYS: self.tiff.image[_GEO_KEYS]}
            level.image.pop(_SUBFILE_TYPE, None)
            level.directories = [level.image]
            images.append(plain_image(level))
        return images

    def read(self, rows: range, columns: range) -> NDArray[Any] | None:
        """Return a window's pixels, or None if GDAL must judge a block of an unexpected size."""
        height, width = self.block_shape
        blocks_across = -(-self.shape[1] // width)
        pixels = np.empty((len(rows), len(columns)), self.dtype)
        kept, self._kept = self._kept, {}
        for top in range(rows.start // height * height, rows.stop, height):
            first_row, end_row = max(top, rows.start), min(top + height, rows.stop)
            band = pixels[first_row - rows.start : end_row - rows.start]
            for left in range(columns.start // width * width, columns.stop, width):
                number = top // height * blocks_across + left // width
                block = kept.pop(number) if number in kept else self._decode(number, top)
                if block is None:
                    return None
                if rows.stop < min(top + height, self.shape[0]):
                    self._kept[number] = block
                first, end = max(left, columns.start), min(left + width, columns.stop)
                part = block[first_row - top : end_row - top, first - left : end - left]
                band[:, first - columns.start : end - columns.start] = part
        return pixels

    def _decode(self, number: int, top: int) -> NDArray[Any] | None:
        """Return a block's pixels. Raises InputError if they fail their checksum."""
        height, width = self.block_shape
        if _TILE_OFFSETS not in self.tiff.image:
            height = min(height, self.shape[0] - top)  # the last strip is not padded
        dtype = np.dtype(self.dtype)
        expected = height * width * dtype.itemsize
        try:
            content = self.tiff.read(self.offsets[number], self.sizes[number])
            if self.is_deflated:
                is_small = max(expected, len(content)) <= _LARGEST_KEPT_BLOCK_BYTES
                content = (_inflate_once if is_small else _inflate)(content, expected)
        except (zlib.error, EOFError):  # type: ignore[misc]  # zlib-ng mistypes its error
            raise InputError(
                f"it is cut short or corrupt from row {top} on. Copy it again", kind=Kind.BAD_RASTER
            ) from None
        if len(content) != expected:
            return None
        return np.frombuffer(content, dtype).reshape(height, width)


def _inflate(content: bytes, expected: int) -> bytes:
    """Return a block's bytes, or one more than expected if it has too many."""
    inflater = zlib.decompressobj()
    pixels = inflater.decompress(content, expected + 1)
    if len(pixels) <= expected and not inflater.eof:
        raise EOFError
    return pixels


# Many tiles are the same in a period's layers, or from one period to the next.
_inflate_once = lru_cache(maxsize=32)(_inflate)


def _unescape(value: str) -> str:
    """Return a tag's value. GDAL escapes it twice."""
    return html.unescape(html.unescape(value))


def plain_image(tiff: Tiff) -> PlainImage | None:
    """Return the image of a plain TIFF, or None for any other and for one that is cut short."""
    try:
        return _plain_image(tiff) if _has_plain_tags(tiff) else None
    except _MALFORMED:
        return None


def _has_plain_tags(tiff: Tiff) -> bool:
    return (
        tiff.order == "<"
        and tiff.image.keys() <= _KNOWN_TAGS
        and tiff.integers(_COMPRESSION) in ((_UNCOMPRESSED,), (_DEFLATED,))
        and tiff.integers(_PHOTOMETRIC) in ((1,), (3,))  # grey, or with a colour table
        and all(tiff.integers(tag) == (1,) for tag in _MUST_BE_ONE if tag in tiff.image)
        and _geo_keys(tiff.order, tiff.payload(_GEO_KEYS))[_RASTER_KEY] == _PIXEL_IS_AREA
    )


def _plain_image(tiff: Tiff) -> PlainImage | None:
    (rows,), (columns,), (bits,) = map(tiff.integers, (_LENGTH, _WIDTH, _BITS))
    if _TILE_OFFSETS in tiff.image:
        (height,), (width,) = tiff.integers(_TILE_LENGTH), tiff.integers(_TILE_WIDTH)
    else:
        height, width = min(rows, *tiff.integers(_ROWS_PER_STRIP)), columns
    if bits not in (8, 16) or not 0 < height * width * bits // 8 <= _LARGEST_BLOCK_BYTES:
        return None
    # Overviews too must be there.
    (offsets, sizes), *_ = [_blocks(tiff, directory) for directory in tiff.directories]
    if len(offsets) != -(-rows // height) * -(-columns // width):
        return None
    metadata = tiff.payload(_GDAL_METADATA).rstrip(b"\0").decode()
    if metadata and not _METADATA.fullmatch(metadata):
        return None
    is_deflated = tiff.integers(_COMPRESSION) == (_DEFLATED,)
    shapes = (rows, columns), (height, width)
    return PlainImage(tiff, *shapes, f"uint{bits}", is_deflated, offsets, sizes, metadata)


def _blocks(tiff: Tiff, directory: _Directory) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the positions and sizes of an image's blocks. Raises EOFError if any is missing."""
    is_tiled = _TILE_OFFSETS in directory
    offsets = tiff.integers(_TILE_OFFSETS if is_tiled else _STRIP_OFFSETS, directory)
    sizes = tiff.integers(_TILE_SIZES if is_tiled else _STRIP_SIZES, directory)
    if len(offsets) != len(sizes) or 0 in offsets or 0 in sizes:
        raise EOFError
    if max(map(add, offsets, sizes)) > tiff.size:
        raise EOFError
    return offsets, sizes
