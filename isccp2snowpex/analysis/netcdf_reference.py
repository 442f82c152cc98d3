"""Finds the netCDF files of a reference, and the series of a delivery that they are put beside."""

import os
from collections.abc import Callable, Hashable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from isccp2snowpex.common.errors import Error, InputError, OptionError, about, reason
from isccp2snowpex.common.notices import Kind, Notice
from isccp2snowpex.common.periods import DateRange, Period
from isccp2snowpex.delivery.choice import SeriesChoice, all_series, one_series
from isccp2snowpex.delivery.series import Series, find_series
from isccp2snowpex.delivery.snow import Snow

MOST_NETCDF_FILES = 100_000
_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_UNREAD_FORMATS = {
    b"\x0e\x03\x13\x01": (
        "HDF4",
        "'gdal_translate -of netCDF LAYER MAP.nc' ('gdalinfo' lists its layers), and add its "
        "date with 'cdo settaxis,YYYY-MM-DD,00:00,1day MAP.nc FILE.nc'",
    ),
    b"GRIB": ("GRIB", "'cdo -f nc4 setgridtype,regular FILE FILE.nc'"),
    b"\x1f\x8b": ("compressed with gzip", "'gunzip'"),
}
GRIDDED_SUFFIXES = (
    *(".nc", ".nc4", ".cdf"),
    *(".h5", ".hdf", ".hdf4"),
    *(".grib", ".grb", ".grib2", ".grb2"),
)


class Regridded(NamedTuple):
    """A netCDF product, and the series onto whose grid it is brought."""

    series: Series
    title: str
    periods: Sequence[tuple[Period, Hashable]]
    read: Callable[..., Snow]
    caveats: Sequence[Notice]
    # How the files were understood.
    note: Notice


def netcdf_files(paths: Sequence[Path]) -> list[Path]:
    """Return the netCDF files that the paths name or hold, or none if they name a delivery."""
    files = []
    for path in paths:
        if path.is_dir():
            if not find_series(path, []):
                files += _gridded_files_in(path)
        elif len(paths) > 1 or path.suffix.lower() not in (".tif", ".xml"):
            files.append(path)
    if len(paths) > 1 and not files:
        raise OptionError("the reference is one delivery, or netCDF files. Name just one delivery.")
    if len(files) > MOST_NETCDF_FILES:
        raise InputError(
            f"the reference has over {MOST_NETCDF_FILES:,} files. Compare some years at a time.",
            kind=Kind.TOO_LARGE,
        )
    for path in files:
        _check_is_netcdf(path)
    return list(dict.fromkeys(files))


def _gridded_files_in(root: Path) -> list[Path]:
    files: list[Path] = []
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        visible = (name for name in names if not name.startswith("."))
        files += (Path(folder, name) for name in visible if name.lower().endswith(GRIDDED_SUFFIXES))
    return sorted(files)


def _check_is_netcdf(path: Path) -> None:
    try:
        with path.open("rb") as file:
            head = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None
    with about(path, Kind.OTHER_FORMAT):
        for mark, (name, tool) in _UNREAD_FORMATS.items():
            if head.startswith(mark):
                raise InputError(f"it is {name}. Turn it into netCDF with {tool}.")
        if not head.startswith(_NETCDF_MARKS):
            raise InputError(
                "it is neither a netCDF file nor a SnowPEx delivery. If it is a download, check "
                "that you did not get a login page instead."
            )


def regrid(
    root: Path, choice: SeriesChoice, files: list[Path], hints: dict[str, Any], dates: DateRange
) -> Regridded:
    """Return a delivery's series, and a reference that is brought onto its grid."""
    if not (find_spec("netCDF4") and find_spec("cf_units")):
        raise Error(
            "a netCDF reference needs the packages netCDF4 and cf-units. Run 'pip install netCDF4 "
            "cf-units'.",
            kind=Kind.MISSING_PACKAGE,
        )
    from isccp2snowpex.analysis.coverage import coverage_caveats
    from isccp2snowpex.analysis.regridding import Regridder
    from isccp2snowpex.user_files.netcdf.hints import Hints
    from isccp2snowpex.user_files.netcdf.product import read_product

    product = read_product(files, Hints(**hints))
    # A product on one of the delivery's own grids, as an export is, needs no regridding there.
    alike = []
    for series in choice.among(all_series(root), root):
        if series.grid.shape == product.grid.shape and Regridder(product, series.grid).cells_a_side:
            alike.append(series)
    series = alike[0] if len(alike) == 1 else one_series(root, choice)
    series.check_is_whole()
    regridder = Regridder(product, series.grid)
    # The name of the one file, or of the folder that holds them all.
    title = os.path.basename(os.path.commonpath(map(os.path.abspath, files)))
    if regridder.cells_a_side is None:
        raise InputError(
            f"{title}, with {product.grid.describe()}, lies outside the grid of {series.title}. "
            "Choose a grid that covers it, such as --grid original.",
            kind=Kind.NOTHING_IN_COMMON,
        )
    method = "averaged by area onto" if regridder.is_averaged else "taken by nearest neighbour onto"
    text = f"{title} is read as {product.describe()}. It is {method} the grid of {series.title}."
    note = Notice.note(Kind.READ_AS, text)
    coverage = coverage_caveats(series, product, regridder, dates)
    caveats = (*product.caveats, *product.grid.caveats, *coverage)
    return Regridded(series, title, product.periods, regridder.read, caveats, note)
