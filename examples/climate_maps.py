"""From a daily grid to maps of levels and of their change, for the tutorial docs/climate-maps.md.

The rain is simulated. It is heavier in the west, and grows with warming: by 3% a degree in the south, and 12% in the
north.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import bayesevt as be

# A climate model's output: every day from 1950 to June 2100, in a calendar without leap days
time = xr.date_range("1950-01-01", "2100-06-30", calendar="noleap", use_cftime=True)
years, lon, lat = np.arange(1950, 2101), np.linspace(0, 7, 8), np.linspace(45, 50, 6)
gmst = xr.DataArray(4 * ((years - 1950) / 150) ** 1.5, {"year": years})
growth = np.exp(gmst.sel(year=time.year).to_numpy()[:, None, None] * np.linspace(0.03, 0.12, 6)[:, None])
daily = np.random.default_rng(1).exponential(9 - 0.6 * lon, (len(time), 6, 8)) * growth
data = xr.Dataset(
    {"pr": (("time", "lat", "lon"), daily, {"units": "mm"}), "gmst": gmst}, {"time": time, "lat": lat, "lon": lon}
)

# With chunks the result is lazy, and any Dask scheduler can compute it. Without them the local cores are used.
maps = be.fit_many(
    be.GEV(scaling="gmst"),
    data.chunk(lon=4),
    dim="time",
    block="year",
    periods=100,
    at={"gmst": [1.5, 3]},
    against={"gmst": 0},
    level=80,
    seed=1,
).compute()
print(maps["status"].to_series().value_counts(), maps["notes"].to_series().value_counts(), sep="\n")
print(maps["predictive"].mean(("lat", "lon")).to_dataframe().round())

warm = maps.sel(gmst=3, period=100, drop=True)
panels = {
    "100-year rain at 3 degrees (mm)": warm["predictive"],
    "Its change from 0 degrees (mm)": warm["change_median"],
    "Times as likely: 80 mm, at least": warm["attribution_lower"].sel(measure="probability_ratio", drop=True),
}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
for ax, (title, values) in zip(axes, panels.items(), strict=True):
    values.plot(ax=ax, cmap="viridis_r", robust=True, center=False, cbar_kwargs={"label": ""})
    ax.set_title(title)
figure.savefig("climate-maps.png", dpi=80)
plt.close("all")
