"""Records and fits that several test files share. Everything but the embedded tables is simulated."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as be

ROOT = Path(__file__).parent.parent
FEATHER = be.Maxima(be.datasets.load("feather"), "flow", time="year")
FIRE = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10, time="year")


def shared(relative):
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{relative}, which the project may not carry")
    return path


def gamma(shape, rate, **bounds):
    return be.Prior("Gamma", alpha=shape, beta=rate, **bounds)


def normal(mu, sigma, **bounds):
    return be.Prior("Normal", mu=mu, sigma=sigma, **bounds)


def trend_table(slope=0.5, xi=-0.1, size=60, seed=3):
    rng, year = np.random.default_rng(seed), np.arange(2021 - size, 2021)
    level = stats.genextreme.rvs(-xi, 100 + slope * (year - year.mean()), 10, random_state=rng)
    return pd.DataFrame(
        {"year": year, "level": level, "soi": rng.normal(size=size), "region": ["N", "S"] * (size // 2)}
    )


CASES = {
    "gev": (be.GEV(), FEATHER),
    "trend": (be.GEV(mu="year"), be.Maxima(trend_table(), "level", time="year")),
    "minima": (be.GEV(), be.Maxima(200 - trend_table(slope=0)["level"], tail="lower")),
    "gpd": (be.PoissonGPD(), FIRE),
    "restricted": (be.Pareto(priors={"alpha": gamma(4, 2), "rate": gamma(2, 1), "eta": 1}), FIRE),
    "pareto": (be.Pareto(priors={"alpha": gamma(4, 2, lower=1.1), "rate": gamma(2, 1), "eta": gamma(4, 4)}), FIRE),
    "log_pareto": (be.LogPareto(), FIRE),
}


@cache
def fit(name):
    model, record = CASES[name]
    return model.fit(record, seed=1, draws=2000)


def draws(idata, name):
    return idata.posterior[name].to_numpy().ravel()


def assert_follows(sample, cdf, tolerance=0.035):
    """The largest gap between the draws' and a reference distribution: 0.035 is the 1% point for 2,000 draws."""
    assert stats.kstest(np.ravel(sample), cdf).statistic < tolerance


def grid_cdf(grid, log_density):
    """The cdf of an unnormalised density on an even grid."""
    weights = np.exp(log_density - log_density.max())
    return lambda x: np.interp(x, grid, (np.cumsum(weights) - weights / 2) / weights.sum())
