"""Values that are not observations, each at a named place."""

from datetime import date

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import tape_1996
from tests.support import (
    CENTRES,
    ORIGINAL,
    convert,
    kinds,
    messages,
    original,
    poke,
    sample,
    sample_maps,
    save,
    tags,
    value_at,
    with_blocks,
)
from tools.synthetic.tapes import c2_counts, tape_c2

SUMMIT, KANGERLUSSUAQ, ICELAND = (72.6, -38.5), (66.5, -47), (64.7, -18.5)
BARENTS_SEA, BEAUFORT_SEA, WEDDELL_SEA = (78.5, 40), (74.5, -140), (-72.5, -40)


def cell_at(latitude, longitude, zones=180):
    size = 180 / zones
    return cells(zones).shown[int((latitude + 90) / size), int(longitude % 360 / size)]


def test_greenland_is_assumed_in_summer_and_in_polar_night(tmp_path, out):
    july = date(1997, 7, 5)
    tape = save(
        tmp_path, tape_1996({CENTRES[0]: sample_maps()[CENTRES[0]], july: ice_snow_codes(july)})
    )
    convert(tape, out, grids="none")
    convert(tape, tmp_path / "observed", grids="none", observed_only=True)
    for start, place, bits, observed in [
        ("19970703", SUMMIT, 16, 254),
        ("19961230", SUMMIT, 16 + 2, 206),
        ("19961230", KANGERLUSSUAQ, 16, 254),
        ("19961230", ICELAND, 0, 100),
    ]:
        assert value_at(original(out, "SCF", start), *place) == 100
        assert value_at(original(out, "QUM", start), *place) & 254 == bits
        assert value_at(original(tmp_path / "observed", "SCF", start), *place) == observed
    assert "Greenland" in tags(original(out, "QUM"))["BIT_16"]


def test_c2_cover_on_a_coast_beside_pack_ice_is_flagged(tmp_path, out):
    grid, july, counts = cells(72), date(1988, 7, 1), c2_counts(date(1988, 7, 1))
    utqiagvik, bergen, fairbanks = (71, -156.8), (61, 5.3), (65, -147.7)
    counts[grid.latitude > 0, 62] = np.where(grid.latitude > 70, 90, 0)[grid.latitude > 0]
    land = grid.land.copy()
    for place, share in ((utqiagvik, 50), (bergen, 50), (fairbanks, 100)):
        land[cell_at(*place, 72)] = share
        counts[cell_at(*place, 72), [4, 62]] = 3 if share == 50 else 2, 40
    convert(save(tmp_path, tape_c2({july: counts}, [], land)), out, grids="none")
    (quality,) = out.rglob("*QUM*.tif")
    assert [value_at(quality, *place) for place in (utqiagvik, bergen, fairbanks)] == [33, 1, 0]


@pytest.mark.parametrize(("land", "bits"), [(36, 1), (35, 1 + 8)])
def test_code_70_is_right_from_36_per_cent_land(tmp_path, out, land, bits):
    anchorage, codes, mask = (
        (61.2, -149.9),
        sample_maps()[CENTRES[0]].copy(),
        cells(180).land.copy(),
    )
    codes[cell_at(*anchorage)], mask[cell_at(*anchorage)] = 70, land
    convert(save(tmp_path, tape_1996({CENTRES[0]: codes}, mask)), out, grids="none")
    assert value_at(original(out, "QUM"), *anchorage) == bits


def test_snow_on_an_island_that_the_mask_lacks_is_counted(tmp_path, out):
    jan_mayen, codes, mask = (70.9, -8.5), sample_maps()[CENTRES[0]].copy(), cells(180).land.copy()
    codes[cell_at(*jan_mayen)], mask[cell_at(*jan_mayen)] = 43, 0
    result = convert(save(tmp_path, tape_1996({CENTRES[0]: codes}, mask)), out, grids="none")
    assert "snow-without-land" in kinds(result) and "1 cell" in messages(result, "warnings")
    assert value_at(original(out, "SCF"), *jan_mayen) == 255


@pytest.mark.parametrize(
    ("layout", "change", "uncharted"),
    [
        ("1991", poke(8, 0, 0, 0), [BARENTS_SEA]),
        ("1991", poke(11, 0, 0, 0), [BEAUFORT_SEA]),
        ("1991", poke(14, 0, 0, 0), [WEDDELL_SEA]),
        ("1996", poke(9, *[0] * 6), [BARENTS_SEA, BEAUFORT_SEA]),
        ("1996", poke(15, *[0] * 6), [WEDDELL_SEA]),
        # The Navy's charts, which have no fourth date.
        ("1996", poke(8, 1, 97, 1, 1, 97, 1, 1, 97, 1, 1, 0, 0, 0), []),
    ],
)
def test_a_sector_without_a_chart_has_no_sea_ice(tmp_path, out, layout, change, uncharted):
    tape = with_blocks(sample(layout), 5 if layout == "1991" else 4, change)
    convert(save(tmp_path, tape), out, grids="none", layers="SCF,SIC")
    (ice,) = out.rglob("*SIC_19961230*")
    seas = (BARENTS_SEA, BEAUFORT_SEA, WEDDELL_SEA)
    assert [sea for sea in seas if value_at(ice, *sea) > 100] == uncharted
    assert all(value_at(ice, *sea) == 254 for sea in uncharted)


def test_lakes_are_not_sea(tmp_path, out):
    places = {(47.6, -87.5): 212, (-1.5, 33.2): 212, (59.5, -85): 211, (43.5, 34): 211}
    mask = cells(180).land.copy()
    mask[[cell_at(*place) for place in places]] = 5  # Superior, Victoria, Hudson Bay, Black Sea
    convert(
        save(tmp_path, tape_1996({CENTRES[0]: sample_maps()[CENTRES[0]]}, mask)), out, grids="none"
    )
    assert {
        place: value_at(out / ORIGINAL / "ISCCP_V01_STM.tif", *place) for place in places
    } == places
