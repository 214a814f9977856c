"""Do default fits sample cleanly on awkward records? The records are simulated.

Run: python benchmarks/robustness.py [--records 100] [--seed 0]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be
from bayesevt.fits.fit import Fit


def awkward_record(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """15 to 200 values, rounded to between a twentieth and half of their scale, in units from 1e-6 to 1e9."""
    size, xi = round(np.exp(rng.uniform(np.log(15), np.log(200)))), rng.uniform(-0.45, 0.5)
    values = stats.genextreme.rvs(-xi, loc=rng.uniform(2, 50), size=size, random_state=rng)
    grain = rng.choice([0.05, 0.1, 0.25, 0.5])
    return np.round(values / grain) * grain * 10 ** rng.uniform(-6, 9), xi


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, rows = np.random.default_rng(options.seed), []
    warnings.simplefilter("ignore", be.BayesEVTWarning)
    for index in range(options.records):
        values, xi = awkward_record(rng)
        idata = be.GEV().fit(values, seed=index, progress=False)
        found = Fit(idata).convergence
        rows.append(
            {
                "values": len(values),
                "xi": xi,
                "divergences": found.divergences,
                "ess": min(found.ess.values()),
                "rhat": max(found.rhat.values()),
                "retries": idata.sample_stats.attrs["retries"],
            }
        )
    table = pd.DataFrame(rows)
    clean = (table["divergences"] == 0) & (table["ess"] > 400)
    print(f"No divergence and ESS over 400: {clean.sum()} of {len(table)}")
    print(f"Needed a second attempt: {(table['retries'] > 0).sum()}; R-hat over 1.01: {(table['rhat'] > 1.01).sum()}")
    print(f"Least ESS of a fit: median {table['ess'].median():.0f}, worst {table['ess'].min():.0f}")
    if not clean.all():
        print(table[~clean].to_string())
    raise SystemExit(0 if clean.mean() >= 0.99 else 1)


if __name__ == "__main__":
    main()
