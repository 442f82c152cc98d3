"""The sample tape, with which someone who has no real tape can try the program."""

from collections.abc import Iterable
from datetime import date, timedelta

from isccp2snowpex.synthetic.weather import ice_snow_codes
from isccp2snowpex.synthetic.writer import Tape, labelled, simh, tape_1996

# One northern snow season. The five-day periods fill its twelve months exactly.
FIRST_DAY, LAST_DAY = date(1996, 8, 1), date(1997, 7, 31)
CENTRES = tuple(FIRST_DAY + timedelta(day) for day in range(2, (LAST_DAY - FIRST_DAY).days, 5))


def ice_snow_tape(centres: Iterable[date], mark: bytes = b"") -> Tape:
    """Return a tape with an invented five-day map around each of these dates."""
    maps = {day: ice_snow_codes(day, weekly_snow=True) for day in centres}
    return tape_1996(maps, weekly_snow=True, mark=mark)


def sample_image() -> bytes:
    """Return the sample as a tape image."""
    return simh(labelled(ice_snow_tape(CENTRES, mark=b"SYNTHETIC")))
