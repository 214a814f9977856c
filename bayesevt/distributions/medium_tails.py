"""Two tails that are exponential at b = 0 and tend to a Pareto's as b goes to 1. z is x / threshold, and c is 1 - b."""

import numpy as np

from .arrays import Array, namespace, newton_root, quietly, shaped_exp, shaped_log, special
from .family import ExcessFamily, log_ratio


class ConverseWeibullFamily(ExcessFamily):
    """S = exp(-a (z^c - 1) / c)."""

    name = "ConverseWeibull"
    parameters = ("a", "b", "threshold")

    def _rise(self, log_z: Array, a: Array, b: Array) -> tuple[Array, Array]:
        """-log S, and its slope in log z."""
        grown = shaped_exp(log_z, 1 - b)
        return a * grown, a * (1 + (1 - b) * grown)

    def valid(self, *parameters: Array) -> Array:
        a, b, threshold = parameters
        return (a > 0) & (b >= 0) & (b < 1) & (threshold > 0)

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        a, b, threshold = parameters
        at, log_z = log_ratio(x, threshold)
        rise, slope = self._rise(log_z, a, b)
        return at.pick(namespace(slope).log(slope / threshold) - log_z - rise, below=-np.inf, above=-np.inf)

    @quietly
    def logsf(self, x: Array, *parameters: Array) -> Array:
        at, log_z = log_ratio(x, parameters[2])
        return at.pick(-self._rise(log_z, *parameters[:2])[0], below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        a, b, threshold = parameters
        return threshold * namespace(logsf, *parameters).exp(shaped_log(-logsf / a, 1 - b))

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        """A difference of incomplete gamma functions: the upper ones, or the lower where those would cancel."""
        a, b, threshold = parameters
        shape = 1 / (1 - b)
        start, end = (a * shape * (x / threshold) ** (1 - b) for x in (low, high))
        at_low, at_high = (np.where(np.isinf(x), 0.0, x * self.sf(x, *parameters)) for x in (low, high))
        upper = at_low * _scaled_upper_gamma(shape, start) - at_high * _scaled_upper_gamma(shape, end)
        from_zero = [special("hyp1f1", 1, shape + 1, np.where(end < shape, y, 0.0)) for y in (start, end)]
        return np.maximum(np.where(end < shape, at_high * from_zero[1] - at_low * from_zero[0], shape * upper), 0)


def _scaled_upper_gamma(shape: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Gamma(shape, y) exp(y) y^-shape. Where the regularised function underflows, its continued fraction is exact."""
    regularised, fraction = special("gammaincc", shape, y), 0.0
    for k in range(5, 0, -1):
        fraction = k * (shape - k) / (y - shape + 2 * k + 1 + fraction)
    direct = np.exp(np.log(regularised) + special("gammaln", shape) + y - shape * np.log(y))
    return np.where(regularised > 1e-100, direct, 1 / (y - shape + 1 + fraction))


class BenktanderFamily(ConverseWeibullFamily):
    """Type II: z^-b times the converse Weibull's S. Its mean excess is threshold z^b / a."""

    name = "Benktander"

    def _rise(self, log_z: Array, a: Array, b: Array) -> tuple[Array, Array]:
        rise, slope = super()._rise(log_z, a, b)
        return rise + b * log_z, slope + b

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        (a, b, threshold), xp = parameters, namespace(logsf, *parameters)
        above = xp.minimum(shaped_log(-logsf / a, 1 - b), -logsf / (a + b))
        return threshold * xp.exp(newton_root(lambda log_z: self._rise(log_z, a, b), -logsf, above))

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        a, _, threshold = parameters
        start, end = (converse_weibull.logsf(x, *parameters) for x in (low, high))
        return np.where(np.isinf(start), 0.0, threshold / a * np.exp(start) * -np.expm1(end - start))


converse_weibull, benktander = ConverseWeibullFamily(), BenktanderFamily()
