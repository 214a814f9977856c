"""What every family of distributions supplies, and what follows from that."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .arrays import Array, log1mexp, namespace, quietly


class Position(NamedTuple):
    """Where a value lies in the support. `z` is 0 outside it, which keeps formulas and gradients finite there."""

    z: Array
    inside: Array
    offset: Array

    def pick(self, inside: Array, *, below: float, above: float) -> Array:
        xp = namespace(self.z, inside)
        if xp is np and np.all(self.inside):
            return inside
        beyond = xp.where(self.offset > 0, above, xp.where(self.offset <= 0, below, np.nan))
        return xp.where(self.inside, inside, beyond)


@quietly
def locate(offset: Array, scale: Array, shape: Array | None = None, *, from_zero: bool = False) -> Position:
    """Standardise an offset whose support is 1 + shape z > 0, and z >= 0 too if `from_zero`."""
    xp = namespace(offset, scale, shape)
    inside = xp.abs(offset) < np.inf
    if shape is not None:  # PyTensor 2 rewrites a literal 0 / scale without end
        inside = inside & (shape * (offset / scale) > -1)
    if from_zero:
        inside = inside & (offset >= 0)
    return Position(xp.where(inside, offset, 0.0) / scale, inside, offset)


def log_ratio(x: Array, threshold: Array) -> tuple[Position, Array]:
    """For a family that starts at a threshold above 0, which is also its scale: log(x / threshold)."""
    at = locate(x - threshold, threshold, from_zero=True)
    return at, namespace(at.z).log1p(at.z)


def log_scaled(x: Array, scale: Array, threshold: Array) -> tuple[Position, Array]:
    """For a family that starts just above a threshold: log((x - threshold) / scale)."""
    at, xp = locate(x - threshold, scale), namespace(x, scale, threshold)
    at = at._replace(inside=at.inside & (at.offset > 0))
    return at, xp.log(xp.where(at.inside, at.z, 1.0))


class Family(ABC):
    """A distribution's formulas. Each takes a value and then the parameters, in the order of `parameters`."""

    name: str
    parameters: tuple[str, ...]

    @abstractmethod
    def valid(self, *parameters: Array) -> Array:
        """Whether the parameters define a distribution."""

    @abstractmethod
    def logpdf(self, x: Array, *parameters: Array) -> Array: ...

    @abstractmethod
    def logcdf(self, x: Array, *parameters: Array) -> Array: ...

    @abstractmethod
    def from_logcdf(self, logcdf: Array, *parameters: Array) -> Array: ...

    def logsf(self, x: Array, *parameters: Array) -> Array:
        return log_complement(self.logcdf(x, *parameters))

    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        return self.from_logcdf(log_complement(logsf), *parameters)

    @quietly
    def log_between(self, low: Array, high: Array, *parameters: Array) -> Array:
        """log P(low < X <= high). Either bound may be infinite."""
        return _log_difference(self.logcdf(high, *parameters), self.logcdf(low, *parameters))

    def pdf(self, x: Array, *parameters: Array) -> Array:
        return namespace(x, *parameters).exp(self.logpdf(x, *parameters))

    def cdf(self, x: Array, *parameters: Array) -> Array:
        return namespace(x, *parameters).exp(self.logcdf(x, *parameters))

    def sf(self, x: Array, *parameters: Array) -> Array:
        return namespace(x, *parameters).exp(self.logsf(x, *parameters))

    @quietly
    def ppf(self, q: Array, *parameters: Array) -> Array:
        return self.from_logcdf(_log_probability(q), *parameters)

    @quietly
    def isf(self, q: Array, *parameters: Array) -> Array:
        return self.from_logsf(_log_probability(q), *parameters)


class ExcessFamily(Family):
    """A family given by its survival function. Its last parameter is the threshold where it starts."""

    @abstractmethod
    def logsf(self, x: Array, *parameters: Array) -> Array: ...

    @abstractmethod
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array: ...

    @quietly
    def log_between(self, low: Array, high: Array, *parameters: Array) -> Array:
        return _log_difference(self.logsf(low, *parameters), self.logsf(high, *parameters))

    def logcdf(self, x: Array, *parameters: Array) -> Array:
        return log_complement(self.logsf(x, *parameters))

    def from_logcdf(self, logcdf: Array, *parameters: Array) -> Array:
        return self.from_logsf(log_complement(logcdf), *parameters)

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        """The integral of the survival function between two levels above the threshold: a layer's mean loss."""
        from scipy.integrate import tanhsinh

        def integrand(log_excess: np.ndarray, *given: np.ndarray) -> np.ndarray:
            return np.asarray(np.exp(log_excess + self.logsf(np.exp(log_excess), *given, 0.0)))

        if np.all(np.isinf(high)):
            return self.area_beyond(low, *parameters)
        # In the log of the excess, and split at the median, where the integrand bends most.
        *shape, threshold = parameters
        start, end = np.log(low - threshold), np.log(high - threshold)
        middle = np.clip(np.log(self.isf(0.5, *shape, 0.0)), np.maximum(start, end - 200), end)
        parts = (
            tanhsinh(integrand, *ends, args=tuple(shape), rtol=1e-11, minlevel=4)
            for ends in ((start, middle), (middle, end))
        )
        return np.asarray(sum(part.integral for part in parts))

    def area_beyond(self, low: Array, *parameters: Array) -> np.ndarray:
        """The same integral with no upper end. A family supplies this or `area`."""
        return self.area(low, np.asarray(np.inf), *parameters)


def log_complement(log_p: Array) -> Array:
    """log(1 - p), with a zero gradient where p is 1."""
    xp = namespace(log_p)
    certain = log_p >= 0
    return xp.where(certain, -np.inf, log1mexp(xp.where(certain, -1.0, log_p)))


def _log_difference(larger: Array, smaller: Array) -> Array:
    xp = namespace(larger, smaller)
    return larger + log_complement(xp.where(smaller > -np.inf, smaller - larger, -np.inf))


def _log_probability(q: Array) -> Array:
    xp = namespace(q)
    return xp.log(xp.where(q <= 1, q, np.nan))
