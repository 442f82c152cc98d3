"""From a delivery to a map of mean snow duration and a trend.

Usage: python snow_duration.py DELIVERY FIGURE.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

delivery, figure_name = sys.argv[1:]
record = xr.open_dataset(delivery, engine="snowpex")

durations, areas = [], {}
for year, periods in record[["scf", "mapped_area"]].groupby("time.year"):
    # A year that lacks a season would bias both results.
    observed = periods.scf.notnull().any(("y", "x"))
    if np.unique(periods.time.dt.month[observed]).size < 12:
        continue
    # Means skip what has no value. A sum would count it as free of snow.
    cover = periods.scf.mean("time") / 100
    durations.append(cover * 365)
    areas[year] = float((cover * periods.mapped_area.max("time")).sum()) / 1e6
if len(areas) < 2:
    sys.exit("A trend needs at least two whole years.")

years, means = np.array(list(areas.items())).T
slope, offset = np.polyfit(years, means, 1)
print(f"Trend of the yearly mean snow area: {slope * 10:+.3f} million km2 a decade")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
duration = xr.concat(durations, "year").mean("year")
duration.plot.imshow(ax=left, cmap="YlGnBu", vmin=0, vmax=365, cbar_kwargs={"label": "Days a year"})
left.set(facecolor="0.8")
left.set(title="Mean snow duration", aspect="equal", xticks=[], yticks=[], xlabel="", ylabel="")
right.plot(years, means, "o", label="Yearly mean")
right.plot(years, slope * years + offset, label=f"{slope * 10:+.2f} a decade")
right.set(title="Snow area", ylabel="Million km²")
right.locator_params("x", integer=True)
right.legend()
figure.savefig(figure_name, dpi=150)
