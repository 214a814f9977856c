"""Poisson arrivals with generalised Pareto excesses."""

from collections.abc import Mapping

import numpy as np

from ..distributions.gpd import gpd
from ..graph.endpoints import Edge, choose_guard, threshold_at, tops_of_values
from ..graph.recipe import Inputs
from ..priors.entries import Entry
from ..priors.parameters import RATE, SIGMA, XI, Guess
from ..priors.prior import Prior
from ..problems.forms import ProblemView, ThresholdForm
from .model import Model, counts_option


class PoissonGPDForm(ThresholdForm):
    own_parameters = (RATE, SIGMA, XI)
    family = gpd
    explanation = (
        "Exceedances arrive at random, and their excesses over the threshold follow a generalised Pareto distribution."
    )

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        scale = problem.arrivals.median_excess / np.log(2)
        return {
            "sigma": Guess(scale, 1.4 / problem.arrivals.root_count, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "xi": Guess(0.0, 1.1 / problem.arrivals.root_count, Prior("Normal", mu=0, sigma=0.5)),
        }

    def guard(self, problem: ProblemView) -> str | None:
        return choose_guard(problem.priors, problem.guesses)

    def edges(self, data: Inputs) -> list[Edge]:
        return [edge._replace(values=edge.values - threshold_at(data, edge.prefix)) for edge in tops_of_values(data)]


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

    Examples
    --------
    >>> losses = 1 + np.random.default_rng(1).pareto(2, 1000)  # simulated, with xi = 0.5
    >>> idata = be.PoissonGPD().fit(be.Exceedances(losses, threshold=2, years=20), seed=1)
    >>> sorted(idata.posterior.data_vars)
    ['rate', 'sigma', 'xi']
    """

    short_name = "gpd"

    def __init__(
        self,
        rate: str = "1",
        sigma: str = "1",
        xi: str = "1",
        priors: Mapping[str, Entry] | None = None,
        *,
        counts: str = "poisson",
    ) -> None:
        options, formulas = counts_option(counts), {"rate": rate, "sigma": sigma, "xi": xi}
        super().__init__(PoissonGPDForm(overdispersed=bool(options)), formulas, priors, **options)
