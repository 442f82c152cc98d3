"""Bounds on what one input may cost."""

from isccp2snowpex.errors import InputError

MIB = 1 << 20
DEFAULT_MAX_MIB = 512
MAX_WRAPPERS = 4
MAX_FILES = 50_000
MAX_BLOCKS = 1_000_000
# After this many breaks, or this far without a good block, a framing is given up.
MAX_BREAKS = 1_000
MAX_SEARCH = 4 * MIB


class LimitError(InputError):
    """An input is refused for its size, not for damage."""


def too_large(limit: int) -> LimitError:
    return LimitError(
        f"unpacks to more than the limit of {limit // MIB} MiB; --max-size raises the limit"
    )


def too_deep() -> LimitError:
    return LimitError(
        f"is wrapped deeper than the limit of {MAX_WRAPPERS} compressions or archives"
    )


def too_many(limit: int, things: str) -> LimitError:
    return LimitError(f"holds more than the limit of {limit:,} {things}")
