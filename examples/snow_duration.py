"""From a delivery to a map of mean snow duration and a trend.

Usage: python snow_duration.py DELIVERY FIGURE.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

MONTH_DAYS = xr.DataArray([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], dims="month")

delivery, figure_name = sys.argv[1:]
record = xr.open_dataset(delivery, engine="snowpex")

covers, mapped_areas = {}, []
for year, periods in record[["scf", "mapped_area"]].groupby("time.year"):
    # Month by month, so that a missing winter map counts like its neighbours and not like summer.
    monthly = periods.scf.groupby("time.month").mean() / 100
    # A pixel that lacks a whole month gets no value for the year.
    cover = monthly.reindex(month=range(1, 13)).weighted(MONTH_DAYS).mean("month", skipna=False)
    if cover.notnull().any():
        covers[year] = cover
        mapped_areas.append(periods.mapped_area.max("time"))
if len(covers) < 2:
    sys.exit("A trend needs at least two whole years.")

years, by_year = np.array(list(covers)), xr.concat(covers.values(), "year")
# Only pixels with a value in every year count, since a sum takes the others for free of snow.
is_always_known = by_year.notnull().all("year")
if not is_always_known.any():
    sys.exit("No pixel has a value in every month of all whole years.")
snow_km2 = (by_year * xr.concat(mapped_areas, "year")).where(is_always_known)
means = snow_km2.sum(("y", "x")).values / 1e6
slope, offset = np.polyfit(years, means, 1)
print(f"Trend of the yearly mean snow area: {slope * 10:+.3f} million km2 a decade")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
duration = by_year.mean("year") * 365
duration.plot.imshow(ax=left, cmap="YlGnBu", vmin=0, vmax=365, cbar_kwargs={"label": "Days a year"})
left.set(facecolor="0.8")
left.set(title="Mean snow duration", aspect="equal", xticks=[], yticks=[], xlabel="", ylabel="")
right.plot(years, means, "o", label="Yearly mean")
right.plot(years, slope * years + offset, label=f"{slope * 10:+.2f} a decade")
right.set(title="Snow area", ylabel="Million km²")
right.locator_params("x", integer=True)
right.legend()
if "[synthetic]" in record.attrs.get("caveats", ""):
    figure.suptitle("Synthetic data")
figure.savefig(figure_name, dpi=150)
