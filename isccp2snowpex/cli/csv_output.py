"""Results as CSV."""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from isccp2snowpex.common.csv_text import as_csv, csv_cell
from isccp2snowpex.common.phrases import legible
from isccp2snowpex.snowpex.codes import FULL_COVER

if TYPE_CHECKING:
    from isccp2snowpex.analysis.extract import Extraction

__all__ = ["as_csv", "samples_as_csv"]


def samples_as_csv(extraction: "Extraction", with_names: bool) -> Iterator[str]:
    """Yield the headings, and then for each place its lines, joined.

    A list of stations gives millions of lines, so they are put together from ready pieces.
    """
    yield "lat,lon,start,days,scf,code,qum,valid_percent" + (",name" if with_names else "")
    count = len(extraction.periods)
    pieces = [""] * (3 * count)
    pieces[::3] = [f"{period.start},{period.days}," for period in extraction.periods]
    for place, samples in zip(extraction.places, extraction.samples, strict=True):
        opening = f"{csv_cell(place.latitude)},{csv_cell(place.longitude)},"
        ending = f",{csv_cell(legible(place.name))}" if with_names else ""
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
