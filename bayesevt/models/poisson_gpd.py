"""Poisson arrivals with generalised Pareto excesses."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..distributions.gpd import gpd
from .endpoints import Edges, choose_guard, declare_guarded
from .model import Model
from .parameters import RATE, SIGMA, XI, Guess
from .priors import Entry, Prior
from .threshold_problem import ThresholdProblem, counts_option

if TYPE_CHECKING:
    from .graph import Graph


class PoissonGPDProblem(ThresholdProblem):
    parameters = (RATE, SIGMA, XI)
    family = gpd
    explanation = (
        "Exceedances arrive at random, and their excesses over the threshold follow a generalised Pareto distribution."
    )

    def guess(self) -> dict[str, Guess]:
        scale = self.median_excess / np.log(2)
        return {
            "sigma": Guess(scale, 1.4 / self.root_count, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "xi": Guess(0.0, 1.1 / self.root_count, Prior("Normal", mu=0, sigma=0.5)),
        } | self.guess_counts()

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local["sigma"], local["xi"], local["threshold"]]

    @cached_property
    def guard(self) -> str | None:
        return choose_guard(self)

    def structure(self) -> tuple[Any, ...]:
        return (self.guard,)

    def data(self) -> dict[str, Any]:
        excesses = (self.upward - self.thresholds)[self.shown]
        designs = {name: matrix[self.shown] for name, matrix in self.row_designs.items() if name != "rate"}
        return super().data() | Edges(excesses, np.full(excesses.shape, np.nan), designs).inputs()

    def declare(self, graph: "Graph") -> None:
        declare_guarded(graph, self.guard)
        super().declare(graph)


class PoissonGPD(Model):
    """The peaks-over-threshold model of an `Exceedances` record.

    Parameters
    ----------
    rate, sigma, xi
        Formulas for the log of the yearly number of exceedances, the log of the scale and the shape.
    priors
        By posterior name, in the units of the data. A number fixes a parameter: `{"xi": 0}` is the exponential model.
    counts
        "poisson", or "negative-binomial" for yearly counts that vary more.
    """

    _problem = PoissonGPDProblem

    def __init__(
        self,
        rate: str = "1",
        sigma: str = "1",
        xi: str = "1",
        priors: Mapping[str, Entry] | None = None,
        *,
        counts: str = "poisson",
    ) -> None:
        super().__init__({"rate": rate, "sigma": sigma, "xi": xi}, priors, **counts_option(counts))
