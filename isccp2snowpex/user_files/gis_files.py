"""Reads the polygons of shapefiles, zipped or not, and of GeoPackages.

GDAL chooses a driver by a file's name and content, and some drivers follow links to other files
or to the network. So it only sees checked copies, under names of our own.
"""

import re
import shutil
import sqlite3
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyproj
import shapely

from isccp2snowpex.common.errors import InputError, reason
from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.common.text import decode_leniently
from isccp2snowpex.user_files.features import (
    Outline,
    Shape,
    check_region_count,
    name_fields,
    system_of,
)

MOST_GIS_MIB = 512
_NEEDED_PARTS = (".shp", ".shx", ".dbf")
_PARTS = (*_NEEDED_PARTS, ".prj", ".cpg")
_SHAPEFILE_MARK = struct.pack(">i", 9994)
_SAVE_AGAIN = "Copy it again, or save it again from your GIS."


def read_gis_file(
    path: Path, layer: str | None, name_field: str | None
) -> tuple[list[Shape], pyproj.CRS | None, bool]:
    """Return a layer's features, its coordinate system, and whether the file states one."""
    if not find_spec("pyogrio"):
        raise InputError(
            "shapefiles and GeoPackages need the package pyogrio. Run 'pip install pyogrio', or "
            "install isccp2snowpex[regions].",
            kind=Kind.MISSING_PACKAGE,
        )
    with TemporaryDirectory() as folder:
        try:
            if path.suffix.lower() == ".gpkg":
                return _read_layer(_copy_geopackage(path, Path(folder)), layer, name_field)
            copy = Path(folder, "regions.shp")
            if path.suffix.lower() == ".zip":
                _unzip_shapefile(path, layer, copy)
            else:
                _copy_shapefile(path, layer, copy)
            _check_shapefile(copy)
            return _read_layer(copy, None, name_field)
        except OSError as error:
            raise InputError(f"{reason(error)}. Check the file, and the free space.") from None


def _chosen_layer(layers: Sequence[str], wanted: str | None) -> str:
    """Return the layer that the user named, or else the only one."""
    if not layers:
        raise InputError(
            "it holds no shapefile or layer of shapes. Check that it is the right file."
        )
    matches = [layer for layer in layers if wanted in (None, layer, PurePosixPath(layer).name)]
    if len(matches) != 1:
        raise InputError(
            f"it has the layers {first_few(layers, 30)}. Choose one after a colon, as in "
            f"--region FILE:{layers[0]}."
        )
    return matches[0]


def _check_size(size: int) -> None:
    if size > MOST_GIS_MIB << 20:
        raise InputError(
            f"it holds more than {MOST_GIS_MIB} MiB, the limit for regions. Save only the features "
            "that you need, or simplify their outlines.",
            kind=Kind.TOO_LARGE,
        )


def _parts_of(stem: str, names: Sequence[str]) -> dict[str, str]:
    """Return by their extensions the files that belong to a shapefile, in any letter case."""
    parts = {}
    for extension in _PARTS:
        matches = [name for name in names if name.lower() == (stem + extension).lower()]
        if matches:
            parts[extension] = next((name for name in matches if name.startswith(stem)), matches[0])
        elif extension in _NEEDED_PARTS:
            raise InputError(f"{stem}{extension} is missing. Keep a shapefile's files together.")
    return parts


def _copy_shapefile(path: Path, layer: str | None, copy: Path) -> None:
    neighbours = [file.name for file in path.parent.iterdir() if file.is_file()]
    parts = _parts_of(_chosen_layer([path.stem], layer), neighbours)
    _check_size(sum(path.with_name(name).stat().st_size for name in parts.values()))
    for extension, name in parts.items():
        shutil.copyfile(path.with_name(name), copy.with_suffix(extension))


def _unzip_shapefile(path: Path, layer: str | None, copy: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            # macOS adds a hidden twin of every file.
            names = [name for name in archive.namelist() if "/._" not in f"/{name}"]
            stems = [name[:-4] for name in names if name.lower().endswith(".shp")]
            parts = _parts_of(_chosen_layer(stems, layer), names)
            _check_size(sum(archive.getinfo(name).file_size for name in parts.values()))
            for extension, name in parts.items():
                with archive.open(name) as source, copy.with_suffix(extension).open("wb") as target:
                    shutil.copyfileobj(source, target)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            "it cannot be unpacked as a ZIP file. Unpack it yourself, or copy it again."
        ) from None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(100).ljust(100, b"\0")


def _check_shapefile(path: Path) -> None:
    """Refuse a shapefile whose parts are cut or do not agree, where GDAL would drop features."""
    shp, shx, dbf = (path.with_suffix(extension) for extension in _NEEDED_PARTS)
    if not (_head(shp).startswith(_SHAPEFILE_MARK) and _head(shx).startswith(_SHAPEFILE_MARK)):
        raise InputError(f"it is not a shapefile. {_SAVE_AGAIN}")
    sizes = {part: 2 * int.from_bytes(_head(part)[24:28]) for part in (shp, shx)}
    record_count, header_size, record_size = struct.unpack_from("<IHH", _head(dbf), 4)
    sizes[dbf] = header_size + record_count * record_size
    for part, size in sizes.items():
        if part.stat().st_size < size:
            raise InputError(f"its {part.suffix} is cut short. {_SAVE_AGAIN}", kind=Kind.CUT_SHORT)
    if record_count != (sizes[shx] - 100) // 8:
        raise InputError(f"its .dbf does not have one row for each shape. {_SAVE_AGAIN}")


def _copy_geopackage(path: Path, folder: Path) -> Path:
    head = _head(path)
    if not (head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP"):
        raise InputError(f"it is not a GeoPackage. {_SAVE_AGAIN}")
    # While a GIS has the file open, its latest edits are in the log beside it.
    endings = [ending for ending in ("", "-wal") if Path(f"{path}{ending}").is_file()]
    _check_size(sum(Path(f"{path}{ending}").stat().st_size for ending in endings))
    copy = folder / "regions.gpkg"
    for ending in endings:
        shutil.copyfile(f"{path}{ending}", f"{copy}{ending}")
    query = "SELECT name, sql FROM sqlite_master WHERE sql LIKE 'CREATE%VIRTUAL%TABLE%USING%'"
    try:
        with closing(sqlite3.connect(copy)) as database:
            virtual_tables = database.execute(query).fetchall()
    except sqlite3.Error:
        raise InputError(f"it is damaged or cut short. {_SAVE_AGAIN}") from None
    for name, sql in virtual_tables:
        if not re.search(r"\sUSING\s+rtree\s*\([\w\s,]+\)$", sql, re.I):
            raise InputError(
                f"its table {name!r} may draw on other files. Save the layer in a new GeoPackage."
            )
    return copy


def _read_layer(
    path: Path, layer: str | None, name_field: str | None
) -> tuple[list[Shape], pyproj.CRS | None, bool]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        # GDAL warns of heights and of the order of rings, which do not matter here.
        with warnings.catch_warnings(action="ignore"):
            layer = _chosen_layer([name for name, kind in pyogrio.list_layers(path) if kind], layer)
            info = pyogrio.read_info(path, layer=layer, force_feature_count=True)
            check_region_count(info["features"])
            fields = name_fields(list(info["fields"]), name_field)[:1]
            _, _, wkb, columns = pyogrio.raw.read(path, layer=layer, columns=fields, force_2d=True)
            geometries = shapely.from_wkb(wkb)
    except (DataLayerError, DataSourceError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(path), "the file").strip(". \n")
        raise InputError(f"it cannot be read ({cause}). {_SAVE_AGAIN}") from None
    except (UnicodeError, LookupError):
        raise InputError(
            "its text is not in the encoding that it states. Correct its .cpg."
        ) from None
    if not info["crs"] and path.with_suffix(".prj").exists():
        raise InputError(f"its .prj names no coordinate system. {_SAVE_AGAIN}")
    names = list(map(_as_text, columns[0])) if fields else [""] * len(geometries)
    if path.suffix == ".shp" and not path.with_suffix(".cpg").exists():
        names = list(map(_in_likely_encoding, names))
    shapes = []
    for name, geometry in zip(names, geometries, strict=True):
        shapes.append(Shape(name, list(_outlines_in(geometry))))
    return shapes, system_of(info["crs"]) if info["crs"] else None, bool(info["crs"])


def _as_text(value: Any) -> str:
    """Return a field's value as a name. Whole numbers arrive as floats if one is missing."""
    if isinstance(value, np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return "" if value is None else str(value)


def _in_likely_encoding(name: str) -> str:
    """Return a name that was read as Latin-1 for want of a .cpg, but may be UTF-8."""
    with suppress(UnicodeEncodeError):
        return decode_leniently(name.encode("latin-1"))
    return name


def _outlines_in(geometry: Any) -> Iterator[Outline]:
    if isinstance(geometry, shapely.Polygon) and not geometry.is_empty:
        yield [shapely.get_coordinates(ring) for ring in shapely.get_rings(geometry)]
    for part in getattr(geometry, "geoms", ()):
        yield from _outlines_in(part)
