"""The ECOMOR treaty, whose retention is the year's k-th largest claim."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from ..errors import BayesEVTError, warn
from ..inference.stacks import InferenceData
from ..quantities.answers import argument, tabulate
from ..quantities.equations import level_at
from ..quantities.hazard import Hazard
from ..quantities.risk import expected_count, explain_infinite_mean, layer_premium, warn_of_caps
from .prices import pricing_scenario

_NODES, _OFTEN = 24, 0.05


def ecomor_premium(idata: InferenceData, k: Any, *, at: Any = None) -> xr.DataArray:
    """Posterior draws of the expected yearly sum of the claims' excesses over the year's `k`-th largest.

    In a year with fewer than k claims over the threshold, the threshold is the retention. A draw with no mean is `inf`.

    Examples
    --------
    >>> claims = be.Exceedances(1 + np.random.default_rng(1).pareto(3, 200), threshold=1, years=10)  # simulated
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=3, cv=0.3, lower=1.1), "eta": 1})
    >>> be.ecomor_premium(model.fit(claims, seed=1), k=[3, 5]).dims
    ('chain', 'draw', 'k')
    """
    scenario, ranks = pricing_scenario(idata, at), argument(k, "k")
    if np.any(ranks % 1 != 0) or np.any(ranks < 2):
        raise BayesEVTError(f"`k` is the rank of the claim that sets the retention, so 2 or more; not {k!r}.")
    if scenario.fit.problem.arrivals.form.overdispersed:
        raise BayesEVTError("The ECOMOR premium takes Poisson counts. Fit again without `counts`.")
    premiums, first = tabulate("ecomor_premium", scenario, {"k": ranks}, _premium), next(scenario.hazards())
    warn_of_caps(first, np.inf, "The cover")
    explain_infinite_mean(first, premiums.to_numpy(), "the ECOMOR premium")
    return premiums


def _premium(hazard: Hazard, rank: int) -> np.ndarray:
    """It is the mean premium over the level that is passed G times a year, for G a gamma variable of shape k - 1."""
    rate = expected_count(hazard, hazard.floor)
    if (too_few := special.gammaincc(rank, rate).mean()) > _OFTEN:
        warn(
            "too-few-claims",
            f"In {too_few:.0%} of the years fewer than {rank:g} claims pass the threshold, which then stands for the "
            "retention. If smaller claims may set it, the premium is too low: fit with a lower threshold.",
        )
    within = special.gammainc(rank - 1, rate)
    total = np.where(within < 1, (1 - within), 1e-300) * layer_premium(hazard, hazard.floor, np.inf)
    for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
        angle = np.pi * (node + 1) / 2  # crowds the nodes at both ends, where the integrand is steep
        level = level_at(hazard, special.gammaincinv(rank - 1, within * np.sin(angle / 2) ** 2))
        premium = layer_premium(hazard, np.clip(level, hazard.floor, 1e300), np.inf)
        total = total + np.maximum(within * weight * np.pi / 4 * np.sin(angle), 1e-300) * premium
    return np.asarray(total)
