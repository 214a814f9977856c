"""The log-normal and log-Pearson III distributions: log10 of the value is normal, or Pearson III.

The last parameter is a sign. At -1 the family is that of the negated value, which serves a lower tail.
"""

from abc import abstractmethod

import numpy as np

from .arrays import Array, differenced, namespace, quietly, special
from .family import Family, Position, locate

_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)
# Below this half-skew the gamma functions lose digits, and the first Cornish-Fisher term is good to 1e-6.
_NEARLY_NORMAL = 2e-4


class _OfLog10(Family):
    """`k` is half the skew, so the standardised log `z` has the support 1 + k z > 0."""

    @abstractmethod
    def standard_logpdf(self, z: Array, k: Array) -> Array: ...

    @abstractmethod
    def standard_logcdf(self, z: Array, k: Array) -> Array: ...

    @abstractmethod
    def standard_quantile(self, below: Array, above: Array, k: Array) -> Array:
        """From the probabilities on both sides, so that either tail keeps its precision."""

    def _split(self, parameters: tuple[Array, ...]) -> tuple[Array, Array, Array, Array]:
        mu, sigma, *skew, sign = parameters
        return sign * mu, sigma, sign * skew[0] / 2 if skew else None, sign

    def valid(self, *parameters: Array) -> Array:
        return parameters[1] > 0

    def _locate(self, x: Array, parameters: tuple[Array, ...]) -> tuple[Position, Array]:
        mu, sigma, k, sign = self._split(parameters)
        xp = namespace(x, *parameters)
        return locate(sign * xp.log(xp.where(sign * x < 0, 0.0, xp.abs(x))) / np.log(10) - mu, sigma, k), k

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        (at, k), xp = self._locate(x, parameters), namespace(x, *parameters)
        jacobian = xp.log(parameters[1] * np.log(10)) + xp.log(xp.abs(x))
        return at.pick(self.standard_logpdf(at.z, k) - jacobian, below=-np.inf, above=-np.inf)

    @quietly
    def logcdf(self, x: Array, *parameters: Array) -> Array:
        at, k = self._locate(x, parameters)
        return at.pick(self.standard_logcdf(at.z, k), below=-np.inf, above=0.0)

    @quietly
    def from_logcdf(self, logcdf: Array, *parameters: Array) -> Array:
        mu, sigma, k, sign = self._split(parameters)
        xp = namespace(logcdf, *parameters)
        z = self.standard_quantile(xp.exp(logcdf), -xp.expm1(logcdf), k)
        return sign * xp.exp(sign * np.log(10) * (mu + sigma * z))


def _log_share(below: Array, above: Array) -> Array:
    xp = namespace(below)
    low = below < 0.5
    return xp.where(low, xp.log(xp.where(low, below, 1.0)), xp.log1p(-xp.where(low, 0.0, above)))


class LogNormalFamily(_OfLog10):
    name = "LogNormal"
    parameters = ("mu", "sigma", "sign")

    def standard_logpdf(self, z: Array, k: Array) -> Array:
        return -0.5 * z * z - _LOG_ROOT_TAU

    def standard_logcdf(self, z: Array, k: Array) -> Array:
        return _log_share(*(special("erfc", side * z / np.sqrt(2)) / 2 for side in (-1, 1)))

    def standard_quantile(self, below: Array, above: Array, k: Array) -> Array:
        xp = namespace(below)
        return xp.where(below < 0.5, -np.sqrt(2), np.sqrt(2)) * special("erfcinv", 2 * xp.minimum(below, above))


log_normal = LogNormalFamily()


class LogPearson3Family(_OfLog10):
    name = "LogPearson3"
    parameters = ("mu", "sigma", "skew", "sign")

    def standard_logpdf(self, z: Array, k: Array) -> Array:
        """A gamma density of shape 1 / k^2, with the terms that cancel as k goes to 0 taken out."""
        xp, w, square = namespace(z, k), k * z, k * k
        small, slight = xp.abs(w) < 1e-3, square < 0.02
        far, shape = xp.where(small, 1.0, w), 1 / xp.where(slight, 1.0, square)
        bend = xp.where(
            small, -1 / 2 + w * (1 / 3 + w * (-1 / 4 + w * (1 / 5 - w / 6))), (xp.log1p(far) - far) / (far * far)
        )
        stirling = special("gammaln", shape) - (shape - 0.5) * xp.log(shape) + shape - _LOG_ROOT_TAU
        stirling = xp.where(slight, square * (1 / 12 - square**2 * (1 / 360 - square**2 / 1260)), stirling)
        return z * z * bend - (w + w * w * bend) - stirling - _LOG_ROOT_TAU

    def standard_logcdf(self, z: Array, k: Array) -> Array:
        def exact(z: Array, k: Array) -> Array:
            xp = namespace(z, k)
            near, shape = _gamma_shape(k)
            left, right = (
                special(name, shape, shape * xp.maximum(1 + xp.where(near, 0.0, k) * z, 0.0))
                for name in ("gammainc", "gammaincc")
            )
            normal = log_normal.standard_logcdf(z + k * (1 - z * z) / 3, None)
            return xp.where(near, normal, _log_share(xp.where(k > 0, left, right), xp.where(k > 0, right, left)))

        return differenced(exact, z, k)

    def standard_quantile(self, below: Array, above: Array, k: Array) -> Array:
        def exact(k: Array) -> Array:
            xp = namespace(below, k)
            (near, shape), z = _gamma_shape(k), log_normal.standard_quantile(below, above, None)
            left, right = xp.where(k > 0, below, above), xp.where(k > 0, above, below)
            gamma = xp.where(left < 0.5, special("gammaincinv", shape, left), special("gammainccinv", shape, right))
            corrected = xp.where(xp.isinf(z), z, z - k * (1 - z * z) / 3)
            return xp.where(near, corrected, (gamma / shape - 1) / xp.where(near, 1.0, k))

        return differenced(exact, k)


def _gamma_shape(k: Array) -> tuple[Array, Array]:
    xp = namespace(k)
    near = xp.abs(k) < _NEARLY_NORMAL
    return near, 1 / xp.where(near, 1.0, k * k)


log_pearson3 = LogPearson3Family()
