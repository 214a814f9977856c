"""The generalised extreme value model of block maxima."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.family import Family
from ..distributions.gev import gev
from ..errors import BayesEVTError, warn
from ..formulas.syntax import check_formula
from ..graph.endpoints import SCALING, Edge, choose_guard, edges_of_values
from ..graph.recipe import Inputs
from ..priors.entries import Entry, Priors
from ..priors.parameters import MU, SIGMA, XI, Guess, Parameter
from ..priors.prior import Prior
from ..problems.draws import Rows
from ..problems.forms import MaximaForm, ProblemView
from ..problems.observations import robust_spread
from ..records.maxima import Maxima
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

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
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

    def guard(self, problem: ProblemView) -> str | None:
        return choose_guard(problem.priors, problem.guesses)

    def edges(self, data: Inputs) -> list[Edge]:
        return edges_of_values(data)


class ScaledGEVForm(GEVForm):
    """The factor is 1 at the mean of its covariates, so only its coefficients are free."""

    explanation = f"{GEVForm.explanation} Its location and its scale change by one factor, and so does every level."

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.own_parameters, Parameter(SCALING, "factor on mu and sigma alike", 0, effect=0.5, shows=None))

    def accept(self, record: Maxima, name: str) -> Maxima:
        if np.any(record.values < 0):
            warn(
                "scaling-negative",
                f"`scaling` multiplies the values, so it suits amounts that start from 0, but {record.value!r} has "
                "negative ones. For temperatures or levels, shift them with a formula for `mu` instead.",
            )
        return record

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        guesses = super().guess(problem)
        error = min(guesses["sigma"].error, guesses["mu"].error / max(abs(guesses["mu"].value), 1e-300))
        return guesses | {SCALING: Guess(1.0, error, Prior("LogNormal"))}

    def settled(self, priors: Priors, problem: ProblemView) -> Priors:
        return Priors(priors | {SCALING: 1.0})

    def arguments(self, local: Rows) -> list[Any]:
        mu, sigma, xi = upward_gev(local)
        return [mu * local[SCALING], sigma * local[SCALING], xi]


class GEV(Model):
    """The generalised extreme value model of a `Maxima` record, or of a bare array of annual maxima.

    Parameters
    ----------
    mu, sigma, xi
        Formulas for the location, the log of the scale and the shape. `xi > 0` is the heavy tail.
    priors
        By posterior name, in the units of the data. A number fixes a parameter: `{"xi": 0}` is the Gumbel model.
    scaling
        A formula for the log of a factor on `mu` and `sigma` alike, as is usual for rain. Every level then changes
        by that factor. Its slopes are `scaling_coef`.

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
        self,
        mu: str = "1",
        sigma: str = "1",
        xi: str = "1",
        priors: Mapping[str, Entry] | None = None,
        *,
        scaling: str | None = None,
    ) -> None:
        formulas = {"mu": mu, "sigma": sigma, "xi": xi}
        if scaling is None or not check_formula(scaling).columns:
            super().__init__(GEVForm(), formulas, priors)
            return
        super().__init__(ScaledGEVForm(), formulas | {SCALING: scaling}, priors)
        if SCALING in self.priors:
            raise BayesEVTError("The scaling is 1 at the mean covariates. State the prior on 'scaling_coef'.")
