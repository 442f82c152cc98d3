"""How each kind of layer is mixed where several cells share a pixel."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isccp2snowpex.common.arrays import Bytes, Floats, look_up
from isccp2snowpex.grid.overlap import Overlaps
from isccp2snowpex.grid.sampler import DerivedField, Field, MixedField
from isccp2snowpex.snowpex.codes import FULL_COVER, NOT_VALID

# Shares are single precision, so an exact half can come out a hair under.
_HALF_UP = 0.5 + 1e-5


def area_field(per_cent: Bytes) -> Field:
    """Return a field of area means, at least 1 where there is any, so that no value lacks area."""

    def mix(overlaps: Overlaps) -> Floats:
        mean = overlaps.total(per_cent)
        return np.where(mean > 0, np.maximum(np.floor(mean + _HALF_UP), 1), 0)

    return MixedField(per_cent, 0, mix, (per_cent,))


def cover_field(cover: Bytes, surface: Bytes) -> MixedField:
    """Return a field of means over the mapped part of `surface`.

    A pixel without any mapped part takes the code that covers most of its surface.
    """

    @cache
    def weights() -> tuple[Bytes, NDArray[Any], dict[int, Bytes]]:
        mapped = surface * (cover <= FULL_COVER)
        codes = np.unique(cover[surface != mapped]).tolist()
        return (
            mapped,
            mapped * cover.astype(np.uint16),
            {code: (cover == code) * surface for code in codes},
        )

    def mix(overlaps: Overlaps) -> Floats:
        mapped, covered, by_code = weights()
        result = np.full(len(overlaps), float(NOT_VALID))
        most = np.zeros_like(result)
        for code, weight in by_code.items():
            share = overlaps.total(weight)
            result[share > most] = code
            most = np.maximum(share, most)
        area = overlaps.total(mapped)
        some = area > 0
        result[some] = np.floor(overlaps.total(covered)[some] / area[some] + _HALF_UP)
        return result

    return MixedField(cover, NOT_VALID, mix, (cover, surface))


def derived_field(source: MixedField, table: Bytes) -> Field:
    """Return a field whose pixels are those of `source`, looked up in `table`."""
    values = look_up(table, source.values)
    return DerivedField(values, int(table[int(source.outside)]), source, table)


def bits_field(bits: Bytes, snow: MixedField) -> Field:
    """Return a field in which a pixel has the bits of all its valid cells."""
    snow_mix, valid_bits = snow.mix, np.where(bits == NOT_VALID, 0, bits).astype(np.uint8)

    def mix(overlaps: Overlaps) -> Bytes:
        return np.where(
            snow_mix(overlaps) == NOT_VALID, NOT_VALID, overlaps.joined_bits(valid_bits)
        )

    # Whether a pixel is valid depends on the codes, but not on how much snow there is.
    cover, surface = snow.inputs
    return MixedField(bits, NOT_VALID, mix, (bits, np.maximum(cover, FULL_COVER), surface))


def measured_field(values: NDArray[np.float32]) -> Field:
    """Return a field of means over the cells that have a value."""
    known = np.isfinite(values)
    weights, amounts = known.astype(np.float64), np.where(known, values, 0).astype(np.float64)

    def mix(overlaps: Overlaps) -> Floats:
        area = overlaps.total(weights)
        return np.divide(
            overlaps.total(amounts), area, out=np.full_like(area, np.nan), where=area > 0
        )

    return MixedField(values, np.nan, mix, (values,))
