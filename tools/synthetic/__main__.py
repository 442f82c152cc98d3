"""Writes the sample tape: `python -m tools.synthetic FILE.tap`."""

import sys
from datetime import date, timedelta
from pathlib import Path

from tools.synthetic.containers import labelled, simh
from tools.synthetic.tapes import tape_1996
from tools.synthetic.weather import ice_snow_codes

# A winter from November to April, with one period left out to show what becomes of a gap.
CENTRES = [date(1996, 11, 2) + timedelta(5 * step) for step in range(36) if step != 20]

if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.parent.mkdir(parents=True, exist_ok=True)
    maps = {day: ice_snow_codes(day, weekly_snow=True) for day in CENTRES}
    target.write_bytes(simh(labelled(tape_1996(maps, weekly_snow=True))))
