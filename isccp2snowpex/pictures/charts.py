"""What our figures have in common. matplotlib is imported only to draw."""

import logging
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from isccp2snowpex.common.notices import Kind
from isccp2snowpex.common.phrases import first_few, legible
from isccp2snowpex.common.saving import check_extension, whole_file
from isccp2snowpex.delivery.caveats import Caveat

_FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_PATTERNS = ("-", "--", ":", "-.")
_MARKERS_UP_TO = 150
_BANNER_LINE_INCHES = 0.26


def check_can_draw(path: Path) -> None:
    check_extension(path, _FORMATS)


def new_figure(width: float, height: float) -> Any:
    """In inches."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of a missing HOME
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=200, layout="constrained")


def save_figure(figure: Any, path: Path, caveats: Sequence[Caveat]) -> None:
    """Save a figure, under a banner if its data is synthetic or has failed a check."""
    area = _add_banner(figure, _banner_lines(caveats))
    with whole_file(path) as temporary:
        from matplotlib import rc_context

        # Journals ask for TrueType fonts.
        with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
            # A letter that the font lacks is drawn as a box, which says as much.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(temporary, format=check_extension(path, _FORMATS), bbox_inches=area)


def _banner_lines(caveats: Sequence[Caveat]) -> list[str]:
    lines = []
    for caveat in caveats:
        if caveat.notice.kind is Kind.SYNTHETIC:
            lines.append("Synthetic data, not observations")
        elif caveat.notice.kind is Kind.FAILED_CHECK:
            checks = sorted({check for _, check in caveat.dates})
            lines.append(f"May be wrong: a map failed a check ({first_few(checks)})")
    return lines


def _add_banner(figure: Any, lines: list[str]) -> Any:
    """Write lines above a figure, where they hide nothing, and return the area to save."""
    if not lines:
        return None
    from matplotlib.transforms import Bbox

    width, height = figure.get_size_inches()
    style = {"color": "#B00020", "weight": "bold", "size": 12, "parse_math": False}
    figure.text(0.5, 1, "\n".join(lines), ha="center", va="bottom", **style)
    return Bbox.from_bounds(0, 0, width, height + _BANNER_LINE_INCHES * len(lines))


def line_style(points: int, number: int = 0) -> dict[str, Any]:
    """Return a style that tells the nth line from those before it."""
    pattern = _PATTERNS[number // len(COLOURS) % len(_PATTERNS)]
    style = {"color": COLOURS[number % len(COLOURS)], "linestyle": pattern, "linewidth": 1}
    # A point between two gaps needs a marker to be seen.
    size = 3.5 if points <= _MARKERS_UP_TO else 0.8
    return style | {"marker": "o", "markersize": size, "markeredgewidth": 0}


def as_label(text: str) -> str:
    """Return a user's text so that matplotlib neither typesets it as a formula nor hides it."""
    text = re.sub(r"[\t\r\n]+", " ", legible(text))
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def style_panel(axes: Any, title: str, label: str) -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.set_ylabel(label)
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def label_dates(axes: Any) -> None:
    from matplotlib import dates

    calendar: Any = dates
    locator = calendar.AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
