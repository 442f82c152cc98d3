"""Writes synthetic tapes: invented snow on real coastlines."""

import argparse
from datetime import date, timedelta
from pathlib import Path

from isccp2snowpex.synthetic.sample import ice_snow_tape
from isccp2snowpex.synthetic.writer import labelled, simh
from tools.synthetic.containers import as_members, zipped
from tools.synthetic.tapes import c2_counts, tape_c2

# A winter from November to April, with one period left out to show what becomes of a gap.
WINTER = [date(1996, 11, 2) + timedelta(5 * step) for step in range(36) if step != 20]
RECORD = [date(1983, 7, 3) + timedelta(5 * step) for step in range(1936)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.synthetic", description=__doc__)
    parser.add_argument("target", type=Path, help="a tape image of one winter, unless a flag says")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--years", type=int, nargs=2, metavar=("FIRST", "LAST"), help="a folder of yearly ZIPs"
    )
    kind.add_argument("--c2", type=int, metavar="YEAR", help="a C2 tape image of January to March")
    arguments = parser.parse_args()
    if arguments.years:
        first, last = arguments.years
        if not RECORD[0].year <= first <= last <= RECORD[-1].year:
            parser.error(f"the record runs from {RECORD[0].year} to {RECORD[-1].year}")
        arguments.target.mkdir(parents=True, exist_ok=True)
        for year in range(first, last + 1):
            tape = ice_snow_tape([day for day in RECORD if day.year == year])
            (arguments.target / f"{year}.zip").write_bytes(zipped(as_members(tape)))
        return
    if arguments.c2:
        months = (date(arguments.c2, month, 1) for month in (1, 2, 3))
        tape = tape_c2({month: c2_counts(month) for month in months})
    else:
        tape = ice_snow_tape(WINTER)
    arguments.target.parent.mkdir(parents=True, exist_ok=True)
    arguments.target.write_bytes(simh(labelled(tape)))


if __name__ == "__main__":
    main()
