"""A map of the 100-year rainfall on a grid. The maxima are simulated: wetter to the west, with a lake left out."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy import stats

import bayesevt as be

lon, lat = np.linspace(0, 7, 8), np.linspace(45, 49, 5)
location = 60 - 4 * lon + 3 * (lat[:, None] - 47)
values = stats.genextreme.rvs(-0.1, location, location / 4, (60, 5, 8), random_state=1)
rain = xr.DataArray(values, {"year": range(1961, 2021), "lat": lat, "lon": lon}, name="rain")
rain.loc[{"lat": 47, "lon": [3, 4]}] = np.nan

# With chunks the result is lazy, and any Dask scheduler can compute it. Without them the local cores are used.
levels = be.fit_many(be.GEV(), rain.chunk(lon=2), dim="year", periods=100, seed=1).compute().sel(period=100)
print(levels["status"].to_series().value_counts(), levels[["predictive", "ess"]].to_dataframe().describe(), sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
levels["predictive"].plot(ax=left, cmap="viridis_r", cbar_kwargs={"label": "mm"})
(levels["upper"] / levels["lower"]).plot(ax=right, cmap="plasma_r", cbar_kwargs={"label": "upper / lower"})
left.set_title("Predictive 100-year rainfall (simulated)")
right.set_title("Width of the 90% interval")
figure.savefig("rainfall_map.png", dpi=110)
