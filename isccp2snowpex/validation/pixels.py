"""The format and codes of a period's rasters, and how they agree with each other."""

import os
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.delivery.catalogue import companion, static_file
from isccp2snowpex.delivery.raster_grid import RasterGrid, Rows, strips
from isccp2snowpex.delivery.rasters import Pixels, PlaceError, Raster, open_raster
from isccp2snowpex.delivery.snow import read_layer, undefined_codes
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID, SNOW_FREE
from isccp2snowpex.snowpex.layers import (
    CLD,
    LAYERS,
    MAA,
    QUM,
    SCF,
    SEB,
    SIC,
    STM,
    SWE,
    UID,
    VAA,
    Layer,
    explained,
)
from isccp2snowpex.snowpex.name_parser import FileName
from isccp2snowpex.snowpex.seals import Seal
from isccp2snowpex.validation.rules import Report, Rule, Severity
from isccp2snowpex.validation.trust import Failure, check_tags

_CLOSED_CODE_LISTS = (SCF, SEB, SIC, STM, SWE)
_MESSAGES = {
    Rule.VALID_AREA: (
        "{} has values in {:,} pixels where VAA (valid area) is 0 or out of range. Give them the "
        "code 255, or correct the VAA"
    ),
    Rule.MAPPED_AREA: "{} exceeds VAA (valid area) in {:,} pixels. Lower it, or correct the VAA",
    Rule.IDENTIFIER: (
        "{} has values in {:,} pixels where UID (cell number) is 0. Give them the code 255, or "
        "correct the UID"
    ),
}


@dataclass(eq=False)
class _File:
    """A raster that is open, and what its strips have shown so far."""

    name: FileName
    layer: Layer
    raster: Raster
    grid: RasterGrid | None
    failures: list[Failure]
    undefined: Counter[int] = field(default_factory=Counter)
    offending: Counter[Rule] = field(default_factory=Counter)
    # For SEB: the most SCF under "no snow", and the least under "snow".
    most_bare: int = SNOW_FREE
    least_snowy: int = FULL_COVER


def check_rasters(
    names: list[FileName], report: Report
) -> tuple[dict[str, RasterGrid], list[Failure]]:
    """Check the rasters of one period, reading each once.

    Returns their usable grids by path, and the checks that their map failed.
    """
    with ExitStack() as stack:
        opened = []
        for name in names:
            try:
                opened.append(_open(name, stack, report))
            except InputError as error:
                report.add_for_file(Rule.RASTER_FORMAT, name.path, str(error))
        by_shape: dict[tuple[int, int], list[_File]] = {}
        for file in opened:
            # No rule bears on the values of a cloud file, so its seal is all that it needs.
            needs_reading = file.layer is not CLD or file.raster.seal is not Seal.HOLDS
            if _check_type(file, report) and needs_reading:
                by_shape.setdefault(file.raster.shape, []).append(file)
        for shape, files in by_shape.items():
            for rows in strips(shape):
                _check_strip(files, rows, report)
            for file in files:
                _report_pixels(file, report)
        grids = {str(file.name.path): file.grid for file in opened if file.grid}
        return grids, [failure for file in opened for failure in file.failures]


def _open(name: FileName, stack: ExitStack, report: Report) -> _File:
    """Open a raster, and check its format and its tags. Raises InputError if it is damaged."""
    raster = stack.enter_context(open_raster(name.path))
    if raster.seal is not Seal.HOLDS:
        raster.read_the_rest()
    failures = check_tags(name, raster, report)
    if raster.band_count != 1 and name.layer != CLD.name:
        message = f"it has {raster.band_count} bands. Write each layer to a file of its own"
        report.add(Rule.RASTER_FORMAT, name.path, message, "bands")
    if name.layer == QUM.name and not (
        any(raster.descriptions) or raster.tags.keys() - {"AREA_OR_POINT"}
    ):
        message = "this QUM does not say what its values mean. Describe them in its tags"
        report.add(Rule.QUALITY_DESCRIPTION, name.path, message, severity=Severity.NOTE)
    return _File(name, LAYERS[name.layer], raster, _grid(name, raster, report), failures)


def _grid(name: FileName, raster: Raster, report: Report) -> RasterGrid | None:
    """Return a raster's grid, or report why it has no usable one."""
    try:
        if raster.grid.width > 0 and raster.grid.height > 0:
            return raster.grid
        message = "it is flipped. Write its rows from top to bottom, and each from left to right"
        report.add(Rule.RASTER_FORMAT, name.path, message, "flipped")
    except InputError as error:
        if name.extension == "nc" and isinstance(error, PlaceError):
            report.warn(Rule.RASTER_FORMAT, name.path, str(error))
        else:
            report.add_error(Rule.RASTER_FORMAT, name.path, error)
    return None


def _check_type(file: _File, report: Report) -> bool:
    """Return whether a raster has its layer's data type, and report it if not."""
    layer, dtype = file.layer, file.raster.dtype
    if dtype != layer.dtype and file.raster.band_count:
        message = f"its data type is {dtype}. Write {explained(layer.name)} as {layer.dtype}"
        report.add(Rule.DATA_TYPE, file.name.path, message, dtype, section=layer.section)
    return dtype == layer.dtype


def _check_strip(files: list[_File], rows: Rows, report: Report) -> None:
    """Check one strip of each file. An unreadable file is reported and taken out of `files`."""
    read: dict[Layer, tuple[_File, Pixels]] = {}
    for file in list(files):
        try:
            pixels = file.raster.read(rows)
        except InputError as error:
            report.add_for_file(Rule.RASTER_FORMAT, file.name.path, str(error))
            files.remove(file)
            continue
        read[file.layer] = file, pixels
        if len(undefined := _undefined(file, pixels)):
            values, counts = np.unique(undefined, return_counts=True)
            file.undefined.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        if file.layer is MAA:
            _check_mapped_area(file, pixels, rows)
        elif file.layer is VAA and file.name.start and not file.name.sibling(MAA.name).is_file():
            _check_static_maa(file, pixels, rows)
    _check_snow([read[layer] for layer in (SCF, SEB) if layer in read], rows)


def _check_snow(snow: list[tuple[_File, Pixels]], rows: Rows) -> None:
    """Check a strip of SCF and of SEB against each other, and against VAA and UID."""
    if len(snow) == 2:
        (scf, fraction), (seb, binary) = snow
        if scf.grid and seb.grid and seb.grid.is_same_as(scf.grid):
            if not np.array_equal(binary, fraction):
                _bracket_threshold(seb, binary, fraction)
            elif os.path.dirname(scf.name.path) == os.path.dirname(seb.name.path):
                unsupported = _unsupported(scf, fraction, rows)
                scf.offending.update(unsupported)
                seb.offending.update(unsupported)
                return
    for file, cover in snow:
        file.offending.update(_unsupported(file, cover, rows))


def _undefined(file: _File, pixels: Pixels) -> Pixels:
    """Return the pixels whose code, or one of whose quality bits, has no meaning."""
    if file.layer in (*_CLOSED_CODE_LISTS, VAA):
        return undefined_codes(pixels, file.layer)
    described_bits = sum(file.raster.quality_bits) if file.layer is QUM else 0
    other_bits = ~described_bits & 0xFF
    if not described_bits or not other_bits:
        return pixels[:0]
    # Code 255 has every bit set. Counting is much quicker than picking pixels out.
    if np.count_nonzero(pixels & other_bits) == np.count_nonzero(pixels == NOT_VALID):
        return pixels[:0]
    return pixels[((pixels & other_bits) > 0) & (pixels != NOT_VALID)]


def _unsupported(file: _File, cover: Pixels, rows: Rows) -> dict[Rule, int]:
    """Return the number of snow values where VAA is 0, and where UID is.

    A VAA or UID that cannot be used is passed over here, and reported when its own turn comes.
    """
    counts = {}
    for layer, rule in ((VAA, Rule.VALID_AREA), (UID, Rule.IDENTIFIER)):
        if file.grid and (path := companion(file.name, layer.name)):
            with suppress(InputError, OSError):
                screen = _screen(path, os.stat(path).st_mtime_ns, layer, file.grid, rows)
                unsupported = cover | screen
                if unsupported.min() <= FULL_COVER:
                    counts[rule] = int(np.count_nonzero(unsupported <= FULL_COVER))
    return counts


@lru_cache(maxsize=2)
def _screen(path: Path, stamp: int, layer: Layer, grid: RasterGrid, rows: Rows) -> Pixels:
    """Return 0 where a layer is 0, and 255 elsewhere. A changed file has another `stamp`."""
    return (read_layer(layer, path, grid, rows) != 0) * np.uint8(NOT_VALID)


def _check_mapped_area(maa: _File, mapped: Pixels, rows: Rows) -> None:
    """Count the pixels in which MAA exceeds VAA."""
    if maa.grid and (path := companion(maa.name, VAA.name)):
        with suppress(InputError):
            exceeds = (mapped <= FULL_COVER) & (mapped > read_layer(VAA, path, maa.grid, rows))
            maa.offending[Rule.MAPPED_AREA] += int(np.count_nonzero(exceeds))


def _check_static_maa(vaa: _File, valid: Pixels, rows: Rows) -> None:
    """Check the static MAA against a period that has a VAA of its own, but no MAA."""
    if vaa.grid and (path := static_file(vaa.name, MAA.name)):
        with suppress(InputError):
            mapped = read_layer(MAA, path, vaa.grid, rows)
            vaa.offending[Rule.MAPPED_AREA] += int(np.count_nonzero(mapped > valid))


def _bracket_threshold(seb: _File, binary: Pixels, fraction: Pixels) -> None:
    """Record the most SCF that SEB calls bare, and the least that it calls snow."""
    # Masks are applied by arithmetic, which is much quicker than picking pixels out.
    is_bare = (fraction <= FULL_COVER) & (binary == SNOW_FREE)
    seb.most_bare = max(seb.most_bare, int((fraction * is_bare.view(np.uint8)).max()))
    unless_snowy = (binary != FULL_COVER).view(np.uint8) * np.uint8(NOT_VALID)
    seb.least_snowy = min(seb.least_snowy, int((fraction | unless_snowy).min()))


def _report_pixels(file: _File, report: Report) -> None:
    """Report what all the strips of a file have shown."""
    path, name = file.name.path, file.layer.name
    if file.undefined:
        shown = ", ".join(map(str, sorted(file.undefined)[:6]))
        message = (
            f"{explained(name)} has {file.undefined.total():,} pixels with undefined codes, such "
            f"as {shown}. Replace them with this layer's own codes"
        )
        severity = Severity.WARNING if file.layer is VAA else Severity.FAULT
        report.add(Rule.CODES, path, message, severity=severity, section=file.layer.section)
    for rule, count in (+file.offending).items():
        # A dated VAA that is below the static MAA repeats the finding of a MAA that is too large.
        layer = MAA.name if rule is Rule.MAPPED_AREA else name
        report.add(rule, path, _MESSAGES[rule].format(explained(layer), count), layer)
    if file.most_bare >= file.least_snowy:
        message = (
            f"this SEB has snow where SCF is {file.least_snowy} %, but none where SCF is "
            f"{file.most_bare} %. Make the SEB from the SCF with one threshold"
        )
        report.add(Rule.BINARY_THRESHOLD, path, message)
