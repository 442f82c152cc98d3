"""Writes the files of an Ice/Snow tape in the 1996 layout, and joins them into a tape image."""

import struct
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import count

import numpy as np

from isccp2snowpex.synthetic.weather import Array, cells, weekly_chart


@dataclass(frozen=True)
class File:
    """One file of a tape, as the blocks in which it is recorded."""

    blocks: tuple[bytes, ...]
    is_text: bool = False

    @property
    def data(self) -> bytes:
        return b"".join(self.blocks)


Tape = list[File]


def text_file(lines: Iterable[str], block: int) -> File:
    """Return a file of 80-character lines, in blocks of `block` bytes."""
    text = "".join(line.ljust(80) for line in lines).encode("ascii")
    return File(
        tuple(text[at : at + block].ljust(block) for at in range(0, len(text), block)), True
    )


def date_bytes(day: date) -> list[int]:
    """Return a date as the tapes hold it: year of the century, month and day."""
    return [day.year % 100, day.month, day.day]


def volume_id(kind: str, days: list[date], block: int, *more: str) -> File:
    """Return a tape's first file, which names the tape and the dates that it covers."""
    designator = f"GPC.{kind}.0001.0.{min(days):%y%j}.{max(days):%y%j}.ISCCP"
    return text_file([designator, "", "Synthetic tape. Nothing on it was observed.", *more], block)


def ancillary_1996(land: Array) -> File:
    """Return the table that gives each cell's place and its per cent of land."""
    rows = map("{} {:4}".format, _places_1996(), land.tolist())
    return text_file([" CELL ZONE  NO. WEST EAST     LAT     LON    AREA LAND", *rows], 8000)


@cache
def _places_1996() -> list[str]:
    grid = cells(180)
    columns = (grid.zone, grid.place, *grid.west_and_east, grid.latitude, grid.longitude)
    row = "{:5} {:4} {:4} {:4} {:4} {:7.2f} {:7.2f} 12364.2"
    return list(map(row.format, count(1), *(column.tolist() for column in columns)))


@cache
def _usual_ancillary_1996() -> File:
    return ancillary_1996(cells(180).land)


def tape_1996(
    maps: Mapping[date, Array],
    land: Array | None = None,
    weekly_snow: bool = False,
    mark: bytes = b"",
) -> Tape:
    """Return a tape of `maps`, which gives the codes by cell for each centre date.

    The snow chart has the centre date, or with `weekly_snow` that of the nearest weekly one.
    `mark` is put at the end of the unused bytes of each record's prefix.
    """
    zone = cells(180).zone
    contents = ["FILE  DATA SET  CENTRE  SEA ICE SOURCE AND DATES  SNOW SOURCE AND DATE"]
    data = []
    for number, (day, codes) in enumerate(maps.items(), 5):
        ice = [day + timedelta(offset) for offset in (-2, 2, -2, 2)]
        snow = weekly_chart(day) if weekly_snow else day
        ice_text = " ".join(f"{chart:%y%m%d}" for chart in ice)
        contents.append(
            f"{number:4}  IS{day:%y%j}  {day:%y%m%d}  NSIDC {ice_text}  NOAA {snow:%y%m%d}"
        )
        dates = [
            *date_bytes(day),
            2,
            *(byte for chart in ice for byte in date_bytes(chart)),
            1,
            *date_bytes(snow),
        ]
        records = []
        for record in range(4):
            first, end = 10313 * record, 10313 * (record + 1)
            prefix = bytes([number % 256, record + 1, 0, zone[first], zone[end - 1], *dates])
            prefix = prefix.ljust(87 - len(mark), b"\xff") + mark
            records.append(prefix + codes[first:end].astype(np.uint8).tobytes())
        data.append(File(tuple(records)))
    return [
        volume_id("IS", list(maps), 80),
        text_file(contents, 80),
        text_file(["      PROGRAM SAMPLE", "      END"], 80),
        _usual_ancillary_1996() if land is None else ancillary_1996(land),
        *data,
    ]


# Tape file and block, each counted from 0.
Flagged = Collection[tuple[int, int]]


def labelled(tape: Tape, codec: str = "cp037") -> Tape:
    """Return the tape with IBM's standard labels before and after each file."""

    def labels(*texts: str) -> File:
        return File(tuple(text.ljust(80).encode(codec) for text in texts))

    files = []
    for number, file in enumerate(tape, 1):
        first = f"{f'DATA{number:03}':17}SYNTH10001{number:04}{'':6} 91060 000000"
        second = f"F{len(file.blocks[0]):05}{len(file.blocks[0]):05}"
        volume = ["VOL1SYNTH1"] if number == 1 else []
        files.append(labels(*volume, f"HDR1{first}000000", f"HDR2{second}"))
        files += [file, labels(f"EOF1{first}{len(file.blocks):06}", f"EOF2{second}")]
    return files


def simh(
    tape: Tape, order: str = "<", pad: bool = True, marks: bool = True, bad: Flagged = ()
) -> bytes:
    """Return the tape as a SIMH image, in which each block stands between two lengths."""
    mark = bytes(4 * marks)
    out = []
    for number, file in enumerate(tape):
        for index, block in enumerate(file.blocks):
            length = struct.pack(f"{order}I", len(block) | ((number, index) in bad) << 31)
            out.append(length + block + bytes(pad and len(block) % 2) + length)
        out.append(mark)
    return b"".join(out) + mark
