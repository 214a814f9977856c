"""The generalised extreme value model of block maxima."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.family import Family
from ..distributions.gev import gev
from ..graph.endpoints import Edge, Source, choose_guard, edges_of_values
from ..priors.entries import Entry
from ..priors.parameters import MU, SIGMA, XI, Guess
from ..priors.prior import Prior
from ..problems.draws import Rows
from ..problems.forms import MaximaForm
from ..problems.observations import robust_spread
from ..problems.problem import Problem
from .model import Model

_GUMBEL_IQR, _GUMBEL_MEDIAN = 1.5725, 0.3665


def upward_gev(local: Rows) -> list[Any]:
    return [local["sign"] * local["mu"], local["sigma"], local["xi"]]


class GEVForm(MaximaForm):
    family: Family = gev
    own_parameters = (MU, SIGMA, XI)
    explanation = (
        "The extreme of each block follows a generalised extreme value distribution, independently of the others."
    )

    def guess(self, problem: Problem) -> dict[str, Guess]:
        sample = problem.observed.sample
        scale, root = robust_spread(sample) / _GUMBEL_IQR, np.sqrt(len(sample))
        location = problem.sign * (np.median(sample) - _GUMBEL_MEDIAN * scale)
        return {
            "mu": Guess(location, 1.1 * scale / root, Prior("Normal", mu=location, sigma=10 * scale), scale),
            "sigma": Guess(scale, 0.9 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "xi": Guess(0.0, 0.8 / root, Prior("Normal", mu=0, sigma=0.3)),
        }

    def arguments(self, local: Rows) -> list[Any]:
        return upward_gev(local)

    def guard(self, problem: Problem) -> str | None:
        return choose_guard(problem.priors, problem.guesses)

    def edges(self, data: Source) -> list[Edge]:
        return edges_of_values(data)


class GEV(Model):
    """The generalised extreme value model of a `Maxima` record, or of a bare array of annual maxima.

    Parameters
    ----------
    mu, sigma, xi
        Formulas for the location, the log of the scale and the shape. `xi > 0` is the heavy tail.
    priors
        By posterior name, in the units of the data. A number fixes a parameter: `{"xi": 0}` is the Gumbel model.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> sorted(idata.posterior.data_vars)
    ['mu', 'sigma', 'xi']
    >>> dict(be.GEV(mu="year").formulas)
    {'mu': 'year', 'sigma': '1', 'xi': '1'}
    """

    short_name = "gev"

    def __init__(
        self, mu: str = "1", sigma: str = "1", xi: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__(GEVForm(), {"mu": mu, "sigma": sigma, "xi": xi}, priors)
