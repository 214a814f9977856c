"""Two questions of Reiss and Thomas (chapters 18 and 19) that are not about years. All data are simulated."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be

rng = np.random.default_rng(2)

# The deepest pit, in mm, in each of 42 inspected units of a tank. A unit takes the place of a year.
pits = be.Maxima(rng.gumbel(1.0, 0.36, 42))
gumbel = be.GEV(priors={"xi": 0}).fit(pits, seed=1)
print("The depth that one unit in 100 passes. Its true value is 2.66.")
print(be.return_level_table(gumbel, 100).round(2))
deepest = be.predictive_t_year_quantile(gumbel, years=100, q=0.95)
print(f"With probability 95%, no pit in a tank of 100 units is deeper than {float(deepest):.2f} mm.")
print(
    be.compare({"Gumbel": gumbel, "GEV": be.GEV().fit(pits, seed=1)}, seed=1)[["elpd_diff", "dse", "level_100"]].round(
        2
    )
)

# One year's deaths over the age of 98, counted by completed years of age.
ages = np.floor(stats.genpareto.rvs(-0.09, 98, 2.0, 3675, random_state=rng))
deaths = pd.Series(ages).value_counts().sort_index()
bands = pd.DataFrame({"lower": deaths.index, "upper": deaths.index + 1, "count": deaths.to_numpy()})
idata = be.PoissonGPD().fit(be.Exceedances(bands, threshold=98, years=1), seed=1)
lower, median, upper = np.quantile(be.endpoint(idata), [0.05, 0.5, 0.95], method="nearest")
print(f"\nThe oldest of {len(ages):,} died at {ages.max():.0f}.")
print(
    f"The limit of life is about {median:.0f}, and with probability 90% from {lower:.0f} to {upper:.0f}. It truly is "
    "120."
)
