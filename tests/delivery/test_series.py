"""A series' periods, the areas that their values stand for, and its caveats."""

from datetime import date

import pytest

from isccp2snowpex.delivery.caveats import UsedMaps, area_caveats, caveats_of, notices_of
from isccp2snowpex.delivery.choice import all_series
from isccp2snowpex.delivery.pixel_areas import pixel_areas
from isccp2snowpex.delivery.series import delivered_maps
from isccp2snowpex.delivery.traits import Traits, traits_in
from isccp2snowpex.snowpex.provenance import Provenance
from tests.other_providers import EASE_WINDOW, product, write_raster
from tests.support import fails_with, kinds

DAY = "20140925_D01"


def mapped_km2(root, sea_ice=False):
    (series,) = all_series(root)
    (delivered,) = delivered_maps(series, sea_ice).values()
    strip = delivered.read(series.grid, range(1))
    km2 = strip.footprint.mappable * pixel_areas(series.grid, range(1)) / 100
    return (km2 * (strip.cover <= 100))[0].tolist()


@pytest.mark.parametrize("maa", ["MAA", f"MAA_{DAY}_MAX"])
def test_the_mapped_area_is_the_lesser_of_maa_and_vaa(out, maa):
    layers = {"VAA": [[40, 100, 0, 255, 100]], maa: [[100, 20, 100, 100, 255]]}
    product(out, {DAY: [[100] * 5]}, **layers)
    # Pixels of 500 m have 0.25 km².
    assert mapped_km2(out) == pytest.approx([0.1, 0.05, 0, 0, 0])


def test_sea_ice_stands_for_all_that_is_not_land(out):
    product(out, {DAY: [[0, 0, 0]]}, VAA=[[20, 100, 0]], MAA=[[10, 10, 0]])
    write_raster(out / f"OTHER_V01_SIC_{DAY}_MAX.tif", [[50, 50, 50]], EASE_WINDOW)
    assert mapped_km2(out, sea_ice=True) == pytest.approx([0.2, 0, 0.25])


@pytest.mark.parametrize("layer", ["SCF", "SIC"])
def test_an_undefined_code_is_refused(out, layer):
    product(out, {DAY: [[0]]})
    write_raster(out / f"OTHER_V01_{layer}_{DAY}_MAX.tif", [[150]], EASE_WINDOW)
    with fails_with("bad-raster"):
        mapped_km2(out, sea_ice=layer == "SIC")


@pytest.mark.parametrize("second, starts", [(10, [1, 10]), (11, [1, 6, 11]), (15, [1, 6, 15])])
def test_a_gap_holds_only_the_periods_that_fit_into_it(out, second, starts):
    product(out, {"20140901_D05": [[0]], f"201409{second}_D05": [[0]]})
    (series,) = all_series(out)
    assert [step.period.start for step in series.steps] == [date(2014, 9, day) for day in starts]


def test_each_caveat_has_its_kind(out):
    (series,) = all_series(product(out, {DAY: [[0]], "20140925_D07": [[0]]}))
    assert kinds(area_caveats(series)) == ["overlap", "no-valid-area", "partial-grid"]
    assert series.provenance is None


@pytest.mark.parametrize(
    "other, expected",
    [
        (Provenance(software_version="0.0.1", land_mask="another"), []),
        (Provenance(rules=1), ["mixed-settings"]),
        (Provenance(resampling="area"), ["mixed-settings"]),
        (Provenance(resampling="area", observed_only=True), ["mixed-settings"]),
        (None, ["mixed-settings"]),
    ],
)
def test_only_settings_that_change_values_make_a_mixture(other, expected):
    maps = [(None, traits_in(Provenance())), (None, traits_in(other) if other else Traits())]
    assert kinds(notices_of(caveats_of([UsedMaps("ISCCP V01", maps)]))) == expected
