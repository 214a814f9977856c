"""The generalised extreme value model of block maxima."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..distributions.gev import gev
from .endpoints import choose_guard, declare_guarded
from .maxima_problem import MaximaProblem, robust_spread
from .model import Model
from .parameters import SIGMA, XI, Guess, Parameter
from .priors import Entry, Prior

if TYPE_CHECKING:
    from .graph import Graph

MU = Parameter("mu", "location", effect=2.5)
_GUMBEL_IQR, _GUMBEL_MEDIAN = 1.5725, 0.3665


def upward_gev(local: Mapping[str, Any]) -> list[Any]:
    return [local["sign"] * local["mu"], local["sigma"], local["xi"]]


class GEVProblem(MaximaProblem):
    parameters = (MU, SIGMA, XI)
    family = gev
    explanation = (
        "The extreme of each block follows a generalised extreme value distribution, independently of the others."
    )

    def guess(self) -> dict[str, Guess]:
        scale, root = robust_spread(self.sample) / _GUMBEL_IQR, np.sqrt(len(self.sample))
        location = self.sign * (np.median(self.sample) - _GUMBEL_MEDIAN * scale)
        return {
            "mu": Guess(location, 1.1 * scale / root, Prior("Normal", mu=location, sigma=10 * scale), scale),
            "sigma": Guess(scale, 0.9 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "xi": Guess(0.0, 0.8 / root, Prior("Normal", mu=0, sigma=0.3)),
        }

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return upward_gev(local)

    @cached_property
    def guard(self) -> str | None:
        return choose_guard(self)

    def structure(self) -> tuple[Any, ...]:
        return (self.guard,)

    def data(self) -> dict[str, Any]:
        return super().data() | self.edges().inputs()

    def declare(self, graph: "Graph") -> None:
        declare_guarded(graph, self.guard)
        super().declare(graph)


class GEV(Model):
    """The generalised extreme value model of a `Maxima` record, or of a bare array of annual maxima.

    Parameters
    ----------
    mu, sigma, xi
        Formulas for the location, the log of the scale and the shape. `xi > 0` is the heavy tail.
    priors
        By posterior name, in the units of the data. A number fixes a parameter: `{"xi": 0}` is the Gumbel model.
    """

    _problem = GEVProblem

    def __init__(
        self, mu: str = "1", sigma: str = "1", xi: str = "1", priors: Mapping[str, Entry] | None = None
    ) -> None:
        super().__init__({"mu": mu, "sigma": sigma, "xi": xi}, priors)
