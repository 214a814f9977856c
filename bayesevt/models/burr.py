"""Poisson arrivals with Burr sizes: a Pareto tail with a freer shape near the threshold."""

import numpy as np

from ..distributions.burr import burr
from ..priors.parameters import ALPHA, RATE, SIGMA, Guess, Parameter
from ..priors.prior import Prior
from ..problems.forms import ProblemView, ThresholdForm
from .model import RateModel
from .pareto import MEAN_ALPHA, weak_gamma


class BurrForm(ThresholdForm):
    own_parameters = (
        RATE,
        ALPHA,
        Parameter("beta", "shape near the threshold; the tail index is alpha times beta", 0),
        SIGMA,
    )
    family = burr
    has_power_tail = True
    explanation = (
        "Exceedances arrive at random, and their excesses follow a Burr distribution, whose tail is a power law."
    )

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        scale = problem.arrivals.median_excess  # at alpha = 1 the median is the scale, whatever beta is
        return {
            "alpha": Guess(1.0, 3 / problem.arrivals.root_count, weak_gamma(MEAN_ALPHA)),
            "beta": Guess(1.0, 1 / problem.arrivals.root_count, Prior("Gamma", alpha=2, beta=1)),
            "sigma": Guess(scale, 3 / problem.arrivals.root_count, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
        }

    def least_tail_index(self, problem: ProblemView) -> float:
        return problem.priors.range_of("alpha")[0] * problem.priors.range_of("beta")[0]


class Burr(RateModel):
    """The Burr model of an `Exceedances` record: S(y) = (1 + (y / sigma)^beta)^-alpha for the excess y.

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `alpha`, `beta` and `sigma`. At `beta = 1` this is the full Pareto model.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.

    Examples
    --------
    >>> claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
    >>> model = be.Burr(priors={"beta": be.Prior("Gamma", mean=1, cv=0.3)})
    >>> sorted(model.priors_for(claims))
    ['alpha', 'beta', 'rate', 'sigma']
    """

    short_name = "burr"
    form = BurrForm
