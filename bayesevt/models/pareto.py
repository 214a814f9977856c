"""Poisson arrivals with Pareto sizes, full or restricted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.pareto import pareto
from ..errors import BayesEVTError
from ..records.exceedances import Exceedances
from .model import Model
from .parameters import ALPHA, RATE, Guess, Parameter
from .priors import Prior
from .threshold_problem import RateModel, ThresholdProblem, gamma_update

TYPICAL_ALPHA = 4.0


def gamma_around(mean: float) -> Prior:
    return Prior("Gamma", alpha=2, beta=2 / mean)


def pareto_scale(median_excess: float) -> float:
    """The scale that gives this median excess at a typical index."""
    return median_excess / (2 ** (1 / TYPICAL_ALPHA) - 1)


def require_positive_threshold(record: Exceedances) -> Exceedances:
    least = np.min(record._sign * record._thresholds(record._tables.get("descriptors", record._rows)), initial=np.inf)
    if least <= 0:
        side = "above 0" if record.tail == "upper" else "below 0 for a lower tail"
        raise BayesEVTError(
            f"A Pareto threshold must be {side}, because it sets the scale, but it is {record._sign * least:g}. "
            "Choose another threshold, or use be.PoissonGPD, which takes any."
        )
    return record


class ParetoProblem(ThresholdProblem):
    parameters = (RATE, ALPHA, Parameter("eta", "scale, as a multiple of the threshold", 0))
    family = pareto
    explanation = (
        "Exceedances arrive at random, and their sizes follow a Pareto distribution, whose tail is a power law."
    )

    @classmethod
    def accept(cls, model: Model, record: Any) -> Exceedances:
        return require_positive_threshold(super().accept(model, record))

    def guess(self) -> dict[str, Guess]:
        excess, given = self.median_excess / np.median(self.thresholds), self.model.priors.get("eta")
        eta = given if isinstance(given, float) else pareto_scale(excess)
        alpha = np.log(2) / np.log1p(excess / eta)
        return {
            "alpha": Guess(alpha, 1.5 / self.root_count, gamma_around(max(alpha, TYPICAL_ALPHA))),
            "eta": Guess(eta, 2 / self.root_count, gamma_around(eta)),
        } | self.guess_counts()

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local["alpha"], local["eta"], local["threshold"]]

    @property
    def least_tail_index(self) -> float:
        return self.prior_range("alpha")[0]

    def conjugate_posteriors(self) -> dict[str, Prior]:
        exact, alpha, eta = super().conjugate_posteriors(), self.priors["alpha"], self.priors["eta"]
        low, high = self.bounds
        if (
            not isinstance(alpha, Prior)
            or isinstance(eta, Prior)
            or self.derived_priors
            or np.any(np.isfinite(high) & (low < high))
        ):
            return exact
        # A capped claim adds to the sum of logs and not to the count.
        return exact | gamma_update(
            "alpha", alpha, self.exact.sum(), -pareto.logsf(low, 1.0, eta, self.thresholds).sum()
        )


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
    """

    _problem = ParetoProblem
