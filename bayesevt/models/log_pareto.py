"""Poisson arrivals with log-Pareto sizes, whose tail is heavier than any Pareto's."""

import numpy as np

from ..distributions.log_pareto import log_pareto
from ..priors.parameters import ALPHA, RATE, SIGMA, Guess, Parameter
from ..priors.prior import Prior
from ..problems.forms import ProblemView, ThresholdForm
from .model import RateModel
from .pareto import HEAVY_ALPHA, MEAN_ALPHA, pareto_scale, weak_gamma


class LogParetoForm(ThresholdForm):
    own_parameters = (
        RATE,
        ALPHA,
        Parameter("beta", "how much heavier than Pareto the tail is", 0, may_be_zero=True),
        SIGMA,
    )
    family = log_pareto
    has_power_tail = True
    explanation = (
        "Exceedances arrive at random, and their sizes follow a log-Pareto distribution, which has no finite mean."
    )

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        scale = pareto_scale(problem.arrivals.median_excess, HEAVY_ALPHA)
        return {
            "alpha": Guess(HEAVY_ALPHA, 2 / problem.arrivals.root_count, weak_gamma(MEAN_ALPHA)),
            "beta": Guess(0.5, 1.0, Prior("Gamma", alpha=2, beta=4)),
            "sigma": Guess(scale, 2 / problem.arrivals.root_count, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
        }

    def least_tail_index(self, problem: ProblemView) -> float:
        return problem.priors.range_of("alpha")[0] if problem.priors["beta"] == 0 else 0.0


class LogPareto(RateModel):
    """The log-Pareto model of an `Exceedances` record: S(y) = (1 + log(1 + beta y / sigma) / beta)^-alpha.

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `alpha`, `beta` and `sigma`. At `beta = 0` this is the full Pareto model.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.LogPareto(priors={"beta": be.Prior("Gamma", mean=0.2, cv=0.5)})
    >>> sorted(model.priors_for(claims))
    ['alpha', 'beta', 'rate', 'sigma']
    """

    short_name = "log-pareto"
    form = LogParetoForm
