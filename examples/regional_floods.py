"""Twenty gauges, some with only a few years, and a site with none. The region is simulated."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be

rng = np.random.default_rng(2)
sites = pd.DataFrame({"site": [f"G{k:02d}" for k in range(20)], "area": rng.lognormal(5, 1, 20).round()})
records = []
for site, area in sites.itertuples(index=False):
    years, index = np.arange(2025 - rng.integers(3, 50), 2025), 4 * area**0.75 * rng.lognormal(0, 0.25)
    flows = stats.genextreme.rvs(-0.1, index, index * rng.lognormal(-1, 0.15), len(years), random_state=rng)
    records.append(pd.DataFrame({"site": site, "year": years, "flow": flows}))

record = be.Maxima(pd.concat(records), "flow", time="year", group="site", descriptors=sites)
idata = be.RegionalGEV(index="log(area)").fit(record, seed=1)
print(be.return_level_table(idata, 100).head().round())
print("Sites that do not fit:", be.heterogeneity(idata, seed=1).attrs["misfits"])
print("Dependence between sites:", be.site_correlation(idata).attrs)
print("Growth curve:", be.growth_curve(idata, [10, 100]).median(("chain", "draw")).to_series().round(2).to_dict())

print("\nAn ungauged site of 300 km2:")
print(be.return_level_table(idata, 100, at={"area": 300}).round())

print("\nThe same site after three years of gauging:")
new_site = be.GEV(priors=be.site_priors(idata, at={"area": 300})).fit([240, 410, 300], seed=1)
print(be.return_level_table(new_site, 100).round())
