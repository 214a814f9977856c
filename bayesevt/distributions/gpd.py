"""The generalised Pareto distribution of values above a threshold."""

import numpy as np

from .arrays import Array, namespace, quietly, shaped_exp, shaped_log
from .family import ExcessFamily, locate


class GPDFamily(ExcessFamily):
    name = "GPD"
    parameters = ("sigma", "xi", "threshold")

    def valid(self, *parameters: Array) -> Array:
        sigma, _, _ = parameters
        return sigma > 0

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        sigma, xi, threshold = parameters
        at = locate(x - threshold, sigma, xi, from_zero=True)
        return at.pick(-namespace(sigma).log(sigma) - (1 + xi) * shaped_log(at.z, xi), below=-np.inf, above=-np.inf)

    def logsf(self, x: Array, *parameters: Array) -> Array:
        sigma, xi, threshold = parameters
        at = locate(x - threshold, sigma, xi, from_zero=True)
        return at.pick(-shaped_log(at.z, xi), below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        sigma, xi, threshold = parameters
        return threshold + sigma * shaped_exp(-logsf, xi)

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: Array) -> np.ndarray:
        sigma, xi, _ = parameters
        start, end = -self.logsf(low, *parameters), -self.logsf(high, *parameters)
        return np.where(np.isinf(start), 0.0, sigma * np.exp((xi - 1) * start) * shaped_exp(end - start, xi - 1))


gpd = GPDFamily()
