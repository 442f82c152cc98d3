"""Tells from a stored raster's bytes what it was made from, or why that cannot be known."""

import enum
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from isccp2snowpex.grid.definitions import EASE_GRIDS
from isccp2snowpex.snowpex.name_parser import parse_name
from isccp2snowpex.snowpex.names import EASE_FOLDERS, EXTRA_FOLDER
from isccp2snowpex.snowpex.provenance import Provenance, from_tags
from isccp2snowpex.snowpex.seals import Seal, check_seal, other_content, sealed_tag_text
from isccp2snowpex.store import tiff
from isccp2snowpex.store.geotiff import GDAL_METADATA, parse_tags

# The tags before this one differ from file to file, and those from it on only between periods.
_FIRST_SHARED_TAG = b'<Item name="SOFTWARE">'


class Unusable(enum.Enum):
    """Why a stored raster has no provenance that we can rely on."""

    # Cut short, changed in some bytes, or a copy of another of our files. It is written again.
    DAMAGED = enum.auto()
    # Not written by this program, or by a later release. Only --overwrite replaces it.
    FOREIGN = enum.auto()


# What lies at a raster's path. None if there is no such file.
Stored = Provenance | Unusable | None


def stored_in(path: str, content: bytes) -> Provenance | Unusable:
    """Return the provenance of the raster that has this content and this path in a delivery."""
    seal = check_seal(content)
    if seal in (Seal.BROKEN, Seal.CUT_SHORT):
        return Unusable.DAMAGED
    if seal is Seal.ABSENT:
        if not content.strip(b"\0"):  # as a crash or a failing disk can leave it
            return Unusable.DAMAGED
        try:
            return _provenance_in(tiff.read_text(content, GDAL_METADATA) or b"")
        except EOFError:
            return Unusable.DAMAGED
    text = sealed_tag_text(content)
    if seal is Seal.REWRITTEN:
        stored = _provenance_in(text)
        return replace(stored, is_rewritten=True) if isinstance(stored, Provenance) else stored
    own_text, first, shared_text = text.partition(_FIRST_SHARED_TAG)
    stored = _provenance_in(first + shared_text.partition(b' sample="')[0])
    if isinstance(stored, Provenance) and not _belongs_at(path, parse_tags(own_text), stored):
        return Unusable.DAMAGED
    return stored


@lru_cache(maxsize=16)  # the layers of a period mostly have the same tags
def _provenance_in(tag_text: bytes) -> Provenance | Unusable:
    return from_tags(parse_tags(tag_text)) or Unusable.FOREIGN


def _belongs_at(path: str, tags: dict[str, str], provenance: Provenance) -> bool:
    """Return whether a raster has the grid, the layer and the date that its path says."""
    _, tree, *_, name = path.removeprefix(f"{EXTRA_FOLDER}/").split("/")
    if tree in EASE_FOLDERS:
        has_right_grid = tags.get("GRID") == EASE_FOLDERS[tree].name
    else:
        has_right_grid = tags.get("GRID") not in EASE_GRIDS
    if provenance.source:
        tags["PERIOD_START"] = provenance.source.period.start.isoformat()
    try:
        return has_right_grid and not other_content(parse_name(Path(name)), tags)
    except ValueError:  # a user's own copy, under a name of their own
        return True
