"""Understands the units of netCDF files, through UDUNITS as the CF conventions ask."""

from functools import lru_cache


@lru_cache(maxsize=256)
def factor(units: str, to: str) -> float | None:
    """Return the number that turns a value in `units` into one in `to`, or None if none does.

    UDUNITS takes angles for pure numbers, so "1" and "%" convert to degrees, and the reverse.
    """
    import cf_units

    # UDUNITS tells letter cases apart, and files also have "Meters" or "KM".
    for spelling in (units, units.lower()):
        try:
            with cf_units.suppress_errors():
                unit = cf_units.Unit(spelling)
                zero, one, two = (float(unit.convert(value, to)) for value in (0.0, 1.0, 2.0))
        except ValueError:
            continue
        # UDUNITS also converts to reciprocals, and between scales with different zeros.
        if zero == 0 and two == 2 * one:
            return one
    return None
