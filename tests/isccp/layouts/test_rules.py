"""Each of ISCCP's rules is broken alone, on a tape that otherwise obeys them all."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import File, simh, tape_1996
from tests.support import (
    CENTRES,
    MONTH,
    ROOT,
    convert,
    kinds,
    messages,
    poke,
    read_tapes,
    run,
    sample,
    sample_maps,
    save,
    shifted_tape,
    with_blocks,
)
from tools.synthetic.tapes import c2_counts, c2_data_file, tape_1991, tape_c2

GRID, C2_GRID = cells(180), cells(72)


def outcomes(tmp_path, tape, status="fail"):
    (found,), _ = read_tapes(save(tmp_path, tape))
    return {check.rule for check in found.checks(found.maps) if check.status == status}


def recoded(where, code, most=None, write=tape_1996, day=CENTRES[0]):
    codes = sample_maps()[CENTRES[0]].copy()
    codes[np.flatnonzero(where)[:most]] = code
    return write({day: codes})


def one_chart_twice(changed_cells):
    """Two centre dates that are nearest to the same Thursday."""
    days = (date(1997, 1, 6), date(1997, 1, 11))
    maps = {day: ice_snow_codes(day, weekly_snow=True) for day in days}
    maps[days[1]][np.flatnonzero((GRID.land == 100) & (GRID.latitude > 10))[:changed_cells]] = 70
    return tape_1996(maps, weekly_snow=True)


def c2_month(change=None, file=8):
    """Nine files, of which `change` alters one; the ninth is the monthly mean."""
    tape, counts = tape_c2({MONTH: c2_counts(MONTH)}), c2_counts(MONTH)
    if change:
        change(counts)
        tape[5 + file] = c2_data_file(6 + file, MONTH, 255 if file == 8 else 3 * file, counts)
    return tape


def setting(variable, value, where=slice(3000, 3200)):
    def change(counts):
        counts[where, variable - 1] = value

    return change


def c2_with_a_dim_plateau():
    counts = c2_counts(MONTH)
    counts[C2_GRID.latitude < -60, 62] = 10
    return tape_c2({MONTH: counts})


ANTARCTIC_LAND = (GRID.latitude < -60) & (GRID.land == 100)
BROKEN = {
    "land-mask": lambda: recoded((GRID.land == 100) & (abs(GRID.latitude) < 20), 0, 400),
    "antarctica": lambda: recoded(ANTARCTIC_LAND, 60, 100),
    "greenland": lambda: recoded(
        (abs(GRID.latitude - 73) < 3) & (abs(GRID.longitude - 320) < 5), 60
    ),
    "southern-land": lambda: recoded((GRID.land == 100) & (abs(GRID.latitude + 25) < 5), 70, 100),
    "ice-charts": lambda: recoded((GRID.land == 0) & (abs(GRID.latitude) < 5), 4, 100, tape_1991),
    "chart-dates": lambda: with_blocks(sample("1991"), 5, poke(17, 80, 7, 7)),
    "same-chart": lambda: one_chart_twice(100),
    "squares": lambda: with_blocks(sample("1991"), 5, poke(80, 60, records=[0])),
    "coast-codes": lambda: recoded((GRID.latitude < -60) & (GRID.land % 100 > 0), 25),
    "registration": lambda: shifted_tape()[-1:],
    "surface-type": lambda: c2_month(setting(5, 3)),
    "day-counts": lambda: c2_month(setting(6, 30), file=2),
    "hour-count": lambda: c2_month(setting(6, 7)),
    "monthly-mean": lambda: c2_month(setting(72, 124)),
    "good-cells": lambda: c2_month(setting(8, 255), file=0),
    "snow-scale": c2_with_a_dim_plateau,
}


@pytest.mark.parametrize("rule", BROKEN)
def test_each_rule_is_broken_alone(tmp_path, rule):
    assert outcomes(tmp_path, BROKEN[rule]()) == {rule}
    assert f"`{rule}`" in (ROOT / "docs" / "tapes.md").read_text(encoding="utf-8")


def test_sound_tapes_pass_every_rule(tmp_path):
    tapes = (sample("1991"), one_chart_twice(0), c2_month())
    passed = [outcomes(tmp_path / str(n), tape, "pass") for n, tape in enumerate(tapes)]
    assert set().union(*passed) == set(BROKEN)


@pytest.mark.parametrize("write", [tape_1991, tape_1996])
@pytest.mark.parametrize("has_mask", [True, False])
@pytest.mark.parametrize(
    "misread", [np.fliplr, np.flipud, lambda squares: np.roll(squares, 10, axis=1)]
)
def test_a_misread_map_fails(tmp_path, write, has_mask, misread):
    codes = np.zeros(41252, np.uint8)
    codes[GRID.shown] = misread(sample_maps()[CENTRES[0]][GRID.shown])
    tape = write({CENTRES[0]: codes})
    assert outcomes(tmp_path, tape if has_mask else tape[-1:])


def test_a_few_dozen_unreconciled_coast_cells_pass(tmp_path):
    islands = (GRID.land == 0) & (abs(GRID.latitude - 62) < 1)
    assert outcomes(tmp_path, recoded(islands, 45, 72)) == set()


@pytest.mark.parametrize(
    ("year", "version", "failed"),
    [(1985, b"0", set()), (1985, b"1", {"antarctica"}), (1988, b"0", {"antarctica"})],
)
def test_only_version_0_of_the_first_years_may_lack_antarctic_snow(tmp_path, year, version, failed):
    tape = recoded(GRID.latitude < -60, 60, day=date(year, 1, 3))
    tape[0] = File((tape[0].data.replace(b".0001.0.", b".0001.%b." % version),))
    assert outcomes(tmp_path, tape) == failed


@pytest.mark.parametrize(("coast_code", "failed"), [(25, set()), (45, {"coast-codes"})])
def test_an_early_map_with_bare_antarctic_land_has_bare_coasts(tmp_path, coast_code, failed):
    codes = np.where(ANTARCTIC_LAND, 60, sample_maps()[CENTRES[0]])
    codes[(GRID.latitude < -60) & (GRID.land % 100 > 0)] = coast_code
    assert outcomes(tmp_path, tape_1996({date(1985, 1, 3): codes})) == failed


def test_an_hour_of_two_days_is_left_out_of_the_mean(tmp_path):
    counts = c2_counts(MONTH)
    counts[:, 5] = 7
    tape = tape_c2({MONTH: counts})
    counts[:, [5, 6, 8, 71]] = 2, 0, 0, 0
    tape[5] = c2_data_file(6, MONTH, 0, counts)
    assert outcomes(tmp_path, tape) == set()


@pytest.mark.parametrize("layout", ["1991", "1996", "c2"])
def test_lost_records_and_missing_files_fail_no_rule(tmp_path, layout):
    tape = c2_month() if layout == "c2" else sample(layout)
    bad = [(number, block) for number in (3, 4, 5, len(tape) - 1) for block in (0, 3)]
    assert outcomes(tmp_path / "damaged", simh(tape, bad=bad)) == set()
    assert outcomes(tmp_path / "part", tape[-2:]) == set()


def test_one_warning_for_a_rule_and_an_error_with_strict(tmp_path, out):
    codes = np.where(ANTARCTIC_LAND, 60, sample_maps()[CENTRES[0]])
    tape = save(tmp_path, tape_1996({CENTRES[0] + timedelta(5 * step): codes for step in range(5)}))
    result = convert(tape, out, grids="none", contact_name="Snow desk")
    (warning,) = result.tapes[0].warnings
    assert (result.exit_code, kinds(result)) == (0, ["failed-check"]) and "antarctica" in warning
    assert "1996-12-30, 1997-01-04, 1997-01-09 and 2 more" in warning
    assert (
        messages(convert(tape, out, grids="none", contact_name="Snow desk", strict=True)) == warning
    )
    quiet = ("convert", "-q", "-o", tmp_path / "other", "--grid", "none")
    for command in (quiet, ("inspect",)):
        strict, lenient = run(*command, "--strict", tape), run(*command, tape)
        assert (strict.returncode, lenient.returncode, lenient.stderr) == (3, 0, "")
        assert kinds(strict, "error") == ["failed-check"] and warning in strict.stderr
    checks = json.loads(run("inspect", "--json", tape).stdout)["checks"]
    assert list(checks[1].values())[:3] == ["antarctica", "1991, 3 and 3.4", "fail"]
    assert list(checks[1]) == ["rule", "section", "status", "found", "cause", "advice"]


@pytest.mark.parametrize("count", [10, 250])
def test_the_snow_scale_that_would_fit_is_named_and_does_fit(tmp_path, out, count):
    tape = save(tmp_path, tape_c2({MONTH: c2_counts(MONTH, full_scale=count)}, hours=[]))
    (failed,) = convert(tape, out, grids="none").tapes[0].failed_checks
    assert f"--snow-full-scale {count} --overwrite" in failed
    again = convert(tape, out, grids="none", snow_full_scale=count, overwrite=True)
    assert (again.exit_code, again.tapes[0].failed_checks) == (0, ())


def test_no_snow_scale_is_offered_for_a_plateau_of_noise(tmp_path, out):
    counts = c2_counts(MONTH)
    counts[:, 62] = np.arange(len(counts)) % 90
    result = convert(save(tmp_path, tape_c2({MONTH: counts}, hours=[])), out, grids="none")
    (failed,) = result.tapes[0].failed_checks
    assert "snow-scale" in failed and "--snow-full-scale" not in failed
