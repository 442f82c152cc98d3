"""The rules that the 1991 and 1996 documents state for every Ice/Snow tape."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from isccp2snowpex.common.arrays import Bytes, Flags
from isccp2snowpex.isccp.cells import CellGrid
from isccp2snowpex.isccp.checks import REPORT_IT, Check, CheckRule, Deviation, Evidence, Status
from isccp2snowpex.isccp.dates import tape_date
from isccp2snowpex.isccp.geography import (
    ANTARCTICA_SOUTH_OF,
    MOSTLY_WATER_UP_TO,
    antarctic_plateau,
    built_in_geography,
    has_only_classes,
)
from isccp2snowpex.isccp.layouts.ice_snow_codes import (
    BARE_COAST,
    COAST,
    NO_SNOW,
    SEA_ICE,
    SNOW,
    SNOWY_COAST,
    SNOWY_LAND,
    WATER,
    bits_of,
    where,
)
from isccp2snowpex.isccp.layouts.registration import (
    HIGHEST_SOUND_MISFIT,
    diagnose,
    is_misplaced,
    relative_misfit,
)
from isccp2snowpex.isccp.maps import Map

_LOOK_FIRST = "Draw one of these maps with 'isccp2snowpex preview'."

LAND_MASK = CheckRule(
    "land-mask",
    "1991, 3.5",
    "cell",
    "in conflict with the land mask",
    300,
    "The land mask probably belongs to another tape, or was misread.",
    "Convert again with --overwrite, and with --land-mask and a tape that passes this check.",
)
ANTARCTICA = CheckRule(
    "antarctica",
    "1991, 3 and 3.4",
    "cell",
    "of Antarctica without snow",
    40,
    "ISCCP marks all of Antarctica as snow, so the codes were probably misread.",
)
GREENLAND = CheckRule(
    "greenland",
    "1991, 2.2",
    "cell",
    "of Greenland's interior without snow",
    2,
    "NOAA's charts always have snow there, so the northern snow is probably missing.",
    f"{_LOOK_FIRST} If it has no snow, leave these periods out of your analysis.",
)
SOUTHERN_LAND = CheckRule(
    "southern-land",
    "1996, 6.2.1",
    "cell",
    "of snow in the Southern Hemisphere outside Antarctica",
    40,
    "ISCCP had no southern snow chart, so the codes were probably misread.",
)
ICE_CHARTS = CheckRule(
    "ice-charts",
    "1991, 2.1",
    "cell",
    "of sea ice between 49° S and 35° N",
    40,
    "The US Navy charted no ice there, so the sea ice is probably from another source, or misread.",
    "Draw the SIC layer with 'isccp2snowpex preview' before you use it.",
)
CHART_DATES = CheckRule(
    "chart-dates",
    "1991, 3.1",
    "day",
    "between a map's middle day and the date of its source chart",
    # A weekly chart's date lies within 9 days, and it is kept while one or two are missing.
    9 + 2 * 7,
    "Either the chart's date is mistyped on the tape, or the map shows another time of year.",
    "Compare these maps with their neighbours in time, and leave them out if they differ widely.",
)
SAME_CHART = CheckRule(
    "same-chart",
    "1991, 3.1",
    "cell",
    "of difference between two maps made from the same snow chart",
    60,
    "One of the two maps is probably damaged, or has a wrong chart date.",
    f"{_LOOK_FIRST} Compare it with the period before, and look for another copy of the tape.",
)
REGISTRATION = CheckRule(
    "registration",
    "inferred",
    "%",
    "misfit with the real coasts",
    HIGHEST_SOUND_MISFIT,
    "No simple move makes the maps fit, so their cells are probably out of order.",
)
COAST_CODES = CheckRule(
    "coast-codes",
    "1996, 6.2.8",
    "%",
    "of Antarctica's coast bare while its interior has snow, or the reverse",
    50,
    "The codes for bare and snowy coasts are probably exchanged.",
)

# A misplaced map breaks these as well, and then their own causes would mislead.
_RULES_OF_PLACE = {
    rule.name for rule in (LAND_MASK, ANTARCTICA, GREENLAND, SOUTHERN_LAND, ICE_CHARTS, COAST_CODES)
}
_LAST_YEAR_WITHOUT_ANTARCTIC_SNOW = 1987
_FEWEST_COAST_CELLS = 20
_IMPOSSIBLE_DATE_DAYS = 999

# Each map with the bits of its codes.
_Maps = dict[Map, Bytes]


def ice_snow_checks(evidence: Evidence) -> list[Check]:
    """Return the outcome of each rule that both layouts share."""
    grid = evidence.grid
    maps = {tape_map: bits_of(tape_map.values) for tape_map in evidence.maps}
    charted = {tape_map: maps[tape_map] for tape_map in maps if tape_map.has_northern_chart}
    from_the_navy = {
        tape_map: maps[tape_map] for tape_map in maps if "south_ice" in tape_map.charts
    }
    greenland = (abs(grid.latitude - 73) < 5) & (abs(grid.longitude - 319) < 7)
    southern = (grid.latitude < 0) & (grid.latitude > ANTARCTICA_SOUTH_OF)
    # The charts end at 50° S and 45° N, and take in the Great Lakes.
    uncharted = (grid.latitude > -49) & (grid.latitude < 35)
    antarctic_land = _antarctic_land(evidence)
    with_antarctic_snow = _bound_to_have_snow(maps, antarctic_land, evidence.version)

    registration = _registration(maps, grid)
    checks = [
        _land_mask(maps, grid, evidence.land),
        ANTARCTICA.judge(
            _count(with_antarctic_snow, where(antarctic_land, WATER | NO_SNOW)),
            "version 0 of 1983 to 1987 may lack Antarctica's snow",
        ),
        GREENLAND.judge(
            _count(charted, where(greenland, NO_SNOW | WATER)), "there is no snow chart"
        ),
        SOUTHERN_LAND.judge(_count(maps, where(southern, SNOW)), "there is no map"),
        ICE_CHARTS.judge(
            _count(from_the_navy, where(uncharted, SEA_ICE)),
            "this check is only for tapes whose sea ice was charted by the US Navy",
        ),
        CHART_DATES.judge(_chart_ages(maps), "no chart has a date"),
    ]
    suspects = {tape_map for check in (*checks, registration) for tape_map in check.failed_maps}
    changes = _changes_within_a_chart(charted, suspects)
    checks += [
        SAME_CHART.judge(changes, "no two maps have the same snow chart"),
        registration,
        COAST_CODES.judge(
            _wrong_antarctic_coast(maps, with_antarctic_snow, grid), "Antarctica has no coast codes"
        ),
    ]
    if registration.status is Status.FAIL:
        return [_blamed_on_registration(check) for check in checks]
    return checks


def _blamed_on_registration(check: Check) -> Check:
    if check.status is Status.FAIL and check.rule in _RULES_OF_PLACE:
        cause = "The likeliest cause is that the maps are misplaced."
        return replace(check, cause=cause, advice="See the check registration.")
    return check


def _count(maps: _Maps, forbidden: Bytes) -> Iterator[Deviation]:
    """Yield for each map how many cells have a bit that is forbidden there."""
    concerned = np.flatnonzero(forbidden)
    span = slice(concerned[0], concerned[-1] + 1) if len(concerned) else slice(0)
    for tape_map, bits in maps.items():
        yield Deviation(tape_map, int(np.count_nonzero(bits[span] & forbidden[span])))


def _registration(maps: _Maps, grid: CellGrid) -> Check:
    misfits = {}
    for tape_map, bits in maps.items():
        if (misfit := relative_misfit(grid, bits)) is not None:
            misfits[tape_map] = round(misfit)
    measurements = (Deviation(tape_map, misfits[tape_map]) for tape_map in misfits)
    check = REGISTRATION.judge(measurements, "the maps show too little of the northern coasts")
    if check.status is not Status.FAIL:
        return check
    failing = [tape_map for tape_map in misfits if misfits[tape_map] > REGISTRATION.allowance]
    most_complete = min(failing, key=lambda tape_map: len(tape_map.lost_records))
    cause = diagnose(grid, most_complete.values)
    return replace(check, cause=cause or check.cause)


def _land_mask(maps: _Maps, grid: CellGrid, own: Bytes | None) -> Check:
    if own is None:
        # GLOBE has other coasts than ISCCP's mask, lakes as land, and ice shelves as sea.
        land = built_in_geography(grid.zones).land_on(grid)
        forbidden = where(land == 100, WATER) | where(land == 0, SNOWY_LAND)
        forbidden[grid.latitude < ANTARCTICA_SOUTH_OF] = 0
        rule = replace(
            LAND_MASK,
            measure="in conflict with the built-in land mask",
            cause="The codes were probably misread.",
            advice=REPORT_IT,
        )
        return rule.judge(_count(maps, forbidden), "there is no map")
    # From 1992, a cell of over 35 % land counts as all land (1996, 6.2.8).
    forbidden = where(own == 100, WATER) | where(own <= MOSTLY_WATER_UP_TO, SNOWY_LAND)
    has_no_coast = np.isin(own, (0, 100))
    if has_only_classes(own) and not _is_mask_misplaced(grid, own):
        # The class "coast" may be as narrow as 36 to 64 % land, while the codes know every coast.
        has_no_coast &= ~(grid.beside(own > 0) & grid.beside(own < 100))
    return LAND_MASK.judge(_count(maps, forbidden | where(has_no_coast, COAST)), "there is no map")


def _is_mask_misplaced(grid: CellGrid, land: Bytes) -> bool:
    is_coast = (land > 0) & (land < 100)
    as_codes = where(land == 0, WATER) | where(land == 100, SNOWY_LAND) | where(is_coast, COAST)
    return is_misplaced(grid, as_codes)


def _antarctic_land(evidence: Evidence) -> Flags:
    if evidence.land is None:
        return antarctic_plateau(evidence.grid)
    return (evidence.land == 100) & (evidence.grid.latitude < ANTARCTICA_SOUTH_OF)


def _bound_to_have_snow(maps: _Maps, antarctic_land: Flags, version: str | None) -> _Maps:
    """Return the maps on which Antarctica must be snow. The earliest tapes left it bare."""
    # Only code 70 counts, so that exchanged coast codes cannot pass for Antarctic snow.
    snow = where(antarctic_land, SNOWY_LAND)
    bound = {}
    for tape_map, bits in maps.items():
        is_early = tape_map.date.year <= _LAST_YEAR_WITHOUT_ANTARCTIC_SNOW and version in (
            "0",
            None,
        )
        if not is_early or (bits & snow).any():
            bound[tape_map] = bits
    return bound


def _wrong_antarctic_coast(maps: _Maps, with_snow: _Maps, grid: CellGrid) -> Iterator[Deviation]:
    """Yield the share of the coast that is bare, or snowy if an early map has bare land."""
    antarctica = slice(np.count_nonzero(grid.latitude < ANTARCTICA_SOUTH_OF))
    for tape_map, bits in maps.items():
        coast = np.count_nonzero(bits[antarctica] & COAST)
        wrong_kind = BARE_COAST if tape_map in with_snow else SNOWY_COAST
        if coast >= _FEWEST_COAST_CELLS:
            wrong = np.count_nonzero(bits[antarctica] & wrong_kind)
            yield Deviation(tape_map, float(100 * wrong / coast))


def _chart_ages(maps: _Maps) -> Iterator[Deviation]:
    """Yield for each map the chart whose date is farthest from the map's own."""
    for tape_map in maps:
        ages = {}
        for name, written in tape_map.charts.items():
            if any(written):
                charted = tape_date(*written)
                ages[name] = (
                    abs((charted - tape_map.date).days) if charted else _IMPOSSIBLE_DATE_DAYS
                )
        if ages:
            name = max(ages, key=ages.__getitem__)
            day = "{:02}-{:02}-{:02}".format(*tape_map.charts[name])
            detail = f"the {name.replace('_', ' ')} chart is dated {day}"
            yield Deviation(tape_map, ages[name], detail)


def _changes_within_a_chart(maps: _Maps, suspects: set[Map]) -> Iterator[Deviation]:
    """Yield how much two maps of one chart differ, for both unless only one is a suspect."""
    last_of_chart: dict[tuple[int, ...], Map] = {}
    for tape_map, bits in maps.items():
        chart, north = tape_map.charts["north_snow"], slice(len(bits) // 2, None)
        if earlier := last_of_chart.get(chart):
            both = bits[north] | maps[earlier][north]
            changed = int(np.count_nonzero(((both & SNOW) != 0) & ((both & NO_SNOW) != 0)))
            pair = earlier, tape_map
            for blamed in [each for each in pair if each in suspects] or pair:
                yield Deviation(blamed, changed)
        last_of_chart[chart] = tape_map
