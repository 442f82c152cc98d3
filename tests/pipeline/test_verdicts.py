"""What a delivery remembers of failed checks and of synthetic maps, and which map then wins."""

from datetime import date
from itertools import permutations

import numpy as np
import pytest

from isccp2snowpex.synthetic.sample import ice_snow_tape
from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import simh, tape_1996
from tests.support import (
    CENTRES,
    contents,
    convert,
    kinds,
    original,
    pixels,
    run,
    sample,
    sample_maps,
    save,
    tags,
)

FIRST, SECOND = "19961230", "19970104"


def deliver(inputs, out, **options):
    return convert(inputs, out, **{"grids": "none"} | options)


def verdict(out, start=SECOND, layer="SCF"):
    return tags(original(out, layer, start))["FAILED_CHECKS"].split(",")


def with_second_map_shifted():
    return tape_1996(sample_maps() | {CENTRES[1]: np.roll(sample_maps()[CENTRES[1]], 1)})


@pytest.fixture
def sound(tmp_path):
    return save(tmp_path, sample(), "sound")


@pytest.fixture
def shifted(tmp_path):
    return save(tmp_path, with_second_map_shifted(), "shifted")


def test_each_raster_names_the_checks_that_its_own_map_failed(shifted, out):
    deliver(shifted, out)
    assert verdict(out, FIRST) == ["none"]
    assert "registration" in verdict(out) and verdict(out, layer="QUM") == verdict(out)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_failing_map_never_replaces_a_passing_one(sound, shifted, out, overwrite):
    deliver(sound, out)
    before = contents(out)
    result = deliver(shifted, out, overwrite=overwrite)
    assert (result.exit_code, kinds(result, "error"), contents(out)) == (3, ["conflict"], before)


def test_a_passing_map_replaces_a_failing_one_and_says_so_even_when_quiet(
    tmp_path, sound, shifted, out
):
    deliver(shifted, out, grids="N100km")
    done = run("convert", "-q", sound, "-o", out, "--grid", "none")
    deliver(sound, tmp_path / "fresh", grids="N100km")
    assert (done.returncode, kinds(done)) == (0, ["failed-map-replaced"])
    assert contents(out) == contents(tmp_path / "fresh")


def test_a_passing_map_does_not_bring_other_settings_with_it(sound, shifted, out):
    deliver(shifted, out)
    before = contents(out)
    result = deliver(sound, out, observed_only=True)
    assert kinds(result) == ["conflict"] and contents(out) == before


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("form", ["tapes", "loose files"])
def test_in_one_run_the_passing_map_wins_in_any_order(tmp_path, overwrite, form):
    inputs = []
    for name, tape in (("sound", sample()), ("shifted", with_second_map_shifted())):
        inputs.append(save(tmp_path, tape if form == "tapes" else tape[5].data, f"in/{name}"))
    for number, order in enumerate(permutations(inputs)):
        deliver(order, tmp_path / str(number), overwrite=overwrite)
        assert verdict(tmp_path / str(number)) == ["none"], order


def maps_that_contradict_their_chart():
    """Both name the weekly chart of one day, but the second has the snow of summer."""
    days = date(1997, 1, 6), date(1997, 1, 11)
    maps = {days[0]: ice_snow_codes(days[0]), days[1]: ice_snow_codes(date(1997, 7, 1))}
    return with_one_chart(tape_1996(maps))


def with_one_chart(tape):
    chart = slice(22, 25)
    records = [bytearray(block) for block in tape[5].blocks]
    for record in records:
        record[chart] = tape[4].blocks[0][chart]
    return [*tape[:5], type(tape[5])(tuple(map(bytes, records)))]


def test_a_range_of_dates_does_not_hide_a_failure_that_needs_two_maps(tmp_path, out):
    result = deliver(save(tmp_path, maps_that_contradict_their_chart()), out, start="1997-01-09")
    assert verdict(out, "19970109") == ["same-chart"] and "failed-check" in kinds(result)


def test_both_maps_of_a_contradiction_are_marked_unless_one_explains_it(tmp_path, out):
    deliver(save(tmp_path, maps_that_contradict_their_chart()), out)
    assert verdict(out, "19970104") == verdict(out, "19970109") == ["same-chart"]
    days = date(1997, 1, 8), date(1997, 1, 13)
    codes = ice_snow_codes(days[0])
    tape = with_one_chart(tape_1996({days[0]: np.roll(codes, 180), days[1]: codes}))
    deliver(save(tmp_path, tape, "shifted"), tmp_path / "other")
    assert "same-chart" in verdict(tmp_path / "other", "19970106")
    assert verdict(tmp_path / "other", "19970111") == ["none"]


def test_of_two_verdicts_on_the_same_map_the_better_stands(tmp_path):
    tape = maps_that_contradict_their_chart()
    both, alone = save(tmp_path, tape, "both"), save(tmp_path, [*tape[2:4], tape[5]], "alone")
    for number, order in enumerate(permutations([both, alone])):
        out = tmp_path / str(number)
        for each in order:
            assert deliver(each, out, start="1997-01-09").exit_code == 0
        deliver(both, out, start="1997-01-09", layers="CIH")
        assert verdict(out, "19970109") == verdict(out, "19970109", "CIH") == ["none"]


def test_a_wrong_land_mask_does_not_replace_a_right_one(tmp_path, sound, out):
    wrong = save(tmp_path, tape_1996(sample_maps(), np.roll(cells(180).land, 30)), "wrong")
    deliver(sound, out)
    before = contents(out)
    result = deliver(sound, out, land_mask=wrong, overwrite=True)
    assert kinds(result, "error") == ["conflict"] and contents(out) == before


def test_overwrite_names_the_setting_that_it_changes(sound, out):
    deliver(sound, out, observed_only=True)
    result = deliver(sound, out, overwrite=True)
    assert kinds(result) == ["setting-changed"]
    assert any("--observed-only" in text for text in result.tapes[0].warnings)
    assert kinds(deliver(sound, out, overwrite=True)) == []


# Synthetic maps


@pytest.fixture(params=["image", "loose file"])
def synthetic(request, tmp_path):
    tape = ice_snow_tape([date(1996, 8, 3)], mark=b"SYNTHETIC")
    return save(tmp_path, simh(tape) if request.param == "image" else tape[4].data, "in/invented")


@pytest.mark.parametrize("overwrite", [False, True])
def test_synthetic_and_other_maps_never_share_a_product_version(
    tmp_path, sound, synthetic, overwrite
):
    for number, (first, second) in enumerate(permutations([sound, synthetic])):
        out = tmp_path / str(number)
        deliver(first, out)
        before = contents(out)
        result = deliver(second, out, overwrite=overwrite, grids="N100km")
        assert (result.exit_code, kinds(result, "error")) == (3, ["conflict"])
        assert contents(out) == before
        assert deliver(second, out, product_version=2).exit_code == 0
    assert tags(original(tmp_path / "1", "SCF", "19960801"))["SYNTHETIC"] == "yes"
    assert tags(original(tmp_path / "0", "SCF"))["SYNTHETIC"] == "no"


def test_a_real_tapes_gap_stays_out_of_a_synthetic_product(sound, synthetic, out):
    deliver(synthetic, out, grids="N100km")
    before = contents(out)
    gap = {"start": date(1997, 1, 9), "end": date(1997, 1, 9)}
    result = deliver(sound, out, grids="N100km", resampling="area", overwrite=True, **gap)
    assert kinds(result, "error") == ["conflict"]
    assert contents(out) == before


def test_the_maps_tell_that_a_product_is_real_when_its_static_layers_are_lost(
    tmp_path, sound, synthetic, out
):
    # Another tape's coasts give each of the real maps a valid area of its own.
    deliver(sound, out, end=date(1996, 12, 30))
    deliver(save(tmp_path, sample("1991")), out, start=date(1997, 1, 4))
    for path in [*out.rglob(f"*{FIRST}*"), *out.rglob("ISCCP_V01_[MV]AA.tif")]:
        path.unlink()
    before = contents(out)
    assert kinds(deliver(synthetic, out), "error") == ["conflict"]
    assert contents(out) == before


# The built-in land mask


def test_the_built_in_mask_replaces_rough_coasts(tmp_path, out):
    tape = save(tmp_path, sample("1991"))
    deliver(tape, tmp_path / "own")
    config = save(tmp_path, b'land_mask = "built-in"', "settings/config.toml")
    assert run("convert", tape, "-o", out, "--grid", "none", "--config", config).returncode == 0
    rough, fine = (next(each.rglob("*VAA.tif")) for each in (tmp_path / "own", out))
    assert set(np.unique(pixels(rough))) == {0, 50, 100} and len(np.unique(pixels(fine))) > 50
    assert (tags(rough)["COASTS"], tags(fine)["COASTS"]) == ("half land", "per cent land")


def test_a_file_named_built_in_is_still_read_as_a_mask(tmp_path, sound, out, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, simh(sample("1991")), "built-in")
    deliver(sound, out, land_mask="built-in")
    assert tags(original(out, "SCF"))["COASTS"] == "half land"
