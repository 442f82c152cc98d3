"""Any provider's delivery as series of periods: one for each product, version and grid."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path

from isccp2snowpex.common.errors import InputError, about, reason
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import HALF_MONTHS, DateRange, Period
from isccp2snowpex.common.phrases import first_few
from isccp2snowpex.delivery.catalogue import (
    extra_folder,
    name_of,
    period_days,
    product_folders,
    read_document,
    static_file,
)
from isccp2snowpex.delivery.raster_grid import RasterGrid
from isccp2snowpex.delivery.rasters import open_raster
from isccp2snowpex.delivery.snow import DeliveredMap
from isccp2snowpex.grid.definitions import EASE_CODES
from isccp2snowpex.snowpex.layers import SIC
from isccp2snowpex.snowpex.name_parser import (
    FileName,
    is_ease_folder,
    version_folder,
    version_spellings,
)
from isccp2snowpex.snowpex.names import ORIGINAL_FOLDER
from isccp2snowpex.snowpex.provenance import Provenance

ORIGINAL = "original"
COVER_LAYERS = ("SCF", "SEB")
_DATED_FILE = re.compile(
    r"([A-Za-z0-9]+_V\d{2,3})_(?:\d{8}_(?:D\d+_[A-Z]{3}_(?=SWE))?([A-Z]{3})\.|([A-Z]{3})_\d)"
)


@dataclass(frozen=True)
class SeriesEntry:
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
        """Raise InputError unless the period's XML says that no product was made."""
        with about(self.name.path):
            if not read_document(self.name.path).says_missing:
                raise InputError(
                    "the raster that it describes is missing. Restore the raster, or set "
                    "productGenerated to NO if there never was one",
                    kind=Kind.MISSING_LAYER,
                )


@dataclass(frozen=True)
class Step:
    """One place on a series' time axis."""

    period: Period
    # None for a period without a raster.
    name: FileName | None


@dataclass(eq=False)
class Series:
    """The periods of one product and version on one grid."""

    product: str
    version: str
    folder: Path
    # Its SCF and SEB (or SWE) files, by folder. They are parsed only if the series is used.
    listing: dict[Path, list[str]] = field(default_factory=dict)
    # All the layers of which it has a dated file.
    dated_layers: set[str] = field(default_factory=set)

    @cached_property
    def entries(self) -> list[SeriesEntry]:
        """The periods that have a file, in order of date."""
        by_period: dict[tuple[Path, str], list[str]] = {}
        for folder, file_names in self.listing.items():
            for file_name in file_names:
                stem = file_name[:-4].replace("_SEB", "_SCF")
                by_period.setdefault((folder, stem), []).append(file_name)
        entries = []
        for (folder, _), file_names in by_period.items():
            name = name_of(_main_file(folder, file_names))
            if name and name.start and name.extension != "nc":
                entries.append(SeriesEntry(name.start, name.days or period_days(name), name))
        return sorted(
            entries, key=lambda entry: (entry.start, entry.days or 0, entry.name.specifier or "")
        )

    @cached_property
    def _sample(self) -> tuple[RasterGrid, Provenance | None]:
        """The grid and the provenance of the first raster that can be read."""
        paths = (
            folder / name
            for folder, names in self.listing.items()
            for name in names
            if name.endswith(".tif")
        )
        vaa_names = (
            f"{self.product}_{version}_VAA.tif" for version in version_spellings(self.version)
        )
        first_error = None
        for path in chain(paths, *map(self.folder.glob, vaa_names)):
            try:
                with about(path), open_raster(path) as raster:
                    return raster.grid, raster.provenance
            except InputError as error:
                first_error = first_error or error
        raise first_error or InputError(
            f"{self.folder}: no period of {self.product} has a raster. Check that the .tif files "
            "were copied along with the XML files",
            kind=Kind.MISSING_LAYER,
        )

    @property
    def grid(self) -> RasterGrid:
        return self._sample[0]

    @property
    def provenance(self) -> Provenance | None:
        """What its first raster was made from, or None if it is another provider's."""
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
    def name(self) -> str:
        """Its product and version, which it shares with the same maps on other grids."""
        return f"{self.product} {self.version}"

    @property
    def title(self) -> str:
        return f"{self.name} on {self.grid_name}"

    def check_is_whole(self) -> None:
        """Raise InputError if a raster is lost, lest it pass for a period without a product."""
        for entry in self.entries:
            if not entry.has_raster:
                entry.check_is_marked_missing()

    def check_has_any(self, dates: DateRange) -> None:
        """Raise InputError unless a period begins in the range."""
        if not any(entry.start in dates for entry in self.entries):
            raise InputError(
                f"no period of {self.title} begins between --start and --end. Its periods begin "
                f"from {self.entries[0].start} to {self.entries[-1].start}.",
                kind=Kind.NO_PERIODS,
            )

    def static(self, layer: str) -> Path | None:
        """Return the file of a layer that applies to all dates, if there is one."""
        return static_file(self.entries[0].name, layer)

    def extras(self, layer: str) -> dict[tuple[date, str], Path]:
        """Return our sea ice or C2 files, by the period's first day and the end of the name."""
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
                    f"{one.name.path.name} and {other.name.path.name}. Put each kind in a "
                    "folder of its own"
                )
        return None

    @cached_property
    def steps(self) -> list[Step]:
        """Every period from the first to the last, even those for which there is no file."""
        if self.mixture:
            raise InputError(self.mixture, kind=Kind.OVERLAP)
        lengths = Counter(entry.days for entry in self.entries if entry.days)
        distances = Counter((b.start - a.start).days for a, b in pairwise(self.entries))
        if not lengths and not distances:
            raise InputError(
                f"{self.entries[0].name.path}: neither its name nor an XML file says how long its "
                "period is. Put its XML file beside it",
                kind=Kind.BAD_METADATA,
            )
        usual = (lengths or distances).most_common(1)[0][0]
        first_days = {entry.start.day for entry in self.entries}
        is_monthly = usual >= 28 and first_days == {1}
        is_half_monthly = usual in HALF_MONTHS and first_days <= {1, 16}

        def from_day(start: date) -> Period:
            if is_half_monthly and start.day in (1, 16):
                return _half_month_from(start)
            is_whole_month = is_monthly and start.day == 1
            return Period.month_of(start) if is_whole_month else Period(start, usual)

        steps: list[Step] = []
        for entry in self.entries:
            while steps:
                gap = from_day(steps[-1].period.end + timedelta(1))
                if gap.end >= entry.start:
                    break
                steps.append(Step(gap, None))
            period = Period(entry.start, entry.days) if entry.days else from_day(entry.start)
            steps.append(Step(period, entry.name if entry.has_raster else None))
        return steps


def _main_file(folder: Path, names: list[str]) -> Path:
    """Return the file that stands for a period: its SCF, or its SEB if no SCF was made."""
    best, *rest = sorted(names, key=lambda name: ("_SCF" not in name, not name.endswith("tif")))
    if rest and not best.endswith("tif") and rest[0].endswith("tif"):
        with suppress(InputError):
            if read_document(folder / best).says_missing:
                return folder / rest[0]
    return folder / best


def _half_month_from(start: date) -> Period:
    return Period(start, 15 if start.day == 1 else Period.month_of(start).days - start.day + 1)


def find_series(
    root: Path, errors: list[Notice], main_layers: tuple[str, ...] = COVER_LAYERS
) -> list[Series]:
    """Return the series in and below a folder that have maps of any of `main_layers`.

    A folder that cannot be read, or that holds copies of a series' files, is left out and adds a
    notice to `errors`.
    """

    def unreadable(error: OSError) -> None:
        errors.append(Notice.error(Kind.UNREADABLE, reason(error)).about(error.filename))

    # Both are by version folder, product and version number, since V01 and V001 are one version.
    all_series: dict[tuple[Path, str, int], Series] = {}
    layers: dict[tuple[Path, str, int], set[str]] = {}
    for folder, file_names in product_folders(root, unreadable):
        tree = version_folder(folder / "file")
        for stem, by_layer in _dated_files(file_names).items():
            product, version = stem.split("_")
            key = tree, product, int(version[1:])
            layers.setdefault(key, set()).update(by_layer)
            snow_files = sorted(name for layer in main_layers for name in by_layer.get(layer, []))
            if any(name_of(folder / file_name) for file_name in snow_files):
                series = Series(product, version, tree, dated_layers=layers[key])
                listing = all_series.setdefault(key, series).listing
                listing.setdefault(folder, []).extend(snow_files)
    if not all_series and not errors:
        text = (
            f"{root} holds no SCF or SEB raster, such as ISCCP_V01_19970128_SCF.tif. Give the "
            "folder that convert wrote, or another SnowPEx delivery"
        )
        errors.append(Notice.error(Kind.NOT_A_DELIVERY, text))
    return _without_copies([all_series[key] for key in sorted(all_series)], errors)


def _dated_files(file_names: list[str]) -> dict[str, dict[str, list[str]]]:
    """Return the names of dated files, by their PRODUCT_Vxx and then by their layer."""
    by_stem: dict[str, dict[str, list[str]]] = {}
    for file_name in file_names:
        if match := _DATED_FILE.match(file_name):
            by_stem.setdefault(match[1], {}).setdefault(match[2] or match[3], []).append(file_name)
    return by_stem


def _without_copies(candidates: list[Series], errors: list[Notice]) -> list[Series]:
    """Return the series that are not backups of others, and add a notice for those that are."""
    originals: list[Series] = []
    # A backup's path is longer than its original's, as 1997.bak and "Copy of V01" are.
    for series in sorted(candidates, key=lambda series: len(str(series.folder))):
        complaints = (_describe_copy(series, original) for original in originals)
        if complaint := next(filter(None, complaints), None):
            errors.append(Notice.error(Kind.DUPLICATE_FILES, complaint))
        else:
            originals.append(series)
    return [series for series in candidates if series in originals]


def _describe_copy(copy: Series, original: Series) -> str | None:
    """Return a message if `copy` is a backup that lies inside or beside `original`."""
    is_inside = copy.folder.is_relative_to(original.folder)
    is_near = is_inside or copy.folder.parent == original.folder.parent
    if not is_near or copy.product != original.product:
        return None
    if copy.version not in version_spellings(original.version):
        return None
    copies, originals = _folders_by_file(copy), _folders_by_file(original)
    duplicates = sorted(copies.keys() & originals.keys(), key=lambda name: (name[-3:], name))
    is_renamed_year = is_inside and re.match(r"\d{4}\D", copy.folder.name)
    if not duplicates and not is_renamed_year:
        return None
    with suppress(InputError):
        if not copy.grid.is_same_as(original.grid):
            return None
    if not duplicates:
        return (
            f"{copy.folder} looks like a renamed year's folder, so its files "
            f"({first_few(sorted(copies))}) were not used. Name it after its year alone, "
            "or move it out of the delivery"
        )
    return (
        f"{copies[duplicates[0]]} holds duplicates of files in {originals[duplicates[0]]} "
        f"({first_few(duplicates)}), so it was not used. Move one copy out of the delivery"
    )


def _folders_by_file(series: Series) -> dict[str, Path]:
    """Return the folder of each of a series' SCF and SEB files, by the file's name."""
    return {name: folder for folder, names in series.listing.items() for name in names}


def delivered_maps(series: Series, sea_ice: bool) -> dict[SeriesEntry, DeliveredMap | None]:
    """Return each period's map, or None if it has none. Raises InputError if no SIC is there."""
    if not sea_ice:
        return {
            entry: DeliveredMap(entry.name) if entry.has_raster else None
            for entry in series.entries
        }
    ours = {start: path for (start, _), path in series.extras(SIC.name).items()}
    maps: dict[SeriesEntry, DeliveredMap | None] = {}
    for entry in series.entries:
        path = ours.get(entry.start) or entry.name.sibling(SIC.name)
        maps[entry] = DeliveredMap(entry.name, path) if path.is_file() else None
    if not any(maps.values()):
        raise InputError(
            f"{series.title} has no sea ice concentration (SIC), which --sea-ice needs. "
            "Repeat the convert command with --layers SCF,SEB,QUM,SIC",
            kind=Kind.MISSING_LAYER,
        )
    return maps


def maps_by_period(
    series: Series, sea_ice: bool, dates: DateRange
) -> list[tuple[Period, DeliveredMap | None]]:
    """Return every period in a range with its map, even the periods that have no file."""
    series.check_has_any(dates)
    by_start: dict[date, list[DeliveredMap | None]] = {}
    for entry, delivered in delivered_maps(series, sea_ice).items():
        by_start.setdefault(entry.start, []).append(delivered)
    periods = (step.period for step in series.steps if step.period.start in dates)
    return [(period, (by_start.get(period.start) or [None]).pop(0)) for period in periods]
