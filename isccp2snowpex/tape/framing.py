"""Finds which framing, if any, a container uses."""

from collections.abc import Callable
from functools import partial

from isccp2snowpex.tape.aws import read_aws
from isccp2snowpex.tape.cos import read_cos
from isccp2snowpex.tape.limits import FRAMING_SAMPLE
from isccp2snowpex.tape.model import Image
from isccp2snowpex.tape.simh import read_simh

_FRAMINGS: tuple[Callable[[bytes, int], Image], ...] = (
    partial(read_simh, order="<"),
    read_aws,
    read_cos,
    partial(read_simh, order=">"),
)


def is_one_repeated_byte(data: bytes) -> bool:
    """Return whether all bytes are the same, as in a wiped or preallocated file."""
    start = data[:64]
    return bool(start) and not start.strip(start[:1]) and data.count(start[0]) == len(data)


def read_image(data: bytes, limit: int) -> Image | None:
    """The framing whose lengths chain through most of `data`, which may be damaged anywhere."""
    sample = data[:FRAMING_SAMPLE]
    if b"\0" not in sample:  # every framing has zero bytes in its headers
        return None
    scored = [(read(sample, limit + FRAMING_SAMPLE).confirmed, read) for read in _FRAMINGS]
    best: Image | None = None
    for score, read in sorted(scored, key=lambda pair: -pair[0]):
        if not score and len(data) > FRAMING_SAMPLE and not _has_long_first_record(data):
            break
        image = read(data, limit)
        if best is None or image.confirmed > best.confirmed:
            best = image
        if image.confirmed > 0.9 * len(data):
            break
    return best if best and _is_convincing(best, len(data)) else None


def _has_long_first_record(data: bytes) -> bool:
    """A Fortran record may be longer than the sample."""
    lengths = (int.from_bytes(data[:4], "little"), int.from_bytes(data[:4], "big"))
    return any(length and data[4 + length : 8 + length] == data[:4] for length in lengths)


def _is_convincing(image: Image, size: int) -> bool:
    """A wrong guess chains for a few blocks at most; a damaged image, for much of its length."""
    blocks = [block for file in image.files for block in file]
    good = sum(not block.fault for block in blocks)
    if good == len(blocks):
        return good > 0 and (image.confirmed > size / 100 or good >= 3)
    return image.confirmed > size / 4 or (good >= 8 and image.confirmed > size / 100)
