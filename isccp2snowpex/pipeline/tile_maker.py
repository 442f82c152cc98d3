"""Makes one grid's compressed tiles, period after period, and does no work twice."""

from collections import defaultdict
from typing import NamedTuple

from isccp2snowpex.grid.sampler import DerivedField, Field, Mixer, Sampler
from isccp2snowpex.snowpex.layers import SCF, Layer
from isccp2snowpex.store.geotiff import deflate


class _Made(NamedTuple):
    # The field's values, unless they were mixed.
    content: bytes | None
    essences: list[bytes]
    tiles: list[bytes]


class TileMaker:
    """For one thread. What it returns never depends on what it made before."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._mixers: dict[Layer, Mixer] = defaultdict(lambda: Mixer(sampler))
        self._last: dict[Layer, _Made] = {}

    def tiles(self, layer: Layer, field: Field, by_area: bool) -> list[bytes]:
        """Many are those of the period before. Ice/Snow's SEB is often all that of its SCF."""
        source = SCF if isinstance(field, DerivedField) else layer
        content = None if by_area else field.values.tobytes() + bytes([int(field.outside)])
        earlier = [self._last[each] for each in {layer, source} & self._last.keys()]
        for made in earlier:
            if content and made.content == content:
                return made.tiles
        recipe = self._sampler.recipe(field, self._mixers[source] if by_area else None)
        essences, tiles = recipe.essences(), []
        for window, essence in enumerate(essences):
            for made in earlier:
                if made.essences[window] == essence:
                    tiles.append(made.tiles[window])
                    break
            else:
                tiles.append(deflate(recipe.pixels(window)))
        self._last[layer] = _Made(content, essences, tiles)
        return tiles
