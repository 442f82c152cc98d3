"""Joins the damaged copies of a map that one run meets, record by record."""

from dataclasses import replace
from datetime import date

from isccp2snowpex.isccp.maps import Map
from isccp2snowpex.pipeline.verdicts import are_copies
from isccp2snowpex.store.provenance import Source


def source_of(found: Map, designator: str | None) -> Source:
    return Source(
        designator,
        found.layout_name,
        found.file_number,
        found.digest,
        found.lost_records,
        found.period,
        found.sources,
        found.record_checksums,
    )


class Merger:
    """Holds only the maps that still lack records."""

    def __init__(self) -> None:
        self._salvaged: dict[tuple[str, date, int | None], list[tuple[Map, Source]]] = {}

    def complete(self, found: Map, designator: str | None) -> tuple[Map, Source]:
        """The map, with what earlier copies that agree with it can add."""
        source = source_of(found, designator)
        key = (found.layout_name, found.date, found.hour)
        others = []
        for earlier, its_source in self._salvaged.pop(key, ()):
            if earlier.grid != found.grid or not are_copies(its_source, source, found):
                others.append((earlier, its_source))
            elif set(found.lost_records) - set(earlier.lost_records):
                parts = " and ".join(
                    each.merged_from or _describe(each) for each in (its_source, source)
                )
                found = found.filled_from(earlier)
                source = replace(
                    source_of(found, designator or its_source.designator), merged_from=parts
                )
        if held := others + [(found, source)] * bool(found.lost_records):
            self._salvaged[key] = held
        return found, source


def _describe(source: Source) -> str:
    return f"{source.describe()} without record {', '.join(map(str, source.lost_records))}"
