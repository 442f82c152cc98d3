"""Results as CSV."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from isccp2snowpex.snowpex.codes import FULL_COVER

if TYPE_CHECKING:
    from isccp2snowpex.analysis.extract import Extraction

# A spreadsheet would run such a name as a formula. Numbers, as in a box of degrees, are harmless.
_FORMULA = re.compile(r"(?![-+][\d.,\s-]*\d$)\s*[-+=@]|[\t\r]")


def as_csv(columns: Mapping[str, str], rows: Iterable[object]) -> list[str]:
    """Return the lines of a table, given the field for each heading. Areas are whole km²."""
    values_of = attrgetter(*columns.values())
    writers = [_area if name.endswith("_km2") else _cell for name in columns.values()]
    lines = [",".join(columns)]
    for row in rows:
        lines.append(
            ",".join([write(value) for write, value in zip(writers, values_of(row), strict=True)])
        )
    return lines


def samples_as_csv(extraction: "Extraction", with_names: bool) -> Iterator[str]:
    """Yield the headings, and then for each place its lines, joined.

    A list of stations gives millions of lines, so they are put together from ready pieces.
    """
    yield "lat,lon,start,days,scf,code,qum,valid_percent" + (",name" if with_names else "")
    count = len(extraction.periods)
    pieces = [""] * (3 * count)
    pieces[::3] = [f"{period.start},{period.days}," for period in extraction.periods]
    for place, samples in zip(extraction.places, extraction.samples, strict=True):
        opening = f"{_cell(place.latitude)},{_cell(place.longitude)},"
        ending = f",{_cell(place.name)}" if with_names else ""
        pieces[1::3] = map(_sample_cells, samples.view(f"V{samples.itemsize}").tolist())
        pieces[2::3] = [f"{ending}\n{opening}"] * (count - 1) + [ending]
        yield opening + "".join(pieces)


@cache
def _sample_cells(sample: bytes) -> str:
    code, qum, valid_percent, has_map, has_qum, is_mapped = sample
    if not has_map:
        return ",,,"
    cover = code if code <= FULL_COVER and is_mapped else ""
    return f"{cover},{code},{qum if has_qum else ''},{valid_percent}"


def _area(km2: float | None) -> str:
    return "" if km2 is None else str(round(km2))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{round(value, 6) + 0:.10g}"
    return _text(value)


@lru_cache(maxsize=8192)
def _text(value: Any) -> str:
    """Return a cell that a spreadsheet will show, and not run."""
    text = "" if value is None else str(value)
    if _FORMULA.match(text):
        text = f"'{text}"
    if re.search('[,"\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text
