"""Makes the receipt for what a tape supplies to a delivery."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields

from isccp2snowpex.pipeline.options import FILE_OPTIONS, Options
from isccp2snowpex.pipeline.plan import Plan
from isccp2snowpex.pipeline.translate import MissingPeriod
from isccp2snowpex.snowpex.names import Product
from isccp2snowpex.snowpex.receipts import Receipt, SuppliedMap, SupplyingFile
from isccp2snowpex.snowpex.xml_writer import now
from isccp2snowpex.tape.model import InputFile
from isccp2snowpex.tape.volumes import display_name
from isccp2snowpex.version import __version__

_WITHOUT_EFFECT = ("jobs", "dry_run")


def receipt_for(plans: Iterable[Plan], product: Product, options: Options) -> Receipt | None:
    """Return the receipt for one tape's plans, or None if they write no raster."""
    supplied: dict[InputFile, list[SuppliedMap]] = defaultdict(list)
    for plan in plans:
        item = plan.deliverable
        if plan.rasters and not isinstance(item, MissingPeriod):
            entry = SuppliedMap(item.period.start, item.content, item.map.digest)
            supplied[item.map.input_file].append(entry)
    if not supplied:
        return None
    files = [
        SupplyingFile(os.path.basename(display_name(file.name)), file.size, file.sha256, maps)
        for file, maps in supplied.items()
    ]
    time = now().strftime("%Y-%m-%dT%H:%M:%SZ")
    return Receipt(time, __version__, _recorded(options), product.id, product.version, files)


def _recorded(options: Options) -> dict[str, object]:
    """Return the options as JSON can hold them. Folders are left out, since they are private."""
    recorded: dict[str, object] = {}
    for field in fields(options):
        value = getattr(options, field.name)
        if field.name in FILE_OPTIONS and value:
            recorded[field.name] = os.path.basename(os.path.normpath(value))
        elif isinstance(value, Iterable) and not isinstance(value, str):
            recorded[field.name] = list(map(str, value))
        elif field.name not in _WITHOUT_EFFECT:
            recorded[field.name] = value
    return recorded
