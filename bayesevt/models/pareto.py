"""Poisson arrivals with Pareto sizes, full or restricted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.pareto import pareto
from ..errors import BayesEVTError
from ..priors.parameters import ALPHA, RATE, SCATTER, Guess, Parameter
from ..priors.prior import Prior, gamma_update
from ..problems.forms import ProblemView, ThresholdForm
from ..records.exceedances import Exceedances
from .model import RateModel

# A few dozen claims say little more than the ratio of scale to index, so a prior on the scale is one on the index
# too. It is centred on a heavy tail: centred on a light one, it keeps high levels too low. After a change to either
# number, run benchmarks/default_priors.py.
HEAVY_ALPHA = 1.5
MEAN_ALPHA = 3.0


def weak_gamma(mean: float) -> Prior:
    """With shape 1 the density does not fall towards 0, where the heavy tails are."""
    return Prior("Gamma", alpha=1, beta=1 / mean)


def pareto_scale(median_excess: float, alpha: float) -> float:
    """The scale that gives this median excess at this index."""
    return float(median_excess / np.expm1(np.log(2) / alpha))


def median_index(problem: ProblemView) -> float:
    """The index of the restricted Pareto that has the record's median."""
    thresholds = problem.arrivals.thresholds
    return float(np.log(2) / np.log1p(problem.arrivals.median_excess / np.median(thresholds)))


class ScaledByThresholdForm(ThresholdForm):
    def accept(self, record: Exceedances, given: Mapping[str, Any]) -> Exceedances:
        least = np.min(
            record.sign * record.thresholds_at(record.sites if record.group else record.rows), initial=np.inf
        )
        if least <= 0:
            side = "above 0" if record.tail == "upper" else "below 0 for a lower tail"
            raise BayesEVTError(
                f"A Pareto threshold must be {side}, because it sets the scale, but it is {record.sign * least:g}. "
                "Choose another threshold, or use be.PoissonGPD, which takes any."
            )
        return record


class ParetoForm(ScaledByThresholdForm):
    own_parameters = (RATE, ALPHA, Parameter("eta", "scale, as a multiple of the threshold", 0, shows=SCATTER))
    family = pareto
    has_power_tail = True
    explanation = (
        "Exceedances arrive at random, and their sizes follow a Pareto distribution, whose tail is a power law."
    )

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        excess = problem.arrivals.median_excess / np.median(problem.arrivals.thresholds)
        fixed = {name: entry for name, entry in problem.model.priors.items() if isinstance(entry, float)}
        # A weak gamma allows any value below its mean, so a fixed parameter only ever raises the other's mean.
        matched_alpha = max(fixed.get("alpha", HEAVY_ALPHA), HEAVY_ALPHA)
        eta = fixed.get("eta", pareto_scale(excess, matched_alpha))
        alpha = np.log(2) / np.log1p(excess / eta)
        return {
            "alpha": Guess(alpha, 1.5 / problem.arrivals.root_count, weak_gamma(max(alpha, MEAN_ALPHA))),
            "eta": Guess(eta, 2 / problem.arrivals.root_count, weak_gamma(eta)),
        }

    def least_tail_index(self, problem: ProblemView) -> float:
        return problem.priors.range_of("alpha")[0]

    def conjugate_posteriors(self, problem: ProblemView) -> dict[str, Prior]:
        alpha, eta = problem.priors["alpha"], problem.priors["eta"]
        low, high = problem.observed.bounds
        if not isinstance(alpha, Prior) or isinstance(eta, Prior) or np.any(np.isfinite(high) & (low < high)):
            return {}
        # A capped claim adds to the sum of logs and not to the count.
        logs = -pareto.logsf(low, 1.0, eta, problem.arrivals.thresholds).sum()
        return gamma_update("alpha", alpha, problem.observed.exact.sum(), logs)


class Pareto(RateModel):
    """The full Pareto model of an `Exceedances` record: S(x) = (1 + (x - u) / (eta u))^-alpha above u > 0.

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `alpha` and `eta`. `{"eta": 1}` is the restricted Pareto model.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Pareto(priors={"alpha": be.Prior("Gamma", mean=2, cv=0.3, lower=1.1), "eta": 1})
    >>> idata = model.fit(claims, seed=1)
    >>> sorted(idata.posterior.data_vars)
    ['alpha', 'rate']
    """

    short_name = "pareto"
    form = ParetoForm
