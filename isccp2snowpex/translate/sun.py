"""Where the sun does not rise."""

import math
from datetime import date

from isccp2snowpex.common.arrays import Flags, Floats

_J2000 = date(2000, 1, 1)


def declination(day: date) -> float:
    """In degrees at noon UT, by the Astronomical Almanac's short formula (good to 0.01°)."""
    days = (day - _J2000).days
    anomaly = math.radians(357.528 + 0.9856003 * days)
    longitude = (
        280.460 + 0.9856474 * days + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly)
    )
    obliquity = math.radians(23.439 - 4e-7 * days)
    return math.degrees(math.asin(math.sin(obliquity) * math.sin(math.radians(longitude))))


def polar_night(latitudes: Floats, day: date) -> Flags:
    """Where the sun's centre stays below the horizon at noon, without refraction."""
    return abs(latitudes - declination(day)) > 90
