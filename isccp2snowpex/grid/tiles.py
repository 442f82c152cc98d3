"""Makes a grid's compressed tiles period after period, and reuses those that have not changed."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isccp2snowpex.grid.sampler import Field, Mixer, Recipe, Sampler, Values


class _LastTiles(NamedTuple):
    recipe: Recipe
    # By window.
    keys: list[bytes]
    tiles: list[bytes]


class TileMaker:
    """Remembers each layer's last tiles. The bytes that it returns never depend on them."""

    def __init__(self, sampler: Sampler, compress: Callable[[Values], bytes]) -> None:
        self._sampler = sampler
        self._compress = compress
        self._mixers: dict[str, Mixer] = defaultdict(Mixer)
        self._last: dict[str, _LastTiles] = {}

    def tiles(
        self, name: str, field: Field, by_area: bool, source_name: str | None = None
    ) -> list[bytes]:
        """Return the compressed tiles of the layer `name`, in the order of `levels`.

        `source_name` names the layer from which a `DerivedField` derives, as SEB does from SCF.
        """
        source_name = source_name or name
        recipe = self._sampler.recipe(field, self._mixers[source_name] if by_area else None)
        earlier = []
        for layer in {name, source_name} & self._last.keys():
            last = self._last[layer]
            if (
                last.recipe.indices is recipe.indices
                and last.recipe.palette.dtype == recipe.palette.dtype
            ):
                earlier.append(last)
        for last in earlier:
            # SEB often equals SCF, and a mask seldom changes.
            if np.array_equal(last.recipe.palette.view(np.uint8), recipe.palette.view(np.uint8)):
                self._last[name] = last
                return list(last.tiles)
        keys, tiles = recipe.tile_keys(), []
        for window, index in enumerate(recipe.indices):
            for last in earlier:
                if last.keys[window] == keys[window]:
                    tiles.append(last.tiles[window])
                    break
            else:
                tiles.append(self._compress(index.pixels(recipe.palette)))
        self._last[name] = _LastTiles(recipe, keys, tiles)
        return list(tiles)
