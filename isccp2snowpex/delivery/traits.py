"""The few facts about a map from which its caveats follow."""

from typing import NamedTuple

from isccp2snowpex.delivery.rasters import Raster
from isccp2snowpex.snowpex.provenance import SETTING_TAGS, Provenance, from_tags

NAVY, SSMI = "the US Navy's charts", "the SSM/I instrument"
# Rasters that agree in these tags have the same traits, so one of thousands is parsed.
_DECIDING_TAGS = (
    *SETTING_TAGS,
    *("FAILED_CHECKS", "SYNTHETIC", "COASTS", "SOURCE_ICE"),
    *("TAPE_DESIGNATOR", "TAPE_LAYOUT", "LAND_MASK"),  # all that formats 1 and 2 have
)
_MOST_REMEMBERED = 1024


class Traits(NamedTuple):
    """What bears on the trust in one map. The defaults are those of another provider's map."""

    failed_checks: tuple[str, ...] = ()
    is_synthetic: bool = False
    has_rough_coasts: bool = False
    # NAVY or SSMI, if the map's sea ice is used.
    ice_source: str | None = None
    # The settings on which its values depend.
    rules: int | None = None
    observed_only: bool | None = None
    resampling: str | None = None
    # Only its pixels show these.
    has_snow_outside_vaa: bool = False
    has_maa_above_vaa: bool = False


_REMEMBERED: dict[tuple[object, ...], Traits] = {}


def traits_of(raster: Raster, with_sea_ice: bool = False) -> Traits:
    """Return the traits that a raster's tags give. A period's snow and sea ice have the same."""
    tags = raster.tags
    key = (with_sea_ice, *map(tags.get, _DECIDING_TAGS))
    if traits := _REMEMBERED.get(key):
        return traits
    if (provenance := from_tags(tags)) is None:
        return Traits()
    traits = traits_in(provenance, with_sea_ice)
    if len(_REMEMBERED) < _MOST_REMEMBERED:
        _REMEMBERED[key] = traits
    return traits


def traits_in(provenance: Provenance, with_sea_ice: bool = False) -> Traits:
    """Return the traits that a provenance records."""
    source = provenance.source
    ice_maker = source.origins.get("ice", "") if source and with_sea_ice else ""
    return Traits(
        failed_checks=(source.failed_checks or ()) if source else (),
        is_synthetic=bool(provenance.is_synthetic),
        has_rough_coasts=bool(provenance.has_rough_coasts),
        ice_source=NAVY if "Navy" in ice_maker else SSMI if "SSM/I" in ice_maker else None,
        rules=provenance.rules,
        observed_only=provenance.observed_only,
        resampling=provenance.resampling,
    )
