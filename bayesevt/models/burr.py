"""Poisson arrivals with Burr sizes: a Pareto tail with a freer shape near the threshold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.burr import burr
from .parameters import ALPHA, RATE, SIGMA, Guess, Parameter
from .pareto import TYPICAL_ALPHA, gamma_around, pareto_scale
from .priors import Prior
from .threshold_problem import RateModel, ThresholdProblem


class BurrProblem(ThresholdProblem):
    parameters = (
        RATE,
        ALPHA,
        Parameter("beta", "shape near the threshold; the tail index is alpha times beta", 0),
        SIGMA,
    )
    family = burr
    explanation = (
        "Exceedances arrive at random, and their excesses follow a Burr distribution, whose tail is a power law."
    )

    def guess(self) -> dict[str, Guess]:
        scale = pareto_scale(self.median_excess)
        return {
            "alpha": Guess(TYPICAL_ALPHA, 3 / self.root_count, gamma_around(TYPICAL_ALPHA)),
            "beta": Guess(1.0, 1 / self.root_count, Prior("Gamma", alpha=2, beta=1.5)),
            "sigma": Guess(scale, 3 / self.root_count, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
        } | self.guess_counts()

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local[name] for name in burr.parameters]

    @property
    def least_tail_index(self) -> float:
        return self.prior_range("alpha")[0] * self.prior_range("beta")[0]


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
    """

    _problem = BurrProblem
