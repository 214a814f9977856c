"""Are the Feather River's floods growing, and what would that mean for a dam built to last 50 years?"""

import pandas as pd

import bayesevt as be

record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
model = be.GEV(mu="year")
print(record, model.priors_for(record), sep="\n")

idata = model.fit(record, seed=1)
slope = idata.posterior["mu_coef"].sel(mu_term="year")
print(f"\nThe location moves by {float(slope.median()):,.0f} cfs a year; P(rising) = {float((slope > 0).mean()):.2f}")

print("\nReturn levels in 1960:")
print(be.return_level_table(idata, [10, 100], at={"year": 1960}).round(-3))

# The trend is carried on for 25 years, and then held.
path = pd.DataFrame({"year": [min(year, 1985) for year in range(1961, 2011)]})
design = be.predictive_t_year_quantile(idata, years=50, q=0.9, path=path)
print(f"\nWith probability 90%, no flood of 1961-2010 exceeds {float(design):,.0f} cfs.")
