"""Does pooling price better, and how fast is the simulation? The markets are simulated.

Run: python benchmarks/pricing.py market|tower
"""

import argparse
import resource
import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be

RETENTION, LIMIT, YEARS, CEDANTS, MARKETS = 3.0, 7.0, 8, 40, 20


def market() -> None:
    """Squared errors of the price of 7 xs 3 for 40 cedants with 0 to 30 claims each."""
    rng, errors = np.random.default_rng(0), []
    alone = be.Pareto(
        priors={"eta": 1, "alpha": be.Prior("Gamma", alpha=2, beta=1), "rate": be.Prior("Gamma", alpha=1, beta=0.5)}
    )
    for index in range(MARKETS):
        cedants = pd.DataFrame(
            {"cedant": range(CEDANTS), "threshold": rng.choice([1, 1.5, 2], CEDANTS), "years": YEARS}
        )
        alpha, rate = rng.lognormal(np.log(1.9), 0.2, CEDANTS), rng.lognormal(0.3, 0.5, CEDANTS)
        truth = rate * (RETENTION ** (1 - alpha) - (RETENTION + LIMIT) ** (1 - alpha)) / (alpha - 1)
        expected = YEARS * rate * cedants["threshold"].to_numpy() ** -alpha
        counts = stats.poisson.ppf(rng.random(CEDANTS) * stats.poisson.cdf(30, expected), expected).astype(int)
        owner = np.repeat(np.arange(CEDANTS), counts)
        sizes = stats.pareto.rvs(alpha[owner], scale=cedants["threshold"].to_numpy()[owner], random_state=rng)
        options = {"threshold": "threshold", "years": "years", "group": "cedant", "descriptors": cedants}
        pooled = be.PortfolioPareto().fit(
            be.Exceedances({"cedant": owner, "claim": sizes}, "claim", **options), seed=index
        )
        records = [
            be.Exceedances(sizes[owner == k], threshold=u, years=YEARS) for k, u in enumerate(cedants["threshold"])
        ]
        prices = {
            "pooled": be.net_premium(pooled, RETENTION, LIMIT).mean(("chain", "draw")).to_numpy(),
            "separate fits": [
                float(be.net_premium(alone.fit(x, sampler="exact", seed=0), RETENTION, LIMIT).mean()) for x in records
            ],
            "burning cost": np.bincount(owner, np.clip(sizes - RETENTION, 0, LIMIT), CEDANTS) / YEARS,
        }
        errors.append({name: np.mean((found - truth) ** 2) for name, found in prices.items()})
    table = pd.DataFrame(errors)
    print(
        pd.DataFrame(
            {
                "pooled over it": table["pooled"].mean() / table.mean(),
                "markets won": table.gt(table["pooled"], axis=0).sum(),
            }
        )
    )


def tower() -> None:
    claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10, time="year")
    idata = be.Pareto().fit(claims, seed=1)
    terms = {"reinstatements": 2, "reinstatement_rate": 1, "aggregate_deductible": 5}
    layers = [be.Layer(cover, **terms) for cover in ("8 xs 22", "20 xs 30", "50 xs 50", "100 xs 100", "300 xs 200")]
    start = time.perf_counter()
    be.price(idata, layers, simulations=1_000_000, seed=1)
    print(
        f"{time.perf_counter() - start:.2f} s; peak of the process "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["market", "tower"])
    warnings.simplefilter("ignore", be.BayesEVTWarning)
    {"market": market, "tower": tower}[parser.parse_args().study]()
