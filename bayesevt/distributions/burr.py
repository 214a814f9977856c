"""The Burr distribution: S(y) = (1 + (y / sigma)^beta)^-alpha for the excess y."""

import numpy as np

from .arrays import Array, log1mexp, namespace, quietly, special
from .family import ExcessFamily, Position, log_scaled


def _log_terms(x: Array, beta: Array, sigma: Array, threshold: Array) -> tuple[Position, Array, Array]:
    """log z and log(1 + z^beta), which does not overflow."""
    xp, (at, log_z) = namespace(x, beta, sigma, threshold), log_scaled(x, sigma, threshold)
    high = log_z > 0
    return at, log_z, xp.where(high, beta * log_z, 0.0) + xp.log1p(xp.exp(xp.where(high, -beta, beta) * log_z))


class BurrFamily(ExcessFamily):
    name = "Burr"
    parameters = ("alpha", "beta", "sigma", "threshold")

    def valid(self, *parameters: Array) -> Array:
        alpha, beta, sigma, _ = parameters
        return (alpha > 0) & (beta > 0) & (sigma > 0)

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        alpha, beta, sigma, threshold = parameters
        at, log_z, log_sum = _log_terms(x, beta, sigma, threshold)
        inside = namespace(x, *parameters).log(alpha * beta / sigma) + (beta - 1) * log_z - (alpha + 1) * log_sum
        return at.pick(inside, below=-np.inf, above=-np.inf)

    @quietly
    def logsf(self, x: Array, *parameters: Array) -> Array:
        at, _, log_sum = _log_terms(x, *parameters[1:])
        return at.pick(-parameters[0] * log_sum, below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        alpha, beta, sigma, threshold = parameters
        return threshold + sigma * namespace(logsf, *parameters).exp((log1mexp(logsf / alpha) - logsf / alpha) / beta)

    @quietly
    def area_beyond(self, low: Array, *parameters: Array) -> Array:
        alpha, beta, sigma, threshold = parameters
        first, second, power = alpha - 1 / beta, 1 / beta, ((low - threshold) / sigma) ** beta
        share = np.where(
            power > 1,
            special("betainc", first, second, 1 / (1 + power)),
            special("betaincc", second, first, power / (1 + power)),
        )
        return np.where(first > 0, sigma / beta * special("beta", first, second) * share, np.inf)


burr = BurrFamily()
