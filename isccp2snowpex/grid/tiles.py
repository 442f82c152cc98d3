"""Makes a grid's compressed tiles period after period, and reuses those that have not changed."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from isccp2snowpex.grid.sampler import Field, Mixer, Recipe, Sampler, Values


@dataclass
class _Canvas:
    """A layer's latest raster."""

    recipe: Recipe
    # By window. The pixels of a fine grid would fill the memory, so they are None.
    pixels: list[Values | None]
    tiles: list[bytes]

    def changes_to(self, recipe: Recipe) -> Values | None:
        """Return which slots of the palette differ, or None if the recipes cannot be compared."""
        old, new = self.recipe.palette, recipe.palette
        if self.recipe.indices is not recipe.indices or old.dtype != new.dtype:
            return None
        as_bits = f"u{new.itemsize}"  # so that NaN equals NaN
        return old.view(as_bits) != new.view(as_bits)


class TileMaker:
    """Remembers each layer's last raster. The bytes that it returns never depend on that."""

    def __init__(self, sampler: Sampler, compress: Callable[[Values], bytes]) -> None:
        self._sampler = sampler
        self._compress = compress
        self._mixers: dict[str, Mixer] = defaultdict(Mixer)
        self._canvases: dict[str, _Canvas] = {}

    def tiles(
        self, name: str, field: Field, by_area: bool, source_name: str | None = None
    ) -> list[bytes]:
        """Return the compressed tiles of the layer `name`, in the order of `levels`.

        `source_name` names the layer from which a `DerivedField` derives, as SEB does from SCF.
        """
        recipe = self._sampler.recipe(field, self._mixers[source_name or name] if by_area else None)
        if source_name and (source := self._canvases.get(source_name)):
            differences = source.changes_to(recipe)
            if differences is not None and not differences.any():  # SEB often equals SCF
                return list(source.tiles)
        canvas = self._canvases.get(name)
        if canvas is None or (is_changed := canvas.changes_to(recipe)) is None:
            canvas = self._canvases[name] = self._paint(recipe)
        else:
            self._repaint(canvas, recipe, is_changed)
        return list(canvas.tiles)

    def _paint(self, recipe: Recipe) -> _Canvas:
        canvas = _Canvas(recipe, [], [])
        for index, pixels in zip(recipe.indices, recipe.tiles(), strict=True):
            canvas.pixels.append(pixels if index.run_bounds is None else None)
            canvas.tiles.append(self._compress(pixels))
        return canvas

    def _repaint(self, canvas: _Canvas, recipe: Recipe, is_changed: Values) -> None:
        canvas.recipe = recipe
        for window, index in enumerate(recipe.indices):
            changed, pixels = index.changed_slots(is_changed), canvas.pixels[window]
            if not len(changed):
                continue
            if pixels is None:
                pixels = index.pixels(recipe.palette)
            else:
                index.repaint(pixels, recipe.palette, changed)
            canvas.tiles[window] = self._compress(pixels)
