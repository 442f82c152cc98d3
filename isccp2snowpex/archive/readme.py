"""The README of a published delivery, for someone who has only the folder."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from isccp2snowpex.archive.inventory import InventoryRow, PeriodState
from isccp2snowpex.archive.markdown import as_text, bullets, markdown_table
from isccp2snowpex.archive.readme_caveats import dates_to_avoid, other_caveats, spurious_ice
from isccp2snowpex.archive.stac import Listing
from isccp2snowpex.archive.terms import Terms
from isccp2snowpex.common.phrases import counted
from isccp2snowpex.delivery.caveats import Caveat
from isccp2snowpex.isccp.layouts.c2 import FAMILY as STAGE_C2
from isccp2snowpex.isccp.layouts.ice_snow import FAMILY as ICE_SNOW
from isccp2snowpex.snowpex.layers import LAYERS, QUALITY_BITS, QUM, SIC, VAA, Layer
from isccp2snowpex.snowpex.provenance import NONE, Provenance
from isccp2snowpex.snowpex.provider import Provider

_SOURCES = {
    ICE_SNOW: "ISCCP's Ice/Snow data. Each map stands for five days, and has cells about 110 km "
    "wide, however small its pixels are. Its snow is that of the nearest of NOAA's weekly charts "
    "of the Northern Hemisphere, so a cell has either 0 or 100 % cover",
    STAGE_C2: "ISCCP's monthly means of clouds and snow, which are called Stage C2. Their cells "
    "are about 280 km wide, however small the pixels are. On coasts, the snow may include sea ice",
}
_CITATIONS = {
    ICE_SNOW: "ISCCP Ice/Snow product (ISCCP_ICESNOW_NAT). NASA Langley Atmospheric Science Data "
    "Center. <https://doi.org/10.5067/ISCCP/ICESNOW_NAT>",
    STAGE_C2: "ISCCP Stage C2, as described by Rossow and Walker (1991), *ISCCP Description of "
    "Monthly Mean Cloud Data (Stage C2)*.",
}
_ASSUMED_SNOW = (
    "**Assumed snow.** The source assumed, and did not observe, that there is snow in polar night, "
    "on Greenland and on Antarctica, and none on other land south of the equator."
)
_NOT_INDEPENDENT = (
    "**Not independent of NOAA's chart.** The Rutgers snow record has the same source, so "
    "agreement with it does not confirm the snow."
)
_LAYER_MEANINGS = {
    "SCF": "Snow cover fraction, from 0 to 100 %",
    "SEB": "Binary snow extent: whether there is snow",
    "QUM": "Quality flags, whose meaning the provider defines",
    "VAA": "Valid area: the per cent of the pixel on which snow can lie",
    "MAA": "Mapped area: the per cent of the pixel that has a snow value",
    "CIH": "By how many per cent the true cover may lie above the value given",
    "CIL": "By how many per cent the true cover may lie below the value given",
    "UID": "The number of the cell in the product's own grid",
    "STM": "Static mask: the kind of surface",
    "SIC": "Sea ice concentration, from 0 to 100 %. Its files are under `extra/`",
    "CLD": "One named band for each cloud or surface variable. Its files are under `extra/`",
}


@dataclass(frozen=True)
class _Product:
    """One product version, on all its grids."""

    name: str
    listings: list[Listing]
    rows: list[InventoryRow]

    @property
    def settings(self) -> list[Provenance]:
        """The ways in which its maps were made. There are none for another provider's."""
        return [each for listing in self.listings for each in listing.settings if each]

    @property
    def families(self) -> list[str]:
        return sorted({each.family for each in self.settings if each.family in _SOURCES})

    @property
    def is_synthetic(self) -> bool:
        return any(listing.is_synthetic for listing in self.listings)

    @property
    def dates(self) -> str:
        first = min(listing.first_day for listing in self.listings)
        return f"{first} to {max(listing.last_day for listing in self.listings)}"


def readme(
    root: Path,
    listings: Sequence[Listing],
    rows: Sequence[InventoryRow],
    caveats: Sequence[Caveat],
    contacts: Sequence[Provider],
    terms: Terms,
) -> str:
    """Return the README's text. It depends neither on the time nor on where the folder is."""
    products = _products(listings, rows)
    blocks = [
        f"# Snow cover maps: {', '.join(product.name for product in products)}",
        *_introduction(products),
        "## Dates to avoid, and other caveats",
        "Each span includes its first and its last day. `inventory.csv` lists every period.",
        *(block for product in products for block in _caveats(product, caveats)),
        "## Layers and codes",
        *_layers(products),
        "## How to open the maps",
        *_opening(root, listings),
        "## How the maps were made",
        *map(_making, products),
        "## Contact",
        bullets(map(_contact, contacts)),
        "## Licence, and how to cite",
        *_citation(products, contacts, terms),
    ]
    return "\n\n".join(blocks) + "\n"


def _products(listings: Sequence[Listing], rows: Sequence[InventoryRow]) -> list[_Product]:
    # By the version's number, since V01 and V001 are one version.
    products: dict[tuple[str, int], _Product] = {}
    for listing in listings:
        series = listing.series
        key = series.product, int(series.version[1:])
        own_rows = [row for row in rows if (row.product, int(row.version[1:])) == key]
        products.setdefault(key, _Product(series.name, [], own_rows)).listings.append(listing)
    return list(products.values())


def _introduction(products: Sequence[_Product]) -> Iterator[str]:
    if synthetic := [product.name for product in products if product.is_synthetic]:
        yield (
            f"> **SYNTHETIC DATA.** The maps of {' and '.join(synthetic)} were invented to try out "
            "a program. They show no real snow, so do not use them for research."
        )
    yield (
        "This folder holds maps of snow cover as GeoTIFF files, in the format of SnowPEx, ESA's "
        "Satellite Snow Product Intercomparison and Evaluation Experiment."
    )
    if any(product.families for product in products):
        yield "The source is the International Satellite Cloud Climatology Project (ISCCP)."
    for product in products:
        maps = sum(row.state in (PeriodState.COMPLETE, PeriodState.PARTIAL) for row in product.rows)
        verb = "imitates" if product.is_synthetic else "comes from"
        sources = "".join(f" It {verb} {_SOURCES[family]}." for family in product.families)
        yield f"**{product.name}** has {counted(maps, 'map')} from {product.dates}.{sources}"
    listings = (listing for product in products for listing in product.listings)
    headings = "Folder", "Grid", "Latitudes", "Dates", "Layers"
    yield markdown_table(headings, map(_series_row, listings))


def _series_row(listing: Listing) -> tuple[str, ...]:
    grid = listing.series.grid
    size = f"{abs(grid.width):g}°"
    if not grid.projection.is_geographic:
        size = f"{abs(grid.width) * grid.projection.unit_size / 1000:.4g} km"
    name = grid.projection.name
    if grid.projection.epsg:
        name = f"{grid.projection.crs.name} ({name})"
    return (
        as_text("/".join(listing.series.folder.parts[-3:])),
        f"{as_text(name)}, {grid.columns} x {grid.rows} pixels of {size}",
        f"{listing.box.bottom:.3g}° to {listing.box.top:.3g}°",
        f"{listing.first_day} to {listing.last_day}",
        ", ".join(layer.name for layer in _layers_of([listing])),
    )


def _layers_of(listings: Iterable[Listing]) -> list[Layer]:
    present = {name for listing in listings for name in listing.layers}
    return [LAYERS[name] for name in _LAYER_MEANINGS if name in present]


def _caveats(product: _Product, caveats: Sequence[Caveat]) -> Iterator[str]:
    items = [*dates_to_avoid(product.rows), *other_caveats(product.name, product.rows, caveats)]
    layers = _layers_of(product.listings)
    items += [as_text(text) + "." for each in product.listings if (text := each.series.mixture)]
    if product.families and not all(each.observed_only for each in product.settings):
        items.append(_ASSUMED_SNOW + (" QUM flags these pixels." if QUM in layers else ""))
    if ICE_SNOW in product.families and not product.is_synthetic:
        items.append(_NOT_INDEPENDENT)
        items += spurious_ice(product.rows) if SIC in layers else ()
    yield f"### {product.name}"
    yield bullets(items)


def _layers(products: Sequence[_Product]) -> Iterator[str]:
    layers = _layers_of(listing for product in products for listing in product.listings)
    ours = [product for product in products if product.settings]
    meanings = dict(_LAYER_MEANINGS)
    if any(QUM in _layers_of(product.listings) for product in ours):
        flags = "; ".join(f"{bit:d} {meaning}" for bit, meaning in QUALITY_BITS.items())
        where = "" if len(ours) == len(products) else f" in {', '.join(p.name for p in ours)}"
        meanings[QUM.name] = f"The sum of these quality flags{where}: {flags}. 255 is the sea"
    yield (
        "**A snow value above 100 is a code, and not snow.** Mask these values before you average "
        "or add up a map."
    )
    rows = [
        (
            layer.name,
            meanings[layer.name],
            "; ".join(f"{value} {each.meaning}" for value, each in layer.classes.items()),
        )
        for layer in layers
    ]
    yield markdown_table(("Layer", "A pixel holds", "Codes"), rows)
    if VAA in layers:
        yield (
            "A pixel's snow area is its own area times SCF/100 times MAA/100. Use the period's own "
            "MAA file if it has one. Pixels of equal size in degrees differ in area."
        )


def _opening(root: Path, listings: Sequence[Listing]) -> Iterator[str]:
    yield (
        "A file's name has the product, its version, the layer, and the period's first day as "
        "YYYYMMDD. A file without a date applies to all periods. Each snow map has an XML file of "
        "the same name. The maps open in any GIS, such as QGIS, or in Python:"
    )
    listing = listings[0]
    example = next((each.name for each in listing.series.entries if each.has_raster), None)
    if example:
        path = json.dumps(example.path.relative_to(root).as_posix())
        yield (
            "```python\nimport numpy as np\nimport rasterio\n\n"
            f"with rasterio.open({path}) as raster:\n"
            "    snow = np.ma.masked_greater(raster.read(1), 100)\n```"
        )
        yield "`catalog.json` is a STAC catalogue, with which you can load all maps that passed:"
        yield (
            "```python\nimport odc.stac\nimport pystac\n\n"
            f'collection = pystac.read_file("catalog.json").get_child("{listing.id}")\n'
            "items = list(collection.get_items())\n"
            'items = [item for item in items if item.properties["snowpex:has_map"]]\n'
            'items = [item for item in items if not item.properties.get("snowpex:failed_checks")]\n'
            f'series = odc.stac.load(items, bands=["{example.layer}"], chunks={{}})\n```'
        )
    yield "To check that your copy is whole, run `sha256sum -c SHA256SUMS` in this folder."


def _making(product: _Product) -> str:
    settings = product.settings
    if not settings:
        return (
            f"The maps of **{product.name}** do not record how they were made. Their XML files "
            "name the software, and the contact can tell you more."
        )
    facts = {
        "Tapes": _listed(row.tape for row in product.rows),
        "Land is told from water by the mask of": _listed(
            "each tape" if each.land_mask == "tape" else each.land_mask for each in settings
        ),
        "Resampling to the EASE grids": _listed({each.resampling for each in settings} - {NONE}),
        "Values that ISCCP only assumed": _listed(
            "replaced by codes" if each.observed_only else "kept" for each in settings
        ),
        "Version of the translation rules": _listed(str(each.rules) for each in settings),
    }
    return (
        f"**{product.name}** was converted from tape files by {_software(product)}, which "
        "translates the value of each ISCCP cell into SnowPEx's codes. Each "
        "GeoTIFF's tags record its source and settings, and `inventory.csv` names each period's "
        "tape and input file where they are known.\n\n"
        + bullets(f"{what}: {words}" for what, words in facts.items() if words)
    )


def _listed(values: Iterable[str | None]) -> str:
    return "; ".join(map(as_text, sorted({value for value in values if value})))


def _software(product: _Product) -> str:
    return f"isccp2snowpex {_listed(each.software_version for each in product.settings)}"


def _contact(contact: Provider) -> str:
    parts = filter(None, (contact.contact_name, contact.affiliation, contact.contact_email))
    facility = f" (processed at {as_text(contact.facility)})" if contact.facility else ""
    return f"Write to {', '.join(map(as_text, parts))}{facility}"


def _citation(
    products: Sequence[_Product], contacts: Sequence[Provider], terms: Terms
) -> Iterator[str]:
    if terms.license:
        name = f"at <{terms.license}>" if terms.license_is_address else as_text(terms.license)
        yield f"These files are published under the licence {name}."
    else:
        yield "No licence is stated. Ask the contact before you pass these files on."
    yield "Cite these maps as:"
    names = ", ".join(dict.fromkeys(as_text(contact.contact_name) for contact in contacts))
    doi = f" <{terms.doi_address}>" if terms.doi else ""
    yield bullets(
        f"*{product.name}: {'synthetic ' if product.is_synthetic else ''}snow cover maps in the "
        f"SnowPEx format, {product.dates}*. Provided by {names}."
        + (f" Made with {_software(product)}." if product.settings else "")
        + doi
        for product in products
    )
    real = (product for product in products if not product.is_synthetic)
    if families := sorted({family for product in real for family in product.families}):
        yield "Also cite the data from which they were made:"
        yield bullets(_CITATIONS[family] for family in families)
