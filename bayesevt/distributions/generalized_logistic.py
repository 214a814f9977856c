"""The generalised logistic distribution. `mu` is the median and `xi > 0` the heavy tail; the UK's `k` is `-xi`."""

import numpy as np

from .arrays import Array, namespace, quietly, shaped_exp, shaped_log
from .family import locate, log_complement
from .gev import GEVFamily


def _softplus(t: Array) -> Array:
    """log(1 + exp(t)), in a form that cannot overflow."""
    xp = namespace(t)
    return xp.where(t > 0, t, 0.0) + xp.log1p(xp.exp(xp.where(t > 0, -t, t)))


class GeneralizedLogisticFamily(GEVFamily):
    """Its parameters and its support are the GEV's."""

    name = "GeneralizedLogistic"

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        xp, at = namespace(x, *parameters), locate(x - mu, sigma, xi)
        logit = shaped_log(at.z, xi)
        return at.pick(-xp.log(sigma) - (1 + xi) * logit - 2 * _softplus(-logit), below=-np.inf, above=-np.inf)

    @quietly
    def logcdf(self, x: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        at = locate(x - mu, sigma, xi)
        return at.pick(-_softplus(-shaped_log(at.z, xi)), below=-np.inf, above=0.0)

    def logsf(self, x: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        return self.logcdf(-x, -mu, sigma, -xi)  # its mirror image is of the same family

    @quietly
    def from_logcdf(self, logcdf: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        return mu + sigma * shaped_exp(logcdf - log_complement(logcdf), xi)

    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        return -self.from_logcdf(logsf, -mu, sigma, -xi)


generalized_logistic = GeneralizedLogisticFamily()
