"""What each Ice/Snow code says of its cell, as bits, so that one look-up serves every check."""

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags, look_up

WATER, BARE_COAST, SNOWY_COAST, BARE, SNOWY_LAND, SEA_ICE = (1 << bit for bit in range(6))
COAST = BARE_COAST | SNOWY_COAST
SNOW = SNOWY_COAST | SNOWY_LAND
NO_SNOW = BARE_COAST | BARE


def _bits_by_code() -> Bytes:
    bits = np.zeros(256, np.uint8)
    for first, bit in ((0, WATER), (20, BARE_COAST), (40, SNOWY_COAST)):
        bits[first : first + 11] = [bit, *[bit | SEA_ICE] * 10]
    bits[60], bits[70] = BARE, SNOWY_LAND
    return bits


_BITS = _bits_by_code()


def bits_of(codes: Bytes) -> Bytes:
    """Return the bits of each code. Lost cells hold 255, which has none, so they break no rule."""
    return look_up(_BITS, codes)


def where(cells: Flags, bits: int) -> Bytes:
    """Return some bits for the chosen cells, and none for the others."""
    return cells * np.uint8(bits)
