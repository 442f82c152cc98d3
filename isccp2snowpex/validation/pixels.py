"""The format, codes and areas of a raster."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from isccp2snowpex.errors import InputError
from isccp2snowpex.reading.catalogue import companion
from isccp2snowpex.reading.rasters import (
    Dataset,
    histogram,
    open_raster,
    quality_bits,
    read,
    read_area,
    same_grid,
    strips,
)
from isccp2snowpex.snowpex.layers import LAYERS
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.translate.codes import FULL_COVER, NOT_VALID
from isccp2snowpex.validation.rules import LAYER_SECTIONS, Report, Rule, Severity

_CLOSED_CODE_LISTS = ("SCF", "SEB", "QUM", "STM", "SWE")


@dataclass(frozen=True)
class Georeference:
    """Stands in for an open dataset where only its grid matters."""

    crs: Any
    epsg: int | None
    transform: Any
    shape: tuple[int, int]
    bounds: Any


def check_raster(name: FileName, report: Report) -> Georeference | None:
    """Its georeference, if it has a usable one."""
    try:
        with open_raster(name.path) as dataset:
            if dataset.count != 1:
                report.add(Rule.RASTER_FORMAT, name.path, f"it has {dataset.count} bands, not one")
            if dataset.count and _check_type(name, dataset, report):
                _check_codes(name, dataset, report)
                _check_areas(name, dataset, report)
            if name.layer == "QUM" and not (dataset.descriptions[0] or len(dataset.tags()) > 1):
                message = "QUM needs a description; the file holds none, so send one with it"
                report.add(Rule.QUALITY_DESCRIPTION, name.path, message, Severity.NOTE)
            return _georeference(name, dataset, report)
    except InputError as error:
        report.add(Rule.RASTER_FORMAT, name.path, str(error))
        return None


def _georeference(name: FileName, dataset: Dataset, report: Report) -> Georeference | None:
    transform = dataset.transform
    if dataset.crs is None or transform.is_identity:
        tell = report.warn if name.extension == "nc" else report.add
        tell(Rule.RASTER_FORMAT, name.path, "it has no map projection or no position")
        return None
    if transform.b or transform.d or transform.a <= 0 or transform.e >= 0:
        report.add(Rule.RASTER_FORMAT, name.path, "it is rotated or flipped, not north up")
        return None
    return Georeference(
        dataset.crs, dataset.crs.to_epsg(), transform, dataset.shape, dataset.bounds
    )


def _check_type(name: FileName, dataset: Dataset, report: Report) -> bool:
    expected, found = LAYERS[name.layer].dtype, dataset.dtypes[0]
    if found != expected:
        message = f"{name.layer} is {found}, not {expected}"
        report.add(Rule.DATA_TYPE, name.path, message, section=LAYER_SECTIONS[name.layer])
    return bool(found == expected)


def _check_codes(name: FileName, dataset: Dataset, report: Report) -> None:
    counts = histogram(dataset)  # reads every block, so a cut file shows here
    defined = LAYERS[name.layer].values
    if name.layer == "QUM" and (bits := sum(quality_bits(dataset))):
        defined = frozenset(value for value in range(256) if not value & ~bits) | {NOT_VALID}
    strange = sorted(set(np.flatnonzero(counts).tolist()) - defined)
    shown = ", ".join(map(str, strange[:6]))
    found = f"{name.layer} has {counts[strange].sum():,} pixels with codes such as {shown}"
    section = LAYER_SECTIONS[name.layer]
    if strange and defined and name.layer in _CLOSED_CODE_LISTS:
        report.add(Rule.CODES, name.path, f"{found}, which are not defined", section=section)
    elif strange and name.layer == "VAA":
        report.add(
            Rule.CODES, name.path, f"{found}, which are out of range", Severity.WARNING, section
        )


def _check_areas(name: FileName, dataset: Dataset, report: Report) -> None:
    path = companion(name, "VAA") if name.layer in ("SCF", "SEB", "MAA") else None
    if path is None:
        return
    offending = 0
    try:
        with open_raster(path) as vaa:
            if not same_grid(dataset, vaa):
                return
            for window in strips(dataset):
                values, valid = read(dataset, window), read_area(vaa, window)
                beyond = values > valid if name.layer == "MAA" else valid == 0
                offending += int(np.count_nonzero(beyond & (values <= FULL_COVER)))
    except InputError:
        return  # reported when the VAA itself is checked
    if offending and name.layer == "MAA":
        report.add(Rule.MAPPED_AREA, name.path, f"MAA exceeds VAA in {offending:,} pixels")
    elif offending:
        report.add(
            Rule.VALID_AREA,
            name.path,
            f"{name.layer} has values in {offending:,} pixels where VAA is 0",
        )
