"""Maps the first and the last day of snow, and its duration, for each winter from August to July.

Usage: python snow_season.py DELIVERY FOLDER

It writes FOLDER/seasons.nc with all winters, and a picture of each. A pixel has snow in a period
if at least half of it is covered. Dates are as exact as the product's periods are long.
A day without a value counts like the nearest day that has one. A pixel that lacks more than 15
days of a winter gets no result.
"""

import sys
import warnings
from functools import reduce
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.patheffects import withStroke

DAY = np.timedelta64(1, "D")
MOST_MISSING_DAYS = 15
MONTH_STARTS = {"Aug": 0, "Oct": 61, "Dec": 122, "Feb": 184, "Apr": 243, "Jun": 304}
TITLES = {
    "first_day": "First day of snow",
    "last_day": "Last day of snow",
    "duration": "Days with snow",
}


def season(record, year):
    """Return the maps of the winter that begins on 1 August of a year, or None without data."""
    august = np.datetime64(f"{year}-08-01")
    length = (np.datetime64(f"{year + 1}-08-01") - august) / DAY
    # Each period's first day and the day after its last, counted from 1 August.
    begins, ends = np.clip((record.time_bnds.values - august) / DAY, 0, length).T
    # Where periods overlap, each day counts once.
    begins[1:] = np.maximum(begins[1:], np.maximum.accumulate(ends)[:-1])
    blank = xr.full_like(record.scf.isel(time=0, drop=True), np.nan).drop_attrs(deep=False)
    first, last, duration, observed = blank, blank, blank.fillna(0), blank.fillna(0)
    # Each pixel's latest period with a value: the day after it, and whether it had snow.
    seen_until, had_snow = blank, blank.notnull()
    # One period at a time, so that a fine grid needs little memory.
    for step in np.flatnonzero(ends > begins):
        cover = record.scf.isel(time=step, drop=True).load()
        has_value, has_snow, end = cover.notnull(), cover >= 50, ends[step]
        # The periods on either side of a gap share its days.
        begin = ((seen_until + begins[step]) // 2).fillna(0)
        snow_reaches_gap = had_snow & has_value
        duration = duration + (begin - seen_until).where(snow_reaches_gap, 0)
        duration = duration + has_snow * (end - begin)
        first = first.where(first.notnull() | ~has_snow, begin)
        last = last.where(~snow_reaches_gap, begin - 1).where(~has_snow, end - 1)
        observed = observed + has_value * (end - begins[step])
        seen_until = seen_until.where(~has_value, end)
        had_snow = has_snow | (had_snow & ~has_value)
    # The last period with a value also stands for the days after it.
    duration = duration + (length - seen_until).where(had_snow, 0)
    last = last.where(~had_snow, length - 1)
    is_known = observed >= length - MOST_MISSING_DAYS
    maps = xr.Dataset({"first_day": first, "last_day": last, "duration": duration}).where(is_known)
    return maps if is_known.any() else None


def land_percent(record):
    """Return each pixel's share of land. If that varies by period, return the largest."""
    valid = record.valid_percent
    return reduce(np.maximum, valid) if "time" in valid.dims else valid


def draw(maps, land, year, path, is_synthetic=False):
    """Draw one winter's three maps side by side, given each pixel's land in per cent."""
    figure, panels = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
    heading = f"The winter of {year} to {year + 1}. Grey land has no snow, or too few data"
    figure.suptitle(f"Synthetic data. {heading}" if is_synthetic else heading)
    rows, columns = np.nonzero(maps.duration.values > 0)
    if len(rows) > 1:  # leave out the tropics, but keep some land around the snow
        margin = maps.sizes["y"] // 12 + 1
        y, x = (slice(max(at.min() - margin, 0), at.max() + margin + 1) for at in (rows, columns))
        maps, land = maps.isel(y=y, x=x), land.isel(y=y, x=x)
    for axes, (name, title) in zip(panels, TITLES.items(), strict=True):
        axes.contourf(land.x, land.y, land, levels=[50, 101], colors="0.85", zorder=-1)
        # The coast is where half of a pixel is land. A white edge shows it on dark colours.
        coast = axes.contour(land.x, land.y, land, levels=[50], colors="black", linewidths=0.5)
        coast.set_path_effects([withStroke(linewidth=1.3, foreground="white")])
        shown = maps[name].where(maps.duration > 0)
        image = shown.plot.imshow(ax=axes, vmin=0, vmax=365, add_colorbar=False)
        bar = figure.colorbar(image, orientation="horizontal", shrink=0.9)
        if name != "duration":
            bar.set_ticks(list(MONTH_STARTS.values()), labels=list(MONTH_STARTS))
        axes.set(title=title, aspect="equal")
        axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    figure.savefig(path, dpi=120)
    plt.close(figure)


def main(delivery, folder):
    with warnings.catch_warnings(action="ignore"):  # its caveats are printed plainly below
        record = xr.open_dataset(delivery, engine="snowpex")
    if "caveats" in record.attrs:
        print(record.caveats, file=sys.stderr)
    years = record.time.dt.year.values
    winters = {}
    for year in range(years.min() - 1, years.max() + 1):
        if (maps := season(record, year)) is not None:
            winters[year] = maps
    if not winters:
        sys.exit("The delivery has no whole winter from August to July.")
    folder.mkdir(parents=True, exist_ok=True)
    land, caveats = land_percent(record), record.attrs.get("caveats", "")
    for year, maps in winters.items():
        draw(maps, land, year, folder / f"winter-{year}.png", "[synthetic]" in caveats)
        print(folder / f"winter-{year}.png")
    seasons = xr.concat(winters.values(), xr.DataArray(list(winters), dims="winter"))
    for name, title in TITLES.items():
        counted = "" if name == "duration" else ", in days after 1 August"
        seasons[name].attrs = {"long_name": title + counted, "grid_mapping": "spatial_ref"}
    if caveats:
        seasons.attrs["caveats"] = caveats
    seasons.to_netcdf(folder / "seasons.nc")
    print(folder / "seasons.nc")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]))
