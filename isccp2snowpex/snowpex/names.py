"""Where each file of a delivery goes (Digital Coding, sections 2.2, 2.3 and 4.7)."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from isccp2snowpex.common.periods import Period
from isccp2snowpex.grid.definitions import DEFAULT_GRID, EASE_GRIDS, GEOGRAPHIC, Grid
from isccp2snowpex.snowpex.layers import DATED, SIC, Layer

ORIGINAL_FOLDER = "ORIGINAL_PROJECTION"
EASE_FOLDER = "EASE2_GRID"
EXTRA_FOLDER = "extra"
METHODS = {"MAX": "Maximum", "MIN": "Minimum", "AVG": "Average", "COM": "Composite"}


def tree_folder(grid: Grid) -> str:
    if grid.epsg == GEOGRAPHIC:
        return ORIGINAL_FOLDER
    return EASE_FOLDER if grid.name == DEFAULT_GRID else f"{EASE_FOLDER}_{grid.name}"


EASE_FOLDERS = {tree_folder(grid): grid for grid in EASE_GRIDS.values()}


def compact_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def hour_suffix(hour: int | None) -> str:
    return "ALL" if hour is None else f"H{hour:02}"


@dataclass(frozen=True)
class Product:
    id: str
    version: str
    # One of METHODS.
    specifier: str

    @cached_property
    def stem(self) -> str:
        return f"{self.id}_{self.version}"


@dataclass(frozen=True)
class Tree:
    """One product on one grid. Paths are relative to the delivery."""

    product: Product
    grid: Grid

    @cached_property
    def folder(self) -> str:
        return f"{self.product.id}/{tree_folder(self.grid)}/{self.product.version}"

    @property
    def is_original(self) -> bool:
        return self.grid.epsg == GEOGRAPHIC

    def static_path(self, layer: Layer) -> str:
        return f"{self.folder}/{self.product.stem}_{layer.name}.tif"

    def dated_paths(self, period: Period) -> dict[Layer, str]:
        """Each layer's raster. Its XML differs only in the extension."""
        stem, specifier, day = self.product.stem, self.product.specifier, compact_date(period.start)
        if self.is_original:
            before, after = f"{self.folder}/{stem}_", f"_{day}_D{period.days:02}_{specifier}.tif"
        else:
            before, after = f"{self.folder}/{period.start.year}/{stem}_{day}_", ".tif"
        paths = {layer: before + layer.name + after for layer in DATED}
        paths[SIC] = self._extra_path(SIC.name, period, specifier)
        return paths

    def cloud_path(self, period: Period, hour: int | None) -> str:
        return self._extra_path("CLD", period, hour_suffix(hour))

    def _extra_path(self, layer: str, period: Period, suffix: str) -> str:
        name = (
            f"{self.product.stem}_{layer}_{compact_date(period.start)}_D{period.days:02}_{suffix}"
        )
        return f"{EXTRA_FOLDER}/{self.folder}/{period.start.year}/{name}.tif"
