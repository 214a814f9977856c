"""Poisson arrivals with log-Pareto sizes, whose tail is heavier than any Pareto's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.log_pareto import log_pareto
from .parameters import ALPHA, RATE, SIGMA, Guess, Parameter
from .pareto import TYPICAL_ALPHA, gamma_around, pareto_scale
from .priors import Prior
from .threshold_problem import RateModel, ThresholdProblem


class LogParetoProblem(ThresholdProblem):
    parameters = (
        RATE,
        ALPHA,
        Parameter("beta", "how much heavier than Pareto the tail is", 0, may_be_zero=True),
        SIGMA,
    )
    family = log_pareto
    explanation = (
        "Exceedances arrive at random, and their sizes follow a log-Pareto distribution, which has no finite mean."
    )

    def guess(self) -> dict[str, Guess]:
        scale = pareto_scale(self.median_excess)
        return {
            "alpha": Guess(TYPICAL_ALPHA, 2 / self.root_count, gamma_around(TYPICAL_ALPHA)),
            "beta": Guess(0.5, 1.0, gamma_around(0.5)),
            "sigma": Guess(scale, 2 / self.root_count, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
        } | self.guess_counts()

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local["alpha"], local["beta"], local["sigma"], local["threshold"]]

    @property
    def least_tail_index(self) -> float:
        return self.prior_range("alpha")[0] if self.priors["beta"] == 0 else 0.0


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
    """

    _problem = LogParetoProblem
