"""The synthetic archives that the benchmark converts."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from isccp2snowpex.synthetic.weather import ice_snow_codes
from isccp2snowpex.synthetic.writer import Tape, tape_1996
from tools.synthetic.tapes import write_folder

MAPS_A_YEAR = 73
FIRST_CENTRE = date(1983, 7, 3)


def _tapes(maps: int, maps_a_tape: int) -> Iterator[Tape]:
    """No two maps are the same."""
    for first in range(0, maps, maps_a_tape):
        steps = range(first, min(first + maps_a_tape, maps))
        days = (FIRST_CENTRE + timedelta(5 * step) for step in steps)
        yield tape_1996({day: ice_snow_codes(day) for day in days})


def yearly_folders(folder: Path, maps: int) -> Path:
    if not folder.exists():
        for number, tape in enumerate(_tapes(maps, MAPS_A_YEAR)):
            write_folder(tape, folder / f"tape{number:02}")
    return folder


def flat_folder(folder: Path, tapes: int) -> Path:
    """Tapes of ten maps, with all their files side by side."""
    folder.mkdir(parents=True)
    for number, tape in enumerate(_tapes(10 * tapes, 10)):
        for position, file in enumerate(tape, 1):
            (folder / f"{number:03}_{position:03}").write_bytes(file.data)
    return folder
