"""All the limits on sizes and counts, which bound what one input may cost."""

from isccp2snowpex.common.errors import InputError
from isccp2snowpex.common.notices import Kind

MIB = 1 << 20
DEFAULT_MAX_MIB = 512
MAX_WRAPPERS = 4
MAX_FILES = 50_000
MAX_BLOCKS = 1_000_000
# After this many breaks, or this far without a good block, a framing is given up.
MAX_BREAKS = 1_000
MAX_SEARCH = 4 * MIB
# No block of a compressed image unpacks to more, and none is padded to more.
MAX_UNPACKED_BLOCK = 2 * MIB
MAX_PADDED_BLOCK = MIB
# The longest header file has 3.3 MB, or twice that in UTF-16.
MAX_HEADER_SIZE = 8 * MIB
# No header file has more lines, even with blank ones between its rows, or more rows.
MAX_HEADER_LINES = 200_000
MAX_TABLE_ROWS = 100_000
# How much of a large file is read to tell whether it is a stray. This is more than all the header
# files of a tape, so that a record shows within it.
STRAY_SAMPLE = 8 * MIB
# How much is read to guess a framing. This holds several of the longest blocks of any drive.
FRAMING_SAMPLE = MIB // 4


def archive_limit(limit: int) -> int:
    """Return the limit for an archive. It may hold many tapes, so a low one does not apply."""
    return max(limit, DEFAULT_MAX_MIB * MIB)


class LimitError(InputError):
    """An input is refused for its size, not for damage."""

    kind = Kind.TOO_LARGE


def too_large(limit: int) -> LimitError:
    return LimitError(
        f"it unpacks to more than the limit of {limit // MIB} MiB. If it is the right file, raise "
        f"the limit with --max-size {max(2 * limit // MIB, DEFAULT_MAX_MIB)}"
    )


def too_deep() -> LimitError:
    return LimitError(
        f"it is packed deeper than the limit of {MAX_WRAPPERS} compressions or archives inside "
        "one another. Unpack the outer ones first"
    )


def too_many(limit: int, things: str) -> LimitError:
    return LimitError(
        f"it holds more than the limit of {limit:,} {things}. If it holds many tapes, give them "
        "one by one"
    )
