"""One contender's fits of one record, in a process of its own. `speed.py` runs this.

Run: python benchmarks/contenders.py CONTENDER MODEL RECORD.csv CALLS
"""

import json
import re
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

Draws = list[np.ndarray]  # (chain, draw) for each parameter
OF_MAXIMA = ("gev", "trend")


def ours(model: str, data: pd.DataFrame, seed: int) -> Draws:
    import bayesevt as be

    chosen = {"gev": be.GEV(), "trend": be.GEV(mu="x"), "gpd": be.PoissonGPD(), "pareto": be.Pareto()}[model]
    record = (
        be.Maxima(data, "y") if model in OF_MAXIMA else be.Exceedances(data, "y", threshold=10, years=len(data) / 2)
    )
    return [
        x.to_numpy().reshape(4, -1) for x in chosen.fit(record, seed=seed, progress=False).posterior.data_vars.values()
    ]


def by_hand(model: str, data: pd.DataFrame, seed: int) -> Draws:
    import pymc as pm

    y = data["y"].to_numpy()
    with pm.Model():
        sigma = pm.LogNormal("sigma", np.log(y.std()), 1.5)
        xi = pm.LogNormal("xi", -1, 1) if model == "pareto" else pm.Normal("xi", 0, 0.3, initval=0.01)
        if model in OF_MAXIMA:
            mu = pm.Normal("mu", y.mean(), 10 * y.std()) + (
                pm.Normal("slope", 0, 1) * data["x"].to_numpy() if model == "trend" else 0
            )
        else:
            mu = 10
            pm.Poisson("count", pm.Gamma("rate", 1, 0.5) * len(y) / 2, observed=len(y))
        t = 1 + xi * (y - mu) / sigma
        logp = -pm.math.log(sigma) - (1 + 1 / xi) * pm.math.log(t) - (t ** (-1 / xi) if model in OF_MAXIMA else 0)
        pm.Potential("y", pm.math.switch(t > 0, logp, -np.inf))
        posterior = pm.sample(chains=4, random_seed=seed, progressbar=False, compute_convergence_checks=False).posterior
    return [x.to_numpy() for x in posterior.data_vars.values()]


def pyextremes(model: str, data: pd.DataFrame, seed: int) -> Draws:
    from pyextremes.models import Emcee

    np.random.seed(seed)  # noqa: NPY002
    extremes = pd.Series(data["y"].to_numpy(), pd.date_range("1900", periods=len(data)))
    options: dict[str, Any] = (
        {"distribution": "genextreme"}
        if model == "gev"
        else {"distribution": "genpareto", "distribution_kwargs": {"floc": 10}}
    )
    return list(np.moveaxis(Emcee(extremes, **options).trace[:, 100:], 2, 0))


def nsevdx(model: str, data: pd.DataFrame, seed: int) -> Draws:
    from nsEVDx import NonStationaryEVD

    np.random.seed(seed)  # noqa: NPY002
    y, trend = data["y"].to_numpy(), int(model == "trend")
    start, step = [np.median(y), *[0.0] * trend, y.std(), 0.01], 1.3 / np.sqrt(len(y))
    priors = [
        ("normal", {"loc": x, "scale": width}) for x, width in zip(start, [*[2.0] * (2 + trend), 0.3], strict=True)
    ]
    sampler = NonStationaryEVD([trend, 0, 0], y, np.linspace(-1, 1, len(y))[None], stats.genextreme, priors)
    widths = [step * x for x in (0.2, *[0.3] * trend, 0.15, 0.7)]
    chains = sampler.MH_RandWalk(1500, start, widths, burn_in=300, num_chains=4, show_progress=False)[0]
    return list(np.moveaxis(np.array(chains), 2, 0))


def scipy_fit(model: str, data: pd.DataFrame, seed: int) -> Draws:
    stats.genextreme.fit(data["y"])
    return []


def peak_megabytes() -> float:
    """From Linux's own account, as `getrusage` starts at the parent's peak."""
    status = Path("/proc/self/status")
    return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 1e3 if status.exists() else np.nan


CONTENDERS: dict[str, Callable[[str, pd.DataFrame, int], Draws]] = {
    "bayesevt": ours,
    "PyMC by hand": by_hand,
    "pyextremes": pyextremes,
    "nsEVDx": nsevdx,
    "SciPy": scipy_fit,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    contender, data, seconds, results = CONTENDERS[sys.argv[1]], pd.read_csv(sys.argv[3]), [], []
    for call in range(int(sys.argv[4])):
        begun = time.perf_counter()
        results.append(contender(sys.argv[2], data, call + 1))
        seconds.append(time.perf_counter() - begun)
    memory = peak_megabytes()
    from bayesevt.inference.convergence import mixing

    ess = [float(mixing(np.array(draws))[1].min()) if draws else np.nan for draws in results]
    print(json.dumps({"seconds": seconds, "ess": ess, "MB": memory}))
