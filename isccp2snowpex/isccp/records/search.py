"""Where records start in a run of bytes."""

from collections.abc import Sequence

from isccp2snowpex.isccp.layout import Layout

_FILL = b"\xff" * 6
_SEARCH_STEP = 1 << 16


def layout_at(layouts: Sequence[Layout], data: bytes, position: int) -> Layout | None:
    for layout in layouts:
        if layout.pattern.match(data, position):
            return layout
    return None


def next_record(layouts: Sequence[Layout], data: bytes, start: int) -> int:
    """Where the next record starts, or the length of `data` if none does."""
    reach = max(layout.prefix_size for layout in layouts)
    # Every prefix holds fill, and looking for that is far quicker than the patterns.
    while (fill := data.find(_FILL, start)) >= 0:
        start, end = max(start, fill - reach), fill + _SEARCH_STEP
        matches = (layout.pattern.search(data, start, end + reach) for layout in layouts)
        if starts := [match.start() for match in matches if match]:
            return min(starts)
        start = end
    return len(data)
