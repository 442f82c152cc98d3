from datetime import date

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells
from isccp2snowpex.synthetic.writer import tape_1996
from isccp2snowpex.translate.sun import declination
from tests.support import (
    ALL_LAYERS,
    CENTRES,
    ORIGINAL,
    by_cell,
    convert,
    kinds,
    original,
    poke,
    sample,
    save,
    tags,
    value_at,
    with_blocks,
)

SEA_ICE = "extra/ISCCP/ORIGINAL_PROJECTION/V01/1996/ISCCP_V01_SIC_19961230_D05_COM.tif"
NORTH_OF_EQUATOR = 20626


def expected(code, land):
    """Snow and sea ice, row by row as docs/translation.md has them."""
    unseen = 255 if land == 100 else 254
    if 0 <= code <= 10:
        snow, ice = 255, 10 * code
    elif 20 <= code <= 30:
        snow, ice = 0, 10 * (code - 20)
    elif 40 <= code <= 50:
        snow, ice = 100, 10 * (code - 40)
    else:
        snow, ice = {60: (0, unseen), 70: (100, 255), 255: (254, unseen)}.get(code, (253, 253))
    return (255 if land == 0 else snow), ice


def test_all_256_codes_on_sea_coast_and_land(tmp_path, out):
    # In every third cell, since a run of undefined codes would be noise.
    codes = np.where(np.arange(41252) % 3, 60, np.arange(41252) // 3 % 256)
    land = np.array([0, 1, 50, 99, 100])[np.arange(41252) // 768 % 5]
    result = convert(
        save(tmp_path, tape_1996({CENTRES[0]: codes}, land)), out, grids="none", layers=ALL_LAYERS
    )
    assert result.exit_code == 0 and "odd-record" in kinds(result)
    snow, ice = np.transpose([expected(*pair) for pair in zip(codes, land, strict=True)])
    for path, values in {
        original(out, "SCF"): snow,
        original(out, "SEB"): snow,
        out / SEA_ICE: ice,
        original(out, "MAA"): np.where(snow <= 100, land, 0),
        original(out, "CIH"): np.select([snow == 0, snow == 100], [50, 0], 255),
        original(out, "CIL"): np.select([snow == 0, snow == 100], [0, 50], 255),
        out / ORIGINAL / "ISCCP_V01_VAA.tif": land,
        out / ORIGINAL / "ISCCP_V01_MAA.tif": land,
        out / ORIGINAL / "ISCCP_V01_UID.tif": np.arange(1, 41253),
    }.items():
        assert np.array_equal(by_cell(path), values), path.name
    quality = by_cell(original(out, "QUM"))
    assert np.array_equal(quality == 255, snow == 255)
    for code, cover, bits in [
        (60, 100, 0),
        (60, 50, 1),
        (20, 50, 1),
        (45, 100, 8),
        (70, 100, 0),
        (70, 99, 1),
        (70, 1, 9),
    ]:
        tropical = (codes == code) & (land == cover) & (abs(cells(180).latitude - 20) < 20)
        assert set(quality[tropical]) == {bits}


def test_intervals_of_seb_alone_are_the_threshold_until_scf_joins(tmp_path, out):
    tape = save(tmp_path, sample())
    convert(tape, out, grids="none", layers="SEB,CIH,CIL")
    assert set(by_cell(original(out, "CIH"))) == set(by_cell(original(out, "CIL"))) == {50, 255}
    assert convert(tape, out, grids="none", layers="SCF").exit_code == 0
    assert set(by_cell(original(out, "CIH"))) == {0, 50, 255}


def test_without_a_northern_chart_northern_land_has_no_data(tmp_path, out):
    convert(save(tmp_path, with_blocks(sample(), 4, poke(22, 0, 0, 0))), out, grids="none")
    snow = by_cell(original(out, "SCF"))
    assert set(snow[NORTH_OF_EQUATOR:]) == {254, 255}
    assert set(snow[:NORTH_OF_EQUATOR]) == {0, 100, 255}


# On 1 January the sun stands at 23.0 degrees south, so it does not rise north of 67.0.
@pytest.mark.parametrize(
    ("place", "as_on_tape", "bits", "observed"),
    [
        ((67.5, 110), 100, 2, 206),
        ((66.5, 110), 100, 0, 100),
        ((-5.5, -60), 0, 4, 254),
        ((-80.5, 90), 100, 4, 254),
        ((30.5, -40), 255, 255, 255),
    ],
)
def test_assumed_values(tmp_path, out, place, as_on_tape, bits, observed):
    tape = save(tmp_path, sample())
    convert(tape, out, grids="none")
    convert(tape, tmp_path / "observed", grids="none", observed_only=True)
    assert value_at(original(out, "SCF"), *place) == as_on_tape
    assert value_at(original(out, "QUM"), *place) == bits
    assert value_at(original(tmp_path / "observed", "SEB"), *place) == observed
    assert "polar night" in tags(original(out, "QUM"))["BIT_2"]


def test_declination_at_the_solstices_and_an_equinox():
    assert declination(date(1984, 6, 21)) == pytest.approx(23.44, abs=0.02)
    assert declination(date(1996, 12, 21)) == pytest.approx(-23.44, abs=0.02)
    assert declination(date(1984, 3, 20)) == pytest.approx(0, abs=0.05)  # the equinox was at 10:24


def test_static_mask_classes(tmp_path, out):
    convert(save(tmp_path, sample()), out, grids="none")
    places = {
        (72, -40): 215,  # Greenland
        (78, -62): 215,
        (62, -46): 215,
        (-80, 90): 215,
        (64.7, -18.5): 210,  # Iceland
        (81.5, -75): 210,  # Ellesmere Island
        (69.5, -72): 210,  # Baffin Island
        (23, 10): 210,
        (30, -40): 211,
    }
    assert {
        place: value_at(out / ORIGINAL / "ISCCP_V01_STM.tif", *place) for place in places
    } == places
