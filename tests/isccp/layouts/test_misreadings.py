"""Sound and misread Ice/Snow tapes, made from land masks that are not the built-in one."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest

from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import tape_1996, text_file
from tests.findings import kinds_of, read_damage
from tests.support import (
    convert,
    kinds,
    messages,
    poke,
    read_tapes,
    sample,
    save,
    with_blocks,
)
from tools.synthetic.tapes import tape_1991

GRID = cells(180)
# Winter, summer and autumn. Summer has the least snow to go by.
DAYS = (date(1989, 1, 20), date(1990, 7, 29), date(1991, 11, 3))
FORMS = [(layout, headers) for layout in ("1991", "1996") for headers in (True, False)]


@cache
def other_land(seed):
    """Another survey of the coasts: each coast cell differs by some 15 points, and islands too."""
    chance = np.random.default_rng(seed)
    land = GRID.land.astype(int)
    is_coast = (land > 0) & (land < 100)
    beside_coast = np.roll(is_coast, 1) | np.roll(is_coast, -1)
    touched = is_coast | beside_coast & (chance.random(len(land)) < 0.15)
    return np.clip(land + touched * chance.normal(0, 15, len(land)).round(), 0, 100).astype(int)


def sound_codes(seed):
    return ice_snow_codes(DAYS[seed], land=other_land(seed))


def written(layout, seed, codes, **land):
    return (tape_1991 if layout == "1991" else tape_1996)({DAYS[seed]: codes}, **land)


@cache
def headers_of(layout, seed):
    return written(layout, seed, sound_codes(seed), land=other_land(seed))[:-1]


def tape_of(codes, seed, layout, has_headers):
    data_file = written(layout, seed, codes)[-1]
    return [*headers_of(layout, seed), data_file] if has_headers else [data_file]


def failures(folder, tape):
    (read,), damage = read_tapes(save(folder, tape))
    assert damage == []
    return {check.rule: check for check in read.checks(read.maps) if check.status == "fail"}


def by_zone(codes):
    return np.split(codes, np.flatnonzero(np.diff(GRID.zone)) + 1)


def moved(codes, east=0, north=0):
    zones = [np.roll(zone, east) for zone in by_zone(codes)]
    rows = []
    for number, own in enumerate(zones):
        source = zones[np.clip(number - north, 0, 179)]
        rows.append(source[(2 * np.arange(len(own)) + 1) * len(source) // (2 * len(own))])
    return np.concatenate(rows)


def exchanged(codes, first, second, size=11):
    one, other = ((codes >= start) & (codes < start + size) for start in (first, second))
    return np.select([one, other], [codes - first + second, codes - second + first], codes)


MISREADINGS = {
    "when moved one cell west.": lambda codes: moved(codes, east=1),
    "when moved one cell east.": lambda codes: moved(codes, east=-1),
    "when moved one cell south.": lambda codes: moved(codes, north=1),
    "when moved one cell north.": lambda codes: moved(codes, north=-1),
    "when moved two cells west.": lambda codes: moved(codes, east=2),
    "when moved two cells east.": lambda codes: moved(codes, east=-2),
    "when moved two cells south.": lambda codes: moved(codes, north=2),
    "when moved two cells north.": lambda codes: moved(codes, north=-2),
    "one cell west and one cell north.": lambda codes: moved(codes, east=1, north=-1),
    "appear to run from north to south.": lambda codes: np.concatenate(by_zone(codes)[::-1]),
    "appear to run from east to west.": lambda codes: np.concatenate(
        [zone[::-1] for zone in by_zone(codes)]
    ),
    "start at the date line": lambda codes: np.concatenate(
        [np.roll(zone, len(zone) // 2) for zone in by_zone(codes)]
    ),
    "each pair are exchanged.": lambda codes: codes.reshape(-1, 2)[:, ::-1].ravel(),
    "out of order.": lambda codes: np.random.default_rng(1).permutation(codes),
    "bare and snowy coasts": lambda codes: exchanged(codes, 20, 40),
    "0 to 10 and 20 to 30 are exchanged.": lambda codes: exchanged(codes, 0, 20),
    "0 to 10 and 40 to 50 are exchanged.": lambda codes: exchanged(codes, 0, 40),
    "60 and 70 are exchanged.": lambda codes: exchanged(codes, 60, 70, 1),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("layout", "has_headers"), FORMS)
def test_a_sound_tape_passes_and_every_misreading_fails_with_its_cause(
    tmp_path, layout, has_headers, seed
):
    codes = sound_codes(seed)
    assert np.count_nonzero(other_land(seed) != GRID.land) > 3000
    assert failures(tmp_path, tape_of(codes, seed, layout, has_headers)) == {}
    for cause, misread in MISREADINGS.items():
        failed = failures(tmp_path, tape_of(misread(codes.astype(int)), seed, layout, has_headers))
        causes = [check.cause for check in failed.values()]
        assert any(cause in text for text in causes), (cause, causes)


def test_a_zeroed_sector_is_still_damage(tmp_path):
    tape = with_blocks(sample(), 4, poke(5000, *bytes(1024), records=[3]))
    (read,), damage = read_damage(save(tmp_path, tape))
    assert (read.maps[0].lost_records, kinds_of(damage)) == ((4,), ["damaged"])


def test_a_map_of_southern_records_alone_skips_the_registration(tmp_path):
    (read,), _ = read_tapes(save(tmp_path, sample()[4].blocks[0]))
    assert {check.rule: check.status for check in read.checks(read.maps)}[
        "registration"
    ] == "skipped"


def narrow_coast_class():
    classes = np.select([GRID.land <= 35, GRID.land >= 65], [0, 100], 50)
    return tape_1991({DAYS[0]: ice_snow_codes(DAYS[0])}, land=classes)


def edge_squares_to_the_west(has_own_table):
    counts = np.bincount(GRID.zone)[1:, None]
    on_edge = (2 * np.arange(360) + 1) * counts % 720 == 0
    assert on_edge.any()
    maps = {DAYS[0]: ice_snow_codes(DAYS[0])}
    tape = tape_1991(maps, GRID.shown - on_edge)
    return tape if has_own_table else [*tape_1991(maps)[:5], tape[-1]]


def old_ice_chart():
    """It is the chart that was nearest two weeks before, and began four days before that."""
    old = DAYS[0] - timedelta(18)
    tape = with_blocks(tape_1991({DAYS[0]: ice_snow_codes(DAYS[0])}), 5, poke(8, 89, 1, old.day))
    listed = tape[1].data.replace(b"890118", b"890102", 1)
    return [tape[0], replace(tape[1], blocks=(listed,)), *tape[2:]]


def named_after_dates(row):
    days = [DAYS[0] + timedelta(5 * step) for step in range(4)]
    tape = tape_1996({day: ice_snow_codes(day) for day in days})
    rows = []
    for number, day in enumerate(days, 5):
        first, last = day - timedelta(2), day + timedelta(2)
        charts = f"{first:%y%m%d} {last:%y%m%d} " * 2 + f"{day:%y%m%d}"
        rows.append(f"{number:4}  {row.format(day=day, first=first)}  {charts}")
    return [tape[0], text_file(["CONTENTS", *rows], 80), *tape[2:]]


SOUND = {
    "narrow coast class": narrow_coast_class,
    "western edge squares in the maps": lambda: edge_squares_to_the_west(False),
    "western edge squares in the table too": lambda: edge_squares_to_the_west(True),
    "old ice chart": old_ice_chart,
    "name before the date": lambda: named_after_dates("IS.{day:%y%m%d}  {day:%y%m%d}"),
    "name after the date": lambda: named_after_dates("{day:%y%m%d}  IS{day:%y%m%d}"),
    "name of the first day": lambda: named_after_dates("{first:%y%m%d}.DAT  {day:%y%m%d}"),
}


@pytest.mark.parametrize("kind", SOUND)
def test_what_the_documents_allow_gives_no_warning(tmp_path, out, kind):
    result = convert(save(tmp_path, SOUND[kind]()), out, grids="none", contact_name="Snow desk")
    assert (result.exit_code, messages(result, "warnings")) == (0, "")


def test_a_mask_of_classes_that_is_itself_shifted_fails(tmp_path):
    tape = tape_1991({DAYS[0]: ice_snow_codes(DAYS[0])}, land=moved(GRID.land, east=1))
    assert "land-mask" in failures(tmp_path, tape)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_a_netcdf_file_beside_a_tape_is_left_out(tmp_path, out, kind):
    netcdf = pytest.importorskip("netCDF4")
    tape = save(tmp_path, sample())
    with netcdf.Dataset(tape / "snow.nc", "w", format=kind) as file:
        file.createDimension("x", 4000)
        # Numbers that chain as the lengths of blocks in a tape image do.
        file.createVariable("count", "<i4" if kind == "NETCDF4" else "i4", "x")[:] = (
            np.int32(8).byteswap() if kind != "NETCDF4" else 8
        )
    result = convert(tape, out, grids="none", contact_name="Snow desk")
    assert result.exit_code == 0 and "left-out" in kinds(result)
    assert "netCDF" in messages(result, "warnings")
