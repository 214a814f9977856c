"""Poisson arrivals with Pareto sizes, full or restricted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.pareto import pareto
from ..errors import BayesEVTError
from ..records.exceedances import Exceedances
from .model import Model
from .parameters import ALPHA, RATE, Guess, Parameter
from .priors import Entry, Prior
from .threshold_problem import ThresholdProblem

TYPICAL_ALPHA = 4.0


def gamma_around(mean: float) -> Prior:
    return Prior("Gamma", alpha=2, beta=2 / mean)


def pareto_scale(median_excess: float) -> float:
    """The scale that gives this median excess at a typical index."""
    return median_excess / (2 ** (1 / TYPICAL_ALPHA) - 1)


class ParetoProblem(ThresholdProblem):
    parameters = (RATE, ALPHA, Parameter("eta", "scale, as a multiple of the threshold", 0))
    family = pareto
    explanation = (
        "Exceedances arrive at random, and their sizes follow a Pareto distribution, whose tail is a power law."
    )

    @classmethod
    def accept(cls, model: Model, record: Any) -> Exceedances:
        record = super().accept(model, record)
        least = record._sign * np.min(record._sign * record._thresholds(record._rows))
        if record._sign * least <= 0:
            side = "above 0" if record.tail == "upper" else "below 0 for a lower tail"
            raise BayesEVTError(
                f"A Pareto threshold must be {side}, because it sets the scale, but it is {least:g}. "
                "Choose another threshold, or use be.PoissonGPD, which takes any."
            )
        return record

    def guess(self) -> dict[str, Guess]:
        excess, given = self.median_excess / np.median(self.thresholds), self.model.priors.get("eta")
        eta = given if isinstance(given, float) else pareto_scale(excess)
        alpha = np.log(2) / np.log1p(excess / eta)
        return {
            "rate": self.guess_rate(),
            "alpha": Guess(alpha, 1.5 / self.root_count, gamma_around(max(alpha, TYPICAL_ALPHA))),
            "eta": Guess(eta, 2 / self.root_count, gamma_around(eta)),
        }

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local["alpha"], local["eta"], local["threshold"]]


class Pareto(Model):
    """The full Pareto model of an `Exceedances` record: S(x) = (1 + (x - u) / (eta u))^-alpha above u > 0.

    Parameters
    ----------
    rate
        A formula for the log of the yearly number of exceedances.
    priors
        For `rate`, `alpha` and `eta`. `{"eta": 1}` is the restricted Pareto model.
    """

    _problem = ParetoProblem

    def __init__(self, rate: str = "1", priors: Mapping[str, Entry] | None = None) -> None:
        super().__init__({"rate": rate}, priors)
