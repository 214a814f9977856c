"""The log-Pareto distribution: S(y) = (1 + log(1 + beta y / sigma) / beta)^-alpha for the excess y."""

import numpy as np

from .arrays import Array, namespace, quietly, shaped_exp, shaped_log
from .family import ExcessFamily, locate
from .gpd import gpd


class LogParetoFamily(ExcessFamily):
    name = "LogPareto"
    parameters = ("alpha", "beta", "sigma", "threshold")

    def valid(self, *parameters: Array) -> Array:
        alpha, beta, sigma, _ = parameters
        return (alpha > 0) & (beta >= 0) & (sigma > 0)

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        alpha, beta, sigma, threshold = parameters
        xp, at = namespace(x, *parameters), locate(x - threshold, sigma, from_zero=True)
        logged = shaped_log(at.z, beta)
        inside = xp.log(alpha / sigma) - (alpha + 1) * xp.log1p(logged) - beta * logged
        return at.pick(inside, below=-np.inf, above=-np.inf)

    def logsf(self, x: Array, *parameters: Array) -> Array:
        alpha, beta, sigma, threshold = parameters
        xp, at = namespace(x, *parameters), locate(x - threshold, sigma, from_zero=True)
        return at.pick(-alpha * xp.log1p(shaped_log(at.z, beta)), below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        alpha, beta, sigma, threshold = parameters
        return threshold + sigma * shaped_exp(namespace(logsf, alpha).expm1(-logsf / alpha), beta)

    def area_beyond(self, low: Array, *parameters: Array) -> np.ndarray:
        alpha, beta, sigma, threshold = parameters
        return np.where(beta > 0, np.inf, gpd.area_beyond(low, sigma / alpha, 1 / alpha, threshold))


log_pareto = LogParetoFamily()
