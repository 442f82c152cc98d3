"""Makes a grid's compressed tiles period after period, and reuses those that have not changed."""

from collections import defaultdict
from collections.abc import Callable

from isccp2snowpex.grid.sampler import Field, Mixer, Sampler, Values


class TileMaker:
    """Remembers each layer's last tiles. The bytes that it returns never depend on them."""

    def __init__(self, sampler: Sampler, compress: Callable[[Values], bytes]) -> None:
        self._sampler = sampler
        self._compress = compress
        self._mixers: dict[str, Mixer] = defaultdict(lambda: Mixer(sampler))
        # By layer and window: the last tiles' keys, and their bytes.
        self._last: dict[str, tuple[list[bytes], list[bytes]]] = {}

    def tiles(
        self, name: str, field: Field, by_area: bool, source_name: str | None = None
    ) -> list[bytes]:
        """Return the compressed tiles of the layer `name`, in the order of `levels`.

        `source_name` names the layer from which a `DerivedField` derives, as SEB does from SCF.
        """
        source_name = source_name or name
        earlier = [self._last[layer] for layer in {name, source_name} & self._last.keys()]
        recipe = self._sampler.recipe(field, self._mixers[source_name] if by_area else None)
        keys, tiles = recipe.tile_keys(), []
        for window, key in enumerate(keys):
            for earlier_keys, earlier_tiles in earlier:
                if earlier_keys[window] == key:
                    tiles.append(earlier_tiles[window])
                    break
            else:
                tiles.append(self._compress(recipe.pixels(window)))
        self._last[name] = keys, tiles
        return tiles
