"""Any provider's delivery as series of periods: one for each product, version and grid."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path

from isccp2snowpex.errors import InputError, about, reason
from isccp2snowpex.grid.definitions import EASE_CODES
from isccp2snowpex.periods import HALF_MONTHS, Period
from isccp2snowpex.reading.catalogue import extra_folder, name_of, product_folders, static_file
from isccp2snowpex.reading.documents import period_days, read_document
from isccp2snowpex.reading.raster_grid import RasterGrid
from isccp2snowpex.reading.rasters import open_raster
from isccp2snowpex.snowpex.name_parser import FileName, is_ease_folder, version_folder
from isccp2snowpex.snowpex.names import ORIGINAL_FOLDER

ORIGINAL = "original"
_DATED_FILE = re.compile(r"([A-Za-z0-9]+_V\d{2,3})_(?:\d{8}_([A-Z]{3})\.|([A-Z]{3})_\d)")


@dataclass(frozen=True)
class Entry:
    """One period, as a delivery has it."""

    start: date
    # None if neither its name nor an XML file says.
    days: int | None
    # Its SCF or else its SEB raster, or without either its XML.
    name: FileName

    @property
    def has_raster(self) -> bool:
        return self.name.extension == "tif"

    def check_is_marked_missing(self) -> None:
        with about(self.name.path):
            if not read_document(self.name.path).says_missing:
                raise InputError("its raster is missing")


@dataclass(frozen=True)
class Step:
    """One place on a series' time axis."""

    period: Period
    # None for a period without a raster.
    name: FileName | None


@dataclass(eq=False)
class Series:
    product: str
    version: str
    folder: Path
    # Its SCF and SEB files, by folder. They are parsed only if the series is used.
    listing: dict[Path, list[str]] = field(default_factory=dict)
    # All the layers of which it has a dated file.
    dated_layers: set[str] = field(default_factory=set)

    @cached_property
    def entries(self) -> list[Entry]:
        """In order of date."""
        by_period: dict[tuple[Path, str], list[str]] = {}
        for folder, names in self.listing.items():
            for each in names:
                by_period.setdefault((folder, each[:-4].replace("_SEB", "_SCF")), []).append(each)
        parsed = (name_of(_speaking_for(folder, own)) for (folder, _), own in by_period.items())
        entries = (
            Entry(name.start, name.days or period_days(name), name)
            for name in parsed
            if name and name.start and name.extension != "nc"
        )
        return sorted(
            entries, key=lambda entry: (entry.start, entry.days or 0, entry.name.specifier or "")
        )

    @cached_property
    def _sample(self) -> tuple[RasterGrid, dict[str, str]]:
        """From the first raster that can be read."""
        paths = (
            folder / each
            for folder, names in self.listing.items()
            for each in names
            if each.endswith(".tif")
        )
        first_error = None
        for path in chain(paths, self.folder.glob(f"{self.product}_{self.version}_VAA.tif")):
            try:
                with about(path), open_raster(path) as raster:
                    return raster.grid, raster.tags
            except InputError as error:
                first_error = first_error or error
        raise first_error or InputError(f"{self.folder}: no period of {self.product} has a raster")

    @property
    def grid(self) -> RasterGrid:
        return self._sample[0]

    @property
    def tags(self) -> dict[str, str]:
        return self._sample[1]

    @property
    def is_ease(self) -> bool:
        return is_ease_folder(self.folder.parent.name) or self.grid.ease_name is not None

    @property
    def grid_name(self) -> str:
        grid, projection = self.grid, self.grid.projection
        is_original = (
            self.folder.parent.name == ORIGINAL_FOLDER and projection.epsg not in EASE_CODES
        )
        if projection.is_geographic or is_original:
            return ORIGINAL
        code = f"EPSG{projection.epsg}" if projection.epsg else "projected"
        return grid.ease_name or f"{code}_{abs(grid.width) * projection.unit_size:g}m"

    @property
    def title(self) -> str:
        return f"{self.product} {self.version} on {self.grid_name}"

    def check_is_whole(self) -> None:
        """A raster that was lost must not pass for a period without a product."""
        for entry in self.entries:
            if not entry.has_raster:
                entry.check_is_marked_missing()

    def static(self, layer: str) -> Path | None:
        return static_file(self.entries[0].name, layer)

    def extras(self, layer: str) -> dict[tuple[date, str], Path]:
        """Our sea ice or C2 variables, by the period's first day and the end of the name."""
        pattern = f"*/{self.product}_{self.version}_{layer}_*.tif"
        names = map(name_of, sorted(extra_folder(self.folder).glob(pattern)))
        return {
            (name.start, name.specifier or ""): name.path for name in names if name and name.start
        }

    @cached_property
    def mixture(self) -> str | None:
        """A message, if it holds products that cover the same days, as daily and weekly ones do."""
        for one, other in pairwise(self.entries):
            overlap = (other.start - one.start).days < (one.days or 1)
            if overlap and (one.days, one.name.specifier) != (other.days, other.name.specifier):
                return (
                    f"{self.title} has different products for the same days, such as "
                    f"{one.name.path.name} and {other.name.path.name}; "
                    "put each kind in a folder of its own"
                )
        return None

    @cached_property
    def steps(self) -> list[Step]:
        """Every period from the first to the last, even those for which there is no file."""
        if self.mixture:
            raise InputError(self.mixture)
        lengths = Counter(entry.days for entry in self.entries if entry.days)
        distances = Counter((b.start - a.start).days for a, b in pairwise(self.entries))
        if not lengths and not distances:
            raise InputError(f"{self.entries[0].name.path}: nothing says how long its period is")
        usual = (lengths or distances).most_common(1)[0][0]
        first_days = {entry.start.day for entry in self.entries}
        is_monthly = usual >= 28 and first_days == {1}
        is_half_monthly = usual in HALF_MONTHS and first_days <= {1, 16}

        def from_day(start: date) -> Period:
            if is_half_monthly and start.day in (1, 16):
                return _half_month_from(start)
            return Period.month_of(start) if is_monthly else Period(start, usual)

        steps: list[Step] = []
        for entry in self.entries:
            while (
                steps and (gap := from_day(steps[-1].period.end + timedelta(1))).end < entry.start
            ):
                steps.append(Step(gap, None))
            period = Period(entry.start, entry.days) if entry.days else from_day(entry.start)
            steps.append(Step(period, entry.name if entry.has_raster else None))
        return steps


def _speaking_for(folder: Path, names: list[str]) -> Path:
    """Of a period's files. SEB stands in for an SCF that was not made, but not for a lost one."""
    best, *rest = sorted(names, key=lambda name: ("_SCF" not in name, not name.endswith("tif")))
    if rest and not best.endswith("tif") and rest[0].endswith("tif"):
        with suppress(InputError):
            if read_document(folder / best).says_missing:
                return folder / rest[0]
    return folder / best


def _half_month_from(start: date) -> Period:
    return Period(start, 15 if start.day == 1 else Period.month_of(start).days - start.day + 1)


def find_series(root: Path, errors: list[str]) -> list[Series]:
    """Each folder that cannot be read adds a message to `errors`."""

    def unreadable(error: OSError) -> None:
        errors.append(f"{error.filename}: {reason(error)}")

    found: dict[tuple[Path, str], Series] = {}
    layers: dict[tuple[Path, str], set[str]] = {}
    for folder, names in product_folders(root, unreadable):
        tree = version_folder(folder / "file")
        by_stem: dict[str, list[str]] = {}
        for match in filter(None, map(_DATED_FILE.match, names)):
            stem, layer = match[1], match[2] or match[3]
            layers.setdefault((tree, stem), set()).add(layer)
            if layer in ("SCF", "SEB"):
                by_stem.setdefault(stem, []).append(match.string)
        for stem, own in by_stem.items():
            if any(name_of(folder / name) for name in own):
                product, version = stem.split("_")
                series = Series(product, version, tree, dated_layers=layers[tree, stem])
                found.setdefault((tree, stem), series).listing[folder] = own
    if not found and not errors:
        errors.append(f"{root}: no SCF or SEB raster was found")
    return [series for _, series in sorted(found.items())]
