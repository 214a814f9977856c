"""A flood study from a USGS download to a report, and on to a region. All the data are simulated.

It writes its files to the folder flood_study. docs/flood-study.md goes through it.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import cdist

import bayesevt as be

folder, rng = Path("flood_study"), np.random.default_rng(4)
folder.mkdir(exist_ok=True)


def simulate_gauge() -> None:
    """A peak file as the USGS Water Data API writes it: 60 gauged years, 4 of them dry, and one historic flood."""
    flows = 10 ** rng.normal(3.6, 0.25, 60)
    flows[[7, 21, 33, 50]] = [90, 260, 150, 40]
    years = np.append(1913, np.arange(1961, 2021))
    peaks = {"monitoring_location_id": "USGS-00000001", "parameter_code": "00060", "unit_of_measure": "ft^3/s"}
    peaks |= {
        "time": [f"{year}-04-10" for year in years],
        "water_year": years,
        "value": np.append(21_000, flows.round()),
    }
    pd.DataFrame(peaks | {"qualifier": ["HISTORIC"] + [""] * 60}).to_csv(folder / "peaks.csv", index=False)


def simulate_region(count: int = 20) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Gauges that flood together, and whose floods are larger towards the north than their areas say."""
    sites = pd.DataFrame({"site": [f"G{k:02d}" for k in range(count)], "area": rng.lognormal(5, 1, count)})
    sites = sites.assign(lon=rng.uniform(-86, -83, count), lat=rng.uniform(42, 45, count))
    place = sites[["lon", "lat"]] * [80, 111]
    correlation = 0.7 * np.exp(-cdist(place, place) / 250) + 0.3 * np.eye(count)
    ranks = stats.norm.cdf(rng.multivariate_normal(np.zeros(count), correlation, 40))
    index = (40 * sites["area"] ** 0.8 * rng.lognormal(0.4 * (sites["lat"] - 43.5), 0.15)).to_numpy()
    flows = pd.DataFrame(stats.genextreme.ppf(ranks, -0.1, index, 0.35 * index), range(1981, 2021), sites["site"])
    return flows.rename_axis("year").stack().rename("flow").reset_index(), sites


# One gauge
simulate_gauge()
gauge = be.read_peaks(folder / "peaks.csv", perception=[(1900, 1960, 18_000)], low_outlier="mgbt")
idata = be.LogPearson3(priors={"skew": be.Prior("Normal", mu=-0.1, sigma=0.35)}).fit(gauge, seed=1)
print(gauge.notes[-1], be.return_level_table(idata, [25, 100, 500]).round(-2), sep="\n")
be.plot.return_levels(idata, axis="probability", longest=500).figure.savefig(folder / "frequency.png", dpi=90)
be.report(idata, folder / "report.html", title="Simulated Creek")

# Its region
peaks, sites = simulate_region()
record = be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)
region = be.RegionalGEV(index="log(area)", dependence=True, lonlat=("lon", "lat")).fit(record, seed=1)
print(be.return_level_table(region, 100, at={"area": 300, "lon": -84.5, "lat": [42.5, 44.5]}).round(-2))
floods = be.simulate_years(region, 20_000, seed=1) > be.predictive_return_level(region, 25).to_series()
print(f"Five gauges or more pass their 25-year flood in {(floods.sum(axis=1) >= 5).mean():.1%} of years.")
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
be.plot.site_map(region, "residuals", ax=left)
be.plot.site_correlation(region, ax=right)
figure.savefig(folder / "region.png", dpi=90)
plt.close("all")
