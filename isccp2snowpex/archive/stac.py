"""Describes a delivery as a STAC catalogue: a collection for each series, an item for each period.

Links are written as they are, relative to their file. pystac's own resolving of links takes far
longer than all the rest.
"""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from functools import cache, partial
from pathlib import Path
from typing import Any

import pystac

from isccp2snowpex.archive.footprints import box_of, geometry_of
from isccp2snowpex.archive.publication import CATALOG, INVENTORY, README, STAC_FOLDER
from isccp2snowpex.archive.terms import Terms
from isccp2snowpex.common.errors import about
from isccp2snowpex.common.periods import Period
from isccp2snowpex.common.workers import Workers
from isccp2snowpex.delivery.raster_grid import Bounds, RasterGrid
from isccp2snowpex.delivery.rasters import open_raster
from isccp2snowpex.delivery.series import Series
from isccp2snowpex.snowpex import codes
from isccp2snowpex.snowpex.layers import CLD, LAYERS, QUALITY_BITS, QUM, SEB, Layer, explained
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.names import EXTRA_FOLDER, compact_date
from isccp2snowpex.snowpex.provenance import Provenance
from isccp2snowpex.snowpex.provider import Provider

_SCHEMA = "https://stac-extensions.github.io/{}/schema.json"
_ITEM_EXTENSIONS = [
    _SCHEMA.format(name) for name in ("projection/v2.0.0", "raster/v1.1.0", "classification/v2.0.0")
]
_CITATION_EXTENSION = _SCHEMA.format("scientific/v1.0.0")
_COLLECTION_FILE = "collection.json"
# From a collection's folder and from an item's to the top of the delivery.
_ABOVE_COLLECTION, _ABOVE_ITEM = "../../", "../../../"
_SECONDS_FOR_AN_ITEM = 0.0005
_SYNTHETIC = "SYNTHETIC DATA, which was invented for tests and shows no real snow. "


@dataclass(frozen=True)
class Listing:
    """What the catalogue has of one series."""

    series: Series
    id: str
    box: Bounds
    layers: set[str]
    # The different ways in which its maps were made. None stands for a map that does not say.
    settings: set[Provenance | None]
    # The content of each item's file, by path.
    items: dict[str, bytes]
    first_day: date
    last_day: date

    @property
    def is_synthetic(self) -> bool:
        return any(each and each.is_synthetic for each in self.settings)

    @property
    def path(self) -> str:
        return f"{STAC_FOLDER}/{self.id}/{_COLLECTION_FILE}"


@dataclass(frozen=True)
class _ItemPlan:
    id: str
    period: Period
    # Paths in the delivery, by the key of their asset.
    files: dict[str, str]
    # The snow map. None if the period has none.
    map_path: Path | None


def list_series(
    root: Path, series: Series, names: Mapping[str, FileName], workers: Workers
) -> Listing:
    """Return the items of a series. `names` has the delivery's SnowPEx files by path."""
    collection_id = re.sub(
        r"[^\w.-]", "-", f"{series.product}_{series.version}_{series.folder.parent.name}"
    )
    plans = _plan_items(collection_id, series, series.folder.relative_to(root).as_posix(), names)
    box = box_of(series.grid, ends_at_equator=series.provenance is not None)
    make_item = partial(_item, root, collection_id, box, _projection_fields(series.grid))
    items, settings = {}, set()
    made = workers.map_in_runs(series.title, make_item, plans, _SECONDS_FOR_AN_ITEM)
    for (content, provenance), plan in zip(made, plans, strict=True):
        items[f"{STAC_FOLDER}/{collection_id}/{plan.period.start.year}/{plan.id}.json"] = content
        if plan.map_path:
            settings.add(provenance)
    layers = {key.partition("_")[0] for plan in plans for key in plan.files}
    last_day = max(plan.period.end for plan in plans)
    return Listing(
        series, collection_id, box, layers, settings, items, plans[0].period.start, last_day
    )


def _plan_items(
    collection_id: str, series: Series, folder: str, names: Mapping[str, FileName]
) -> list[_ItemPlan]:
    """Return each period's files. Static layers are among them, unless it has its own."""
    by_start: dict[date | None, dict[str, FileName]] = {}
    for path, name in names.items():
        is_near = path.removeprefix(f"{EXTRA_FOLDER}/").startswith(f"{folder}/")
        if is_near and name.product == series.product:
            by_start.setdefault(name.start, {})[path] = name
    statics = {name.layer: path for path, name in by_start.get(None, {}).items()}
    # A series that mixes daily and weekly maps has no single time axis.
    lengths = {} if series.mixture else {s.period.start: s.period.days for s in series.steps}
    plans = []
    for entry in series.entries:
        period = Period(entry.start, entry.days or lengths.get(entry.start, 1))
        item_id = f"{collection_id}_{compact_date(entry.start)}"
        own = by_start[entry.start]
        if series.mixture:
            kind = entry.name.days, entry.name.specifier
            item_id += f"_D{period.days:02}_{entry.name.specifier}"
            own = {path: name for path, name in own.items() if (name.days, name.specifier) == kind}
        files = {_asset_key(name): path for path, name in own.items()}
        if entry.has_raster:
            files = statics | files
        plans.append(
            _ItemPlan(item_id, period, files, entry.name.path if entry.has_raster else None)
        )
    return plans


def _asset_key(name: FileName) -> str:
    if name.extension == "xml":
        return f"{name.layer}_metadata"
    return f"{name.layer}_{name.specifier}" if name.layer == CLD.name else name.layer


def _projection_fields(grid: RasterGrid) -> dict[str, Any]:
    epsg = grid.projection.epsg
    return {
        "proj:code": f"EPSG:{epsg}" if epsg else None,
        **({} if epsg else {"proj:wkt2": grid.projection.crs.to_wkt()}),
        "proj:shape": list(grid.shape),
        "proj:transform": [grid.width, 0, grid.left, 0, -grid.height, grid.top],
    }


def _item(
    root: Path, collection_id: str, box: Bounds, projection: dict[str, Any], plan: _ItemPlan
) -> tuple[bytes, Provenance | None]:
    """Return an item's file, and the settings with which its map was made."""
    provenance = None
    if plan.map_path:
        with about(plan.map_path), open_raster(plan.map_path) as raster:
            provenance = raster.provenance
    start, end = _first_moment(plan.period.start), _last_moment(plan.period.end)
    item = pystac.Item(
        plan.id,
        geometry_of(box),
        list(box),
        start,
        {"snowpex:has_map": plan.map_path is not None, **_verdicts(provenance)},
        start_datetime=start,
        end_datetime=end,
        stac_extensions=_ITEM_EXTENSIONS,
    )
    item.collection_id = collection_id
    _link(item, "root", _ABOVE_ITEM + CATALOG)
    _link(item, "parent", f"../{_COLLECTION_FILE}")
    _link(item, "collection", f"../{_COLLECTION_FILE}")
    for key, path in sorted(plan.files.items()):
        href = _ABOVE_ITEM + path
        if path.endswith(".xml"):
            item.assets[key] = pystac.Asset(href, None, None, pystac.MediaType.XML, ["metadata"])
            continue
        name = key.partition("_")[0]
        layer = LAYERS.get(name) or Layer(name, "Unknown layer")
        # Our layers are all alike, but for the choice of cloud variables.
        bands = _own_bands(layer) if provenance and layer is not CLD else _bands(root, path, layer)
        item.assets[key] = pystac.Asset(
            href,
            title=explained(name) if name in LAYERS else name,
            media_type=pystac.MediaType.GEOTIFF if path.endswith(".tif") else "application/netcdf",
            roles=["data"],
            extra_fields={**projection, "raster:bands": bands},
        )
    return _content(item), provenance and replace(provenance, source=None)


def _verdicts(provenance: Provenance | None) -> dict[str, object]:
    """Return what a map's tags say of its worth. What they do not record is left out."""
    if provenance is None or provenance.source is None:
        return {}
    verdicts = {
        "snowpex:partial": bool(provenance.source.lost_records),
        "snowpex:failed_checks": provenance.source.failed_checks,
        "snowpex:synthetic": provenance.is_synthetic,
    }
    return {name: value for name, value in verdicts.items() if value is not None}


@cache
def _own_bands(layer: Layer) -> list[dict[str, Any]]:
    band = _band(layer, layer.dtype, layer.nodata)
    if layer is QUM:
        band["classification:bitfields"] = [
            {
                "name": _as_name(meaning),
                "offset": bit.bit_length() - 1,
                "length": 1,
                "classes": [{"value": 0, "name": "no"}, {"value": 1, "name": "yes"}],
            }
            for bit, meaning in QUALITY_BITS.items()
        ]
    return [band]


def _bands(root: Path, path: str, layer: Layer) -> list[dict[str, Any]]:
    """Return the bands of a raster as its own header describes them."""
    with about(root / path), open_raster(root / path) as raster:
        nodata = raster.dataset.nodata
        if nodata is None and layer.nodata in layer.classes:
            nodata = layer.nodata
        band = _band(layer, raster.dtype, nodata)
        return [band | {"description": text} if text else band for text in raster.descriptions]


def _band(layer: Layer, dtype: str, nodata: float | None) -> dict[str, Any]:
    band: dict[str, Any] = {"data_type": dtype}
    if nodata is not None:
        # JSON has no number for NaN or infinity.
        number = int(nodata) if float(nodata).is_integer() else nodata
        band["nodata"] = number if math.isfinite(nodata) else str(nodata)
    if layer.unit:
        band["unit"] = layer.unit
    if layer.classes:
        band["classification:classes"] = [
            {"value": value, "name": _as_name(each.meaning)}
            | ({"nodata": True} if _is_without_value(layer, value) else {})
            for value, each in layer.classes.items()
        ]
    return band


def _is_without_value(layer: Layer, value: int) -> bool:
    measures = bool(layer.scale) or layer is SEB
    return value == layer.nodata or (measures and value > codes.FULL_COVER)


def _as_name(meaning: str) -> str:
    return re.sub(r"\W+", "_", meaning.lower())


def catalogue_files(
    listings: Sequence[Listing], contacts: Sequence[Provider], terms: Terms
) -> dict[str, bytes]:
    """Return the content of every file of the catalogue, by path."""
    products = sorted({f"{each.series.product}_{each.series.version}" for each in listings})
    warning = _SYNTHETIC if any(each.is_synthetic for each in listings) else ""
    description = f"{warning}Snow maps in the SnowPEx format. See {README} for their caveats."
    catalog = pystac.Catalog("-".join(products), description)
    catalog.clear_links()
    _link(catalog, "root", f"./{CATALOG}")
    _link(catalog, "describedby", f"./{README}", "text/markdown")
    _link(catalog, "related", f"./{INVENTORY}", "text/csv")
    files: dict[str, bytes] = {}
    for listing in listings:
        _link(catalog, "child", f"./{listing.path}")
        files |= listing.items
        files[listing.path] = _content(_collection(listing, contacts, terms), indent=1)
    files[CATALOG] = _content(catalog, indent=1)
    return files


def _collection(listing: Listing, contacts: Sequence[Provider], terms: Terms) -> pystac.Collection:
    title = listing.series.title
    days: list[datetime | None] = [_first_moment(listing.first_day), _last_moment(listing.last_day)]
    collection = pystac.Collection(
        listing.id,
        f"{_SYNTHETIC if listing.is_synthetic else ''}The snow maps of {title}. Values above 100 "
        f"are codes, and not snow. See the delivery's {README} for the dates to avoid.",
        pystac.Extent(pystac.SpatialExtent([list(listing.box)]), pystac.TemporalExtent([days])),
        title,
        # STAC requires the field, and has this word for a licence that is not stated.
        license="other" if terms.license_is_address else terms.license or "other",
        providers=[
            pystac.Provider(
                contact.contact_name,
                extra_fields={"email": contact.contact_email}
                | ({"affiliation": contact.affiliation} if contact.affiliation else {}),
            )
            for contact in contacts
        ],
    )
    collection.clear_links()
    _link(collection, "root", _ABOVE_COLLECTION + CATALOG)
    _link(collection, "parent", _ABOVE_COLLECTION + CATALOG)
    _link(collection, "describedby", _ABOVE_COLLECTION + README, "text/markdown")
    if terms.license_is_address:
        _link(collection, "license", terms.license, None)
    if terms.doi:
        collection.stac_extensions = [_CITATION_EXTENSION]
        collection.extra_fields["sci:doi"] = terms.doi
        _link(collection, "cite-as", terms.doi_address, None)
    for path in listing.items:
        href = "." + path.removeprefix(f"{STAC_FOLDER}/{listing.id}")
        _link(collection, "item", href, pystac.MediaType.GEOJSON)
    return collection


def _first_moment(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def _last_moment(day: date) -> datetime:
    return datetime.combine(day, time(23, 59, 59), UTC)


def _link(
    owner: pystac.STACObject, rel: str, href: str, media_type: str | None = pystac.MediaType.JSON
) -> None:
    owner.add_link(pystac.Link(rel, href, media_type))


def _content(described: pystac.STACObject, indent: int | None = None) -> bytes:
    fields = described.to_dict(include_self_link=False, transform_hrefs=False)
    return json.dumps(fields, indent=indent, allow_nan=False).encode() + b"\n"
