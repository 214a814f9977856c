"""The extended Pareto distribution: S = (z (1 + d - d z^tau))^(-1/xi), for z = x / threshold and tau = rho / xi.

d must exceed max(-1, 1 / tau). So that the parameters have fixed ranges, it is that bound times 1 - `bend`.
"""

import numpy as np

from .arrays import Array, namespace, newton_root, quietly
from .family import ExcessFamily, log_ratio
from .gpd import gpd

_NODES, _NEGLIGIBLE = 48, 1e-11


def _second_order(xi: Array, bend: Array, rho: Array) -> tuple[Array, Array]:
    """d and tau."""
    return namespace(xi, rho).minimum(1.0, -xi / rho) * (bend - 1), rho / xi


def _rise(log_z: Array, d: Array, tau: Array) -> tuple[Array, Array]:
    """-xi log S, and its slope in log z."""
    xp = namespace(log_z, d, tau)
    faded = xp.expm1(tau * log_z)
    return log_z + xp.log1p(-d * faded), 1 - d * tau * (1 + faded) / (1 - d * faded)


class ExtendedParetoFamily(ExcessFamily):
    name = "ExtendedPareto"
    parameters = ("xi", "bend", "rho", "threshold")

    def valid(self, *parameters: Array) -> Array:
        xi, bend, rho, threshold = parameters
        return (xi > 0) & (bend > 0) & (rho < 0) & (threshold > 0)

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        xi, bend, rho, threshold = parameters
        at, log_z = log_ratio(x, threshold)
        rise, slope = _rise(log_z, *_second_order(xi, bend, rho))
        inside = namespace(slope).log(slope / (xi * threshold)) - log_z - rise / xi
        return at.pick(inside, below=-np.inf, above=-np.inf)

    @quietly
    def logsf(self, x: Array, *parameters: Array) -> Array:
        xi, bend, rho, threshold = parameters
        at, log_z = log_ratio(x, threshold)
        return at.pick(-_rise(log_z, *_second_order(xi, bend, rho))[0] / xi, below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        xi, bend, rho, threshold = parameters
        xp, goal, (d, tau) = namespace(logsf, *parameters), -xi * logsf, _second_order(xi, bend, rho)
        # The tangents at both ends bound the root from the side on which Newton's steps do not overshoot.
        near, far = goal / (1 - d * tau), goal - xp.log1p(d)
        start = xp.where(d > 0, xp.maximum(near, far), xp.minimum(near, far))
        return threshold * xp.exp(newton_root(lambda log_z: _rise(log_z, d, tau), goal, start))

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        """By quadrature as far as the second-order term matters, and as a Pareto's from there."""
        xi, bend, rho, threshold = parameters
        (d, tau), start = _second_order(xi, bend, rho), np.log(low / threshold)
        end = np.clip(np.log(_NEGLIGIBLE * xi * (1 + d) / np.abs(d)) / tau, start, np.log(high / threshold))
        end, total = np.minimum(end, np.maximum(start, 500)), 0.0
        for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
            share = (node + 1) / 2  # squared, as the integrand falls fastest at the start
            log_z = start + (end - start) * share**2
            total = total + weight * share * np.exp(log_z - _rise(log_z, d, tau)[0] / xi)
        middle = np.clip(threshold * np.exp(end), low, high)
        beyond = self.sf(middle, *parameters) * gpd.area(middle, high, xi * middle, xi, middle)
        return np.where(high > low, threshold * (end - start) * total + np.where(high > middle, beyond, 0.0), 0.0)


extended_pareto = ExtendedParetoFamily()
