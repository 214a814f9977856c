"""The generalised extreme value distribution. `xi > 0` is the heavy tail."""

import numpy as np

from .arrays import Array, namespace, quietly, shaped_exp, shaped_log
from .family import Family, locate


class GEVFamily(Family):
    name = "GEV"
    parameters = ("mu", "sigma", "xi")

    def valid(self, *parameters: Array) -> Array:
        _, sigma, _ = parameters
        return sigma > 0

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        xp, at = namespace(x, *parameters), locate(x - mu, sigma, xi)
        gumbel = shaped_log(at.z, xi)
        return at.pick(-xp.log(sigma) - (1 + xi) * gumbel - xp.exp(-gumbel), below=-np.inf, above=-np.inf)

    @quietly
    def logcdf(self, x: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        at = locate(x - mu, sigma, xi)
        return at.pick(-namespace(at.z).exp(-shaped_log(at.z, xi)), below=-np.inf, above=0.0)

    @quietly
    def from_logcdf(self, logcdf: Array, *parameters: Array) -> Array:
        mu, sigma, xi = parameters
        return mu + sigma * shaped_exp(-namespace(logcdf).log(-logcdf), xi)


gev = GEVFamily()
