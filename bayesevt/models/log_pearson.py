"""The log-normal and log-Pearson III models of block maxima, which US and Australian guidelines use."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..distributions.log_pearson import log_normal, log_pearson3
from ..errors import BayesEVTError, counted, warn
from ..records.maxima import Maxima
from .endpoints import Edges, declare_guarded
from .maxima_problem import MaximaProblem, robust_spread
from .model import Model
from .parameters import Guess, Parameter
from .priors import Entry, Prior

if TYPE_CHECKING:
    from .graph import Graph

_LOG_MOMENTS = (
    Parameter("mu", "mean of the base-10 logarithms", effect=2.5),
    Parameter("sigma", "standard deviation of the logarithms", 0, effect=0.5),
)
_NORMAL_IQR = 1.349


class LogNormalProblem(MaximaProblem):
    parameters: ClassVar[Any] = _LOG_MOMENTS
    family: ClassVar[Any] = log_normal
    explanation = "The logarithm of each block's extreme is normally distributed, independently of the others."

    @classmethod
    def accept(cls, model: Model, record: Any) -> Maxima:
        record = super().accept(model, record)
        low, high = record._bounds
        if np.any(high < 0) or np.any(record._ranked[:, 1:] <= 0) or not np.any(high > 0):
            raise BayesEVTError(
                f"{type(model).__name__} takes logarithms, but {record.value!r} has values below 0. Use be.GEV."
            )
        if not np.any(high == 0):
            return record
        least = np.min(np.where(low > 0, low, high)[high > 0])
        warn(
            f"{counted(int(np.sum(high == 0)), 'zero')} of {record.value!r} cannot be logged, and count as less than "
            f"the smallest other value, {least:g}. To censor more of the low values, give `low_outlier`."
        )
        return record._censored_below(least)

    def guess(self) -> dict[str, Guess]:
        logs = np.log10(self.sign * self.sample[self.sign * self.sample > 0])
        centre, scale, root = np.median(logs), robust_spread(logs) / _NORMAL_IQR, np.sqrt(len(logs))
        return {
            "mu": Guess(centre, scale / root, Prior("Normal", mu=centre, sigma=10 * scale), scale),
            "sigma": Guess(scale, 0.8 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "skew": Guess(0.0, 2.4 / root, Prior("Normal", mu=0, sigma=1)),
        }

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local[name] for name in self.family.parameters]


class LogPearson3Problem(LogNormalProblem):
    parameters = (*_LOG_MOMENTS, Parameter("skew", "skew of the logarithms", -3, 3, effect=0.3))
    family = log_pearson3
    explanation = (
        "The logarithm of each block's extreme follows a Pearson III distribution, independently of the others."
    )

    def data(self) -> dict[str, Any]:
        *ends, designs = self.edges()
        with np.errstate(divide="ignore", invalid="ignore"):
            tops, bottoms = (self.sign * np.log10(self.sign * values) for values in ends)
        return super().data() | Edges(tops, bottoms, designs).inputs()

    def declare(self, graph: "Graph") -> None:
        if "sigma" in self.blocks:
            declare_guarded(graph, "sigma", shape=graph["sign"] * graph.rows("edge_")["skew"] / 2)
        elif "skew" in self.blocks and "skew" not in self.designs:
            declare_guarded(graph, "skew")
        super().declare(graph)


class LogNormal(Model):
    """The log-normal model of a `Maxima` record.

    Parameters
    ----------
    mu, sigma
        Formulas for the mean, and the log of the standard deviation, of the values' base-10 logarithms.
    priors
        By posterior name, on the scale of those logarithms.
    """

    _problem = LogNormalProblem

    def __init__(self, mu: str = "1", sigma: str = "1", priors: Mapping[str, Entry] | None = None) -> None:
        super().__init__({"mu": mu, "sigma": sigma}, priors)


class LogPearson3(Model):
    """The log-Pearson III model of a `Maxima` record.

    Parameters
    ----------
    mu, sigma, skew
        Formulas for the mean, the log of the standard deviation, and the skew of the values' base-10 logarithms.
    priors
        By posterior name. A regional skew is `{"skew": be.Prior("Normal", mu=skew, sigma=mse ** 0.5)}`.
    """

    _problem = LogPearson3Problem

    def __init__(
        self, mu: str = "1", sigma: str = "1", skew: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__({"mu": mu, "sigma": sigma, "skew": skew}, priors)
