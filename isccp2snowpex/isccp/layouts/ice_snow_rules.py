"""The rules that the 1991 and 1996 documents state for every Ice/Snow tape."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from isccp2snowpex.isccp.cells import Bytes, CellGrid, Flags, look_up
from isccp2snowpex.isccp.checks import Check, Evidence, Measurement, Rule
from isccp2snowpex.isccp.dates import tape_date
from isccp2snowpex.isccp.geography import (
    ANTARCTICA_SOUTH_OF,
    MOSTLY_WATER_UP_TO,
    antarctic_plateau,
    built_in_geography,
)
from isccp2snowpex.isccp.maps import Map

LAND_MASK = Rule("land-mask", "1991, 3.5", "cells contradict the land mask", 300)
ANTARCTICA = Rule("antarctica", "1991, 3 and 3.4", "land cells of Antarctica are not code 70", 40)
GREENLAND = Rule("greenland", "1991, 2.2", "cells of Greenland's interior lack snow", 2)
SOUTHERN_LAND = Rule("southern-land", "1996, 6.2.1", "other southern cells have snow", 40)
ICE_CHARTS = Rule("ice-charts", "1991, 2.1", "cells outside the Navy's charts have sea ice", 40)
CHART_DATES = Rule(
    "chart-dates", "1991, 3.1", "days lie between a chart and the period's centre", 9
)
SAME_CHART = Rule("same-chart", "1991, 3.1", "cells differ between maps of one snow chart", 60)

# What a code says of its cell, as bits, so that one look-up serves every rule.
_WATER, _BARE_COAST, _SNOWY_COAST, _BARE, _SNOWY_LAND, _SEA_ICE = (1 << bit for bit in range(6))
_COAST, _SNOW = _BARE_COAST | _SNOWY_COAST, _SNOWY_COAST | _SNOWY_LAND
_NO_SNOW = _BARE_COAST | _BARE
_LAST_YEAR_WITHOUT_ANTARCTIC_SNOW = 1987
_IMPOSSIBLE_DATE_DAYS = 999


def _bits_by_code() -> Bytes:
    bits = np.zeros(256, np.uint8)
    for base, bit in ((0, _WATER), (20, _BARE_COAST), (40, _SNOWY_COAST)):
        bits[base : base + 11] = [bit, *[bit | _SEA_ICE] * 10]
    bits[60], bits[70] = _BARE, _SNOWY_LAND
    return bits


_BITS = _bits_by_code()
# Lost cells hold 255, which has no bit. So they narrow each rule, and break none.
_Maps = dict[Map, Bytes]


def ice_snow_checks(evidence: Evidence) -> list[Check]:
    maps = {each: look_up(_BITS, each.values) for each in evidence.maps}
    latitude, longitude = evidence.grid.latitude, evidence.grid.longitude
    charted = {each: bits for each, bits in maps.items() if each.has_northern_chart}
    from_the_navy = {each: bits for each, bits in maps.items() if "south_ice" in each.charts}
    greenland = (abs(latitude - 73) < 5) & (abs(longitude - 319) < 7)
    southern = (latitude < 0) & (latitude > ANTARCTICA_SOUTH_OF)
    # The charts end at 50° S and 45° N, and take in the Great Lakes.
    uncharted = (latitude > -49) & (latitude < 35)
    return [
        _land_mask(maps, evidence.grid, evidence.land),
        _antarctica(maps, evidence),
        GREENLAND.judge(
            _count(charted, _where(greenland, _NO_SNOW | _WATER)), "there is no snow chart"
        ),
        SOUTHERN_LAND.judge(_count(maps, _where(southern, _SNOW)), "there is no map"),
        ICE_CHARTS.judge(
            _count(from_the_navy, _where(uncharted, _SEA_ICE)), "the sea ice is not the Navy's"
        ),
        CHART_DATES.judge(_chart_ages(maps), "no chart has a date"),
        SAME_CHART.judge(_changes_within_a_chart(charted), "no two maps have the same snow chart"),
    ]


def _where(cells: Flags, bits: int) -> Bytes:
    return cells * np.uint8(bits)


def _count(maps: _Maps, forbidden: Bytes) -> Iterator[Measurement]:
    for each, bits in maps.items():
        yield Measurement(each.period.start, int(np.count_nonzero(bits & forbidden)))


def _land_mask(maps: _Maps, grid: CellGrid, own: Bytes | None) -> Check:
    """From 1992, a cell of over 35 % land counts as all land (1996, 6.2.8)."""
    land = built_in_geography(grid.zones).land_on(grid) if own is None else own
    forbidden = _where(land == 100, _WATER | _COAST) | _where(land == 0, _COAST)
    forbidden |= _where(land <= MOSTLY_WATER_UP_TO, _SNOWY_LAND)
    if own is None:
        # GLOBE has other coasts than ISCCP's mask, lakes as land, and ice shelves as sea.
        forbidden = _where(land == 100, _WATER) | _where(land == 0, _SNOWY_LAND)
        forbidden[grid.latitude < ANTARCTICA_SOUTH_OF] = 0
    note = "by the built-in mask" if own is None else ""
    return LAND_MASK.judge(_count(maps, forbidden), "there is no map", note)


def _antarctica(maps: _Maps, evidence: Evidence) -> Check:
    grid, land = evidence.grid, evidence.land
    cells = (
        antarctic_plateau(grid)
        if land is None
        else (land == 100) & (grid.latitude < ANTARCTICA_SOUTH_OF)
    )

    def is_exempt(found: Map, bits: Bytes) -> bool:
        is_early = found.date.year <= _LAST_YEAR_WITHOUT_ANTARCTIC_SNOW
        return is_early and evidence.version in ("0", None) and not (bits[cells] & _SNOW).any()

    bound = {each: bits for each, bits in maps.items() if not is_exempt(each, bits)}
    return ANTARCTICA.judge(
        _count(bound, _where(cells, _WATER | _COAST | _BARE)),
        "version 0 of 1983 to 1987 may lack Antarctica's snow",
    )


def _chart_ages(maps: _Maps) -> Iterator[Measurement]:
    for each in maps:
        for name, triple in each.charts.items():
            if any(triple):
                charted: date | None = tape_date(*triple)
                days = abs((charted - each.date).days) if charted else _IMPOSSIBLE_DATE_DAYS
                written = "{:02}{:02}{:02}".format(*triple)
                yield Measurement(each.period.start, days, f"{name} is {written}")


def _changes_within_a_chart(maps: _Maps) -> Iterator[Measurement]:
    last_of_chart: dict[tuple[int, ...], Bytes] = {}
    for each, bits in maps.items():
        chart = each.charts["north_snow"]
        north = bits[len(bits) // 2 :]
        if (earlier := last_of_chart.get(chart)) is not None:
            both = north | earlier
            changed = ((both & _SNOW) != 0) & ((both & _NO_SNOW) != 0)
            yield Measurement(each.period.start, int(np.count_nonzero(changed)))
        last_of_chart[chart] = north
