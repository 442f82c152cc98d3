"""Chooses among a delivery's series by product, version and grid."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from isccp2snowpex.common.errors import InputError, OptionError
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.delivery.series import COVER_LAYERS, Series, find_series
from isccp2snowpex.grid.definitions import find_grid


@dataclass(frozen=True)
class SeriesChoice:
    product: str | None = None
    version: str | int | None = None
    grid: str | None = None

    def takes(self, series: Series) -> bool:
        """Return whether a series has the chosen product, version and grid."""
        return (
            (self.product is None or self.product.upper() == series.product.upper())
            and (self.version is None or _number(str(self.version)) == _number(series.version))
            and (self.grid is None or _spelled(self.grid) == _spelled(series.grid_name))
        )

    def among(self, candidates: list[Series], root: Path) -> list[Series]:
        """Return the chosen series. Raises OptionError if there are some, but none fits."""
        chosen = [series for series in candidates if self.takes(series)]
        if candidates and not chosen:
            wanted = ", ".join(
                f"{name} {value}" for name, value in vars(self).items() if value is not None
            )
            raise OptionError(
                f"{root} has no series of maps with {wanted}; it has {listed(candidates)}. "
                "Choose one of these",
                kind=Kind.WHICH_SERIES,
            )
        return chosen


def _number(version: str) -> str:
    """Return a version's number, so that V01, V001 and 1 are equal."""
    return version.strip().upper().lstrip("V0")


def _spelled(grid: str) -> str:
    """Return a grid's name in its usual spelling."""
    with suppress(OptionError):
        return find_grid(grid).name
    return grid.strip().lower()


def listed(candidates: list[Series]) -> str:
    """Return the series' titles, for a message."""
    return ", ".join(series.title for series in candidates)


def all_series(root: Path, main_layers: tuple[str, ...] = COVER_LAYERS) -> list[Series]:
    """Return the series below a folder. Raises InputError if any had to be left out."""
    errors: list[Notice] = []
    series = find_series(root, errors, main_layers)
    if errors:
        raise InputError(errors[0].text, kind=errors[0].kind)
    return series


def one_series(root: Path, choice: SeriesChoice) -> Series:
    """Return the chosen series. Of one product's several grids, a sole EASE grid is taken."""
    chosen = choice.among(all_series(root), root)
    on_ease = [series for series in chosen if series.is_ease]
    if len({(series.product, series.version) for series in chosen}) == 1 and len(on_ease) == 1:
        chosen = on_ease
    if len(chosen) > 1:
        raise OptionError(
            f"{root} has several series of maps: {listed(chosen)}. Choose one with --product, "
            "--version or --grid, or in xarray with the arguments of those names",
            kind=Kind.WHICH_SERIES,
        )
    chosen[0].check_is_whole()
    return chosen[0]
