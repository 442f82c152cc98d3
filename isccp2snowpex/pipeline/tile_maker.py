"""Says which of a grid's tiles must be made, period after period, so that none is made twice."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

from isccp2snowpex.grid.sampler import DerivedField, Field, Mixer, Recipe, Sampler
from isccp2snowpex.grid.windows import levels
from isccp2snowpex.snowpex.layers import SCF, Layer
from isccp2snowpex.store.geotiff import deflate
from isccp2snowpex.workers import Deferred


class Tiles(NamedTuple):
    by_window: list[Deferred]
    # Those that no earlier raster had. The caller must make them.
    new: list[Deferred]


class _Made(NamedTuple):
    # The field's values, unless they were mixed.
    content: bytes | None
    essences: list[bytes]
    tiles: list[Deferred]


class TileMaker:
    """The tiles that it returns never depend on those that it returned before."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._tile_pixels = levels(sampler.grid)[0].windows[0].size ** 2
        self._mixers: dict[Layer, Mixer] = defaultdict(lambda: Mixer(sampler))
        self._last: dict[Layer, _Made] = {}

    def tiles(self, layer: Layer, field: Field, by_area: bool) -> Tiles:
        """Many are those of the period before. Ice/Snow's SEB is often all that of its SCF."""
        source = SCF if isinstance(field, DerivedField) else layer
        content = None if by_area else field.values.tobytes() + bytes([int(field.outside)])
        earlier = [self._last[each] for each in {layer, source} & self._last.keys()]
        for made in earlier:
            if content and made.content == content:
                return Tiles(made.tiles, [])
        recipe = self._sampler.recipe(field, self._mixers[source] if by_area else None)
        essences, tiles, new = recipe.essences(), [], []
        for window, essence in enumerate(essences):
            for made in earlier:
                if made.essences[window] == essence:
                    tiles.append(made.tiles[window])
                    break
            else:
                new.append(Deferred(partial(_compressed, recipe, window), self._tile_pixels))
                tiles.append(new[-1])
        self._last[layer] = _Made(content, essences, tiles)
        return Tiles(tiles, new)


def _compressed(recipe: Recipe, window: int) -> bytes:
    return deflate(recipe.pixels(window))
