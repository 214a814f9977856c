"""The generalised logistic model of block maxima, which is standard for floods in the UK."""

from collections.abc import Mapping

import numpy as np

from ..distributions.generalized_logistic import generalized_logistic
from ..priors.entries import Entry
from ..priors.parameters import Guess
from ..priors.prior import Prior
from ..problems.forms import ProblemView
from ..problems.observations import robust_spread
from .gev import GEVForm
from .model import Model

_LOGISTIC_IQR = 2 * np.log(3)
_LIKE_GUMBEL = 0.17  # the shape with the Gumbel's L-skewness, on which the GEV's default prior is centred too


class GeneralizedLogisticForm(GEVForm):
    """Its parameters and its support are the GEV's."""

    family = generalized_logistic
    explanation = "The extreme of each block follows a generalised logistic distribution, independently of the others."

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        sample = problem.observed.sample
        scale, root = robust_spread(sample) / _LOGISTIC_IQR, np.sqrt(len(sample))
        median = problem.sign * np.median(sample)
        return {
            "mu": Guess(median, 1.8 * scale / root, Prior("Normal", mu=median, sigma=15 * scale), 1.4 * scale),
            "sigma": Guess(scale, 0.9 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "xi": Guess(0.0, 0.7 / root, Prior("Normal", mu=_LIKE_GUMBEL, sigma=0.25)),
        }


class GeneralizedLogistic(Model):
    """The generalised logistic model of a `Maxima` record, or of a bare array of annual maxima.

    Parameters
    ----------
    mu, sigma, xi
        Formulas for the median, the log of the scale and the shape. `xi > 0` is the heavy tail: the UK's `k` is `-xi`.
    priors
        By posterior name, in the units of the data. A number fixes a parameter.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GeneralizedLogistic().fit(record, seed=1)
    >>> sorted(idata.posterior.data_vars)
    ['mu', 'sigma', 'xi']
    """

    short_name = "generalized-logistic"

    def __init__(
        self, mu: str = "1", sigma: str = "1", xi: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__(GeneralizedLogisticForm(), {"mu": mu, "sigma": sigma, "xi": xi}, priors)
