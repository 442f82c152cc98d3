"""Small synthetic tapes, and ways to run the program and read what it wrote."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer

import isccp2snowpex
from isccp2snowpex.isccp.assembly.survey import survey
from isccp2snowpex.synthetic.weather import cells, ice_snow_codes
from isccp2snowpex.synthetic.writer import tape_1996
from tools.synthetic.tapes import c2_counts, tape_1991, tape_c2, write_folder

ROOT = Path(__file__).parent.parent
PROGRAM = (sys.executable, "-m", "isccp2snowpex")
# The third period, from 1997-01-09, is missing.
CENTRES = (date(1997, 1, 1), date(1997, 1, 6), date(1997, 1, 16))
MONTH = date(1988, 2, 1)
LAYOUTS = ("1991", "1996", "c2")
FIRST_DATA_FILE = {"1991": 5, "1996": 4, "c2": 5}
ORIGINAL = "ISCCP/ORIGINAL_PROJECTION/V01"
EASE = "ISCCP/EASE2_GRID/V01"
ALL_LAYERS = "SCF,SEB,QUM,MAA,CIH,CIL,SIC"


@cache
def sample_maps():
    return {day: ice_snow_codes(day) for day in CENTRES}


@cache
def _sample(layout):
    if layout == "c2":
        return tape_c2({MONTH: c2_counts(MONTH)}, hours=[3])
    return (tape_1991 if layout == "1991" else tape_1996)(sample_maps())


def sample(layout="1996"):
    return list(_sample(layout))


def true_values(layout):
    """What the sample's maps hold, by date and hour."""
    if layout == "c2":
        return {(MONTH, hour): c2_counts(MONTH) for hour in (3, None)}
    return {(day, None): codes for day, codes in sample_maps().items()}


def long_tape(maps, first=CENTRES[0]):
    codes = list(sample_maps().values())
    return tape_1996({first + timedelta(5 * step): codes[step % 3] for step in range(maps)})


def shifted_tape():
    """A tape of one map that lies a cell too far east."""
    return tape_1996({CENTRES[0]: np.roll(sample_maps()[CENTRES[0]], 1)})


def with_blocks(tape, number, change):
    """A copy of `tape` in which `change` has had its way with one file's list of blocks."""
    blocks = [bytearray(block) for block in tape[number].blocks]
    change(blocks)
    return [
        *tape[:number],
        replace(tape[number], blocks=tuple(map(bytes, blocks))),
        *tape[number + 1 :],
    ]


def poke(offset, *values, records=None):
    def change(blocks):
        for index in range(len(blocks)) if records is None else records:
            blocks[index][offset : offset + len(values)] = bytes(values)

    return change


def save(tmp_path, content, name="tape"):
    path = tmp_path / name
    if isinstance(content, bytes):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path
    return write_folder(content, path)


def read_tapes(*paths):
    """The tapes in the inputs, and all messages about damage."""
    surveys = list(survey(list(map(str, paths)), 512 << 20))
    tapes = [tape for volume_survey in surveys for tape in volume_survey.tapes]
    findings = [item.findings for item in (*surveys, *tapes)]
    return tapes, [damage.message for report in findings for damage in report.damage]


def assert_reads_whole(path, layout):
    (tape,), damage = read_tapes(path)
    assert damage == []
    expected = true_values(layout)
    assert [(found.date, found.hour) for found in tape.maps] == list(expected)
    for found in tape.maps:
        assert np.array_equal(found.values, expected[found.date, found.hour])
    land = cells(72 if layout == "c2" else 180).land
    if layout == "1991":
        land = np.where((land > 0) & (land < 100), 50, land)
    assert np.array_equal(tape.geography.land, land)
    assert [gap.start for gap in tape.gaps] == ([] if layout == "c2" else [date(1997, 1, 9)])
    assert tape.designator.startswith("GPC.")
    assert layout != "c2" or not tape.tables.missing
    return tape


def convert(inputs, out, **options):
    return isccp2snowpex.convert(inputs, out, isccp2snowpex.Options(**options))


def messages(result, kind="errors"):
    return "\n".join(message for tape in result.tapes for message in getattr(tape, kind))


def run(*arguments, env=None, **options):
    """The real program, in a process of its own."""
    done = subprocess.run(
        [*PROGRAM, *map(str, arguments)],
        capture_output=True,
        env={**os.environ, **(env or {})},
        timeout=120,
        **options,
    )
    done.stdout, done.stderr = os.fsdecode(done.stdout), os.fsdecode(done.stderr)
    assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr
    return done


def pixels(path, band=1):
    with rasterio.open(path) as raster:
        return raster.read(band)


def tags(path, band=0):
    with rasterio.open(path) as raster:
        return raster.tags(band)


def value_at(path, latitude, longitude, band=1):
    with rasterio.open(path) as raster:
        x, y = Transformer.from_crs(4326, raster.crs.to_epsg(), always_xy=True).transform(
            longitude, latitude
        )
        return next(raster.sample([(x, y)], band))[0]


def by_cell(path, zones=180, band=1):
    """A raster of the original grid, as a vector of cells."""
    squares = np.roll(pixels(path, band)[::-1], zones, axis=1)
    values = np.zeros(len(cells(zones).zone), squares.dtype)
    values[cells(zones).shown] = squares
    return values


def original(out, layer, start="19961230", extension="tif"):
    return out / ORIGINAL / f"ISCCP_V01_{layer}_{start}_D05_COM.{extension}"


def ease(out, layer, start="19961230", extension="tif", grid=""):
    folder = f"ISCCP/EASE2_GRID{grid and '_' + grid}/V01/{start[:4]}"
    return out / folder / f"ISCCP_V01_{start}_{layer}.{extension}"


def contents(out):
    """Every file of a delivery, with its bytes."""
    files = (path for path in sorted(out.rglob("*")) if path.is_file() and path.suffix != ".lock")
    return {str(path.relative_to(out)): path.read_bytes() for path in files}


def stamps(out):
    return {path: (path.stat().st_mtime_ns, path.stat().st_ino) for path in [out, *out.rglob("*")]}
