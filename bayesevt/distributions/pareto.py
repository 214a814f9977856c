"""The full Pareto distribution: S(x) = (1 + (x - u) / (eta u))^-alpha above a threshold u > 0."""

import numpy as np

from .arrays import Array, namespace, quietly
from .family import ExcessFamily, locate
from .gpd import gpd


class ParetoFamily(ExcessFamily):
    name = "Pareto"
    parameters = ("alpha", "eta", "threshold")

    def valid(self, *parameters: Array) -> Array:
        alpha, eta, threshold = parameters
        return (alpha > 0) & (eta > 0) & (threshold > 0)

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        alpha, eta, threshold = parameters
        xp, at = namespace(x, *parameters), locate(x - threshold, eta * threshold, from_zero=True)
        inside = xp.log(alpha / (eta * threshold)) - (alpha + 1) * xp.log1p(at.z)
        return at.pick(inside, below=-np.inf, above=-np.inf)

    def logsf(self, x: Array, *parameters: Array) -> Array:
        alpha, eta, threshold = parameters
        at = locate(x - threshold, eta * threshold, from_zero=True)
        return at.pick(-alpha * namespace(at.z).log1p(at.z), below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        alpha, eta, threshold = parameters
        return threshold * (1 + eta * namespace(logsf, alpha).expm1(-logsf / alpha))

    def area(self, low: np.ndarray, high: np.ndarray, *parameters: Array) -> np.ndarray:
        alpha, eta, threshold = parameters
        return gpd.area(low, high, eta * threshold / alpha, 1 / alpha, threshold)


pareto = ParetoFamily()
