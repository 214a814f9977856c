"""A bulk distribution up to a splice point, and a generalised Pareto tail beyond it."""

from abc import abstractmethod

import numpy as np

from .arrays import Array, differenced, namespace, quietly, special
from .family import ExcessFamily, log_scaled
from .gpd import gpd
from .log_pearson import log_normal


class Bulk(ExcessFamily):
    """A distribution with a shape and a scale, for the excess over a threshold. Formulas are in `t`, its log."""

    parameters = ("shape", "scale", "threshold")

    @abstractmethod
    def log_density_of_log(self, t: Array, shape: Array) -> Array: ...

    @abstractmethod
    def standard_logsf(self, t: Array, shape: Array) -> Array: ...

    @abstractmethod
    def standard_inverse(self, logsf: np.ndarray, shape: np.ndarray) -> np.ndarray: ...

    def valid(self, *parameters: Array) -> Array:
        return (parameters[0] > 0) & (parameters[1] > 0)

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        (shape, scale, _), (at, t) = parameters, log_scaled(x, *parameters[1:])
        return at.pick(
            self.log_density_of_log(t, shape) - t - namespace(scale).log(scale), below=-np.inf, above=-np.inf
        )

    @quietly
    def logsf(self, x: Array, *parameters: Array) -> Array:
        at, t = log_scaled(x, *parameters[1:])
        return at.pick(self.standard_logsf(t, parameters[0]), below=0.0, above=-np.inf)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        shape, scale, threshold = parameters
        return threshold + scale * self.standard_inverse(logsf, shape)


class Weibull(Bulk):
    name = "weibull"

    def log_density_of_log(self, t: Array, shape: Array) -> Array:
        return namespace(shape).log(shape) + shape * t + self.standard_logsf(t, shape)

    def standard_logsf(self, t: Array, shape: Array) -> Array:
        xp = namespace(t, shape)
        return -xp.exp(xp.minimum(shape * t, 300.0))  # far beyond any weight, and short of an overflow

    def standard_inverse(self, logsf: Array, shape: Array) -> Array:
        return (-logsf) ** (1 / shape)


class Gamma(Bulk):
    name = "gamma"

    def log_density_of_log(self, t: Array, shape: Array) -> Array:
        return shape * t - namespace(t).exp(t) - special("gammaln", shape)

    def standard_logsf(self, t: Array, shape: Array) -> Array:
        xp = namespace(t, shape)
        return differenced(
            lambda t, log_shape: xp.log(special("gammaincc", xp.exp(log_shape), xp.exp(t))), t, xp.log(shape)
        )

    def standard_inverse(self, logsf: Array, shape: Array) -> Array:
        return special("gammainccinv", shape, namespace(logsf).exp(logsf))


class LogNormal(Bulk):
    """Its scale is the median, and its shape the standard deviation of the natural log."""

    name = "lognormal"

    def log_density_of_log(self, t: Array, shape: Array) -> Array:
        return log_normal.standard_logpdf(t / shape, None) - namespace(shape).log(shape)

    def standard_logsf(self, t: Array, shape: Array) -> Array:
        return log_normal.standard_logcdf(-namespace(t, shape).minimum(t / shape, 35.0), None)

    def standard_inverse(self, logsf: Array, shape: Array) -> Array:
        xp = namespace(logsf, shape)
        return xp.exp(shape * log_normal.standard_quantile(-xp.expm1(logsf), xp.exp(logsf), None))


BULKS: dict[str, Bulk] = {bulk.name: bulk for bulk in (Weibull(), Gamma(), LogNormal())}


class SplicedFamily(ExcessFamily):
    """`splice` is the distance from the threshold, where the bulk starts, to the point where the tail takes over."""

    name = "Spliced"
    parameters = ("bulk_shape", "bulk_scale", "sigma", "xi", "splice", "threshold")

    def __init__(self, bulk: Bulk) -> None:
        self.bulk = bulk

    def valid(self, *parameters: Array) -> Array:
        return self.bulk.valid(*parameters[:2]) & (parameters[2] > 0)

    def _parts(self, parameters: tuple[Array, ...]) -> tuple[list[Array], list[Array], Array]:
        """The bulk's parameters, the tail's, and the log of the tail's share."""
        shape, scale, sigma, xi, splice, threshold = parameters
        return [shape, scale, threshold], [sigma, xi, threshold + splice], self.bulk.logsf(splice, shape, scale, 0.0)

    def logpdf(self, x: Array, *parameters: Array) -> Array:
        bulk, tail, log_share = self._parts(parameters)
        beyond = x - parameters[-1] > parameters[-2]
        return namespace(x, *parameters).where(beyond, log_share + gpd.logpdf(x, *tail), self.bulk.logpdf(x, *bulk))

    def logsf(self, x: Array, *parameters: Array) -> Array:
        bulk, tail, _ = self._parts(parameters)
        return self.bulk.logsf(namespace(x, *parameters).minimum(x, tail[-1]), *bulk) + gpd.logsf(x, *tail)

    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        bulk, tail, log_share = self._parts(parameters)
        xp = namespace(logsf, *parameters)
        return xp.where(logsf < log_share, gpd.from_logsf(logsf - log_share, *tail), self.bulk.from_logsf(logsf, *bulk))

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: Array) -> np.ndarray:
        bulk, tail, log_share = self._parts(parameters)
        beyond = np.exp(log_share) * gpd.area(np.maximum(low, tail[-1]), np.maximum(high, tail[-1]), *tail)
        return np.asarray(beyond + self.bulk.area(np.minimum(low, tail[-1]), np.minimum(high, tail[-1]), *bulk))
