"""Small synthetic tapes, and ways to run the program and read what it wrote."""

import os
import re
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

import isccp2snowpex
from isccp2snowpex.cli.environment import silence_rasterio
from isccp2snowpex.cli.main import run_command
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
NOTICE_LINE = re.compile(r"^isccp2snowpex: (?:(warning|error): )?.* \[([a-z-]+)\]$", re.M)
# The warnings that Python does not show to a program's users.
HIDDEN = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning, ImportWarning)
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


def kinds(outcome, level=None):
    """The kinds of notice, in order, of a Result, a finished command, an error or some notices.

    Without a level, all count but notes and the warning that there is no contact.
    """
    if isinstance(outcome, subprocess.CompletedProcess):
        told = [(level or "note", kind) for level, kind in NOTICE_LINE.findall(outcome.stderr)]
    else:
        told = [(notice.level, notice.kind) for notice in _notices_of(outcome)]
    if level:
        return [kind for own_level, kind in told if own_level == level]
    return [kind for own_level, kind in told if own_level != "note" and kind != "no-contact"]


def _notices_of(outcome):
    if isinstance(outcome, isccp2snowpex.Result):
        return [notice for tape in outcome.tapes for notice in tape.notices]
    if isinstance(outcome, isccp2snowpex.Error):
        return [outcome.notice]
    return getattr(outcome, "notices", outcome)


@contextmanager
def fails_with(kind):
    """Expects one of the program's errors, of this kind."""
    with pytest.raises(isccp2snowpex.Error) as raised:
        yield raised
    assert raised.value.kind == kind, raised.value


@contextmanager
def _captured(descriptor, name):
    """Sends a standard stream to a file, with all that C libraries print into it."""
    saved = os.dup(descriptor)
    with tempfile.TemporaryFile() as file:
        os.dup2(file.fileno(), descriptor)
        try:
            with (
                open(descriptor, "w", errors="backslashreplace", closefd=False) as stream,
                mock.patch.object(sys, name, stream),
            ):
                yield file
        finally:
            os.dup2(saved, descriptor)
            os.close(saved)


def run(*arguments):
    """The real program, in the test's own process, which saves the time of starting Python."""
    words = ["isccp2snowpex", *map(str, arguments)]
    with (
        _captured(1, "stdout") as stdout,
        _captured(2, "stderr") as stderr,
        mock.patch.object(sys, "argv", words),
        warnings.catch_warnings(record=True) as raw_warnings,
    ):
        silence_rasterio()
        code = run_command()
        printed = []
        for file in (stdout, stderr):
            file.seek(0)
            printed.append(os.fsdecode(file.read()))
    shown = [each.message for each in raw_warnings if not issubclass(each.category, HIDDEN)]
    assert shown == [] and "[internal-error]" not in printed[1], printed[1]
    return subprocess.CompletedProcess(words, code, *printed)


def run_process(*arguments, env=None, **options):
    """The real program, in a process of its own."""
    done = subprocess.run(
        [*PROGRAM, *map(str, arguments)],
        capture_output=True,
        env={**os.environ, **(env or {})},
        timeout=120,
        **options,
    )
    done.stdout, done.stderr = os.fsdecode(done.stdout), os.fsdecode(done.stderr)
    assert "Traceback" not in done.stderr and "[internal-error]" not in done.stderr, done.stderr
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
    """Every file of a delivery with its bytes, but for the receipts, which record its history."""
    files = (
        path
        for path in sorted(out.rglob("*"))
        if path.is_file() and path.suffix != ".lock" and path.parent.name != "receipts"
    )
    return {str(path.relative_to(out)): path.read_bytes() for path in files}


def flip_bit(path, share):
    """Changes one bit, at this share of a file's length."""
    content = bytearray(path.read_bytes())
    content[int(share * (len(content) - 1))] ^= 1
    path.write_bytes(content)


def stamps(out):
    return {path: (path.stat().st_mtime_ns, path.stat().st_ino) for path in [out, *out.rglob("*")]}
