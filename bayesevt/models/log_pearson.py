"""The log-normal and log-Pearson III models of block maxima, which US and Australian guidelines use."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..distributions.arrays import namespace, quietly
from ..distributions.log_pearson import log_normal, log_pearson3
from ..errors import BayesEVTError, counted, warn
from ..graph.endpoints import Edge, declare_guarded, edges_of_values
from ..graph.recipe import Inputs
from ..priors.entries import Entry
from ..priors.parameters import SCATTER, TYPICAL, Guess, Parameter
from ..priors.prior import Prior
from ..problems.forms import BlueprintView, MaximaForm, ProblemView
from ..problems.observations import robust_spread
from ..records.maxima import Maxima, censored_below
from .model import Model

if TYPE_CHECKING:
    from ..graph.builder import Graph

_LOG_MOMENTS = (
    Parameter("mu", "mean of the base-10 logarithms", effect=2.5, shows=TYPICAL),
    Parameter("sigma", "standard deviation of the logarithms", 0, effect=0.5, shows=SCATTER),
)
_NORMAL_IQR = 1.349


class LogNormalForm(MaximaForm):
    own_parameters: ClassVar[tuple[Parameter, ...]] = _LOG_MOMENTS
    family: Any = log_normal
    explanation = "The logarithm of each block's extreme is normally distributed, independently of the others."

    def accept(self, record: Maxima, name: str) -> Maxima:
        low, high = record.bounds
        if np.any(high < 0) or np.any(record.ranked[:, 1:] <= 0) or not np.any(high > 0):
            raise BayesEVTError(f"{name} takes logarithms, but {record.value!r} has values below 0. Use be.GEV.")
        zero = (high == 0) | (record.values == 0)  # a rounded one has bounds on both sides of it
        if not zero.any():
            return record
        least = np.min(np.where(low > 0, low, high)[~zero])
        warn(
            "zeros-censored",
            f"{counted(int(zero.sum()), 'zero')} of {record.value!r} cannot be logged, and count as less than "
            f"the smallest other value, {least:g}. To censor more of the low values, give `low_outlier`.",
        )
        return censored_below(record, least)

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        values = problem.sign * problem.observed.sample
        logs = np.log10(values[values > 0])
        centre, scale, root = np.median(logs), robust_spread(logs) / _NORMAL_IQR, np.sqrt(len(logs))
        return {
            "mu": Guess(centre, scale / root, Prior("Normal", mu=centre, sigma=10 * scale), scale),
            "sigma": Guess(scale, 0.8 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "skew": Guess(0.0, 2.4 / root, Prior("Normal", mu=0, sigma=1)),
        }


class LogPearson3Form(LogNormalForm):
    own_parameters = (*_LOG_MOMENTS, Parameter("skew", "skew of the logarithms", -3, 3, effect=0.3))
    family = log_pearson3
    explanation = (
        "The logarithm of each block's extreme follows a Pearson III distribution, independently of the others."
    )

    def guard(self, problem: ProblemView) -> str | None:
        if isinstance(problem.priors["sigma"], Prior):
            return "sigma"
        return "skew" if isinstance(problem.priors["skew"], Prior) and "skew" not in problem.designs else None

    @quietly
    def edges(self, data: Inputs) -> list[Edge]:
        sign, xp = data["sign"], namespace(data["sign"])
        return [edge._replace(values=sign * xp.log10(sign * edge.values)) for edge in edges_of_values(data)]

    def steer(self, blueprint: BlueprintView, graph: "Graph") -> None:
        declare_guarded(graph, blueprint.guard, blueprint.edges_in(graph), lambda at: graph["sign"] * at["skew"] / 2)


class LogNormal(Model):
    """The log-normal model of a `Maxima` record.

    Parameters
    ----------
    mu, sigma
        Formulas for the mean, and the log of the standard deviation, of the values' base-10 logarithms.
    priors
        By posterior name, on the scale of those logarithms.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.LogNormal().fit(record, seed=1)
    >>> round(float(idata.posterior["mu"].median()))
    5
    """

    short_name = "log-normal"

    def __init__(self, mu: str = "1", sigma: str = "1", priors: Mapping[str, Entry] | None = None) -> None:
        super().__init__(LogNormalForm(), {"mu": mu, "sigma": sigma}, priors)


class LogPearson3(Model):
    """The log-Pearson III model of a `Maxima` record.

    Parameters
    ----------
    mu, sigma, skew
        Formulas for the mean, the log of the standard deviation, and the skew of the values' base-10 logarithms.
    priors
        By posterior name. A regional skew is `{"skew": be.Prior("Normal", mu=skew, sigma=mse ** 0.5)}`.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> model = be.LogPearson3(priors={"skew": be.Prior("Normal", mu=-0.1, sigma=0.35)})
    >>> sorted(model.priors_for(record))
    ['mu', 'sigma', 'skew']
    """

    short_name = "log-pearson3"

    def __init__(
        self, mu: str = "1", sigma: str = "1", skew: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__(LogPearson3Form(), {"mu": mu, "sigma": sigma, "skew": skew}, priors)
