"""Three centuries of flood marks beside 30 gauged years. The record is simulated, with a 100-year flood of 381."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be

years = np.arange(1695, 2025)
river = pd.DataFrame({"year": years, "flow": stats.genextreme.rvs(-0.15, 115, 40, len(years), random_state=8)})
gauged = river[river["year"] >= 1995]

# Before the gauge, every flood over 350 left a mark, from which its flow is known to within a fifth.
marks = river[(river["year"] < 1995) & (river["flow"] > 350)]
marks = pd.DataFrame({"year": marks["year"], "lower": 0.8 * marks["flow"], "upper": 1.2 * marks["flow"]})
both = be.Maxima(
    pd.concat([marks, gauged]), "flow", time="year", lower="lower", upper="upper", perception=[(1695, 1994, 350)]
)
print(both)

expert = be.Prior("Normal", mu=520, sigma=80)
fits = {
    "the gauge alone": be.GEV().fit(be.Maxima(gauged, "flow", time="year"), seed=1),
    "with the flood marks": be.GEV().fit(both, seed=1),
    "and an expert's 500-year flood": be.GEV(priors={"level_500": expert}).fit(both, seed=1),
}
print(pd.concat({name: be.return_level_table(idata, 100) for name, idata in fits.items()}).round())
