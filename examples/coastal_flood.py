"""How often do a high surge and high waves come in one storm? The daily readings are simulated."""

import numpy as np
import pandas as pd

import bayesevt as be

rng = np.random.default_rng(3)
days = pd.date_range("2001-01-01", "2020-12-31")
# Each reading is the larger of what the weather does to both and what it does to that one alone.
shared, *own = rng.gumbel(size=(3, len(days)))
surge, wave = (np.maximum(shared - 0.5, alone) + rng.normal(0, 0.4, len(days)) for alone in own)
table = pd.DataFrame({"date": days, "surge": 0.1 + 0.13 * surge, "wave": 2.5 + 0.8 * wave})

record = be.Pairs(table, ("surge", "wave"), time="date", thresholds=("97%", "97%"), run="2D")
idata = be.Joint(be.PoissonGPD(), be.PoissonGPD()).fit(record, seed=1)
apart = be.Joint(be.PoissonGPD(), be.PoissonGPD(), dependence="independent").fit(record, seed=1)

print(record)
print(f"chi is about {float(idata.posterior['chi'].median()):.2f}.")
print(be.return_level_table(be.margin(idata, "surge"), 100).round(2))
for name, fit in {"dependent": idata, "independent": apart}.items():
    period = be.predictive_joint_return_period(fit, {"surge": 1.2, "wave": 9})
    print(f"Taken as {name}, a storm passes both 1.2 m of surge and 9 m of waves once in {float(period):,.0f} years.")

years = be.simulate_years(idata, 100_000, seed=1)
print(f"The 100-year water level is at most about {(years['surge'] + 0.2 * years['wave']).quantile(0.99):.2f} m.")
be.plot.joint_periods(idata).figure.savefig("joint.png", dpi=100)
