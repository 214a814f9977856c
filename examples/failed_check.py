"""A check that fails, and its repair. The record is simulated: 80 years of sea levels that rise 3 mm a year."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be

years = np.arange(1945, 2025)
levels = stats.genextreme.rvs(0.1, 2 + 0.003 * (years - 1945), 0.1, random_state=4)
record = be.Maxima(pd.DataFrame({"year": years, "sea_level": levels}), "sea_level", time="year")

# The sampler is content with a model that ignores the rise. Convergence says nothing of the model's fit.
steady = be.GEV().fit(record, seed=1)
print(be.diagnose(steady))

# The predictive checks see it: the record has more of a trend than any that this model produces.
print("\nWithout a trend:", be.ppc(steady, seed=1).round(3), sep="\n")

# The repair is to let the location move with the year. Now no check objects.
rising = be.GEV(mu="year").fit(record, seed=1)
print("\nWith a trend:", be.ppc(rising, seed=1).round(3), sep="\n")

# The repaired model also predicts better, and its level for 2050 hardly depends on the priors.
ranking = be.compare({"steady": steady, "rising": rising}, at={"year": 2050})
print(ranking[["elpd_diff", "dse", "weight", "predictive_100"]].round(2))
print(be.sensitivity(rising, 100, at={"year": 2050}).round(2))

print("Wrote", be.report(rising, "sea_level.html", at={"year": 2050}, title="Simulated sea levels"))
