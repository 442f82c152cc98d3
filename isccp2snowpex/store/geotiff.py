"""Encodes a layer as a tiled, deflated GeoTIFF in memory, with GDAL's tags for its metadata."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

from zlib_ng import zlib_ng as zlib

from isccp2snowpex.grid.definitions import GEOGRAPHIC, Grid
from isccp2snowpex.grid.sampler import Values
from isccp2snowpex.grid.windows import levels
from isccp2snowpex.snowpex.layers import WITH_COLOUR_TABLE, Layer
from isccp2snowpex.snowpex.seals import BLANK_SEAL, seal
from isccp2snowpex.store import tiff

GDAL_METADATA = 42112
_GDAL_NODATA = 42113
_SAMPLE_FORMATS = {"uint8": (8, 1), "uint16": (16, 1), "float32": (32, 3)}  # bits, format
_DEFLATE, _GREY, _PALETTE = 8, 1, 3
_ITEM = re.compile(r'<Item name="([^"]*)">([^<]*)')


@dataclass(frozen=True)
class Band:
    """One band of a raster, ready to be encoded."""

    name: str
    unit: str
    # Compressed, in the order of `levels`.
    tiles: Sequence[bytes]
    tags: Mapping[str, str] = field(default_factory=dict)


def compress(tiles: Iterable[Values]) -> list[bytes]:
    return [deflate(tile) for tile in tiles]


def deflate(tile: Values) -> bytes:
    """Return a tile's pixels, compressed as TIFF stores them."""
    # Byte layers are long runs: matching only runs is the quickest way, and nearly the smallest.
    strategy = zlib.Z_RLE if tile.itemsize == 1 else zlib.Z_DEFAULT_STRATEGY
    compressor = zlib.compressobj(level=1, strategy=strategy)
    return (
        compressor.compress(tile.astype(tile.dtype.newbyteorder("<"), copy=False).data)
        + compressor.flush()
    )


def encode(grid: Grid, layer: Layer, bands: Sequence[Band], tags: str) -> bytearray:
    """Return the bytes of a sealed GeoTIFF file. `tags` come from `tag_text`."""
    own_tags = tag_text({"SEAL": BLANK_SEAL, "LAYER": layer.name, "GRID": grid.name})
    metadata = f"<GDALMetadata>\n{own_tags}{tags}{_band_text(bands)}</GDALMetadata>".encode()
    by_level, first = [], 0
    for level in levels(grid):
        last = first + len(level.windows)
        by_level.append([tile for band in bands for tile in band.tiles[first:last]])
        first = last
    content = _frame(grid, layer, len(bands), len(metadata)).filled(metadata, by_level)
    seal(content)
    return content


@lru_cache(maxsize=256)
def _frame(grid: Grid, layer: Layer, bands: int, metadata_size: int) -> tiff.Frame:
    directories = []
    for number, level in enumerate(levels(grid)):
        entries = _image_tags(level.rows, level.columns, level.windows[0].size, layer, bands)
        if number:
            entries += (tiff.longs(254, 1),)  # NewSubfileType: an overview
        else:
            entries += (*_georeference(grid), tiff.text(GDAL_METADATA, " " * metadata_size))
        directories.append(tiff.Directory(entries, len(level.windows) * bands))
    return tiff.Frame(directories, GDAL_METADATA)


@cache
def _image_tags(
    rows: int, columns: int, tile: int, layer: Layer, bands: int
) -> tuple[tiff.Tag, ...]:
    bits, sample_format = _SAMPLE_FORMATS[layer.dtype]
    coloured = layer in WITH_COLOUR_TABLE
    tags = [
        tiff.longs(256, columns),  # ImageWidth
        tiff.longs(257, rows),  # ImageLength
        tiff.shorts(258, *[bits] * bands),  # BitsPerSample
        tiff.shorts(259, _DEFLATE),  # Compression
        tiff.shorts(262, _PALETTE if coloured else _GREY),  # PhotometricInterpretation
        tiff.shorts(277, bands),  # SamplesPerPixel
        tiff.shorts(284, 1 if bands == 1 else 2),  # PlanarConfiguration: band after band
        tiff.shorts(322, tile),  # TileWidth
        tiff.shorts(323, tile),  # TileLength
        tiff.shorts(339, *[sample_format] * bands),  # SampleFormat
        tiff.text(_GDAL_NODATA, str(layer.nodata)),
    ]
    if bands > 1:
        tags.append(tiff.shorts(338, *[0] * (bands - 1)))  # ExtraSamples: none is alpha
    if coloured:
        colours = [layer.colour(value) or (0, 0, 0) for value in range(256)]
        channels = (colour[channel] * 257 for channel in range(3) for colour in colours)
        tags.append(tiff.shorts(320, *channels))  # ColorMap
    return tuple(tags)


def _georeference(grid: Grid) -> tuple[tiff.Tag, ...]:
    """Return the tags that place a grid. In GeoTIFF 1.1 the EPSG code alone defines the CRS."""
    geographic = grid.epsg == GEOGRAPHIC
    keys = (
        (1024, 2 if geographic else 1),  # GTModelType
        (1025, 1),  # GTRasterType: a pixel is an area
        (2048 if geographic else 3072, grid.epsg),  # GeodeticCRS or ProjectedCRS
    )
    directory = (1, 1, 1, len(keys), *(word for key, value in keys for word in (key, 0, 1, value)))
    return (
        tiff.doubles(33550, grid.pixel_size, grid.pixel_size, 0),  # ModelPixelScale
        tiff.doubles(33922, 0, 0, 0, grid.left, grid.top, 0),  # ModelTiepoint
        tiff.shorts(34735, *directory),  # GeoKeyDirectory
    )


def tag_text(tags: Mapping[str, str], attributes: str = "") -> str:
    """Return tags as the XML items in which GDAL keeps metadata."""
    return "".join([_item(name, value, attributes) for name, value in tags.items()])


@lru_cache(maxsize=256)  # most tags are the same from one file to the next
def _item(name: str, value: str, attributes: str) -> str:
    # GDAL unescapes these values twice.
    escaped = html.escape(html.escape(value, quote=False), quote=False)
    return f'<Item name="{name}"{attributes}>{escaped}</Item>\n'


def _band_text(bands: Sequence[Band]) -> str:
    text = ""
    for number, band in enumerate(bands):
        sample = f' sample="{number}"'
        text += tag_text(band.tags, sample) + _band_title(sample, band.name, band.unit)
    return text


@cache
def _band_title(sample: str, name: str, unit: str) -> str:
    description = tag_text({"DESCRIPTION": name}, f'{sample} role="description"')
    return description + tag_text({"UNITTYPE": unit} if unit else {}, f'{sample} role="unittype"')


def parse_tags(text: bytes) -> dict[str, str]:
    """Return the tags that `tag_text` wrote."""
    tags = dict(_ITEM.findall(text.decode(errors="replace")))
    if b"&" in text:
        return {name: html.unescape(html.unescape(value)) for name, value in tags.items()}
    return tags
